"""Chosen caps, sweeps of caps and grids, and their reports, on two units with a closed form."""

import csv
import math
import re
from pathlib import Path

import pytest

import wattfront


def least_cost(demand, cap):
    """A takes as much as the cap allows, up to its cheapest output."""
    a = min(demand / 2 + 25, demand / 4 + math.sqrt(25 * cap - 0.1875 * demand**2))
    return 0.1 * a**2 + 10 * a + 0.1 * (demand - a) ** 2 + 20 * (demand - a)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_front_with_chosen_caps_writes_its_tables_and_its_page(cli, units):
    done = cli(f"front {units} --demand 100 --caps 100,50 --reductions 20% --out out")
    assert done.status == 0
    assert "no dispatch has emission below" in done.out
    met, impossible, reduced = rows("out/caps.csv")
    assert float(met["cost"]) == pytest.approx(least_cost(100, 100))
    assert impossible["effect"] == "infeasible"
    assert float(reduced["cost"]) == pytest.approx(least_cost(100, 0.8 * 175))
    slope = (least_cost(100, 100) - least_cost(100, 140)) / 40
    assert float(rows("out/front.csv")[2]["abatement_cost"]) == pytest.approx(slope, rel=1e-4)
    assert "chosen caps on emission" in Path("out/report.html").read_text()
    assert all(Path("out", name).exists() for name in ("tables/caps.tex", "figures/abatement.pdf"))


def test_a_grid_of_a_cap_and_a_demand(cli, units):
    data = cli(f"sweep {units} cap.emission 50 110 --by demand=90,100 --objective cost --json").json
    assert data["keys"] == ["cap.emission", "demand"]
    assert [case["status"] for case in data["cases"]] == ["infeasible"] * 2 + ["optimal"] * 2
    assert data["cases"][2]["values"] == {"cap.emission": 110, "demand": 90}
    costs = [case["points"][0]["cost"] for case in data["cases"][2:]]
    assert costs == pytest.approx([least_cost(90, 110), least_cost(100, 110)])


def test_a_grid_from_python_has_a_table_a_figure_and_a_report(units, tmp_path):
    scenario = wattfront.load(units, demand=100)
    keys, values = ["demand", "max_emission"], [[100, 90], [110, 120]]
    grid = wattfront.sweep(scenario, keys, values, objective="cost")
    assert list(grid.to_frame().columns[:2]) == keys
    for line, cap in zip(grid.plot().axes[0].lines, values[1], strict=True):
        assert line.get_ydata() == pytest.approx([least_cost(90, cap), least_cost(100, cap)])
    assert (
        "4 pairs of demand and max_emission" in wattfront.write_report(grid, tmp_path).read_text()
    )
    with pytest.raises(wattfront.InputError, match="a list of values for each key"):
        wattfront.sweep(scenario, keys, [100, 110])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("front eed6 --caps 900,much", "--caps: 'much' is not a number"),
        ("front eed6 --caps 900 --points 8", "either --points or --caps"),
        ("sweep eed6 max_emission 900 much", "must be a finite number; got 'much'"),
        ("sweep eed6 max_emission 900 --cap emission=800", "the limit on emission is swept"),
        ("sweep eed6 cap.emision 900", "emission"),
        ("sweep eed6 demand 900 --by demand=800", "the key demand is given twice"),
        ("sweep eed6 demand 900 --by a=1 --by b=2", "at most two keys"),
    ],
)
def test_bad_input_is_named(cli, line, message):
    done = cli(line)
    assert done.status == 2
    assert message in " ".join(done.err.split())


def test_the_figures_of_a_front_can_have_the_width_of_a_column(cli, units):
    assert cli(f"front {units} --demand 100 --caps 100 --width column --out out").status == 0
    for name in ("front.pdf", "abatement.pdf"):
        box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", Path("out", name).read_bytes())
        assert float(box[1]) == pytest.approx(252, rel=0.005)
