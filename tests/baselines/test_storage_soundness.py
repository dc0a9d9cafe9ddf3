"""Bounds on stores, fleets, grid connections and demand response against a separate MILP.

The data have coinciding limits and negative prices. WATTFRONT_STORES sets how many are tried.
"""

import os

import numpy as np
import pytest
from pydantic import ValidationError

import wattfront
from tests.flexible import lattice, least_cost
from tests.oracles import judge
from wattfront.scenarios import Scenario

SYSTEMS = int(os.environ.get("WATTFRONT_STORES", 24))


@pytest.mark.parametrize("seed", range(SYSTEMS))
def test_lattice_stores_have_their_exact_optimum(seed, tmp_path):
    data = lattice(seed)
    optimum = least_cost(data)
    try:
        scenario = Scenario(**data)
    except ValidationError:
        assert optimum is None, "data that can be met were refused"
        return
    path = tmp_path / "proof.json" if seed % 4 == 0 else None
    solution = wattfront.solve(scenario, certificate=path)
    if optimum is None:
        assert solution.status == "infeasible"
        return
    assert solution.status == "optimal"
    assert solution.bound <= optimum + 1e-5  # HiGHS meets its rows to 1e-6.
    assert solution.cost == pytest.approx(optimum, abs=1e-3)
    points = [solution]
    if path:
        verdict = wattfront.check(path, scenario)
        assert verdict.valid
        assert optimum - 1e-2 <= verdict.bound <= optimum + 1e-5
        points += wattfront.run(scenario, "de", evaluations=60, population=20).points
        assert len(points) > 1
    for point in points:
        judged = judge(scenario, point.to_dict())
        assert judged.violated() == set()
        assert np.isclose(judged.cost, point.cost, atol=1e-8)
