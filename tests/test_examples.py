"""The examples, with no change in the package: bounds, metaheuristic points and second opinions."""

import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import wattfront
from tests.oracles import emissions, judge, table
from tests.scip import solve_with_scip
from wattfront.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"
EED10 = wattfront.load("eed10")
EED10_OPTIMUM = 111497.6308


def example(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py")))


def solve_extended(extension, scenario):
    """Return the proven optimum, once SCIP agrees with it, and a front of NSGA-II."""
    model = wattfront.build(scenario)
    extension.extend(model)
    best = wattfront.solve(model)
    assert best.status == "optimal"

    peer = solve_with_scip(model, gap=1e-5, tolerance=1e-6)
    assert peer.status == "optimal"
    assert best.cost == pytest.approx(peer.value, rel=1e-5)
    assert best.bound <= peer.value * (1 + 1e-7)

    points = wattfront.run(model, "nsga2", evaluations=400, population=20).points
    assert len(points) >= 5
    assert min(point.cost for point in points) >= best.bound
    return best, points


def outputs(point, scenario=EED10):
    return table(point.dispatch, scenario.units, scenario)


def test_spinning_reserve():
    rule = example("spinning_reserve")
    best, points = solve_extended(rule, EED10)
    assert best.bound > EED10_OPTIMUM + 100

    p_max = np.array([[unit.p_max] for unit in EED10.units])
    spare = [np.minimum(p_max - outputs(p), rule.RESPONSE * p_max).sum() for p in (best, *points)]
    assert spare[0] == pytest.approx(160, abs=1e-3)
    assert min(spare) >= 160 - 1e-5
    assert max(judge(EED10, point.to_dict()).max_violation for point in points) <= 1e-6


def test_a_unit_that_is_off_holds_no_spinning_reserve():
    scenario = wattfront.load("hydro12")
    model = wattfront.build(scenario)
    example("spinning_reserve").extend(model)
    points = wattfront.run(model, "nsga2", evaluations=200, population=20).points
    held, on = (
        np.array([table(point.details[key], scenario.units, scenario) for point in points])
        for key in ("spinning", "on")
    )
    assert (on == 0).any()
    assert held[on == 0].max() <= 1e-6
    assert (held.sum(axis=1) >= 0.08 * np.array(scenario.demand) - 1e-6).all()


def test_carbon_price_with_a_cap_on_a_group():
    rule = example("carbon_price")
    best, points = solve_extended(rule, EED10)
    least_emission = 3932.2433
    assert best.bound > EED10_OPTIMUM + rule.PRICE * least_emission

    station = [emissions(EED10, outputs(point))[8:].sum() for point in (best, *points)]
    assert station[0] == pytest.approx(rule.STATION_CAP, abs=1e-3)
    assert max(station) <= rule.STATION_CAP + 1e-6
    for point in (best, *points):
        judged = judge(EED10, point.to_dict())
        assert judged.max_violation <= 1e-6
        assert point.cost == pytest.approx(judged.cost + rule.PRICE * judged.objectives["emission"])


def test_must_run_contract():
    best, points = solve_extended(example("must_run"), EED10)
    assert best.bound > EED10_OPTIMUM + 1000
    for point in (best, *points):
        assert point.dispatch["G5"] + point.dispatch["G6"] == pytest.approx(300, abs=1e-6)
        assert judge(EED10, point.to_dict()).max_violation <= 1e-6


def test_verify_takes_extension_files_in_turn(capsys):
    command = ["verify", "eed10", "--workers", "1"]
    command += ["--points", "3", "--evaluations", "400", "--population", "20", "--json"]
    for name in ("must_run", "spinning_reserve"):
        command += ["--extend", str(EXAMPLES / f"{name}.py")]
    assert main(command) == 0
    report = json.loads(capsys.readouterr().out)
    baseline, (run,) = report["baseline"], report["runs"]
    assert {point["status"] for point in baseline["points"]} == {"optimal"}
    assert run["points"]
    assert not run["defects"]
    for point in baseline["points"] + run["points"]:
        assert point["dispatch"]["G5"] + point["dispatch"]["G6"] == pytest.approx(300, abs=1e-6)
        assert sum(point["spinning"].values()) >= 160 - 1e-6


def test_storage():
    battery = example("storage")
    day = wattfront.load("dynamic5", options={"valve_points": False})
    scenario = day.model_copy(update={"demand": day.demand[:12:2]})  # small enough for SCIP
    best, points = solve_extended(battery, scenario)
    assert best.cost < wattfront.solve(scenario).bound - 1

    for point in (best, *points):
        taken, given = (np.array(point.details[key]) for key in ("battery_in", "battery_out"))
        stored = battery.INITIAL + np.cumsum(
            battery.EFFICIENCY * taken - given / battery.EFFICIENCY
        )
        assert stored[-1] == pytest.approx(battery.INITIAL, abs=1e-6)
        assert -1e-6 <= stored.min() <= stored.max() <= battery.CAPACITY + 1e-6
        assert -1e-6 <= min(*taken, *given) <= max(*taken, *given) <= battery.POWER + 1e-6
        shifted = scenario.model_copy(update={"demand": tuple(scenario.demand + taken - given)})
        assert judge(shifted, point.to_dict()).max_violation <= 1e-6


def test_epsilon_study():
    model = wattfront.build(EED10)
    caps = [5000, 4146.72856, 4000, 3900]
    loose, compromise, tight, impossible = example("epsilon_study").tighten(model, caps)
    assert loose.cost == pytest.approx(EED10_OPTIMUM, rel=1e-6)
    assert compromise.cost == pytest.approx(113126.751, rel=1e-6)  # as published
    peer = solve_with_scip(model, cap=4000, gap=1e-5, tolerance=1e-6)
    assert tight.cost == pytest.approx(peer.value, rel=1e-5)
    assert loose.cost < compromise.bound <= compromise.cost < tight.bound
    assert impossible.status == "infeasible"

    # The cost of the step between two caps lies between their marginal prices.
    slope = (tight.cost - compromise.cost) / (caps[1] - caps[2])
    assert -compromise.prices["epsilon"] < slope < -tight.prices["epsilon"]

    capped = wattfront.epsilon_constraint(model, 4000)
    (found,) = wattfront.run(capped, "bsa", evaluations=2000, population=20).points
    judged = judge(EED10, found.to_dict())
    assert judged.objectives["emission"] <= 4000 + 1e-6
    assert judged.max_violation <= 1e-6
    assert found.emission == pytest.approx(judged.objectives["emission"])
    assert found.cost >= tight.bound


def test_a_model_from_nothing_against_a_grid():
    model = example("own_model").district_heating()
    pump, cogeneration = np.meshgrid(np.linspace(0, 45, 451), np.linspace(10, 80, 1401))
    boiler = 100 - pump - cogeneration
    allowed = (boiler >= 0) & (boiler <= 60) & ((pump <= 15) | (pump >= 25))
    cost = 30 * boiler + pump * (35 + 0.3 * pump) + cogeneration * (18 + 0.1 * cogeneration)
    cost += 60 * np.abs(np.sin(cogeneration / 8))
    carbon = 0.25 * boiler + 0.05 * pump + 6 * np.exp(cogeneration / 50)

    front = wattfront.front(model, points=6, workers=1)
    assert front.status == "optimal"
    assert len(front.points) >= 5
    for point in front.points[:-1]:
        on_grid = cost[allowed & (carbon <= point.objectives["carbon"])].min()
        assert point.bound <= on_grid <= point.cost * 1.002
    assert front.points[-1].objectives["carbon"] == pytest.approx(carbon[allowed].min(), rel=1e-4)

    points = wattfront.run(model, "nsga2", evaluations=400, population=20).points
    assert len(points) >= 5
    for point in points:
        assert sum(point.dispatch.values()) == pytest.approx(100, abs=1e-6)
        assert abs(point.dispatch["pump"] - 20) >= 5 - 1e-6


SCRIPTS = {
    "carbon_price": r"With price and cap: 118,50\d.* \(optimal\)",
    "epsilon_study": r"4000 +114837\.\d\d",
    "must_run": r"113,181\.\d\d \$/h \(optimal\)",
    "own_model": r"The front is optimal",
    "spinning_reserve": r"with reserve: +111,69\d.* \(optimal\)",
    "storage": r"with it: +40,103\.\d\d \$ \(optimal\)",
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs_as_a_script(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(SCRIPTS[path.stem], capsys.readouterr().out)
