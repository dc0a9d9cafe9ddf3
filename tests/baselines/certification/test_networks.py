"""Certificates of the semidefinite bound, from `solve`, `front` and `audit`.

WATTFRONT_CERTIFIED_MODELS sets how many random models are tried.
"""

import json
import os

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.baselines.semidefinite.test_semidefinite_soundness import (
    local_points,
    random_network,
    random_quadratic,
    searched,
)
from wattfront.baselines.certification import Prover, prover
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal

MODELS = int(os.environ.get("WATTFRONT_CERTIFIED_MODELS", "6"))
LEAST_COST = 1210.13236
"""The optimum of `network()`. `tests/certificates/test_semidefinite.py` finds it with SLSQP."""


def network(demand=60):
    """Return three buses whose gap closes only when an output and the tap are split."""
    limits = {"v_min": 0.95, "v_max": 1.05}
    shunt = {"compensation_min": 0, "compensation_max": 15}
    valve = {"valve_amplitude": 20, "valve_frequency": 0.1}
    return wattfront.Scenario(
        buses=[
            {"name": "1", "reference": True, **limits},
            {"name": "2", "demand": 40, "reactive_demand": -60, **limits},
            {"name": "3", "demand": demand, "reactive_demand": 25, **limits, **shunt},
        ],
        lines=[
            {"name": "a", "from": "1", "to": "2", "resistance": 0.04, "reactance": 0.1},
            {"name": "b", "from": "2", "to": "3", "reactance": 0.1, "tap_min": 0.8, "tap_max": 1.2},
            {"name": "c", "from": "1", "to": "3", "resistance": 0.08, "reactance": 0.15},
        ],
        units=[
            {
                "name": "A", "bus": "1", "p_min": 0, "p_max": 200,
                "cost_linear": 10, "cost_quadratic": 0.02, "emission_linear": 2,
            },
            {
                "name": "B", "bus": "2", "p_min": 5, "p_max": 60,
                "cost_linear": 12, "cost_quadratic": 0.03, "emission_linear": 1, **valve,
            },
        ],
        reactive_limits=[
            {"name": "A", "q_min": -20, "q_max": 60},
            {"name": "B", "q_min": -10, "q_max": 20},
        ],
    ).with_options({"power_flow": "ac"})  # fmt: skip


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


@pytest.fixture
def no_second_search(monkeypatch):
    monkeypatch.setattr(prover, "searched", lambda *_: pytest.fail("it searched again"))


def nodes(path):
    return [node for proof in json.loads(path.read_text())["proofs"] for node in proof["tree"]]


def test_opf30_is_certified_from_the_tree_of_its_search(path, no_second_search):
    found = wattfront.solve("opf30", gap=2e-5, certificate=path)
    assert (found.status, found.basis) == ("optimal", "certified")
    assert 800.4111 * (1 - 2e-5) < wattfront.check(path, "opf30").bound == found.bound < 800.4111
    document = json.loads(path.read_text())
    assert (document["version"], document["squares"]) == (2, [])


def test_splits_of_a_tap_lose_nothing_in_the_certificate(path, no_second_search):
    found = wattfront.solve(network(), gap=1e-5, certificate=path)
    assert (found.status, found.basis) == ("optimal", "certified")
    assert LEAST_COST * (1 - 1e-5) < wattfront.check(path, network()).bound < LEAST_COST
    names = list(wattfront.Problem.of(network()).structure.variable_names)
    assert names.index("tap[b,1]") in {node.get("split") for node in nodes(path)}


def test_a_prover_with_no_record_makes_its_own_search(path):
    own = Prover(wattfront.Problem.of(network()))
    assert 1210 <= own.prove(Goal(), 1210.0, Clock()) < LEAST_COST
    own.write(path)
    assert wattfront.check(path, network()).bound >= 1210


def test_the_first_bound_is_certified_even_if_time_is_up(path):
    own = Prover(wattfront.Problem.of(network()))
    assert 1100 < own.prove(Goal(), 1210.0, Clock(deadline=0.0)) < 1210


def test_an_infeasible_network(path, no_second_search):
    assert wattfront.solve(network(400), certificate=path).status == "infeasible"
    assert wattfront.check(path, network(400)).infeasible


def test_a_network_that_is_too_large_for_a_bound_is_refused(path, monkeypatch):
    monkeypatch.setattr("wattfront.baselines.plan.MOST_BLOCK_WORK", 10)
    with pytest.raises(
        wattfront.InputError, match="too large for the semidefinite bound: its size"
    ):
        wattfront.solve(network(), certificate=path)


def test_an_infeasible_cap(path):
    own = Prover(wattfront.Problem.of(network()))
    assert own.prove(Goal(0, 1, 135.0), np.inf, Clock()) == np.inf
    own.write(path)
    found = wattfront.check(path, network())
    assert (found.infeasible, found.caps) == (True, {"emission": 135})


@pytest.mark.parametrize("seed", sorted({*range(MODELS), 32}))
def test_the_checker_confirms_nearly_all_that_a_random_search_proves(seed, path, no_second_search):
    """A third of the models are quadratic ones with integers, and a third have a cap.

    With seed 32, the cap empties some leaves but not all. They must still bound a looser cap.
    """
    rng, goal = np.random.default_rng(seed), Goal()
    if seed % 3:
        problem = wattfront.Problem(wattfront.build(random_network(seed)), ["cost", "loss"])
    else:
        problem = wattfront.Problem(random_quadratic(seed))
    engine = Engine(problem.structure)
    points = local_points(engine, goal, rng, 2)
    if seed % 3 == 2 and points:
        goal = Goal(0, 1, 0.9 * float(points[0].objectives[1]))
        points += local_points(engine, goal, rng, 2)
    record = searched(engine, goal, 7).record()
    own = Prover(problem, [record])
    for caps in ({row: cap + rise for row, cap in goal.caps.items()} for rise in (0, 0.01)):
        if (proven := record.bound(caps)) > -np.inf:
            target = proven - 1e-6 * max(abs(proven), 1) if proven < np.inf else proven
            bound = own.prove(capped := Goal.of(0, caps), target, Clock())
            assert bound >= target
            assert all(
                bound <= p.objectives[0] + 1e-5 for p in points if capped.admits(p.objectives)
            )
    own.write(path)
    assert wattfront.check(path, problem).valid


def test_a_front_has_a_certified_envelope(path):
    front = wattfront.front(network(), 3, gap=1e-2, workers=1, certificate=path)
    found = wattfront.check(path, network())
    claimed = [found.bound, *(claim["bound"] for claim in found.further_claims)]
    assert front.basis == "certified" and all(point.bound in claimed for point in front.points)
    costs, emissions = np.array([(point.cost, point.emission) for point in front.points]).T
    bounds = front.envelope.bound(emissions)
    assert (0.99 * costs <= bounds).all() and (bounds <= costs).all()


def test_an_audit_certifies_that_a_cost_is_impossible(path, no_second_search):
    (found,) = wattfront.audit(network(), cost="1209.50", gap=1e-4, certificate=path).claims
    assert (found.findings, found.basis) == (("impossible",), "certified")
    assert 1209.51 < wattfront.check(path, network()).bound < LEAST_COST


def test_a_maximised_quadratic_form_reaches_its_largest_eigenvalue(path):
    matrix = np.triu(np.random.default_rng(1).normal(size=(10, 10)), 1)
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(10), bounds=(-1, 1))
    form = sum(float(matrix[i, j]) * x[i] * x[j] for i, j in np.argwhere(matrix).tolist())
    model.form = pyo.Objective(expr=form, sense=pyo.maximize)
    model.ball = pyo.Constraint(expr=sum(each**2 for each in x.values()) <= 1)
    found = wattfront.solve(model, certificate=path)
    largest = np.linalg.eigvalsh(matrix + matrix.T)[-1] / 2
    assert largest < wattfront.check(path, model).bound == found.bound < largest * (1 + 1e-6)
    assert any("shift" in node for node in nodes(path))
