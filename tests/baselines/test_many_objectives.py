"""Caps on any objective, and fronts of three or four, against searches that share no code."""

import itertools
import json

import moocore
import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.models.helpers import made_up
from tests.oracles import emitted, fuel_costs, judge
from tests.scip import solve_with_scip
from wattfront import Envelope, InputError, Problem, Scenario
from wattfront.baselines.fronts.grid import CapGrid
from wattfront.cli import main

SYSTEM = wattfront.load("pollutants3")


@pytest.fixture(scope="module")
def certified(tmp_path_factory):
    path = tmp_path_factory.mktemp("front") / "proof.json"
    return wattfront.front(SYSTEM, 20, time_limit=None, certificate=path), path


@pytest.fixture(scope="module")
def searched():
    """(cost, so2, nox) for every 0.25 MW of G2 and G3. G1 is the root of the balance."""
    b1, b2, b3 = np.diag(SYSTEM.losses[0].b)
    p2, p3 = (
        p.ravel() for p in np.meshgrid(np.linspace(100, 400, 1201), np.linspace(50, 200, 601))
    )
    rest = 850 - p2 - p3 + b2 * p2**2 + b3 * p3**2
    p1 = (1 - np.sqrt(1 - 4 * b1 * rest)) / (2 * b1)
    power = np.array([p1, p2, p3])[:, (p1 >= 150) & (p1 <= 600)]
    curves = fuel_costs(SYSTEM, power), emitted(SYSTEM, power, "so2"), emitted(SYSTEM, power, "nox")
    values = np.sum(curves, axis=1).T
    return values[moocore.is_nondominated(values)]


@pytest.mark.parametrize(
    ("objective", "caps", "optimum"),
    [
        ("cost", {}, "8344.592723"),
        ("so2", {}, "8.9659373"),
        ("nox", {}, "0.0959239"),
        ("cost", {"so2": 8.97}, "8372.2862"),
        ("cost", {"so2": 8.97, "nox": 0.097}, "8372.2862"),
    ],
)
def test_the_known_optima_are_certified(tmp_path, objective, caps, optimum):
    best = wattfront.solve(SYSTEM, objective, caps=caps, certificate=tmp_path / "proof.json")
    assert (best.status, best.basis, best.to_dict()["caps"]) == ("optimal", "certified", caps)
    assert f"{best.objectives[objective]:.{len(optimum.split('.')[1])}f}" == optimum
    assert best.objectives == pytest.approx(judge(SYSTEM, best.to_dict()).objectives, rel=1e-10)
    verdict = wattfront.check(tmp_path / "proof.json", SYSTEM, caps=caps)
    assert (verdict.valid, verdict.caps, verdict.bound) == (True, caps, best.bound)
    assert not wattfront.check(tmp_path / "proof.json", SYSTEM, caps={"so2": 9}).valid


def test_each_cap_has_its_price():
    caps = {"so2": 8.994, "nox": 0.09661}
    best = wattfront.solve(SYSTEM, caps=caps)
    for name, step in (("so2", 1e-6), ("nox", 1e-8)):
        eased = wattfront.solve(SYSTEM, caps=caps | {name: caps[name] + step})
        assert best.prices[name] == pytest.approx((best.cost - eased.cost) / step, rel=1e-2)
        assert best.prices[name] > 0


@pytest.mark.parametrize(
    ("caps", "reason"),
    [
        ({"so2": 8.9665, "nox": 0.096}, "8.9665 ton/h on so2 and 0.096 ton/h on nox together"),
        ({"so2": 9, "nox": 0.09}, "on nox: it is always at least 0.0959239"),
    ],
)
def test_caps_that_cannot_be_met_are_explained(caps, reason):
    result = wattfront.solve(SYSTEM, caps=caps)
    assert result.status == "infeasible"
    assert reason in result.message


def test_the_front_agrees_with_a_grid_search(certified, searched):
    front, path = certified
    assert (front.status, front.basis, len(front.points)) == ("optimal", "certified", 20)
    assert wattfront.check(path, SYSTEM).valid
    assert moocore.is_nondominated(front.values).all()
    # Nothing on the grid beats a bound, and the bounds are close to all of its front.
    bounds = front.envelope.bound(*searched.T[1:])
    assert np.all(bounds <= searched[:, 0])
    assert np.median(1 - bounds / searched[:, 0]) < 5e-5
    span = np.ptp(searched, axis=0)
    for point, values in zip(front.points, front.values, strict=True):
        assert judge(SYSTEM, point.to_dict()).violated() == set()
        assert not (searched <= values - 1e-6 * span).all(axis=1).any()
        assert (abs(searched - values) / span).max(axis=1).min() < 5e-3
    best = [front.payoff[name][name] for name in ("cost", "so2", "nox")]
    assert best == pytest.approx(searched.min(axis=0), rel=1e-6)
    # The points cover the whole front to within one step of a grid of nine levels.
    assert moocore.epsilon_additive(front.values / span, ref=searched / span) < 1 / 8


def test_an_envelope_is_stored_whole_and_its_staircase_dominates(certified, searched):
    envelope = certified[0].envelope
    assert Envelope.from_dict(json.loads(json.dumps(envelope.to_dict()))) == envelope
    corners = envelope.staircase(searched.max(axis=0)[1:] + 1e-9, 30)
    assert all((corners <= values).all(axis=1).any() for values in searched[::50])


def test_no_nsga2_point_beats_the_bounds():
    result = wattfront.verify(SYSTEM, "nsga2", evaluations=3000, points=12, time_limit=None)
    (run,) = result.runs
    assert not result.defective
    assert len(run.points) > 90  # Of a population of 100, some may be dominated or repeated.
    assert -1e-9 < min(run.score.gaps) <= run.score.max_gap < 3e-3
    assert 0.9 < run.score.envelope_ratio <= run.score.hypervolume_ratio <= 1
    assert list(run.highlights.extremes) == ["cost", "so2", "nox"]


def test_claims_get_proven_gaps(certified):
    point = min(certified[0].points, key=lambda point: abs(point.cost - 8349.2))
    claims = {
        "optimal": point.to_dict(),
        "suboptimal": point.objectives | {"cost": point.cost + 5},
        "impossible": point.objectives | {"cost": point.cost - 1},
    }
    for finding, claim in claims.items():
        (verdict,) = wattfront.audit(SYSTEM, claim).claims
        assert verdict.findings == (finding,)
        assert verdict.bound == pytest.approx(point.cost, abs=0.1)
        assert list(verdict.caps) == ["so2", "nox"]
    # Each of these can be met, but not both.
    together = {"cost": "8400.00", "so2": "8.966500", "nox": "0.0960000"}
    (verdict,) = wattfront.audit(SYSTEM, together).claims
    assert (verdict.findings, verdict.objective) == (("impossible",), "so2")
    assert verdict.basis == "certified"


def test_a_table_of_claims_may_head_pollutants_as_papers_do(tmp_path):
    rows = "Cost ($/h),SO2 emission (t/h),Total NOx emission", "8372.29,8.97000,0.0959859"
    (path := tmp_path / "claims.csv").write_text("\n".join(rows))
    (verdict,) = wattfront.audit(SYSTEM, path).claims
    assert verdict.claimed == {"cost": 8372.29, "so2": 8.97, "nox": 0.0959859}
    assert verdict.findings == ("optimal",)


def test_a_study_keeps_its_objectives_and_caps_apart(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        'evaluations = 200\nseeds = 1\nalgorithms = "nsga2"\nbaseline = { points = 3 }\n'
        '[[scenarios]]\nname = "pollutants3"\n'
        '[[scenarios]]\nname = "pollutants3"\nobjectives = ["cost", "nox"]\ncaps = { so2 = 8.97 }'
    )
    whole, capped = wattfront.study(path, tmp_path / "out", workers=1, report=False).cases
    assert [point.caps.keys() for point in whole.baseline.points] == [set(), {"nox"}, {"so2"}]
    assert whole.baseline.envelope.bound(8.97, 1) < 8372.2862
    assert [each.name for each in capped.objectives] == ["cost", "nox"]
    assert capped.baseline.points[0].cost == pytest.approx(8372.2862)


def knapsack(objectives):
    """Pick three of six items. The third objective is maximised."""
    rates = np.random.default_rng(objectives).integers(1, 12, (objectives, 6))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(6), domain=pyo.Binary)
    model.three = pyo.Constraint(expr=sum(model.x.values()) == 3)
    signs = np.where(np.arange(objectives) == 2, -1, 1)
    for row, sign in enumerate(signs.tolist()):
        total = sum(int(rate) * x for rate, x in zip(rates[row], model.x.values(), strict=True))
        model.add_component(f"f{row}", pyo.Objective(expr=total, sense=sign))
    every = np.array([rates[:, list(c)].sum(axis=1) for c in itertools.combinations(range(6), 3)])
    return model, every, every[moocore.is_nondominated(every * signs)]


@pytest.mark.parametrize("objectives", [3, 4])
def test_a_discrete_front_is_found_whole_and_settled_cells_are_skipped(monkeypatch, objectives):
    model, every, efficient = knapsack(objectives)
    done, search = [], CapGrid._search
    monkeypatch.setattr(CapGrid, "_search", lambda *given: done.append(search(*given)) or done[-1])
    front = wattfront.front(model, 100, time_limit=None)
    assert front.status == "optimal"
    assert sorted(front.values.tolist()) == sorted(efficient.tolist())
    assert np.all(front.envelope.bound(*every.T[1:]) <= every[:, 0])
    cells = [each for each in done if each.goal.objective == 0]
    assert any(each.infeasible for each in cells)
    for later, outcome in list(enumerate(cells))[objectives:]:
        caps = [outcome.goal.caps.get(row, np.inf) for row in range(objectives)]
        for earlier in (each for each in cells[:later] if each.goal.admits(caps)):
            assert not earlier.infeasible
            assert not outcome.goal.admits(earlier.best.objectives)


def test_chosen_objectives_and_caps_hold_for_a_whole_front(tmp_path, searched):
    path, caps = tmp_path / "proof.json", {"cost": 8380}
    front = wattfront.front(SYSTEM, 3, objectives="so2,nox", caps=caps, certificate=path)
    assert [each.name for each in front.objectives] == ["so2", "nox"]
    assert max(point.cost for point in front.points) == pytest.approx(8380)
    assert front.values[0, 0] == pytest.approx(searched[searched[:, 0] <= 8380, 1].min(), rel=1e-5)
    assert wattfront.check(path, SYSTEM, caps=caps).valid
    assert not wattfront.check(path, SYSTEM).valid
    assert not wattfront.check(path, SYSTEM, objectives="cost,so2", caps=caps).valid


def test_pollutants_combine_with_other_parts_and_scip_agrees():
    data = made_up("zones", "ramps", "switching").model_dump(by_alias=True)
    for k, unit in enumerate(data["units"]):
        unit |= {"so2_const": 3 + k, "so2_linear": 0.3 - 0.1 * k, "so2_quadratic": 1e-4}
    scenario = Scenario(**data)
    ends = [wattfront.solve(scenario, name, gap=1e-4).objectives for name in ("emission", "so2")]
    caps = {name: (ends[0][name] + 1.02 * ends[1][name]) / 2 for name in ("emission", "so2")}
    best = wattfront.solve(scenario, caps=caps, gap=1e-5, time_limit=None)
    assert best.status == "optimal"
    assert best.objectives == pytest.approx(judge(scenario, best.to_dict()).objectives, rel=1e-8)
    model = wattfront.build(scenario)
    model.caps = pyo.Constraint(list(caps), rule=lambda m, k: m.component(k).expr <= caps[k])
    assert best.cost == pytest.approx(solve_with_scip(model, "cost", gap=1e-5).value, rel=2e-5)


def test_a_front_has_at_most_four_objectives():
    model, every, _ = knapsack(5)
    problem, floor = Problem.of(model), np.median(every[:, 2])
    with pytest.raises(InputError, match="at most 4; choose them"):
        wattfront.front(problem)
    best = wattfront.solve(problem, "f4", caps={"f2": floor})
    assert best.objectives["f4"] == every[every[:, 2] >= floor, 4].min()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --cap so3=9", "did you mean 'so2'"),
        ("solve --cap so2", "takes a name, '=' and a value"),
        ("solve --cap so2=low", "'low' is not a number"),
        ("solve --cap so2=nan", "must be a number"),
        ("solve --max-emission 9", "--cap so2=VALUE"),
        ("front --objectives cost,cost", "given twice"),
        ("front --objectives cost,", "takes names"),
        ("run --objectives cost,nx", "did you mean 'nox'"),
        ("verify --objective cost --objectives cost,nox", "not both"),
    ],
)
def test_bad_choices_are_refused(capsys, arguments, message):
    command, *options = arguments.split()
    assert main([command, "pollutants3", *options]) == 2
    assert message in capsys.readouterr().err
