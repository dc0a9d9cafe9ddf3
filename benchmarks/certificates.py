"""What certificates cost: their size, and the time to make and to check them beside the search's.

python -m benchmarks.certificates
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import wattfront


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def row(label, name, solve, path):
    plain = f"{timed(solve)[1]:.2f}"
    result, making = timed(partial(solve, certificate=path))
    verdict, checking = timed(partial(wattfront.check, path, name))
    assert verdict.valid, verdict.message
    gaps = [
        abs(point.objectives[point.objective] - point.certified_bound)
        / abs(point.objectives[point.objective])
        for point in getattr(result, "points", [result])
    ]
    size = path.stat().st_size / 1000
    print(f"| {label} | {max(gaps):.2g} | {size:,.0f} | {plain} | {making:.2f} | {checking:.2f} |")


def main():
    print("| result | certified gap | kB | search, s | with certificate, s | check, s |")
    wattfront.solve("valve3")  # Loads the solvers.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        row("eed40", "eed40", partial(wattfront.solve, "eed40"), path)
        row("eed40, front of 50", "eed40", partial(wattfront.front, "eed40", 50), path)
        row("opf30", "opf30", partial(wattfront.solve, "opf30"), path)
        row("opf30, to 2e-5", "opf30", partial(wattfront.solve, "opf30", gap=2e-5), path)
        row("opf30, front of 5", "opf30", partial(wattfront.front, "opf30", 5, gap=1e-3), path)


if __name__ == "__main__":
    main()
