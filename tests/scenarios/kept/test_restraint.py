"""What the readers do not guess: formulas, skipped costs, further generators and other formats."""

import math
import pickle
import re

import numpy as np
import pytest

import wattfront
from tests.scenarios.kept import layouts
from tests.scenarios.kept.layouts import ALL, B_MATLAB, VECTORS, csv, matrix, rows, vectors
from tests.scenarios.kept.test_layouts import accepted, unnamed
from wattfront.cli import main
from wattfront.errors import AmbiguousInputError, InputError
from wattfront.scenarios import load

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.errors.WattfrontWarning")

BARE = f"data={matrix('q l c lo hi')}; Pd=500;\n"
FORMULA = "f=@(P) sum(data(:,1).*P.^2);\n"
GAS = "[10 100 0.01 3 10; 10 80 0.02 4 20]"
LIMITS = vectors(Pmin="lo", Pmax="hi")


@pytest.mark.parametrize("options", [{}, {"signed_valve": True}, {"valve_points": False}])
def test_the_formula_that_is_stated_is_the_one_that_is_solved(write, read, options):
    path = write("u.m", VECTORS + vectors(e="e", f="f") + "Pd=500;")
    scenario, notes = read(path, options=options)
    formula = re.search(r"a unit costs (.*?); --set", notes)[1].replace("^", "**")
    result = wattfront.solve(scenario).to_dict()
    stated = sum(
        eval(formula, {"sin": math.sin, "P": result["dispatch"][unit.name], **dict(unit)})
        for unit in scenario.units
    )
    assert stated == pytest.approx(result["cost"], rel=1e-12)
    assert ("valve_points" if options.get("valve_points") is False else "signed_valve") in notes


def test_a_script_is_told_its_options_and_a_table_is_not(write, read):
    path = write("u.m", f"{VECTORS}B={B_MATLAB}; B00=0.5; Pd=[400 500];")
    notes = read(path)[1]
    assert "--set switching=on" in notes and "losses of P'*B*P + B00;" in notes
    options = {"switching": "on", "spinning_reserve_fraction": 0.1}
    notes = read(path, options=options, losses="none")[1]
    assert "--set switching=off" in notes and "without losses" in notes
    assert "No reserve" not in notes
    assert "formulas" not in read(write("u.csv", layouts.ABC), demand=500)[1]


WITHHELD = {
    "a square": ("u.m", BARE + FORMULA, "line 4 has a formula"),
    "a product": ("u.py", f"d={layouts.lists('q l c lo hi')}\ndef f(p): y=d[0][0]*p*p", "line 2"),
    "per unit": ("u.m", f"% in p.u.\n{BARE}", "per unit"),
    "per unit above a table": ("u.txt", f"All in per unit\n\n{rows(ALL)}", "per unit"),
    "small limits": ("u.csv", "a,b,min,max\n72,710,1.2,5.5\n91,590,1.2,5.5", "per unit"),
    "a unit of measure": (*csv("Pmin,Pmax,k1 ($/h),k2,k3", "lo hi q l c")[:2], "something else"),
    "limits alone": ("u.py", "span = ((120, 500), (60, 350), (90, 420))", "in a function"),
    "a starting point": ("u.m", f"{LIMITS}x0=[30 20 25];", "in a function"),
    "a cost beside letters": (*csv("Pmin,Pmax,a,b,c,Cost", f"{ALL} x")[:2], "column Cost"),
    "hot and cold starts": ("u.m", VECTORS + vectors(SU_H="x", SU_C="su"), "column SU_H"),
    "starts as something else": (
        "u.m",
        VECTORS + "HS=[90 50 30]; CS=[120 70 45];",
        "and would be read as",
    ),
    "starts without a name": ("u.txt", rows(f"{ALL} mu md su"), "looks like a cost"),
    "a fuel price": ("u.m", BARE + "fuel_cost=1.2;", "fuel_cost: looks like a cost"),
    "a reserve": ("u.m", BARE + "SRREQ=[40 50];", "looks like a reserve"),
    "more vectors": ("u.m", VECTORS + "Pmax2=[90 80]; Pmin2=[9 8]; k=[3 4];", "more generators"),
    "as many vectors": ("u.m", VECTORS + "Pmax2=[90 80 70];", "more generators"),
    "another matrix": ("u.m", f"{VECTORS}gas={GAS};", "gas would be left out"),
    "a matrix as long": ("u.m", f"{VECTORS}gas={GAS[:-1]}; 5 50 0.03 5 30];", "cost polynomial"),
    "one more unit": ("u.py", VECTORS + "peaker={'pmin':9,'pmax':90,'k':3}", "more generators"),
    "two headed tables": (
        "u.m",
        f"% Pmin Pmax a b c\ngas={GAS};\n% Pmin Pmax a b c\ncoal={matrix(ALL)}; Pd=500;",
        "more units of the same system",
    ),
}


@pytest.mark.parametrize("case", WITHHELD)
def test_a_doubtful_suggestion_gives_way_to_a_table_that_must_be_edited(write, case):
    name, text, reason = WITHHELD[case]
    with pytest.raises(InputError, match=reason) as caught:
        load(write(name, text), demand=500)
    assert not isinstance(caught.value, AmbiguousInputError)
    draft = pickle.loads(pickle.dumps(caught.value)).units_table
    with pytest.raises(InputError, match="this table is not finished"):
        load(write("draft.csv", draft), demand=500)


@pytest.mark.parametrize(
    "text",
    [
        BARE + "% " + FORMULA,
        BARE + "tolerance=10^-2; scale=10^2; best_cost=zeros(1,50);",
        VECTORS + vectors(x0="p0"),
        VECTORS + FORMULA + "Qmax=[9 8]; Qmin=[1 2]; costs=[5100 5000 4950 4900];",
        VECTORS + "bus=[1 3 0 0 1.06 0 135;2 2 21.7 12.7 1.04 0.004 135;3 1 94.2 19 1 0.01 135;"
        "4 1 47.8 3.9 1.02 0.002 135];",
    ],
)
def test_other_variables_and_comments_withhold_nothing(write, text):
    assert unnamed(accepted(write("u.m", text), demand=500)[0]) == layouts.units(ALL)


def test_the_table_is_saved_beside_what_the_user_has(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("u.m", f"{VECTORS}Pd=500;\n% Pmin Pmax Q L K\ngas={GAS}; PmaxG=gas(:,2); PminG=gas(:,1);")
    own = write("u_units.csv", "mine")
    for _ in range(2):
        assert main(["solve", "u.m", "--json"]) == 2
        out, err = capsys.readouterr()
        assert "u_units_2.csv" in err and '"suggestion"' not in out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["u.m", own.name, "u_units_2.csv"]
    assert own.read_text() == "mine"
    assert len((tmp_path / "u_units_2.csv").read_text().splitlines()) == 1 + 3 + 2


def test_the_edited_table_has_the_units(write):
    script = write("u.m", BARE + FORMULA)
    with pytest.raises(InputError) as caught:
        load(script)
    edited = re.sub(r"EDIT:[^,]*perhaps ", "", caught.value.units_table)
    scenario = load(write("u.csv", edited), demand=script)
    assert (unnamed(scenario), scenario.demand) == (layouts.units(ALL), (500,))


def test_naming_the_units_leaves_other_generators_out(write):
    assert len(load(write("u.m", f"{VECTORS}gas={GAS};"), demand=500, table="a").units) == 3


@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        ("B_O=[0.5 0.7 0.6];", {"loss_b0": "none"}),
        (vectors(B0="q"), {"loss_b0": "none"}),
        ("B00=900;", {"loss_b00": 0}),
    ],
)
def test_a_variable_that_cannot_be_a_loss_is_not_taken_for_one(write, text, way_out):
    path = write("u.m", f"{VECTORS}B={B_MATLAB}; Pd=500; {text}")
    with pytest.raises(InputError, match="is named like B0"):
        load(path)
    losses = load(path, **way_out).losses[0]
    assert not (any(losses.b0 or ()) or losses.b00)


@pytest.mark.parametrize("text", ["Pd=800;", "Pd=100;", f"Pd=755; B={B_MATLAB};"])
def test_a_script_is_not_called_infeasible_for_its_own_demand(write, text):
    path = write("u.m", VECTORS + text)
    with pytest.raises(InputError, match="may mean another problem"):
        load(path)
    assert main(["solve", str(path), "--demand", text[3:6], "-q"]) == 1


def test_switching_lets_a_script_meet_a_low_demand(write):
    assert load(write("u.m", VECTORS + "Pd=100;"), options={"switching": "on"}).demand == (100,)


@pytest.mark.parametrize("demand", [50, 500, 900, 5000])
def test_the_demand_does_not_bend_the_suggestion(demand):
    data = np.array([[0.004, 5.3, 500, 100, 250], [0.006, 5.5, 400, 80, 200]])
    with pytest.raises(AmbiguousInputError) as caught:
        load(data, demand=demand)
    fields = ["cost_quadratic", "cost_linear", "cost_const", "p_min", "p_max"]
    assert caught.value.keywords == {"headings": fields}


@pytest.mark.parametrize("letters", ["d,e,f", "a,b,c", "α,β,γ", "g,h,k", "e0,e1,e2"])
@pytest.mark.parametrize("second", ["SO2 emission (kg/h)", "Sulphur dioxide"])
def test_letters_repeat_under_each_pollutant(write, letters, second):
    top = f",,Fuel cost,,,NOx,,,{second},,\nPmin,Pmax,a,b,c,{letters},{letters}\n"
    unit = load(write("u.csv", top + rows(f"{ALL} ec el eq x one q")), demand=500).units[0]
    assert (unit.cost_linear, unit.nox_linear, unit.so2_const) == (8.1, -0.52, 12)


@pytest.mark.parametrize(
    ("name", "text", "format_name"),
    [
        ("u.json", '{"thermal_generators": {"A": {"piecewise_production": []}}}', "pglib-uc"),
        ("u.json", '{"Generators": {"A": {"Production cost curve (MW)": [9]}}}', "UnitCommitment"),
        ("u.json", '{"_class": "pandapowerNet", "_object": {}}', "pandapower"),
        ("gen.csv", "GEN UID,PMax MW,HR_avg_0,HR_incr_1\nA,90,11800,8100", "RTS-GMLC"),
        ("u.dat", "param: GEN: pmin pmax cost :=\n 1 20 120 18;", "AMPL"),
        ("u.txt", "set GEN := A B;\nparam pmax := A 90 B 80;", "AMPL"),
        ("u.jl", VECTORS, "Julia"),
        ("u.R", "pmax <- c(90, 80)", "R code"),
        ("u.txt", "#include <math.h>\ndouble a[2] = {1, 2};", "C or C++"),
        ("u.raw", "0, 100.00, 33\n1,'A',138\n0 / END OF BUS DATA", "PSS/E"),
        ("snapshots.csv", ",snapshot\n0,0", "PyPSA"),
    ],
)
def test_a_format_that_is_not_read_is_named(write, capsys, name, text, format_name):
    path = write(name, text)
    assert main(["solve", str(path.parent if format_name == "PyPSA" else path)]) == 2
    first, _ = capsys.readouterr().err.splitlines()
    assert format_name in first.partition("this is")[2]


@pytest.mark.parametrize("name", ["u.dat", "u.raw", "generators.csv"])
def test_a_table_is_read_under_a_name_that_other_formats_use_too(write, name):
    assert unnamed(load(write(name, layouts.ABC), demand=500)) == layouts.units(ALL)


def test_no_reading_is_suggested_that_cannot_meet_the_scripts_own_demand(write):
    with pytest.raises(InputError, match=r"likeliest one fails: .* demand of 900 MW") as caught:
        load(write("u.m", BARE.replace("Pd=500", "Pd=900")))
    assert not isinstance(caught.value, AmbiguousInputError)
