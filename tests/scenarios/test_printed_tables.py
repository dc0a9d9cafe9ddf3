"""Tables as papers print them: in pieces, under group headings, and B as an equation."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wattfront.errors import InputError
from wattfront.scenarios import Losses, ThermalUnit, load

FIELDS = ["name", "p_min", "p_max"] + [
    f"{quantity}_{term}"
    for quantity in ("cost", "emission")
    for term in ("const", "linear", "quadratic")
]
ROWS = [
    ("1", 20, 175, 100, 2.45, 0.0012, 60, -1.355, 0.0105),
    ("2", 40, 300, 120, 2.32, 0.001, 45, -0.6, 0.008),
    ("3", 50, 500, 150, 2.1, 0.0015, 30, -0.555, 0.012),
]
UNITS = tuple(ThermalUnit(**dict(zip(FIELDS, row, strict=True))) for row in ROWS)
ALL, LIMITS, COST, EMISSION = range(9), (0, 1, 2), (0, 3, 4, 5), (0, 6, 7, 8)
HEAD = "Unit,Pmin,Pmax,a,b,c,α,β,γ"
WITH_FILES = settings(
    max_examples=60, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def table(head, columns, rows=ROWS):
    return "".join([head + "\n", *(",".join(str(r[c]) for c in columns) + "\n" for r in rows)])


def beside(left, right):
    pairs = zip(left.splitlines(), [*right.splitlines(), ""], strict=False)
    return "\n".join(f"{one},{other}" for one, other in pairs)


def three_tables(emission="Unit,α,β,γ", rows=ROWS):
    return (
        table("Table 1. Limits\nUnit,P_{si}^{min} (MW),P_{si}^{max} (MW)", LIMITS)
        + table("\nTable 2. Fuel cost coefficients\nUnit,a,b,c", COST)
        + table(f"\nTABLE 3 EMISSION COEFFICIENTS\n{emission}", EMISSION, rows)
    )


PRINTED = {
    "one below the other": three_tables(),
    "pasted with spaces": three_tables().replace(",", " "),
    "pasted with tabs": three_tables().replace(",", "\t"),
    "rows in another order": three_tables(rows=ROWS[::-1]),
    "the same letters twice": three_tables("Unit,a,b,c"),
    "d, e, f under their caption": three_tables("Unit,d,e,f"),
    "limits repeated": table("Unit,Pmin,Pmax,a,b,c", range(6))
    + table("Unit,Pmin,Pmax,α,β,γ", (0, 1, 2, 6, 7, 8)),
    "no names in the second": table("Unit,Pmin,Pmax,a,b,c", range(6)) + table("α,β,γ", (6, 7, 8)),
    "side by side": beside(table("Unit,Pmin,Pmax,a,b,c", range(6)), table("Unit,α,β,γ", EMISSION)),
    "folded": beside(table(HEAD, ALL, ROWS[:2]), table(HEAD, ALL, ROWS[2:])),
    "continued": table(f"{HEAD}\n,(MW),(MW)", ALL, ROWS[:2])
    + table(f"Table 1 (continued)\n{HEAD}", ALL, ROWS[2:]),
    "group headings": table("Unit,Limits,,Cost,,,Emission,,\n,Pmin,Pmax,a,b,c,a,b,c", ALL),
    "Greek cost under its heading": table(
        ",,,Fuel cost,,,Emission,,\nUnit,Pmin,Pmax,α,β,γ,a,b,c", ALL
    ),
    "one heading over both": table(f"Generator,,,Emission data,,,,,\n{HEAD}", ALL),
    "words and letters": table(
        "Unit,Pmin,Pmax,cost_a,cost_b,cost_c,a_emission,b_emission,c_emission", ALL
    ),
    "headings of two words": table("Unit no.,P min,P max (MW),a,b,c,α,β,γ", ALL).replace(",", " "),
}


@pytest.mark.parametrize("text", PRINTED.values(), ids=PRINTED)
def test_layouts_give_the_same_units(write, read, text):
    scenario, notes = read(write("u.txt", text), demand=400)
    assert scenario.units == UNITS
    assert "ignored" not in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (three_tables(rows=ROWS[:2]), "u.csv, row 14: this table has no row for '3'"),
        (three_tables(rows=[*ROWS, ROWS[0]]), "row 18, column Unit: duplicate name '1'"),
        (three_tables().replace("3,30", "4,30"), "row 17, column Unit: '4' is not in the table"),
        (three_tables(rows=ROWS[::-1]).replace("0.012", "x"), "row 15, column γ: 'x' is not a"),
        (three_tables("Unit,α,β,gama"), "cannot tell what 'α', 'β', 'gama' stand for"),
        (three_tables("Unit,a,b,c").replace("EMISSION", "MORE"), "column a: gives a again"),
        (table(HEAD, ALL) + "UR,DR\n5,5\n", "row 5: 1 row(s), where the table at"),
        (table(HEAD, ALL) + table("Unit,Pmin,UR", (0, 2, 1)), "gives p_min again"),
        (table(HEAD.replace(",c", ",c×10⁻³"), ALL), "cannot convert from '×10⁻³'"),
    ],
)
def test_pieces_that_do_not_fit(write, refusal, text, message):
    assert message in refusal(write("u.csv", text), demand=400)


def test_a_row_of_units_pasted_with_spaces_starts_after_the_names(write, read):
    text = "Unit Pmin Pmax cost_linear\n(MW) (GW) ($/MWh)\n1 20 0.175 2.5\n2 40 0.3 2.25"
    unit = read(write("u.txt", text), demand=400)[0].units[0]
    assert (unit.p_min, unit.p_max, unit.cost_linear) == (20, 175, 2.5)


def test_headings_with_commas_between_them_are_never_joined(write, read):
    text = "Unit,No,Pmin,Pmax,cost_linear,ramp_up\nA,1,10,600,2,"
    (unit,) = read(write("u.csv", text), demand=400)[0].units
    assert unit == ThermalUnit(name="A", p_min=10, p_max=600, cost_linear=2)


def test_zones_in_a_table_pasted_with_spaces(write, read):
    text = """Unit Pimin Pimax α($) β($/MW) γ ($/(MW)2) Prohibited zones (MW)
        1 100 500 240 7.0 0.0070 [210 240] [350 380]
        2 50 200 200 10.0 0.0095 [90, 110]"""
    first, second = read(write("u.txt", text), demand=400)[0].units
    assert (first.cost_quadratic, first.prohibited_zones) == (0.007, ((210, 240), (350, 380)))
    assert second.prohibited_zones == ((90, 110),)


def test_a_hydrothermal_system_numbered_from_one(write, read):
    write("units.csv", table(HEAD, ALL))
    write(
        "demand.csv", "Hour (h),Forecasted Demand (MW),Forecasted Market Price\n1,750,10\n2,780,9"
    )
    write("inflows.csv", "Hour (h),Plant,\n,1,2\n1,10,8\n2,9,7")
    plants = write(
        "hydro.csv",
        "Plant,c_{5j},c_{6j}\n1,10,-50\n2,9.5,-70\n"
        "Plant,V_{hj}^{min},V_{hj}^{max},V_{hj0},V_{hjT},Q_{hj}^{min},Q_{hj}^{max},"
        "P_{hj}^{min},P_{hj}^{max},downstream\n1,80,150,100,120,5,15,0,500,2\n2,60,120,80,70,6,15,0,500",
    )
    scenario, notes = read(plants.parent)
    assert [(p.name, p.downstream, p.c5, p.volume_final, p.inflow) for p in scenario.hydro] == [
        ("H1", "H2", 10, 120, (10, 9)),
        ("H2", None, 9.5, 70, (8, 7)),
    ]
    assert (scenario.demand, scenario.market.price) == ((750, 780), (10, 9))
    assert "put H before these names" in notes


@pytest.fixture
def units(write):
    return write("u.csv", "name,p_min,p_max,cost_linear\nG1,50,200,7\nG2,50,300,8\n")


B = ((2.5e-4, -1e-5), (-1e-5, 3e-4))
MATLAB = "% losses\nB = 1e-4*[2.5 -0.1; ...\n-0.1 3];\nB0 = 1.0e-003 .* [1, -2];\nB00 = 0.5; % MW\n"


@pytest.mark.parametrize(
    "text",
    [
        "B = 10^-4 ×\n2.5 −0.1\n−0.1 3",
        "Loss coefficients\nB_{ij} = 10⁻⁴ [2.5\t−0.1\n−0.1\t3]",
        "[2.5 -0.1\n-0.1 3] x 10-4",
        "B = 0.0001 * [2,5 -0,1; -0,1 3]",
        "B=[25,-1;-1,30]*1e-5;",
        "[[2.5e-4, -1e-5], [-1e-5, 3e-4]]",
        "B =\n2.5e-4,-1e-5\n-1e-5,3e-4",
        "Table 4. B matrix [1/MW]\n2.5e-4 -1e-5\n-1e-5 3e-4",
    ],
)
def test_b_as_an_equation(write, units, text):
    assert load(units, demand=300, losses=write("b.txt", text)).losses == (Losses(b=B),)


@pytest.mark.parametrize("text", [MATLAB, "B = 1e-4 x\n2.5,-0.1\n-0.1,3\nB0,0.001,-0.002\nB00,0.5"])
@pytest.mark.parametrize("scale", [None, 1e-4])
def test_each_equation_has_its_own_factor_once(write, units, text, scale):
    scenario = load(units, demand=300, losses=write("b.txt", text), loss_scale=scale)
    assert scenario.losses == (Losses(b=B, b0=(0.001, -0.002), b00=0.5),)


@pytest.mark.parametrize(
    ("text", "scale", "message"),
    [
        ("B = [1 2; 3]", None, "row 1: B has 3 number(s), which make no square matrix"),
        ("B = [1 2\n3 x]", None, "row 2: 'x' is not a number"),
        ("B = 2*[1 0; 0 1]", None, "'2*' is not a number"),
        (MATLAB + "B00 = 1", None, "row 6: gives B00 again"),
        (MATLAB, 1e-5, "the file multiplies B by 1e-4"),
        ("B in 10^-4 units\n2.5 -0.1\n-0.1 3", None, "loss_scale (--loss-scale)"),
    ],
)
def test_bad_equations(write, refusal, units, text, scale, message):
    assert message in refusal(units, demand=300, losses=write("b.txt", text), loss_scale=scale)


@WITH_FILES
@given(st.integers(0, 400), st.integers(0, 30), st.text("Ba1.,;[]=*e- \n", max_size=6))
def test_damaged_pieces_and_equations_are_read_or_refused(
    write, read, units, start, length, insert
):
    def damaged(text):
        at = start % len(text)
        return write("damaged.txt", text[:at] + insert + text[at + length :])

    for text in (three_tables(), PRINTED["folded"], PRINTED["pasted with spaces"]):
        with suppress(InputError):
            assert len(read(damaged(text), demand=400)[0].units) <= len(ROWS) + insert.count("\n")
    with suppress(InputError):
        assert len(read(units, demand=300, losses=damaged(MATLAB))[0].losses[0].b) == 2


@pytest.mark.parametrize("row", ["{},{}", '{},"{}"', "{}\t{}"])
def test_hourly_lists_in_cells_do_not_make_the_separator(write, row):
    rows = [("name", "demand"), ("A", "25;30;31"), ("B", "42;50;48")]
    write("units.csv", "name,area,p_min,p_max,cost_linear\nG1,A,0,200,1\nG2,B,0,200,1")
    areas = write("areas.csv", "\n".join(row.format(*cells) for cells in rows))
    assert [area.demand for area in load(areas.parent).areas] == [(25, 30, 31), (42, 50, 48)]


@pytest.mark.parametrize(
    ("settings_table", "message"),
    [
        ("switching = true\ndemand,300", "unknown key 'switching = true'"),
        ("true\n300", "found no key with its value"),
        ("key,value\ndemand,300\n,true", "row 3: 'true' has no key beside it"),
    ],
)
def test_no_setting_is_taken_for_a_title(write, refusal, settings_table, message):
    write("units.csv", table(HEAD, ALL))
    assert message in refusal(write("scenario.csv", settings_table).parent, demand=400)


def test_b00_in_the_demand_file_names_its_option(write, refusal, units):
    assert "--loss-b00" in refusal(units, demand=write("system.csv", "demand,loss_b00\n300,0.5"))
