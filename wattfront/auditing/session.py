"""Audit several claims within one time limit, reusing the bounds of each scenario.

A faulty claim is also tried on siblings, which are data sets that papers confuse with the scenario.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from wattfront import tolerances
from wattfront.auditing.auditor import Auditor, ClaimAssessment
from wattfront.auditing.claim_check import CheckedClaim
from wattfront.auditing.claims import ClaimedResult, Key
from wattfront.auditing.results import Finding, Fit, Verdict
from wattfront.auditing.siblings import (
    Sibling,
    at_demand,
    other_conventions,
    problem_like,
    siblings_of,
)
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import relative_gap
from wattfront.compiler import Problem
from wattfront.errors import InputError
from wattfront.scenarios import Scenario

_TIME_SHARES = 4
"""A claim may take this many times its even share of the time left, since most take little."""

_SIBLING_SECONDS = 6.0
"""The longest time for which one claim is tried on one sibling."""

_MOST_DEMANDS = 6
"""The most demands from labels and captions at which one claim is tried."""

_NO_TIME = "No time was left to try it on the siblings and the known variants of the system."


class AuditSession:
    """Keeps one auditor, and so one set of bounds, for each scenario.

    `arguments` are the words of the audit's command line that follow the scenario. They are used to
    print the command that repeats the audit on a sibling.
    """

    def __init__(
        self, gap: float, ipopt: Path | None = None, arguments: Sequence[str] = ("FILE",)
    ) -> None:
        self._gap, self._ipopt, self._arguments = gap, ipopt, arguments
        self._auditors: dict[tuple[str, str], Auditor] = {}

    def auditor_of(self, scenario: Scenario, like: Problem | None = None) -> Auditor:
        """Return the auditor of a scenario, creating it at the first call.

        If the scenario is tried in place of the problem `like`, it gets that problem's combined
        objective. Raises InputError if it can have none.
        """
        key = scenario.name, scenario.fingerprint()
        if key not in self._auditors:
            problem = Problem.of(scenario) if like is None else problem_like(like, scenario)
            self._auditors[key] = Auditor(problem, self._gap, self._ipopt)
        return self._auditors[key]

    def verdicts(
        self,
        auditor: Auditor,
        claims: Sequence[CheckedClaim],
        clock: Clock,
        objective: int | None = None,
        *,
        certify: bool = False,
        certify_optimal: bool = False,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> tuple[Verdict, ...]:
        """Return each claim's verdict. That of a faulty claim lists the siblings that it fits.

        `objective` is the index of the only objective that the claims optimise, or None. With
        `certify`, the checker is asked to confirm the bound of every claim. With `certify_optimal`,
        it is asked to confirm those of the optimal claims, except the points of a front. Raises
        DefectError if, in the end, any feasible point beats any bound.
        """
        siblings = cache(lambda: siblings_of(auditor.problem))
        conventions = cache(lambda: other_conventions(auditor.problem))
        verdicts: list[Verdict] = []
        progress(0, len(claims))
        for checked in claims:
            own = clock.share(_TIME_SHARES / (len(claims) - len(verdicts)))
            assessment = auditor.assess(
                checked, own, objective, brief=bool(checked.claim.front or checked.claim.runs)
            )
            # The siblings come before the checker, which may use all the time that is left.
            tried = []
            if assessment.at_fault:
                tried = _with_stated_demand(siblings(), auditor.problem, checked.claim)
            untried = [_NO_TIME] if tried and clock.expired else []
            fits = self._fits(
                () if untried else tried, auditor.problem, checked.claim, own.share(0.5), objective
            )
            is_optimal = assessment.ranking.classification.finding == Finding.OPTIMAL
            wanted = (
                certify_optimal and is_optimal and not (assessment.at_fault or checked.claim.front)
            )
            verdict = auditor.verdict(assessment, own, certify=certify or wanted)
            fits = fits if verdict.at_fault else ()
            notes = [*(fit.sentence() for fit in fits), *verdict.notes, *untried]
            if checked.dispatch and not checked.consistent:
                notes += self._on_conventions(
                    conventions(), auditor.problem, checked.claim, verdict, own
                )
            names = tuple(fit.name for fit in fits)
            verdicts.append(replace(verdict, siblings=names, fits=fits, notes=tuple(notes)))
            progress(len(verdicts), len(claims))
        for each in dict.fromkeys([auditor, *self._auditors.values()]):
            each.known.check()
        return tuple(verdicts)

    def _on_conventions(
        self,
        conventions: Mapping[str, Scenario],
        problem: Problem,
        claim: ClaimedResult,
        verdict: Verdict,
        clock: Clock,
    ) -> Iterator[str]:
        """Yield a note for each of the `conventions` under which a dispatch loses its fault."""
        if not (verdict.violations or Finding.MISREPORTED in verdict.findings):
            return
        for options, other in conventions.items():
            found = self.auditor_of(other, problem).check(claim, clock).dispatch
            if found and found.feasible and verdict.violations:
                yield f"It is feasible with {options}."
            elif found and found.feasible and not found.mismatches:
                yield f"Its dispatch gives the claimed values with {options}."

    def _fits(
        self,
        siblings: Sequence[Sibling],
        problem: Problem,
        claim: ClaimedResult,
        clock: Clock,
        objective: int | None,
    ) -> tuple[Fit, ...]:
        """Return the siblings on which the claim is shown to have no fault, the closest first.

        A combination of variants is left out if one of its parts already explains the claim.
        """
        fits: list[tuple[float, Fit]] = []
        explaining: set[str] = set()
        for done, (scenario, arguments, combines) in enumerate(siblings):
            if explaining.intersection(combines):
                continue
            own = clock.share(2 / (len(siblings) - done)).at_most(_SIBLING_SECONDS)
            try:
                auditor = self.auditor_of(scenario, problem)
                checked = auditor.check(claim, own)
            except InputError:  # The sibling has other units, or no combined objective.
                continue
            if not checked.consistent or checked.contradictions:
                continue
            assessment = auditor.assess(checked, own, objective, brief=True)
            if (distance := _distance(assessment)) is None:
                continue
            finding = assessment.ranking.classification.finding
            words = ("audit", *arguments, *self._arguments)
            fit = Fit(scenario.name, scenario.description, finding, bool(checked.dispatch), words)
            fits.append((distance, fit))
            if checked.dispatch or finding == Finding.OPTIMAL:
                explaining.add(scenario.name)
        return tuple(fit for _, fit in sorted(fits, key=lambda pair: pair[0]))


def _with_stated_demand(
    siblings: list[Sibling], problem: Problem, claim: ClaimedResult
) -> list[Sibling]:
    """Return `siblings`, followed by the audited system at each demand that the claim mentions.

    A system whose data equal those of one of the `siblings` is left out.
    """
    stated = claim.figures.get(Key("demand"))
    demands = (stated.value,) if stated else claim.mentioned_powers[:_MOST_DEMANDS]
    others = list(filter(None, (at_demand(problem, demand) for demand in demands)))
    known = {sibling.scenario.fingerprint() for sibling in siblings} if others else set()
    return siblings + [other for other in others if other.scenario.fingerprint() not in known]


def _distance(assessment: ClaimAssessment) -> float | None:
    """Return how far a claim is from the best dispatch known on a sibling, relative to the claim.

    Return None if the claim does not fit the sibling. Almost any total is possible on data that
    are much cheaper, so totals without a dispatch fit only if they are close to the optimum.
    """
    classification, values = assessment.ranking
    if assessment.at_fault:
        return None
    if classification.finding == Finding.OPTIMAL:
        return 0.0
    best = values.known.best_value(values.first, values.printed_caps(values.first))
    distance = abs(relative_gap(values.figures[values.first].value, best))
    is_close = classification.finding == Finding.SUBOPTIMAL and distance <= tolerances.CLOSE_FIT
    return distance if assessment.checked.dispatch or is_close else None
