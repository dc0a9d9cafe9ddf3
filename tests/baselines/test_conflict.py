"""The constraints that a message of infeasibility names, against SCIP."""

import re

import pyomo.environ as pyo

import wattfront
from tests.scip import solve_with_scip


def test_the_named_constraints_are_infeasible_alone_and_each_is_needed():
    unit = {"p_min": 20, "p_max": 200, "cost_linear": 2, "ramp_up": 30, "ramp_down": 30}
    units = [{"name": name, **unit} for name in "AB"]
    model = wattfront.build(wattfront.Scenario(units=units, demand=[100, 100, 300, 300]))
    message = wattfront.solve(model).message
    named = set(re.findall(r"\w+\[[^]]+\]", message))
    assert named == {"balance[2]", "balance[3]", "ramp[A,3]", "ramp[B,3]"}
    rows = list(model.component_data_objects(pyo.Constraint))
    for left_out in (None, *named):
        for row in rows:
            row.activate() if row.name in named - {left_out} else row.deactivate()
        assert (solve_with_scip(model).status == "infeasible") == (left_out is None)
