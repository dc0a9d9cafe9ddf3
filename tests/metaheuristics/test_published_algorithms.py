"""The four usual comparators on their papers' test functions, and the static penalty."""

import warnings

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.metaheuristics.problems import bundled, constr
from tests.oracles import judge
from wattfront.errors import InputError, WattfrontWarning
from wattfront.metaheuristics import ALGORITHMS, resolve, run
from wattfront.validation.indicators import hypervolume_ratio


def sphere(size, centre=0.0):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(-100, 100))
    model.f = pyo.Objective(expr=sum((x - centre) ** 2 for x in model.x.values()))
    return model


def least(model, algorithm, evaluations):
    return run(model, algorithm, evaluations=evaluations).points[0].objectives["f"]


def test_gwo_has_its_papers_order_of_magnitude_on_the_sphere():
    # The paper's mean is 6.59e-28. A pack that demotes its leaders reaches about 1e-31.
    assert 1e-30 < least(sphere(30), "gwo", 15_000) < 1e-25


def test_woa_reaches_its_papers_mean_on_the_sphere():
    assert least(sphere(30), "woa", 15_000) < 1.41e-30


def test_lshade_solves_a_shifted_sphere_to_the_precision_of_cec_2014():
    assert least(sphere(5, centre=37.0), "lshade", 12_000) < 1e-8


def test_lshade_starts_with_18_members_per_variable_if_the_budget_allows():
    sizes = [resolve(sphere(10), "lshade", evaluations=n).population for n in (100_000, 2000)]
    assert sizes == [180, 50]
    assert resolve(sphere(10), "lshade", population=33).population == 33


def with_a_floor():
    """Minimise x² + y² with x + y ≥ 2. Under a weight w below 2, the minimum has x + y = w."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-3, 3))
    model.f = pyo.Objective(expr=model.x**2 + model.y**2)
    model.floor = pyo.Constraint(expr=model.x + model.y >= 2)
    return model


def test_a_weak_penalty_ends_infeasible_and_reports_only_a_feasible_point():
    with pytest.warns(WattfrontWarning, match=r"breaks floor by 1\.5\..*best of the \d+ feasible"):
        result = run(with_a_floor(), "de", evaluations=600, population=10, static_penalty=0.5)
    assert result.points[0].objectives["f"] >= 2 - 1e-6
    violation = result.to_dict()["penalty_outcome"]["violation"]
    assert violation["size"] == pytest.approx(1.5, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_strong_penalty_reaches_the_optimum():
    result = run(with_a_floor(), "de", evaluations=2000, population=20, static_penalty=10)
    assert result.points[0].objectives["f"] == pytest.approx(2, abs=1e-2)
    assert result.penalty_outcome.violation is None


def test_without_the_repair_random_points_never_meet_a_balance():
    with pytest.warns(WattfrontWarning, match="None of the 200 candidates was feasible"):
        result = run(bundled("eed6"), "random", evaluations=200, static_penalty=1e3)
    assert result.points == ()


@pytest.mark.parametrize(("algorithm", "sweep"), [("nsga2", None), ("de", "epsilon")])
def test_a_penalised_front_is_the_true_front(algorithm, sweep):
    problem, front = constr()
    options = {"evaluations": 3000, "population": 15, "sweep": sweep, "static_penalty": 100}
    with warnings.catch_warnings(action="ignore"):
        found = run(problem, algorithm, **options).minimised()
    assert 0.9 < hypervolume_ratio(found, front) < 1.005


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", ["gaing6", "four-area"])
def test_every_algorithm_takes_a_penalty_and_reports_no_infeasible_point(name, algorithm):
    with warnings.catch_warnings(action="ignore"):
        result = run(bundled(name), algorithm, evaluations=47, population=7, static_penalty=1e3)
    assert result.evaluations == 47
    assert result.points or result.penalty_outcome.violation.size > 1e-6
    for point in result.points:
        assert judge(bundled(name).model.scenario, point.to_dict()).max_violation <= 1e-6


@pytest.mark.parametrize("weight", [0, -1.0, np.inf, np.nan])
def test_a_weight_must_be_positive(weight):
    with pytest.raises(InputError, match="static penalty must be a positive number"):
        wattfront.run(bundled("eed6"), "de", static_penalty=weight)


def test_a_run_with_the_repair_has_no_keys_of_the_penalty():
    data = run(bundled("eed6"), "de", evaluations=50, objective="cost").to_dict()
    assert not {"static_penalty", "penalty_outcome"} & {*data, *data["settings"]}
