"""How a study scales: two workers against one, and ten times the runs in time and memory.

    python -m benchmarks.study_scaling [--seeds 20] [--quick]

Each figure is of the whole command `wattfront study` in an empty folder: start-up, baselines,
runs, statistics and report. Time is wall time, so two cores must be idle. Memory is the peak of
the largest process. A study of one seed shows what does not grow with the runs. Needs Unix.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

STUDY = """
scenarios = {scenarios}
algorithms = ["nsga2", "spea2", "mode"]
evaluations = {evaluations}

[baseline]
points = {points}
"""


class Measure(NamedTuple):
    workers: int
    runs: int
    seconds: float
    megabytes: float
    results: bytes


def measure(file, seeds, workers):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "wattfront", "study", str(file), "--out", out]
        command += ["--seeds", str(seeds), "--workers", str(workers)]
        log = Path(out, "log")
        to_log = [(os.POSIX_SPAWN_OPEN, 1, log, os.O_WRONLY | os.O_CREAT, 0o600)]
        to_log.append((os.POSIX_SPAWN_DUP2, 1, 2))
        start = time.perf_counter()
        process = os.posix_spawn(sys.executable, command, os.environ, file_actions=to_log)
        _, status, usage = os.wait4(process, 0)
        seconds = time.perf_counter() - start
        results = b"" if status else Path(out, "results.json").read_bytes()
        if status or json.loads(results)["failures"]:
            sys.exit(f"the study failed:\n{log.read_text()}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    row = Measure(workers, json.loads(results)["finished"], seconds, megabytes, results)
    print(f"| {row.runs} | {workers} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20, help="of the large study: 20, 30, ...")
    parser.add_argument("--quick", action="store_true", help="a smoke run, too short to time")
    options = parser.parse_args()
    if options.seeds < 20 or options.seeds % 10:
        parser.error("--seeds must be a multiple of 10, from 20")
    scenarios = ["eed6"] if options.quick else ["eed10", "eed40"]
    evaluations, points = (200, 2) if options.quick else (50_000, 10)

    print(f"{' and '.join(scenarios)}, three algorithms, {evaluations:,} evaluations a run\n")
    print("| runs | workers | seconds | peak memory, MB |\n|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(STUDY.format(scenarios=scenarios, evaluations=evaluations, points=points))
        least, small = (measure(file, n, 1) for n in (1, options.seeds // 10))
        # In this order, a machine whose speed drifts favours neither side.
        rows = [measure(file, options.seeds, workers) for workers in (1, 2, 2, 1)]

    large, shared = (
        a._replace(seconds=(a.seconds + b.seconds) / 2) for a, b in (rows[::3], rows[1:3])
    )
    if len({row.results for row in rows}) > 1:
        sys.exit("one worker and two gave different results")
    early, late = (
        (more.seconds - fewer.seconds) / (more.runs - fewer.runs)
        for fewer, more in ((least, small), (small, large))
    )
    print(f"\nTwo workers are {large.seconds / shared.seconds:.2f} times as fast as one,", end=" ")
    print("with identical results.")
    print(
        f"Ten times the runs take {large.seconds / small.seconds:.1f} times the time and "
        f"{large.megabytes / small.megabytes:.2f} times the memory."
    )
    print(f"One more run takes {early:.2f} s up to {small.runs} runs, and {late:.2f} s beyond.")


if __name__ == "__main__":
    main()
