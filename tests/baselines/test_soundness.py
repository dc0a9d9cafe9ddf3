"""No bound may exceed a feasible point. Set WATTFRONT_SYSTEMS to try more systems."""

import os

import numpy as np
import pytest

import wattfront
from tests.oracles import judge
from tests.random_systems import feasible_points, random_system
from tests.scip import solve_with_scip

SYSTEMS = int(os.environ.get("WATTFRONT_SYSTEMS", 300))


# In the first two, a limit lies within 1e-11 of a short decimal number, and must not be moved to
# it. In 4788, a region that is nearly a point has large multipliers on every row.
@pytest.mark.parametrize("seed", sorted({*range(SYSTEMS), 2944, 3747, 4788}))
def test_bound_and_point_against_brute_force(seed):
    scenario = random_system(seed)
    cost, emission = feasible_points(scenario)
    objective, values, cap = "cost", cost, None
    if seed % 5 == 0:
        objective, values = "emission", emission
    elif seed % 2 and len(cost):
        cap = float(np.quantile(emission, np.random.default_rng(seed).uniform(0.01, 0.6)))
        cap += 1e-9 * abs(cap)
        values = cost[emission <= cap]
    solution = wattfront.solve(scenario, objective, max_emission=cap)

    if solution.status == "infeasible":
        assert len(values) == 0
        return
    assert solution.status == "optimal"
    verdict = judge(scenario, solution.to_dict())
    assert verdict.max_violation <= 1e-6
    assert cap is None or verdict.objectives["emission"] <= cap + 1e-6
    assert verdict.objectives[objective] == pytest.approx(solution.objectives[objective], rel=1e-12)
    best = values.min(initial=np.inf)
    assert solution.bound <= best
    assert solution.objectives[objective] <= best + 1e-6 * abs(best)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("seed", range(1000, 1000 + SYSTEMS // 30))
def test_envelope_lies_below_every_feasible_point(seed, smooth):
    scenario = random_system(seed)
    cost, emission = feasible_points(scenario)
    front = wattfront.front(scenario, 6, smooth=smooth, workers=1)
    assert (front.status == "infeasible") == (len(cost) == 0)
    assert np.all(front.envelope.bound(emission) <= cost)
    assert np.all(front.smooth_envelope.bound(emission) <= cost)


@pytest.mark.parametrize("seed", range(2000, 2000 + SYSTEMS // 50))
def test_larger_systems_against_scip(seed):
    # SCIP's LP solver gives up on the extreme scales.
    scenario = random_system(seed, count=6 + seed % 3, exponents=(0, 0, 0))
    solution = wattfront.solve(scenario)
    peer = solve_with_scip(wattfront.build(scenario), time_limit=3)
    room = 1e-5 * abs(solution.cost)
    assert solution.status == "optimal"
    assert peer.bound - room <= solution.cost
    assert peer.value is None or solution.cost <= peer.value + room
