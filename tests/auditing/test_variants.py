"""The known variants of the bundled systems, and the claims that fit them."""

import json
import shlex
from pathlib import Path

import pytest

import wattfront
from wattfront.cli import main
from wattfront.errors import InputError
from wattfront.reporting.describe.audit import explanation
from wattfront.scenarios.bundled import bundled_names, variants_of

LOSSLESS = (
    "Unit,X\nP1,10.9719\nP2,29.9766\nP3,52.4298\nP4,101.6199\nP5,52.4298\nP6,35.9719\n"
    "Cost ($/h),600.1114\n"
)


@pytest.mark.parametrize("system", [name for name in bundled_names() if variants_of(name)])
def test_each_variant_loads_and_has_data_of_its_own(system):
    names = [system, *(variant.name for variant in variants_of(system))]
    scenarios = [wattfront.load(name) for name in names]
    assert [scenario.name for scenario in scenarios] == names
    assert len({scenario.fingerprint() for scenario in scenarios}) == len(names)


@pytest.mark.parametrize(
    ("name", "cost"),
    [  # These optima are published, or were found by enumeration or by SCIP.
        ("gaing6:smaller-b00", "15443.0752"),
        ("gaing6:cec2011", "15444.19"),
        ("gaing15:no-ramps", "32553.30"),
        ("gaing15:cec2011", "32692.40"),
        ("cubic3:g2-cost", "22728.4143"),
        ("cubic3:five-units-g2-cost", "18609.6904"),
        ("valve13:g3-valve", "17960.3661"),
        ("chp5:load-160-c4-cost", "11759.0096"),
    ],
)
def test_the_optimum_of_a_variant_alone_leads_to_that_variant(name, cost):
    (found,) = wattfront.audit(name.partition(":")[0], cost=cost).claims
    assert found.findings == ("impossible",)
    assert (found.siblings[0], found.fits[0].finding) == (name, "optimal")
    assert found.fits[0].command == f"wattfront audit {name} --cost {cost}"


def test_a_total_that_is_merely_possible_on_cheaper_data_fits_nothing():
    (found,) = wattfront.audit("eed10", cost="110000.00").claims
    assert not wattfront.audit("eed10:lossless", cost="110000.00").at_fault
    assert (found.findings, found.siblings) == (("impossible",), ())


def run(command, capsys):
    status = main([*shlex.split(command)[1:], "--json"])
    return status, json.loads(capsys.readouterr().out)["claims"][0]


@pytest.mark.parametrize(("demand", "last"), [("", "35.9719"), ("--demand 283.5", "36.0719")])
def test_the_command_of_a_fit_gives_a_clean_verdict(tmp_path, monkeypatch, capsys, demand, last):
    monkeypatch.chdir(tmp_path)
    cost = "600.3334" if demand else "600.1114"
    Path("my table.csv").write_text(LOSSLESS.replace("35.9719", last).replace("600.1114", cost))
    status, claim = run(f"wattfront audit ieee30 'my table.csv' {demand}", capsys)
    assert (status, claim["findings"]) == (1, ["infeasible", "impossible"])
    assert claim["siblings"] == ["ieee30:lossless"]
    status, there = run(claim["fits"][0]["command"], capsys)
    assert (status, there["findings"]) == (0, ["optimal"])


def test_the_command_of_a_fit_does_not_name_the_folders_of_the_referee(tmp_path, capsys):
    (path := tmp_path / "table.csv").write_text(LOSSLESS)
    assert main(["audit", "ieee30", str(path), "--out", str(tmp_path / "out"), "-q"]) == 1
    assert "".join(str(path).split()) in "".join(capsys.readouterr().out.split())
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "wattfront audit ieee30:lossless table.csv" in page
    assert str(tmp_path) not in page


def test_the_explanation_leads_with_the_fit():
    (found,) = wattfront.audit("ieee30", cost="600.1114").claims
    assert explanation(found).startswith("Its totals, which have no dispatch, fit the data of ieee")


def test_a_claim_on_a_variant_is_tried_on_the_system_itself():
    (found,) = wattfront.audit("eed6-bsa:g5-limit", cost="63975.78").claims
    assert found.siblings[0] == "eed6-bsa"


def test_what_the_user_gives_replaces_what_the_variant_sets(tmp_path):
    (tmp_path / "load.csv").write_text("demand\n2000\n")
    for demand in (2000, tmp_path / "load.csv"):
        assert wattfront.load("valve13:load-2520", demand=demand).demand == (2000,)
    assert wattfront.load("gaing6:smaller-b00", loss_b00=2).losses[0].b00 == 2


def test_an_unknown_variant_is_answered_with_the_known_ones():
    with pytest.raises(InputError, match="ieee30:lossless"):
        wattfront.load("ieee30:losless")


@pytest.mark.parametrize(
    "table",
    [
        "Demand (MW),P1,P2,P3,Cost\n700,299.4662,250.8007,149.7331,6863.19",
        "Case,P1,P2,P3,Cost\n700 MW,299.4662,250.8007,149.7331,6863.19",
        "Table 2: Results for 700 MW and not 5 MW or 5000 MW\nMethod,Cost\nA,6863.19",
    ],
)
def test_a_claim_at_fault_is_tried_at_the_demand_that_it_states(table, tmp_path, capsys):
    (tmp_path / "t.csv").write_text(table)
    (found,) = wattfront.audit("valve3", tmp_path / "t.csv").claims
    (fit,) = found.fits
    assert "700 MW" in fit.description
    status, claim = run(fit.command, capsys)
    assert (status, claim["findings"]) == (0, ["optimal"])
