import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from examples import storage
from tests.oracles import judge
from tests.repair import models
from wattfront import InputError, Problem
from wattfront.repair import search_space


def repaired(problem, count=40):
    space, rng = search_space(problem), np.random.default_rng(0)
    return space.evaluate(rng.uniform(space.lower, space.upper, (count, len(space.lower))), rng)


def extended(name):
    return wattfront.build(wattfront.load(name))


def full(problem, batch):
    return search_space(problem).expand(batch.x[batch.violation == 0])


# The limits of an AC network are ranked and not repaired, which test_newton.py checks.
LEFT_OUT = {"uc20", "uc40", "uc100", "opf30", "opf57"}


@pytest.mark.parametrize("name", sorted({*wattfront.bundled_names()} - LEFT_OUT))
def test_random_points_become_feasible(name):
    scenario = wattfront.load(name)
    problem = Problem.of(scenario)
    batch = repaired(problem)
    assert np.mean(batch.violation == 0) >= 0.9
    for i in np.flatnonzero(batch.violation == 0)[:2]:
        verdict = judge(
            scenario, problem.point(search_space(problem).expand(batch.x[[i]])[0]).to_dict()
        )
        assert verdict.max_violation <= 1e-6
        expected = [o.sign * verdict.objectives[o.name] for o in problem.objectives]
        assert batch.objectives[i] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["eed10", "gaing15", "dynamic5", "hydro12-reserve", "uc10"])
def test_a_feasible_point_stays_where_it_is(name):
    problem = Problem.of(name)
    batch = repaired(problem)
    x = batch.x[batch.violation == 0]
    again = search_space(problem).evaluate(x, np.random.default_rng(1))
    np.testing.assert_allclose(again.x, x, atol=1e-5)


def test_priority_chooses_who_takes_up_the_mismatch():
    space, z = search_space(Problem.of("valve3")), np.array([[400.0, 300.0, 100.0]])
    batch = space.evaluate(z, np.random.default_rng(0), np.array([[2.0, 0.0, 1.0]]))
    assert batch.x.tolist() == [[400, 350, 100]]
    assert z.tolist() == [[400, 300, 100]]


def test_defined_variables_and_switches_are_not_searched():
    problem = Problem.of("hydro12")
    names = {
        problem.structure.variable_names[i].split("[")[0] for i in search_space(problem).columns
    }
    assert names == {"power", "discharge"}


def test_kinks_are_the_valve_points_and_the_edges_of_zones():
    expected = [*np.arange(50, 200, np.pi / 0.063), 200]
    np.testing.assert_allclose(search_space(Problem.of("valve3")).kinks[2], expected, rtol=1e-14)
    assert search_space(Problem.of("gaing6")).kinks[1].tolist() == [80, 90, 110, 140, 160, 200]


def test_a_hole_written_as_a_product_is_found():
    model = extended("valve3")
    power = model.power["G1", 1]
    model.zone = pyo.Constraint(expr=(power - 250) * (power - 350) >= 0)
    assert Problem(model).presolved.domains.pieces == {0: [(100, 250), (350, 600)]}


def test_rows_that_share_all_their_variables_are_met_by_projection():
    model = extended("eed10")
    weighted = sum(i * power for i, power in enumerate(model.power.values()))
    model.second = pyo.Constraint(expr=weighted == 13200)
    model.cap = pyo.Constraint(expr=model.emission.expr <= 4300)
    problem = Problem(model)
    batch = repaired(problem)
    assert np.mean(batch.violation == 0) >= 0.9
    assert problem.point(
        search_space(problem).expand(batch.x[[batch.violation.argmin()]])[0]
    ).feasible


def test_an_unbounded_excess_is_computed_at_its_least():
    model = extended("valve3")
    model.excess = pyo.Var(domain=pyo.NonNegativeReals)
    model.over = pyo.Constraint(expr=model.excess >= model.power["G1", 1] - 400)
    model.cost.expr += 10 * model.excess
    problem = Problem(model)
    x = search_space(problem).expand(repaired(problem).x)
    np.testing.assert_allclose(x[:, 3], np.maximum(x[:, 0] - 400, 0), atol=1e-9)


def test_what_cannot_be_met_keeps_its_violation():
    batch = repaired(Problem.of(wattfront.load("valve3", demand=1300)))
    np.testing.assert_allclose(batch.violation, 100)


def test_a_variable_without_bounds_is_named():
    model = extended("valve3")
    model.drift = pyo.Var()
    model.cost.expr += model.drift**2
    with pytest.raises(InputError, match="drift has no finite bounds"):
        repaired(Problem(model))


@pytest.mark.parametrize("windows", [False, True])
def test_minimum_times_and_reserve_hold_however_they_are_written(windows):
    problem = Problem(models.commitment(windows))
    space, rng = search_space(problem), np.random.default_rng(0)
    z = rng.uniform(space.lower, space.upper, (30, 240))
    batch = space.evaluate(z * (rng.random(z.shape) < rng.random((30, 1))), rng)
    assert not batch.violation.any()
    costs = [models.commitment_cost(power.reshape(10, 24)) for power in batch.x]
    if not windows:
        assert batch.objectives[:, 0] == pytest.approx(costs, rel=1e-12)
    assert all(problem.point(x).feasible for x in full(problem, batch)[:2])


def test_a_decision_of_high_priority_stands_and_others_give_way():
    space = search_space(Problem(models.commitment()))
    z, priority = np.zeros((2, 1, 10, 24))
    z[0, :, :] = models.UNITS[:, 1:2]
    z[0, 2, 5:7], priority[0, 2, 5:7] = 0, 1
    batch = space.evaluate(z.reshape(1, -1), np.random.default_rng(0), priority.reshape(1, -1))
    off = batch.x.reshape(10, 24)[2] == 0
    assert batch.violation == 0
    assert off[5:7].all()
    models.commitment_cost(batch.x.reshape(10, 24))


@pytest.mark.parametrize("form", ["big-m", "copies"])
def test_points_land_in_a_region_and_not_in_its_hull(form):
    problem = Problem(models.cogeneration(form))
    batch = repaired(problem, 200)
    assert np.mean(batch.violation == 0) >= 0.95
    heat, power = full(problem, batch)[:, :8].reshape(-1, 2, 4).swapaxes(0, 1)
    assert ((heat <= 20 + 1e-6) | (power <= 60 + 1e-6)).all()
    assert (heat > 21).any() and (power > 61).any()
    np.testing.assert_allclose([heat.sum(axis=1) / 30, power.sum(axis=1) / 70], 4, atol=1e-7)


@pytest.mark.parametrize("flows", [True, False])
def test_a_network_is_searched_by_its_injections_within_its_limits(flows):
    demand, sources, limits, factors, _ = models.grid(45)
    problem = Problem(models.network(45, flows))
    batch = repaired(problem)
    assert batch.x.shape[1] == len(sources)
    assert np.mean(batch.violation == 0) >= 0.95
    outputs = batch.x[batch.violation == 0]
    loading = np.abs(outputs @ factors[:, sources].T - factors @ demand) / limits
    assert loading.max() == pytest.approx(1, abs=1e-7)
    np.testing.assert_allclose(outputs.sum(axis=1), demand.sum(), atol=1e-6)
    assert problem.point(full(problem, batch)[0]).feasible


def test_a_choice_among_ranges_is_searched_by_its_total():
    problem = Problem(models.fuels())
    space, z = search_space(problem), np.array([[50.0, 100, 150.5, 199.5, 200]])
    batch = space.evaluate(z, np.random.default_rng(0))
    fuel, unit = np.array([0, 0, 2, 2, 2]), np.arange(5)
    cost = 30 * fuel + unit + (2 - 0.3 * fuel) * z + 0.002 * (1 + unit) * z**2
    assert (batch.x.tolist(), batch.violation) == (z.tolist(), 0)
    assert batch.objectives.item() == pytest.approx(cost.sum())
    assert problem.point(space.expand(z)[0]).feasible
    assert space.kinks[0] == pytest.approx([50, 100, 100, 150, 150, 200])


def test_a_row_with_terms_is_met_by_newtons_method():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0.1, 3))
    model.row = pyo.Constraint(expr=sum(pyo.exp(x) + pyo.sqrt(x) for x in model.x.values()) == 20)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    x = repaired(Problem(model)).x
    np.testing.assert_allclose((np.exp(x) + np.sqrt(x)).sum(axis=1), 20, atol=1e-7)


def test_a_store_stays_within_its_bounds_in_every_period():
    model = extended("dynamic5")
    storage.extend(model)
    problem = Problem(model)
    batch = repaired(problem)
    assert not batch.violation.any()
    charge, discharge = batch.x[:, 120:].reshape(-1, 2, 24).swapaxes(0, 1)
    stored = 100 + (0.98 * charge - discharge / 0.98).cumsum(axis=1)
    assert stored.min() == pytest.approx(0, abs=1e-7) and stored.max() <= 300 + 1e-7
    np.testing.assert_allclose(stored[:, -1], 100)


def test_a_model_that_leaves_no_choice_can_still_be_searched():
    model = pyo.ConcreteModel()
    model.x, model.spare = pyo.Var(range(2)), pyo.Var(bounds=(0, 1))
    model.total = pyo.Constraint(expr=model.x[0] + model.x[1] == 3)
    model.difference = pyo.Constraint(expr=model.x[0] - model.x[1] == 1)
    model.cost = pyo.Objective(expr=model.spare)
    problem = Problem(model)
    assert full(problem, repaired(problem, 1))[0] == pytest.approx([2, 1, 0])
