import copy
import csv
import pickle

import numpy as np
import pytest
from scipy import optimize

import wattfront
from wattfront import DefectError, InputError

# For 100 MW, the least cost is 1,875 $/h at A = 75, and the least emission is 75 at A = 25.
UNITS = [
    {"name": name, "p_min": 0, "p_max": 100, "cost_linear": b, "cost_quadratic": 0.1}
    | {"emission_quadratic": gamma}
    for name, b, gamma in [("A", 10, 0.03), ("B", 20, 0.01)]
]
TWO = wattfront.Scenario.model_validate({"name": "two", "demand": 100, "units": UNITS})


def by_cma(f):
    import cma

    options = {"bounds": [f.lower, f.upper], "seed": 1, "maxfevals": 300, "verbose": -9}
    return cma.CMAEvolutionStrategy(f.x0, 20, options).optimize(f).result.evaluations


def by_vectorized_evolution(f):
    settings = {"vectorized": True, "updating": "deferred", "polish": False}
    result = optimize.differential_evolution(f, f.bounds, seed=1, tol=1e-7, **settings)
    return result.nfev * len(result.population)  # scipy counts the calls.


@pytest.mark.parametrize(
    "optimiser",
    [
        lambda f: optimize.minimize(f, f.x0, bounds=f.bounds).nfev,
        lambda f: optimize.differential_evolution(f, f.bounds, seed=1, maxiter=5).nfev,
        lambda f: optimize.dual_annealing(f, f.bounds, seed=1, maxiter=30).nfev,
        by_vectorized_evolution,
        by_cma,
    ],
)
def test_optimisers_find_the_optimum_and_agree_on_the_count(optimiser):
    f = wattfront.benchmark(TWO)
    assert optimiser(f) == f.evaluations == len(f.values)
    assert f.best.feasible
    assert f.best.cost == pytest.approx(1875, rel=1e-5)
    assert f.history[-1, 0] == pytest.approx(f.best.cost)


def test_the_repair_does_not_trap_a_local_search():
    f = wattfront.benchmark("eed10")
    optimize.minimize(f, f.x0, bounds=f.bounds)
    assert f.best.cost == pytest.approx(111497.63, abs=0.05)


def test_without_the_repair_a_violation_is_penalised_and_never_the_best():
    f = wattfront.benchmark(TWO, repair=False, penalty=2)
    assert f([10, 10]) == pytest.approx(320 + 2 * 80)
    assert not f.best.feasible
    assert f([110, -10]) == pytest.approx(2120 + 2 * 20)
    assert f([50, 50]) == pytest.approx(2000)
    assert f([np.nan, 50]) == np.inf
    assert f.violations.tolist() == [80, 20, 0, np.inf]
    np.testing.assert_allclose(f.history[:, 0], [np.nan, np.nan, 2000, 2000])
    assert f.best.dispatch == {"A": 50, "B": 50}


def test_scipy_takes_the_constraints_and_a_cap():
    f = wattfront.benchmark(TWO, repair=False, penalty=0, caps={"emission": 124})
    settings = {"bounds": f.bounds, "constraints": f.constraints, "method": "SLSQP", "tol": 1e-10}
    assert optimize.minimize(f, f.x0, **settings).x == pytest.approx([60, 40], abs=1e-4)


@pytest.mark.parametrize("name", ["eed10", "hydro12-reserve"])
def test_the_value_depends_on_the_point_alone(name):
    f = wattfront.benchmark(name)
    points = np.random.default_rng(0).uniform(f.lower, f.upper, (4, len(f.lower)))
    given = points.copy()
    assert f.batch(points) == pytest.approx([f(point) for point in points], rel=1e-12)
    assert f(points.T) == pytest.approx(f.batch(points), rel=1e-12)
    assert np.array_equal(points, given)
    assert f.history[-1, 0] == pytest.approx(next(iter(f.best.objectives.values())))


def test_several_objectives_keep_the_points_that_none_dominates():
    f = wattfront.benchmark(TWO, objectives="cost,emission", repair=False)
    assert f([25, 75]) == pytest.approx([2375, 75])
    f.batch([[10, 90], [75, 25], [90, 10], [50, 50], [1, 1]])
    assert [point.dispatch["A"] for point in f.points] == [75, 50, 25]


def test_runs_are_written_as_repaired(tmp_path):
    f = wattfront.benchmark(TWO)
    f([1, 1])
    f.new_run()
    f.batch([[75, 25], [50, 50]])
    with f.write_runs(tmp_path / "runs.csv").open() as file:
        head, first, earlier, second = csv.reader(file)
    assert head == ["run", "evaluations", "cost", "dispatch.A", "dispatch.B"]
    assert float(first[3]) + float(first[4]) == pytest.approx(100)
    assert earlier == ["2", "1", second[2], "", ""]
    assert list(map(float, second)) == [2, 2, f.best.cost, 75, 25]
    f([50, 50])
    with pytest.raises(InputError, match="already there"):
        f.write_runs(tmp_path / "runs.csv")


def test_a_value_that_pyomo_contradicts_is_a_defect(monkeypatch):
    f = wattfront.benchmark(TWO, repair=False)
    values = f._evaluator.values
    monkeypatch.setattr(f._evaluator, "values", lambda x: values(x) - [1, 0])
    f([50, 50])
    with pytest.raises(DefectError, match="but Pyomo gives"):
        _ = f.best


def test_misuse_is_explained():
    model = wattfront.build(TWO)
    f = wattfront.benchmark(model)
    assert copy.deepcopy(f) is f
    for call, words in [
        (lambda: f.best, "evaluated none"),
        (lambda: f(np.ones((5, 2))), "a point in each column"),
        (lambda: f.batch(np.ones((2, 5))), "in each row"),
        (lambda: f(["a", "b"]), "array of numbers"),
        (lambda: pickle.dumps(f), "another process"),
        (lambda: wattfront.benchmark(TWO, penalty=-1), "penalty"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    f(f.x0)
    model.power["A", 1].setub(10)
    with pytest.raises(InputError, match="model has changed"):
        _ = f.best
