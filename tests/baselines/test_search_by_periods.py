"""The disjunctive hull of the periods and the search over it, against exact optima and HiGHS."""

import os

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tests.baselines.test_schedule_fronts import RAMP, day, every_schedule
from tests.lattice import lattice_system
from wattfront import Problem
from wattfront.baselines.bounds.disjunctive_hull import PeriodSearch
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.fronts.jobs import periods_of
from wattfront.baselines.goal import Goal, Outcome
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.relaxation import disjunctive
from wattfront.baselines.relaxation.disjunctive import DisjunctiveHull, Multipliers
from wattfront.baselines.relaxation.options import OptionRegion


class NoPoints(Incumbent):
    """Without a point nothing is cut off, so the bound must hold by itself."""

    def offer(self, candidate):
        pass

    def polish(self, *arguments):
        pass


def begin(engine, goal, kind=Incumbent):
    """The tree after its root, the search by periods from there, and their best point."""
    incumbent = kind(engine.local, goal, 1e-6, engine.structure.n)
    tree = Tree(engine.relaxation, goal, incumbent)
    tree.run(Clock(), 1)
    search = PeriodSearch(engine.relaxation, periods_of(engine), goal, tree.root, incumbent)
    return tree, search, incumbent


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
def test_no_bound_passes_the_exact_optimum_whatever_the_multipliers():
    tried, gains = 0, 0
    for seed in range(int(os.environ.get("WATTFRONT_LATTICES", 400)) // 2):
        system = lattice_system(seed)
        if system.lattice.periods < 3 or (optimum := system.optimum()) is None:
            continue
        engine = Engine(Problem.of(system.scenario()).structure)
        if not (periods := periods_of(engine)):
            continue
        for kind in (NoPoints, Incumbent):
            tree, search, _ = begin(engine, Goal(), kind)
            search.run(Clock(), 4)
            assert -np.inf < search.bound <= optimum, seed
        tried, gains = tried + 1, gains + (search.bound > tree.root.line.value + 0.01)

        mesh, rng = engine.relaxation.mesh, np.random.default_rng(seed)
        options = OptionRegion.of(mesh, periods, engine.relaxation.root)
        groups = np.searchsorted(options.group_option, np.arange(len(options.period)))
        middle = (mesh.structure.lower + mesh.structure.upper) / 2
        options, _ = options.split(groups, middle[options.group_variable[groups]])
        hull = DisjunctiveHull(mesh, periods, Goal())
        shared, own = hull.multipliers_from(options, tree.root.multipliers)
        for noise in (0.0, 0.01, 3.0):
            moved = shared + rng.normal(0, noise, len(shared)) * periods.coupling
            multipliers = Multipliers(moved, own + rng.normal(0, noise, own.shape))
            assert hull.lagrangian(options, multipliers).line.value <= optimum, seed
    assert tried >= 5
    assert gains >= 1


@pytest.mark.parametrize("ramp", [RAMP, None])
@pytest.mark.parametrize("share", [0.1, 0.4, 0.8])
def test_the_lines_from_one_cap_hold_at_every_cap_and_meet_the_optimum(ramp, share):
    cost, emission = every_schedule(ramp)
    goal = Goal(0, 1, emission.min() + share * (emission[cost.argmin()] - emission.min()))
    _, search, _ = begin(Engine(day(ramp).structure), goal)
    search.run(Clock(), 25)
    envelope = Envelope.of([Outcome(goal, None, (search.lines,))], (1, 1))
    assert (envelope.bound(emission) <= cost).all()
    assert search.bound > 0.995 * cost[emission <= goal.cap].min()


def test_the_interior_point_method_agrees_with_highs(monkeypatch):
    solved, solve = [], disjunctive.solve_master
    monkeypatch.setattr(disjunctive, "solve_master", lambda *a: solved.append(a) or solve(*a))
    begin(Engine(day(RAMP).structure), Goal(0, 1, 500.0))[1].run(Clock(), 3)
    p, duals, distance, _, clock = max(solved, key=lambda call: len(call[0].choice_row))
    assert len(p.choice_row) > 3

    groups, slacks = np.arange(len(p.group_sizes)), np.arange(len(p.slack_row))
    member = sparse.csr_array(np.equal.outer(groups, groups.repeat(p.group_sizes)) * 1.0)
    sums = sparse.vstack([member * feature for feature in p.features])
    eased = sparse.csr_array((p.slack_sign, (p.slack_row, slacks)), (len(p.limits), len(slacks)))
    chosen = sparse.csr_array((-np.ones(len(groups)), (groups, p.option_of)))
    matrix = sparse.block_array([[p.rows @ sums, eased, p.options], [member, None, chosen]])
    cost = np.r_[p.cost, p.slack_cost, np.zeros(len(p.choice_row))]
    exact = linprog(cost, A_eq=matrix, b_eq=np.r_[p.limits, 0 * groups])

    found = solve(p, duals, distance, 1e-5, clock)
    x = np.r_[found.primal, found.weights]
    assert cost @ x == pytest.approx(exact.fun, abs=1e-3)
    assert matrix @ x == pytest.approx(np.r_[p.limits, 0 * groups], abs=1e-3)


def test_a_day_whose_options_leave_no_interior_is_closed():
    """A unit that is off has one allowed output. Huge multipliers there kept the gap at 8e-5."""
    _, search, incumbent = begin(Engine(Problem.of("hydro12").structure), Goal())
    while search.nodes < 240 and search.bound < -93_989.2:
        search.run(Clock(), 40)
        search.dive(Clock())
    assert -93_989.2 < search.bound <= incumbent.value < -93_988.2


def test_a_tight_cap_gets_the_large_multipliers_that_it_needs():
    """With the least penalty on every row, the gap here stays at 1.5%."""
    _, search, incumbent = begin(Engine(Problem.of("hydro24").structure), Goal(0, 1, 16_352.0))
    search.run(Clock(), 1)
    search.dive(Clock())
    assert 0.992 * incumbent.value < search.bound <= incumbent.value


def test_the_hours_of_a_cascade_are_found_and_bound_it_better_than_the_root():
    engine = Engine(Problem.of("hydro24").structure)
    assert [len(variables) for variables in periods_of(engine).variables] == [19] * 24
    tree, search, incumbent = begin(engine, Goal())
    search.run(Clock(), 1)
    search.dive(Clock())
    assert tree.bound + 40 < search.bound < incumbent.value < 39_931
