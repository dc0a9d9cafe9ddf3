"""A bound never falls as a search goes on. The work is counted, so no test here is timed."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation.hull import Hull


@dataclass(frozen=True)
class CountingClock(Clock):
    """A clock that runs out once it has been read `readings` times."""

    readings: int = 0
    counter: count = field(default_factory=count)

    @property
    def remaining(self):
        return 1e6 * (next(self.counter) < self.readings)


def bounds_by_work(source, amounts):
    structure = wattfront.Problem.of(source).structure
    clocks = (CountingClock(readings=readings) for readings in amounts)
    return [Engine(structure).prove(Goal(), 1e-6, clock).bound for clock in clocks]


def test_poor_multipliers_leave_the_bound_that_needs_none(monkeypatch):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 10))
    model.balance = pyo.Constraint(expr=model.x[0] + model.x[1] == 7)
    model.cost = pyo.Objective(expr=3 + model.x[0] ** 2 + 2 * model.x[1] ** 2)
    run = Hull._run

    def stopped_early(hull, clock):
        solution, multipliers = run(hull, clock)
        return solution, np.r_[multipliers[0], 1e4]

    monkeypatch.setattr(Hull, "_run", stopped_early)
    assert bounds_by_work(model, [0]) == [pytest.approx(3)]


def test_more_work_never_lowers_the_bound():
    bounds = bounds_by_work("valve13", [0, 3, 6, 12, 25, 50, 100, 200])
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1]


def test_a_subproblem_without_a_point_keeps_the_bound_of_the_root(monkeypatch):
    data = wattfront.load("valve3").model_dump(exclude_defaults=True)
    structure = wattfront.Problem.of(wattfront.Scenario(**data | {"demand": [850, 700]})).structure
    root = Engine(structure).probe(Goal(), 1e-6, Clock(), (), 1)
    search = Engine.search

    def only_roots(engine, goal, gap, clock, starts=(), effort=None):
        return (
            search(engine, goal, gap, clock, starts, effort) if effort else type(root)(goal, None)
        )

    monkeypatch.setattr(Engine, "search", only_roots)
    assert Engine(structure).prove(Goal(), 1e-6, Clock()).bound == root.bound
