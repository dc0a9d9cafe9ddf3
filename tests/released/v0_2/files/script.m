% Pmin Pmax cost_const cost_linear cost_quadratic
data = [100 600 561 7.92 0.0016; 100 400 310 7.85 0.0019];
Pd = 850;
