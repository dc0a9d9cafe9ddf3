p_min = [100, 100]
p_max = [600, 400]
cost_const = [561, 310]
cost_linear = [7.92, 7.85]
cost_quadratic = [0.0016, 0.0019]
demand = 850
