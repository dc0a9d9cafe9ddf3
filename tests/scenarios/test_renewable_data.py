"""The data of wind and solar plants, hourly columns beside the demand, and systems in kW."""

import re

import pandas as pd
import pytest

import wattfront
from tests.models.test_renewables import day
from wattfront import InputError, WattfrontWarning
from wattfront.cli import main
from wattfront.scenarios import Scenario, export, load

UNITS = "name,p_min,p_max,cost_linear\nG1,0,100,2\n"
TURBINES = "name,cut_in,rated_speed,cut_out,rated_power"


@pytest.fixture
def folder(tmp_path):
    def write(**tables):
        for name, text in ({"units": UNITS, "demand": "demand\n50\n60\n"} | tables).items():
            if text:
                (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


@pytest.mark.parametrize("target", ["folder", "one.toml", "book.xlsx"])
def test_an_export_is_read_back(target, tmp_path):
    data = day(units=[], measures={"power": "kW", "currency": "€ct"})
    data["solar"] += [{"name": "S3", "forecast": (0, 1, 2)}]
    data["solar"] += [{"name": "S4", "irradiance": (0, 100, 200), "rated_power": 1}]
    scenario = Scenario(**data)
    assert load(export(scenario, tmp_path / target)[0]) == scenario


def test_columns_beside_the_demand_become_plants_with_a_warning(folder):
    path = folder(demand="Hour,Load,PV (kW),Wind power\n1,50,0,3\n2,60,4000,5\n")
    with pytest.warns(WattfrontWarning) as caught:
        scenario = load(path)
    assert [(p.name, p.forecast) for p in scenario.solar] == [("PV", (0, 4))]
    assert [(p.name, p.forecast) for p in scenario.wind] == [("Wind power", (3, 5))]
    assert sum("It costs nothing unless" in str(each.message) for each in caught) == 2
    assert load(path, columns={"PV": "ignore", "Wind power": "ignore"}).solar == ()


def test_columns_go_to_the_plants_that_need_them(folder):
    scenario = load(
        folder(
            demand="demand,Price,Solar,North (m/s),South scale\n50,2,0,7,8\n60,-1,4,9,10\n",
            solar="name,direct_cost\nRoof,2\n",
            wind=f"{TURBINES},shape,tolerance\nNorth,3,12,25,9,,\nSouth,3,12,25,9,2,0.3\n",
            grid="name,p_max\nMains,30\n",
        )
    )
    assert (scenario.grid[0].price, scenario.market) == ((2, -1), None)
    assert scenario.solar[0].forecast == (0, 4)
    assert (scenario.wind[0].speed, scenario.wind[1].weibull_scale) == ((7, 9), (8, 10))


def test_without_a_grid_a_price_is_still_that_of_a_market(folder):
    assert load(folder(demand="demand,Price\n50,2\n60,3\n")).market.price == (2, 3)


def test_a_data_frame_keeps_its_forecasts(folder):
    hours = pd.DataFrame({"hour": [1, 2], "demand": [50, 60], "PV": [0, 4]})
    with pytest.warns(WattfrontWarning, match="forecast, in MW, of a solar plant PV"):
        scenario = load(folder() / "units.csv", demand=hours)
    assert (scenario.demand, scenario.solar[0].forecast) == ((50, 60), (0, 4))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"solar": "name,forecast\nA,1;2\nB,1;2;3\n"}, r"row 3.*3 values of forecast for 2 period"),
        (
            {"solar": "name,p_max,forecast\nA,1,1;2\n"},
            r"row 2.*A for period 2 is 2 MW, which is ab",
        ),
        ({"solar": "name,forecast\nA,1;-2\n"}, r"row 2.*forecast is -2; it must be at least 0"),
        ({"solar": "name,rated_power\nA,1\n"}, r"row 2.*A has no output; give forecast"),
        ({"solar": "name,forecast,irradiance\nA,1;1,5;5\n"}, r"row 2.*forecast and irradiance"),
        ({"solar": "name,p_max,mu,tolerance\nA,1,6,0.1\n"}, r"row 2.*sigma is missing"),
        ({"solar": "name,p_max,mu,sigma\nA,1,6,1\n"}, r"row 2.*needs it, or a reserve_cost"),
        ({"solar": "name,p_max,mu,sigma,kr\nA,1,600,1,1\n"}, r"row 2.*mu is 600.*logarithm"),
        ({"solar": "name,p_max,alpha,beta,kr\nA,1,0;2,0,1\n"}, r"row 2.*beta is 0"),
        ({"wind": f"{TURBINES},k,c,kr\nA,3,12,25,9,2,7;8;9,1\n"}, r"row 2.*3 values of weibull_sc"),
        ({"wind": "name,speed\nA,5;6\n"}, r"row 2.*cut_in is missing"),
        (
            {"solar": "name,bid\nA,1\nB,1\n", "demand": "demand,PV\n50,1\n60,2\n"},
            "fits no single solar plant",
        ),
        ({"demand": "demand,Wind (m/s)\n50,7\n60,8\n"}, "unknown column 'Wind"),
    ],
)
def test_bad_data_name_the_row_and_the_cause(tables, message, folder):
    with pytest.raises(InputError, match=message):
        load(folder(**tables))


@pytest.mark.parametrize(
    ("name", "key"), [("renewable6", "curtailment"), ("eed10-wind", "solar_cap")]
)
def test_an_option_without_effect_is_refused(name, key):
    with pytest.raises(InputError, match="has no effect"):
        load(name, options={key: True})


def test_values_are_converted_to_the_stated_unit_of_power(folder):
    units = "name,p_min (kW),p_max (MW),cost_linear ($/MWh)\nG1,10,0.1,200\n"
    path = folder(units=units, demand="demand (kW)\n50\n")
    with pytest.warns(WattfrontWarning, match="converted from"):
        usual, small = load(path), load(path, options={"measures.power": "kW"})
    for scenario, expected in ((usual, (0.01, 0.1, 200, 0.05)), (small, (10, 100, 0.2, 50))):
        (unit,) = scenario.units
        assert (unit.p_min, unit.p_max, unit.cost_linear, *scenario.demand) == expected


def test_a_heat_rate_gives_a_cost_in_the_stated_unit(folder):
    units = "name,p_min,p_max,heat rate (Btu/kWh),fuel price ($/MMBtu)\nG1,0,100,10000,3\n"
    with pytest.warns(WattfrontWarning):
        scenario = load(folder(units=units), options={"measures.power": "kW"})
    assert scenario.units[0].cost_linear == pytest.approx(0.03)


def test_angles_do_not_depend_on_the_unit_of_power():
    def dear_output(power, size):
        units = [
            {"name": bus, "bus": bus, "p_min": 0, "p_max": 50 * size, "cost_linear": cost}
            for bus, cost in (("A", 1), ("B", 2))
        ]
        buses = [{"name": "A", "demand": 0}, {"name": "B", "demand": 40 * size}]
        lines = [{"from": "A", "to": "B", "reactance": 0.1, "angle_max": 1}]
        scenario = Scenario(units=units, buses=buses, lines=lines, measures={"power": power})
        return wattfront.solve(scenario).dispatch["B"] / size

    assert dear_output("kW", 1000) == pytest.approx(dear_output("MW", 1))


@pytest.fixture
def in_kilowatts(folder):
    return folder(
        units="",
        scenario="key,value\npower,kW\ncurrency,€ct\ncurtailment,on\n",
        wind="name,forecast,direct_cost,emission_linear\nWT,30;40,1,0.2\n",
        solar="name,forecast,direct_cost\nPV,30;30,2\n",
    )


@pytest.mark.parametrize(
    "command", ["solve", "solve --set demand_scale=2", "solve --set PV.rated_power=1"]
)
def test_a_system_in_kilowatts_without_units_never_says_megawatts(command, in_kilowatts, capsys):
    word, *options = command.split()
    main([word, str(in_kilowatts), *options])
    printed = "".join(capsys.readouterr())
    assert not re.search(r"MW|\$", printed)
    assert "kW" in printed


def test_a_claim_is_read_in_the_units_of_its_system(in_kilowatts, tmp_path_factory):
    claim = tmp_path_factory.mktemp("claims") / "claim.csv"
    claim.write_text("hour,WT,PV (MW),Cost (€)\n1,30,0.020,\n2,0.040 MW,20 kW,\nTotal,,,1.500\n")
    (found,) = wattfront.audit(in_kilowatts, claim).to_dict()["claims"]
    assert found["findings"] == ["optimal"]


MICROGRID = {
    "units": "name,Pmin (kW),Pmax (kW),cost_linear\nMT,0,30,0.2\n",
    "demand": "Load (kW),Price (€/kWh)\n50,0.1\n60,0.3\n",
    "grid": "name,p_max\nMains,40\n",
}


def read(path, **options):
    with pytest.warns(WattfrontWarning) as caught:
        return load(path, options=options), " ".join(str(each.message) for each in caught)


def test_a_microgrid_with_headings_in_kilowatts_stays_in_them(folder):
    scenario, said = read(folder(**MICROGRID))
    assert (scenario.measures.power, scenario.measures.currency) == ("kW", "€")
    assert "read and shown in kW" in said
    assert "converted" not in said
    assert wattfront.solve(scenario).cost == pytest.approx(4 + 2 + 6 + 9)


@pytest.mark.parametrize(
    ("changes", "power"),
    [
        ({"grid": "", "demand": "Load (kW),Wind\n50,20\n"}, "kW"),
        ({"demand": "Load (kW),Price (€/MWh)\n50,100\n"}, "kW"),
        ({"grid": "", "demand": "Load (kW)\n20\n"}, "MW"),
        ({"grid": "name,p_max (MW)\nMains,0.04\n"}, "MW"),
        ({"demand": "Load,Price\n0.05,100\n"}, "MW"),
    ],
)
def test_the_headings_decide_the_unit_of_power(changes, power, folder):
    assert read(folder(**MICROGRID | changes))[0].measures.power == power


@pytest.mark.parametrize(
    ("heading", "currency", "price", "remark"),
    [
        ("ct/kWh", "€", 0.25, "converted from ct/kWh to €/kWh"),
        ("€/MWh", "€ct", 2.5, "converted from €/MWh to €ct/kWh"),
        ("$/kWh", "€", 25, "is in $, and the scenario in €; the values are not converted"),
    ],
)
def test_a_price_in_other_money_is_converted_or_named(heading, currency, price, remark, folder):
    path = folder(**MICROGRID | {"demand": f"Load (kW),Price ({heading})\n50,25\n"})
    scenario, said = read(path, **{"measures.currency": currency})
    assert scenario.grid[0].price == (price,)
    assert remark in said


def test_costs_in_a_currency_and_its_cents_are_added_in_the_currency(folder):
    units = "name,p_min,p_max,cost_const (€/h),cost_linear (ct/kWh)\nG1,0,100,3,20\n"
    scenario, _ = read(folder(units=units), **{"measures.power": "kW"})
    (unit,) = scenario.units
    assert (scenario.measures.currency, unit.cost_const, unit.cost_linear) == ("€", 3, 0.2)


def test_a_store_and_a_solar_plant_without_names_get_different_ones(folder):
    scenario = load(
        folder(solar="forecast,direct_cost\n1;2,0\n", storage="p_max,energy_max\n5,10\n")
    )
    assert (scenario.solar[0].name, scenario.storage[0].name) == ("S1", "ES1")


def test_the_terminal_shows_all_plants_in_one_table(capsys):
    main(["solve", "microgrid"])
    assert re.search(
        r"Dispatch \(kW\)\s+hour +MT +FC +WT +PV +BAT +GRID\n", capsys.readouterr().out
    )
