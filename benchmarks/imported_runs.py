"""The processor time and peak memory of a study of 100,000 imported points on eed40.

    python -m benchmarks.imported_runs [--points 100000] [--form fronts.csv ...]

Each form is a study in a process of its own, with its statistics and results.json but no report.
Its baseline is computed beforehand, and is not timed. The points are rounded to four decimals,
except in `exact.csv`. A tenth are infeasible, and another tenth state a wrong cost. The exit status
is 1 if a study takes more than 30 s or 1 GiB.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import savemat

from wattfront.compiler import Problem

# The goal, the points in each run, and the format of the numbers.
FORMS = {
    "fronts.csv": ("front", 100, "%.4f"),
    "exact.csv": ("front", 100, "%.17g"),
    "fronts.mat": ("front", 100, "%.4f"),
    "histories.csv": ("cost", 1000, "%.4f"),
    "bests.csv": ("cost", 1, "%.4f"),
}
STUDY = """
import resource, sys, time, warnings, wattfront
warnings.simplefilter("ignore")
result = wattfront.study(sys.argv[1], sys.argv[2], workers=1, report=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.process_time(), peak, result.finished)
"""


def write_points(path, problem, count, per_run, number_format):
    s, rng = problem.structure, np.random.default_rng(0)
    x = rng.uniform(s.lower, s.upper, (count, s.n))
    room = s.upper - x
    x += room * ((s.row_lower[-1] - x.sum(axis=1)) / room.sum(axis=1))[:, None]
    x[3::10, 0] -= 1
    cost = problem.evaluator.values(x)[:, 0] - 50 * (np.arange(count) % 10 == 7)
    columns = {"run": np.arange(count) // per_run + 1, "cost": cost}
    if path.stem == "histories":
        columns["evaluations"] = np.arange(count) % per_run + 1
    if path.suffix == ".mat":
        savemat(path, {name: own.round(4) for name, own in (columns | {"X": x}).items()})
        return
    headings = ",".join([*columns, *(f"P{unit + 1}" for unit in range(s.n))])
    table = np.column_stack([*columns.values(), x])
    np.savetxt(path, table, number_format, ",", header=headings, comments="")


def measure(folder, name, problem, count):
    goal, per_run, number_format = FORMS[name]
    (folder / "study.toml").write_text(
        f'scenarios = "eed40"\nobjective = "{goal}"\nbaseline = {{ points = 5, time_limit = 10 }}\n'
        f'algorithms = [{{ label = "theirs", runs = "{name}" }}]\n'
    )
    command = [sys.executable, "-c", STUDY, str(folder / "study.toml"), str(folder / goal)]
    for size in [count] if (folder / goal).exists() else [10, count]:
        # A child inherits its parent's peak memory, which stays below that of the study.
        write_points(folder / name, problem, size, per_run, number_format)
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return tuple(map(float, output.split()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--form", nargs="+", choices=FORMS, default=list(FORMS))
    arguments, problem, missed = parser.parse_args(), Problem.of("eed40"), False
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.form:
            seconds, mebibytes, runs = measure(Path(folder), name, problem, arguments.points)
            print(f"{name:14} {runs:8,.0f} runs {seconds:6.1f} s {mebibytes:6.0f} MiB", flush=True)
            missed |= seconds > 30 or mebibytes > 1024
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
