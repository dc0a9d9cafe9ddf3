"""Columns from which fields follow, the questions on them, and the options that settle those."""

import io
import json
import pickle
import shlex
import sys

import numpy as np
import pytest

from tests.scenarios.kept import layouts
from tests.scenarios.kept.layouts import ABC, ALL, B_MATLAB, B_ROWS, VECTORS, B, matrix, rows
from tests.scenarios.kept.test_layouts import accepted, unnamed
from wattfront.cli import main
from wattfront.errors import AmbiguousInputError, InputError
from wattfront.scenarios import load
from wattfront.tables.writing import workbook_bytes

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.errors.WattfrontWarning")
UNITS = layouts.units(ALL)


def question(source, **keywords):
    with pytest.raises(AmbiguousInputError) as caught:
        load(source, **keywords)
    return caught.value


@pytest.mark.parametrize(
    ("text", "asks", "expected"),
    [
        ("Pmax,Heat rate (Btu/kWh),Fuel price ($/MMBtu)\n100,9500,3", False, {"cost_linear": 28.5}),
        ("Pmax,heat_rate,fuel_cost,VOM\n100,9.5,3,2", False, {"cost_linear": 30.5}),
        ("Pmax,heat_rate,fuel_cost,no_load\n100,9500,3,70", False, {"cost_const": 70}),
        ("Pmax,Heat rate (kg/kWh),Fuel price ($/kg)\n100,0.4,0.05", False, {"cost_linear": 20}),
        ("Pmax,efficiency,fuel price (€/GJ)\n100,0.4,5", False, {"cost_linear": 45}),
        ("Pmax,efficiency,fuel price\n100,40,20", True, {"cost_linear": 50}),
        ("Pmax,heat_rate,fuel_cost\n100,9.5,31", True, {"cost_linear": 31}),
        ("Pmax,heat_rate,fuel_price,marginal_cost\n100,9.5,3,30", True, {"cost_linear": 30}),
        ("Pmax,heat_rate,fuel_price,var_cost\n100,9.5,3,2", True, {"cost_linear": 30.5}),
        ("Pmax,fuel cost ($/MWh),O&M\n100,21,3", False, {"cost_linear": 24}),
        (
            "Pmax,a,b,c,fuel cost\n300,500,7,0.002,1.1",
            True,
            {"cost_const": 550, "cost_linear": 7.7},
        ),
        ("Pmax,a,b (MBtu/MWh),c,fuel cost\n300,500,7,0.002,2", False, {"cost_quadratic": 0.004}),
        ("Pmax,heat rate,fuel cost\n300,0.002P²+7P+500,2", False, {"cost_const": 1000}),
        ("Pmax,F\n300,5+7P+|90 sin(0.04(Pmin-P))|", True, {"valve_amplitude": 90, "cost_const": 5}),
        ("Pmax,H,H_cost\n300,500+7*p1+0.002*p1^2,1.1", True, {"cost_const": 550}),
        ("G_max,a,b,C_run,T_min\n455,16,0.0005,900,8", True, {"cost_const": 900, "p_min": 0}),
        ("Pmax,heat_rate,fuel_cost,VOM\n9,,0,2\n9,9.5,3,2", False, {"cost_linear": 2}),
        ("Pmax,cost,available\n200,20,180", True, {"p_max": 200}),
        ("Pmax,cost,min_power\n200,20,0.3", True, {"p_min": 60}),
        ("p_nom,marginal_cost,p_min_pu\n200,20,0.3", True, {"p_min": 60}),
        ("Pmax,cost,Ramp rate (%)\n200,20,25", False, {"ramp_up": 50, "ramp_down": 50}),
        ("Pmax,cost,ramp_mw_per_min\n200,20,2", False, {"ramp_up": 120}),
        ("Pmax,cost,Initial status\n200,20,0", False, {"initially_on": False}),
        ("Pmax (kW),a,b,c\n120,0.0005,0.2,1.5", True, {"cost_linear": 200, "cost_quadratic": 500}),
        ("Pmax (kW),a,b,c\n300000,0.004,8,300", False, {"cost_linear": 8, "p_max": 300}),
        ("capacity_kw,cost_per_kwh\n120,0.2", False, {"cost_linear": 200, "p_max": 0.12}),
        (
            "Pmax,cost,Start cost ($/MW),min_age\n200,20,9,1",
            True,
            {"startup_cost": 1800, "p_min": 0},
        ),
    ],
)
def test_fields_that_follow_from_other_columns(write, text, asks, expected):
    scenario, was_asked = accepted(write("u.csv", text), demand=0.1)
    found = {key: getattr(scenario.units[0], key) for key in expected}
    assert (found, was_asked) == (pytest.approx(expected, rel=1e-12), asks)


@pytest.mark.parametrize(
    ("text", "asks", "names"),
    [
        ("Type,Number,Pmax,cost\nAsh,2,90,7\nElm,1,80,8", True, "Ash_1 Ash_2 Elm"),
        ("Type,Units,Pmax,cost\nAsh,1,90,7\nElm,3,80,8", True, "Ash Elm_1 Elm_2 Elm_3"),
        ("name,No. of units,Pmax,cost\nAsh,0,90,7\nElm,2,80,8", False, "Elm_1 Elm_2"),
        ("Number,Pmax,cost\n2,90,7\n1,80,8", True, "G1 G2 G3"),
        ("name,Pmax,cost\n,-,-\nAsh,90,$7", False, "Ash"),
        ("No,Type,Pmax,cost\n2,coal,90,7\n5,gas,80,8", False, "2 5"),
        ("name,in service,Pmax,cost\nAsh,no,90,7\nElm,yes,80,8", False, "Elm"),
        ("name,status,Pmax,cost\nAsh,0,90,7\nElm,1,80,8", True, "Elm"),
        ("name,Pmax,cost\n#1,90,7\n#2,80,8", False, "#1 #2"),
    ],
)
def test_rows_that_are_several_units_or_none(write, text, asks, names):
    scenario, was_asked = accepted(write("u.csv", text), demand=50)
    assert ([unit.name for unit in scenario.units], was_asked) == (names.split(), asks)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("u.csv", "Pmax,a,c\n100,-7,-8", "unknown column 'a'"),
        ("u.csv", "Pmax,heat rate,VOM,fuel\n100,9.5,2,gas", "needs a column fuel_price"),
        ("u.csv", "Pmax,heat rate,fuel price\n100,0.5,2", "state the units of the heat rate"),
        ("u.csv", "Pmax,cost\n100,5+7P1+0.1P12", "a power twice, or two variables"),
        ("u.csv", "Pmax,heat rate,fuel price\n100,7+0.01P,2", "a curve or its slope"),
        ("u.csv", "Pmax,cost,count\n100,7,1.5", "is not a number of machines"),
        ("u.csv", "Pmax,cost,count\n100,7,1e9", "more machines than the limit"),
        ("u.txt", rows(ALL).replace("8.1", "#REF!"), "row 1, column 4: '#REF!' is not a number"),
        ("u.txt", rows("q l c"), "do not look like limits and costs"),
        ("u.csv", "name,Pmin,Pmax,cost\nA,10,50,7\nA,50,90,8\nB,20,40,7\nB,40,70,9", "fuels"),
        ("u.m", VECTORS + "poz=f();", "its value is not known"),
        ("u.txt", "-1 -2 -3\n-4 -5 -6", "do not look like limits and costs"),
        ("u.m", VECTORS + "for i=1:3\nb(i)=f(i);\nend", "its value is not known"),
        ("u.m", VECTORS + "B=xlsread('b.xls');", "its value is not known"),
        ("u.m", VECTORS + "Pmin=g();", "its value is not known"),
        ("u.m", VECTORS + f"B=1e6*{B_MATLAB};", "--loss-scale"),
        ("u.csv", ",a,b,c,Hour,Load\n1,70,340,290,8.1,0.0043,1,410\n,,,,,,4,480", "row 1"),
        ("u.m", "x=[0 0 0];", "found no units"),
    ],
)
def test_nothing_is_suggested_that_would_be_wrong(write, name, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(write(name, text), demand=50)
    assert not isinstance(caught.value, AmbiguousInputError)


def test_no_hint_that_the_values_contradict(write):
    error = question(write("u.csv", "p_max,cost_linear,p_minimun\n100,7,500"), demand=50)
    assert (error.keywords, "did you mean" in str(error)) == (
        {"columns": {"p_minimun": "ignore"}},
        False,
    )
    assert pickle.loads(pickle.dumps(error)).suggestion == ["--column", "p_minimun=ignore"]


@pytest.mark.parametrize("system", ["eed6", "eed10", "eed40", "valve13", "cubic3", "korea140"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_values_alone_tell_the_columns_of_real_systems(system, step):
    units = load(system).units
    terms = ("const", "linear", "quadratic", "cubic")[::step]
    fields = [f"cost_{term}" for term in terms] + ["valve_amplitude", "valve_frequency"]
    fields += [f"emission_{term}" for term in terms] + ["emission_exp_scale", "emission_exp_rate"]
    fields = [key for key in (*fields, "p_min", "p_max") if any(getattr(u, key) for u in units)]
    array = np.array([[getattr(unit, key) for key in fields] for unit in units])
    assert question(array, demand=sum(u.p_max for u in units) * 0.7).keywords == {
        "headings": fields
    }


def test_one_of_several_systems_is_chosen_by_name(write):
    two = "small=[0.01 9 50 10 90; 0.02 8 60 5 70];\n"
    path = write("u.m", f"% a b c Pmin Pmax\n{two}% Pmin Pmax a b c\nlarge={matrix(ALL)};")
    assert question(path, demand=500).suggestion == ["--table", "large"]
    assert len(load(path, demand=100, table="small").units) == 2
    with pytest.raises(InputError, match="did you mean 'small'"):
        load(path, demand=100, table="smal")


def test_a_system_takes_nothing_from_another(write):
    first = f"one.data={matrix(ALL)}; one.B={B_MATLAB}; one.Pd=500;"
    path = write("u.m", f"{first}\ntwo.data={matrix('q l c lo hi')};")
    assert accepted(path, table="one.data")[0].losses
    assert accepted(path, table="two.data", demand=400)[0].losses == ()


def test_a_script_gives_its_reserve(write):
    path = write("u.m", f"{VECTORS}Tup=[2 1 1]; IS=[3 -1 2]; Pd=[400 500 450]; SR=0.1*Pd;")
    scenario = load(path)
    assert scenario.spinning_reserve == pytest.approx((40, 50, 45))
    assert (scenario.units[0].min_up, scenario.units[1].initial_hours) == (2, -1)


def test_masses_are_converted_to_one_unit(write):
    path = write("u.csv", "p_max,cost_linear,so2_linear (kg/MWh),co2_linear (t/MWh)\n90,7,2,0.5")
    scenario = load(path, demand=50)
    assert (scenario.units[0].so2_linear, scenario.measures.emission) == (0.002, "ton")


def test_gases_beside_one_another_are_pollutants(write):
    unit = load(write("u.csv", "Pmax,cost,CO2 (t/MWh),NOx (kg/MWh)\n90,7,1,2"), demand=50).units[0]
    assert (unit.co2_linear, unit.nox_linear, unit.p_min) == (1, 0.002, 0)


def test_one_demand_replaces_a_folders_list(write):
    write("units.csv", ABC)
    assert load(write("system.csv", "demand\n400\n500").parent, demand=450).demand == (450,)


def test_sheets_by_their_words_and_values(write):
    def sheet(text):
        return [
            [float(c) if c[0].isdigit() else c for c in line.split(",")]
            for line in text.split("\n")
        ]

    sheets = {
        "Sheet1": sheet(rows(ALL)),
        "Sheet2": sheet(B_ROWS),
        "Load profile": sheet(layouts.HOURS),
    }
    scenario, was_asked = accepted(write("w.xlsx", workbook_bytes(sheets)))
    assert (unnamed(scenario), scenario.demand, scenario.losses[0].b) == (UNITS, layouts.DAY, B)
    sheets = {"Gen data": sheet(ABC.strip()), "B coefficients": sheet(B_ROWS)}
    sheets["Total losses"] = [["case", "loss"], [1, 12.5], [2, 13.5]]
    assert was_asked and load(write("w.xlsx", workbook_bytes(sheets)), demand=500).losses[0].b == B


def test_options_replace_the_demand_and_losses_of_a_script(write):
    path = write(
        "u.m", f"{VECTORS}B={B_MATLAB}; B0=[1 2 3]*1e-3; B00=0.5; Pd=input('?'); Q=[400 450];"
    )
    scenario = load(path, demand="Q")
    assert (scenario.demand, scenario.losses[0].b0, scenario.losses[0].b00) == (
        (400, 450),
        (0.001, 0.002, 0.003),
        0.5,
    )
    assert load(path, demand=300, losses="none").losses == ()


def test_scripts_serve_as_the_files_of_demand_and_losses(write):
    other = write("other.m", f"n=3; B=[{B_ROWS}]; B00=0.5; load=[410 520 600 480]; x=B*2;")
    scenario = load(write("u.csv", ABC), demand=other, losses=other)
    assert (scenario.demand, scenario.losses[0].b, scenario.losses[0].b00) == (layouts.DAY, B, 0.5)


@pytest.mark.parametrize(
    "text",
    ["4e-5\n7e-6 6e-5\n5e-6 9e-6 8e-5", "4e-5,7e-6,5e-6\n,6e-5,9e-6\n,,8e-5", f"3\n{B_ROWS}"],
)
def test_half_of_b_is_mirrored(write, read, text):
    scenario, notes = read(write("u.csv", ABC), demand=500, losses=write("b.txt", text))
    assert (scenario.losses[0].b, "and mirrored" in notes) == (B, not text.startswith("3"))


def test_a_triangle_of_zeros_stays_and_says_so(write, read):
    scenario, notes = read(write("u.csv", ABC), demand=500, losses=np.triu(B))
    assert (scenario.losses[0].b[1][0], "B is triangular" in notes) == (0, True)


def test_data_in_memory():
    pandas = pytest.importorskip("pandas")
    columns = dict(zip(("Pmin", "Pmax", "a", "b", "c"), np.array(layouts.ROWS).T, strict=True))
    frame = pandas.DataFrame(columns, index=["Ash", "Elm", "Oak"])
    day = pandas.DataFrame({"hour": [1, 2], "load": [400, 450]})
    scenario = load(frame, demand=day, losses=pandas.DataFrame(B))
    assert (unnamed(scenario), scenario.units[1].name) == (UNITS, "Elm")
    assert (scenario.demand, scenario.losses[0].b) == ((400, 450), B)
    assert load(frame, demand=day["load"]).demand == (400, 450)
    assert unnamed(load(columns | {"demand": 500})) == UNITS
    assert unnamed(load(np.array(layouts.ROWS), demand=500, headings=list(columns))) == UNITS
    for wrong in (None, 7, [], {}, [["x"]]):
        with pytest.raises(InputError, match="the data"):
            load(wrong, demand=500)


def test_doubtful_costs_and_idle_data_are_warned_of(write, read):
    path = write("u.csv", layouts.csv("α,β,γ,a,b,c,Pmin,Pmax", "c l q ec el eq lo hi")[1])
    scenario, notes = read(path, demand=500)
    assert scenario.units[0].cost_linear == -0.52
    pairs = shlex.split(notes.partition("to exchange them, give ")[2].split("\n")[0])[1::2]
    swapped = load(path, demand=500, columns=dict(pair.split("=") for pair in pairs))
    assert unnamed(swapped) == layouts.units(f"{ALL} ec el eq")
    assert "falls" in read(write("u.csv", "p_max,cost_linear\n90,-7"), demand=50)[1]
    path = write("u.csv", layouts.csv("Pmin,Pmax,a,b,c,startup_cost,UR", f"{ALL} su up")[1])
    notes = read(path, demand=500)[1]
    assert "--set switching=on" in notes and "ramp_up has no effect" in notes
    assert "no effect" not in read(path, demand=[500, 510], options={"switching": "on"})[1]


def test_the_command_line_offers_the_command_that_accepts(write, capsys, monkeypatch):
    command = ["solve", str(write("u.txt", rows(f"{ALL} x"))), "--demand", "500", "-q"]
    assert main([*command, "--json"]) == 2
    out, err = capsys.readouterr()
    suggestion = json.loads(out)["suggestion"]
    assert suggestion == ["--headings", ",".join([*layouts.KEYS, "ignore"])]
    assert "(skipped)" in err and shlex.join(["--json", *suggestion]) in err
    for answer, status in (("n\n", 2), ("y\n", 0)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        for stream in (sys.stdin, sys.stderr):
            monkeypatch.setattr(stream, "isatty", lambda: True)
        assert main(command) == status
        assert ("G3" in capsys.readouterr().out) == (status == 0)
