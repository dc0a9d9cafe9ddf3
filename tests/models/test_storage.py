"""Stores, fleets, grid connections and demand response: known optima, mixes and bad data."""

import re

import numpy as np
import pytest

import wattfront
from tests.models.helpers import made_up, unit
from tests.networks import lattice_network
from tests.oracles import judge
from tests.scip import solve_with_scip
from wattfront import InputError
from wattfront.scenarios import Scenario

SMOOTH = {"valve_points": False}
BATTERY = {"name": "B", "p_max": 20, "energy_max": 40, "energy_initial": 10}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "self_discharge": 0.01}


def check(scenario, point):
    judged = judge(scenario, point.to_dict())
    assert judged.violated() == set()
    assert point.objectives == pytest.approx(judged.objectives, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "objective", "least"),
    [  # From a separate MILP in HiGHS, or a separate model in Ipopt. See benchmarks/storage.py too.
        ("microgrid", {}, "cost", 269.760014),
        ("microgrid:curtailed", {}, "cost", 155.013337),
        ("microgrid-storage:shifting", {}, "cost", 269.970809),
        ("microgrid-storage", {}, "emission", 436.063478),
        ("dynamic5-storage", SMOOTH, "cost", 40121.1077),
        ("dynamic10-vehicles", SMOOTH, "cost", 2401242.3859),
    ],
)
def test_known_optima(name, options, objective, least):
    scenario = wattfront.load(name, options=options)
    best = wattfront.solve(scenario, objective)
    assert best.status == "optimal"
    assert best.objectives[objective] == pytest.approx(least, rel=1e-8)
    check(scenario, best)


def test_a_full_store_cannot_burn_power_at_a_negative_price():
    full = BATTERY | {"energy_initial": 40, "self_discharge": 0}
    grid = {"name": "X", "p_max": 50, "price": -5}
    best = wattfront.solve(Scenario(units=[unit()], demand=30, storage=[full], grid=[grid]))
    assert (best.details["storage"]["B"], best.cost) == pytest.approx((0, 10 - 5 * 20), abs=1e-5)


def test_a_connection_cannot_buy_in_order_to_sell():
    grid = {"name": "X", "p_max": 50, "price": 0.5, "sell_price": 0.9}
    assert wattfront.solve(Scenario(units=[unit()], demand=30, grid=[grid])).cost == pytest.approx(
        20
    )


@pytest.mark.parametrize("switching", [False, True])
def test_the_reserve_follows_the_demand_that_results(switching):
    # 100 MW carry 80 MW and a reserve of 25% of that. With 25% of the stated demand, it is 75 MW.
    data = {"demand": 100, "spinning_reserve_fraction": 0.25, "shed_share": 0.5, "shed_cost": 9}
    best = wattfront.solve(Scenario(units=[unit()], options={"switching": switching}, **data))
    assert best.details["shed"] == pytest.approx(20)


def test_a_market_pays_nothing_for_demand_that_is_shed():
    market = {"price": 5, "reserve_fraction": 0.1}
    data = {"demand": 50, "shed_share": 0.5, "shed_cost": 0, "options": {"reserve": True}}
    best = wattfront.solve(Scenario(units=[unit()], market=market, **data))
    assert best.objectives["profit"] == pytest.approx(4 * 55)


def with_everything(base, **place):
    """`base` with a battery, a fleet, a grid connection and demand response."""
    data = base.model_dump(by_alias=True)
    for holder in (data, *data["buses"]):
        for key in {"demand", "heat_demand"} & holder.keys():
            holder[key] = holder[key] * (3 // base.periods)
    fleet = BATTERY | {"name": "EV", "energy_initial": None, "discharge_cost": 0.1}
    return Scenario.model_validate(
        data
        | {
            "storage": [BATTERY | place],
            "vehicles": [fleet | place],
            "trips": [{"name": "EV", "first_hour": 2, "energy": 5, "energy_required": 20}],
            "grid": [{"name": "X", "p_max": 15, "price": (-1, 6, 2), "sell_factor": 0.8} | place],
            "shift_share": 0.1,
            "shift_cost": 0.2,
            "shed_share": 0.05,
            "shed_cost": 3.5,
        }
    )


MIXES = {
    "areas": lambda: with_everything(made_up("areas", "wind"), area="S"),
    "network": lambda: with_everything(lattice_network(3), bus="2"),
    "heat": lambda: with_everything(wattfront.load("chp4")),
    "market": lambda: with_everything(made_up("reserve")),
    "commitment": lambda: with_everything(made_up("switching", "ramps")).with_options(
        {"spinning_reserve_fraction": 0.3, "G2.min_up": 2}
    ),
}


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
@pytest.mark.parametrize("mix", MIXES)
def test_the_optimum_of_a_mix_is_proven_and_scip_agrees(mix):
    scenario = MIXES[mix]()
    model = wattfront.build(scenario)
    best = wattfront.solve(model, gap=1e-5)
    assert best.status == "optimal"
    peer = solve_with_scip(model, gap=1e-5)
    assert best.objectives[best.objective] == pytest.approx(peer.value, rel=2e-5)
    points = wattfront.run(model, "nsga2", evaluations=60, population=20).points
    assert points
    for point in (best, *points):
        check(scenario, point)


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
@pytest.mark.parametrize("suffix", ["", ".toml", ".xlsx"])
def test_everything_is_exported_and_read_again(tmp_path, suffix):
    scenario = MIXES["areas"]().with_options({"X.sell_price": "1;2;3", "responsive_places": "N"})
    [path, *_] = wattfront.export(scenario, tmp_path / f"mix{suffix}")
    assert wattfront.load(path).fingerprint() == scenario.fingerprint()


def test_copies_have_their_own_trips():
    twice = wattfront.load("dynamic10-vehicles", options={"copies": 2})
    assert [trip.name for trip in twice.trips] == ["EV", "EV", "EV_2", "EV_2"]


@pytest.mark.parametrize("changes", [{}, {"EV.self_discharge": 0.01, "trips.1.energy_required": 0}])
def test_a_cycle_is_repaired(changes):
    problem = wattfront.Problem.of(wattfront.load("dynamic10-vehicles", options=changes))
    space, rng = wattfront.repair.search_space(problem), np.random.default_rng(0)
    batch = space.evaluate(rng.uniform(space.lower, space.upper, (30, len(space.lower))), rng)
    assert not batch.violation.any()


STORE = "name,p_max,energy_min,energy_max,energy_initial,energy_final,charge_efficiency\n"
TRIP = "name,first_hour,last_hour,energy,energy_required\nEV,1,,1,0\n"


@pytest.mark.parametrize(
    ("table", "text", "place", "cause"),
    [
        ("storage", STORE + "B,5,0,40,10,,1.2", "row 2", "charge_efficiency.*1"),
        ("storage", STORE + "B,5,0,40,10,,0", "row 2", "charge_efficiency must be above 0"),
        ("storage", STORE + "B,5,20,40,10,,1", "row 2", "energy_initial 10 is outside"),
        (
            "storage",
            STORE + "B,5,0,40,10,40,1",
            "row 2",
            "must end with 40 MWh, but can hold at most 25",
        ),
        ("storage", STORE + "B,5,0,40,40,0,1", "row 2", "still holds at least 25"),
        ("storage", STORE + "B,5,0,,,,0.9", "row 2", "charge_efficiency needs energy_max"),
        ("trips", TRIP + "EV,3,,30,0", "row 3", "EV cannot make this trip: at most -11 MWh is"),
        ("trips", TRIP + "EV,3,,1,25", "row 3", "25 MWh at the start of hour 3.* at most 19"),
        ("trips", TRIP + "EV,2,4,1,0", "row 3", "last_hour 4 is not from 1 to 3"),
        ("trips", TRIP + "EV,1,2,1,0", "row 3", "more than all of EV is away in hour 1"),
        ("trips", TRIP + "VE,2,2,1,0", "row 3", "unknown vehicle fleet 'VE'"),
        ("buying_prices", "hour,X\n1,3\n2,4", "X", "2 values of price for 3 period"),
    ],
)
def test_bad_data_are_named_with_their_row(tmp_path, table, text, place, cause):
    files = {
        "units": "name,p_min,p_max,cost_linear\nG1,0,100,2",
        "demand": "hour,demand\n1,50\n2,60\n3,70",
        "vehicles": "name,p_max,energy_max,energy_initial\nEV,10,40,10",
        "grid": "name,p_max\nX,10",
        "buying_prices": "hour,X\n1,3\n2,4\n3,5",
    }
    for name, content in (files | {table: text}).items():
        (tmp_path / f"{name}.csv").write_text(content + "\n")
    with pytest.raises(InputError, match=f"{table}.csv.*{re.escape(place)}.*{cause}"):
        wattfront.load(tmp_path)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shed_share": 0.1}, "needs shed_cost"),
        ({"shift_cost": 1}, "has no effect on microgrid: shift_share is 0"),
        ({"shift_share": 0.6, "shed_share": 0.6, "shed_cost": 1}, "more than the demand"),
        ({"shift_share": 0.1, "responsive_places": "N"}, "'N' is not an area or a bus"),
    ],
)
def test_bad_demand_response_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        wattfront.load("microgrid", options=changes)
