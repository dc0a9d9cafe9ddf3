"""The combined objective, on two units for which every figure can be worked out by hand.

A costs 2 P and emits 0.01 P², from 10 to 100 MW. B costs 3 P and emits 0.02 P², from 20 to 50 MW.
"""

import pyscipopt
import pytest

import wattfront
from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios import Scenario

UNITS = [
    {"name": "A", "p_min": 10, "p_max": 100, "cost_linear": 2, "emission_quadratic": 0.01},
    {"name": "B", "p_min": 20, "p_max": 50, "cost_linear": 3, "emission_quadratic": 0.02},
]


def two_units(factor=None, demand=(120,)):
    return Scenario(units=UNITS, demand=demand, penalty_factor=factor)


def factors(scenario):
    return [each() for each in wattfront.build(scenario).penalty_factor.values()]


@pytest.mark.parametrize(
    ("rule", "own"),
    [
        ("max-max", [2, 3]),
        ("Min/Max", [0.2, 1.2]),
        ("max-min", [200, 18.75]),
        ("min-min", [20, 7.5]),
        ("average", [55.55, 7.6125]),
    ],
)
def test_rules(rule, own):
    assert factors(two_units(f"{rule}-per-unit")) == pytest.approx(own)
    assert factors(two_units(rule, (40, 120))) == pytest.approx(sorted(own))


def test_the_optimum_is_certified_and_checked(tmp_path):
    # With H = 10, equal marginal costs 2 + 0.2 A = 3 + 0.4 B give A = 245 / 3 and B = 115 / 3.
    a, b, proof = 245 / 3, 115 / 3, tmp_path / "proof.json"
    found = wattfront.solve(two_units(10), "combined", certificate=proof).to_dict()
    assert found["combined"] == pytest.approx(2 * a + 3 * b + 0.1 * a**2 + 0.2 * b**2)
    assert found["penalty_factor"] == 10
    assert wattfront.check(proof, two_units(10)).valid
    assert not wattfront.check(proof, two_units(11)).valid


def test_factors_by_unit_and_by_period_price_the_right_emission():
    for scenario, by_unit in [
        (two_units("max-max-per-unit", (40, 120)), [(2, 2), (3, 3)]),
        (two_units("max-max", (40, 120)), [(2, 3), (2, 3)]),
    ]:
        found = wattfront.solve(scenario, "combined")
        priced = sum(
            h * unit["emission_quadratic"] * power**2
            for unit, hourly in zip(UNITS, by_unit, strict=True)
            for h, power in zip(hourly, found.dispatch[unit["name"]], strict=True)
        )
        assert found.objectives["combined"] == pytest.approx(found.cost + priced)


def test_without_a_factor_the_usual_rule_is_used_and_named():
    with pytest.warns(WattfrontWarning, match=r"rule max-max is used\. It gives 3 "):
        found = wattfront.solve(two_units(), "combined")
    assert (found.details["penalty_factor"], found.details["penalty_rule"]) == (3, "max-max")


def test_a_front_stays_a_front_of_cost_and_emission():
    front = wattfront.front(two_units(10), 3, workers=1)
    assert [each.name for each in front.objectives] == ["cost", "emission"]
    for point in front.points:
        assert point.details["combined"] == pytest.approx(point.cost + 10 * point.emission)


def test_a_cap_on_the_combined_total_binds():
    found = wattfront.solve(two_units(10), "cost", caps={"combined": 1250})
    assert found.objectives["combined"] == pytest.approx(1250)


@pytest.mark.parametrize(
    ("row", "finding"),
    [
        ("Fuel cost,Emission,Total cost\n278.333,96.083,1239.167", "optimal"),
        ("Combined\n1200.00", "impossible"),
        ("A,B,Fuel cost,Total cost\n100.000,20.000,260.00,1340.00", "suboptimal"),
        ("A,B,Fuel cost,Total cost\n100.000,20.000,260.00,1300.00", "misreported"),
    ],
)
def test_a_claimed_total_is_judged(tmp_path, row, finding):
    (claims := tmp_path / "claims.csv").write_text(row + "\n")
    (verdict,) = wattfront.audit(two_units(10), claims).claims
    assert finding in verdict.findings
    assert any("price penalty factor of 10 " in note for note in verdict.notes)


def test_a_study_finds_the_optimum_and_explains_a_penalised_run(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        'objective = "combined"\nevaluations = 200\nseeds = 2\n'
        'scenarios = [{ name = "eed6", options = { penalty_factor = "max-max" } }]\n'
        'algorithms = ["lshade", { name = "gwo", static_penalty = 1000 }]\n'
    )
    with pytest.warns(WattfrontWarning, match="runs of gwo on eed6 ended at infeasible points"):
        result = wattfront.study(study, out=tmp_path / "out", workers=1)
    best = wattfront.solve(wattfront.load("eed6", options={"penalty_factor": 62.0357}), "combined")
    found = result.cases[0].baseline.points[0].objectives["combined"]
    assert found == pytest.approx(best.objectives["combined"], rel=1e-6)


def test_a_factor_survives_an_export_and_changes_the_fingerprint(tmp_path):
    for factor in (10, "min-max"):
        scenario = wattfront.load("eed6", options={"penalty_factor": factor})
        wattfront.export(scenario, tmp_path / f"{factor}.toml")
        assert wattfront.load(tmp_path / f"{factor}.toml").fingerprint() == scenario.fingerprint()
    assert (
        two_units("1e1").fingerprint() == two_units(10).fingerprint() != two_units().fingerprint()
    )


@pytest.mark.parametrize(
    ("name", "factor", "message"),
    [
        ("eed6", "-1", "expected a number of at least 0"),
        ("eed6", "maxmax", "one of the rules max-max"),
        ("valve3", "1", "needs the objective 'emission'"),
        ("hydro12", "1", "maximises profit"),
    ],
)
def test_what_cannot_be_priced_is_refused(name, factor, message):
    with pytest.raises(InputError, match=message):
        wattfront.load(name, options={"penalty_factor": factor})


def test_a_total_may_be_claimed_without_a_file():
    # At H = 50 the marginal totals are 2 + A and 3 + 2 B, so the optimum is 5,079.83.
    findings = [
        wattfront.audit(two_units(50), combined=total).claims[0].findings
        for total in ("5079.83", "5070.00")
    ]
    assert findings == [("optimal",), ("impossible",)]


@pytest.mark.filterwarnings("ignore::wattfront.errors.WattfrontWarning")
def test_a_referee_is_told_that_the_audit_chose_the_factor(tmp_path):
    result = wattfront.audit(two_units(), combined="100.00")
    opening, _, data = wattfront.write_report(result, tmp_path).read_text().partition("</section>")
    assert "by the rule max-max, since no factor was given" in opening
    assert "by the rule max-max, since no factor was given" in data


def test_exported_problems_have_the_combined_objective(tmp_path):
    path, *_ = wattfront.export(two_units(50), tmp_path / "a.nl", objective="combined")
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.optimize()
    assert solver.getObjVal() == pytest.approx(5079.8333)
    changed = wattfront.load("eed6", demand=1000, options={"penalty_factor": 10})
    (path,) = wattfront.export(changed, tmp_path / "a.m", objective="combined", time_limit=0)
    assert "cost + H * emission is 10 $/lb." in path.read_text()
    assert "differ from those of the bundled eed6: demand, penalty_factor." in path.read_text()
