import json

import numpy as np
import pytest
from pytest import approx

import wattfront
from wattfront import InputError, Status


def test_each_case_is_the_scenario_with_that_value():
    result = wattfront.sweep("eed6", "demand", np.array([900, 5000, 1100]), points=2, workers=1)
    assert [case.front.status for case in result.cases] == ["optimal", "infeasible", "optimal"]
    alone = wattfront.solve(wattfront.load("eed6", demand=1100))
    assert result.cases[2].front.points[0].cost == approx(alone.cost)
    assert result.status == Status.OPTIMAL
    assert result.message.startswith("demand = 5000: ")
    assert json.loads(json.dumps(result.to_dict()))["cases"][0]["value"] == 900


def test_more_tolerance_buys_the_published_wind():
    result = wattfront.sweep(
        "eed10-wind", "tolerance", [0.10, 0.27, 0.70], objective="emission", smooth=True
    )
    wind = [case.front.points[0].details["wind"]["W1"] for case in result.cases]
    assert wind == approx([0, 38.5311, 150], abs=1e-4)


def test_values_may_be_text():
    result = wattfront.sweep("valve3", "valve_points", ["true", "false"])
    assert [case.front.points[0].cost for case in result.cases] == approx([8234.07, 8194.36], 1e-6)


@pytest.mark.parametrize("values", [[], "900", [900, "lots"]])
def test_bad_values_are_refused_before_any_is_solved(values):
    with pytest.raises(InputError):
        wattfront.sweep("eed6", "demand", values, progress=lambda *_: pytest.fail("it began"))


def test_a_model_cannot_be_swept():
    with pytest.raises(InputError, match="give a scenario"):
        wattfront.sweep(wattfront.build(wattfront.load("valve3")), "demand", [800])
