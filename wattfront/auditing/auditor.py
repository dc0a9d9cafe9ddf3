"""Judge claims on one problem: check each claim, compare it with the bounds, give its verdict.

Here a "place" is the index of an objective. Values are minimised, so a profit is negated.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront.auditing import evidence, statistics
from wattfront.auditing.bound_evidence import BoundEvidence
from wattfront.auditing.certifier import Certifier, ReportedBound
from wattfront.auditing.claim_check import CheckedClaim, check_claim
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.dispatch_check import DispatchCheck, check_dispatch
from wattfront.auditing.known_front import KnownFront
from wattfront.auditing.measures import in_model_units
from wattfront.auditing.optimality import Classification, ObjectiveValues, exactly
from wattfront.auditing.padding import unpadded
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.refinement import BoundRefinement
from wattfront.auditing.results import CertifiedBound, Finding, Size, Verdict
from wattfront.auditing.witnesses import Witnesses
from wattfront.baselines import Basis
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import gap_scale, relative_gap
from wattfront.compiler import Problem

_FINE_DECIMALS = 2
"""A claim beyond a bound counts as optimal only if rounding at this many decimals explains it."""


class BoundComparison(NamedTuple):
    """The result of comparing a claim's objective values with the bounds, and those values."""

    classification: Classification
    values: ObjectiveValues

    @property
    def impossible(self) -> bool:
        return self.classification.finding == Finding.IMPOSSIBLE

    def is_reached(self) -> bool:
        """Return whether a known feasible point is as good as the values, whatever the bounds."""
        values, place = self.values, self.classification.objective
        caps = values.lenient_caps(place, tolerances.CLAIMED_TOTAL)
        return values.known.reaches(place, values.worst(place), caps)


class ClaimAssessment(NamedTuple):
    """Everything that is found on a claim before the certificate checker is asked to confirm it."""

    checked: CheckedClaim
    ranking: BoundComparison
    beyond: dict[str, BoundComparison]
    """The comparison for each statistic that beats a bound, by a name such as "mean cost"."""

    @property
    def at_fault(self) -> bool:
        return self.checked.at_fault or self.ranking.impossible or bool(self.beyond)


class _EvidencedBound(NamedTuple):
    """A claim's comparison with the bounds, the bound to report, and the evidence for it."""

    ranking: BoundComparison
    bound: ReportedBound
    evidence: BoundEvidence
    decisive: ReportedBound
    """The bound on which the finding rests.

    For an impossible claim, it holds with the other objectives capped at the loosest values that
    rounding allows, so it may be weaker than `bound`. For any other claim, it is `bound`.
    """


class Auditor:
    """Audits claims on one problem. All the claims share the same bounds and their proofs."""

    def __init__(self, problem: Problem, gap: float, ipopt: Path | None = None) -> None:
        self.problem, self.gap = problem, gap
        self.quantities, self.known = Quantities(problem), KnownFront(problem, ipopt)
        self.certifier = Certifier(problem, self.known)
        self._witnesses = Witnesses(problem, self.known)

    def check_all(self, claims: Sequence[ClaimedResult], clock: Clock) -> list[CheckedClaim]:
        """Convert claims to the model's units of measure, and check each one without any bound.

        The claims come from one source, so a printed unit is read the same way in all of them. The
        checks take at most about half of the time that is left.
        """
        share, checked = 0.5 / len(claims), []
        usual = partial(self._usual_totals, clock=clock, share=share)
        for claim, notes, literal in in_model_units(claims, self.quantities.unit, usual):
            own = self.check(claim, clock.share(share))
            checked.append(own._replace(notes=(*notes, *own.notes), literal=literal))
        return checked

    def check(self, claim: ClaimedResult, clock: Clock) -> CheckedClaim:
        """Check one claim, which is already in the model's units of measure, without any bound.

        Its dispatch is kept, so that the bounds can later be tested against it.
        """
        checked = check_claim(self.quantities, claim, clock)
        if checked.dispatch:
            solution = checked.dispatch.solution
            self._witnesses.add((solution and solution.witness) or checked.dispatch.point)
        return checked

    def assess(
        self, checked: CheckedClaim, clock: Clock, objective: int | None = None, brief: bool = False
    ) -> ClaimAssessment:
        """Compare a claim and its statistics with the bounds, which are tightened as far as needed.

        `objective` is the index of the only objective that the claim set out to optimise, or None
        if it optimises all. If `brief` is true, the search stops as soon as the finding is certain,
        even if the bound is still loose. Raises DefectError if a known feasible point refutes a
        bound that the claim beats.
        """
        ranking, beyond = self._rank(checked, clock, objective, brief), {}
        for place, own in enumerate(self.problem.objectives):
            if stated := statistics.best_stated(checked.claim, own):
                values = ObjectiveValues(self.known, {place: stated.figure.times(own.sign)})
                search = BoundRefinement(values, values, False, False, self.gap)
                if (found := search.run(clock, brief=True)).finding == Finding.IMPOSSIBLE:
                    beyond[statistics.name_of(stated)] = BoundComparison(found, values)
        point = checked.dispatch.point if checked.dispatch else None
        self._witnesses.test_bounds(point if ranking.impossible else None)
        if ranking.impossible or beyond:
            self.known.check()
        beyond = {name: own for name, own in beyond.items() if not own.is_reached()}
        if ranking.impossible and ranking.is_reached():
            undecided = ranking.classification._replace(finding=Finding.UNDECIDED, tolerated=True)
            ranking = ranking._replace(classification=undecided)
        return ClaimAssessment(checked, ranking, beyond)

    def verdict(
        self, assessment: ClaimAssessment, clock: Clock, *, certify: bool = False
    ) -> Verdict:
        """Return all findings on a claim, with their evidence.

        The certificate checker is asked to confirm any bound that makes the claim impossible. If
        `certify` is true, it is asked to confirm the claim's bound in every case.
        """
        checked, ranking, beyond = assessment
        claim, found = checked.claim, checked.dispatch
        sentences = evidence.of_dispatch(found, self.quantities.notes)
        sizes = evidence.sizes_of(found)

        def add(finding: Finding, sentence: str, size: Size | None = None) -> None:
            sentences[finding] = f"{sentences.get(finding, '')} {sentence}".lstrip()
            if size:
                sizes[finding] = evidence.largest([sizes.get(finding, size), size])

        for contradiction in checked.contradictions:
            add(Finding.MISREPORTED, *contradiction)
        # The claim's own values come first. Without any, they are those of its best statistic.
        is_own = found or self._claimed(claim)
        accused = ({"": ranking} if ranking.impossible and is_own else {}) | beyond
        proofs = [self._proof(own, name, clock, certify) for name, own in accused.items()]
        shown = proofs[0] if proofs else self._proof(ranking, "", clock, certify)
        # A claim is not called impossible if it has no fault in the unit of measure that it prints.
        if proofs and self._is_acquitted(checked.literal, clock):
            if not sentences:
                add(Finding.UNDECIDED, f"{evidence.UNIT_IN_DOUBT} {shown.evidence.sentence()}")
        elif proofs:
            for proof in proofs:
                add(Finding.IMPOSSIBLE, proof.evidence.sentence(), proof.evidence.size())
        elif not sentences and checked.consistent:
            add(ranking.classification.finding, shown.evidence.sentence(), shown.evidence.size())
        elif not sentences:
            add(Finding.UNDECIDED, evidence.unsettled(found))
        totals = {
            str(key): figure.value
            for key, figure in claim.figures.items()
            if not key.period and self.quantities.rows(key)
        }
        notes = (*checked.notes, *self._on_scope(checked, ranking, sentences))
        cited = self._cited(proofs or [shown], claim.label)
        verdict = Verdict(
            claim.label,
            sentences,
            totals,
            notes=notes,
            front=claim.front,
            sizes=sizes,
            proofs=cited * any(each.rests_on_bound for each in sentences),
        )
        if found:
            verdict = replace(
                verdict, feasible=found.feasible, recomputed=found.point, violations=found.breaches
            )
        return self._with_bound(verdict, shown.ranking, shown.bound)

    def _rank(
        self, checked: CheckedClaim, clock: Clock, objective: int | None, brief: bool
    ) -> BoundComparison:
        """Compare the claim's own values with the bounds. The arguments are those of `assess`."""
        refinement = self._refinement(checked, objective)
        classification, values = refinement.run(clock, brief=brief), refinement.actual
        if refinement.claimed and classification.finding == Finding.IMPOSSIBLE:
            values = refinement.claimed
        elif checked.consistent:
            classification = self._if_excused(checked.claim, values, clock) or classification
            if self._is_optimal_only_by_range(checked, classification, values):
                classification = Classification(Finding.UNDECIDED, classification.objective, True)
        return BoundComparison(classification, values)

    def _is_optimal_only_by_range(
        self, checked: CheckedClaim, found: Classification, values: ObjectiveValues
    ) -> bool:
        """Return whether a claim given by its controls is optimal only because its range is wide.

        The objective's range over all roundings of the controls is an overestimate, so no rounding
        need give its best end. Return True if the finding is `optimal`, but neither the value in
        `values` nor the claimed one is within the gap of the bound.
        """
        if not (
            found.finding == Finding.OPTIMAL and checked.dispatch and checked.dispatch.solution
        ):
            return False
        place = found.objective
        stated, value = self._claimed(checked.claim).get(place), values.figures[place].value
        best = min(value, stated.low) if stated else value
        return relative_gap(best, values.bound(place)) > self.gap

    def _proof(
        self, ranking: BoundComparison, statistic: str, clock: Clock, certify: bool
    ) -> _EvidencedBound:
        """Return the bound behind a finding and its evidence, confirmed by the checker if wanted.

        `statistic` names the value that was compared, or is empty for the claim's own value.
        """
        classification, values = ranking
        place = classification.objective
        if ranking.impossible:
            decisive = self.certifier.refute(values, place, clock)
            # The bound at the printed caps is a little higher, and no easier to confirm.
            left = clock if decisive.basis == Basis.CERTIFIED else clock.at_most(0)
            bound = self.certifier.bound(values, place, left)
        else:
            bound = decisive = self.certifier.bound(values, place, clock if certify else None)
        text = BoundEvidence(self.problem.objectives, values, classification, decisive, statistic)
        return _EvidencedBound(ranking, bound, text, decisive)

    def _cited(self, bounds: Sequence[_EvidencedBound], label: str) -> tuple[CertifiedBound, ...]:
        """Mark the certificate's entries for `bounds` with a claim's `label`.

        Return the entries that are strong enough to prove the claim's finding.
        """
        proving = {}
        for each in bounds:
            self.certifier.cite(each.bound, label)
            entry, decisive = self.certifier.cite(each.decisive, label), each.decisive
            is_whole = decisive.basis == Basis.CERTIFIED
            if entry and (not decisive.obstacle if each.ranking.impossible else is_whole):
                proving[entry.number] = entry
        return tuple(proving.values())

    def _on_scope(
        self, checked: CheckedClaim, ranking: BoundComparison, findings: Collection[Finding]
    ) -> Iterator[str]:
        """Yield notes on how a claim's values were understood, where a reader could be misled.

        For example, a note says that a claim was ranked by its mean cost, or that an impossible
        cost and emission may come from different runs.
        """
        objectives, claimed = self.problem.objectives, self._claimed(checked.claim)
        if not (checked.dispatch or claimed):
            stated = statistics.best_stated(checked.claim, objectives[ranking.values.first])
            if stated:
                yield f"It is ranked by its {statistics.name_of(stated)}, the best value stated."
        unstated = [own.name for place, own in enumerate(objectives) if place not in claimed]
        if checked.dispatch and claimed and unstated and Finding.SUBOPTIMAL in findings:
            judged = " and ".join(objectives[place].name for place in ranking.values.figures)
            yield f"It states no {' or '.join(unstated)}, and is judged on {judged} alone."
        if ranking.impossible and not checked.dispatch:
            shorter = {place: unpadded(own) for place, own in ranking.values.figures.items()}
            if ObjectiveValues(self.known, shorter).beaten_bound() is None:
                yield evidence.PERHAPS_PADDED
            alone = (ObjectiveValues(self.known, {place: own}) for place, own in claimed.items())
            is_pair = len(claimed) > 1 and not checked.claim.front
            if is_pair and all(own.beaten_bound() is None for own in alone):
                yield evidence.PERHAPS_SEPARATE

    def _is_acquitted(self, claim: ClaimedResult | None, clock: Clock) -> bool:
        """Return whether a claim has no fault. Return False if `claim` is None."""
        if claim is None:
            return False
        checked = self.check(claim, clock)
        return not (checked.at_fault or self.assess(checked, clock).at_fault)

    def _if_excused(
        self, claim: ClaimedResult, values: ObjectiveValues, clock: Clock
    ) -> Classification | None:
        """Return `undecided` if the printed values beat a bound, excused only by coarse rounding.

        Return None if the printed values beat no bound, or if rounding at `_FINE_DECIMALS` decimals
        would explain why they do.
        """
        printed = exactly({place: own.value for place, own in values.figures.items()})
        if (beaten := ObjectiveValues(self.known, printed).beaten_bound(self.gap)) is None:
            return None
        figures = {key: own.sharpened(_FINE_DECIMALS) for key, own in claim.figures.items()}
        fine = replace(claim, figures=figures)
        found = check_dispatch(self.quantities, fine, clock)
        totals = {place: own.sharpened(_FINE_DECIMALS) for place, own in values.figures.items()}
        ranges = self._minimised(found.objectives) if found else totals
        ranges = {place: own for place, own in ranges.items() if place in printed}
        if ObjectiveValues(self.known, ranges).beaten_bound(self.gap) is None:
            return None
        return Classification(Finding.UNDECIDED, beaten, coarse=True, beyond=True)

    def _usual_totals(
        self, claim: ClaimedResult, total: str, *, clock: Clock, share: float
    ) -> list[float]:
        """Return typical values of the total named `total`, by which its unit of measure is judged.

        The list holds the one value that the claim's dispatch gives. Without a dispatch, it holds
        the value at each end of the front.
        """
        if found := check_dispatch(self.quantities, claim, clock.share(share)):
            vectors = [found.point.vector]
        else:
            vectors = [end.x for end in self.known.ends(self.gap / 10, clock)]
        rows = self.quantities.rows(Key(total))
        return [float(self.quantities.values(x)[rows].sum()) for x in vectors]

    def _refinement(self, checked: CheckedClaim, objective: int | None) -> BoundRefinement:
        """Return the `BoundRefinement` that runs the searches for one claim.

        It ranks the objective values of the claim's dispatch or, without a dispatch, the claimed
        values. It also tests whether the claimed values are impossible, unless a feasible dispatch
        gives them and they are no better than its values.
        """
        found, claimed = checked.dispatch, self._claimed(checked.claim)
        if not (found or claimed):
            claimed = self._best_statistic(checked.claim, objective)
        actual = self._actual(claimed, found) if found else claimed
        if objective in actual:
            actual = {objective: actual[objective]}
        elif claimed:
            # An objective that the claim does not state can neither excuse it nor count against it.
            actual = {place: actual[place] for place in claimed}
        # What the rounded dispatch itself gives may pass a bound, by that rounding.
        is_safe = not claimed or (checked.consistent and self._is_no_better(claimed, found))
        return BoundRefinement(
            actual=ObjectiveValues(self.known, actual),
            claimed=None if is_safe else ObjectiveValues(self.known, claimed),
            consistent=checked.consistent,
            attained=found is not None and (found.determined or is_safe),
            gap=self.gap,
            dispatch=found.point.vector if found else None,
        )

    def _minimised(self, figures: Mapping[str, Figure]) -> dict[int, Figure]:
        """Return the objectives among `figures` by their indices, with maximised ones negated."""
        return {
            place: figures[objective.name].times(objective.sign)
            for place, objective in enumerate(self.problem.objectives)
            if objective.name in figures
        }

    def _claimed(self, claim: ClaimedResult) -> dict[int, Figure]:
        """Return the objective values that a claim states, by index, negated if maximised."""
        totals = {key.table: own for key, own in claim.figures.items() if key == Key(key.table)}
        return self._minimised(totals)

    def _best_statistic(self, claim: ClaimedResult, objective: int | None) -> dict[int, Figure]:
        """Return the best statistic of one objective, as a map from that objective's index.

        The objective is `objective` if the claim has a statistic of it, and otherwise the first
        that has one. Only one is taken, since statistics of several objectives come from different
        runs and do not form a point.
        """
        stated = (statistics.best_stated(claim, own) for own in self.problem.objectives)
        figures = self._minimised({each.objective: each.figure for each in stated if each})
        place = objective if objective in figures else min(figures)
        return {place: figures[place]}

    def _actual(self, claimed: Mapping[int, Figure], found: DispatchCheck) -> dict[int, Figure]:
        """Return the objective values of a claim's dispatch, by the objectives' indices.

        Where a claimed value agrees with the dispatch, it narrows the range that rounding allows.
        """
        figures, possible = dict(claimed), self._minimised(found.objectives)
        for place, own in self._minimised(found.as_completed).items():
            stated = claimed.get(place)
            if not np.isfinite(own.value) or (stated and found.breaches):
                continue
            figures[place] = (stated and _overlap(possible[place], stated)) or own
        return figures or exactly({0: np.inf})

    def _is_no_better(self, claimed: Mapping[int, Figure], found: DispatchCheck | None) -> bool:
        """Return whether there is a dispatch, and the claimed values do not beat what it gives."""
        if found is None:
            return False
        actual = self._minimised(found.objectives)
        return all(
            own.high + tolerances.CLAIMED_TOTAL * gap_scale(own.value) >= actual[place].value
            for place, own in claimed.items()
        )

    def _with_bound(
        self, verdict: Verdict, ranking: BoundComparison, bound: ReportedBound
    ) -> Verdict:
        """Return the verdict with its bound, and a feasible dispatch to compare."""
        objectives, known = self.problem.objectives, self.known
        classification, values = ranking
        place, dominance = classification.objective, classification.dominance
        value, caps, sign = (
            values.figures[place].value,
            values.printed_caps(place),
            objectives[place].sign,
        )

        def finite(figure: float) -> float | None:
            return float(figure) if np.isfinite(figure) else None

        limits = {objectives[k].name: finite(objectives[k].sign * cap) for k, cap in caps.items()}
        if verdict.recomputed and Finding.OPTIMAL in verdict.evidence and not limits:
            # A bound with no cap also holds at the dispatch's own values of the later objectives.
            given = verdict.recomputed.objectives
            limits = {own.name: finite(given[own.name]) for own in objectives[place + 1 :]}
        best = dominance.point if dominance else known.best(place, caps)
        best = best or known.best(len(objectives) - 1)
        return replace(
            verdict,
            objective=objectives[place].name,
            cap=next(iter(limits.values())) if len(limits) == 1 else None,
            caps=limits if len(objectives) > 2 else {},
            bound=finite(sign * bound.value),
            basis=bound.basis,
            certified_bound=finite(sign * bound.certified),
            computed_bound=finite(sign * bound.computed),
            excess=finite(value - bound.value),
            gap=finite(relative_gap(value, bound.value)),
            comparison=None if Finding.OPTIMAL in verdict.evidence else known.evaluated(best),
        )


def _overlap(first: Figure, second: Figure) -> Figure | None:
    """Return the range that two figures share, or None if they do not overlap.

    Its value is that of the more precise figure, moved into the shared range if necessary.
    """
    low, high = max(first.low, second.low), min(first.high, second.high)
    if not low <= high:
        return None
    finer = min(first, second, key=lambda figure: figure.high - figure.low)
    return Figure(min(max(finer.value, low), high), low, high)
