"""The compiled evaluator beside Pyomo's `value()` and beside numpy written for this one system.

    python -m benchmarks.evaluator [--batch 200]

Each computes cost, emission and the balance of eed40. Times are the least of interleaved repeats.
"""

import argparse
import timeit

import numpy as np
import pyomo.environ as pyo
from threadpoolctl import threadpool_limits

import wattfront


def direct(scenario):
    c = {
        name: np.array([getattr(unit, name) for unit in scenario.units])
        for name in type(scenario.units[0]).model_fields
        if name.startswith(("p_m", "cost", "valve", "emission"))
    }
    fixed_cost, fixed_emission = c["cost_const"].sum(), c["emission_const"].sum()

    def evaluate(x):
        squares = x * x
        cost = fixed_cost + x @ c["cost_linear"] + squares @ c["cost_quadratic"]
        cost += np.abs(np.sin(c["valve_frequency"] * (c["p_min"] - x))) @ c["valve_amplitude"]
        emission = fixed_emission + x @ c["emission_linear"] + squares @ c["emission_quadratic"]
        emission += np.exp(c["emission_exp_rate"] * x) @ c["emission_exp_scale"]
        return cost, emission, np.abs(x.sum(axis=1) - scenario.demand[0])

    return evaluate


def by_pyomo(problem):
    model = problem.model

    def evaluate(x):
        rows = []
        for point in x.tolist():
            for variable, power in zip(problem.variables, point, strict=True):
                variable.set_value(power, skip_validation=True)
            miss = max(abs(row.lslack()) for row in problem.constraints)
            rows.append((pyo.value(model.cost), pyo.value(model.emission), miss))
        return np.array(rows).T

    return evaluate


def compiled(problem):
    evaluator = problem.evaluator

    def evaluate(x):
        values = evaluator.values(x)
        return values[:, 0], values[:, 1], evaluator.residuals(values)[:, 2]

    return evaluate


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--batch", type=int, default=200)
    batch = parser.parse_args().batch

    scenario = wattfront.load("eed40")
    problem = wattfront.Problem.of(scenario)
    s = problem.structure
    x = np.random.default_rng(0).uniform(s.lower, s.upper, (batch, s.n))
    sides = {
        "Pyomo's `value()`": (by_pyomo(problem), 1),
        "numpy for this system": (direct(scenario), 200),
        "wattfront": (compiled(problem), 200),
    }
    seconds = dict.fromkeys(sides, np.inf)
    for _ in range(15):
        for name, (evaluate, calls) in sides.items():
            np.testing.assert_allclose(evaluate(x), direct(scenario)(x), rtol=1e-10)
            taken = timeit.timeit(lambda evaluate=evaluate: evaluate(x), number=calls)
            seconds[name] = min(seconds[name], taken / calls)
    print("| evaluator | µs a point | time over wattfront's |\n|---|--:|--:|")
    for name, taken in seconds.items():
        print(f"| {name} | {1e6 * taken / batch:.2f} | {taken / seconds['wattfront']:.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
