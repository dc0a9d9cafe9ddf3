"""The blocks of equalities that determine variables from known ones."""

import numpy as np
import pyomo.environ as pyo

from wattfront import Problem
from wattfront.compiler.blocks import determined_blocks


def test_blocks_come_in_order_and_leave_out_open_variables_and_spare_rows():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(7))
    m.rows = pyo.ConstraintList()
    for body in (x[3] - x[1] ** 2, x[1] * x[2] - x[0], x[1] + x[2], x[4] + x[5] + x[3], x[0] ** 2):
        m.rows.add(body == 1)
    m.rows.add(x[6] + x[4] == 2)
    m.cost = pyo.Objective(expr=x[0])
    s = Problem(m).structure
    blocks = determined_blocks(s, np.arange(7) == 0)
    found = [(sorted(rows), sorted(variables)) for rows, variables in blocks]
    assert found == [([2, 3], [1, 2]), ([1], [3])]
    assert determined_blocks(s, np.ones(7, bool)) == []
