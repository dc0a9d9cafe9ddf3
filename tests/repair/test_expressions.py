import numpy as np
import pyomo.environ as pyo
import pytest

from wattfront import Problem
from wattfront.compiler.operators import OPERATORS
from wattfront.compiler.shapes import ARITHMETIC
from wattfront.repair.expressions import OPERATIONS, ExpressionBuilder, value


def test_every_operation_of_the_compiler_is_known():
    assert {*OPERATORS, *ARITHMETIC} - {"sign", "impulse"} <= set(OPERATIONS)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_values_and_slopes_are_those_of_the_evaluator():
    m = pyo.ConcreteModel()
    m.x, m.y = x, y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    m.cost, m.rows = pyo.Objective(expr=3 * x * y + x**2 - y + 1), pyo.ConstraintList()
    for function in (pyo.sin, pyo.cos, pyo.exp, pyo.log, pyo.sqrt, pyo.tanh, pyo.atan, abs):
        m.rows.add(2 * function(x - 0.3 * y) + y <= 9)
    for condition in (x <= y, x < 0.5, x == y, pyo.log(x) <= 0):
        m.rows.add(pyo.Expr_if(condition, x**3, pyo.Expr_if(y <= 0, 2, x / y)) * y <= 9)
    evaluator = Problem(m).evaluator
    s, builder = evaluator.structure, ExpressionBuilder()
    rows, slopes = builder.rows(s, np.arange(s.m)), builder.slopes(s, *evaluator.pattern)
    table = builder.build()
    table = type(table)(*(part.view(np.recarray) for part in table[:-1]), table.stack)
    for point in np.array([[1.5, 0.7], [0.2, -1.0], [-0.5, 1.0], [0.8, 0.8]]):
        expected = evaluator.values(point[None])[0]
        np.testing.assert_allclose([value(table, row, point) for row in rows], expected)
        defined = np.isfinite(expected)[evaluator.pattern[0]]
        found = [value(table, slope, point) for slope in slopes[defined]]
        np.testing.assert_allclose(found, evaluator.jacobian(point[None])[0, defined], atol=1e-12)
