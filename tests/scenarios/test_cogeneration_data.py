"""Tables of heat and power as a user has them, and what is said of bad ones."""

import pytest

from wattfront.errors import InputError
from wattfront.scenarios import export, load

FILES = {
    "system": "demand,heat_demand\n100,40\n",
    "units": "name,p_min,p_max,cost_linear\nG1,0,150,50\n",
    "chp_units": "name,cost_power_linear,cost_heat_linear\nC2,14.5,4.2\n",
    "heat_units": "name,h_min,h_max,cost_linear\nB3,0,60,23.4\n",
    "regions": "unit,heat,power\nC2,0,20\nC2,40,10\nC2,55,45\nC2,0,60\n",
}
EMISSION = "name,applies_to,emission_const,emission_linear\n"


@pytest.fixture
def folder(write, tmp_path):
    def folder(**changes):
        for name, text in (FILES | changes).items():
            if text:
                write(f"{name}.csv", text)
        return tmp_path

    return folder


def region(vertices):
    return "unit,heat,power\n" + "".join(f"C2,{vertex}\n" for vertex in vertices.split())


@pytest.mark.parametrize(
    ("vertices", "row", "cause"),
    [
        ("0,20 55,45 40,10 0,60", 4, "itself: the edge from (40 MWth, 10 MW) to (0 MWth, 60 MW)"),
        ("0,0 4,4 4,0 0,4", 4, "crosses"),  # Its signed area is zero.
        ("0,0 4,0 4,4 2,0 0,4", 4, "touches"),
        ("0,0 2,2 4,0 4,4 2,2 0,4", 5, "touches"),
        ("0,0 6,0 4,0 4,4", 3, "touches"),
        ("0.1,0.3 0.2,0.6 0.3,0.9", 2, "has no area: its vertices lie in one line"),
        ("0,20 40,10 0,20", 2, "has no area: it needs at least three"),
    ],
)
def test_a_bad_polygon_names_its_row(folder, refusal, vertices, row, cause):
    message = refusal(folder(regions=region(vertices)))
    assert f"regions.csv, row {row}" in message
    assert "the region of C2" in message
    assert cause in message


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"regions": ""}, "chp_units.csv, row 2", "C2 has no region"),
        ({"regions": region("0,0 4,0 x,4")}, "regions.csv, row 4", "'x'"),
        ({"regions": region("0,0 4,0 -1,4")}, "regions.csv, row 4", "at least 0"),
        ({"regions": region("0,0 4,0") + "C9,0,4\n"}, "regions.csv, row 4", "C9"),
        ({"system": "demand,100\n"}, "chp_units.csv", "no demand for heat"),
        ({"chp_units": "", "regions": "", "heat_units": ""}, "system.csv", "to meet it"),
        ({"heat_units": "name,h_min,h_max,cost_linear\nB3,9,6,2\n"}, "row 2", "above h_max"),
        ({"emission": EMISSION + "C7,power,0,1\n"}, "emission.csv, row 2", "C7"),
        ({"emission": EMISSION + "B3,power,0,1\n"}, "emission.csv, row 2", "applies to power"),
        ({"emission": EMISSION + "G1,,0,1\nG1,,0,2\n"}, "emission.csv, row 3", "twice"),
        (
            {"emission": "name,emission_exp_scale,emission_exp_rate\nC2,1,8\n"},
            "chp_units.csv, row 2",
            "exp(8 × 60 MW)",
        ),
    ],
)
def test_other_bad_data_has_one_message(folder, refusal, changes, place, cause):
    (message,) = refusal(folder(**changes)).splitlines()
    assert place in message
    assert cause in message


def test_a_closed_ring_with_a_repeated_vertex_is_accepted(folder, read):
    scenario, notes = read(folder(regions=region("0,60 55,45 55,45 40,10 0,20 0,60")))
    assert (len(scenario.regions), notes) == (6, "")


def test_a_table_of_emission_curves_goes_into_the_plants(folder, read, tmp_path):
    curves = EMISSION + "G1,power,1,2\nC2,power,3,4\nC2,heat,0,5\nB3,heat,0,6\n"
    scenario, notes = read(folder(emission=curves))
    (unit,), (chp,), (boiler,) = scenario.units, scenario.chp_units, scenario.heat_units
    assert [row.emission_linear for row in (unit, chp, boiler)] == [2, 4, 6]
    assert (chp.emission_heat_linear, scenario.emission_curves, notes) == (5, (), "")
    export(scenario, tmp_path / "copy.xlsx")
    assert load(tmp_path / "copy.xlsx") == scenario


def test_a_table_of_other_emission_figures_is_skipped(folder, read):
    scenario, notes = read(folder(emissions="hour,value\n1,3\n"))
    assert not scenario.has_emission
    assert "emissions.csv: ignored" in notes


@pytest.mark.parametrize("system", ["", FILES["system"]], ids=["absent", "replaced"])
def test_both_demands_may_be_given_beside_the_tables(folder, system):
    scenario = load(folder(system=system), demand=90, options={"heat_demand": "30"})
    assert (scenario.demand, scenario.heat_demand) == ((90,), (30,))


def test_values_are_set_by_name():
    changes = {"heat_demand": "30", "B4.h_max": "9", "C2.cost_power_heat": "0", "regions.1.heat": 1}
    new = load("chp4", options=changes)
    assert (new.heat_demand, new.heat_units[0].h_max) == ((30,), 9)
    assert (new.chp_units[0].cost_power_heat, new.regions[0].heat) == (0, 1)


def test_a_demand_that_is_not_known_is_not_taken_for_a_demand_for_heat(tmp_path):
    script = "p_min = [0 0]; p_max = [90 90]; cost_linear = [1 2];\nPd = input('Demand: ');\n"
    (tmp_path / "units.m").write_text(script)
    with pytest.raises(InputError, match="input") as refused:
        load(tmp_path / "units.m")
    assert "heat_demand" not in str(refused.value)
