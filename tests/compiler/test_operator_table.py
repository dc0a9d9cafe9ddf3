"""All meanings of each operator agree, so a new entry of the table is tested without more ado."""

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest

from wattfront import Problem
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import OPERATORS, on_arrays, on_casadi, on_intervals, on_pyomo

IN_SHAPES = sorted(OPERATORS.keys() - {"square", "sign", "impulse"})
POINTS = [-1.3, 0.0, 0.4, 1.0, 2.1]


def cases(name):
    """Yield operands, the constant if there is one, and the value, wherever that is finite."""
    entry = OPERATORS[name]
    for x in [0.0, 1.0] if name == "select" else POINTS:
        operands, constant = [x, 5.0, 7.0][: entry.operands], [3.0] * entry.takes_constant
        with np.errstate(all="ignore"):
            value = float(on_arrays(name, *np.array(operands), *constant))
        if np.isfinite(value):
            yield operands, constant, value


@pytest.mark.parametrize("name", IN_SHAPES)
def test_casadi_and_pyomo_give_the_value_on_arrays(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(OPERATORS[name].operands))
    for operands, constant, value in cases(name):
        m.x.set_values(dict(enumerate(operands)))
        assert pyo.value(on_pyomo(name, *m.x.values(), *constant)) == pytest.approx(value)
        assert float(on_casadi(name, *map(casadi.SX, operands), *constant)) == pytest.approx(value)


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("radius", [1e-9, 0.3, 4.0])
def test_intervals_contain_the_value(name, radius):
    for operands, constant, value in cases(name):
        boxes = [Interval(x - radius, x + radius) for x in np.array(operands)]
        with np.errstate(all="ignore"):
            span = on_intervals(name, *boxes, *constant)
        assert span.low <= value <= span.high


@pytest.mark.parametrize("name", [name for name, each in OPERATORS.items() if each.derivatives])
def test_derivatives_match_differences(name):
    x, h, constant = 0.7, 1e-4, [2.5] * OPERATORS[name].takes_constant
    left, y, right = on_arrays(name, np.array([x - h, x, x + h]), *constant)
    first, second = OPERATORS[name].derivatives(on_arrays, x, y, *constant)
    assert first == pytest.approx((right - left) / (2 * h), rel=1e-6)
    assert second == pytest.approx((left - 2 * y + right) / h**2, abs=1e-5)


@pytest.mark.parametrize("name", [name for name, each in OPERATORS.items() if each.pyomo_name])
def test_the_walk_reads_an_operator_back(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=on_pyomo(name, m.x))
    [terms] = Problem(m).structure.terms
    assert terms.shape.operations[-1] == name
