"""The chain's bound on lattice systems. In a whole search, the tree would close these first."""

import os

import numpy as np
import pytest

from tests.lattice import lattice_system
from wattfront import Problem
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.jobs import layout_of
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.relaxation.separable import separate
from wattfront.baselines.relaxation.shared import SharedRelaxation


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
def test_no_shortest_path_passes_the_exact_optimum():
    chains = 0
    for seed in range(int(os.environ.get("WATTFRONT_LATTICES", 400)) // 4):
        system = lattice_system(seed)
        if system.exact or (optimum := system.optimum()) is None:
            continue
        s = Problem.of(system.scenario()).structure
        engine = Engine(s)
        relaxation = SharedRelaxation(separate(engine.presolved))
        if layout := layout_of(engine):
            tree = Tree(relaxation, Goal(), Incumbent(engine.local, Goal(), 1e-6, s.n))
            tree.run(Clock(), 1)
            chain, chains = Chain(relaxation, layout, Goal(), tree.root), chains + 1
            for _ in range(4):
                chain.improve(np.inf, Clock())
            assert -np.inf < chain.line.value <= optimum, seed
    assert chains >= 5
