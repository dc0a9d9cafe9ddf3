"""The AC power flow, against PYPOWER and against optima from a separate model."""

import warnings

import numpy as np
import pytest

import wattfront
from tests.power_flows import case_text, local_optimum, pypower_case, random_case, replayed
from wattfront import InputError, Scenario
from wattfront.compiler.choice import chosen_problem
from wattfront.reporting.describe.dispatches import point_files

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")


@pytest.mark.parametrize(
    ("name", "options", "objective", "best"),
    [
        ("opf30", {}, "cost", 800.411101),
        ("opf30", {}, "loss", 3.08388273),
        ("opf30", {}, "emission", 0.20481717),
        ("opf30:high-voltage", {}, "cost", 798.915213),
        ("opf30:alsac-stott", {}, "cost", 800.51013),
        ("opf30:alsac-stott-high-voltage", {}, "cost", 799.082266),
        ("opf57", {}, "cost", 41666.0085),
    ],
)
def test_a_local_solve_reaches_the_known_optimum_and_pypower_confirms_it(
    name, options, objective, best
):
    scenario = wattfront.load(name, options=options)
    point = local_optimum(scenario, objective)
    assert point.objectives[objective] == pytest.approx(best, rel=1e-6)
    flow = replayed(scenario, point)
    details = point.details
    assert flow["bus"][:, 7] == pytest.approx(list(details["voltages"].values()), abs=1e-7)
    assert flow["bus"][:, 8] == pytest.approx(list(details["angles"].values()), abs=1e-5)
    assert flow["gen"][:, 1] == pytest.approx(list(point.dispatch.values()), abs=1e-5)
    assert flow["gen"][:, 2] == pytest.approx(list(details["reactive_power"].values()), abs=1e-4)
    ends = np.hypot(flow["branch"][:, [13, 15]], flow["branch"][:, [14, 16]])
    assert ends.max(axis=1) == pytest.approx(list(details["line_loading"].values()), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_case_with_every_kind_of_branch_has_the_optimum_of_runopf(seed, write):
    from pypower.api import ppoption, runopf

    case = random_case(seed)
    scenario = wattfront.load(write("case.m", case_text(case)), options={"power_flow": "ac"})
    expected = runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert expected["success"]
    assert local_optimum(scenario).cost == pytest.approx(expected["f"], rel=1e-5)


def test_the_ac_data_change_no_dc_fingerprint_and_survive_an_export(write, tmp_path):
    path = write("case.m", case_text(random_case(0)))
    dc, ac = wattfront.load(path), wattfront.load(path, options={"power_flow": "ac"})
    data = dc.model_dump(by_alias=True) | {"reactive_limits": ()}
    data["lines"] = [line | {"resistance": 0, "charging": 0} for line in data["lines"]]
    assert Scenario(**data).fingerprint() == dc.fingerprint()
    assert Scenario(**data).with_options({"power_flow": "ac"}).fingerprint() != ac.fingerprint()
    for name in ("out", "out.toml", "out.xlsx"):
        again = wattfront.load(wattfront.export(dc, tmp_path / name)[0])
        assert again.with_options({"power_flow": "ac"}).fingerprint() == ac.fingerprint()
    with pytest.raises(InputError, match="it counts only with power_flow=ac"):
        dc.with_options({"buses.*.v_max": 1.2})


@pytest.mark.parametrize("change", [{"demand_scale": 1.1}, {"demand": 1.1 * 283.4}])
def test_reactive_loads_are_scaled_with_the_demand(change):
    plain = pypower_case(wattfront.load("opf30"))["bus"][:, 2:4]
    scaled = pypower_case(wattfront.load("opf30", options=change))["bus"][:, 2:4]
    assert scaled == pytest.approx(1.1 * plain)


def test_loss_and_voltage_deviation_are_objectives_only_on_request():
    problem = wattfront.Problem.of("opf30")
    assert [each.name for each in problem.objectives] == ["cost", "emission"]
    point = local_optimum(wattfront.load("opf30"))
    loads = [v for bus, v in point.details["voltages"].items() if f"G{bus}" not in point.dispatch]
    assert point.objectives["voltage_deviation"] == pytest.approx(sum(abs(v - 1) for v in loads))
    assert point.objectives["loss"] == pytest.approx(sum(point.dispatch.values()) - 283.4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"1.reference": False}, "bus 1: the island of buses 1, 2, .* has no slack bus"),
        ({"9-11.in_service": False}, "bus 11, which no line connects, has no slack bus"),
        ({"25-26.in_service": False}, "bus 26, .* no unit either, so connect it by a line"),
        ({"6-9.tap": 1}, "6-9.tap has no effect on opf30: the tap of line 6-9 is controlled"),
        ({"6-9.reactance": 0}, "line 6-9: the line has no impedance"),
        ({"3.v_min": 1.2}, "bus 3: the voltage limits are 1.2 and 1.05"),
        ({"1-2.tap_min": 0.9}, "line 1-2: tap_max is missing"),
    ],
)
def test_a_bad_network_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        wattfront.load("opf30", options=change)


def warnings_of(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wattfront.load(source, options=options)
    return [str(each.message) for each in caught]


def test_unused_ac_data_get_one_warning_unless_the_power_flow_is_stated(write, tmp_path):
    case = write("case.m", case_text(random_case(0)))
    assert not [text for text in warnings_of(case) if "v_min" in text]
    for name in ("out", "out.xlsx", "out.toml"):
        path = wattfront.export(wattfront.load(case), tmp_path / name)[0]
        assert not [text for text in warnings_of(path) if "v_min" in text]
    path.write_text(path.read_text().replace('power_flow = "dc"', ""))
    for options in ({}, {"demand_scale": 0.9}):
        (text,) = (text for text in warnings_of(path, **options) if "power_flow=ac" in text)
        assert all(column in text for column in ("v_min", "resistance", "q_max"))
    assert not [text for text in warnings_of(path, power_flow="ac") if "v_min" in text]
    assert not warnings_of(wattfront.export("opf30", tmp_path / "opf.toml")[0])


def test_a_voltage_may_have_no_lower_limit():
    point = local_optimum(wattfront.load("opf30", options={"30.v_min": 0}))
    assert point.cost == pytest.approx(800.4111)


def test_the_loss_is_an_objective_only_when_it_is_named():
    def names(**choice):
        return [each.name for each in chosen_problem("opf30", **choice).objectives]

    assert names() == ["cost", "emission"]
    assert names(objective="loss") == ["loss", "cost", "emission"]
    assert names(objectives="cost,loss", caps={"voltage_deviation": 0.5}) == ["cost", "loss"]
    with pytest.raises(InputError, match="did you mean 'loss'"):
        wattfront.solve("opf30", objective="losses")


def test_an_angle_limit_that_is_too_wide_to_apply_is_not_dropped_in_silence(write):
    case = random_case(0)
    case["branch"][0, 12] = 120
    with pytest.warns(wattfront.WattfrontWarning, match="applies no angle limit of 90"):
        wattfront.load(write("case.m", case_text(case)), options={"power_flow": "ac"})


def test_the_figure_shows_each_voltage_within_the_band_of_its_limits():
    scenario = wattfront.load("opf30")
    point = local_optimum(scenario)
    _, (_, chart) = point_files(point, "opf30")
    (axes,) = chart.draw().axes
    high, _, low = axes.patches[0].get_data()
    assert list(zip(low, high, strict=True)) == [(b.v_min, b.v_max) for b in scenario.buses]
    assert list(axes.lines[0].get_ydata()) == list(point.details["voltages"].values())
    assert axes.get_ylabel() == "voltage (p.u.)"
