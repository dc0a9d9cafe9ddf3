"""What the solvers return meets every constraint by the oracles' formulas, not just the model's."""

import pytest

import wattfront
from tests.models.helpers import PARTS, made_up
from tests.oracles import judge
from tests.scip import solve_with_scip
from tests.systems import DISTINCT


def check(scenario, point):
    judged = judge(scenario, point.to_dict())
    assert judged.violated(1e-6) == set()
    assert point.objectives == pytest.approx(judged.objectives, rel=1e-8)


# The oracle has no AC power flow, so repair/test_newton.py checks those fronts with PYPOWER.
@pytest.mark.parametrize("name", [name for name in DISTINCT if not wattfront.load(name).is_ac])
def test_nsga2_fronts_are_feasible_for_ten_seeds(name):
    scenario = wattfront.load(name)
    problem = wattfront.Problem.of(scenario)
    for seed in range(10):
        points = wattfront.run(problem, "nsga2", evaluations=60, population=10, seed=seed).points
        assert points, f"no feasible point with seed {seed}"
        for point in points:
            check(scenario, point)


@pytest.mark.parametrize("parts", [PARTS[:-1], (*PARTS, "reserve")], ids=["demand", "market"])
def test_nsga2_fronts_are_feasible_with_all_parts_at_once(parts):
    scenario = made_up(*parts)
    points = wattfront.run(scenario, "nsga2", evaluations=400, population=20).points
    assert points
    for point in points:
        check(scenario, point)


@pytest.mark.parametrize("objective", [None, "emission"])
@pytest.mark.parametrize(
    "parts",
    [
        ("areas", "wind", "losses"),
        ("zones", "ramps", "switching"),
        ("hydro", "areas", "market"),
        ("reserve", "switching", "ramps"),
        ("reserve", "areas", "zones", "wind"),
    ],
    ids="+".join,
)
def test_the_optimum_of_a_mix_is_proven_and_scip_agrees(parts, objective):
    scenario = made_up(*parts)
    model = wattfront.build(scenario)
    best = wattfront.solve(model, objective, gap=1e-5)
    assert best.status == "optimal"
    # This includes the cost of the cleanest schedule, which must count only real start-ups.
    check(scenario, best)
    peer = solve_with_scip(model, objective, gap=1e-5)
    assert best.objectives[best.objective] == pytest.approx(peer.value, rel=2e-5)
