"""No false accusation: rounding or truncating a true result never convicts it."""

import math
from itertools import count, product

import numpy as np
import pytest

import wattfront
from tests.auditing.systems import scenario, verdict
from tests.power_flows import local_optimum
from tests.systems import DISTINCT
from wattfront.auditing.auditor import Auditor
from wattfront.auditing.claims import read_claims
from wattfront.baselines.clock import Clock
from wattfront.repair import search_space
from wattfront.reporting.describe.audit import describe_audit
from wattfront.reporting.document import Table

# The outputs of an AC network do not make a claim, so it has a test of its own.
PERIODS = {name: own.periods for name in DISTINCT if not (own := wattfront.load(name)).is_ac}
STATIC = [name for name, periods in PERIODS.items() if periods == 1]
DYNAMIC = [name for name in PERIODS if name not in STATIC]
NUMBERS = count()  # Claims that share a label would be a front.
PRINTERS = {
    "rounded": lambda value, decimals: f"{value:.{decimals}f}",
    "without zeros": lambda value, decimals: round(value, decimals),
    "truncated": lambda v, decimals: f"{math.trunc(v * 10**decimals) / 10**decimals:.{decimals}f}",
}


def printed(data, printer, decimals):
    if isinstance(data, dict):
        return {key: printed(value, printer, decimals) for key, value in data.items()}
    if isinstance(data, list):
        return [printed(value, printer, decimals) for value in data]
    return data if isinstance(data, str) else PRINTERS[printer](data, decimals)


def printings(point, *forms):
    data = point.to_dict()
    for form, printer, decimals in product(forms, PRINTERS, (2, 3, 4)):
        kept = {key: data[key] for key in form if key in data}
        yield printed(kept, printer, decimals) | {
            "label": f"{decimals}, {printer}, {next(NUMBERS)}"
        }


@pytest.mark.parametrize("name", STATIC)
def test_printed_optima_are_never_at_fault(name):
    problem = wattfront.Problem.of(name)
    totals = [objective.name for objective in problem.objectives]
    claims = []
    for objective in totals:
        best = wattfront.solve(problem, objective)
        assert best.status == "optimal"
        outputs = ["dispatch", "heat"]
        forms = [*totals, "dispatch", *best.details], [*totals, *outputs], outputs, totals
        claims += printings(best, *forms)
    result = wattfront.audit(problem, claims)
    assert [claim.label for claim in result.claims if claim.at_fault] == []
    # The optimum of chp4 is in whole numbers, which without their zeros have too few digits.
    fine = ("4, rounded", "4, truncated") if name == "chp4" else "4"
    assert {c.findings for c in result.claims if c.label.startswith(fine)} == {("optimal",)}


def test_a_printed_power_flow_is_feasible_and_gives_all_its_values():
    point, auditor = (
        local_optimum(wattfront.load("opf30")),
        Auditor(wattfront.Problem.of("opf30"), 1),
    )
    claims = list(printings(point, [*point.objectives, "dispatch", *point.details]))
    for claim in read_claims(claims, auditor.quantities.vocabulary):
        assert auditor.check(claim, Clock()).consistent, claim.label


@pytest.mark.parametrize("name", DYNAMIC)
def test_printed_schedules_are_feasible_and_priced_as_claimed(name):
    # Bounds on these take seconds each, so only the schedules are checked, and not the best ones.
    problem = wattfront.Problem.of(name)
    space, rng = search_space(problem), np.random.default_rng(0)
    x, _, violation = space.repair(
        rng.uniform(space.lower, space.upper, (8, len(space.lower))), rng
    )
    point = problem.point(x[violation.argmin()])
    assert point.feasible
    everything = [*point.objectives, "dispatch", *point.details]
    least = [*point.objectives, "dispatch", "discharge", "reserve", "storage", "grid"]
    auditor = Auditor(problem, 1e-5)
    for claim in read_claims(
        list(printings(point, everything, least)), auditor.quantities.vocabulary
    ):
        found = auditor.check(claim, Clock()).dispatch
        assert (found.feasible, found.breaches, found.mismatches) == (True, (), ()), claim.label


def test_hydro_outputs_alone_are_enough():
    problem = wattfront.Problem.of(wattfront.load("hydro12", options={"valve_points": False}))
    point = wattfront.solve(problem, "emission", smooth=True)
    auditor = Auditor(problem, 1e-5)
    claim = printed({"dispatch": point.to_dict()["dispatch"]}, "rounded", 2)
    (claim,) = read_claims(claim, auditor.quantities.vocabulary)
    found = auditor.check(claim, Clock().at_most(60)).dispatch
    assert found.feasible
    assert "discharge" in found.chosen


def test_a_schedule_with_the_other_timing_of_volumes_is_told_so():
    def system(volume_at):
        return wattfront.load("hydro12", options={"volume_at": volume_at})

    problem = wattfront.Problem.of(system("start"))
    space, rng = search_space(problem), np.random.default_rng(0)
    x, _, violation = space.repair(
        rng.uniform(space.lower, space.upper, (8, len(space.lower))), rng
    )
    point = problem.point(x[violation.argmin()]).to_dict()
    claim = {key: point[key] for key in ("dispatch", "discharge")}
    (found,) = wattfront.audit(system("end"), claim, time_limit=0.01).claims
    assert found.findings == ("infeasible",)
    assert found.notes[-1] == "It is feasible with --set volume_at=start."


def test_a_claim_is_judged_on_the_objectives_that_it_states():
    # This dispatch has the least emission, and is on the front.
    dispatch = "25.0000 75.0000"
    found = verdict(dispatch=dispatch, cost="2375.00")
    assert (found.findings, found.excess) == (("suboptimal",), pytest.approx(500, abs=0.01))
    assert found.notes == ("It states no emission, and is judged on cost alone.",)
    for stated in ({}, {"emission": "75.000"}, {"cost": "2375.00", "emission": "75.000"}):
        assert verdict(dispatch=dispatch, **stated).findings == ("optimal",)
    assert verdict(dispatch="75.0000 25.0000", emission="175.000").findings == ("suboptimal",)


@pytest.mark.parametrize(
    ("cost", "findings"),
    [  # The dispatch costs 8234.0717.
        ("8234.10", ("optimal",)),
        ("8234.0700", ("optimal",)),
        ("8234.00", ("optimal",)),
        ("8234.20", ("misreported",)),
        ("8234.11", ("misreported",)),
        ("8235.00", ("misreported",)),
        ("8230.00", ("misreported", "impossible")),
    ],
)
def test_padding_with_zeros_gets_a_note_and_hides_no_wrong_number(cost, findings):
    found = verdict("valve3", "300.2669 400.0000 149.7331", cost=cost)
    assert found.findings == findings
    assert any("padded with zeros" in note for note in found.notes) != found.at_fault


def test_padding_is_only_mentioned_where_no_dispatch_shows_it():
    assert "only pad" in verdict("valve3", cost="8234.00").notes[0]
    assert verdict("valve3", cost="8233.00").notes == ()


def test_each_fault_gives_its_size():
    # The dispatch is 1 MW short of 100 MW and costs 1850.10, and the least cost is 1875.
    found = verdict(dispatch="75.0000 24.0000", cost="1800.00")
    sizes = {name: (s["absolute"], s["relative"]) for name, s in found.to_dict()["sizes"].items()}
    assert sizes == {
        "infeasible": pytest.approx((1, 0.01)),
        "misreported": pytest.approx((50.1, 50.1 / 1800)),
        "impossible": pytest.approx((75, 75 / 1800), rel=1e-3),
    }
    assert "1.00 MW short (1.00% of the demand)" in found.evidence["infeasible"]
    assert "50.10 $/h (2.79%)" in found.evidence["misreported"]
    assert "75.00 $/h (4.17%)" in found.evidence["impossible"]


def test_the_column_of_a_claim_holds_only_the_totals_that_it_states():
    result = wattfront.audit(scenario(), {"dispatch": ["75.0000", "24.0000"], "cost": "1800.00"})
    blocks = (block for section in describe_audit(result).sections for block in section.blocks)
    (table,) = (b for b in blocks if isinstance(b, Table) and b.name.endswith("dispatch"))
    claimed = dict(zip((column.heading for column in table.columns), table.rows[0], strict=True))
    assert (claimed["quantity"], claimed["cost"], claimed["emission"]) == ("claimed", 1800, None)
