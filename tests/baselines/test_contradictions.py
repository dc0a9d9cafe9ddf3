"""The alarm for a false proof fires when a fault is put in, and only then."""

import json
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from wattfront import DefectError, Envelope, Problem
from wattfront.baselines import engine
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import explained_by_tolerance
from wattfront.baselines.goal import BoundLine, Candidate, Goal, Outcome
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.smooth import SmoothBound
from wattfront.baselines.solutions import solution_of
from wattfront.cli import main
from wattfront.compiler import template
from wattfront.compiler.propagation import Propagator


@pytest.fixture
def raised_bounds(monkeypatch):
    """The last step of every search adds a part in 100,000 to its bounds."""
    search = engine.run

    def faulty(*arguments):
        outcome = search(*arguments)
        proofs = [
            tuple(BoundLine(v + 1e-5 * abs(v), s) for v, s in lines) for lines in outcome.proofs
        ]
        return replace(outcome, proofs=tuple(proofs))

    monkeypatch.setattr(engine, "run", faulty)


@pytest.mark.parametrize(
    "work",
    [
        lambda: wattfront.solve("valve3"),
        lambda: wattfront.solve("eed6", max_emission=1300),
        lambda: wattfront.front("eed6", 3, workers=1),
        lambda: wattfront.sweep("valve3", "demand", [800, 850]),
    ],
    ids=["solve", "cap", "front", "sweep"],
)
def test_a_raised_bound_is_a_defect(raised_bounds, work):
    with pytest.raises(DefectError, match="beats the proven bound on cost"):
        work()


def test_a_defect_ends_the_command_with_status_70(raised_bounds, capsys):
    assert main(["solve", "valve3", "--json"]) == 70
    assert "bug in wattfront" in json.loads(capsys.readouterr().out)["error"]


def test_a_term_that_the_relaxation_overstates_is_a_defect(monkeypatch):
    minima = Mesh.minima

    def faulty(mesh, region, multipliers):
        found = minima(mesh, region, multipliers)
        return found._replace(proven=found.proven + 1, at_ends=found.at_ends + 1)

    monkeypatch.setattr(Mesh, "minima", faulty)
    with pytest.raises(DefectError, match="beats the proven bound"):
        wattfront.solve("eed6")


def test_a_false_smooth_bound_is_a_defect(monkeypatch):
    solve = SmoothBound.solve

    def faulty(smooth, goal, clock):
        x, outcome = solve(smooth, goal, clock)
        return x, replace(outcome, proofs=((BoundLine(outcome.bound + 1),),))

    monkeypatch.setattr(SmoothBound, "solve", faulty)
    with pytest.raises(DefectError):
        wattfront.solve("eed6", smooth=True)
    with pytest.raises(DefectError):
        wattfront.front("eed6", 3, workers=1)


def test_infeasibility_beside_a_known_point_is_a_defect(monkeypatch):
    problem = Problem.of("dynamic5")
    known = wattfront.solve(problem, "emission").vector
    monkeypatch.setattr(Propagator, "tighten", lambda _, lower, upper, rounds: (upper + 1, upper))
    with pytest.raises(DefectError, match="the search proved that none exists"):
        engine.Engine(problem.structure).prove(Goal(), 1e-6, Clock(), [known])


def test_a_cap_that_is_wrongly_out_of_reach_is_a_defect(monkeypatch):
    lagrangian = Hull.lagrangian

    def faulty(hull, *arguments, **options):
        found = lagrangian(hull, *arguments, **options)
        return replace(found, line=BoundLine(1e9)) if hull._goal.cap < np.inf else found

    monkeypatch.setattr(Hull, "lagrangian", faulty)
    with pytest.raises(DefectError, match="bound on emission"):
        wattfront.solve("eed6", max_emission=1300)


def test_an_envelope_that_passes_a_point_of_its_front_is_a_defect(monkeypatch):
    of = Envelope.of
    monkeypatch.setattr(Envelope, "of", lambda *given: replace(of(*given), floor=1250.0))
    with pytest.raises(DefectError, match="bound on emission"):
        wattfront.front("eed6", 3, workers=1)


def test_a_model_that_is_compiled_wrongly_is_a_defect(monkeypatch):
    arrays = template.row_arrays

    def faulty(forms, n):
        return arrays([forms[0].scaled(1.001), *forms[1:]], n)

    monkeypatch.setattr(template, "row_arrays", faulty)
    with pytest.raises(DefectError, match="beats the proven bound"):
        wattfront.solve("valve3")


def test_the_allowance_follows_the_violation_that_a_point_has():
    problem = Problem.of("valve3")
    best = wattfront.solve(problem, gap=1e-10)
    short = best.vector - [9e-7, 0, 0]
    gain = best.bound - problem.point(short).cost
    assert problem.point(short).feasible
    assert explained_by_tolerance(problem.evaluator, best.vector)[0] < gain
    assert gain < explained_by_tolerance(problem.evaluator, short)[0] < 1e-3


@pytest.mark.parametrize("penalty", [1e6, 1e10, 1e15])
@pytest.mark.parametrize(("short", "most"), [(1e-13, 1e-8), (9e-7, 1.1e-3)])
def test_the_allowance_is_small_beside_a_prohibitive_cost(penalty, short, most):
    units = [
        {"name": "G", "p_min": 0, "p_max": 100, "cost_linear": 2},
        {"name": "SHED", "p_min": 0, "p_max": 100, "cost_linear": penalty},
    ]
    problem = Problem.of(wattfront.Scenario(units=units, demand=50))
    allowance = explained_by_tolerance(problem.evaluator, np.array([50 - short, 0]))[0]
    assert 2 * short < allowance < most * 100


def test_a_point_that_clearly_beats_its_bound_is_not_optimal():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.need = pyo.Constraint(expr=model.x + model.y >= 1)
    model.cost = pyo.Objective(expr=1e3 * (model.x + model.y) - 990)
    problem, x = Problem(model), np.array([0.5, 0.5 - 9e-8])
    outcome = Outcome(Goal(), Candidate(x, np.array([10 - 9e-5])), ((BoundLine(10.0),),))
    solution = solution_of(problem, engine.Engine(problem.structure), outcome, 1e-6)
    assert (solution.status, solution.bound) == ("bounded", 10)
    assert "uses the feasibility tolerance" in solution.message


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("miss", [1e-13, 1e-11, 1e-9, 1e-8, 6e-8, 1.5e-7, 5e-7, 2e-6])
def test_a_near_miss_of_a_start_up_is_no_defect(miss, smooth):
    # Exactly, C has to start. Within the tolerance it does not.
    units = [
        {"name": "A", "p_min": 10, "p_max": 60, "cost_linear": 2},
        {"name": "B", "p_min": 10, "p_max": 40, "cost_linear": 3},
        {"name": "C", "p_min": 10, "p_max": 50, "cost_linear": 4, "cost_const": 500},
    ]
    scenario = wattfront.Scenario(units=units, demand=100 + miss, options={"switching": True})
    solution = wattfront.solve(scenario, smooth=smooth)
    assert solution.feasible
    assert solution.bound <= solution.cost + 1e-5
    if not smooth and not 1e-7 < miss < 1e-6:
        assert solution.status == "optimal"
        assert solution.cost == pytest.approx(240 if miss < 1e-7 else 750)


@pytest.mark.parametrize("name", ["eed6", "ieee30"])
@pytest.mark.parametrize("room", [1e-9, 0, -1e-12, -1e-11, -1e-10, -1e-9])
def test_a_cap_at_the_least_emission_is_no_defect(name, room):
    cleanest = wattfront.solve(name, "emission", gap=1e-10)
    solution = wattfront.solve(name, max_emission=cleanest.emission * (1 + room), gap=1e-4)
    if room >= 0 or solution.feasible:
        assert solution.cost == pytest.approx(cleanest.cost, rel=1e-4)
        assert solution.bound <= solution.cost


def test_a_violation_that_other_rows_magnify_is_no_defect():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 10))
    model.y = pyo.Var(bounds=(0, 1e5))
    model.need = pyo.Constraint(expr=model.x[0] + model.x[1] - model.x[2] >= 1)
    model.link = pyo.Constraint(expr=model.y == 1e4 * (model.x[0] + model.x[1] - 0.999))
    model.cost = pyo.Objective(expr=model.y)
    start = np.array([0.5, 0.5 - 9e-8, 0, 1e4 * (0.001 - 9e-8)])
    outcome = engine.Engine(Problem(model).structure).probe(Goal(), 0, Clock(), [start], 5)
    assert outcome.value + 5e-4 < outcome.bound <= 10
