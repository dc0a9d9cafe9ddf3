"""The audit's page as a referee attaches it, and the certificate that comes with it."""

import hashlib
import json
import shlex
from pathlib import Path

import pyomo.environ as pyo
import pytest

import wattfront
from tests.reporting.test_reports import Page, cells
from tests.studies.bench import UNITS
from wattfront.auditing.provenance import provenance_of
from wattfront.cli import main
from wattfront.compiler import Problem
from wattfront.reporting.describe import referee

CLAIMS = """\
Unit,right,<b>low</b>,wrong,dear
A,75.00,70.00,75.00,50.00
B,25.00,20.00,25.00,50.00
Cost,1875.00,1630.00,1900.00,2000.00
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wattfront.reporting.render.files._draw", lambda *_: {"png": b""})
    Path("units.csv").write_text(UNITS)
    Path("claims.csv").write_text(CLAIMS)


def audited(*words):
    status = main(["audit", *words, "--out", "out", "--points", "2", "--workers", "1", "-q"])
    return status, Page(Path("out/report.html"))


def test_the_page_says_what_was_judged_and_its_line_checks_the_certificate(tmp_path, capsys):
    units = str(tmp_path / "units.csv")
    status, page = audited(units, "claims.csv", "--demand", "100", "--objective", "cost")
    assert status == 1
    assert page.within("h2")[:5] == [
        "2 of the 4 reported results cannot be correct on the data used here.",
        *("Data", "Claims as read", "Command", "Certificates"),
    ]
    text = " ".join(text for _, text in page.texts)
    assert "b" not in page.tags
    assert str(tmp_path) not in text
    assert "“<b>low</b>” (cost, by 245" in text
    assert "A = 70.00; B = 20.00; cost = 1630.00" in text
    assert wattfront.load(units, demand=100).fingerprint() in text
    for file in ("claims.csv", "out/audit-certificate.json"):
        assert hashlib.sha256(Path(file).read_bytes()).hexdigest() in text

    _, *rows = cells(Path("out/tables/certificates.csv"))
    proven = {(claim, finding) for claim, finding, proof in rows if proof.startswith("Bound ")}
    assert proven == {("right", "optimal"), ("<b>low</b>", "impossible")}
    assert sum(proof.startswith("No certificate applies") for *_, proof in rows) == 3

    command, check = page.within("pre")
    assert command.startswith("wattfront audit units.csv claims.csv --demand 100 --objective cost")
    Path("out/audit-certificate.json").rename("audit-certificate.json")
    capsys.readouterr()
    assert main(shlex.split(check)[1:]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert "the given problem" in verdict["message"]
    bounds = [verdict, *verdict["further_claims"]]
    for claim in json.loads(Path("out/audit.json").read_text())["claims"]:
        for proof in claim["proofs"]:
            checked = bounds[proof["number"] - 1]
            assert claim["label"] in checked["labels"]
            assert 1874.9 < checked["bound"] == proof["bound"] <= 1875


def test_each_bound_has_the_label_of_its_own_claim():
    claims = [{"label": "cheap", "cost": "1800.00"}, {"label": "clean", "emission": "70.000"}]
    wattfront.audit(wattfront.load("units.csv", demand=100), claims, certificate="proof.json")
    verdict = wattfront.check("proof.json").to_dict()
    labels = {b["objective"]: b["labels"] for b in (verdict, *verdict["further_claims"])}
    assert labels == {"cost": ("cheap",), "emission": ("clean",)}

    stored = json.loads(Path("proof.json").read_text())
    Path("proof.json").write_text(json.dumps(stored | {"labels": ["another"]}))
    assert "labels are only text, and prove nothing" in wattfront.check("proof.json").message
    Path("proof.json").write_text(json.dumps(stored | {"labels": [1]}))
    with pytest.raises(wattfront.InputError, match=r"labels\[0\]: expected text"):
        wattfront.check("proof.json")


def test_changes_to_a_bundled_system_are_listed_and_an_old_certificate_is_removed():
    changed = ("valve3", "--demand", "800", "--set", "G1.p_max=590", "--set", "valve_points=false")
    _, page = audited(*changed, "--cost", "7000.00")
    (changes,) = (text for text in page.within("td") if "(bundled: " in text)
    assert set(changes.split("; ")) == {
        "valve_points = false (bundled: true)",
        "demand = 800 (bundled: 850)",
        "G1.p_max = 590 (bundled: 600)",
    }
    assert any("Walters" in text for text in page.within("td"))
    assert (
        main(["check", "out/audit-certificate.json", *shlex.split(page.within("pre")[1])[3:]]) == 0
    )

    _, page = audited(*changed, "--cost", "9000.00")
    assert "No certificate comes with this report." in page.within("p")
    assert not Path("out/audit-certificate.json").exists()


def test_the_page_says_when_no_certificate_covers_the_model():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=pyo.exp(model.x * model.y))
    text = wattfront.write_report(wattfront.audit(model, cost="2.000"), "out").read_text()
    assert "The proof has not been checked independently." in text
    assert "No certificate proves this." in text
    assert "wattfront check" not in text


def test_the_demand_is_given_in_the_unit_of_the_system():
    given = provenance_of("microgrid", Problem.of("microgrid"), [])
    assert dict(referee.data("microgrid", given).pairs)["demand"].endswith(" kW")
