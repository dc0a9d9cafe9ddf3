import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import LinearConstraint, minimize

from tests.metaheuristics.problems import bundled, reference
from wattfront.compiler import Evaluator
from wattfront.metaheuristics import Population, run
from wattfront.metaheuristics.memetic.descent import STEP_COST, GradientStepper
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.quadratic import BatchPattern, DirectionalCost, best_step
from wattfront.metaheuristics.memetic.subproblems import Subproblems
from wattfront.repair import SearchSpace, search_space


@pytest.mark.parametrize(
    ("name", "objective", "evaluations", "gap"),
    [
        ("eed40", "cost", 60_000, 1e-4),
        ("eed40", "emission", 2000, 1e-7),
        ("valve13", "cost", 10_000, 1e-7),
        ("gaing15", "cost", 3000, 1e-7),
        ("four-area", "cost", 5000, 1e-6),
    ],
)
def test_reaches_the_proven_optimum(name, objective, evaluations, gap):
    result = run(bundled(name), "memetic", objective=objective, evaluations=evaluations)
    assert result.minimised().item() == pytest.approx(reference(name, objective), rel=gap)


def test_gradients_find_the_least_emission_of_a_cascade():
    result = run(bundled("hydro24"), "memetic", objective="emission", evaluations=3000)
    assert result.points[0].emission == pytest.approx(15666.60, rel=2e-3)


def test_the_front_passes_through_proven_points():
    cost, emission = run(bundled("four-area"), "memetic", evaluations=20_000).minimised().T
    for cap in ("2.41", "2.367206"):
        found = np.interp(float(cap), emission[::-1], cost[::-1])
        assert found == pytest.approx(reference("four-area", "cost", cap), rel=3e-3)


def test_an_integer_variable_is_searched_and_never_differentiated():
    model = pyo.ConcreteModel()
    model.n, model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 20)), pyo.Var(bounds=(0, 20))
    model.total = pyo.Constraint(expr=model.n + model.x == 10.5)
    model.cost = pyo.Objective(expr=(model.n - 7.3) ** 2 + 0.01 * model.x**2)
    assert run(model, "memetic", evaluations=500).points[0].vector == pytest.approx([7, 3.5])


@pytest.mark.parametrize("share", [0.0, 0.2])
def test_all_work_is_charged(monkeypatch, share):
    work = {"rows": 0, "steps": 0, "jacobians": 0}

    def counted(owner, method, key):
        original = getattr(owner, method)

        def wrapper(self, x, *rest):
            work[key] += len(x)
            return original(self, x, *rest)

        monkeypatch.setattr(owner, method, wrapper)

    counted(SearchSpace, "evaluate", "rows")
    counted(GradientStepper, "step", "steps")
    counted(Evaluator, "jacobian", "jacobians")
    options = {"evaluations": 3000, "population": 20, "parameters": {"gradient_share": share}}
    result = run(bundled("eed40"), "memetic", **options)
    assert work["rows"] + STEP_COST * work["steps"] == result.evaluations == 3000
    # Two points a step, each for the objectives' rows and the constraints' rows.
    assert work["jacobians"] == 4 * work["steps"]
    assert share / 2 <= STEP_COST * work["steps"] / 3000 <= share


def test_steps_equal_those_of_slsqp():
    rng, batch, m, n = np.random.default_rng(0), 6, 3, 7
    rows, columns = np.nonzero(rng.random((m, n)) < 0.7)
    matrix = rng.normal(size=(batch, len(rows)))
    low, high = np.tile([0, -0.1, -np.inf], (batch, 1)), np.tile([0, 0.2, 0.1], (batch, 1))
    slope, kink, curvature = rng.normal(size=(batch, n)), *rng.random((2, batch, n))
    up = DirectionalCost(slope + kink, curvature, rng.random((batch, n)))
    down = DirectionalCost(-slope, curvature, rng.random((batch, n)))
    steps, _ = best_step(BatchPattern(rows, columns, (m, n)), matrix, low, high, up, down)
    for i, step in enumerate(steps):
        dense = np.zeros((m, n))
        dense[rows, columns] = matrix[i]
        slopes, bends, rooms = (np.r_[a[i], b[i]] for a, b in zip(up, down, strict=True))
        parts = [LinearConstraint(np.c_[dense, -dense][r], low[i, r], high[i, r]) for r in range(m)]
        peer = minimize(
            lambda t, a=slopes, b=bends: a @ t + b @ t**2 / 2,
            np.zeros(2 * n),
            bounds=np.c_[0 * rooms, rooms],
            constraints=parts,
            method="SLSQP",
            tol=1e-12,
        )
        assert step == pytest.approx(peer.x[:n] - peer.x[n:], abs=2e-3)


def test_neighbouring_kinks():
    space = search_space(bundled("valve3"))
    kinks = Kinks(space)
    a, b, c = space.kinks
    place = kinks.locate(np.array([[a[1], (b[1] + b[2]) / 2, c[-1]]]))
    assert kinks.positions[place.below].tolist() == [[a[0], b[1], c[-2]]]
    assert kinks.positions[place.above].tolist() == [[a[2], b[2], c[-1]]]
    assert place.on_kink.tolist() == [[True, False, True]]


def test_siblings_pool_only_improvements_that_do_not_clash():
    subproblems = Subproblems(
        Population(np.zeros((1, 4)), np.array([[10.0]]), np.zeros(1)), np.ones(1), rows=0
    )
    x = np.array([[1.0, 0, 0, 0], [2, 2, 0, 0], [0, 0, 3, 0], [0, 0, 0, 4]])
    children = Population(x, np.array([[7.0], [8], [9], [11]]), np.zeros(4))
    assert subproblems.pooled(children, np.zeros(4, int))[0].tolist() == [[1, 0, 3, 0]]
