"""Time `solve eed40` and `verify eed40` as whole processes.

    python -m benchmarks.whole_commands [--repeats 3] [--against OTHER_CHECKOUT]

A first short run, which is not timed, compiles the bytecode into a temporary folder. With
`--against`, this checkout and the other take turns, so that a change of load affects both alike.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.checkouts import add_against, checkouts

COMMANDS = ("solve eed40", "verify eed40")
WARM_UP = "verify eed40 --points 2 --evaluations 200"


def timed(checkout: Path, command: str, cache: str) -> tuple[float, float]:
    """Return the seconds on the clock, and those of CPU in the process and its workers."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    line = [sys.executable, "-m", "wattfront", *command.split(), "--quiet"]
    begun, before = time.perf_counter(), os.times()
    subprocess.run(line, cwd=cache, env=environment, stdout=subprocess.DEVNULL, check=True)
    seconds, after = time.perf_counter() - begun, os.times()
    return seconds, sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    add_against(parser)
    options = parser.parse_args()
    folders = checkouts(options.against)
    print(f"{os.cpu_count()} cores; medians of {options.repeats}\n")
    print("| command | checkout | seconds | processor seconds |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as cache:
        for folder in folders.values():
            timed(folder, WARM_UP, cache)
        for command in COMMANDS:
            turns = [
                {label: timed(folder, command, cache) for label, folder in folders.items()}
                for _ in range(options.repeats)
            ]
            for label in folders:
                wall, cpu = (statistics.median(turn[label][i] for turn in turns) for i in (0, 1))
                print(f"| {command} | {label} | {wall:.2f} | {cpu:.2f} |", flush=True)


if __name__ == "__main__":
    main()
