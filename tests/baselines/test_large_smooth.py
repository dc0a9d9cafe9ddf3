"""The root of a large smooth problem is closed by a local solution's multipliers, if they can."""

import pytest

import wattfront
from tests.networks import least_cost, random_network, triangle
from wattfront.baselines.bounds import tree
from wattfront.baselines.relaxation.hull import Hull
from wattfront.scenarios import Scenario


@pytest.fixture(autouse=True)
def every_problem_is_large(monkeypatch):
    monkeypatch.setattr(tree, "_MANY_ROWS", 0)


@pytest.mark.parametrize("quadratic", [0, 0.05])
def test_a_convex_problem_is_certified_without_an_lp(monkeypatch, tmp_path, quadratic):
    monkeypatch.delattr(Hull, "solve")
    scenario = random_network(3, cost_quadratic=quadratic)
    solution = wattfront.solve(scenario, time_limit=None, certificate=tmp_path / "proof.json")
    assert (solution.status, solution.basis) == ("optimal", "certified")
    assert quadratic or solution.cost == pytest.approx(least_cost(scenario))


def test_a_local_optimum_is_not_taken_for_the_global_one():
    # Along G1 + G2 = 150, the cost falls from the middle to a valley of 1,811 near G1 = 112.
    change = {"network": "off", "G1.p_max": 140, "G2.p_max": 150, "G2.cost_linear": 10}
    cubic = {"G1.cost_linear": 59.1, "G1.cost_quadratic": -0.8, "G1.cost_cubic": 0.00345}
    solution = wattfront.solve(Scenario(**triangle()).with_options(change | cubic), time_limit=None)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(1500)
