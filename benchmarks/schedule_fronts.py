"""The largest gap of the baseline front that `verify` traces on each system of several periods.

    python -m benchmarks.schedule_fronts [--against OTHER_CHECKOUT] [--time-limit 60] [NAME ...]

Each front takes the whole time limit. Without `--against`, only this checkout runs. Memory is the
peak of the largest process, as Linux counts it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.checkouts import add_against, checkouts

NAMES = ["dynamic5", "dynamic10", "hydro24", "hydro12"]
SCRIPT = """
import statistics, sys, time, wattfront
begun = time.perf_counter()
front = wattfront.front(sys.argv[1], time_limit=float(sys.argv[2]))
seconds, gaps = time.perf_counter() - begun, [point.gap for point in front.points]
print(f"{seconds:.0f} | {len(gaps)} | {statistics.median(gaps):.2%} | {max(gaps):.2%}", end="")
print(f" | {front.values[0, 0]:,.2f}")
"""


def measured(checkout: Path, name: str, seconds: float) -> str:
    """Return the cells of one row, from a process that imports wattfront from `checkout`."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": "1"}
    line = [sys.executable, "-c", SCRIPT, name, str(seconds)]
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE)
        cells = process.stdout.readline().decode().strip()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed in {checkout}")
    return f"{cells} | {usage.ru_maxrss / 1024:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=NAMES)
    add_against(parser)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    print("| system | checkout | seconds | points | median gap | largest gap | first end | MiB |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in options.names:
        for label, checkout in checkouts(options.against).items():
            cells = measured(checkout, name, options.time_limit)
            print(f"| {name} | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
