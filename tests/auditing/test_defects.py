"""With a false bound put in, the audit raises DefectError, and does not blame the claim."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.auditing.systems import scenario, verdict
from wattfront.auditing import completion, known_front
from wattfront.auditing.projection import nearest_feasible
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import BoundLine, Outcome
from wattfront.errors import DefectError, InfeasibleError
from wattfront.reporting.describe.audit import describe_audit


@pytest.fixture
def falsify(monkeypatch):
    """Change what each of the audit's searches finds. The checker would notice, so it is absent."""

    def falsify(change):
        class Faulty(Engine):
            def prove(self, *arguments):
                return change(super().prove(*arguments))

        monkeypatch.setattr(known_front, "Engine", Faulty)
        monkeypatch.setattr("wattfront.auditing.certifier.Certifier._confirm", lambda *_: -np.inf)

    return falsify


def raised(by, objective=0, keep_point=False):
    def change(outcome):
        if outcome.goal.objective != objective:
            return outcome
        proofs = tuple(
            tuple(BoundLine(line.value + by, line.slopes) for line in lines)
            for lines in outcome.proofs
        )
        return replace(outcome, proofs=proofs, best=outcome.best if keep_point else None)

    return change


@pytest.mark.parametrize(
    "claim",
    [
        {"dispatch": "75.000 25.000"},
        {"dispatch": "75.000 25.000", "cost": "1875.00"},
        {"dispatch": "50.000 50.000", "cost": "2000.00", "emission": "100.00"},
        {"dispatch": "75 25"},
        {"dispatch": "74.99 24.99", "cost": "1874.50"},  # Feasible only within its rounding.
        {"dispatch": "75.000 24.000", "cost": "1850.10"},  # Not even so.
    ],
)
def test_a_claims_dispatch_refutes_a_false_bound(falsify, claim):
    falsify(raised(0.3))
    with pytest.raises(DefectError, match=r"beats the audit's bound of .* on cost"):
        verdict(**claim)


def test_it_refutes_one_on_the_second_objective(falsify):
    falsify(raised(0.3, objective=1))
    with pytest.raises(DefectError, match="on emission"):
        verdict(dispatch="25.000 75.000")


def test_a_point_that_the_audit_found_refutes_one(falsify):
    falsify(raised(0.3, keep_point=True))
    with pytest.raises(DefectError, match="on cost"):
        verdict(cost="1900.00")


def test_one_claim_refutes_the_bound_that_convicted_another(falsify):
    falsify(raised(5))
    claims = [{"label": "a", "cost": "1876.00"}, {"label": "b", "dispatch": ["74.000", "26.000"]}]
    with pytest.raises(DefectError):
        wattfront.audit(scenario(), claims)


def test_a_completed_dispatch_refutes_one(falsify):
    model = wattfront.build(scenario())
    model.bought = pyo.Var(bounds=(0, 10))
    model.supply[1].expr += model.bought
    falsify(raised(0.3))
    with pytest.raises(DefectError, match="on cost"):
        verdict(model, "70.000 20.000")


def test_a_false_proof_of_infeasibility(falsify):
    falsify(lambda outcome: Outcome(outcome.goal, None, infeasible=True))
    with pytest.raises(DefectError, match="proven infeasible, but a feasible dispatch has cost"):
        verdict(dispatch="90.00 9.99", cost="1919.78")


def test_a_presolve_that_leaves_no_point(monkeypatch):
    def refuse(*_):
        raise InfeasibleError("no value is allowed")

    monkeypatch.setattr(known_front, "Engine", refuse)
    with pytest.raises(DefectError, match="proven infeasible"):
        verdict(dispatch="75.000 25.000")


def test_a_false_bound_on_the_completion(monkeypatch):
    honest = completion._minimise

    def minimise(*arguments):
        found = honest(*arguments)
        return found._replace(bound=found.bound + 5)

    monkeypatch.setattr(completion, "_minimise", minimise)
    model = wattfront.build(scenario())
    model.fee = pyo.Var(bounds=(1, 10))
    model.cost.expr += model.fee
    with pytest.raises(DefectError, match="completed to a feasible one"):
        verdict(model, "75.000 25.000")


def test_what_the_feasibility_tolerance_explains_is_no_defect():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2))
    model.floor = pyo.Constraint(expr=1e-3 * model.x >= 1e-3)
    model.cost = pyo.Objective(expr=model.x)
    found = verdict(model, "0.99910000")
    assert found.recomputed.feasible
    assert found.excess < -8e-4
    assert not found.at_fault


def test_a_demand_that_only_the_tolerance_lets_a_dispatch_meet_is_no_defect():
    found = verdict(scenario(demand=(200 + 8e-7,)), "100.0000000 100.0000000")
    assert found.recomputed.feasible
    assert not found.at_fault


def test_the_nearest_feasible_point_respects_losses_and_zones():
    first, second = scenario().units
    zoned = first.model_copy(update={"prohibited_zones": ((70, 80.5),)})
    model = wattfront.build(scenario(units=(zoned, second)))
    model.supply[1].expr -= 1e-3 * model.power["B", 1] ** 2
    problem = wattfront.Problem(model)
    x = nearest_feasible(problem.evaluator, np.array([70.4, 30.0]))
    assert x == pytest.approx([70, 500 - np.sqrt(500**2 - 30_000)], abs=1e-6)
    hopeless = wattfront.Problem.of(scenario(demand=(300,)))
    assert nearest_feasible(hopeless.evaluator, np.array([75.0, 25.0])) is None


def test_no_allowance_lets_a_bound_convict_what_a_feasible_dispatch_reaches(falsify, monkeypatch):
    falsify(raised(5))
    monkeypatch.setattr(known_front, "explained_by_tolerance", lambda *_: np.full(2, 1e3))
    claims = [{"label": "a", "cost": "1876.00"}, {"label": "b", "dispatch": ["74.000", "26.000"]}]
    assert wattfront.audit(scenario(), claims).claims[0].findings == ("undecided",)


def test_an_earlier_dispatch_is_projected_when_a_later_bound_passes_it(falsify):
    # The first claim needs no bound on the emission, and its dispatch is 0.01 MW short.
    falsify(raised(5, objective=1))
    claims = [
        {"label": "a", "dispatch": ["25.00", "74.99"], "cost": "2374.65"},
        {"label": "b", "emission": "76.00"},
    ]
    with pytest.raises(DefectError, match="on emission"):
        wattfront.audit(scenario(), claims)


@pytest.mark.parametrize(("cost", "alone"), [("1872.00", True), ("1860.00", False)])
def test_a_bound_from_highs_is_named_in_the_first_sentence(falsify, monkeypatch, cost, alone):
    falsify(lambda outcome: outcome)
    monkeypatch.setattr(known_front.KnownFront, "computed_bound", lambda *_: 1870.0)
    result = wattfront.audit(scenario(), cost=cost)
    text = result.claims[0].evidence["impossible"]
    assert text.startswith("By a bound that rests on the solver HiGHS alone, on this data no")
    assert ("HiGHS" in describe_audit(result).verdict) == alone
