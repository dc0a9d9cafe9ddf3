"""What a time limit buys on the multi-period systems: the best point and its proven gap.

python -m benchmarks.schedules [--share 1] [NAME ...]
"""

import argparse
import time

import wattfront

LIMITS = {"hydro12": 60, "hydro12-reserve": 60, "dynamic5": 120, "dynamic10": 120, "hydro24": 120}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(LIMITS))
    parser.add_argument("--share", type=float, default=1, help="of each system's time limit")
    options = parser.parse_args()
    print("| system | seconds | objective | best point | bound | gap |\n|---|--:|---|--:|--:|--:|")
    for name in options.names:
        start = time.perf_counter()
        found = wattfront.solve(name, time_limit=options.share * LIMITS.get(name, 60))
        print(
            f"| {name} | {time.perf_counter() - start:.0f} | {found.objective} "
            f"| {found.objectives[found.objective]:,.2f} | {found.bound:,.2f} | {found.gap:.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
