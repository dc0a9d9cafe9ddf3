"""The bounds that rest on HiGHS, against brute force, exact lattice optima and SCIP.

WATTFRONT_COMMITMENTS sets how many systems of each kind are tried.
"""

import os

import numpy as np
import pytest

import wattfront
from tests.awkward_models import awkward_model
from tests.committed_systems import committed_system, least_cost
from tests.lattice import lattice_system
from tests.oracles import judge
from tests.scip import solve_with_scip
from wattfront import InfeasibleError, Problem
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.milp import highs
from wattfront.baselines.milp.search import MilpSearch
from wattfront.baselines.relaxation.separable import separate
from wattfront.baselines.relaxation.shared import SharedRelaxation

COUNT = int(os.environ.get("WATTFRONT_COMMITMENTS", 8))
LEAST_COST = Goal()

pytestmark = pytest.mark.filterwarnings(
    "ignore::wattfront.WattfrontWarning", "error::RuntimeWarning"
)


def by_milp(problem, goal=LEAST_COST, gap=1e-6, nodes=np.inf):
    """The outcome of the MILP search alone; None if presolving finds the model infeasible."""
    try:
        engine = Engine(problem.structure)
    except InfeasibleError:
        return None
    incumbent = Incumbent(engine.local, goal, gap, problem.structure.n)
    return MilpSearch(SharedRelaxation(separate(engine.presolved)), goal, incumbent, gap).run(
        Clock(), nodes
    )


@pytest.mark.parametrize("seed", range(COUNT))
def test_both_routes_find_the_optimum_of_brute_force(seed):
    scenario = committed_system(seed)
    problem, optimum = Problem.of(scenario), least_cost(scenario)
    outcome, own = by_milp(problem), wattfront.solve(problem, time_limit=None)
    if optimum == np.inf:
        assert own.status == "infeasible"
        assert outcome is None or outcome.infeasible
        return
    assert (own.status, own.basis) == ("optimal", "computed")
    assert outcome.within(1e-6)
    assert max(outcome.bound, own.bound) <= optimum + 1e-9
    for point in (own, problem.point(outcome.best.x)):
        judged = judge(scenario, point.to_dict())
        assert judged.violated() == set()
        assert judged.cost == pytest.approx(optimum, rel=2e-6, abs=1e-5)


@pytest.mark.parametrize("seed", sorted({83, *range(COUNT // 2)}))
def test_rich_systems_agree_with_scip_under_either_objective_and_a_cap(seed):
    problem = Problem.of(committed_system(seed, rich=True))
    ends = [by_milp(problem, Goal(objective), 1e-5) for objective in (0, 1)]
    if ends[0] is None or ends[0].infeasible:
        assert solve_with_scip(problem.model).status == "infeasible"
        return
    cap = sum(end.best.objectives[1] for end in ends) / 2 + 1e-3
    capped = by_milp(problem, Goal(0, 1, cap), 1e-5)
    for outcome, goal in zip(
        [*ends, capped], [("cost",), ("emission",), ("cost", cap)], strict=True
    ):
        peer = solve_with_scip(problem.model, *goal, gap=1e-6)
        # SCIP's points are feasible only to its own tolerance.
        room = 2e-6 * abs(peer.value) + 1e-4
        assert outcome.within(1e-5)
        assert outcome.bound <= peer.value + room
        if outcome.value < peer.bound - room:
            # SCIP can miss a lone point at the edge of a zone, as in 83. It must then accept ours.
            values = dict(zip(problem.structure.variable_names, outcome.best.x, strict=True))
            peer = solve_with_scip(problem.model, *goal, gap=1e-6, at=values)
            assert peer.value == pytest.approx(outcome.value, rel=1e-5, abs=room)
    envelope = wattfront.Envelope.of([capped], (1, 1))
    assert envelope.bound(cap) == capped.bound
    assert envelope.bound(ends[0].best.objectives[1]) <= ends[0].value + 1e-6


@pytest.mark.parametrize("seed", [28, *range(29, 28 + COUNT // 8)])
def test_highs_agrees_with_itself_without_its_start(seed, monkeypatch):
    """In system 28, rounding leaves entries of 1e-13, with which HiGHS gave a bound 1% too high."""

    def twice(milp, gap, clock, solve=highs.solve, **options):
        results = solve(milp, gap, clock, **options), solve(milp, gap, clock)
        for one, other in (results, results[::-1]):
            if other.solution is not None:
                assert one.bound <= milp.cost @ other.solution + 1e-4
        return results[0]

    monkeypatch.setattr(highs, "solve", twice)
    by_milp(Problem.of(committed_system(seed, rich=True)), gap=1e-5, nodes=300)


def test_lattice_systems_have_their_exact_optimum():
    """In system 192, HiGHS puts an output just past the end of the cheaper fuel."""
    for seed in {192, *range(3 * COUNT)}:
        system = lattice_system(seed)
        optimum, outcome = system.optimum(), by_milp(Problem.of(system.scenario()))
        if optimum is None:
            assert outcome is None or outcome.infeasible or not system.exact, seed
            continue
        assert outcome.bound <= optimum, seed
        assert outcome.within(1e-6), seed
        assert outcome.value >= optimum - 1e-4 or not system.exact, seed


def test_no_bound_of_an_awkward_model_passes_a_grid_point():
    """HiGHS's presolve calls model 258 infeasible."""
    tight = 0
    for seed in {258, *range(COUNT)}:
        awkward = awkward_model(seed)
        least, outcome = awkward.least_on_grid(), by_milp(Problem.of(awkward.model()), gap=1e-3)
        assert (np.inf if outcome is None else outcome.bound) <= least, seed
        tight += outcome is None or outcome.within(1e-3)
    assert tight >= 0.7 * COUNT
