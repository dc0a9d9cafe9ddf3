"""What a point of `de` costs on an AC network beside PYPOWER's `runpf`, and how good its runs are.

python -m benchmarks.power_flow [--seeds N] [--evaluations N]
"""

import argparse
import statistics
import sys
import time

from pypower.api import ppoption, runpf

import wattfront
from tests.power_flows import local_optimum, pypower_case, replayed

CALLS = 20


def seconds_of_runpf(scenario, point):
    """Return the processor time of one power flow from a flat start, at the point's controls."""
    solved, case = replayed(scenario, point), pypower_case(scenario)
    case["gen"][:, [1, 5]] = solved["gen"][:, [1, 5]]
    case["bus"][:, 5], case["branch"][:, 8] = solved["bus"][:, 5], solved["branch"][:, 8]
    options, start = ppoption(VERBOSE=0, OUT_ALL=0), time.process_time()
    for _ in range(CALLS):
        runpf(case, options)
    return (time.process_time() - start) / CALLS


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--evaluations", type=int, default=50_000)
    arguments = parser.parse_args()
    scenario = wattfront.load("opf30")
    optimum, problem = local_optimum(scenario), wattfront.Problem.of(scenario)
    wattfront.run(problem, "de", objective="cost", evaluations=200)  # Loads the compiled loops.

    costs, ratios = [], []
    print("| seed | cost | a point | runpf | ratio |\n|--:|--:|--:|--:|--:|")
    for seed in range(arguments.seeds):
        start = time.process_time()
        run = wattfront.run(
            problem, "de", objective="cost", evaluations=arguments.evaluations, seed=seed
        )
        ours = (time.process_time() - start) / arguments.evaluations
        theirs = seconds_of_runpf(scenario, optimum)
        costs.append(run.points[0].cost if run.points else float("inf"))
        ratios.append(theirs / ours)
        cells = f"{costs[-1]:.4f} | {ours * 1e6:.0f} µs | {theirs * 1e3:.1f} ms | {ratios[-1]:.0f}"
        print(f"| {seed} | {cells} |", flush=True)

    ratio, excess = statistics.median(ratios), statistics.median(costs) / optimum.cost - 1
    targets = {
        f"A point costs 1/{ratio:.0f} of runpf; the target is 1/200": ratio >= 200,
        f"The median is {excess:.5%} above {optimum.cost:.4f}; the target is 0.01%": excess <= 1e-4,
        "Every seed is to end at a feasible point": max(costs) < float("inf"),
    }
    print()
    for text, is_met in targets.items():
        print(f"{text}: {'met' if is_met else 'MISSED'}.")
    return not all(targets.values())


if __name__ == "__main__":
    sys.exit(main())
