"""The exported function of eed40 beside one written by hand for it, both in Octave.

    python -m benchmarks.matlab_export

Each computes cost, emission and the balance. Times are processor time, and the least of interleaved
repeats.
"""

import subprocess
import tempfile
from pathlib import Path

import wattfront

BY_HAND = """\
function [f, g, h] = by_hand(P)
persistent pmin a b c e w alpha beta gamma eta delta
if isempty(pmin)
  pmin = {p_min}; a = sum({cost_const}); b = {cost_linear}'; c = {cost_quadratic}';
  e = {valve_amplitude}'; w = {valve_frequency};
  alpha = sum({emission_const}); beta = {emission_linear}'; gamma = {emission_quadratic}';
  eta = {emission_exp_scale}'; delta = {emission_exp_rate};
end
Q = P.^2;
f = [a + P * b + Q * c + abs(sin(w .* (pmin - P))) * e, ...
     alpha + P * beta + Q * gamma + exp(delta .* P) * eta];
g = [];
h = sum(P, 2) - {demand};
end
"""

TIMING = """
p = exported();
printf('batch  exported, us  by hand, us  ratio\\n');
for batch = [1, 50, 200, 1000, 10000]
  X = p.lb + rand(batch, numel(p.lb)) .* (p.ub - p.lb);
  [f, g, h] = exported(X);
  [f2, g2, h2] = by_hand(X);
  assert([f, h], [f2, h2], 1e-8);
  calls = ceil(40000 / (batch + 100));
  least = [Inf, Inf];
  for repeat = 1:15
    start = cputime;
    for call = 1:calls, [f, g, h] = exported(X); end
    middle = cputime;
    for call = 1:calls, [f, g, h] = by_hand(X); end
    least = min(least, [middle - start, cputime - middle] / calls);
  end
  printf('%5d  %12.0f  %11.0f  %5.2f\\n', batch, 1e6 * least, least(1) / least(2));
end
"""


def main():
    scenario = wattfront.load("eed40")
    fields = type(scenario.units[0]).model_fields
    data = {name: [getattr(unit, name) for unit in scenario.units] for name in fields}
    with tempfile.TemporaryDirectory() as folder:
        wattfront.export(scenario, Path(folder, "exported.m"), time_limit=0)
        Path(folder, "by_hand.m").write_text(BY_HAND.format(demand=scenario.demand[0], **data))
        command = ["octave", "--no-init-file", "--quiet", "--eval", TIMING]
        subprocess.run(command, cwd=folder, check=True)


if __name__ == "__main__":
    main()
