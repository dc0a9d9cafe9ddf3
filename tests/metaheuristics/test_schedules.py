import json
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.metaheuristics.problems import bundled
from tests.repair import models
from wattfront import Problem
from wattfront.compiler import Evaluator
from wattfront.metaheuristics import Search, run
from wattfront.metaheuristics.memetic.chords import chord_slopes
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.paths import Paths, _shortest_path
from wattfront.metaheuristics.memetic.schedule import find_schedule
from wattfront.repair import search_space


@pytest.mark.parametrize(
    ("name", "objective", "evaluations", "best"),
    [
        ("dynamic5", "cost", 12_000, 42_984.48),
        ("hydro24", "cost", 6000, 39_919.64),
        ("hydro12", "profit", 5000, 93_940.21),
    ],
)
def test_comes_near_the_best_known_schedule(name, objective, evaluations, best):
    result = run(bundled(name), "memetic", objective=objective, evaluations=evaluations)
    assert result.points[0].objectives[objective] == pytest.approx(best, rel=3e-3)
    assert json.loads(json.dumps(result.to_dict()))["evaluations"] == evaluations


def test_commits_units_in_a_model_that_names_no_periods():
    result = run(models.commitment(), "memetic", evaluations=6000)
    cost = models.commitment_cost(result.points[0].vector[:240].reshape(10, 24))
    assert cost == pytest.approx(result.points[0].cost)
    assert cost == pytest.approx(563_937.69, rel=5e-3)


def test_series_and_ramps_are_found_whichever_index_is_the_period():
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(4), range(2), bounds=(0, 10)), pyo.ConstraintList()
    for t in range(4):
        m.rows.add(m.x[t, 0] + m.x[t, 1] == 8 + t)
        if t:
            m.rows.add((-4, 2 * m.x[t - 1, 1] - 2 * m.x[t, 1], 6))
    m.cost = pyo.Objective(expr=sum(x**2 for x in m.x.values()))
    schedule = find_schedule(Problem(m))
    assert schedule.table.tolist() == [[0, 2, 4, 6], [1, 3, 5, 7]]
    assert schedule.rise[:, 1].tolist() == [np.inf, 2]
    assert schedule.fall[:, 1].tolist() == [np.inf, 3]
    assert find_schedule(bundled("eed40")) is None


def test_the_shortest_path_is_the_best_of_all_that_keep_the_ramps():
    rng, (periods, count) = np.random.default_rng(0), (5, 4)
    for _ in range(10):
        states, costs = rng.random((periods, count, 2)), rng.random((periods, count))
        states[:, 0] = 0.5
        rise, fall = rng.uniform(0.1, 0.6, (2, periods, 2))
        path, hours = np.zeros((periods, count), np.intp), np.arange(periods)
        _shortest_path(states, rise, fall, costs.copy(), path)
        every = np.array(list(product(range(count), repeat=periods)))
        steps = np.diff(states[hours, every], axis=1)
        allowed = every[((steps <= rise[1:]) & (-steps <= fall[1:])).all(axis=(1, 2))]
        assert path[:, 0].tolist() == allowed[costs[hours, allowed].sum(axis=1).argmin()].tolist()


def test_chords_join_the_valve_points():
    problem = bundled("valve3")
    kinks = Kinks(search_space(problem))
    low, high = search_space(problem).kinks[2][:2]
    slope = chord_slopes(problem, kinks)[kinks.first[2], 0]
    assert slope == pytest.approx(7.97 + 0.00482 * (low + high))


def test_every_state_that_a_path_evaluates_is_charged(monkeypatch):
    problem, rng = bundled("dynamic5"), np.random.default_rng(0)
    search = Search(problem, rng, 10_000, 4)
    members = search.evaluate(search.uniform())
    paths = Paths(search, find_schedule(problem), Kinks(search_space(problem)))
    rows, values = [], Evaluator.values

    def counted(self, x):
        rows.append(len(x) * bool(self.structure.objectives))
        return values(self, x)

    monkeypatch.setattr(Evaluator, "values", counted)
    weights = np.array([1.0, 0.0])
    children = [paths.vary(members.x[0], weights, 3), paths.cross(members.x, weights)]
    assert search.used - 4 == sum(rows) > 20
    assert (search.evaluate(children).objectives[:, 0] <= members.objectives[0, 0]).all()


@pytest.mark.parametrize("evaluations", [4, 30, 101, 333, 700])
@pytest.mark.parametrize("objective", ["profit", None])
def test_a_small_budget_is_kept(evaluations, objective):
    result = run(bundled("hydro12"), "memetic", objective=objective, evaluations=evaluations)
    assert result.points
    assert evaluations - 20 < result.evaluations <= evaluations
