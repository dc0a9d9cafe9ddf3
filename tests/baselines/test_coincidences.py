"""Raw bounds against exact optima, on data whose edges coincide and on awkward algebra.

WATTFRONT_LATTICES and WATTFRONT_MODELS set how many systems and models are tried.
"""

import os
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.awkward_models import awkward_model
from tests.lattice import lattice_system
from tests.lattice_heat import lattice_heat_system
from tests.networks import lattice_network, least_cost
from wattfront import InfeasibleError, Problem
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.plan import THOROUGH, Effort

LATTICES = int(os.environ.get("WATTFRONT_LATTICES", 400))
MODELS = int(os.environ.get("WATTFRONT_MODELS", 150))
BATCH = 50

# Such as that a zone lies beyond a unit's limits, which is so on purpose.
pytestmark = pytest.mark.filterwarnings(
    "ignore::wattfront.WattfrontWarning", "error::RuntimeWarning"
)


def batches(count):
    return [range(start, min(start + BATCH, count)) for start in range(0, count, BATCH)]


def search(source, nodes=None):
    """The best value and the bound, read from the proofs. Both are infinite if it is infeasible."""
    try:
        engine = Engine(Problem.of(source).structure)
    except InfeasibleError:
        return np.inf, np.inf
    effort = THOROUGH if nodes is None else Effort(thorough=False, nodes=nodes)
    outcome = engine.search(Goal(), 1e-6, Clock(), (), effort)
    least = (min((line.value for line in lines), default=np.inf) for lines in outcome.proofs)
    return outcome.value, np.inf if outcome.infeasible else max(least, default=-np.inf)


def solved(source):
    solution = wattfront.solve(source, time_limit=None)
    assert solution.status in ("optimal", "infeasible")
    return (solution.cost, solution.bound) if solution.feasible else (np.inf, np.inf)


NEARLY_A_POINT = [4064, 9464, 11452]
"""Here the LP's multipliers reach millions, whose rounding would leave the gap open."""


@pytest.mark.parametrize("seeds", [*batches(LATTICES), NEARLY_A_POINT], ids=str)
def test_lattice_systems_have_their_exact_optimum(seeds):
    for seed in seeds:
        system = lattice_system(seed)
        optimum = system.optimum()
        value, bound = (search if seed % 10 else solved)(system.scenario())
        if optimum is None:
            assert bound == np.inf or not system.exact, seed
            continue
        assert float(bound) <= optimum, seed
        assert value - bound <= 1e-6 * value + 1e-6, seed
        assert value >= optimum - 1e-4 or not system.exact, seed


@pytest.mark.parametrize("seeds", batches(LATTICES // 8), ids=str)
def test_lattice_networks_have_their_exact_optimum(seeds):
    for seed in seeds:
        scenario = lattice_network(seed)
        optimum, (value, bound) = least_cost(scenario), search(scenario)
        if optimum is None:
            assert bound == np.inf, seed
        else:
            assert bound <= optimum + 1e-12, seed
            assert (value, bound) == pytest.approx((optimum, optimum), abs=1e-3), seed


@pytest.mark.parametrize("seeds", batches(LATTICES // 8), ids=str)
def test_lattice_regions_have_their_exact_optimum(seeds):
    for seed in seeds:
        scenario, optimum = lattice_heat_system(seed)
        value, bound = (search if seed % 10 else solved)(scenario)
        if optimum is None:
            assert bound == np.inf, seed
        else:
            assert float(bound) <= optimum, seed
            assert (value, bound) == pytest.approx((optimum, optimum), rel=2e-6, abs=1e-3), seed


@pytest.mark.parametrize("seeds", batches(LATTICES // 10), ids=str)
def test_the_smooth_bound_of_lattice_systems_holds(seeds):
    for seed in seeds:
        system = lattice_system(seed)
        if (optimum := system.optimum()) is not None:
            solution = wattfront.solve(system.scenario(), smooth=True, time_limit=None)
            assert solution.feasible, seed
            assert solution.bound <= optimum, seed


@pytest.mark.parametrize("seeds", batches(LATTICES // 10), ids=str)
def test_fronts_and_caps_of_lattice_systems_hold(seeds):
    for seed in seeds:
        system = lattice_system(seed)
        if not system.exact or not (points := list(system.points())):
            continue
        problem, (cost, emission) = Problem.of(system.scenario()), np.array(points).T
        front = wattfront.front(problem, 4, workers=1, time_limit=None)
        assert front.status == "optimal", seed
        assert np.all(front.envelope.bound(emission) <= cost), seed
        assert np.all(front.smooth_envelope.bound(emission) <= cost), seed
        cap = random.Random(seed).choice(emission.tolist())
        solution = wattfront.solve(problem, max_emission=cap, time_limit=None)
        assert solution.status == "optimal", seed
        assert solution.bound <= cost[emission <= cap].min(), seed


@pytest.mark.parametrize("seeds", batches(LATTICES // 20), ids=str)
def test_several_caps_and_surfaces_of_lattice_systems_hold(tmp_path, seeds):
    """All the caps pass through one dispatch, so they coincide with its edges and one another."""
    for seed in seeds:
        system, rng = lattice_system(seed), random.Random(seed)
        rates = [[rng.choice([10, 30, 70]) for _ in system.plants] for _ in range(1 + seed % 2)]
        units_only = all(plant.table == "units" for plant in system.plants)
        if not (system.exact and units_only and (points := list(system.points(*rates)))):
            continue
        problem, values = Problem.of(system.scenario(*rates)), np.array(points)
        levels, path = rng.choice(points)[1:], tmp_path / "proof.json"
        caps = dict(zip((each.name for each in problem.objectives[1:]), levels, strict=True))
        solution = wattfront.solve(problem, caps=caps, time_limit=None, certificate=path)
        assert solution.status == "optimal", seed
        assert solution.bound <= values[(values[:, 1:] <= levels).all(axis=1), 0].min(), seed
        assert wattfront.check(path, problem, caps=caps).valid, seed
        front = wattfront.front(problem, 6, time_limit=None)
        assert front.status == "optimal", seed
        assert np.all(front.envelope.bound(*values.T[1:]) <= values[:, 0]), seed
        assert np.all(front.smooth_envelope.bound(*values.T[1:]) <= values[:, 0]), seed


@pytest.mark.parametrize("seeds", batches(MODELS), ids=str)
def test_no_bound_of_an_awkward_model_passes_a_grid_point(seeds):
    tight = 0
    for seed in seeds:
        awkward = awkward_model(seed)
        least = awkward.least_on_grid()
        value, bound = search(awkward.model(), nodes=8)
        assert -np.inf < bound <= least, seed
        tight += bound >= min(value, least) - 1e-3 * (1 + abs(bound)) or bound == np.inf
    assert tight >= 0.7 * len(seeds)


def disguised(scenario, seed):
    """The model with its units renamed and reordered and all rescaled, and the cost's factor."""
    rng = random.Random(seed)
    names, tables = {unit.name: f"u{rng.random():.9f}" for unit in scenario.units}, {}
    for table in ("units", "fuels", "cost_points"):
        rows = [
            row.model_copy(update={"name": names[row.name]}) for row in getattr(scenario, table)
        ]
        rng.shuffle(rows)
        tables[table] = tuple(rows)
    model = wattfront.build(scenario.model_copy(update=tables))
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.cost] = factor = rng.choice([1e-3, 0.7, 3e4])
    for variable in model.component_data_objects(pyo.Var):
        # Rounding would move a scaled jump off the edge on which it lies.
        if variable.is_continuous() and not scenario.fuels:
            model.scaling_factor[variable] = rng.choice([0.01, 0.3, 1, 7, 1000])
    for row in model.component_data_objects(pyo.Constraint):
        model.scaling_factor[row] = rng.choice([0.1, 1, 3, 100])
    scaled = pyo.TransformationFactory("core.scale_model").create_using(model, rename=False)
    return scaled, factor


@pytest.mark.parametrize("seeds", batches(LATTICES // 8), ids=str)
def test_rescaling_reordering_and_renaming_change_no_optimum(seeds):
    for seed in seeds:
        scenario = lattice_system(-seed - 0.5).scenario()
        value, bound = search(scenario)
        model, factor = disguised(scenario, seed)
        other_value, other_bound = np.array(search(model)) / factor
        assert other_value == pytest.approx(value, rel=2e-6, abs=1e-3), seed
        assert max(bound, other_bound) <= min(value, other_value) + 1e-3, seed
        assert other_bound == pytest.approx(bound, rel=2e-6, abs=1e-3), seed
