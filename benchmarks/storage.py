"""The known optima of the systems with renewables or storage, and every algorithm's feasibility.

    python -m benchmarks.storage [--evaluations 2000]

The optima come from a separate MILP in HiGHS, a separate model in Ipopt, or a dynamic program.
Points are judged by the formulas in `tests/oracles.py`. The exit status is 1 if an optimum is
missed or not certified, or if an algorithm reports no point or an infeasible one.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import wattfront
from tests.oracles import judge
from wattfront.metaheuristics import ALGORITHMS

SMOOTH = {"valve_points": False}
OPTIMA = [
    ("renewable6", {}, "cost", 759.06017),
    ("renewable6", {"reserve_cost": 6}, "cost", 842.25251),
    ("microgrid", {}, "cost", 269.760014),
    ("microgrid:curtailed", {}, "cost", 155.013337),
    ("microgrid-storage", {}, "cost", 463.286012),
    ("microgrid-storage:cheaper-sales", {}, "cost", 507.980262),
    ("microgrid-storage:shifting", {}, "cost", 269.970809),
    ("microgrid-storage:negative-prices", {}, "cost", 241.589856),
    ("microgrid-storage", {}, "emission", 436.063478),
    ("dynamic5-storage", SMOOTH, "cost", 40121.1077),
    ("dynamic5-storage", {}, "emission", 17681.2178),
    ("dynamic10-vehicles", SMOOTH, "cost", 2401242.3859),
    ("dynamic10-vehicles", {}, "emission", 279953.7521),
]


def optima_hold(path):
    """Print each known optimum beside wattfront's, and return whether all agree."""
    met = True
    print("| system | objective | known | found | status | basis | processor s |")
    print("|---|---|--:|--:|---|---|--:|")
    for name, options, objective, known in OPTIMA:
        scenario, start = wattfront.load(name, options=options), time.process_time()
        best = wattfront.solve(scenario, objective, certificate=path)
        found, spent = best.objectives[objective], time.process_time() - start
        met &= (best.status, best.basis) == ("optimal", "certified")
        met &= math.isclose(found, known, rel_tol=1e-8) and wattfront.check(path, scenario).valid
        met &= not judge(scenario, best.to_dict()).violated()
        changes = "".join(f", {key}={value}" for key, value in options.items())
        print(
            f"| {name}{changes} | {objective} | {known} | {found:.6f} "
            f"| {best.status} | {best.basis} | {spent:.1f} |",
            flush=True,
        )
    return met


def points_are_feasible(evaluations):
    """Print the worst violation of all algorithms' points, and return whether it is tolerated."""
    met = True
    print("\n| system | algorithms | points | worst violation |\n|---|--:|--:|--:|")
    for name in dict.fromkeys(name for name, *_ in OPTIMA):
        scenario = wattfront.load(name)
        problem = wattfront.Problem.of(scenario)
        runs = [wattfront.run(problem, each, evaluations=evaluations) for each in ALGORITHMS]
        sizes = [judge(scenario, p.to_dict()).max_violation for run in runs for p in run.points]
        met &= all(run.points for run in runs) and max(sizes) <= 1e-6
        print(f"| {name} | {len(runs)} | {len(sizes)} | {max(sizes):.1e} |", flush=True)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=2000)
    evaluations = parser.parse_args().evaluations
    with tempfile.TemporaryDirectory() as folder:
        results = optima_hold(Path(folder, "proof.json")), points_are_feasible(evaluations)
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
