"""Settings, history, and algorithms that users bring."""

import pickle
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from tests.metaheuristics.problems import arc, bundled, reference
from wattfront.compiler import Problem
from wattfront.errors import InputError, WattfrontWarning
from wattfront.metaheuristics import Algorithm, Population, Search, resolve, run
from wattfront.metaheuristics.pymoo_bridge import PymooProblem
from wattfront.validation.indicators import Scale, hypervolume

CLIMBER = """
def climb(search, step=0.1, tries=1, verbose=False, note=None):
    members = search.evaluate(search.uniform())
    while search.remaining:
        noise = step * search.rng.normal(size=members.x.shape) * (search.upper - search.lower)
        members = members.improved(search.evaluate(members.x + noise))

def broken(search):
    return 1 / 0

constant = 3
"""


@pytest.fixture
def problem():
    return bundled("eed6")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "climber.py").write_text(CLIMBER)
    (tmp_path / "typo.py").write_text("def f(:\n")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("climber", None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "nsga-2"}, "did you mean 'nsga2'"),
        ({"objective": "cots"}, "did you mean 'cost'"),
        ({"preset": "hasra"}, "did you mean 'hazra'"),
        ({"algorithm": "jaya", "preset": "hazra"}, "jaya has no presets"),
        ({"algorithm": "bsa", "sweep": "epsilom"}, "did you mean 'epsilon'"),
        ({"sweep": "epsilon", "objective": "cost"}, "not both"),
        ({"parameters": {"crosover_rate": 1}}, "did you mean 'crossover_rate'"),
        ({"parameters": {"crossover": "sbz"}}, "crossover: .* did you mean 'sbx'"),
        ({"parameters": {"crossover_rate": "1.5"}}, "crossover_rate: '1.5' should be less"),
        ({"parameters": {"mutation_rate": "often"}}, "'often' should be a valid number"),
        ({"parameters": {"mutation_index": "inf"}}, "finite"),
        ({"parameters": {"population": 10}}, "is a separate option"),
        ({"algorithm": "de", "parameters": {"points": "1"}}, "points: '1' should be greater"),
        ({"algorithm": "tlbo", "parameters": {"rate": 1}}, "it has no parameters"),
        ({"evaluations": 0}, "evaluations must be a whole number"),
        ({"evaluations": 50, "population": 100}, "do not cover one population of 100"),
        ({"population": 2}, "at least 4"),
        ({"population": 10**9}, "at most"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"algorithm": "nowhere:f"}, "No module named 'nowhere'"),
        ({"algorithm": "nowhere.py:f"}, "nowhere.py: no such file"),
        ({"algorithm": "climber.py"}, "climber.py:NAME"),
        ({"algorithm": "climber:clim"}, "did you mean 'climb'"),
        ({"algorithm": "climber:constant"}, "not a function"),
        ({"algorithm": "climber:broken"}, "climber.py, line 9: ZeroDivisionError"),
        ({"algorithm": "typo.py:f"}, "typo.py, line 1: SyntaxError"),
        ({"algorithm": lambda: None}, "takes the search"),
        ({"algorithm": lambda search, rate: None}, "rate has no default"),
        ({"algorithm": lambda search: "done"}, "not a str"),
        ({"algorithm": lambda search: search.evaluate([[1, 2]])}, r"shape \(rows, 6\)"),
        ({"algorithm": lambda search: search.evaluate([np.nan] * 6)}, "NaN"),
        ({"algorithm": lambda search: search.spend(-5)}, "cannot spend"),
    ],
)
def test_bad_input_is_explained(problem, folder, arguments, message):
    with pytest.raises(InputError, match=message):
        run(problem, **arguments)


def test_text_parameters_override_a_preset(problem):
    given = {"crossover-rate": "0.25", "mutation_rate": "none"}
    parameters = resolve(problem, preset="khenissi", parameters=given).parameters
    assert parameters["crossover"] == "arithmetic"
    assert (parameters["crossover_rate"], parameters["mutation_rate"]) == (0.25, None)


def test_defaults_shrink_to_a_small_budget(problem):
    assert resolve(problem, evaluations=30).population == 30
    assert resolve(problem, "de", evaluations=2000).sweep_points == 4


@pytest.mark.parametrize("name", ["climber:climb", "climber.py:climb"])
def test_an_algorithm_from_the_working_directory(problem, folder, name):
    given = {"step": "0.05", "tries": "3", "verbose": "false", "note": "2.5"}
    path = list(sys.path)
    result = run(problem, name, objective="cost", evaluations=3000, population=10, parameters=given)
    assert result.algorithm == name
    assert result.settings.parameters == {"step": 0.05, "tries": 3, "verbose": False, "note": 2.5}
    assert result.points[0].cost == pytest.approx(reference("eed6", "cost"), rel=1e-4)
    assert sys.path == path


def test_an_algorithm_can_declare_that_it_needs_a_sweep(problem):
    seen = []

    def sample(search):
        seen.append((search.objectives, search.budget))
        search.evaluate(search.uniform(search.budget))

    mine = Algorithm("mine", sample, population=10, sweep="epsilon")
    run(problem, mine, evaluations=300, parameters={"points": 3})
    assert seen == [(1, 100)] * 3


def test_the_budget_stops_an_algorithm_that_ignores_it(problem):
    priced = []

    def greedy(search):
        for _ in range(1000):
            try:
                priced.extend(search.evaluate(search.uniform(64)).objectives[:, 0])
            except Exception:
                continue

    assert run(problem, greedy, evaluations=100, population=10).evaluations == 100
    assert (len(priced), np.isfinite(priced).sum()) == (128, 100)


def test_integers_are_rounded_without_bias():
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.cost = pyo.Objective(expr=model.n)
    search = Search(Problem.of(model), np.random.default_rng(0), 4000, 4)
    assert (search.evaluate(np.full((2000, 1), 2.0)).x == 2).all()
    rounded = search.evaluate(np.full((2000, 1), 2.3)).x
    assert set(rounded.ravel()) == {2, 3}
    assert rounded.mean() == pytest.approx(2.3, abs=0.03)


def test_reported_values_are_never_trusted(problem):
    def boaster(search):
        honest = search.evaluate(search.uniform(1))
        x = np.vstack([honest.x, search.lower])
        while search.remaining:
            search.report(Population(x, np.array([[1.0, 2.0], [2.0, 1.0]]), np.zeros(2)))
            search.spend(1)

    result = run(problem, boaster, evaluations=20, population=4)
    (point,) = result.points
    assert point.cost > reference("eed6", "cost")
    assert np.allclose([each.values for each in result.history], (point.cost, point.emission))


def test_an_answer_that_was_not_repaired_gets_a_warning(problem):
    def forgetful(search):
        search.evaluate(x := search.uniform())
        return x

    with pytest.warns(WattfrontWarning, match="report the repaired vectors"):
        assert run(problem, forgetful).points == ()
    with pytest.warns(WattfrontWarning, match="without evaluating"):
        run(problem, lambda search: None)


def test_history_of_a_maximised_objective_rises_to_the_result():
    calls = []
    result = run(
        arc()[0], "de", objective="gain", evaluations=300, population=4,
        progress=lambda *call: calls.append(call),
    )  # fmt: skip
    steps, gains = np.array([(s.evaluations, s.values[0][0]) for s in result.history]).T
    assert (np.diff(steps) > 0).all()
    assert (np.diff(gains) >= 0).all()
    assert gains[0] < gains[-1] == result.points[0].objectives["gain"]
    assert (calls[0], calls[-1], calls) == ((4, 300), (300, 300), sorted(calls))


def test_history_of_a_front_gives_its_hypervolume():
    result = run(bundled("eed10"), evaluations=4000, population=20)
    scale = Scale.of(result.minimised())
    volumes = [hypervolume(result.minimised(each), scale) for each in result.history]
    assert 10 <= len(volumes) <= 21
    # Crowding can drop a non-dominated point, so the later volumes need not rise.
    assert volumes[0] < volumes[3] < min(volumes[len(volumes) // 2 :])
    assert result.minimised().tolist() == [[p.cost, p.emission] for p in result.points]
    assert pickle.loads(pickle.dumps(result)) == result


def test_pymoo_gets_repaired_points_of_any_model():
    bridge = PymooProblem("eed10")
    found = minimize(bridge, NSGA2(pop_size=20), ("n_gen", 10), seed=0)
    points = bridge.points(found.X)
    assert all(point.feasible for point in points)
    assert np.array([(p.cost, p.emission) for p in points]) == pytest.approx(found.F)


def test_a_pymoo_algorithm_runs_on_our_budget(problem):
    def theirs(search):
        minimize(PymooProblem(search), NSGA2(pop_size=20), ("n_gen", 10**6), seed=0)

    result = run(problem, theirs, evaluations=210, population=20)
    assert (result.evaluations, len(result.points)) == (210, 20)


@pytest.mark.parametrize(("slope", "count"), [(1e-11, 1), (1e-7, 3)])
def test_points_that_differ_only_by_rounding_are_one(slope, count):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=1000 * (1 + slope * model.x))
    model.emission = pyo.Objective(expr=1 - slope * model.x)
    result = run(model, lambda search: search.evaluate([[0], [0.5], [1]]), evaluations=4)
    assert len(result.points) == len(result.history[-1].values) == count
