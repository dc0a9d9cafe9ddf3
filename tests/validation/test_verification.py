"""`verify` on a model whose front is known: cost x², emission (1 - x)², for x from 0 to 1."""

import dataclasses
import json
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import wattfront
from wattfront import InputError, Problem, Status, WattfrontWarning
from wattfront.errors import DefectError
from wattfront.validation.verification import Scorer, baseline_of, find_defects, verifying

QUICK = {"points": 5, "evaluations": 600, "population": 20, "workers": 1}
# The area above the curve is 5/6; the reference point, at 1.1, adds two strips.
TRUE_HYPERVOLUME = 5 / 6 + 0.21


def parabolas(*, profit=False, total=1.0, shift=0.0, agree=False):
    model = pyo.ConcreteModel("parabolas")
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    model.share = pyo.Constraint(expr=model.x + model.y == total)
    cost = 10 + shift + model.x**2
    if profit:
        model.profit = pyo.Objective(expr=-cost, sense=pyo.maximize)
    else:
        model.cost = pyo.Objective(expr=cost)
    model.emission = pyo.Objective(expr=1 + (model.x if agree else model.y) ** 2)
    return model


@pytest.fixture(scope="module")
def problem():
    return Problem(parabolas())


@pytest.fixture(scope="module")
def baseline(problem):
    return baseline_of(problem, points=20, workers=1)


@pytest.mark.parametrize("profit", [False, True])
def test_figures_against_the_known_front(profit):
    result = wattfront.verify(parabolas(profit=profit), ["nsga2", "random"], **QUICK)
    assert result.status == Status.OPTIMAL
    assert not result.defective
    assert list(result.reference_point.values()) == approx([-11.1 if profit else 11.1, 2.1], 1e-3)
    for run in result.runs:
        cost, emission = np.abs(run.values).T - [[10], [1]]
        area = np.sum(np.diff([*cost, 1.1]) * (1.1 - emission))
        assert run.score.hypervolume == approx(area, rel=1e-3)
        assert 0.9 < run.score.envelope_ratio <= area / TRUE_HYPERVOLUME
        assert run.score.envelope_ratio < run.hypervolume_ratio <= 1
        assert min(run.score.gaps) >= -1e-9
        assert run.highlights.extremes["emission"] == emission.argmin()
        assert run.highlights.compromise == {
            "fuzzy": (cost / np.ptp(cost) + emission / np.ptp(emission)).argmin(),
            "least_difference": np.abs(
                (cost - cost.min()) / np.ptp(cost) - (emission - emission.min()) / np.ptp(emission)
            ).argmin(),
        }


def test_a_gap_is_at_least_the_true_one_and_close_to_it(baseline):
    # At an emission of 1.25 the least cost is 10.25.
    score = Scorer.of(baseline).score([[10.5, 1.25]])
    assert 0.25 / 10.5 <= score.gaps[0] <= 0.26 / 10.5
    assert score.best_gaps == approx((0.5 / 10.5, 0.25 / 1.25), abs=1e-5)
    assert score.coverage == 1


def test_the_best_known_front_takes_in_the_runs(baseline):
    x = np.linspace(0, 1, 500)
    dense = np.c_[10 + x**2, 1 + (1 - x) ** 2]
    assert Scorer.of(baseline).score(dense).hypervolume_ratio > 1.01
    assert Scorer.of(baseline, dense).score(dense).hypervolume_ratio == approx(1, abs=1e-3)


def test_what_the_tolerance_explains_is_no_defect(problem, baseline):
    for x in (0.0, baseline.points[9].vector[0], 1.0):
        point = problem.point(np.array([x, 1 - x]) - [9e-7 * (x > 0), 9e-7 * (x == 0)])
        assert point.feasible
        assert find_defects(problem, baseline, [point]) == ()


def test_a_steep_objective_gets_a_larger_allowance():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2))
    model.floor = pyo.Constraint(expr=1e-3 * model.x >= 1e-3)
    model.cost = pyo.Objective(expr=model.x)
    problem = Problem(model)
    baseline, point = baseline_of(problem), problem.point(np.array([1 - 9e-4]))
    assert point.feasible
    assert point.cost < baseline.points[0].bound - 8e-4
    assert find_defects(problem, baseline, [point]) == ()


def test_a_point_past_either_bound_is_a_defect(problem, baseline):
    honest = problem.point(baseline.points[9].vector)
    cheap = {"cost": honest.cost - 1e-3, "emission": honest.emission}
    clean = {"cost": 12.0, "emission": 1 - 1e-3}
    points = [honest, *(dataclasses.replace(honest, objectives=each) for each in (cheap, clean))]
    defects = find_defects(problem, baseline, points)
    assert [(each.point, each.objective) for each in defects] == [(1, "cost"), (2, "emission")]
    assert [each.bound for each in defects] == approx([honest.cost, 1], abs=2e-4)


@pytest.mark.parametrize(
    ("profit", "wrong"), [(False, {"shift": 0.1}), (True, {"shift": 0.1}), (False, {"total": 3})]
)
def test_a_wrong_proof_is_reported(monkeypatch, profit, wrong):
    other = Problem(parabolas(profit=profit, **wrong))
    monkeypatch.setattr(verifying, "baseline_of", lambda _, *a, **k: baseline_of(other, *a, **k))
    with pytest.warns(WattfrontWarning, match="DEFECT"):
        result = wattfront.verify(parabolas(profit=profit), **QUICK)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["defective"]
    assert data["runs"][0]["defects"]


def test_a_baseline_that_contradicts_itself_leaves_the_runs(monkeypatch):
    def contradict(*_, **__):
        raise DefectError("the bound 11 passes a point at 10")

    monkeypatch.setattr(verifying, "baseline_of", contradict)
    with pytest.warns(WattfrontWarning, match="DEFECT in the baseline: the bound 11"):
        result = wattfront.verify(parabolas(), **QUICK)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["defective"], data["basis"], data["baseline"]["points"]) == (True, None, [])
    assert "the bound 11" in data["message"]
    assert data["runs"][0]["points"]
    assert data["runs"][0]["max_gap"] is None


@pytest.mark.parametrize("objective", [None, "emission"])
def test_every_bound_has_its_basis(objective):
    data = wattfront.verify(parabolas(), "de", objective=objective, **QUICK).to_dict()
    holders = [data, data["baseline"], *data["baseline"]["points"], *data["runs"]]
    assert {holder["basis"] for holder in holders} == {"computed"}


def test_a_baseline_point_that_was_cut_short_gets_its_gap_to_the_envelope(baseline):
    first, second, *others = baseline.points
    loose = dataclasses.replace(second, status=Status.BOUNDED, gap=0.5)
    cut_short = dataclasses.replace(baseline, points=(first, loose, *others))
    gaps = Scorer.of(cut_short).baseline_score().gaps
    assert gaps[1] == approx(0, abs=1e-5)
    assert [gaps[0], *gaps[2:]] == [point.gap for point in (first, *others)]


@pytest.mark.parametrize(("objective", "best"), [("profit", -10), ("emission", 1)])
def test_one_objective_of_two(objective, best):
    result = wattfront.verify(parabolas(profit=True), "de", objective=objective, **QUICK)
    (run,) = result.runs
    assert result.baseline.values[0] == approx([best])
    assert run.score.max_gap == approx(abs(1 - best / run.values[0, 0]), abs=2e-6)
    assert run.highlights.compromise == {}
    assert not result.defective


def test_a_front_of_one_point():
    result = wattfront.verify(parabolas(agree=True), **QUICK)
    assert len(result.baseline.points) == 1
    assert result.runs[0].hypervolume_ratio == approx(1, abs=1e-3)
    assert result.runs[0].score.envelope_ratio == approx(1, abs=1e-3)


def test_a_run_without_a_point_scores_nothing():
    with pytest.warns(WattfrontWarning, match="without evaluating"):
        result = wattfront.verify(parabolas(), [lambda search: None] * 2, **QUICK)
    assert [run.label for run in result.runs] == ["<lambda>", "<lambda> (2)"]
    data = result.to_dict()["runs"][0]
    assert (data["hypervolume_ratio"], data["max_gap"], data["extremes"]) == (0, None, {})


def test_an_infeasible_model_runs_no_algorithm():
    result = wattfront.verify(parabolas(total=3), lambda search: pytest.fail("it ran"))
    assert (result.status, result.runs) == (Status.INFEASIBLE, ())
    assert "share" in result.baseline.message


def test_the_seed_decides_the_result():
    first, again, other = (
        wattfront.verify(parabolas(), seed=seed, **QUICK).to_dict() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_options_go_to_the_algorithms_that_have_them():
    parameters = {"spea2.crossover_rate": 0.3, "crossover_rate": 0.6, "points": 3}
    result = wattfront.verify(
        parabolas(),
        ["nsga2", "spea2", "jaya"],
        preset="khenissi",
        parameters=parameters,
        sweep="epsilon",
        **QUICK,
    )
    settings = [run.run.settings for run in result.runs]
    assert [each.parameters.get("crossover_rate") for each in settings] == [0.6, 0.3, None]
    assert [each.preset for each in settings] == ["khenissi", None, None]
    assert [each.sweep_points for each in settings] == [None, None, 3]
    with pytest.raises(InputError, match="no algorithm"):
        wattfront.verify(parabolas(), [])


def test_the_wind_check_finds_a_loosened_limit():
    model = wattfront.build(wattfront.load("eed10-wind"))
    options = QUICK | {"objective": "cost", "smooth": True}
    (check,) = wattfront.verify(model, "de", **options).baseline_assessment.shortfalls
    assert check.low < 0.35 < check.high
    model.wind_power.setub(80)
    (check,) = wattfront.verify(model, "de", **options).runs[0].shortfalls
    assert check.exceeds_tolerance


def test_ctrl_c_in_the_baseline_keeps_the_runs():
    pressed = []

    def interrupt(stage, done, total):
        if stage == "baseline" and done and not pressed:
            pressed.append(done)
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = wattfront.verify(parabolas(), progress=interrupt, **QUICK | {"points": 40})
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.interrupted
    assert len(result.baseline.points) < 40
    assert result.runs[0].run.evaluations == 600
    assert 0 < result.runs[0].score.envelope_ratio < 1
