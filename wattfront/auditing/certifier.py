"""Find the bound that a verdict reports, and have the certificate checker confirm it if wanted.

All values are minimised, so a maximised objective is negated.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront.auditing.known_front import KnownFront
from wattfront.auditing.optimality import ObjectiveValues
from wattfront.auditing.proven_bounds import Caps
from wattfront.auditing.results import CertifiedBound
from wattfront.baselines import Basis
from wattfront.baselines.certification import NotCoveredError, Prover
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, gap_scale
from wattfront.compiler import Problem

_FULL_SECONDS = 10.0
"""The time limit for certifying a whole bound, which may never succeed over linked periods."""

_SUFFICIENT_SECONDS = 60.0
"""The time limit for certifying a weaker bound that is just enough to make a claim impossible."""


class ReportedBound(NamedTuple):
    """The bound that a verdict reports, with what it rests on."""

    value: float
    basis: Basis | None
    """What `value` rests on; None if nothing is proven."""
    certified: float = -np.inf
    """The bound that the checker confirmed, or minus infinity if it confirmed none."""
    obstacle: str = ""
    """Why the checker did not confirm enough to make the claim impossible; otherwise empty."""
    computed: float = -np.inf
    """wattfront's own bound, if `value` rests on HiGHS."""
    goal: Goal | None = None
    """The objective and the caps for which `certified` holds."""


class Certifier:
    """Has the checker confirm the bounds of one problem, and keeps the proofs."""

    def __init__(self, problem: Problem, known: KnownFront) -> None:
        self._problem, self._known = problem, known
        self._prover: Prover | None = None
        self._refusal = ""

    @property
    def has_proofs(self) -> bool:
        return bool(self._prover and self._prover.claims)

    def require_coverage(self) -> Prover:
        """Return the prover that makes the certificates, creating it at the first call.

        Raises NotCoveredError, which names the term, if the model has a term that no certificate
        covers.
        """
        self._prover = self._prover or Prover(self._problem, self._known.records)
        return self._prover

    def write(self, path: Path) -> None:
        """Write all proofs so far as one certificate."""
        self.require_coverage().write(path)

    def text(self) -> str | None:
        """Return all proofs so far as the text of one certificate.

        Return None if there are no proofs, or if the certificate would be too large for the
        checker.
        """
        with suppress(NotCoveredError):
            return self.require_coverage().checkable_text() if self.has_proofs else None
        return None

    def cite(self, bound: ReportedBound, label: str) -> CertifiedBound | None:
        """Return the entry of the certificate that proves `bound.certified`, and give it `label`.

        Return None if the checker confirmed nothing.
        """
        if self._prover is None or (goal := bound.goal) is None:
            return None
        objectives = self._problem.objectives
        for index, claim in enumerate(self._prover.claims):
            holds = all(cap >= goal.caps.get(other, np.inf) for other, cap in claim.caps.items())
            if holds and (claim.objective, claim.bound) == (goal.objective, bound.certified):
                self._prover.labels.setdefault(index, {})[label] = None
                own = objectives[claim.objective]
                caps = {objectives[k].name: objectives[k].sign * v for k, v in claim.caps.items()}
                value = own.sign * claim.bound if claim.bound < np.inf else None
                return CertifiedBound(index + 1, own.name, value, caps)
        return None

    def bound(self, values: ObjectiveValues, objective: int, clock: Clock | None) -> ReportedBound:
        """Return the bound on `objective`, with the objectives after it capped at their `values`.

        If `clock` is not None, try to certify the bound within its time.
        """
        bound, caps = values.bound(objective), values.reachable(values.printed_caps(objective))
        if bound == -np.inf:
            return ReportedBound(bound, None)
        searched = self._searched(objective, caps, bound)
        if clock is None:
            return searched
        goal, target = self._known.goal(objective, caps), _target(bound)
        certified = self._confirm(goal, target, clock.at_most(_FULL_SECONDS))
        return self._report(searched, target, certified)._replace(goal=goal)

    def refute(self, values: ObjectiveValues, objective: int, clock: Clock) -> ReportedBound:
        """Return the bound that makes `values` impossible, however they were rounded.

        The checker is first asked to confirm the whole bound. If what it confirms in time is too
        weak to refute the values, it is then asked for the weakest bound that they still beat.
        """
        caps = values.lenient_caps(objective, tolerances.CLAIMED_TOTAL)
        goal, bound = self._known.goal(objective, caps), self._known.bound(objective, caps)
        needed = float(np.nextafter(values.worst(objective), np.inf))
        needed = np.inf if self._known.infeasible else needed
        target = max(_target(bound), needed)
        certified = self._confirm(goal, target, clock.share(0.5).at_most(_FULL_SECONDS))
        if certified < needed:
            certified = self._confirm(goal, needed, clock.at_most(_SUFFICIENT_SECONDS))
        report = self._report(self._searched(objective, caps, bound), target, certified)
        report = report._replace(goal=goal)
        if certified >= needed:
            return report
        return report._replace(obstacle=self._refusal or "its proof fell short in the time given")

    def _searched(self, objective: int, caps: Caps, bound: float) -> ReportedBound:
        """Return `bound` with its basis: `solver` if it needs HiGHS, and otherwise `computed`."""
        computed = self._known.computed_bound(objective, caps)
        if computed < self._known.bound(objective, caps):
            return ReportedBound(bound, Basis.SOLVER, computed=computed)
        return ReportedBound(bound, Basis.COMPUTED)

    def _report(self, searched: ReportedBound, target: float, certified: float) -> ReportedBound:
        """Return the certified bound if it reaches `target`, and otherwise the searches' bound."""
        if certified >= target:
            return ReportedBound(certified, Basis.CERTIFIED, certified)
        return searched._replace(certified=certified)

    def _confirm(self, goal: Goal, target: float, clock: Clock) -> float:
        """Return the best bound on `goal` that the checker confirms, aiming at `target`."""
        # Even with no time left, the first proof is made, so that there is a certificate.
        is_late = clock.expired and self.has_proofs
        if self._known.certified(goal) < target and not (self._refusal or is_late):
            try:
                self._known.add_certified(goal, self.require_coverage().prove(goal, target, clock))
            except NotCoveredError as error:
                self._refusal = str(error).rstrip(".")
        return self._known.certified(goal)


def _target(bound: float) -> float:
    """Return the value that the checker must confirm for `bound` to count as certified.

    It is lower than `bound` by a small relative tolerance.
    """
    return bound - tolerances.AUDIT_CERTIFICATE_GAP * gap_scale(bound) if bound < np.inf else bound
