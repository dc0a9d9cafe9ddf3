"""NSGA-II and SPEA2 beside pymoo's, on eed40: processor time and hypervolume.

    python -m benchmarks.versus_pymoo [--seeds 10] [--evaluations 50000] [--quick]

pymoo gets the formulas written directly in numpy, and the same kind of repair as ours: units in
random order take up the mismatch. Both sides keep their default operators, and both guard
against duplicates. Our time includes building and compiling the model, and pricing the final front
with Pyomo.
"""

import argparse
import time
from functools import partial
from statistics import median

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from wattfront.baselines import front
from wattfront.metaheuristics import run
from wattfront.scenarios import load
from wattfront.validation.indicators import Scale, hypervolume

POPULATION = 100


class Dispatch(Problem):
    """A lossless one-period system, vectorised over the population."""

    def __init__(self, scenario):
        self.demand = scenario.demand[0]
        self.columns = {
            name: np.array([getattr(unit, name) for unit in scenario.units])
            for name in type(scenario.units[0]).model_fields
            if name.startswith(("p_m", "cost", "valve", "emission"))
        }
        lower, upper = self.columns["p_min"], self.columns["p_max"]
        super().__init__(n_var=len(lower), n_obj=2, xl=lower, xu=upper)

    def _evaluate(self, x, out, *args, **kwargs):
        c, squares = self.columns, x * x
        cost = c["cost_const"].sum() + x @ c["cost_linear"] + squares @ c["cost_quadratic"]
        cost += np.abs(np.sin(c["valve_frequency"] * (self.xl - x))) @ c["valve_amplitude"]
        emission = c["emission_const"].sum() + x @ c["emission_linear"]
        emission += squares @ c["emission_quadratic"]
        emission += np.exp(c["emission_exp_rate"] * x) @ c["emission_exp_scale"]
        out["F"] = np.column_stack([cost, emission])


class Balance(Repair):
    def __init__(self, seed):
        super().__init__()
        self.rng = np.random.default_rng(seed)

    def _do(self, problem, x, **kwargs):
        x = np.clip(x, problem.xl, problem.xu)
        need = problem.demand - x.sum(axis=1, keepdims=True)
        rows, order = np.arange(len(x))[:, None], self.rng.random(x.shape).argsort(axis=1)
        room = np.where(need > 0, problem.xu - x, x - problem.xl)[rows, order]
        taken = np.clip(np.abs(need) - (room.cumsum(axis=1) - room), 0, room)
        x[rows, order] += np.sign(need) * taken
        return x


def theirs(name, scenario, evaluations, seed):
    # pymoo's default survival object is shared between runs and remembers their normalisation.
    kind = NSGA2 if name == "nsga2" else partial(SPEA2, survival=SPEA2Survival(normalize=True))
    algorithm = kind(pop_size=POPULATION, repair=Balance(seed))
    return minimize(Dispatch(scenario), algorithm, ("n_eval", evaluations), seed=seed).F


def ours(name, scenario, evaluations, seed):
    return run(
        scenario, name, evaluations=evaluations, population=POPULATION, seed=seed
    ).minimised()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--evaluations", type=int, default=50_000)
    parser.add_argument("--quick", action="store_true", help="a smoke run, too short to time")
    options = parser.parse_args()
    if options.quick:
        options.seeds, options.evaluations = 1, 10 * POPULATION

    scenario = load("eed40")
    scale = Scale.of(front(scenario, points=2).values)
    print(f"eed40, population {POPULATION}, {options.evaluations} evaluations, ", end="")
    print(f"medians of {options.seeds} seeds\n")
    print("| algorithm | pymoo, s | ours, s | speed-up | pymoo, hypervolume | ours, hypervolume |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in ("nsga2", "spea2"):
        seconds, volumes = {theirs: [], ours: []}, {theirs: [], ours: []}
        for side in seconds:
            side(name, scenario, 3 * POPULATION, 0)  # Imports are not what is measured.
        for seed in range(options.seeds):
            for side in seconds:
                start = time.process_time()
                points = side(name, scenario, options.evaluations, seed)
                seconds[side].append(time.process_time() - start)
                volumes[side].append(hypervolume(points, scale))
        slow, fast = median(seconds[theirs]), median(seconds[ours])
        print(
            f"| `{name}` | {slow:.2f} | {fast:.2f} | {slow / fast:.1f} "
            f"| {median(volumes[theirs]):.4f} | {median(volumes[ours]):.4f} |"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
