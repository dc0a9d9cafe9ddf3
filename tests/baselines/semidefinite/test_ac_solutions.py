"""What `solve` and `front` report for AC networks. The optima are from a separate model."""

import re
from unittest.mock import Mock

import clarabel
import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.baselines.test_plan import solve_in_steps
from tests.power_flows import case_text, random_case, replayed
from wattfront.baselines import plan
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.semidefinite.cliques import cliques_of

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")


TAPS = "6-9", "6-10", "4-12", "28-27"


def test_branching_on_valve_points_and_taps_narrows_the_gap():
    scenario = wattfront.load("opf30", options={"valve_points": True})
    found = wattfront.solve(scenario, gap=1e-4, time_limit=None)
    assert (found.status, found.methods) == ("optimal", ("semidefinite",))
    assert 1 < found.nodes < 30
    assert found.cost == pytest.approx(832.069002, rel=1e-6)
    assert found.bound <= 832.069002
    assert replayed(scenario, found)["gen"][0, 1] == pytest.approx(found.dispatch["G1"], abs=1e-5)
    assert len(found.prices["demand"]) == 30


def test_a_branch_whose_bound_still_rises_is_split_although_it_promises_little():
    # At this gap, the eighth node promises less than 1% of its gap of 5.5e-5.
    found = solve_in_steps(wattfront.load("opf30", options={"valve_points": True}), 22, gap=3e-8)
    assert found.gap < 5e-5
    assert "further branching" not in found.message


def test_each_cap_of_a_front_is_bounded():
    front = wattfront.front("opf30", 3, gap=3e-3, time_limit=None, workers=1)
    assert front.methods == ("single_caps", "semidefinite")
    assert [point.cost for point in front.points] == pytest.approx([800.411, 810.5, 944.3], 1e-3)
    assert max(point.gap for point in front.points) <= 3e-3
    assert front.envelope.bound(0.25) <= 829.477265


def test_a_gap_that_branching_cannot_close_stays_open_and_says_so():
    fixed = {f"{name}.{end}": 1.0 for name in TAPS for end in ("tap_min", "tap_max")}
    found = wattfront.solve(wattfront.load("opf30", options=fixed), "loss", time_limit=None)
    assert (found.status, found.nodes) == ("bounded", 1)
    assert "relaxation is not tight for this problem, and further branching" in found.message


def test_a_network_above_the_largest_size_gets_its_local_solution(write, monkeypatch):
    ring = wattfront.load(write("case.m", case_text(random_case(0))), options={"power_flow": "ac"})
    best = wattfront.solve(ring, time_limit=None, gap=1e-4)
    monkeypatch.setattr(plan, "MOST_BLOCK_WORK", 100)
    found = wattfront.solve(ring, time_limit=None)
    assert (found.status, found.bound) == ("local", None)
    assert found.cost == pytest.approx(best.cost)
    assert "only a local solution: the model is too large" in found.message
    assert wattfront.front(ring, 2, workers=1).points[0].cost == pytest.approx(best.cost)


def test_a_network_that_cannot_carry_its_demand_names_the_limit():
    found = wattfront.solve(wattfront.load("opf30", options={"25-26.limit": 3}), time_limit=None)
    assert found.status == "infeasible"
    # The line is all that feeds 3.5 MW and 2.3 MVAr, so without losses the share would be 71.6%.
    assert "the demand is too high: if all loads are scaled alike, no solution" in found.message
    assert "exists above 70.8" in found.message
    assert "of 283.4 MW), where the limits that bind most are on the flow at the " in found.message
    assert "from-end of line 25-26" in found.message


def test_limits_that_conflict_at_any_demand_are_named():
    options = {"1.v_max": 0.96, "3.v_min": 1.04}  # One short line joins these two buses.
    found = wattfront.solve(wattfront.load("opf30", options=options), time_limit=None)
    assert found.status == "infeasible"
    assert found.message.startswith("the limits cannot all hold: at the nearest point found, the")
    assert re.search(r"voltage at bus (1 .at most 0.96|3 .at least 1.04) p.u.. is ", found.message)


def test_the_smooth_bound_of_a_network_keeps_its_balances():
    found = wattfront.solve("opf30", smooth=True, time_limit=None)
    assert found.cost == pytest.approx(800.4111)
    assert 800.39 < found.smooth_bound == found.bound < found.cost
    assert found.nodes <= 1


def test_a_panic_of_clarabel_leaves_the_point_and_a_weak_bound(monkeypatch):
    class PanicException(BaseException):
        pass

    solver = Mock(**{"solve.side_effect": PanicException})
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *_: solver)
    found = Engine(wattfront.Problem.of("opf30").structure).probe(Goal(), 0, Clock(), (), 2)
    assert found.bound < 300 < found.value == pytest.approx(800.4111)


def test_the_initial_values_of_any_model_are_a_start():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1001.0)
    model.cost = pyo.Objective(expr=-pyo.exp(-((model.x - 1000) ** 2)))
    assert wattfront.solve(model).cost == pytest.approx(-1)


def test_dispatch_with_losses_does_not_get_the_semidefinite_bound():
    for name in ("ieee30", "eed6", "eed10"):
        own = Engine(wattfront.Problem.of(name).structure).plan
        assert own.features.products is not None
        assert not (own.accepts(plan.SEMIDEFINITE) or own.features.shares_saddles)


@pytest.mark.parametrize("seed", range(5))
def test_cliques_cover_every_edge_and_share_only_with_their_parents(seed):
    first, second = np.random.default_rng(seed).integers(40, size=(2, 70))
    first, second = first[first != second], second[first != second]
    cliques = cliques_of(first, second)
    assert sorted(v for each in cliques for v in each.own) == sorted({*first, *second})
    for edge in zip(first, second, strict=True):
        assert any(set(edge) <= set(each.members) for each in cliques)
    for place, each in enumerate(cliques):
        assert not each.shared or place < each.parent
        assert set(each.shared) <= set(cliques[each.parent].members)


@pytest.mark.parametrize(("objective", "caps"), [("loss", None), ("cost", {"loss": 5.0})])
def test_a_nodal_price_does_not_count_the_further_load_as_a_loss(objective, caps):
    def best(load):
        scenario = wattfront.load("opf30", options={"30.demand": load})
        return wattfront.solve(scenario, objective, caps=caps, smooth=True, time_limit=None)

    low, high = best(10.59), best(10.61)
    slope = (high.objectives[objective] - low.objectives[objective]) / 0.02
    assert low.prices["demand"]["30"] == pytest.approx(slope, rel=5e-3)


def test_a_users_own_limit_on_the_loss_gives_the_prices_of_a_cap():
    model = wattfront.build("opf30")
    model.at_most = pyo.Constraint(expr=model.loss.expr <= 5)
    own = wattfront.solve(model, smooth=True)
    capped = wattfront.solve("opf30", caps={"loss": 5}, smooth=True)
    assert own.prices["demand"] == pytest.approx(capped.prices["demand"], rel=1e-5)
