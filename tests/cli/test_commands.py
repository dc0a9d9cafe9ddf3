"""Each command against a system that can be solved on paper: see the `units` fixture."""

import csv
import inspect
import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import wattfront
from wattfront.cli.app import COMMANDS
from wattfront.cli.source import ScenarioOptions

pytestmark = pytest.mark.usefixtures("units")
OWN = "units.csv --demand 100"
QUICK = "--points 4 --evaluations 600 --population 20 --workers 1"


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def fits(text):
    return max(map(len, text.splitlines())) <= 80


def test_solve_gives_the_optimum_its_bound_and_the_price(cli):
    point = cli(f"solve {OWN} --json").json
    assert point["status"] == "optimal"
    assert point["dispatch"] == approx({"A": 75, "B": 25}, abs=1e-4)
    assert (point["cost"], point["bound"]) == approx((1875, 1875), rel=2e-6)
    assert point["prices"]["demand"] == approx(25, abs=1e-4)


def test_solve_under_a_cap_prints_both_prices_with_units(cli):
    # At A = 50 the emission is 100; its slope is 2, and that of the cost is -10.
    done = cli(f"solve {OWN} --max-emission 100")
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert done.status == 0
    assert "A 50.0000 MW" in lines
    assert "price of demand 35.0000 $/MWh" in lines
    assert "price of emission 5.0000 $/ton" in lines
    assert "cost 2,000.00 $/h" in lines


def test_solve_for_emission(cli):
    assert cli(f"solve {OWN} --objective emission --json").json["emission"] == approx(75)


def test_smooth_gives_the_weaker_bound(cli):
    point = cli("solve valve3 --smooth --json").json
    assert point["status"] == "bounded"
    assert point["bound"] == point["smooth_bound"] == approx(8194.356, abs=0.01)


def test_front_writes_what_it_prints(cli):
    printed = cli(f"front {OWN} --points 5 --json --out out").json
    assert json.loads(Path("out/front.json").read_text()) == printed
    cost, emission = (np.array([p[key] for p in printed["points"]]) for key in ("cost", "emission"))
    assert (cost[0], emission[-1]) == approx((1875, 75), abs=1e-5)
    assert emission == approx(np.linspace(emission[0], 75, 5), abs=1e-5)
    # The front in closed form; it is vertical at its last point.
    assert cost[:-1] == approx(1875 + 0.2 * (50 - 5 * np.sqrt(emission[:-1] - 75)) ** 2, abs=1e-4)
    table = rows("out/front.csv")
    assert [float(row["cost"]) for row in table] == [p["cost"] for p in printed["points"]]
    assert [float(row["A"]) for row in table] == [p["dispatch"]["A"] for p in printed["points"]]
    assert Path("out/front.png").read_bytes().startswith(b"\x89PNG")


def test_front_as_text(cli):
    done = cli(f"front {OWN} --points 5 --dispatch")
    assert fits(done.out)
    assert all(text in done.out for text in ("1,875.00", "$/MWh", "$/ton", "compromise, fuzzy"))


def test_run_is_the_python_call(cli):
    printed = cli(f"run {OWN} -a nsga2 --seed 3 --evaluations 4e2 -p crossover-rate=0.5 --json")
    expected = wattfront.run(
        wattfront.load("units.csv", demand=100),
        "nsga2",
        seed=3,
        evaluations=400,
        parameters={"crossover_rate": 0.5},
    )
    assert printed.json == expected.to_dict()


def test_run_for_one_objective_prints_its_dispatch(cli):
    done = cli(f"run {OWN} -a de --objective cost --evaluations 2000 --out out")
    assert "1,875.00 $/h" in done.out
    assert float(rows("out/run.csv")[0]["A"]) == approx(75, abs=0.05)


def test_verify_meets_the_contract_and_writes_its_files(cli):
    done = cli(f"verify {OWN} {QUICK} -a nsga2,spea2 -a de --json --out out")
    result = done.json
    assert [run["algorithm"] for run in result["runs"]] == ["nsga2", "spea2", "de"]
    assert all(0.3 < run["hypervolume_ratio"] <= 1 for run in result["runs"])
    assert {"cost", "emission", "max_violation", "dispatch", "bound", "gap", "status"} <= set(
        result["baseline"]["points"][0]
    )
    assert json.loads(Path("out/verification.json").read_text()) == result
    gaps = [float(row["gap"]) for row in rows("out/run-spea2.csv")]
    assert gaps == [point["gap"] for point in result["runs"][1]["points"]]
    assert len(rows("out/baseline.csv")) == 4
    assert "spea2" in Path("out/report.html").read_text(encoding="utf-8")
    assert "baseline ..." in done.err


def test_verify_as_text(cli):
    done = cli(f"verify eed10-wind {QUICK} --tolerance 0.27 --dispatch --quiet")
    assert (done.status, done.err) == (0, "")
    assert fits(done.out)
    for text in ("best emission", "least difference", "envelope", "violation (MW)", "38.5311"):
        assert text in done.out
    assert "DEFECT" not in done.out


def test_verify_with_one_objective_as_text(cli):
    out = cli(f"verify valve3 {QUICK} -a de").out
    assert "proven bound  8,234.07" in out
    assert "smooth bound  cost 8,194.36 $/h" in out
    assert "hypervolume" not in out


def test_areas_have_tie_flows_and_prices(cli):
    out = cli("solve four-area --smooth").out
    assert "ties, A1-A2" in out
    assert "price of demand, A4" in out


def test_a_schedule_is_a_table_by_hour(cli):
    done = cli("solve hydro12 --set switching=false --set valve_points=false --out out")
    assert fits(done.out)
    assert "93,074.3" in done.out
    assert "Volumes (1e4 m3)" in done.out
    hours = rows("out/schedule.csv")
    assert [row["hour"] for row in hours] == [str(hour) for hour in range(1, 13)]
    assert float(hours[-1]["volumes.H1"]) == approx(120)
    assert Path("out/schedule.pdf").read_bytes().startswith(b"%PDF")


def test_sweep_of_a_table_without_a_demand(cli):
    done = cli("sweep units.csv demand 60:100:40 300 --points 3 --out out")
    assert done.status == 0
    assert fits(done.out)
    table = rows("out/sweep.csv")
    assert [row["status"] for row in table] == ["optimal", "optimal", "infeasible"]
    assert [float(row["best_cost.cost"]) for row in table[:2]] == approx([955, 1875])
    assert [row["demand"] for row in rows("out/fronts.csv")] == ["60"] * 3 + ["100"] * 3


def test_a_range_ends_on_its_last_value(cli):
    cases = cli(f"sweep {OWN} demand_scale 0.1:0.3:0.1 1,2 --objective cost --json").json["cases"]
    assert [case["value"] for case in cases] == [0.1, 0.2, 0.3, 1, 2]


def test_export_loads_back_and_replaces_nothing_unasked(cli):
    first = cli("export eed6 mine --demand 900 --json").json["files"][0]
    assert wattfront.load(first) == wattfront.load("eed6", demand=900)
    assert cli("export eed6 mine").status == 2
    assert cli("export eed6 mine --force").status == 0
    assert wattfront.load("mine") == wattfront.load("eed6")


def test_list(cli):
    listed = cli("list --json").json
    assert tuple(each["name"] for each in listed["scenarios"]) == wattfront.bundled_names()
    assert "nsga2" in [each["name"] for each in listed["algorithms"]]
    assert fits(cli("list").out)
    assert "khenissi" in cli("list nsga2").out
    assert "population  depends on the number of variables" in cli("list lshade").out
    assert "10500 MW" in cli("list eed40").out


def test_doctor_fails_only_for_what_is_needed(cli):
    assert cli("doctor --json").json["ready"]
    done = cli("doctor --ipopt ./nowhere")
    assert done.status == 2
    assert "FAILS" in done.out


def test_every_keyword_of_load_is_an_option():
    keywords = set(inspect.signature(wattfront.load).parameters) - {"source", "options"}
    assert keywords <= {field.name for field in fields(ScenarioOptions)}


@pytest.mark.parametrize("name", ["verify", "solve", "front", "sweep"])
def test_defaults_are_those_of_the_python_call(name):
    command = inspect.signature(COMMANDS[name]).parameters
    call = inspect.signature(getattr(wattfront, name)).parameters
    shared = {"points", "gap", "time_limit", "smooth", "workers"} & set(call)
    assert {key: command[key].default for key in shared} == {k: call[k].default for k in shared}
