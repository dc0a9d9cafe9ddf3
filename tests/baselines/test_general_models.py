"""Models beyond dispatch: the bounds follow from the algebra alone."""

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.random_expressions import random_model
from tests.scip import solve_with_scip
from wattfront import Problem


def valve3():
    model = wattfront.build(wattfront.load("valve3"))
    return model, *model.power.values()


@pytest.mark.parametrize("seed", range(40))
def test_bounds_of_random_expressions_hold(seed):
    problem = Problem(random_model(seed, variables=1 + seed % 2, depth=2 + seed % 3 // 2))
    axes = [np.linspace(-2, 2, 201)] * problem.structure.n
    values = problem.evaluator.values(np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes)))
    best = values[problem.evaluator.residuals(values).max(axis=1) == 0, 0].min(initial=np.inf)
    solution = wattfront.solve(problem, gap=1e-4, time_limit=0.5)
    assert solution.status != "infeasible" or best == np.inf
    assert solution.bound is None or solution.bound <= best
    assert solution.status != "optimal" or solution.objectives["first"] <= best + 1e-4 * abs(best)


def test_a_term_in_several_variables_is_proven_as_scip_does():
    model, a, b, c = valve3()
    model.cost.expr += 100 * pyo.sin((a - c) / 40) * pyo.log(b)
    model.share = pyo.Constraint(expr=a / (a + b) <= 0.55)
    solution = wattfront.solve(model)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(solve_with_scip(model).value, rel=2e-6)


def test_a_jump_in_the_cost_is_respected():
    model, _, b, _ = valve3()
    model.cost.expr += pyo.Expr_if(b >= 350, 300, 0)
    jump = wattfront.solve(model)
    b.setub(349.999999)
    assert jump.status == "optimal"
    assert jump.cost == pytest.approx(wattfront.solve(model).cost, rel=1e-6)


@pytest.mark.parametrize("step", [7, 50])
def test_integer_variables_are_branched_on(step):
    model, a, _, _ = valve3()
    model.blocks = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.whole = pyo.Constraint(expr=a - step * model.blocks == 0)
    solution = wattfront.solve(model)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(solve_with_scip(model).value, rel=2e-6)


def test_a_variable_without_bounds_leaves_a_local_solution():
    model, *_ = valve3()
    model.drift = pyo.Var()
    model.cost.expr += (model.drift - 30) ** 2
    solution = wattfront.solve(model)
    assert (solution.status, solution.bound) == ("local", None)
    assert solution.details["variables"]["drift"] == pytest.approx(30)
    assert "drift has no finite bounds" in solution.message


def test_a_pole_leaves_a_local_solution():
    model, a, _, _ = valve3()
    model.cost.expr += 1 / (a - 100)
    solution = wattfront.solve(model)
    assert (solution.status, solution.feasible) == ("local", True)
    assert "cost has a term with no finite range" in solution.message


def test_an_added_constraint_is_named_as_the_cause():
    model, a, b, _ = valve3()
    model.contract = pyo.Constraint(expr=a + b <= 500)
    assert "given contract" in wattfront.solve(model).message


@pytest.mark.filterwarnings("error")
def test_an_infinite_slope_at_a_bound_does_no_harm():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 1))
    g = 1 + 4.5 * (model.x[1] + model.x[2])
    model.first = pyo.Objective(expr=model.x[0])
    model.second = pyo.Objective(expr=g * (1 - pyo.sqrt(model.x[0] / g)))
    first, second = wattfront.front(model, 3).values.T
    assert second == pytest.approx(1 - np.sqrt(first), abs=1e-4)
    assert second == pytest.approx([1, 0.5, 0], abs=1e-4)
