"""The gaps on AC networks beside SCIP's, on the same Pyomo models and in the same time.

    python -m benchmarks.optimal_power_flow [CASE_FOLDER] [--limit 30] [--only TEXT] [--no-scip]

CASE_FOLDER holds case files of pglib-opf v23.07 or of MATPOWER. Without it, only the bundled
networks are run. Each job runs in a process of its own, whose peak memory is reported. A job fails
if its point is worse than the best known one, if its bound is above that, if PYPOWER's power flow
does not confirm it, or if it misses its target. The exit status is then 1.
"""

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wattfront
from tests.power_flows import pypower_case, replayed
from tests.scip import solve_with_scip

MOST_GIB = 2.0
FRONT_GAP = 1e-3


class Job(NamedTuple):
    source: str
    objective: str
    best: float
    """The best known value, from Ipopt on a separate model, rounded up."""
    target: float | None = None
    """The widest gap that passes."""
    options: dict | None = None
    cap: float | None = None

    @property
    def name(self):
        notes = [*(f"{k}={v}" for k, v in (self.options or {}).items())]
        notes += [f"emission <= {self.cap}"] * bool(self.cap)
        return ", ".join([Path(self.source).stem, self.objective, *notes])


HIGH, VALVES, UNRATED = "opf30:high-voltage", {"valve_points": True}, {"lines.*.limit": 0}
WIDE = {"reactive_limits.*.q_min": -500, "reactive_limits.*.q_max": 500}
BUNDLED = [
    Job("opf30", "cost", 800.411101, 2.2e-6),
    Job("opf30", "cost", 832.069002, 4.2e-5, VALVES),
    Job("opf30", "emission", 0.20481717, 3.2e-5),
    Job("opf30", "loss", 3.08388273, 5e-3),
    Job("opf30", "voltage_deviation", 0.08557558, 5.4e-2),
    Job(HIGH, "cost", 798.915213, 4.8e-7),
    Job(HIGH, "cost", 830.399217, 1.48e-6, VALVES),
    Job(HIGH, "loss", 2.82903123, 4.6e-4),
    Job("opf30", "cost", 800.411101, 2.8e-5, UNRATED),
    Job(HIGH, "cost", 798.915213, 3.4e-7, UNRATED | WIDE),
    Job("opf30:alsac-stott", "cost", 800.51013, 3.6e-5),
    Job("opf30:alsac-stott-high-voltage", "cost", 799.082266, 7.8e-7),
    Job("opf30", "cost", 806.699106, 8.8e-5, cap=0.3),
    Job("opf30", "cost", 829.477265, 2.8e-4, cap=0.25),
    Job("opf30", "cost", 902.379155, 9.8e-4, cap=0.21),
    Job("opf57", "cost", 41666.0085, 1.12e-4),
    Job("opf57", "loss", 9.8701355, 1.28e-2),
    Job("opf57", "emission", 0.95355344, 2.4e-4),
]
CASES = [
    Job("pglib_opf_case5_pjm.m", "cost", 17551.891),
    Job("pglib_opf_case14_ieee.m", "cost", 2178.08043, 8.2e-8),
    Job("pglib_opf_case30_ieee.m", "cost", 8208.51548, 1.5e-7),
    Job("pglib_opf_case30_as.m", "cost", 803.127312, 1.2e-7),
    Job("pglib_opf_case57_ieee.m", "cost", 37589.3383),
    Job("pglib_opf_case118_ieee.m", "cost", 97213.6074, 1.44e-3),
    Job("pglib_opf_case300_ieee.m", "cost", 565219.991, 2.4e-3),
    Job("case_ieee30.m", "cost", 8906.14342),
    Job("case30.m", "cost", 576.892337),
    Job("case57.m", "cost", 41737.7868),
    Job("case118.m", "cost", 129660.695),
]


def scenario_of(job):
    warnings.simplefilter("ignore", wattfront.WattfrontWarning)
    return wattfront.load(job.source, options={"power_flow": "ac", **(job.options or {})})


def excess_in_pypower(scenario, point):
    """Return the most by which PYPOWER's power flow for a point's controls passes any limit.

    That includes its distance from the point's own outputs, so the slack's cost is confirmed too.
    """
    case, flow = pypower_case(scenario), replayed(scenario, point)
    bus, gen, branch = flow["bus"], flow["gen"], flow["branch"]
    loading = np.hypot(branch[:, [13, 15]], branch[:, [14, 16]]).max(axis=1)
    rating = case["branch"][:, 5]
    excesses = [bus[:, 7] - bus[:, 11], bus[:, 12] - bus[:, 7], (loading - rating)[rating > 0]]
    excesses += [gen[:, 1] - gen[:, 8], gen[:, 9] - gen[:, 1]]
    excesses += [gen[:, 2] - gen[:, 3], gen[:, 4] - gen[:, 2]]
    excesses += [abs(gen[:, 1] - list(point.dispatch.values()))]
    return np.concatenate(excesses).max()


def peak_gib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def ours(job, limit):
    """Return the cells of wattfront's result, and its faults."""
    scenario, solve, start = scenario_of(job), wattfront.solve, time.perf_counter()
    # The limit is a little short, because a node that is under way ends with its current step.
    found = solve(scenario, job.objective, max_emission=job.cap, gap=3e-8, time_limit=0.96 * limit)
    seconds, memory = time.perf_counter() - start, peak_gib()
    value = found.objectives[job.objective]
    checks = {
        "worse than the best known point": value / job.best - 1 <= 1e-6,
        "bound above the best known point": found.bound <= job.best,
        "refuted by PYPOWER": excess_in_pypower(scenario, found) <= 1e-5,
        "gap too wide": found.gap <= (job.target or 1),
        "too slow": seconds <= limit,
        "too much memory": memory <= MOST_GIB,
    }
    target = f"{job.target:.1e}" if job.target else ""
    cells = [f"{value:.9g}", f"{found.gap:.1e}", target, found.nodes, f"{seconds:.1f}"]
    return [*cells, f"{memory:.2f}"], [fault for fault, holds in checks.items() if not holds]


def scips(job, limit):
    """Return SCIP's gap. Its bound is compared with the best known point, if its own is worse."""
    model = wattfront.build(scenario_of(job))
    for name in ("cost", "emission", "loss", "voltage_deviation"):
        if (objective := model.component(name)) is not None:
            wanted = name == job.objective or (job.cap and name == "emission")
            objective.activate() if wanted else objective.deactivate()
    peer = solve_with_scip(model, job.objective, job.cap, 3e-8, limit, tolerance=1e-6)
    gap = "no bound" if peer.bound < -1e19 else f"{1 - peer.bound / job.best:.1e}"
    return gap + " (no point)" * (peer.value is None)


def front():
    """Return a line on the front of opf30, and its faults."""
    start = time.perf_counter()
    points = wattfront.front("opf30", 20, gap=FRONT_GAP).points
    widest, scenario = max(point.gap for point in points), wattfront.load("opf30")
    checks = {
        "too few points": len(points) == 20,
        "gap too wide": widest <= FRONT_GAP,
        "refuted by PYPOWER": all(excess_in_pypower(scenario, p) <= 1e-5 for p in points),
    }
    line = f"The front of opf30 has {len(points)} points, and its widest gap is {widest:.1e}."
    took = f"It took {time.perf_counter() - start:.0f} s."
    return f"{line} {took}", [fault for fault, holds in checks.items() if not holds]


def alone(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of case files")
    parser.add_argument("--limit", type=float, default=30, help="seconds for each job")
    parser.add_argument("--only", default="", help="a text in the jobs' names, or 'front'")
    parser.add_argument("--no-scip", action="store_true", help="leave out SCIP")
    given = parser.parse_args()
    jobs = list(BUNDLED)
    if given.folder:
        paths = [(job, given.folder / job.source) for job in CASES]
        jobs += [job._replace(source=str(path)) for job, path in paths if path.exists()]
        print("Not in the folder:", ", ".join(p.name for _, p in paths if not p.exists()) or "none")
    print("| job | value | gap | target | nodes | seconds | GiB | SCIP's gap | faults |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    failed = False
    for job in (job for job in jobs if given.only in job.name):
        cells, faults = alone(ours, job, given.limit)
        peer = "" if given.no_scip else alone(scips, job, given.limit)
        print(
            "|", " | ".join(map(str, [job.name, *cells, peer, ", ".join(faults)])), "|", flush=True
        )
        failed |= bool(faults)
    if given.only in "front":
        line, faults = front()
        print(f"\n{line}", *(f"Fault: {fault}." for fault in faults))
        failed |= bool(faults)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
