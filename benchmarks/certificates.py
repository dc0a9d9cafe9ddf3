"""What certificates cost: their size, and the time to make and to check them beside the search's.

    python -m benchmarks.certificates [--cases eed40-front,dynamic5] [--against OTHER_CHECKOUT]
                                      [--workers N] [--limit SECONDS]

Each case runs in a process of its own, at the default time limit unless `--limit` is given. The
memory is the peak of that process. With `--against`, the other checkout runs each case as well. The
last line of the case then gives the ratio of the times with a certificate, and counts the points
whose certified gap is wider here. A difference of up to 1e-9, which is less than the margin of a
certificate's leaves, is not counted.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

CASES = {
    "eed40": ("eed40", None),
    "eed40-front": ("eed40", 50),
    "dynamic5": ("dynamic5", None),
    "dynamic5-storage": ("dynamic5-storage", None),
    "opf30": ("opf30", None),
}
"""The scenario of each case, and the number of points if it is a front."""


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measure(case, workers, limit):
    """Return the figures of one case, for the wattfront that this process imports."""
    import wattfront

    name, points = CASES[case]
    if name not in wattfront.bundled_names():
        return None
    solve = partial(wattfront.solve, name)
    if points:
        solve = partial(wattfront.front, name, points, workers=workers)
    if limit:
        solve = partial(solve, time_limit=limit)
    wattfront.solve("valve3")  # Loads the solvers.
    # A day's search always takes the whole time limit, so it is not timed alone.
    plain = timed(solve)[1] if wattfront.load(name).periods == 1 else None
    path = Path("proof.json")
    result, making = timed(partial(solve, certificate=path))
    verdict, checking = timed(partial(wattfront.check, path, name))
    assert verdict.valid, verdict.message
    gaps = [1 - point.certified_bound / point.cost for point in getattr(result, "points", [result])]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return gaps, path.stat().st_size / 1000, plain, making, checking, memory


def measure_in(checkout, case, options):
    """Run `measure` in a new process that imports wattfront from `checkout`."""
    call = f"runpy.run_path({__file__!r})['measure']{case, options.workers, options.limit}"
    script = f"import json, runpy; print(json.dumps({call}))"
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.run(
            [sys.executable, "-c", script],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(printed.stdout)


def main():
    from benchmarks.checkouts import add_against, checkouts

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--workers", type=int, help="for a front; by default one for each core")
    parser.add_argument("--limit", type=float, help="the time limit in seconds")
    add_against(parser)
    options = parser.parse_args()
    print(
        "| case | checkout | widest certified gap | kB | search, s | with certificate, s "
        "| check, s | MiB |\n|---|---|--:|--:|--:|--:|--:|--:|"
    )
    for case in options.cases.split(","):
        found = []
        for label, checkout in checkouts(options.against).items():
            if figures := measure_in(checkout, case, options):
                gaps, size, plain, making, checking, memory = figures
                found.append((gaps, making))
                print(
                    f"| {case} | {label} | {max(gaps):.2g} | {size:,.0f} "
                    f"| {f'{plain:.2f}' if plain else ''} | {making:.2f} | {checking:.2f} "
                    f"| {memory:,.0f} |",
                    flush=True,
                )
        if len(found) == 2:
            (ours, time_here), (theirs, time_there) = found
            wider = sum(a > b + 1e-9 for a, b in zip(ours, theirs, strict=True))
            ratio = time_here / time_there
            print(f"| {case} | this / other | {wider} of {len(ours)} wider | | | {ratio:.2f} | | |")


if __name__ == "__main__":
    main()
