"""Reading claims: layouts, names and the precision of printed digits."""

import json
from dataclasses import replace

import pytest

from wattfront import InputError, WattfrontWarning, build, load
from wattfront.auditing.claims import (
    Figure,
    Key,
    Vocabulary,
    conversion,
    other_readings,
    read_claims,
)
from wattfront.errors import AmbiguousInputError
from wattfront.models.outputs import outputs
from wattfront.tables.writing import workbook_bytes

TOTALS = ("cost", "emission")
THREE = Vocabulary(TOTALS, TOTALS, {"dispatch": ("G1", "G2", "G3"), "loss": ("",)}, 1)
FOUR_AREAS = outputs(build(load("four-area")))
AREAS = Vocabulary(
    TOTALS, TOTALS, {"dispatch": ("G11", "G12", "G21"), "ties": ("A1-A2",)}, 1, FOUR_AREAS
)
HYDRO = Vocabulary(
    TOTALS,
    TOTALS,
    {"dispatch": ("G1", "H1"), "discharge": ("H1",), "volumes": ("H1",)},
    2,
    outputs(build(load("hydro12"))),
    measures={"volumes": "1e4 m3"},
)
OUTPUTS = {"G1": 10.5, "G2": 20.25, "G3": 30.125}
SCHEDULE = {
    "G1 in hour 1": 1.5, "G1 in hour 2": 2.5, "H1 in hour 1": 3.5, "H1 in hour 2": 4.5,
    "discharge H1 in hour 1": 5.5, "discharge H1 in hour 2": 6.5,
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(content, vocabulary=THREE):
        path = tmp_path / "claims.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_claims(path, vocabulary)

    return read


def values(claim):
    return {str(key): figure.value for key, figure in claim.figures.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Unit,BSA\nP1,10.5\nP2,20.25\nP3,30.125\nCost,99.5",
        "Method,P_1,P_2,P_3,Fuel cost ($/h)\nBSA,10.5,20.25,30.125,99.5",
        "Table 4. Results\nUnit,BSA\n1,10.5\n2,20.25\n3,30.125\nTotal output,60.9\nTotal cost,99.5",
        "BSA,Unit\n10.5,P1\n20.25,P2\n30.125,P3\n99.5,Cost",
        "Unit,BSA\n-,(MW)\nP1,10.5 MW\nP2,20.25\nP3,30.125\nCost,$99.5",
        "Method,P1,P2,P3,Cost\nBSA,10.5,20.25,30.125,99.5\nTotal,10.5,20.25,30.125,99.5",
        ",BSA\n3,30.125\n2,20.25\n1,10.5\nC_T,99.5\nCPU time (s),3.1\n* best of 50 runs,",
        "Unit;BSA\nG1 (MW);10,5\nG2 (MW);20,25\nG3 (MW);30,125\nCost;99,5",
        "Unit & BSA \\\\\n$P_{1}$ & 10.5 \\\\\nP<sub>2</sub> & 20.25 \\\\\nPG3 & 30.125 \\\\\n"
        "FC & \\textbf{99.5} \\\\",
        "Unit,Pmin,Pmax,BSA\nUnit 1,1,50,10.5\nUnit 2,1,50,20.25\nUnit 3,1,50,30.125\nCost,,,99.5*",
        "Unit,BSA\nP1,10.5\n\u04202,20.25\nP3,30.125\nCost,$0.995\\times10^{2}$",
        "Unit,BSA\nP1,10.5\nP2,20.25\nP3,30.125\nFuel cost = 99.5 $/h",
        "Table 2. Results of\tthe search\nUnit\tBSA\nP1\t10.5\nP2\t20.25\nP3\t30.125\nCost\t99.5",
        "Unit,BSA,Unit,BSA\n1,10.5,3,30.125\n2,20.25,Cost,99.5",
        "label,P(1),P(2),P3 (kW),Cost (×10^2 $)\nBSA,10.5,20.25,30125,0.995",
        '{"label": "BSA", "cost": 99.5, "dispatch": {"P1": 10.5, "P2": 20.25, "P3": 30.125}}',
        '[{"label": "BSA", "cost": 99.5, "dispatch": [10.5, 20.25, 30.125]}]',
    ],
)
def test_every_layout_gives_the_same_claim(read, text):
    (claim,) = read(text)
    assert claim.label == "BSA"
    assert values(claim) == pytest.approx(OUTPUTS | {"cost": 99.5})


def test_labels_of_two_levels_and_claims_without_a_dispatch(read):
    claims = read(
        "Unit,Minimum cost,,Minimum emission\n,A,B,A\n1,1.5,-,2.5\n2,1.5,-,2.5\n3,1.5,-,2.5\n"
        "Cost,7,8,NA"
    )
    assert [c.label for c in claims] == [
        "Minimum cost, A",
        "Minimum cost, B",
        "Minimum emission, A",
    ]
    assert values(claims[1]) == {"cost": 8}
    assert "cost" not in values(claims[2])


def test_numbered_points_are_a_front_even_if_they_are_as_many_as_the_units(read):
    claims = read(",cost,emission\n1,10,3\n2,11,2\n3,12,1")
    assert [values(c) for c in claims] == [{"cost": 10 + i, "emission": 3 - i} for i in range(3)]
    assert {claim.front for claim in claims} == {"front"}


def test_labelled_results_are_no_front_but_those_that_share_a_label_are(read):
    claims = read("method,f1,f2\nA,1,9\nB,2,8\nC,3,7\nC,4,6\nC,5,5")
    assert [claim.front for claim in claims] == [None, None, "C", "C", "C"]
    assert len({claim.label for claim in claims}) == 5


def test_numbers_without_headings_are_read_with_a_warning(read):
    with pytest.warns(WattfrontWarning, match="columns are read as cost and emission"):
        assert values(read("10.5 3.5\n11.5 2.5\n12.5 1.5")[1]) == {"cost": 11.5, "emission": 2.5}
    with pytest.warns(WattfrontWarning, match="rows are read as the units' outputs"):
        assert values(read("10.5\n20.25\n30.125")[0]) == OUTPUTS


def test_units_by_their_own_numbers_or_their_place_and_ties_from_either_end(read):
    expected = {"G11": 1.5, "G12": 2.5, "G21": 3.5, "ties A1-A2": -4.5}
    assert values(read("P ₁₁,P ₁₂,P ₂₁,T ₂₁\n1.5,2.5,3.5,4.5", AREAS)[0]) == expected
    assert values(read("P1,P2,P3,A1-A2\n1.5,2.5,3.5,-4.5", AREAS)[0]) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Hour,Ps1,Ph1,Q1,Cost\n1,1.5,3.5,5.5,4\n2,2.5,4.5,6.5,5",
        "Hour,G1,H1,discharge_H1,Cost\n2,2.5,4.5,6.5,1\n1,1.5,3.5,5.5,2\nTotal,4,8,12,9",
        "Unit,1,2\nG1,1.5,2.5\nH1,3.5,4.5\nQ1,5.5,6.5\nCost,4,5",
        "t,G1,H1,Q1\n0,1.5,3.5,5.5\n1,2.5,4.5,6.5\nTotal cost,9",
        ",Power (MW),,Discharge\nHour,G1,H1,H1\n1,1.5,3.5,5.5\n2,2.5,4.5,6.5\nCost,9",
        "Hour,G1,H1,Q1\n1,1.5,3.5,5.5\n2,2.5,4.5,6.5\nTotal cost = 9.00 $",
        "Hour G1 H1 Q1\n1 1.5 3.5 5.5\n2 2.5 4.5 6.5\nTotal cost: $9",
        "Table 7. Water\nHour,Water discharge (* 10 ⁴ m ³)\n,Plant1\n1,5.5\n2,6.5\n\n"
        "Table 8. Power\nHour,Ph1,Ps1\n1,3.5,1.5\n2,4.5,2.5\nThe total cost is 9",
        "Hour,G1,H1\n1,1.5,3.5\n2,2.5,4.5\nHour,Q1\n1,5.5\n2,6.5\nHour,Cost\n1,4\n2,5",
        "cost,G1[1],G1[2],H1[1],H1[2],discharge.H1[1],discharge.H1[2]\n9,1.5,2.5,3.5,4.5,5.5,6.5",
        json.dumps(
            {
                "cost": 9,
                "dispatch": {"G1": [1.5, 2.5], "H1": [3.5, 4.5]},
                "discharge": {"H1": [5.5, 6.5]},
            }
        ),
    ],
)
def test_every_layout_gives_the_same_schedule(read, text):
    (claim,) = read(text, HYDRO)
    assert {k: v for k, v in values(claim).items() if "cost in" not in k} == SCHEDULE | {"cost": 9}


def test_sheets_are_parts_of_one_schedule_or_claims_of_their_own(read):
    power = [["hour", "G1", "H1"], [1, 1.5, 3.5], [2, 2.5, 4.5]]
    water = [["hour", "Q1"], [1, 5.5], [2, 6.5]]
    (claim,) = read(workbook_bytes({"power": power, "water": water}), HYDRO)
    assert values(claim) == SCHEDULE
    assert [c.label for c in read(workbook_bytes({"DE": power, "GA": power}), HYDRO)] == [
        "DE",
        "GA",
    ]


def test_volumes_may_be_those_at_the_start_of_the_hour(read):
    (claim,) = read("hour,Q1,V1\n1,5.5,100.5\n2,6.5,95.5", HYDRO)
    ((_, other),) = other_readings(claim, 2)
    assert {k: v for k, v in values(other).items() if "vol" in k} == {"volumes H1 in hour 1": 95.5}


@pytest.mark.parametrize(
    ("row", "key", "low", "high"),
    [
        ("10.50,20.25,30.12,1", Key("dispatch", "G1"), 10.495, 10.51),
        ("55,20.2501,30.1201,1", Key("dispatch", "G1"), 54.99995, 55.0001),  # zeros dropped
        ("470,20.2501,30.1201,1", Key("dispatch", "G1"), 469.9995, 470.001),  # six digits each
        ("10.5,20.2501,30.1201,1", Key("dispatch", "G1"), 10.45, 10.6),
        ("10,20,30,1", Key("dispatch", "G1"), 9.5, 11),
        ("-10.5,20.5,30.5,1", Key("dispatch", "G1"), -10.6, -10.45),
        ("1,2,3,113490", Key("cost"), 113485, 113500),
        ("1,2,3,1.1349e5", Key("cost"), 113485, 113500),
        ("1,2,3,120000", Key("cost"), 119995, 120010),
        ("1,2,3,113491", Key("cost"), 113490.5, 113492),
    ],
)
def test_a_number_stands_for_all_that_round_or_truncate_to_it(read, row, key, low, high):
    figure = read(f"P1,P2,P3,cost\n{row}")[0].figures[key]
    assert (figure.low, figure.high) == pytest.approx((low, high), rel=1e-12)


def test_hourly_values_add_their_rounding(read):
    (claim,) = read("hour,G1,cost\n1,1,4.0\n2,1,5.0", HYDRO)
    assert claim.figures[Key("cost")] == pytest.approx(Figure(9, 8.9, 9.2))


@pytest.mark.parametrize(
    ("text", "vocabulary", "complaint"),
    [
        ("Unit,A\nP1,1\nP2,2x\nP3,3", THREE, r"column 2, row 3 \(P2\): '2x' is not a number"),
        ("Unit,A,B\nCost,1,nan\nEmission,2,inf", THREE, "not a finite number"),
        ("Unit,A\nP1,1\nP2,2\nP3,3\nP4,4", THREE, "'P4' is no unit of this system, which has 3"),
        ("Unit,A\n1,1.5\n2,2.5\n3,3.5\n4,4.5", THREE, "'4' is no unit"),
        ("Unit,A\nP1,1\nG1,2\nP3,3", THREE, "G1 is given twice"),
        ("Unit,A\nP1 (p.u.),1\nP2,2\nP3,3", THREE, "is per unit"),
        ("a,b\nc,d", THREE, "no row or column has headings such as G1, G2, cost"),
        ("Unit,A\nP1,-\nP2,-\nP3,-", THREE, "no result to audit"),
        ('{"cost": 1,', THREE, "line 1: not valid JSON"),
        ('{"dispatch": {"G9": 1}}', THREE, "unknown unit 'G9'"),
        ('{"points": 3}', THREE, "expected a list"),
        ('{"dispatch": {"G1": [1, 2, 3]}}', HYDRO, "G1 has 3 values, not 2"),
        ("Hour,Cost\n1,4.5", HYDRO, "cost is given for 1 of 2 hours"),
        ("Hour,Cost\n1,4.5\n2,5.5", THREE, "there are 2 hours, and this system has one"),
        ("Unit,A\nP1,1\nP2,2\nP3,3\nCost,4\nCost = 5", THREE, "cost is given twice"),
        ("hour,G1,H1\n1,1,1\n2,1,1\n3,1,1", HYDRO, "hour 3 is past the last"),
    ],
)
def test_bad_input_names_its_place_and_cause(read, text, vocabulary, complaint):
    with pytest.raises(InputError, match=f"claims.csv.*{complaint}"):
        read(text, vocabulary)


def test_an_unknown_quantity_is_not_dropped_silently(read):
    with pytest.warns(WattfrontWarning, match="not audited.*'Heat rate'"):
        read("Unit,A\nP1,1\nP2,2\nP3,3\nHeat rate,4")


@pytest.mark.parametrize(
    "text",
    [
        "Hour (h),Cost,Emission\n1,4.0,1.0\n2,5.0,2.0",
        "Hour,1,2\nCost,4.0,5.0\nEmission,1.0,2.0",
        "t,Cost,Emission\n0,4.5,1.5\n1,4.5,1.5",
        ",Cost,Emission\nHour 1,4.0,1.0\nHour 2,5.0,2.0",
        "Hour,Demand,Cost,Emission\n1,7,4.0,1.0\n2,8,5.0,2.0\nTotal cost,9.0,,3.0",
    ],
)
def test_hourly_totals_are_one_claim(read, text):
    (claim,) = read(text, HYDRO)
    assert (values(claim)["cost"], values(claim)["emission"]) == (9, 3)


def test_run_times_are_no_hours_and_bare_numbers_get_a_warning(read):
    claims = read("Method,Cost,Time\nA,9.5,3\nB,9.6,14", HYDRO)
    assert [values(claim) for claim in claims] == [{"cost": 9.5}, {"cost": 9.6}]
    with pytest.warns(WattfrontWarning, match="if they are hours"):
        assert len(read(",cost,emission\n1,4.5,2.5\n2,5.5,1.5", HYDRO)) == 2


@pytest.mark.parametrize(("first", "second"), ["XY", "12"])
@pytest.mark.parametrize("hours", [2, 3])
def test_hours_across_under_the_corner_unit(read, first, second, hours):
    rows = [["Unit", "1", "2", "3"], [first, "1.5", "2.5", "3.5"], [second, "4.5", "5.5", "6.5"]]
    text = "\n".join(",".join(row[: hours + 1]) for row in rows)
    (claim,) = read(text, Vocabulary(TOTALS, TOTALS, {"dispatch": ("X", "Y")}, hours))
    assert (values(claim)["X in hour 2"], values(claim)["Y in hour 1"]) == (2.5, 4.5)


def test_methods_down_the_rows_under_headings_of_two_levels(read):
    claims = read("Method,Economic,,Clean,\n,Cost,Emission,Cost,Emission\nA,1,9,2,8\nB,3,7,NA,6")
    assert {claim.label: values(claim) for claim in claims} == {
        "A, Economic": {"cost": 1, "emission": 9},
        "B, Economic": {"cost": 3, "emission": 7},
        "A, Clean": {"cost": 2, "emission": 8},
        "B, Clean": {"emission": 6},
    }


def test_tables_in_one_file_keep_their_captions_unless_one_continues(read):
    claims = read("Table 1\nMethod,Cost\nA,1.5\nTable 2\nMethod,Emission\nA,2.5")
    assert [claim.label for claim in claims] == ["Table 1, A", "Table 2, A"]
    (claim,) = read("Table 1\nUnit,A\nP1,10.5\nP2,20.25\nTable 1 (continued)\nUnit,A\nP3,30.125")
    assert values(claim) == OUTPUTS


@pytest.mark.parametrize("text", ["0,1\n10.5,3.5", "1,2\n10.5,3.5", ",0,1\n0,10.5,3.5"])
def test_the_counters_of_a_data_frame_are_no_results(read, text):
    with pytest.warns(WattfrontWarning, match="read as cost and emission"):
        assert [values(claim) for claim in read(text)] == [{"cost": 10.5, "emission": 3.5}]


def test_outputs_followed_by_objectives(read):
    with pytest.warns(WattfrontWarning, match="outputs, then cost and emission"):
        (claim,) = read("10.5,20.25,30.125,99.5,3.5")
    assert values(claim) == OUTPUTS | {"cost": 99.5, "emission": 3.5}


def test_a_line_of_totals_is_read_or_asked_about(read):
    (claim,) = read("P1,P2,P3\n10.5,20.25,30.125\nCost = 8,000.50 $/h, emission = 3.5 kg/h")
    assert values(claim) == OUTPUTS | {"cost": 8000.5, "emission": 3.5}
    assert claim.measures[Key("emission")] == "kg/h"
    with pytest.raises(AmbiguousInputError, match="row 4: 7, under 'Total cost'"):
        read("Method,Emission\nA,1.5\nB,2.5\nTotal cost = 7")
    with pytest.raises(AmbiguousInputError, match=r"row 4.*7\.25, under 'Cost of the best run'"):
        read("P1,P2,P3\n1.5,2.5,3.5\nCost = 8\nCost of the best run = 7.25")


def test_a_decimal_comma_among_points_is_warned_of(read):
    with pytest.warns(WattfrontWarning, match="read as a decimal mark"):
        claims = read("Method\tCost\nA\t$11{,}348\\times10^{5}$\nB\t1.5")
    assert values(claims[0]) == {"cost": 1134800}


def test_ties_by_the_places_of_areas_without_numbers(read):
    style = FOUR_AREAS.style("ties")
    flows = replace(style.flows, ends={"S-N": ("S", "N")}, places=("N", "S"))
    notes = replace(FOUR_AREAS, styles=FOUR_AREAS.styles | {"ties": replace(style, flows=flows)})
    areas = replace(AREAS, tables={"dispatch": ("X",), "ties": ("S-N",)}, notes=notes)
    assert values(read("X,T12\n1.5,2.5", areas)[0])["ties S-N"] == -2.5


def test_a_power_of_ten_scales_exactly_and_not_if_the_model_has_it(read):
    assert values(read("Method,Cost (x10^5)\nA,1.1140")[0]) == {"cost": 111400}
    (claim,) = read("Hour,V1 (10^4 m3)\n1,100.5\n2,95.5", HYDRO)
    assert values(claim)["volumes H1 in hour 1"] == 100.5


@pytest.mark.parametrize(
    ("printed", "wanted", "factor"),
    [
        ("k$/h", "$/h", 1e3),
        ("million USD", "$", 1e6),
        ("1000 $/hr", "$/h", 1e3),
        ("\\$/day", "$", 1),
        ("Ib/h", "lb/h", 1),
        ("lb/h", "kg/h", 0.45359237),
        ("kg", "ton", 1e-3),
        ("Rs/h", "$/h", None),
        ("$/MWh", "$/h", None),
    ],
)
def test_units_of_measure(printed, wanted, factor):
    assert conversion(printed, wanted) == factor


@pytest.mark.parametrize(
    "text",
    [
        "Method,Cost,Emission\n,(k$),(kg)\nA,1.5,2.5",
        "Quantity,,A\nCost,k$,1.5\nEmission,kg,2.5",
        "Method,Cost,Emission\nA,1.5 k$,2.5 kg",
    ],
)
def test_units_beside_the_headings_or_in_the_cells(read, text):
    (claim,) = read(text)
    assert (claim.label, values(claim)) == ("A", {"cost": 1.5, "emission": 2.5})
    assert claim.measures == {Key("cost"): "k$", Key("emission"): "kg"}


@pytest.mark.filterwarnings("ignore:.*read as the units' outputs")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.m", "Pmin=[1 2 3]; P=[10.5 20.25 30.125]; Cost=99.5; iter=100;"),
        ("c.m", "P1=10.5; P2=20.25; P3=30.125; total_cost=99.5;"),
        ("c.m", "% P1 P2 P3 cost\nr=[10.5 20.25 30.125 99.5; 10.5 20.25 30.125 99.5];"),
        ("c.py", "best = {'G3': 30.125, 'G1': 10.5, 'G2': 20.25}\ncost = 99.5"),
        ("c.py", "result = {'dispatch': [10.5, 20.25, 30.125], 'cost': 99.5}"),
    ],
)
def test_claims_in_scripts(write, name, text):
    assert values(read_claims(write(name, text), THREE)[0]) == OUTPUTS | {"cost": 99.5}


def test_schedules_fronts_and_lost_values_in_scripts(write):
    with pytest.warns(WattfrontWarning, match="in order"):
        (claim,) = read_claims(write("c.m", "P=[1.5 3.5; 2.5 4.5]; cost=9;"), HYDRO)
    assert (values(claim)["G1 in hour 2"], values(claim)["cost"]) == (2.5, 9)
    front = read_claims(write("c.m", "cost=[1 2 3]; emission=[9 8 7];"), THREE)
    assert [values(claim)["emission"] for claim in front] == [9, 8, 7]
    with pytest.raises(InputError, match="its value is not known"):
        read_claims(write("c.m", "P=[1 2 3]; P=improve(P); cost=9;"), THREE)


def test_claims_in_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame([OUTPUTS | {"cost": 99.5}], index=["BSA"])
    (claim,) = read_claims(frame, THREE)
    assert (claim.label, values(claim)) == ("BSA", OUTPUTS | {"cost": 99.5})
