"""400 units to a gap of 1e-4, beside eed40 to 1e-6: processor time and peak memory.

    python -m benchmarks.large_systems [--copies 10]

The large systems are eed40 ten times over, as exact copies, or with each cost and valve
coefficient moved by up to 5%. Times include building and compiling, and are the least of three.
"""

import argparse
import resource
import sys
import time

import numpy as np

import wattfront


def repeated(scenario, copies, spread, seed=0):
    rng, units = np.random.default_rng(seed), []
    for copy in range(copies):
        for unit in scenario.units:
            fields = unit.model_dump() | {"name": f"{unit.name}-{copy}"}
            for name in fields:
                if name.startswith(("cost", "valve")):
                    fields[name] *= 1 + rng.uniform(-spread, spread)
            units.append(fields)
    return wattfront.Scenario(units=units, demand=copies * scenario.demand[0])


def measure(scenario, gap):
    seconds = np.inf
    for _ in range(3):
        start = time.process_time()
        solution = wattfront.solve(scenario, gap=gap)
        seconds = min(seconds, time.process_time() - start)
    return solution, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--copies", type=int, default=10)
    copies = parser.parse_args().copies

    base = wattfront.load("eed40")
    results = {"eed40": measure(base, 1e-6)}
    results["exact copies"] = measure(repeated(base, copies, 0.0), 1e-4)
    for seed in range(3):
        results[f"perturbed, seed {seed}"] = measure(repeated(base, copies, 0.05, seed), 1e-4)
    print(
        "| system | units | gap | nodes | seconds | time over eed40's |\n|---|--:|--:|--:|--:|--:|"
    )
    for name, (solution, seconds) in results.items():
        print(
            f"| {name} | {len(solution.dispatch)} | {solution.gap:.1e} | {solution.nodes} "
            f"| {seconds:.2f} | {seconds / results['eed40'][1]:.1f} |"
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 2**20 if sys.platform == "darwin" else 2**10
    print(f"\nPeak memory of the process: {peak:.0f} MiB")


if __name__ == "__main__":
    main()
