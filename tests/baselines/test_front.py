import json

import moocore
import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from wattfront import Envelope, Problem, _processes
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts import caps as cap_solving
from wattfront.baselines.goal import Goal


def two_objectives(first, second, sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 1))
    model.first = pyo.Objective(expr=first(*model.x.values()), sense=sense)
    model.second = pyo.Objective(expr=second(*model.x.values()))
    return model


@pytest.fixture(scope="module")
def eed40():
    return wattfront.front("eed40", 8, workers=1)


def test_the_ends_are_the_lexicographic_optima(eed40):
    assert eed40.status == "optimal"
    assert eed40.payoff["cost"] == pytest.approx({"cost": 121412.5355, "emission": 359901.38})
    assert eed40.payoff["emission"]["emission"] == pytest.approx(176682.2647, abs=1e-3)
    assert eed40.payoff["emission"]["cost"] == pytest.approx(129995.27, abs=0.2)
    assert eed40.points[0].smooth_bound == pytest.approx(118660, abs=0.5)
    assert np.all(np.diff(eed40.values, axis=0) * [1, -1] > 0)


@pytest.mark.parametrize(
    ("emission", "cost"), [(233544.8777, 124139.15), (200000, 125464.71), (188963, 126516.66)]
)
def test_the_envelope_holds_and_is_close_between_the_points(eed40, emission, cost):
    assert cost * (1 - 3e-4) < eed40.envelope.bound(emission) < cost


def test_the_envelope_survives_json_and_dominates_the_front(eed40):
    envelope = Envelope.from_dict(json.loads(json.dumps(eed40.to_dict()))["envelope"])
    assert envelope == eed40.envelope
    assert envelope.bound(176682) == np.inf
    reference = eed40.values.max(axis=0) * 1.01
    volumes = [
        moocore.hypervolume(p, ref=reference)
        for p in (eed40.values, envelope.staircase(reference[1]))
    ]
    assert volumes[0] < volumes[1] < 1.15 * volumes[0]


def test_workers_do_not_change_the_front(monkeypatch):
    monkeypatch.setattr(_processes, "WORTH_WORKERS", -1.0)
    for _, ready in _processes.start_workers(2, cap_solving.__name__):
        ready.result()  # Or this process would be done before the other had started.
    one, two = (wattfront.front("four-area", 10, workers=n).to_dict() for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("smooth", [False, True])
def test_no_point_is_weakly_dominated(smooth):
    # The first objective does not care about y, and the second does.
    model = two_objectives(lambda x, y: 1 + x, lambda x, y: 2 - x + (y - 0.3) ** 2)
    front = wattfront.front(model, 5, smooth=smooth)
    np.testing.assert_allclose(
        front.values, [[1 + x, 2 - x] for x in np.linspace(0, 1, 5)], atol=1e-6
    )


def test_a_tie_across_separate_valleys_is_broken():
    model = two_objectives(lambda x, y: 1 + x * (1 - x) + y, lambda x, y: 3 - x - y)
    assert wattfront.front(model, 3).values[0] == pytest.approx([1, 2], abs=1e-6)


def test_the_box_of_ties_holds_every_valley_that_is_as_deep_and_little_else():
    model = two_objectives(
        lambda x, y: 2 + pyo.cos(6 * np.pi * x) + (y - 0.3) ** 2, lambda x, y: 3 - x - y
    )
    lower, upper = Engine(Problem.of(model).structure).prove(Goal(), 1e-6, Clock()).ties
    assert (lower <= [1 / 6, 0.3]).all()
    assert (upper >= [5 / 6, 0.3]).all()
    assert (upper - lower < [0.8, 0.2]).all()


def test_a_concave_front_with_a_hole_is_described():
    model = two_objectives(lambda x, y: -pyo.sqrt(1.2 - x) - y, lambda x, y: 1 + x, pyo.maximize)
    model.hole = pyo.Constraint(expr=abs(model.x[0] - 0.5) >= 0.15)
    front = wattfront.front(model, 11)
    assert front.status == "optimal"
    assert np.array(front.gaps) == pytest.approx(np.array([[1.35, 1.6]]), abs=1e-6)
    assert np.array(front.nonconvex) == pytest.approx(np.array([[1, 2]]), abs=1e-6)
    assert all(point.bound >= point.objectives["first"] for point in front.points)


def test_a_convex_front_has_no_gaps():
    front = wattfront.front("eed6", 12)
    assert (len(front.points), front.gaps, front.nonconvex) == (12, (), ())


@pytest.mark.parametrize(
    "source", ["valve3", two_objectives(lambda x, y: 1 + x + y, lambda x, y: 1 + x**2 + y)]
)
def test_a_front_may_be_one_point(source):
    front = wattfront.front(source)
    assert (len(front.points), front.status) == (1, "optimal")


def test_an_infeasible_front_says_why():
    front = wattfront.front(wattfront.load("eed6", demand=10))
    assert (front.status, front.points) == ("infeasible", ())
    assert "feasible range" in front.message


def test_a_front_out_of_time_keeps_both_ends():
    front = wattfront.front("eed40", time_limit=1e-6)
    assert (front.status, len(front.points)) == ("bounded", 2)
    assert front.envelope.bound(200000) < 125464.71
