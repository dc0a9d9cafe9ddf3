"""A bare units table, as people save it and as papers print it."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wattfront.errors import InputError
from wattfront.scenarios import ThermalUnit, bundled_names, load
from wattfront.tables import csv_text

HEAD = "name,p_min,p_max,cost_const,cost_linear,cost_quadratic,emission_linear"
ROWS = [
    "G1,100,600,561,7.92,0.001562,-1.5",
    "G2,100,400,310,7.85,0.00194,-0.25",
    "G3,50,200,78,7.97,0.00482,2",
]
CLEAN = "\n".join([HEAD, *ROWS]) + "\n"
UNITS = tuple(
    ThermalUnit(**dict(zip(HEAD.split(","), row.split(","), strict=True))) for row in ROWS
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
WITH_FILES = settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def with_head(head):
    return CLEAN.replace(HEAD, head)


def each_line(change):
    return "\n".join(change(line) for line in CLEAN.splitlines())


SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"([^;\n]+)", r'"\1"', GERMAN).replace(";", ","),
    "excel hint": "sep=;\n" + GERMAN,
    "pasted from a pdf": with_head(HEAD.replace("p_min", "Pmin (MW)"))
    .replace(",", "  ")
    .replace("-", "−"),
    "markdown": each_line(lambda line: f"| {line.replace(',', ' | ')} |").replace(
        "\n", "\n|---|:-:|\n", 1
    ),
    "latex": each_line(lambda line: line.replace(",", " & ") + r" \\ \hline").replace(
        "-1.5", "$-1.5$"
    ),
    "title and empty rows": "Table 2, unit data\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "comments": "# from a paper\n" + CLEAN + "# checked, twice\n",
    "capitals": with_head(HEAD.upper()),
    "units in headings": with_head(
        "Unit,Pmin (MW),P max [MW],Cost const ($/h),cost-linear,CostQuadratic,emission_linear"
    ),
    "row of units": with_head(HEAD + "\n,MW,MW,$/h,$/MWh,$/MW²h,-"),
    "units in cells": CLEAN.replace(",600,", ",600 MW,"),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "offset": each_line(lambda line: f",,{line},"),
    "no names": each_line(lambda line: line.partition(",")[2]),
    "names under no heading": CLEAN.removeprefix("name"),
    "headings repeated": CLEAN.replace("G3", HEAD + "\nG3"),
    "on its side": "Data\n"
    + csv_text(zip(*(line.split(",") for line in CLEAN.split()), strict=True)),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(write, read, content):
    scenario, notes = read(write("mine.csv", content), demand=850)
    assert (scenario.units, scenario.demand, scenario.name, notes) == (UNITS, (850,), "mine", "")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN + "Total,250,1200,,,,\n", "row 5: ignored the row of totals"),
        (CLEAN + "Source: Walters and Sheble\n", "row 5: ignored the remark"),
        ("demand,900\n" + CLEAN, "row 1: ignored, since an option replaces it"),
        ("year,1990\n" + CLEAN, "row 1: ignored 'year, 1990'"),
        (
            each_line(lambda line: line + ",coal").replace("coal", "Burns", 1),
            "column Burns: ignored",
        ),
        (
            CLEAN.replace("p_max", "p_max (horsepower)"),
            "'horsepower' is not a known unit of measure",
        ),
        (
            re.sub(
                r",(\d00),(?=\d+,7)", r",\g<1>000,", with_head(HEAD.replace("p_max", "p_max (kW)"))
            ),
            "from kW to MW",
        ),
    ],
)
def test_what_is_left_out_or_converted_is_said(write, read, content, note):
    scenario, notes = read(write("u.csv", content), demand=850)
    assert scenario.units == UNITS
    assert note in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "cost_linear",
            "cost_liner",
            "column cost_liner: unknown column 'cost_liner'; did you mean 'cost_linear'?",
        ),
        ("emission_linear", "heat_rate", "HEADING=ignore"),
        ("emission_linear", "Pmin", "column Pmin: gives p_min again"),
        ("emission_linear", "valve_amplitude", "go together"),
        ("cost_quadratic", "cost_quadratic (×10^-3)", "cannot convert from '×10^-3'"),
        ("p_max", "p_max (p.u.)", "base_mva (--base-mva)"),
        ("7.85", "", "row 3, column cost_linear: the cell is empty"),
        ("7.85", "7,85", "row 3, column 8: '-0.25' has no heading above it"),
        ("G2,100", "G2,-100", "row 3, column p_min: p_min is -100; it must be at least 0"),
        (HEAD, "", "found no row of headings"),
    ],
)
def test_errors_name_the_place_and_the_cause(write, refusal, old, new, message):
    assert message in refusal(write("u.csv", CLEAN.replace(old, new)), demand=850)


def test_all_errors_come_at_once(write, refusal):
    units = write(
        "u.csv",
        "name,p_min,p_max,cost_linear,prohibited_zones,colour\n"
        "G1,700,600,NaN,,1\nG1,100,400,7,120-200;180-220,2\nG3,x,200,7,12,3\n",
    )
    lines = refusal(units, losses=write("b.csv", "1e-5,0\n0,1e-5\n")).splitlines()
    assert lines[0].startswith("9 errors")
    for expected in (
        "u.csv, row 1, column colour: unknown column",
        "u.csv, row 2, column p_min: p_min 700 is above p_max 600",
        "u.csv, row 2, column cost_linear: 'NaN' is not a finite number",
        "u.csv, row 3, column name: duplicate name 'G1'",
        "u.csv, row 3, column prohibited_zones: zones 120-200 and 180-220 overlap",
        "u.csv, row 4, column p_min: 'x' is not a number",
        "u.csv, row 4, column prohibited_zones: '12' is not a list of ranges",
        "b.csv: B is 2 by 2, but there are 3 unit(s)",
        "no demand is given; give demand (--demand MW)",
    ):
        assert any(expected in line for line in lines), expected


def test_columns_maps_and_skips(write, read, refusal):
    path = write(
        "u.csv", each_line(lambda line: line + ",5").replace("emission_linear,5", "NOx,age")
    )
    assert (
        read(path, demand=850, columns={"nox": "emission_linear", "age": "ignore"})[0].units
        == UNITS
    )
    assert "no table has a column 'x'" in refusal(path, demand=850, columns={"x": "ignore"})
    assert "did you mean 'p_min'" in refusal(path, demand=850, columns={"age": "pmn"})


@pytest.mark.parametrize(
    "zones",
    [
        "110-120.5;150-160",
        "110–120.5, 150–160",
        "[110 120.5] [150 160]",
        "[110,120.5],[150,160]",
        "110,0-120,5; 150 to 160",
    ],
)
def test_zones(write, zones):
    path = write("u.csv", f'p_min,p_max,cost_linear,POZ\n50,200,7,"{zones}"\n50,200,7,—\n')
    first, second = load(path, demand=200).units
    assert (first.prohibited_zones, second.prohibited_zones) == (((110, 120.5), (150, 160)), ())


def test_a_term_is_absent_whole_or_not_at_all(write, refusal):
    head = "p_min,p_max,cost_linear,valve_amplitude,valve_frequency\n"
    units = load(write("u.csv", head + "1,9,7,100,0.1\n1,9,7,,\n1,9,7,-,-\n"), demand=9).units
    assert [unit.has_valve_points for unit in units] == [True, False, False]
    assert "valve_frequency: the cell is empty" in refusal(
        write("u.csv", head + "1,9,7,100,\n"), demand=9
    )


def test_a_grouped_number_is_not_guessed(write, refusal):
    path = write("u.csv", "p_min;p_max;cost_linear\n100;1.200;7\n")
    assert "may be 1.2 or 1200" in refusal(path, demand=500)
    assert load(path, demand=500, decimal="comma").units[0].p_max == 1200


def lettered(scenario, letters, order):
    fields = ["p_min", "p_max"]
    fields += [f"cost_{term}" for term in order] + ["valve_amplitude", "valve_frequency"]
    fields += [f"emission_{term}" for term in order] + ["emission_exp_scale", "emission_exp_rate"]
    rows = [[unit.name, *(getattr(unit, field) for field in fields)] for unit in scenario.units]
    return csv_text([["Unit", "Pmin", "Pmax", *letters.split()], *rows])


# The three emission coefficients of chp5's one thermal unit are of one size, so the reader asks.
@pytest.mark.parametrize("name", [name for name in bundled_names() if name != "chp5"])
@pytest.mark.parametrize(
    ("letters", "order"),
    [
        ("a b c d e α β γ η δ", ("const", "linear", "quadratic")),
        ("a_i b_i c_i e_i f_i alpha beta gamma xi lambda", ("quadratic", "linear", "const")),
    ],
    ids=["constant-first", "quadratic-first"],
)
def test_magnitudes_settle_the_letters_of_every_bundled_system(write, read, name, letters, order):
    original = load(name)
    scenario, notes = read(write("u.csv", lettered(original, letters, order)), demand=100)
    given = {key for unit in scenario.units for key in unit.model_fields_set}
    assert len(given) == 13
    assert [u.model_dump(include=given) for u in scenario.units] == [
        u.model_dump(include=given) for u in original.units
    ]
    has_costs = any(unit.cost_const != unit.cost_quadratic for unit in original.units)
    assert f"read {letters.split()[0]} as cost_{order[0] if has_costs else 'const'}" in notes


# Abido (2003): per unit on 100 MVA, with the emission polynomial in units of 0.01 ton/h.
ABIDO = """Pmin,Pmax,a,b,c,α,β,γ,ζ,λ
0.05,0.5,10,200,100,4.091,-5.554,6.490,2.0e-4,2.857
0.05,0.6,10,150,120,2.543,-6.047,5.638,5.0e-4,3.333
"""


def test_letters_in_doubt_stop_and_name_the_option(write, refusal):
    message = refusal(write("u.csv", ABIDO), demand=50, base_mva=100)
    assert "cost_order (--cost-order)" in message
    assert "emission_order (--emission-order)" in message


def test_per_unit_data_equals_the_converted_system(write, read):
    orders = {"cost_order": "constant-first", "emission_order": "constant-first"}
    scenario, _ = read(
        write("u.csv", ABIDO), demand=50, base_mva=100, emission_scale=0.01, **orders
    )
    assert (scenario.units, scenario.demand) == (load("ieee30").units[:2], (50,))
    in_mw = (
        ABIDO.replace("Pmin,Pmax", "Pmin (MW),Pmax (MW)")
        .replace("0.05,0.5,", "5,50,")
        .replace("0.05,0.6,", "5,60,")
    )
    assert (
        read(write("u.csv", in_mw), demand=50, base_mva=100, emission_scale=0.01, **orders)[0]
        == scenario
    )
    assert "--base-mva" in read(write("u.csv", ABIDO), demand=50, **orders)[1]


def test_units_in_headings_settle_the_letters(write, read, refusal):
    table = "Pmin,Pmax,a ({}),b (Rs/MWh),c ({}),α (lb/h),β,γ\n1,5,{},2,0.2,1,2,3\n"
    scenario, notes = read(write("u.csv", table.format("Rs/MW²h", "Rs/h", 0.1)), demand=3)
    assert (scenario.units[0].cost_quadratic, scenario.units[0].emission_const) == (0.1, 1)
    assert (scenario.measures.currency, scenario.measures.emission) == ("Rs", "lb")
    assert "by the units in the headings" in notes
    assert "disagree" in refusal(write("u.csv", table.format("Rs/MW²h", "Rs/h", 500)), demand=3)


def test_greek_letters_alone_are_the_cost(write, read):
    unit = read(write("u.csv", "Pmin,Pmax,α,β,γ\n100,500,240,7,0.007\n"), demand=300)[0].units[0]
    assert (unit.cost_const, unit.cost_quadratic, unit.has_emission) == (240, 0.007, False)


def test_d_e_f_are_the_emission_only_when_said(write, read, refusal):
    path = write("u.csv", "Pmin,Pmax,a,b,c,d,e,f\n10,125,0.15,38.5,756.8,0.004,0.33,13.9\n")
    assert "cannot tell what 'd', 'e', 'f' stand for" in refusal(path, demand=50)
    assert (
        read(path, demand=50, emission_order="quadratic-first")[0].units[0].emission_const == 13.9
    )


def test_an_order_against_the_evidence_is_obeyed_with_a_warning(write, read):
    path = write("u.csv", "Pmin,Pmax,a,b,c\n100,500,240,7,0.007\n")
    scenario, notes = read(path, demand=300, cost_order="quadratic-first")
    assert scenario.units[0].cost_quadratic == 240
    assert "look constant-first" in notes


def test_too_many_units_are_refused(write, refusal):
    path = write("u.csv", "p_min,p_max,cost_linear\n" + "1,2,3\n" * 20_002)
    assert "the limit is 20,000" in refusal(path, demand=1)


@WITH_FILES
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Table 1 Data of the units"]),
    st.sampled_from(["-", "−", "–"]),
    st.permutations(range(7)),
)
def test_ways_of_saving_combine(write, read, encoding, marks, line_end, title, minus, order):
    separator, point = marks
    lines = [separator.join(line.split(",")[i] for i in order) for line in CLEAN.split()]
    text = line_end.join([title, *lines]).replace(".", point).replace("-", minus)
    assert read(write("u.csv", text, encoding), demand=850)[0].units == UNITS


@WITH_FILES
@given(st.integers(0, len(CLEAN)), st.integers(0, 30), st.text(',;"\n\t -.e9a(#|\0é', max_size=4))
def test_a_damaged_table_is_read_or_refused(write, read, start, length, insert):
    path = write("u.csv", CLEAN[:start] + insert + CLEAN[start + length :])
    try:
        scenario, _ = read(path, demand=850)
    except InputError as error:
        assert "u.csv" in str(error)
    else:
        assert all(unit.p_min <= unit.p_max for unit in scenario.units)
