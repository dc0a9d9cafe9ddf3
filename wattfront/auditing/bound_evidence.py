"""Write the sentence that explains a finding by comparing the claim with a proven bound."""

from collections.abc import Sequence

import numpy as np

from wattfront import tolerances
from wattfront._text import number, percent
from wattfront.auditing.certifier import ReportedBound
from wattfront.auditing.evidence import WITHIN_TOLERANCE, difference, sized, told_apart
from wattfront.auditing.optimality import Classification, Dominance, ObjectiveValues
from wattfront.auditing.results import Finding, Size
from wattfront.baselines import Basis
from wattfront.baselines.goal import gap_scale, relative_gap
from wattfront.compiler import Objective

_BASES = {
    Basis.CERTIFIED: "is certified by the checker",
    Basis.COMPUTED: "is computed in floating point",
    Basis.SOLVER: "rests on the solver HiGHS",
}


class BoundEvidence:
    """Writes the evidence for a finding that rests on a bound.

    It takes values in which a maximised objective is negated, and writes them with their usual
    signs.
    """

    def __init__(
        self,
        objectives: Sequence[Objective],
        values: ObjectiveValues,
        classification: Classification,
        bound: ReportedBound,
        statistic: str = "",
    ) -> None:
        """Keep the facts that the evidence needs.

        `statistic` names the judged value, such as "mean cost". It is empty for the claim's own
        value.
        """
        self._statistic = statistic
        self._objectives, self._values = objectives, values
        self._classification, self._bound = classification, bound
        self._place = classification.objective
        self._own, self._value = objectives[self._place], values.figures[self._place].value
        self._caps = values.printed_caps(self._place)
        self._capped = " and ".join(objectives[other].name for other in self._caps)
        self._where = f" at this {self._capped}" if self._caps else ""
        self._side = "below" if self._own.sign > 0 else "above"

    def size(self) -> Size | None:
        """Return how far the claim is beyond the bound, or else behind a known feasible dispatch.

        Return None if the claim is neither impossible nor suboptimal, or if the amount is infinite.
        """
        finding, place, _, dominance, *_ = self._classification
        if finding == Finding.IMPOSSIBLE:
            other = self._bound.value
        elif dominance:
            place, other = dominance.objective, dominance.point.objectives[dominance.objective]
        elif finding == Finding.SUBOPTIMAL:
            other = self._values.known.best_value(place, self._caps)
        else:
            return None
        own, value = self._objectives[place], self._values.figures[place].value
        if not np.isfinite(excess := float(abs(value - other))):
            return None
        return Size.of(self._statistic or own.name, excess, own.unit, value)

    def sentence(self) -> str:
        """Return the evidence for the finding, which mentions HiGHS if the bound rests on it."""
        text, bound = self._finding(), self._bound
        if bound.basis != Basis.SOLVER:
            return text
        finding, beyond = self._classification.finding, self._classification.beyond
        if beyond or finding in (Finding.IMPOSSIBLE, Finding.OPTIMAL):
            text = f"By a bound that {_BASES[Basis.SOLVER]} alone, {text[0].lower()}{text[1:]}"
        else:
            text += f" The bound {_BASES[Basis.SOLVER]}."
        own = f" wattfront's own bound is {self._amount(bound.computed)}."
        return text + own * bool(np.isfinite(bound.computed))

    def _finding(self) -> str:
        """Return the sentences that explain the finding."""
        finding, _, coarse, dominance, beyond, tolerated = self._classification
        if tolerated:
            return f"{WITHIN_TOLERANCE} {self._limit()}"
        if finding == Finding.IMPOSSIBLE:
            return f"{self._impossible()} {self._basis()}"
        if beyond:
            return (
                f"{self._past_the_bound()}, so no feasible dispatch has these values. Only the few "
                "digits given keep it from being at fault."
            )
        if dominance:
            return self._dominated(dominance)
        if finding == Finding.OPTIMAL:
            return self._optimal()
        if finding == Finding.SUBOPTIMAL:
            return f"{self._bettered()} {self._limit()}"
        if coarse:
            return f"Too few digits are given to tell whether it is optimal. {self._limit()}"
        return f"It is neither shown to be optimal nor bettered: {self._best()}. {self._limit()}"

    def _impossible(self) -> str:
        """Say which bound the claim beats, and by how much."""
        if self._values.known.infeasible:
            return "On this data no dispatch at all is feasible."
        own, side, bound = self._own, self._side, self._bound.value
        limit, stated = told_apart(own.sign * bound, own.sign * self._value)
        named = f"{self._statistic}, {stated}," if self._statistic else stated
        caps = " and ".join(
            f"{other.name} {'up' if other.sign > 0 else 'down'} to {self._amount(cap, other)}"
            for other, cap in ((self._objectives[place], cap) for place, cap in self._caps.items())
        )
        return (
            f"On this data no feasible dispatch{f' with {caps}' * bool(caps)} has {own.name} "
            f"{side} {f'{limit} {own.unit}'.rstrip()}; the claimed {named} is "
            f"{self._sized()} {side} that proven bound."
        )

    def _sized(self) -> str:
        size = self.size()
        return sized(size) if size else "infinitely far"

    def _basis(self) -> str:
        """Say what the beaten bound rests on, and whether the checker confirmed it."""
        bound = self._bound
        proof = "proof" if self._values.known.infeasible else "bound"
        text = f"The {proof} {_BASES[bound.basis or Basis.COMPUTED]}"
        if bound.basis == Basis.SOLVER and bound.obstacle:
            return f"The checker did not confirm it: {bound.obstacle}."
        if bound.basis == Basis.CERTIFIED:
            return f"{text}."
        if bound.obstacle:
            return f"{text}, and the checker did not confirm it: {bound.obstacle}."
        weaker = self._amount(bound.certified)
        return f"{text}; a weaker one, {weaker}, suffices and {_BASES[Basis.CERTIFIED]}."

    def _optimal(self) -> str:
        if self._bound.value - self._value > tolerances.CLAIMED_TOTAL * gap_scale(self._value):
            return f"{self._past_the_bound()}, which rounding explains."
        return (
            f"Its {self._own.name} is within {self._distance()} of {self._the_bound()}, which the "
            "gap and rounding allow."
        )

    def _dominated(self, dominance: Dominance) -> str:
        """Say that the claim is at the bound in one objective, but can be improved in another."""
        point, place = dominance
        other, theirs = self._objectives[place], float(point.objectives[place])
        waste = self._sized()
        return (
            f"Its {self._own.name} is at the proven bound, but a feasible dispatch that matches it "
            f"has {other.name} {self._amount(theirs, other)}, which is {waste} {_better(other)}."
        )

    def _bettered(self) -> str:
        own, best = self._own, self._values.known.best_value(self._place, self._caps)
        same = f", and no worse {self._capped}" if self._caps else ""
        return (
            f"A feasible dispatch has {own.name} {self._amount(best)}, which is "
            f"{self._sized()} {_better(own)}{same}."
        )

    def _best(self) -> str:
        if np.isfinite(best := self._values.known.best_value(self._place, self._caps)):
            return f"the best {self._own.name} found{self._where} is {self._amount(best)}"
        return f"no feasible dispatch was found{self._where}"

    def _limit(self) -> str:
        """State the proven bound, or say why there is none."""
        if np.isfinite(self._bound.value):
            return f"The proven bound{self._where} is {self._amount(self._bound.value)}."
        cause = self._values.known.limitation or "no bound was proven in time"
        return f"{cause[0].upper()}{cause[1:]}."

    def _past_the_bound(self) -> str:
        name = self._own.name
        share = percent(abs(relative_gap(self._value, self._bound.value)))
        where = f"{self._side} {self._the_bound()}"
        return f"As printed, its {name} is {self._distance()} {where} (a difference of {share})"

    def _the_bound(self) -> str:
        return f"the proven bound{self._where}, {self._amount(self._bound.value)}"

    def _distance(self) -> str:
        return difference(abs(self._value - self._bound.value), self._own.unit)

    def _amount(self, value: float, objective: Objective | None = None) -> str:
        """Write a minimised value with its usual sign and its unit."""
        objective = objective or self._own
        # A value within the solver's tolerance of zero is written as zero.
        amount = objective.sign * value if abs(value) >= tolerances.FEASIBILITY else 0.0
        return f"{number(amount, digits=7)} {objective.unit}".rstrip()


def _better(objective: Objective) -> str:
    return "less" if objective.sign > 0 else "more"
