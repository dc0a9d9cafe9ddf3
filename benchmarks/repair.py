"""The speed of a search on schedules, and of its repair beside a loop written by hand.

    python -m benchmarks.repair [--against OTHER_CHECKOUT]

The first table times whole runs of `de`, each in a process of its own, after a short one that
loads the code. The second times repair and evaluation alone on dynamic5, in batches of 50.
All times are processor time.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import wattfront
from benchmarks.checkouts import HERE, add_against, checkouts
from wattfront.repair import search_space

SYSTEMS = ("dynamic5", "dynamic10", "hydro12", "hydro24")
TURNS = 3
RUN = """
import json, resource, sys, time, wattfront
name = sys.argv[2]
problem = wattfront.Problem.of(name)
objective = problem.objectives[0].name
wattfront.run(problem, "de", objective=objective, evaluations=500)
start = time.process_time()
run = wattfront.run(name, "de", objective=objective, evaluations=int(sys.argv[1]))
rate = run.evaluations / (time.process_time() - start)
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([rate, run.points[0].objectives[objective], memory]))
"""
START = """
import json, time, wattfront
from wattfront.metaheuristics import run
problem, start = wattfront.Problem.of("eed40"), time.process_time()
run(problem, "de", objective="cost", evaluations=50)
print(json.dumps(time.process_time() - start))
"""


def in_checkout(checkout, code, *arguments, **variables):
    variables |= {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=os.environ | variables))


@numba.njit
def by_hand(points, keys, demand, b, units, values):
    """Ramp limits, a balance with losses, cost and emission, for units with these curves only."""
    low, high, up, down, c0, c1, c2, amplitude, frequency, e0, e1, e2, scale, rate = units
    count = len(low)
    floor, ceiling = np.empty(count), np.empty(count)
    for k in range(len(points)):
        p, cost, emission, violation = points[k], 0.0, 0.0, 0.0
        for t in range(len(demand)):
            for i in range(count):
                floor[i] = max(low[i], p[i, t - 1] - down[i]) if t else low[i]
                ceiling[i] = min(high[i], p[i, t - 1] + up[i]) if t else high[i]
                p[i, t] = min(max(p[i, t], floor[i]), ceiling[i])
            need = demand[t]
            for i in range(count):
                need -= p[i, t]
                for j in range(count):
                    need += p[i, t] * b[i, j] * p[j, t]
            for turn in range(count):
                if abs(need) <= 1e-9:
                    break
                i, slope = (int(keys[k, t] * count) + turn) % count, 1.0
                for j in range(count):
                    slope -= (b[i, j] + b[j, i]) * p[j, t]
                step = 2 * need / (slope + np.sqrt(slope * slope - 4 * b[i, i] * need))
                step = min(max(step, floor[i] - p[i, t]), ceiling[i] - p[i, t])
                p[i, t] += step
                need -= step * (slope - b[i, i] * step)
            violation += abs(need) if abs(need) > 1e-7 else 0.0
            for i in range(count):
                x = p[i, t]
                cost += c0[i] + x * (c1[i] + x * c2[i])
                cost += abs(amplitude[i] * np.sin(frequency[i] * (low[i] - x)))
                emission += e0[i] + x * (e1[i] + x * e2[i]) + scale[i] * np.exp(rate[i] * x)
        values[k, 0], values[k, 1], values[k, 2] = cost, emission, violation


def beside_a_loop():
    scenario, rng = wattfront.load("dynamic5"), np.random.default_rng(0)
    fields = """p_min p_max ramp_up ramp_down cost_const cost_linear cost_quadratic valve_amplitude
    valve_frequency emission_const emission_linear emission_quadratic emission_exp_scale
    emission_exp_rate"""
    units = np.array([[getattr(unit, name) for unit in scenario.units] for name in fields.split()])
    data = np.array(scenario.demand), np.array(scenario.losses[0].b), units
    space = search_space(wattfront.Problem.of(scenario))
    batches = rng.uniform(space.lower, space.upper, (40, 50, len(space.lower)))

    def loop(z):
        values = np.empty((len(z), 3))
        by_hand(z.reshape(len(z), 5, 24).copy(), rng.random((len(z), 24)), *data, values)
        return values

    repaired = space.evaluate(batches[0], rng)
    np.testing.assert_allclose(loop(repaired.x), np.c_[repaired.objectives, repaired.violation])
    seconds = {loop: [], lambda z: space.evaluate(z, rng): []}
    for _ in range(15):
        for function, times in seconds.items():
            start = time.process_time()
            for z in batches:
                function(z)
            times.append(time.process_time() - start)
    return [1e6 * np.median(times) / batches[..., 0].size for times in seconds.values()]


def main(folders, evaluations=50_000):
    print(f"`de`, {evaluations:,} evaluations; medians of {TURNS} turns\n")
    print("| system | checkout | evaluations a second | best value | MiB |")
    print("|---|---|--:|--:|--:|")
    for name in SYSTEMS:
        turns = [
            [in_checkout(folder, RUN, evaluations, name) for folder in folders.values()]
            for _ in range(TURNS)
        ]
        for label, (rate, best, memory) in zip(folders, np.median(turns, axis=0), strict=True):
            print(f"| {name} | {label} | {rate:,.0f} | {best:,.0f} | {memory:.0f} |", flush=True)
    hand, general = beside_a_loop()
    print(f"\ndynamic5: {general:.1f} µs a point, {hand:.1f} by hand, ratio {general / hand:.2f}")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (in_checkout(HERE, START, NUMBA_CACHE_DIR=cache) for _ in range(2))
    print(f"A first search starts in {cold:.1f} s, and one that finds the cache in {warm:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_against(parser)
    with threadpool_limits(1):
        main(checkouts(parser.parse_args().against))
