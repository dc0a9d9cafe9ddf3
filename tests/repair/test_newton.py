"""The repair by Newton's method, against PYPOWER, Pyomo and closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.power_flows import (
    FEATURES,
    case_text,
    local_optimum,
    over_periods,
    random_case,
    replayed,
    ring,
)
from tests.repair.models import mixer
from wattfront import InputError, Problem
from wattfront.components.equations import declare_controls
from wattfront.exchange.controls import Controls
from wattfront.metaheuristics import ALGORITHMS
from wattfront.repair import search_space

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")


def repaired(problem, count):
    space, rng = search_space(problem), np.random.default_rng(0)
    z = rng.uniform(space.lower, space.upper, (count, len(space.lower)))
    return z, space.repair(z, rng)


def searched(problem):
    return [problem.structure.variable_names[each] for each in search_space(problem).columns]


@pytest.mark.parametrize(("source", "controls"), [("opf30", 24), ("opf57", 33), (0, 3), (1, 3)])
def test_repaired_points_are_the_power_flows_of_pypower(source, controls, write):
    if isinstance(source, int):
        source = write("case.m", case_text(random_case(source)))
    scenario = wattfront.load(source, options={"power_flow": "ac"})
    problem = Problem.of(scenario)
    z, batch = repaired(problem, 3)
    assert z.shape[1] == controls
    assert np.array_equal(batch.x[:, search_space(problem).columns], z)
    for x, violation in zip(batch.x, batch.violation, strict=True):
        point = problem.point(x)
        flow, details = replayed(scenario, point), point.details
        assert flow["bus"][:, 7] == pytest.approx(list(details["voltages"].values()), abs=1e-9)
        assert flow["bus"][:, 8] == pytest.approx(list(details["angles"].values()), abs=1e-7)
        assert flow["gen"][:, 1] == pytest.approx(list(point.dispatch.values()), abs=1e-7)
        reactive = list(details["reactive_power"].values())
        assert flow["gen"][:, 2] == pytest.approx(reactive, abs=1e-6)
        assert violation == pytest.approx(sum(each.size for each in problem.violations(x, 1e-7)))


def test_the_ends_of_a_front_keep_their_limits_in_pypower():
    scenario = wattfront.load("opf30")
    points = wattfront.run(scenario, "nsga2", evaluations=2000, population=20).points
    assert len(points) > 1
    for point in (points[0], points[-1]):
        bus, gen, branch = map(replayed(scenario, point).get, ("bus", "gen", "branch"))
        for table, value, low, high in ((bus, 7, 12, 11), (gen, 1, 9, 8), (gen, 2, 4, 3)):
            within = table[:, value].clip(table[:, low], table[:, high])
            assert table[:, value] == pytest.approx(within, abs=1e-6)
        loading = np.hypot(branch[:, [13, 15]], branch[:, [14, 16]]).max(axis=1)
        assert np.all(loading <= branch[:, 5] + 1e-6)


def test_a_point_does_not_depend_on_its_batch_even_if_others_diverge():
    scenario = ring().with_options({"G2.p_max": 5000})
    problem = Problem.of(scenario)
    z, batch = repaired(problem, 40)
    diverged = np.isinf(batch.violation)
    assert diverged[z[:, 0] > 3000].all()
    assert not diverged[z[:, 0] < 500].any()
    assert np.isinf(batch.objectives[diverged]).all()
    alone = [search_space(problem).expand(each[None])[0] for each in z[::-1]]
    np.testing.assert_array_equal(alone[::-1], batch.x)
    for repair in (True, False):
        assert np.array_equal(
            np.isinf(wattfront.benchmark(problem, repair=repair).batch(z)), diverged
        )


def test_a_network_with_no_power_flow_gives_a_run_without_points():
    weak = ring().with_options({"lines.*.reactance": 30})
    assert np.isinf(repaired(Problem.of(weak), 20)[1].violation).all()
    for algorithm in ("de", "memetic"):
        assert not wattfront.run(weak, algorithm, evaluations=300).points


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("algorithm", ["de", "memetic"])
def test_other_components_work_on_an_ac_network(feature, algorithm):
    problem = Problem.of(ring(feature))
    [point] = wattfront.run(problem, algorithm, evaluations=3000, population=30).points
    assert point.feasible
    controls = Controls(problem)
    assert controls.complete(point.vector[None, controls.columns])[0] == pytest.approx(point.vector)
    if feature in ("plain", "storage", "fuels"):
        assert point.cost == pytest.approx(local_optimum(ring(feature)).cost, rel=2e-3)


def test_gradient_steps_lead_memetic_into_narrow_limits_on_voltages():
    limits = {"buses.*.v_min": 0.99, "buses.*.v_max": 1.012}
    problem = Problem.of(over_periods(ring().with_options(limits), np.linspace(0.5, 1, 8)))
    options = {"evaluations": 2500, "population": 30}
    assert wattfront.run(problem, "memetic", **options).points
    assert not wattfront.run(problem, "memetic", parameters={"gradient_share": 0}, **options).points


def test_every_algorithm_finds_a_feasible_point():
    problem = Problem(wattfront.build(ring()), ["cost", "loss"])
    for name in ALGORITHMS:
        assert wattfront.run(problem, name, evaluations=400, population=20).points, name


def test_a_slack_variable_is_set_after_the_dependent_variable_that_it_reads():
    model = wattfront.build(ring())
    model.excess = pyo.Var(bounds=(0, 500))
    model.over = pyo.Constraint(expr=model.excess >= model.power["G1", 1] - 10)
    model.cost.expr += 3 * model.excess
    problem = Problem(model)
    x = repaired(problem, 30)[1].x
    assert "excess" not in searched(problem)
    assert x[:, -1] == pytest.approx(np.maximum(x[:, 0] - 10, 0))
    assert x[:, -1].any()


@pytest.mark.parametrize("declared", [False, True])
def test_a_users_own_equalities_are_solved(declared):
    model = mixer()
    if declared:
        declare_controls(model, [model.u])
    problem = Problem(model)
    assert searched(problem) in ([["u"]] if declared else [["u"], ["a"], ["b"]])
    batch = repaired(problem, 50)[1]
    u, a, b = batch.x[batch.violation == 0].T
    assert len(u) > 40
    assert np.exp(a) + b == pytest.approx(2 + u, abs=1e-12)
    assert np.log(b) - a**3 == pytest.approx(1 - u, abs=1e-12)
    [point] = wattfront.run(problem, "de", evaluations=1500, population=20).points
    assert point.cost == pytest.approx(wattfront.solve(problem).cost, rel=1e-6)


def test_equalities_with_two_solutions_are_still_searched_on_both_sides():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3), bounds=(-1, 1))
    model.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == 1)
    model.plane = pyo.Constraint(expr=sum(x.values()) == 0)
    model.cost = pyo.Objective(expr=x[0])
    batch = repaired(Problem(model), 100)[1]
    assert len(np.unique(batch.x[batch.violation == 0].argsort(), axis=0)) == 6


def test_an_equality_too_many_is_met_by_projection():
    model = wattfront.build(ring("ramps"))
    model.contract = pyo.Constraint(expr=sum(model.power["G1", :]) == 200)
    problem = Problem(model)
    assert [each.name for each in Controls(problem).equalities] == ["contract"]
    [point] = wattfront.run(problem, "de", evaluations=200, population=20).points
    assert sum(point.dispatch["G1"]) == pytest.approx(200)


def test_a_bad_declaration_is_refused():
    model = mixer()
    with pytest.raises(InputError, match="takes Pyomo variables, but got 'u'"):
        declare_controls(model, ["u"])
    model.outputs.controls.append("v")
    with pytest.raises(InputError, match=r"outputs\.controls: .*'v'"):
        wattfront.run(model, "de")
