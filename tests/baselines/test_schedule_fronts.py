"""Fronts of schedules, against brute force."""

import itertools

import numpy as np
import pytest

import wattfront
from wattfront import Problem, Scenario
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.fronts.caps import CapSolver
from wattfront.baselines.fronts.jobs import descents, layout_of
from wattfront.baselines.fronts.schedules import ScheduleFront
from wattfront.baselines.goal import Goal
from wattfront.baselines.heuristics.splicing import splices
from wattfront.reporting.describe.bounds import front_facts
from wattfront.validation.verification.scoring import Scorer

DEMANDS = [150, 205, 170]
RAMP = 45


def unit(name, linear, frequency, dirt, ramp):
    return {
        "name": name,
        "p_min": 20,
        "p_max": 160,
        "cost_linear": linear,
        "cost_quadratic": 0.002,
        "valve_amplitude": 40,
        "valve_frequency": frequency,
        "emission_quadratic": dirt,
        "ramp_up": ramp,
        "ramp_down": ramp,
    }


def day(ramp):
    units = [unit("A", 2.0, 0.08, 0.02, ramp), unit("B", 3.5, 0.06, 0.005, ramp)]
    return Problem.of(Scenario(units=units, demand=DEMANDS))


def every_schedule(ramp):
    """The cost and emission of the schedules on a grid that has the first unit's valve points."""
    grid = np.r_[np.arange(20, 161, 2.5), 20 + np.pi / 0.08 * np.arange(1, 4)]
    a = np.array(list(itertools.product(grid, repeat=len(DEMANDS))))
    b = DEMANDS - a
    steps = np.abs(np.c_[np.diff(a), np.diff(b)]).max(axis=1)
    kept = ((b >= 20) & (b <= 160)).all(axis=1) & (steps <= (ramp or np.inf))
    a, b = a[kept], b[kept]
    ripples = np.abs(np.sin(0.08 * (a - 20))) + np.abs(np.sin(0.06 * (b - 20)))
    cost = 2.0 * a + 3.5 * b + 0.002 * (a**2 + b**2) + 40 * ripples
    return cost.sum(axis=1), (0.02 * a**2 + 0.005 * b**2).sum(axis=1)


def shared_front(problem, workers=1):
    solver = CapSolver(problem.structure, None, 1e-5, smooth=False)
    shared = ScheduleFront.of(problem, solver, Engine(problem.structure), 6)
    shared.trace(Clock(), workers, lambda done: None)
    return shared


@pytest.mark.parametrize("ramp", [RAMP, None])
def test_shared_bounds_hold_for_every_schedule_and_touch_the_front(ramp):
    pool, (cost, emission) = shared_front(day(ramp)).pool, every_schedule(ramp)
    bounds = Envelope.of(pool.outcomes, (1, 1)).bound(emission)
    assert (bounds <= cost).all()
    for proof in (outcome.proofs[0] for outcome in pool.outcomes[-2:]):
        slope = sum(min(proof).slopes)  # Without a cap, there is none.
        assert (cost + slope * emission).min() - (
            bounds + slope * emission
        ).min() < 0.01 * cost.min()
    assert pool.points[0].objectives[0] <= cost.min() + 1e-6


def test_splices_are_the_best_schedules_made_of_known_hours():
    engine, rng = Engine(day(RAMP).structure), np.random.default_rng(1)
    known = []
    while len(known) < 12:
        a = rng.uniform(50, 130, 3)
        known += filter(None, [engine.local.check(Goal(), np.r_[a, DEMANDS - a])])
    hours = np.array([point.x[:3] for point in known]).T
    mixed = [np.r_[a, DEMANDS - np.array(a)] for a in itertools.product(*hours)]
    every = np.array([p.objectives for x in mixed if (p := engine.local.check(Goal(), x))])
    assert len(known) < len(every) < len(mixed)
    for slope in (0.0, 1.0, 5.0):
        points = [point.x for point in known]
        x, objectives = splices(engine.relaxation.mesh, layout_of(engine), points, slope)
        checked = [engine.local.check(Goal(), each).objectives for each in x]
        assert objectives == pytest.approx(np.array(checked))
        assert (objectives @ (1, slope)).min() == pytest.approx((every @ (1, slope)).min())
        assert np.ptp(objectives[:, 1]) > 0.99 * np.ptp(every[:, 1])


def test_a_short_day_still_closes_and_does_not_depend_on_the_workers():
    problem, (cost, emission) = day(RAMP), every_schedule(RAMP)
    one, two = (wattfront.front(problem, 4, gap=1e-4, time_limit=None, workers=n) for n in (1, 2))
    assert one.status == "optimal"
    assert np.array_equal(one.values, two.values)
    assert (one.envelope.bound(emission) <= cost).all()
    for value, level in one.values[:-1]:
        assert value <= cost[emission <= level].min(initial=np.inf) * (1 + 1e-4)


def test_one_period_keeps_its_own_route():
    problem = Problem.of("eed10")
    solver = CapSolver(problem.structure, None, 1e-5, smooth=False)
    assert ScheduleFront.of(problem, solver, Engine(problem.structure), 6) is None


def test_two_schedules_that_are_each_wrong_in_one_hour_give_the_optimum():
    problem = day(None)
    engine = Engine(problem.structure)
    best = engine.prove(Goal(), 1e-7, Clock()).best
    first, second = best.x.copy(), best.x.copy()
    first[[0, 3]] += -80, 80
    second[[2, 5]] += -80, 80
    alone, mixed = descents(engine, Goal(), first, [second], Clock())
    assert alone.objectives[0] > best.objectives[0] + 1
    assert mixed.objectives[0] == pytest.approx(best.objectives[0])


def test_figures_at_an_emission_of_zero():
    """A unit that is half on would emit less than nothing, but no unit can be half on."""
    curve = {"emission_const": 60, "emission_linear": -1.355, "emission_quadratic": 0.0105}
    units = [{"name": "A", "p_min": 20, "p_max": 175, "cost_linear": 2, **curve}]
    scenario = Scenario(
        units=units, demand=[150], market={"price": [5]}, options={"switching": True}
    )
    front = wattfront.front(scenario, 3, workers=1)
    assert -1e-8 < front.smooth_envelope.floor <= 0
    facts = dict(front_facts(front))
    assert "emission 0.000" in facts["proven bound"]
    assert "emission 0.000" in facts["smooth bound"]
    most = front.values[:, 1].max()
    gaps = Scorer.of(front).score([[0.0, most / 4]]).best_gaps
    assert gaps[1] == pytest.approx(0.25)
