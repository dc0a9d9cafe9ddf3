"""The shortest path with priced rows, against SCIP. In a whole search, the tree would close these.

The stores, fleets and prices are those of `tests.flexible.lattice`, so limits often coincide and
prices may be negative. WATTFRONT_STORES sets how many days are tried.
"""

import os
import random

import numpy as np
from pydantic import ValidationError

from tests.flexible import lattice
from tests.scip import solve_with_scip
from wattfront import Problem
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.jobs import layout_of
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.errors import InfeasibleError
from wattfront.scenarios import Scenario, ThermalUnit

DAYS = int(os.environ.get("WATTFRONT_STORES", 40))


def ramped_day(seed):
    """A lattice day whose unit is replaced by two with ramps and valve points."""
    pick = random.Random(-seed).choice
    units = [
        ThermalUnit(
            name=name,
            p_min=least,
            p_max=least + 20,
            cost_linear=pick([1, 2]),
            valve_amplitude=pick([5, 15]),
            valve_frequency=np.pi / pick([10, 13, 20]),
            ramp_up=pick([5, 10]),
            ramp_down=pick([5, 10, 20]),
        )
        for name, least in (("G1", 0), ("G2", pick([0, 10])))
    ]
    return lattice(seed) | {"units": units}


def test_no_priced_path_passes_the_optimum():
    shares = []
    for seed in range(DAYS):
        try:
            problem = Problem.of(Scenario(**ramped_day(seed)))
            layout = layout_of(engine := Engine(problem.structure))
        except (ValidationError, InfeasibleError):
            continue
        if not (layout and len(layout.priced)):
            continue
        incumbent = Incumbent(engine.local, Goal(), 1e-6, problem.structure.n)
        tree = Tree(engine.relaxation, Goal(), incumbent)
        tree.run(Clock(), 1)
        if tree.root is None:
            continue
        chain = Chain(engine.relaxation, layout, Goal(), tree.root)
        for _ in range(5):
            chain.improve(np.inf, Clock())
        # Other tests check the first node's bound, so SCIP is asked only about higher bounds.
        root, path = tree.root.line.value, chain.line.value
        if (
            path > root + 1e-4
            and (peer := solve_with_scip(problem.model, gap=1e-6)).status != "infeasible"
        ):
            assert path <= peer.value + 1e-4, seed  # SCIP meets its rows to 1e-7 of their size.
            shares.append((path - root) / (peer.value - root))
    assert len(shares) >= 3
    assert max(shares) > 0.9, "on some day the path should close the first node's gap"
