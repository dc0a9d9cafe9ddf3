import pickle

import pytest
from pydantic import ValidationError

from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios import Scenario, load


def changed(name, **options):
    return load(name).with_options(options)


def test_values_may_be_text():
    assert changed("valve13", demand="2520").demand == (2520,)
    assert changed("eed10-wind", tolerance="0.27").wind[0].tolerance == 0.27
    assert changed("hydro12-reserve", reserve_fraction="0.2").market.reserve_fraction == 0.2
    options = load("hydro12", options={"Valve-Points": "off", "volume_at": "END"}).options
    assert (options.valve_points, options.volume_at, options.switching) == (False, "end", True)


def test_rows_are_set_by_name():
    scenario = load("four-area").with_options(
        {
            "tie_limit": 1,
            "A2-A1.limit": 9,
            "areas.A1.demand": "33",
            "g11.p_max": 12,
            "units.*.cost_const": 5,
        }
    )
    assert [tie.limit for tie in scenario.ties] == [9, 1, 1, 1, 1, 1]
    assert (scenario.areas[0].demand, scenario.units[0].p_max) == ((33,), 12)
    assert {unit.cost_const for unit in scenario.units} == {5}
    free = load("gaing6").with_options({"G1.prohibited_zones": "none", "G1.ramp_up": "none"})
    assert (free.units[0].prohibited_zones, free.units[0].ramp_up) == ((), None)


def test_demand_over_periods_and_areas():
    assert changed("dynamic5", demand_scale=2).demand[:2] == (820, 870)
    assert changed("valve3", demand_scale=2, demand=400).demand == (800,)
    total = load("four-area").total_demand[0]
    with pytest.warns(WattfrontWarning, match="in proportion"):
        assert changed("four-area", demand=total / 2).areas[0].demand == (15,)


def test_demand_beyond_the_units_is_left_to_the_solvers():
    assert load("valve3", demand=1e6).demand == (1e6,)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("eed10", "valve_point", "off", "did you mean 'valve_points'?"),
        ("eed10", "G1.pmax", 1, "did you mean 'p_max'?"),
        ("eed10", "G77.p_max", 1, "unknown name 'G77'"),
        ("eed10", "p_max", 1, "as in G1.p_max"),
        ("eed10", "G1.p_max", 1, "unit G1: p_min 10 is above p_max 1"),
        ("eed10", "demand", "nan", "not a finite number"),
        ("eed10", "demand", -5, "at least 0"),
        ("eed10", "demand_scale", -1, "at least 0"),
        ("eed10", "losses", "maybe", "expected true or false"),
        ("dynamic5", "demand", 500, "demand_scale"),
        ("eed10", "tolerance", 0.3, "no effect on eed10: it has no wind farm"),
        ("eed10", "tie_limit", 5, "no effect"),
        ("eed10", "volume_at", "start", "no effect"),
        ("eed10", "G1.startup_cost", 5, "switching is off"),
        ("eed10", "G1.ramp_up", 5, "no p_initial"),
        ("eed6", "valve_points", "off", "no unit has valve points"),
        ("eed40", "losses", "off", "no effect"),
        ("hydro12", "reserve_fraction", 0.2, "reserve is off"),
        ("hydro24", "reserve", "on", "needs a market"),
    ],
)
def test_bad_options(name, key, value, message):
    with pytest.raises(InputError) as caught:
        load(name).with_options({key: value})
    assert message in str(caught.value)


def test_the_fingerprint_follows_the_data_and_not_the_labels():
    scenario = load("eed10")
    renamed = Scenario(**scenario.model_dump() | {"name": "mine", "notes": ""})
    assert renamed.fingerprint() == scenario.fingerprint()
    others = [scenario.with_options({key: 0}) for key in ("losses", "demand", "G3.cost_const")]
    assert len({other.fingerprint() for other in [scenario, *others]}) == 4


def test_scenarios_are_frozen_values():
    scenario = load("hydro12")
    assert {scenario} == {pickle.loads(pickle.dumps(scenario))}
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    with pytest.raises(ValidationError, match="frozen"):
        scenario.units[0].p_max = 1
    with pytest.raises(ValidationError, match="duplicate name"):
        Scenario(demand=1, units=[scenario.units[0]] * 2)
