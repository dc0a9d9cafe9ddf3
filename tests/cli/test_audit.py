"""`wattfront audit`: exit statuses, JSON, files, and wattfront's own output as input."""

import json
from pathlib import Path

import pytest

from wattfront.auditing.known_front import KnownFront
from wattfront.cli import main

SYSTEM = "units.csv --demand 100"
FIXTURE = Path(__file__).parent / "data" / "audit-version1.json"
TABLE = "Unit,<b>x</b>,=1+1\nA,75.0000,75.0000\nB,25.0000,24.0000\nCost,1875.00,1850.10\n"


@pytest.mark.parametrize(
    ("cost", "finding", "status"),
    [("1875.00", "optimal", 0), ("1900", "suboptimal", 0), ("1800", "impossible", 1)],
)
def test_a_claimed_cost(cli, units, cost, finding, status):
    outcome = cli(f"audit {SYSTEM} --cost {cost}")
    assert (outcome.status, outcome.out.splitlines()[0]) == (status, f"claim: {finding}")


def test_json_keeps_its_form(cli, units):
    Path("claims.csv").write_text(TABLE)
    outcome = cli(f"audit {SYSTEM} claims.csv --json")
    assert outcome.status == 1

    def form(data):
        if isinstance(data, dict):
            return {key: form(value) for key, value in data.items() if key != "evidence"}
        if isinstance(data, list):
            return list(map(form, data))
        return round(data, 2) if isinstance(data, float) else data

    now = outcome.json
    added = [(claim.pop("basis"), claim.pop("certified_bound")) for claim in now["claims"]]
    assert added == [("computed", None), ("certified", pytest.approx(1875, abs=0.01))]
    assert [claim.pop("computed_bound") for claim in now["claims"]] == [None, None]
    assert [claim.pop("fits") for claim in now["claims"]] == [[], []]
    assert [list(claim.pop("sizes")) for claim in now["claims"]] == [
        [],
        ["infeasible", "impossible"],
    ]
    assert [len(claim.pop("proofs")) for claim in now["claims"]] == [0, 1]
    assert now.pop("data")["changes"] == []
    assert now.pop("runs") == []
    (short,) = now["claims"][1]["violations"]
    assert (short.pop("relative"), short.pop("relative_to")) == (pytest.approx(0.01), "the demand")
    assert short.pop("subject") == ""
    assert form(now) == form(json.loads(FIXTURE.read_text()))
    findings = [claim["findings"] for claim in outcome.json["claims"]]
    assert findings == [["optimal"], ["infeasible", "impossible"]]


def test_one_dispatch_is_shown_beside_a_feasible_one(cli, units):
    Path("claim.csv").write_text("A,B\n75.0000,24.0000\n")
    out = cli(f"audit {SYSTEM} claim.csv --cost 1850.10").out
    assert "claim: infeasible, impossible" in out
    assert "balance[1] is 1.00 MW short" in out
    assert ["claimed", "feasible"] in [line.split() for line in out.splitlines()]


def test_the_report_keeps_names_as_text(cli, units):
    Path("claims.csv").write_text(TABLE)
    assert cli(f"audit {SYSTEM} claims.csv --out out --points 4 --workers 1").status == 1
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x</b>" not in page
    assert "2 claims: 1 optimal, 1 infeasible, 1 impossible" in page
    assert "\n'=1+1," in Path("out/tables/claims.csv").read_text(encoding="utf-8")
    assert Path("out/figures/front.pdf").exists()
    assert len(json.loads(Path("out/audit.json").read_text())["claims"]) == 2


def test_own_output_is_input(cli, units):
    assert cli(f"front {SYSTEM} --points 4 --workers 1 --out out").status == 0
    Path("solution.json").write_text(cli(f"solve {SYSTEM} --json").out)
    files = {"out/front.csv": 4, "out/front.json": 4, "out/dispatch.csv": 1, "solution.json": 1}
    for file, count in files.items():
        outcome = cli(f"audit {SYSTEM} {file} --points 4 --workers 1 --json -q")
        assert [claim["findings"] for claim in outcome.json["claims"]] == [["optimal"]] * count
        assert (outcome.status, outcome.err, len(outcome.json["fronts"])) == (0, "", count // 4)
    line = f"verify {SYSTEM} --points 4 --evaluations 200 --population 8 --workers 1 --json"
    Path("verification.json").write_text(cli(line).out)
    outcome = cli(f"audit {SYSTEM} verification.json --points 4 --workers 1")
    assert outcome.status == 0
    assert ["claimed", "baseline", "nsga2"] in [line.split() for line in outcome.out.splitlines()]


def test_a_certificate_passes_the_check(cli, units):
    outcome = cli(f"audit {SYSTEM} --cost 1800 --certificate proofs/cost.json")
    assert outcome.status == 1
    assert "is certified by the checker" in " ".join(outcome.out.split())
    check = cli(f"check proofs/cost.json {SYSTEM} --json")
    assert (check.status, check.json["bound"]) == (0, pytest.approx(1875, abs=0.01))


def test_a_certificate_never_replaces_the_claims(cli, units):
    Path("claim.json").write_text('{"cost": 1800}')
    assert cli(f"audit {SYSTEM} claim.json --certificate ./claim.json").status == 2
    assert Path("claim.json").read_text() == '{"cost": 1800}'


def test_a_false_bound_is_a_bug_and_no_finding(cli, units, monkeypatch, capsys):
    monkeypatch.setattr(KnownFront, "bound", lambda _, place, *caps: (1876.0, 75.0)[place])
    Path("claim.csv").write_text("A,B\n74.99,24.99\n")
    assert main(f"audit {SYSTEM} claim.csv".split()) == 70
    out, err = capsys.readouterr()
    assert not out
    assert "beats the audit's bound of 1,876.00 on cost" in " ".join(err.split())


def test_a_bundled_system_takes_a_base_for_the_claims_and_a_suggestion_works(cli):
    Path("claim.csv").write_text("P1,P2,Score\n0.3002669,0.4000000,8234.07\n")
    line = "audit valve3 claim.csv --base-mva 1000 --slack --json"
    assert cli(line).json["suggestion"] == ["--read-as", "Score=cost"]
    (claim,) = cli(f"{line} --read-as Score=cost").json["claims"]
    assert (claim["findings"], claim["claimed"]) == (["optimal"], {"cost": 8234.07})


def test_an_extension_counts(cli, units):
    Path("tax.py").write_text("def extend(model):\n    model.cost.expr += 100\n")
    assert cli(f"audit {SYSTEM} --cost 1900 --extend tax.py").status == 1


def test_published(cli):
    outcome = cli("audit --published eed6-bsa --json --out out")
    assert outcome.status == 1
    first = outcome.json["claims"][0]
    origin = [first[key] for key in ("paper", "table", "method", "scenario")]
    assert origin == ["Bhattacharjee et al. (2015)", "Table 1", "BSA", "eed6-bsa"]
    assert "| BSA: minimum cost |" in Path("out/published-results.md").read_text(encoding="utf-8")
    assert "It fits the data of eed6" in " ".join(cli("audit --published eed6-bsa").out.split())


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("audit", "give a SCENARIO"),
        ("audit eed6", "give a SCENARIO with a FILE"),
        ("audit eed6 nothing.csv", "nothing.csv"),
        ("audit valve3 --emission 3", "valve3 has no emission"),
        ("audit eed6 --cost 1 --certificate .", "that is a folder"),
        ("audit --published --certificate all.json", "give a folder"),
        ("audit --published --cost 1", "give no claim"),
        ("audit --published valve3", "with published results"),
    ],
)
def test_bad_usage(cli, line, complaint):
    outcome = cli(line)
    assert outcome.status == 2
    assert complaint in outcome.err
