"""Fronts with chosen caps, against closed forms and against `solve`."""

import json
import math

import pyomo.environ as pyo
import pytest

import wattfront
from tests.baselines.test_front_methods import first_hours
from tests.baselines.test_long_horizons import as_a_whole, ramped, small_windows  # noqa: F401
from wattfront.baselines.fronts.caps import CapSolver
from wattfront.baselines.goal import Goal
from wattfront.errors import InputError


def parabola(sense=1):
    """The cost is 1 + (11 - x)², and the emission is x, from 2 to 10. Or -x is maximised."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(2, 10))
    model.cost = pyo.Objective(expr=1 + (11 - model.x) ** 2)
    model.emission = pyo.Objective(expr=sense * model.x, sense=sense)
    return model


def stairs():
    """The front is the three points (cost, emission) = (1, 20), (2, 10) and (5, 0)."""
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    model.cost = pyo.Objective(expr=1 + model.n**2)
    model.emission = pyo.Objective(expr=20 - 10 * model.n)
    return model


def effects(front):
    return [(answer.effect, answer.point) for answer in front.answers]


@pytest.mark.parametrize("sense", [1, -1])
def test_every_cap_is_answered_in_the_order_given(sense):
    front = wattfront.front(parabola(sense), [sense * cap for cap in (4, 12, 1)], reductions=[20])
    assert effects(front) == [("binding", 2), ("slack", 0), ("infeasible", None), ("binding", 1)]
    assert [each.cap for each in front.answers] == pytest.approx([sense * c for c in (4, 12, 1, 8)])
    assert front.values[:, 0] == pytest.approx([2, 10, 50, 82])
    assert [p.abatement_cost for p in front.points[1:]] == pytest.approx([4, 10, 16], rel=1e-5)
    assert front.answers[1].solution.bound == pytest.approx(2, rel=1e-5)
    assert front.status == "optimal"
    assert front.message == f"proven infeasible: the cap {sense}"


def test_caps_that_share_a_point_say_so():
    front = wattfront.front(stairs(), caps=[15, 12, 20])
    assert effects(front) == [("slack", 1), ("slack", 1), ("binding", 0)]
    assert [answer.note for answer in front.answers] == [
        "the cap is slack by 5.00000; the cap 12 gives the same point",
        "the cap is slack by 2.00000; the cap 15 gives the same point",
        "no cap at all gives the same point",
    ]
    assert [each.solution.bound for each in front.answers] == pytest.approx([2, 2, 1], rel=1e-5)
    stored = json.loads(json.dumps(front.to_dict()))
    assert [p["abatement_cost"] for p in stored["points"]] == pytest.approx([None, 0.1, 0.3])
    assert front.to_frame()["abatement_cost"][2] == pytest.approx(0.3)


def test_a_cap_that_is_not_searched_in_time_gets_the_best_known_point(monkeypatch):
    monkeypatch.setattr(CapSolver, "run", lambda *arguments: [])
    front = wattfront.front(parabola(), [4], workers=1)
    (answer,) = front.answers
    assert (answer.effect, answer.solution.cost) == ("slack", pytest.approx(82))
    assert answer.solution.bound <= 50
    assert "not proven optimal" in answer.note
    assert front.status == answer.solution.status == "bounded"


def test_a_cap_with_no_point_and_no_proof_is_open(monkeypatch):
    monkeypatch.setattr(CapSolver, "run", lambda *arguments: [])  # As if time had run out.
    model = parabola()
    model.on = pyo.Var(range(3), domain=pyo.Binary)
    model.enough = pyo.Constraint(expr=sum(model.on.values()) >= 1.5)
    model.emission.expr = model.x + sum(model.on.values())
    # The least emission is 4, but the smooth bound proves only 3.5.
    front = wattfront.front(model, [3.7], smooth=True, workers=1)
    assert effects(front) == [("open", None)]
    assert "neither met nor proven infeasible: the cap 3.7" in front.message


def test_the_caps_of_an_infeasible_problem_are_answered_too():
    front = wattfront.front(
        wattfront.load("eed6").with_options({"demand": 1e5}), [1], reductions=[5]
    )
    assert effects(front) == [("infeasible", None)] * 2
    assert front.to_dict()["answers"][1]["cap"] is None


def test_the_certificate_has_a_claim_for_each_cap(tmp_path):
    front = wattfront.front(parabola(), [4, 12, 1], certificate=tmp_path / "proof.json")
    assert {answer.solution.basis for answer in front.answers} == {"certified"}
    claims = wattfront.check(tmp_path / "proof.json").to_dict()["further_claims"]
    bounds = {claim["caps"].get("emission"): claim["bound"] for claim in claims}
    assert [bounds[cap] for cap in (4, 12, 1)] == pytest.approx([50, 2, None], abs=1e-3)


def test_chosen_caps_of_a_schedule_agree_with_solve():
    scenario = first_hours(3)
    front = wattfront.front(scenario, reductions=[10, 99], gap=1e-3, time_limit=None, workers=1)
    assert front.methods[0] == "shared_caps"
    met, impossible = front.answers
    assert met.cap == pytest.approx(0.9 * front.points[0].emission)
    alone = wattfront.solve(scenario, max_emission=met.cap, gap=1e-3)
    assert met.solution.emission <= met.cap + 1e-6
    assert met.solution.bound <= alone.cost == pytest.approx(met.solution.cost, rel=1e-3)
    assert impossible.effect == "infeasible"


@pytest.mark.usefixtures("small_windows")
def test_chosen_caps_of_a_long_horizon_agree_with_a_search_of_the_whole():
    front = wattfront.front(ramped(), reductions=[15, 99], gap=1e-3, time_limit=None)
    assert front.methods[0] == "windows"
    met, impossible = front.answers
    whole = as_a_whole(ramped(), Goal(0, 1, met.cap))
    assert met.solution.emission <= met.cap + 1e-6
    assert met.solution.bound <= whole.value <= met.solution.cost * 1.001 < 1.05 * whole.value
    assert impossible.effect == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": []}, "the list of caps is empty"),
        ({"caps": [4, math.nan]}, "each of the caps must be a finite number; got nan"),
        ({"points": [4], "caps": [5]}, "given twice"),
        ({"reductions": 5}, "reductions must be a list of numbers"),
        ({"reductions": [120]}, "a percentage from 0 to 100; got 120"),
        ({"points": 8, "reductions": [5]}, "either a number of points, or"),
        ({"points": [4], "objectives": "cost"}, "need a front of two objectives"),
    ],
)
def test_bad_caps_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        wattfront.front(parabola(), **arguments)
