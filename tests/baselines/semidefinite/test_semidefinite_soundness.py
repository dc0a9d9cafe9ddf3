"""No semidefinite bound may pass a feasible point, in any region and for any multipliers.

WATTFRONT_NETWORKS=1000 WATTFRONT_QUADRATICS=1000 pytest tests/baselines/semidefinite
"""

import os

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.scip import solve_with_scip
from wattfront.baselines.bounds.semidefinite import BlockTree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.semidefinite.lagrangian import Duals, block_bound

NETWORKS = int(os.environ.get("WATTFRONT_NETWORKS", 4))
QUADRATICS = int(os.environ.get("WATTFRONT_QUADRATICS", 3))


def searched(engine, goal, nodes):
    """Return the search after `nodes` nodes. It is given no point, and finds its own."""
    incumbent = Incumbent(engine.local, goal, 1e-7, engine.structure.n)
    tree = BlockTree(engine.relaxation.separable, goal, incumbent)
    tree.run(Clock(), nodes)
    return tree


def local_points(engine, goal, rng, starts):
    """Return the local solutions from the initial values, and from points ever further away."""
    s = engine.presolved.structure
    shares = np.linspace(0, 1, starts)[:, None] ** 2
    xs = (1 - shares) * s.start + shares * rng.uniform(s.lower, s.upper, (starts, s.n))
    return [point for x in xs if (point := engine.local.solve(goal, x, Clock(), hops=0))]


def assert_no_region_passes(tree, goal, points):
    """Follow each point down the tree, and compare it with every bound that claims to cover it."""
    for x, objectives, *_ in points:
        node, value = tree.root, objectives[goal.objective]
        rises = [objectives[row] - cap for row, cap in goal.caps.items()]
        while node:
            assert node.own.moved(rises).value <= value + 1e-8 * (1 + abs(value))
            side = node.split and x[node.split.variable] > node.split.below
            node = node.children[int(side)] if node.children else None


def random_network(seed):
    """Return 2 to 5 buses with tight limits, so that many have a gap or no solution."""
    rng = np.random.default_rng(seed)
    size, buses, lines, units, reactive = int(rng.integers(2, 6)), [], [], [], []

    def draw(low, high):
        return float(rng.uniform(low, high))

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    for i in range(size):
        bus = {"name": str(i), "demand": draw(0, 60), "reactive_demand": draw(-30, 30)}
        bus |= {"reference": i == 0, "v_min": draw(0.88, 0.99), "v_max": draw(1.01, 1.12)}
        bus |= sometimes(0.3, shunt=draw(0, 3), shunt_susceptance=draw(-10, 10))
        buses.append(bus | sometimes(0.3, compensation_min=draw(-9, 0), compensation_max=20))
    pairs = [(int(rng.integers(i)), i) for i in range(1, size)]
    for k, pair in enumerate(pairs + [rng.permutation(size)[:2] for _ in range(rng.integers(3))]):
        line = dict(zip(("from", "to"), map(str, rng.permutation(pair)), strict=True))
        line |= {"name": f"L{k}", "reactance": draw(0.02, 0.3), "charging": draw(0, 0.2)}
        line |= sometimes(0.8, resistance=draw(0, 0.1)) | sometimes(0.4, limit=draw(30, 120))
        line |= sometimes(0.35, tap_min=draw(0.85, 1), tap_max=draw(1, 1.15))
        line |= sometimes(0.2, angle_min=draw(-20, -3), angle_max=draw(3, 20))
        lines.append(line | sometimes(0.2, phase_shift=draw(-4, 4)))
    for k, bus in enumerate([0, *rng.integers(size, size=rng.integers(1, 3))]):
        unit = {"name": f"G{k}", "bus": str(bus), "p_min": draw(0, 15), "p_max": draw(80, 200)}
        unit |= {"cost_linear": draw(-3, 30), "cost_quadratic": draw(0, 0.05)}
        unit |= sometimes(0.3, valve_amplitude=draw(20, 200), valve_frequency=draw(0.03, 0.1))
        units.append(unit | sometimes(0.2, prohibited_zones=[(draw(20, 40), draw(45, 70))]))
        reactive.append({"name": f"G{k}", "q_min": draw(-60, 0), "q_max": draw(10, 90)})
    network = wattfront.Scenario(buses=buses, lines=lines, units=units, reactive_limits=reactive)
    return network.with_options({"power_flow": "ac"})


@pytest.mark.parametrize("seed", range(NETWORKS))
def test_no_bound_on_a_random_network_passes_a_local_solution(seed):
    rng = np.random.default_rng(seed)
    objective = ("cost", "loss", "voltage_deviation")[seed % 3]
    other = "loss" if objective == "cost" else "cost"
    problem = wattfront.Problem(wattfront.build(random_network(seed)), [objective, other])
    engine = Engine(problem.structure)
    points = local_points(engine, Goal(0), rng, 10) + local_points(engine, Goal(1), rng, 3)
    goal = Goal(0)
    if points and rng.random() < 0.3:  # Some of these caps cannot be met.
        levels = [point.objectives[1] for point in points]
        goal = Goal(0, 1, min(levels) + rng.uniform(-0.3, 1) * np.ptp(levels))
        points += local_points(engine, goal, rng, 4)
    tree = searched(engine, goal, 8)
    assert tree.root.proof is not None
    assert_no_region_passes(tree, goal, points)


def random_quadratic(seed):
    """Return a model with saddles, two ratios, an integer, a hole and a ripple."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    lows = rng.choice([-2.0, -1.0, 0.5], 4).tolist()
    model.x = x = pyo.Var(range(4), bounds=lambda _, i: (lows[i], lows[i] + 2))
    model.count = pyo.Var(bounds=(-1, 2), within=pyo.Integers)
    model.scaled = scaled = pyo.Var(range(3), bounds=(-6, 6))
    model.ratio = pyo.Var(bounds=sorted(rng.uniform(-2, 2, 2).tolist()))
    model.steps = pyo.Var(bounds=(1, 3), within=pyo.Integers if seed % 2 else pyo.Reals)
    model.rows = rows = pyo.ConstraintList()
    rows.add(model.ratio * x[0] == scaled[0])
    rows.add(-3 * model.ratio * x[1] == 2 * scaled[1] + 0.5)
    rows.add(model.steps * x[2] == scaled[2])
    rows.add((x[3] - lows[3] - 1) ** 2 >= 0.09)
    every = [*x.values(), *scaled.values(), model.count]

    def form():
        pairs = rng.integers(len(every), size=(6, 2))
        products = sum(float(rng.normal()) * every[i] * every[j] for i, j in pairs)
        return products + sum(float(rng.normal()) * each for each in every)

    rows.add(form() == float(rng.normal()))
    rows.add((-2.0, form(), 1.0))
    model.cost = pyo.Objective(expr=form() + abs(pyo.sin(3 * x[int(rng.integers(4))])))
    return model


@pytest.mark.parametrize("seed", range(QUADRATICS))
def test_no_bound_on_a_random_quadratic_model_passes_the_optimum_of_scip(seed):
    model = random_quadratic(seed)
    problem, peer = wattfront.Problem(model), solve_with_scip(model, gap=1e-4, tolerance=1e-8)
    engine = Engine(problem.structure)
    tree = searched(engine, Goal(), 12)
    assert len(tree.block.ratios) == 2
    points = local_points(engine, Goal(), np.random.default_rng(seed), 8)
    assert_no_region_passes(tree, Goal(), points)
    if peer.value is not None:
        assert min(tree.lines).value <= peer.value + 1e-6 * (1 + abs(peer.value))


def test_spoiled_multipliers_and_shifts_give_a_weaker_bound_that_still_holds():
    rng, engine = np.random.default_rng(0), Engine(wattfront.Problem.of("opf30").structure)
    tree = searched(engine, Goal(), 1)
    block, region, best = tree.block, tree.root.region, tree.root.proof
    rows = block.rows(*block.mesh.box(region))

    def bound(duals):
        return block_bound(block, rows, region, duals, 1e-6).value

    assert bound(best.duals) == pytest.approx(800.40, abs=1e-3)
    for noise in np.logspace(-8, 1, 10):
        duals = Duals(
            *(part * (1 + noise * rng.normal(size=np.shape(part))) for part in best.duals)
        )
        assert bound(duals) <= 800.4001  # The relaxation's own optimum is 800.40005.
    # If M were not examined, each of these would raise the bound.
    assert bound(best.duals._replace(corner=best.duals.corner - 100)) <= 800.4001
    assert bound(best.duals._replace(squares=best.duals.squares + 100)) <= 800.4001
    for bad in (np.nan, np.inf, -1e300):
        assert bound(Duals(*(np.full_like(part, bad) for part in best.duals))) <= 800.4001


@pytest.mark.parametrize("seed", range(4))
def test_the_rows_of_a_ratio_hold_wherever_its_own_rows_nearly_do(seed):
    rng, engine = (
        np.random.default_rng(seed),
        Engine(wattfront.Problem(random_quadratic(seed)).structure),
    )
    block = searched(engine, Goal(), 0).block
    s, kinds = block.structure, set()
    for ratio in block.ratios:
        for _ in range(200):
            x = np.r_[rng.uniform(s.lower, s.upper), 1.0]
            a, b = np.sort(rng.uniform(s.lower[ratio.variable], s.upper[ratio.variable], 2))
            t, error = rng.choice([a, b, rng.uniform(a, b)]), 1e-3
            for row in ratio.rows:
                (variable, factor), *rest = row.x
                wanted = t * x[row.y] + rng.choice([-error, error]) / row.weight
                x[variable] = (wanted - sum(c for _, c in rest)) / factor
            for row in ratio.derived(s, a, b):
                value = sum(
                    c * x[i] * d * x[j] for p, q in row.products for i, c in p for j, d in q
                )
                kinds.add(row.kind)
                assert (abs(value) if row.kind == "cross" else -value) <= 1.001 * error * row.easing
    assert {"product", "cross"} <= kinds
