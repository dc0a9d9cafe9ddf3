import numpy as np
import pytest
from pyomo.environ import value

from tests.models.helpers import (
    columns,
    made_up,
    objectives,
    optimum,
    put,
    read_rows,
    take,
    violated,
    violations,
)
from tests.oracles import judge
from wattfront.models import build
from wattfront.models.hydro import hydro_output
from wattfront.scenarios import load

PUBLISHED = read_rows("schedules/hydro12_published.csv")
CONSISTENT_HOURS = [1, 2, 3, 4, 5, 6, 9, 12]  # the other four print figures of another dispatch


def published(name="hydro12", **more):
    """Tables 7 and 8 of Pasupulati et al. (2018) in the model that priced them."""
    scenario = load(name, options={"valve_points": False})
    starts = columns(PUBLISHED, scenario.hydro, "volume_")
    thermal = columns(PUBLISHED, scenario.units)
    point = {
        "dispatch": thermal | columns(PUBLISHED, scenario.hydro),
        "discharge": columns(PUBLISHED, scenario.hydro, "discharge_"),
        "volumes": {
            plant.name: [*starts[plant.name][1:], plant.volume_final] for plant in scenario.hydro
        },
        "on": {unit: np.sign(outputs) for unit, outputs in thermal.items()},
    }
    return put(build(scenario), point | more)


def test_the_curves_give_all_48_published_outputs():
    for plant in load("hydro12").hydro:
        for row in PUBLISHED:
            state = (float(row[f"{key}_{plant.name}"]) for key in ("volume", "discharge"))
            assert hydro_output(plant, *state) == pytest.approx(float(row[plant.name]), abs=1e-3)


def test_output_follows_the_volume_at_the_start_of_the_hour():
    model = published()
    off = {t for (_, t), row in model.hydro_curve.items() if abs(value(row.body) - row.ub) > 1e-3}
    assert off == {1}  # the schedule does not start from the paper's own initial volumes


def test_the_water_balance_finds_exactly_the_water_without_a_source():
    model = published()
    extra = {
        (plant, t): round(abs(value(row.body) - row.ub), 3)
        for (plant, t), row in model.water_balance.items()
        if 1 < t < 12 and abs(value(row.body) - row.ub) > 1e-3
    }
    assert extra == {("H3", 2): 10, ("H4", 2): 6, ("H4", 3): 6, ("H4", 4): 6, ("H2", 8): 0.483}


@pytest.mark.parametrize("hour", CONSISTENT_HOURS)
def test_published_cost_and_emission_by_hour(hour):
    model, row = published(), PUBLISHED[hour - 1]
    cost = sum(value(model.fuel_cost[unit, hour]) for unit in model.units)
    emission = sum(value(model.unit_emission[unit, hour]) for unit in model.units)
    # The paper charges G1 its emission at zero output while it is off. The model does not.
    idle = 60.4968 * (float(row["G1"]) == 0)
    assert cost == pytest.approx(float(row["cost"]), abs=0.01)
    assert emission + idle == pytest.approx(float(row["emission"]), abs=0.005)


def test_published_revenue():
    printed = sum(float(row["revenue"]) for row in PUBLISHED)
    overstated = 10.65  # hour 8 is printed with 1 MW more than its outputs add up to
    assert value(published().revenue) == pytest.approx(printed - overstated, abs=0.05)


def test_reserve_is_paid_and_burns_fuel_as_in_table_11():
    reserve = {"G1": [0] * 12, "G2": [0, 78] + [0] * 10, "G3": [0] * 12}
    model = published("hydro12-reserve", reserve=reserve)
    assert value(model.revenue - published().revenue) == pytest.approx(8880.30 - 8073.00)
    cost = sum(value(model.fuel_cost[unit, 2]) for unit in model.units)
    assert cost == pytest.approx(1769.87, abs=0.01)
    assert model.reserve_limit[2].ub == pytest.approx(78)


@pytest.mark.parametrize(
    ("name", "profit"), [("hydro12", 93074.34), ("hydro12-reserve", 101398.44)]
)
def test_reference_profits(name, profit):
    scenario = load(name, options={"valve_points": False, "switching": False})
    model = build(scenario)
    assert optimum(model, "profit") == pytest.approx(profit, abs=0.02)
    judged = judge(scenario, take(model))
    assert judged.objectives["profit"] == pytest.approx(profit, abs=0.02)
    assert judged.max_violation < 1e-4


@pytest.mark.parametrize(
    ("volume_at", "other", "emission", "cost"),
    [("end", "start", 15666.60, 48921.85), ("start", "end", 15700.05, 48927.50)],
)
def test_each_volume_convention_fits_its_own_schedule_only(volume_at, other, emission, cost):
    scenario = load("hydro24", options={"volume_at": volume_at})
    rows = read_rows(f"schedules/hydro24_min_emission_volume_at_{volume_at}.csv")
    point = {
        "dispatch": columns(rows, scenario.units + scenario.hydro),
        "discharge": columns(rows, scenario.hydro, "discharge_"),
    }
    assert judge(scenario, point).max_violation < 1e-4

    def filled(model):
        put(model, point)
        for index, row in sorted(model.water_balance.items(), key=lambda item: item[0][1]):
            defined, formula = row.expr.args
            assert defined is model.volume[index]
            defined.set_value(value(formula), skip_validation=True)
        return model

    model = filled(build(scenario))
    assert objectives(model) == pytest.approx({"cost": cost, "emission": emission}, abs=0.01)
    assert max(violations(model).values()) < 1e-4
    mistaken = filled(build(scenario.with_options({"volume_at": other})))
    assert violated(mistaken, 1e-4) == {"hydro_curve"}


@pytest.mark.parametrize(("delay", "arrivals"), [(0, 3), (2, 1), (7, 0)])
def test_water_arrives_after_its_delay(delay, arrivals):
    scenario = made_up("hydro")
    low, high = scenario.hydro
    plants = (low, high.model_copy(update={"delay_hours": delay}))
    model = build(scenario.model_copy(update={"hydro": plants}))
    rows = [str(model.water_balance["Low", t].expr) for t in model.periods]
    assert sum("discharge[High" in row for row in rows) == arrivals
