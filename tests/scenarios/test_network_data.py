"""Buses and lines as files, and what is said of bad ones."""

import pytest

from tests.networks import random_network, triangle
from wattfront import InputError, solve
from wattfront.scenarios import Scenario, export, load

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")

FILES = {
    "buses": "Bus,Pd (MW),Gs\n1,,0\n2,-10,0\n3,160,2\n",
    "lines": "From bus,To bus,X (p.u.),Rating (MW)\n1,2,0.1,\n2,3,0.1,0\n1,3,0.2,40\n1,3,0.2,40\n",
    "units": "name,bus,p_min,p_max,cost_linear\nG1,1,0,200,10\nG2,2,-5,200,30\n",
}


def folder(path, **changes):
    for name, text in (FILES | changes).items():
        (path / f"{name}.csv").write_text(text)
    return path


def test_tables_with_the_usual_headings(tmp_path):
    scenario = load(folder(tmp_path))
    assert [line.name for line in scenario.lines] == ["1-2", "2-3", "1-3", "1-3#2"]
    assert [line.limit for line in scenario.lines] == [0, 0, 40, 40]
    assert dict(scenario.demands()) == {"1": (0,), "2": (-10,), "3": (160,)}


@pytest.mark.parametrize("name", ["folder", "one.toml", "book.xlsx"])
@pytest.mark.parametrize("periods", [1, 3])
def test_an_export_reads_back_equal(tmp_path, name, periods):
    numbered = Scenario(**triangle(demand=[90.0, 120.0, 150.0][:periods]))
    for scenario in (random_network(3, periods=periods), numbered):
        assert load(export(scenario, tmp_path / name, overwrite=True)[0]) == scenario


def test_a_total_demand_scales_the_loads_and_not_the_shunts(tmp_path):
    for scenario in (load(folder(tmp_path), demand=300), load(load(tmp_path), demand=300)):
        assert [(bus.demand, bus.shunt) for bus in scenario.buses[1:]] == [((-20,), 0), ((320,), 2)]
    assert load(tmp_path, demand=[75, 300]).buses[2].demand == (80, 320)
    assert load(tmp_path, demand=75, options={"network": "off"}).total_demand == (75,)


def test_a_table_of_demand_may_give_some_buses_a_profile(tmp_path):
    buses = "bus,demand\n1,\n2,7\n3,\n"
    scenario = load(folder(tmp_path, buses=buses, demand="hour,3\n1,100\n2,120\n"))
    assert dict(scenario.demands()) == {"1": (0, 0), "2": (7, 7), "3": (100, 120)}


def test_without_buses_the_bus_of_a_unit_changes_nothing(tmp_path):
    (tmp_path / "a.csv").write_text("name,bus,p_min,p_max,cost_linear\nG1,7,0,200,10\n")
    (tmp_path / "b.csv").write_text("name,p_min,p_max,cost_linear\nG1,0,200,10\n")
    assert len({load(path, demand=50).fingerprint() for path in tmp_path.iterdir()}) == 1


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("lines", "2,3,0.1", "2,9,0.1", r"lines.csv, row 3, column To bus: unknown bus '9'"),
        ("lines", "2,3,0.1", "2,3,0", r"lines.csv, row 3, column X.*: reactance is 0"),
        ("lines", "2,3,0.1", "2,2,0.1", r"row 3, column To bus: the line joins bus '2' to itself"),
        ("lines", "2,3,0.1,0", "2,3,0.1,-4", r"row 3, column Rating.*: limit is -4"),
        ("units", "G2,2", "G2,", r"units.csv, row 3, column bus: a bus is required"),
        ("units", "G2,2", "G2,8", r"units.csv, row 3, column bus: unknown bus '8'"),
        ("buses", "160", "much", r"buses.csv, row 4, column Pd"),
        ("buses", "160,2\n", "160,2\n3,0,0\n", r"buses.csv, row 5, column Bus: duplicate name"),
        (
            "buses",
            "160,2\n",
            "160,2\n4,9,0\n",
            r"row 5: bus 4, which no line connects, cannot balance: .* 9 MW, and no plant",
        ),
    ],
)
def test_bad_data_is_named_once_by_row_and_cause(tmp_path, table, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(folder(tmp_path, **{table: FILES[table].replace(old, new)}))
    assert str(caught.value).count(".csv") == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G2.p_max": 100}, "bus 2: the island of buses 2, 3 cannot balance.* at most 100 MW"),
        ({"G1.p_min": 10}, "bus 1: bus 1, which no line connects, cannot.* at least 10 MW"),
    ],
)
def test_each_island_must_balance(change, message):
    parted = Scenario(**triangle()).with_options({"1-2.in_service": "no", "1-3.in_service": "no"})
    with pytest.raises(InputError, match=message):
        parted.with_options(change)
    assert parted.with_options(change | {"network": "off"}).total_demand == (150,)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"areas": [{"name": "A", "demand": 1}]}, "areas or buses, not both"),
        ({"losses": [{"b": [[1e-4, 0], [0, 1e-4]]}]}, "a DC network has no losses"),
        ({"buses": [{"name": n} for n in "123"]}, "no demand is given"),
        ({"buses": [], "demand": 5}, "the scenario has no buses table"),
    ],
)
def test_what_cannot_be_combined_is_refused(more, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**triangle(**more))


def test_a_value_that_would_have_no_effect_is_refused():
    with pytest.raises(InputError, match="network is off"):
        Scenario(**triangle()).with_options({"network": "off", "1-3.limit": 5})
    with pytest.raises(InputError, match="it has no buses"):
        load("valve3").with_options({"network": "off"})


@pytest.mark.parametrize(
    ("more", "change", "cost"),
    [
        # G2 gives 140 MW at 30 $/MWh, and 10 MW are shed at 100 $/MWh.
        ({"shed_share": 0.1, "shed_cost": 100}, {"G2.p_max": 140}, 5200),
        # G1 must give 10 MW at 10 $/MWh, and sells them at 4 $/MWh.
        ({"grid": [{"name": "X", "bus": "1", "p_max": 20, "price": 4}]}, {"G1.p_min": 10}, 4560),
    ],
)
def test_an_island_may_balance_by_shedding_or_selling(more, change, cost):
    parted = {"1-2.in_service": "no", "1-3.in_service": "no"}
    scenario = Scenario(**triangle(**more)).with_options(parted | change)
    assert solve(scenario).cost == pytest.approx(cost)
