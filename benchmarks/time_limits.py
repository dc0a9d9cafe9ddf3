"""Whether time limits hold on the largest problems, and how much memory they take.

    python -m benchmarks.time_limits [--limit 60] [CASE ...]

Each case has a process of its own. Its time is that of the whole call of `solve`, from building
the model to checking the point, and is given as a ratio to the limit.
"""

import argparse
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import wattfront


def stretched(name, hours, **options):
    """A day's system over many hours, with a demand that drifts so that no two days are alike."""
    data = wattfront.load(name, options=options).model_dump(exclude_defaults=True)
    # The reserve of uc10 leaves no room above its peak, so the demand drifts below it.
    level = 0.99 if data.get("spinning_reserve_fraction") else 1.0
    day = data["demand"]
    data["demand"] = [day[t % 24] * (level + 0.01 * math.sin(t / 37)) for t in range(hours)]
    for plant in data.get("hydro", ()):
        plant["inflow"] = [plant["inflow"][t % 24] for t in range(hours)]
    return wattfront.Scenario(**data)


def copied(name, copies):
    """A system with so many of each unit, and so many times the demand."""
    data = wattfront.load(name).model_dump(exclude_defaults=True)
    units = [u | {"name": f"{u['name']}_{k}"} for k in range(copies) for u in data["units"]]
    demand = [copies * load for load in data["demand"]]
    return wattfront.Scenario(**data | {"units": units, "demand": demand})


CASES = {
    "dynamic5-week": lambda: stretched("dynamic5", 168),
    "dynamic5-year": lambda: stretched("dynamic5", 8760),
    "hydro24-year": lambda: stretched("hydro24", 8760),
    "uc10-quarter": lambda: stretched("uc10", 2184),
    "uc1000": lambda: copied("uc10", 100),
}


def measure(case, limit):
    scenario, start = CASES[case](), time.perf_counter()
    found = wattfront.solve(scenario, time_limit=limit)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    point = f"{found.cost:,.0f}" if found.feasible else "none"
    gap = f"{found.gap:.2%}" if found.feasible else ""
    times = f"{seconds:.0f} | {seconds / limit:.2f}"
    return f"| {case} | {times} | {peak:,.0f} | {point} | {found.bound:,.0f} | {gap} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--limit", type=float, default=60, help="time limit in seconds")
    options = parser.parse_args()
    print("| case | seconds | times the limit | MiB | best point | bound | gap |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for case in options.cases:
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(measure, case, options.limit).result(), flush=True)


if __name__ == "__main__":
    main()
