"""Bounds with wind and solar plants against a dynamic program, on data whose edges coincide.

Forecasts, knees, ratings, limits and the demand all lie on one lattice. WATTFRONT_RENEWABLES sets
how many systems are tried.
"""

import os
import random

import numpy as np
import pytest

import wattfront
from tests import renewables
from tests.oracles import fuel_costs, judge
from wattfront.scenarios import Scenario

SYSTEMS = int(os.environ.get("WATTFRONT_RENEWABLES", 16))
STEP = 0.5


def lattice_system(seed):
    pick = random.Random(seed).choice

    def plant(*sources):
        source = pick([{"forecast": pick([0, 2, 4])}, *sources])
        row = {"rated_power": 4, "direct_cost": pick([-1, 0, 2, 3])} | source
        if {"forecast", "speed", "irradiance"} & source.keys():
            return row
        costs = {"reserve_cost": pick([0, 3]), "penalty_cost": pick([0, 2])}
        return row | pick([costs, costs, {"tolerance": pick([0, 0.5, 1])}])

    curve = {"cut_in": pick([0, 4]), "rated_speed": 12, "cut_out": pick([12, 20])}
    weibull = {"weibull_shape": pick([1, 1.5, 2]), "weibull_scale": pick([4, 12])}
    wind = plant(curve | {"speed": pick([0, 12, 20])}, curve | weibull, curve | weibull)
    knee = {"knee_irradiance": pick([0, 250, 500, 1000])}
    solar = plant(
        knee | {"irradiance": pick([0, 500, 1000])},
        knee | {"mu": pick([5, 7]), "sigma": pick([0.2, 1])},
        knee | {"alpha": pick([0, 0.5, 1, 3]), "beta": pick([1, 2])},
    )
    unit = {"name": "G1", "p_min": pick([0, 2]), "p_max": pick([2, 4]), "cost_linear": pick([0, 2])}
    unit |= pick([{}, {"valve_amplitude": 1, "valve_frequency": np.pi / 2}])
    return Scenario(
        demand=pick([0, 2, 4, 4, 6, 6, 8, 12]),
        units=pick([[], [unit], [unit], [unit]]),
        wind=[wind],
        solar=[solar],
        options={"curtailment": pick([False, True])},
    )


def least_on_lattice(scenario):
    """The least cost of the dispatches whose outputs are all multiples of `STEP`."""
    grid, options = np.arange(0, 4 + STEP, STEP), scenario.options
    curves = [
        {p: fuel_costs(scenario, np.array([[p]])).item() for p in grid if u.p_min <= p <= u.p_max}
        for u in scenario.units
    ]
    for plant in scenario.wind + scenario.solar:
        low, high = renewables.limits(plant, 0, options)
        curves.append({p: renewables.cost(plant, 0, p, options) for p in grid if low <= p <= high})
    least = {0.0: 0.0}
    for curve in curves:
        sums = [(a + b, x + y) for a, x in least.items() for b, y in curve.items()]
        least = dict(sorted(sums, reverse=True))
    return least.get(scenario.demand[0], np.inf)


@pytest.mark.parametrize("seed", range(SYSTEMS))
def test_no_bound_is_above_a_feasible_point(seed):
    scenario = lattice_system(seed)
    best, found = least_on_lattice(scenario), wattfront.solve(scenario, time_limit=None)
    if found.status == "infeasible":
        assert best == np.inf
        return
    accuracy, verdict = renewables.cost_accuracy(scenario), judge(scenario, found.to_dict())
    assert found.status == "optimal"
    assert verdict.max_violation <= 1e-6
    assert found.cost == pytest.approx(verdict.cost, abs=accuracy + 1e-9)
    assert found.bound <= best + accuracy + 1e-12
    assert found.cost <= best + accuracy + 1e-6 * max(abs(best), 1)
