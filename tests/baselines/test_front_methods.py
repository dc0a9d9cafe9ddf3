"""Which methods each kind of front gets, and the gap that they reach with a fixed amount of work.

Time is replaced by a count of work, so the machine's speed does not matter. Each limit on a gap is
about a tenth above the best value known.
"""

import json
from types import SimpleNamespace

import pytest

import wattfront
from tests.baselines.milp.test_route import morning  # noqa: F401
from tests.baselines.test_long_horizons import ramped, small_windows  # noqa: F401
from wattfront.baselines import clock
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts import tracing
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.studies.records import front_from


@pytest.fixture
def trace(monkeypatch):
    """Trace a front within some `work`. A Lagrangian, or a pass of the shortest path, is a unit."""
    done = 0

    def counted(method):
        def call(*arguments):
            nonlocal done
            done += 1
            return method(*arguments)

        return call

    monkeypatch.setattr(Mesh, "weighted_minima", counted(Mesh.weighted_minima))
    monkeypatch.setattr(Chain, "improve", counted(Chain.improve))
    for module in (clock, tracing):
        monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: float(done)))
    return lambda source, points, work, **options: wattfront.front(
        source, points, time_limit=work, workers=1, **options
    )


def first_hours(hours, **changes):
    whole = wattfront.load("dynamic5")
    units = [unit.model_copy(update=changes) for unit in whole.units]
    return wattfront.Scenario(units=units, demand=whole.demand[:hours])


def gaps(front):
    return [point.gap for point in front.points]


def test_one_period_closes_each_cap_by_the_tree(trace):
    front = trace("eed10", 4, work=1000)
    assert front.methods == ("single_caps", "tree")
    assert (front.status, len(front.points), front.message) == ("optimal", 4, "")


def test_independent_periods_share_the_disjunctive_hull(trace):
    front = trace(first_hours(4, ramp_up=None, ramp_down=None), 4, work=150)
    assert front.methods == ("shared_caps", "tree", "weighted_sums", "disjunctive_hull")
    cheapest, *capped = gaps(front)
    assert cheapest < 1.5e-2
    assert len(capped) == 3
    assert max(capped) < 2.9e-4
    assert "not used" not in front.message


def test_ramped_periods_share_the_shortest_path(trace):
    front = trace(first_hours(8), 4, work=250)
    assert front.methods[:3] == ("shared_caps", "tree", "weighted_sums")
    assert {"shortest_path", "splicing", "recombination"} <= set(front.methods)
    assert "disjunctive_hull" not in front.methods
    assert len(front.points) == 4
    assert gaps(front)[0] < 1.95e-3
    assert max(gaps(front)) < 4.7e-3


def test_ramped_periods_with_a_store_share_the_shortest_path(trace):
    stored = wattfront.load("dynamic5-storage")
    day = wattfront.Scenario(units=stored.units, demand=stored.demand[:8], storage=stored.storage)
    front = trace(day, 4, work=250)
    assert "shortest_path" in front.methods
    assert len(front.points) == 4
    assert max(gaps(front)) < 4.7e-3


def test_reservoirs_share_the_disjunctive_hull_and_say_why_not_the_shortest_path(trace):
    front = trace("hydro12", 4, work=100)
    assert front.methods == ("shared_caps", "tree", "weighted_sums", "disjunctive_hull")
    assert all(point.methods == front.methods[1:] for point in front.points)
    assert len(front.points) >= 3
    assert max(gaps(front)) < 1.9e-4
    assert "the shortest path was not used, because a period has 11 variables" in front.message


def test_commitment_closes_each_cap_by_highs(trace, morning):  # noqa: F811
    front = trace(morning, 2, work=5000)
    assert front.methods == ("single_caps", "tree", "dives", "milp")
    assert (front.status, len(front.points)) == ("optimal", 2)


def test_three_objectives_get_a_grid_of_caps(trace):
    front = trace("pollutants3", 5, work=1000)
    assert front.methods == ("cap_grid", "tree")
    assert (front.status, len(front.points)) == ("optimal", 5)


@pytest.mark.usefixtures("small_windows")
def test_a_long_horizon_is_searched_in_windows(trace):
    front = trace(ramped(), 4, work=None, gap=1e-3)
    assert front.methods == ("windows", "tree")
    assert len(front.points) == 4
    assert max(gaps(front)) < 0.13


def test_methods_are_stored_and_a_front_stored_without_them_opens():
    front = wattfront.front("eed6", 2, smooth=True)
    stored = json.loads(json.dumps(front.to_dict()))
    labels = front.scenario, front.objectives, front.points[0].metadata
    assert front_from(stored, *labels).methods == front.methods == ("single_caps", "smooth")
    del stored["methods"]
    assert front_from(stored, *labels).methods == ()


def test_a_renewed_engine_gives_the_results_of_a_new_one():
    structure, goal = wattfront.Problem.of("eed10").structure, Goal(0, 1, 4100.0)

    def results(engine):
        outcome = engine.prove(goal, 1e-5, Clock())
        return outcome.proofs, outcome.best.x.tolist(), engine.smooth_bound(goal, Clock()).proofs

    used = Engine(structure)
    used.prove(Goal(), 1e-6, Clock())
    used.smooth_bound(Goal(1), Clock())
    assert results(used.renewed()) == results(Engine(structure))
