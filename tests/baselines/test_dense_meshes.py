"""A master LP that takes its columns by pricing has the optimum of one that holds them all."""

import numpy as np
import pytest

import wattfront
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation import hull
from wattfront.baselines.relaxation.separable import separate
from wattfront.baselines.relaxation.shared import SharedRelaxation


def test_pricing_finds_the_optimum_of_the_whole_lp(monkeypatch):
    relaxation = SharedRelaxation(separate(wattfront.Problem.of("multifuel10").presolved))
    mesh, whole = relaxation.mesh, relaxation.root
    lower, upper = mesh.box(whole)
    regions = [whole, mesh.restrict(whole, lower, 0.1 * lower + 0.9 * upper), whole]

    def values():
        master = hull.Hull(mesh, Goal())
        found = []
        for region in regions:
            master.load(region)
            found.append(master.solve(Clock()).value)
        return np.array(found), len(master._held)

    priced, few = values()
    monkeypatch.setattr(hull, "_DENSE_SAMPLES", np.inf)
    full, many = values()
    assert priced == pytest.approx(full, rel=1e-10)
    assert full[1] > full[0] + 0.01
    assert 10 * few < many
