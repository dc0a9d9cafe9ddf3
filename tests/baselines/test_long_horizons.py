"""Long horizons are searched in windows. Small windows let a search of the whole be the oracle."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.baselines.test_monotone_bounds import CountingClock
from wattfront.baselines import plan
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.windows import search
from wattfront.compiler import definitions
from wattfront.errors import InputError
from wattfront.models import size


@pytest.fixture
def small_windows(monkeypatch):
    """Windows of three periods, with no search of the whole after them."""
    monkeypatch.setattr(search, "WINDOW_PERIODS", 3)
    monkeypatch.setattr(search, "_LOOKAHEAD", 1)
    monkeypatch.setattr(plan, "LONG_PERIODS", 5)
    monkeypatch.setattr(plan, "LONG_VARIABLES", 0)
    monkeypatch.setattr(plan, "WHOLE_SECONDS_PER_VARIABLE", math.inf)


def ramped(demand=None):
    """A cheap, dirty and slow unit beside a dear and clean one."""
    limits = {"p_min": 0, "p_max": 100, "cost_quadratic": 0.01, "emission_quadratic": 0.01}
    slow = {"name": "A", "cost_linear": 1, "emission_linear": 3, "ramp_up": 10, "ramp_down": 10}
    fast = {"name": "B", "cost_const": 7, "cost_linear": 5, "emission_linear": 1}
    demand = demand or [90 + 40 * math.sin(t) for t in range(12)]
    return wattfront.Scenario(demand=demand, units=[slow | limits, fast | limits])


def committed():
    data = wattfront.load("uc10").model_dump(exclude_defaults=True)
    units = [data["units"][i] for i in (0, 2, 5)]
    return wattfront.Scenario(**data | {"units": units, "demand": [300, 480, 560, 400] * 2})


def store():
    """A store that must end nearly full, with a loss that multiplies two periods together."""
    model = pyo.ConcreteModel()
    model.periods = pyo.RangeSet(12)
    model.inflow = pyo.Var(model.periods, bounds=(-1, 1))
    model.level = pyo.Var(model.periods, bounds=(0, 10))
    model.loss = pyo.Var(model.periods, bounds=(0, 20))
    before = {t: model.level[t - 1] if t > 1 else 0 for t in model.periods}
    model.kept = pyo.Constraint(
        model.periods, rule=lambda m, t: m.level[t] == before[t] + m.inflow[t]
    )
    model.lost = pyo.Constraint(
        model.periods, rule=lambda m, t: m.loss[t] >= 0.01 * before[t] * m.inflow[t]
    )
    model.final = pyo.Constraint(expr=model.level[12] == 9.5)
    model.cost = pyo.Objective(
        expr=100 + sum((model.inflow[t] + 1) ** 2 + model.loss[t] for t in model.periods)
    )
    return model


def as_a_whole(source, goal=None):
    structure = wattfront.Problem.of(source).structure
    return Engine(structure, in_one_piece=True).prove(goal or Goal(), 1e-3, Clock())


def test_a_structure_knows_the_period_of_each_variable():
    assert wattfront.Problem.of(ramped([50, 60, 70])).structure.period.tolist() == [0, 1, 2] * 2


@pytest.mark.parametrize("make", [ramped, committed, store])
def test_the_optimum_lies_between_the_bound_and_the_point(small_windows, monkeypatch, make):
    if make is store:  # Its course alone must lead it to the final level.
        monkeypatch.setattr(search, "_MOST_RETRACED", 1)
    found, whole = wattfront.solve(make(), gap=1e-3, time_limit=None), as_a_whole(make())
    assert found.feasible
    assert "in windows" in found.message or found.status == "optimal"
    assert 0.75 * whole.value < found.bound <= whole.value
    assert whole.bound <= found.cost < 1.02 * whole.value


def test_periods_that_nothing_joins_are_solved_to_the_optimum(small_windows):
    data = wattfront.load("valve3").model_dump(exclude_defaults=True)
    found = wattfront.solve(wattfront.Scenario(**data | {"demand": [850] * 7}), time_limit=None)
    assert found.status == "optimal"
    assert found.cost == pytest.approx(7 * 8234.07, abs=0.1)


def test_earlier_windows_are_decided_again_for_a_late_drop(small_windows):
    found = wattfront.solve(ramped([100] * 9 + [20] * 3), time_limit=None)
    assert found.feasible
    assert found.dispatch["A"][5] <= 60 + 1e-6


def test_an_impossible_hour_is_proven_and_named(small_windows):
    found = wattfront.solve(ramped([100] * 7 + [201] + [100] * 4), time_limit=None)
    assert found.status == "infeasible"
    assert "201" in found.message


def test_a_front_keeps_its_caps_and_lies_above_its_envelope(small_windows):
    front = wattfront.front(ramped(), 4, gap=1e-3, time_limit=None)
    assert len(front.points) == 4
    for point in front.points[1:3]:
        whole = as_a_whole(ramped(), Goal(0, 1, point.emission))
        assert point.feasible
        assert front.points[0].bound < point.bound <= whole.value
        assert point.cost < 1.05 * whole.value


def test_the_sum_of_the_windows_bounds_never_falls(small_windows):
    engine = Engine(wattfront.Problem.of(ramped()).structure)
    start = as_a_whole(ramped()).best.x
    clocks = (CountingClock(readings=readings) for readings in (0, 4, 10, 20, 40, 400))
    bounds = [engine.prove(Goal(), 1e-6, clock, [start]).bound for clock in clocks]
    assert bounds == sorted(bounds)
    assert np.isfinite(bounds[0])
    assert len(set(bounds)) > 2


def test_the_search_for_a_first_point_ends_with_its_overtime(small_windows):
    engine = Engine(wattfront.Problem.of(ramped()).structure)
    assert engine.prove(Goal(), 1e-6, Clock(0.0)).best is not None
    assert engine.prove(Goal(), 1e-6, Clock(0.0, last_deadline=0.0)).best is None


@pytest.mark.parametrize("command", [wattfront.solve, wattfront.front])
def test_what_cannot_be_built_in_time_is_refused_at_once(monkeypatch, command):
    monkeypatch.setattr(size, "_memory", lambda: math.inf)
    data = wattfront.load("uc100").model_dump(exclude_defaults=True)
    with pytest.raises(InputError, match=r"100 units over 8,760 periods takes .* time limit"):
        command(wattfront.Scenario(**data | {"demand": data["demand"] * 365}), time_limit=60)


def test_what_cannot_fit_in_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(size, "_memory", lambda: 2**20)
    wattfront.build("eed6")
    with pytest.raises(InputError, match="GiB of memory"):
        wattfront.build("uc100")


def test_a_repair_that_would_grow_with_the_square_of_the_horizon_is_refused(monkeypatch):
    monkeypatch.setattr(definitions, "_MOST_DEPENDENCIES", 100)
    with pytest.raises(InputError, match="too large for a metaheuristic"):
        wattfront.run("hydro24", "de", evaluations=200)
