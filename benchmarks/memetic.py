"""How soon `memetic` comes near the best known values: 0.3% on schedules, 0.01% on one period.

    python -m benchmarks.memetic [--seeds 10] [--whole] [NAME ...]

A schedule has a budget of 200,000 evaluations and one period of 100,000. A run is stopped once it
is that near, unless `--whole` is given. The exit status is 1 if a median is not, or if a seed ends
with no feasible point.
"""

import argparse
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import wattfront
from wattfront.metaheuristics.memetic import memetic
from wattfront.metaheuristics.search import BudgetSpent

SCHEDULES = {
    "dynamic5": 42_984.48,
    "dynamic10": 2_462_832,
    "hydro12": 93_988.28,
    "hydro24": 39_879.61,
    "uc10": 563_937.69,
    "microgrid": 269.760014,
    "microgrid-storage": 463.286012,
    "dynamic5-storage": 41_990.81,
    "dynamic10-vehicles": 2_434_821.24,
}
"""The best that any search of wattfront has found. For hydro12, uc10 and the microgrids, that is
the proven optimum."""

ONE_PERIOD = (
    "cubic3", "korea140", "multifuel10", "pollutants3", "chp4", "chp5", "chp7", "chp24", "chp48",
    "renewable6",
)  # fmt: skip


def search_once(problem, seed, budget, enough):
    """The minimised value and the evaluations of a run that may stop at the value `enough`."""
    searches = []

    def algorithm(search):
        searches.append(search)
        memetic(search)

    def progress(used, budget):
        if used < budget and searches[0].best.objectives.min(initial=np.inf) <= enough:
            raise BudgetSpent

    options = {"evaluations": budget, "population": 100, "seed": seed, "progress": progress}
    run = wattfront.run(problem, algorithm, objective=problem.objectives[0].name, **options)
    return run.minimised().min(initial=np.inf), run.evaluations


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[*SCHEDULES, *ONE_PERIOD])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--whole", action="store_true", help="spend the whole budget")
    options, met = parser.parse_args(), True
    print("| system | best known | median gap | worst gap | median evaluations | most | s a run |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in options.names:
        problem = wattfront.Problem.of(name)
        budget, near = (200_000, 3e-3) if name in SCHEDULES else (100_000, 1e-4)
        first = problem.objectives[0]
        best = first.sign * (SCHEDULES.get(name) or wattfront.solve(problem).objectives[first.name])
        enough, start = -np.inf if options.whole else best + near * abs(best), time.process_time()
        values, used = np.transpose(
            [search_once(problem, seed, budget, enough) for seed in range(options.seeds)]
        )
        gaps = (values - best) / abs(best)
        met &= np.median(gaps) <= near and np.isfinite(gaps).all()
        print(
            f"| {name} | {first.sign * best:,.2f} | {np.median(gaps):.4%} | {gaps.max():.4%} "
            f"| {np.median(used):,.0f} | {used.max():,.0f} "
            f"| {(time.process_time() - start) / options.seeds:.1f} |",
            flush=True,
        )
    return 0 if met else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
