"""The best point and the proven gap of `solve` on the multi-period systems, beside SCIP's gap.

    python -m benchmarks.schedules [--time-limit 60] [--no-scip] [NAME ...]

Each solve has a process of its own, and SCIP gets the same Pyomo model and the same time. The exit
status is 1 if a point is more than 0.01% worse than the best known value, if a gap is above 1%, or
if a solve needs 2 GiB of memory.
"""

import argparse
import inspect
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import wattfront
from benchmarks.memetic import SCHEDULES
from tests.scip import solve_with_scip

BEST_KNOWN = SCHEDULES | {
    "hydro12-reserve": 101_910.22,
    "uc20": 1_123_297.43,
    "uc40": 2_242_575.50,
    "uc100": 5_597_770.34,
}
DEFAULT_LIMIT = inspect.signature(wattfront.solve).parameters["time_limit"].default


def ours(name, limit):
    """Return the value, the gap, the sign of the objective, the seconds and the peak MiB."""
    start, problem = time.perf_counter(), wattfront.Problem.of(name)
    found = wattfront.solve(problem, time_limit=limit)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    mebibytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    value, sign = found.objectives[found.objective], problem.objectives[0].sign
    return value, found.gap, sign, time.perf_counter() - start, mebibytes


def scip_gap(name, limit):
    """Return SCIP's gap as text. It is relative to the best point, as wattfront's is."""
    peer = solve_with_scip(wattfront.build(name), gap=1e-6, time_limit=limit, tolerance=1e-6)
    return "no point" if peer.value is None else f"{abs(1 - peer.bound / peer.value):.3%}"


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(BEST_KNOWN), metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=DEFAULT_LIMIT, help="in seconds")
    parser.add_argument("--no-scip", action="store_true", help="leave SCIP's column empty")
    options, met = parser.parse_args(), True
    if unknown := [name for name in options.names if name not in BEST_KNOWN]:
        parser.error(f"{unknown[0]} has no best known value; choose from {', '.join(BEST_KNOWN)}")
    print("| system | best point | worse than the best known | gap | SCIP's gap | seconds | MiB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in options.names:
        value, gap, sign, seconds, mebibytes = in_new_process(ours, name, options.time_limit)
        excess = sign * (value / BEST_KNOWN[name] - 1)
        met &= excess <= 1e-4 and gap <= 0.01 and mebibytes < 2048
        peer = "" if options.no_scip else in_new_process(scip_gap, name, options.time_limit)
        print(
            f"| {name} | {value:,.2f} | {excess:z.4%} | {gap:z.3%} | {peer} "
            f"| {seconds:.0f} | {mebibytes:.0f} |",
            flush=True,
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
