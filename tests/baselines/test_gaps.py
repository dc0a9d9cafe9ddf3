"""The relative gap, for bounds and values of either sign."""

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from wattfront.baselines.goal import relative_gap


@pytest.mark.parametrize("bound", [-1e6, -20.35, 0.5, 121_412.0])
def test_a_worse_value_has_a_larger_gap(bound):
    values = bound + abs(bound) * np.r_[np.linspace(0, 3, 301), 10, 1e3]
    assert (np.diff([relative_gap(value, bound) for value in values]) > 0).all()


@pytest.mark.parametrize(
    ("value", "bound", "gap"),
    [
        (100, 99, 0.01),
        (-100, -101, 0.01),
        (99, 100, -1 / 99),
        (0, -1e-5, 1e-5),
        (5, -1e-9, 1),
        (30, -20, 5),
        (5, -np.inf, np.inf),
        (np.inf, 5, np.inf),
    ],
)
def test_the_documented_figures(value, bound, gap):
    assert relative_gap(value, bound) == pytest.approx(gap)


def test_an_envelope_gives_the_same_gap():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 20))
    model.cost = pyo.Objective(expr=model.x**2 - 20.35)
    model.emission = pyo.Objective(expr=(model.x - 1) ** 2)
    envelope = wattfront.front(model, 2, workers=1).envelope
    costs = 220.05, 240.87
    expected = [(cost + 20.35) / 10.175 for cost in costs]
    assert [envelope.gap(cost) for cost in costs] == pytest.approx(expected, rel=1e-4)
