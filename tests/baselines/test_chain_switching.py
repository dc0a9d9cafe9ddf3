"""The chain of periods on units that switch off, against SCIP."""

import numpy as np
import pytest

from tests.models.helpers import unit
from tests.scip import solve_with_scip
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
from wattfront.scenarios import Options, Scenario


@pytest.mark.parametrize("seed", range(3))
def test_the_shortest_path_rises_to_the_optimum_and_never_passes_it(seed):
    rng = np.random.default_rng(seed)
    units = [
        unit(
            f"G{k}",
            p_min=10 * k,
            cost_const=rng.uniform(20, 90),
            cost_linear=rng.uniform(1.5, 2.5),
            valve_amplitude=rng.uniform(20, 60),
            valve_frequency=0.06,
            ramp_up=30,
            ramp_down=30,
        )
        for k in (1, 2, 3)
    ]
    demand = 110 + np.cumsum(rng.integers(-3, 5, 4)) * 10.0
    problem = Problem.of(Scenario(units=units, demand=demand, options=Options(switching=True)))
    optimum = solve_with_scip(problem.model, gap=1e-6).value
    engine, size = Engine(problem.structure), problem.structure.n
    relaxation = SharedRelaxation(separate(engine.presolved))
    tree = Tree(relaxation, Goal(), Incumbent(engine.local, Goal(), 1e-6, size))
    tree.run(Clock(), 1)
    chain = Chain(relaxation, layout_of(engine), Goal(), tree.root)
    for _ in range(12):
        chain.improve(1.05 * optimum, Clock())
        assert chain.line.value <= optimum * (1 + 1e-6)
    assert optimum - chain.line.value <= 0.3 * (optimum - tree.root.line.value) + 1e-3 * optimum
