"""The chain bound and the dives, checked against the tree where the tree can finish."""

import numpy as np
import pytest

import wattfront
from tests.oracles import judge
from tests.random_systems import random_system, supply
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


def three_periods(seed):
    scenario, rng = random_system(seed, count=2 + seed % 2), np.random.default_rng(seed)
    low, high = np.array([(unit.p_min, unit.p_max) for unit in scenario.units]).T
    power = (low + (high - low) * rng.uniform(0.35, 0.65, (3, len(low)))).T
    ramps = (0.25 * (high - low) + 1e-3).tolist()
    units = [
        unit.model_copy(update={"ramp_up": ramp, "ramp_down": 1.2 * ramp})
        for unit, ramp in zip(scenario.units, ramps, strict=True)
    ]
    demand = tuple(supply(scenario, power).tolist())
    return scenario.model_copy(update={"units": tuple(units), "demand": demand})


@pytest.mark.parametrize("seed", range(12))
def test_the_chain_bound_is_valid_and_converges(seed):
    engine = Engine(Problem.of(three_periods(seed)).structure)
    relaxation, goal = SharedRelaxation(separate(engine.presolved)), Goal()
    if seed % 3 == 0 and (free := engine.prove(goal, 1e-2, Clock()).best):
        goal = Goal(0, 1, free.objectives[1])
    incumbent = Incumbent(engine.local, goal, 1e-5, engine.structure.n)
    tree = Tree(relaxation, goal, incumbent)
    tree.run(Clock(), 300)
    if tree.infeasible:
        pytest.skip("the zones leave this demand out")
    chain = Chain(relaxation, layout_of(engine), goal, tree.root)
    for _ in range(12):
        chain.improve(np.inf, Clock())
    assert chain.line.value <= incumbent.value
    assert goal.cap < np.inf or chain.line.value >= tree.bound * (1 - 5e-3)


@pytest.mark.parametrize(
    ("name", "gap"),
    [("dynamic5", 0.013), ("dynamic10", 0.01), ("hydro24", 0.03), ("hydro12-reserve", 0.003)],
)
def test_schedules_reach_their_gaps(name, gap):
    scenario = wattfront.load(name)
    solution = wattfront.solve(scenario, gap=gap, time_limit=None)
    assert solution.status == "optimal"
    assert judge(scenario, solution.to_dict()).max_violation <= 1e-6


def test_dives_find_a_commitment_that_the_ramps_allow():
    scenario = wattfront.load("dynamic10", options={"switching": True})
    solution = wattfront.solve(scenario, gap=0.015)
    assert solution.status == "optimal"
    assert solution.nodes < 10
    assert judge(scenario, solution.to_dict()).max_violation <= 1e-6


@pytest.mark.parametrize("name", ["valve13", "eed10"])
def test_hours_with_no_ramps_are_proven_one_by_one(name):
    demands = (1800.0, 2050.0, 1500.0, 1650.0)
    day = wattfront.solve(wattfront.load(name).model_copy(update={"demand": demands}))
    hours = [wattfront.solve(wattfront.load(name, demand=demand)) for demand in demands]
    assert day.status == "optimal"
    assert day.bound <= sum(hour.cost for hour in hours) == pytest.approx(day.cost, rel=1e-6)
    assert day.nodes <= 2 * sum(hour.nodes for hour in hours)
