"""Run by test_installed.py, in a process that has the package of examples/plugin installed."""

import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import wattfront
from wattfront.cli import main

SCENARIO = Path(os.environ["CAPTURE_SCENARIO"])
FOR_OTHERS = Path(os.environ["FOR_OTHERS"])
"""Files that test_installed.py then opens without the package."""
CAP = 250.0


def totals(coal, gas, oil, load):
    """Return cost, emission and the share of the coal unit's emission that is captured."""
    emitted = 12 + 0.85 * coal + 1e-4 * coal**2
    cost = 950 + 18 * coal + 32 * gas + 45 * oil + 0.004 * coal**2 + 0.01 * gas**2 + 0.02 * oil**2
    cost = cost + abs(150 * np.sin(0.035 * (100 - coal))) + 5 * 3.7 * load
    others = 9 + 0.36 * gas + 1e-4 * gas**2 + 0.7 * oil + 2e-4 * oil**2
    return cost, emitted + others - 3.7 * load, 3.7 * load / emitted


def totals_of(point):
    return totals(*point.dispatch.values(), point.details["capture_load"]["C1"])


@pytest.fixture(scope="module")
def capped():
    return wattfront.solve(SCENARIO, max_emission=CAP)


def test_its_optimum_is_that_of_a_grid(capped):
    coal, load = np.meshgrid(np.linspace(100, 450, 1401), np.linspace(0, 80, 1601))
    gas = 600 + load - coal - 20  # Oil is dearer and emits more than gas, so it stays at 20 MW.
    cost, emission, share = totals(coal, gas, 20, load)
    least = cost[(emission <= CAP) & (share <= 0.9) & (gas >= 50) & (gas <= 300)].min()
    assert capped.status == "optimal"
    assert least - 3 < capped.bound <= capped.cost <= least
    assert totals_of(capped)[:2] == pytest.approx((capped.cost, capped.emission))


def test_its_bound_is_certified(tmp_path):
    proof = tmp_path / "proof.json"
    best = wattfront.solve(SCENARIO, max_emission=CAP, certificate=proof)
    assert (best.status, best.basis) == ("optimal", "certified")
    assert main(["check", str(proof), str(SCENARIO)]) == 0
    assert main(["check", str(proof), str(SCENARIO), "--set", "C1.removal=4"]) != 0


@pytest.mark.parametrize("name", ["out", "out.xlsx", "out.toml"])
def test_it_is_exported_and_read_back(name):
    scenario = wattfront.load(SCENARIO)
    assert wattfront.load(wattfront.export(scenario, FOR_OTHERS / name)[0]) == scenario


def test_it_is_pickled_and_leaves_other_scenarios_alone():
    scenario, plain = wattfront.load(SCENARIO), wattfront.load("valve3")
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    assert (scenario.requires, plain.requires) == (("wattfront-capture:capture",), ())
    (FOR_OTHERS / "plain.pickle").write_bytes(pickle.dumps(plain))
    (FOR_OTHERS / "fingerprint.txt").write_text(plain.fingerprint())


def test_its_table_is_read_by_its_declared_names_and_bad_data_is_placed(tmp_path):
    (tmp_path / "units.csv").write_text("name,p_min,p_max,cost_linear,emission_linear\nG1,0,9,1,1")
    (tmp_path / "ccs.csv").write_text("unit,Pmax (kW),removal\nG1,500,3\n")
    with pytest.warns(wattfront.WattfrontWarning, match="converted from kW to MW"):
        (plant,) = wattfront.load(tmp_path, demand=5).capture
    assert (plant.name, plant.p_max) == ("C1", 0.5)
    (tmp_path / "ccs.csv").write_text("unit,Pmax,removal\nG1,1,3\nG1,1,3\nG7,1,-3\n")
    with pytest.raises(wattfront.InputError) as error:
        wattfront.load(tmp_path, demand=5)
    assert "row 3, column unit: G1 has a capture plant already" in str(error.value)
    assert "row 4, column unit: unknown unit 'G7'" in str(error.value)
    assert "row 4, column removal: removal is -3" in str(error.value)


def test_it_takes_set_and_is_shown(capsys):
    assert main(["solve", str(SCENARIO), "--objective", "emission", "--set", "C1.p_max=10"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "capture_load, C1 10.0000 MW" in shown
    assert "captured, C1 37.0000 ton/h" in shown


def test_a_search_is_repaired_verified_and_drawn(tmp_path):
    result = wattfront.verify(SCENARIO, "nsga2", evaluations=2000, points=6)
    for point in result.runs[0].points:
        cost, emission, share = totals_of(point)
        assert (cost, emission) == pytest.approx((point.cost, point.emission))
        assert sum(point.dispatch.values()) - point.details["capture_load"]["C1"] == pytest.approx(
            600, abs=1e-6
        )
        assert share <= 0.9 + 1e-6
    assert result.runs[0].hypervolume_ratio > 0.95
    data = wattfront.load(SCENARIO).model_dump()
    day = wattfront.solve(wattfront.Scenario(**data | {"demand": [500, 600]}), "emission")
    assert "capture load" in " ".join(axes.get_ylabel() for axes in day.plot().axes).lower()


@pytest.mark.parametrize(("more", "finding"), [(0, "optimal"), (5, "infeasible")])
def test_it_is_audited_under_its_headings(capped, tmp_path, more, finding):
    values = [*capped.dispatch.values(), capped.details["capture_load"]["C1"] + more]
    values += [capped.cost, capped.emission]
    claim = tmp_path / "claim.csv"
    claim.write_text("P1,P2,P3,PC1,cost,emission\n" + ",".join(f"{v:.4f}" for v in values))
    (verdict,) = wattfront.audit(SCENARIO, claim).claims
    assert verdict.findings[0] == finding


def test_a_study_on_a_cluster_equals_one_here(tmp_path):
    distributed = pytest.importorskip("distributed")
    study = tmp_path / "study.toml"
    study.write_text(
        f"scenarios = [{json.dumps(str(SCENARIO))}]\nalgorithms = ['de']\nseeds = [1, 2]\n"
        "evaluations = 300\nobjective = 'emission'\n"
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        wattfront.study(study, out=tmp_path / "there", scheduler=cluster.scheduler_address)
    wattfront.study(study, out=tmp_path / "here", workers=1)
    here, there = (
        [json.loads(file.read_text()) for file in sorted((tmp_path / out).glob("runs/*/*.json"))]
        for out in ("here", "there")
    )
    assert len(here) == 2
    assert [run["result"]["points"] for run in here] == [run["result"]["points"] for run in there]
    assert "'wattfront-capture:capture': '1.0'" in str(here[0]["identity"])
