"""Compare a claim's objective values with the known front.

Objectives are given by their indices. Values are minimised, so a maximised objective is negated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront.auditing.claims import Figure
from wattfront.auditing.known_front import KnownFront
from wattfront.auditing.proven_bounds import Caps
from wattfront.auditing.results import Finding
from wattfront.baselines.goal import Candidate, gap_scale

_NOISE = tolerances.CLAIMED_TOTAL


class Dominance(NamedTuple):
    """A feasible point that is clearly better than a claim in `objective`, and no worse in any."""

    point: Candidate
    objective: int


class Classification(NamedTuple):
    """The finding that a comparison with the bounds gives, and the reasons for it."""

    finding: Finding
    objective: int
    """The index of the objective whose bound decides the finding."""
    coarse: bool = False
    """Whether the claim has too few printed digits to be shown optimal."""
    dominance: Dominance | None = None
    """For a claim at the bound in `objective`, a point that is as good and beats it in another."""
    beyond: bool = False
    """Whether the printed value beats the bound, and is excused only by having few digits."""
    tolerated: bool = False
    """Whether the claim beats the bound, but so does a point that is feasible within tolerance."""


@dataclass(frozen=True)
class ObjectiveValues:
    """A claim's objective values, with the tests that compare them with the known front.

    Each objective is compared with its bound when the later objectives are capped at the claim's
    values. Every test takes the end of a figure's range that is most favourable to the claim.
    """

    known: KnownFront
    figures: Mapping[int, Figure]
    """The figure for each objective, by its index. Objectives that the claim lacks are missing."""

    @property
    def first(self) -> int:
        """The index of the first objective that has a figure."""
        return min(self.figures)

    def printed_caps(self, objective: int) -> Caps:
        """Return caps on the objectives after `objective`, at their printed values."""
        return {other: own.value for other, own in self._after(objective).items()}

    def strict_caps(self, objective: int) -> Caps:
        """Return caps on the objectives after `objective`, at the least that rounding allows."""
        return {other: own.low for other, own in self._after(objective).items()}

    def lenient_caps(self, objective: int, margin: float = 0.0) -> Caps:
        """Return caps on the objectives after `objective`, at the most that rounding allows.

        Each cap is raised further by the relative `margin`.
        """
        return {other: _eased(own.high, margin) for other, own in self._after(objective).items()}

    def bound(self, objective: int) -> float:
        """Return the bound on `objective`, with later objectives capped at their printed values.

        A cap that no point could meet is first raised, as `reachable` describes.
        """
        return self.known.bound(objective, self.reachable(self.printed_caps(objective)))

    def reachable(self, caps: Caps) -> Caps:
        """Return `caps`, with each raised to its objective's own bound if it lies below that bound.

        No point could meet a lower cap. Each bound is taken at the caps on the later objectives.
        """
        raised: dict[int, float] = {}
        for other in sorted(caps, reverse=True):
            raised = {other: max(caps[other], self.known.bound(other, raised))} | raised
        return raised

    def worst(self, objective: int, margin: float = _NOISE) -> float:
        """Return the largest value that an objective's figure may stand for, raised by `margin`.

        The margin is relative. A bound above this value makes the claim impossible.
        """
        return _eased(self.figures[objective].high, margin)

    def beaten_bound(self, margin: float = _NOISE) -> int | None:
        """Return an objective whose value beats its bound by a relative `margin`, or None."""
        for objective in sorted(self.figures, reverse=True):
            bound = self.known.bound(objective, self.lenient_caps(objective, margin))
            if self.worst(objective, margin) < bound:
                return objective
        return None

    def is_attained(self, gap: float = _NOISE) -> bool:
        """Return whether a known feasible point is as good as the values, within `gap`."""
        best = self.known.best_value(self.first, self.lenient_caps(self.first, gap))
        return best <= self.worst(self.first, gap)

    def classify(self, gap: float, attained: bool) -> Classification:
        """Decide whether a claim that has no fault is optimal, suboptimal or undecided.

        `attained` says that the claim's own dispatch shows its values to be possible.
        """
        known, coarse = self.known, False
        for objective, figure in sorted(self.figures.items()):
            scale = gap_scale(figure.value)
            tight = known.bound(objective, self.reachable(self.strict_caps(objective)))
            if not np.isfinite(tight) or figure.low - tight > gap * scale:
                continue
            widest = figure.high - known.bound(objective, self.lenient_caps(objective))
            if widest > tolerances.COARSE_DIGITS * scale:
                coarse = True
            elif dominance := self._dominance(objective, gap):
                return Classification(Finding.SUBOPTIMAL, objective, dominance=dominance)
            elif attained or self.is_attained(gap):
                return Classification(Finding.OPTIMAL, objective)
        figure = self.figures[self.first]
        best = known.best_value(self.first, self.strict_caps(self.first))
        if figure.low - best > gap * gap_scale(figure.value):
            return Classification(Finding.SUBOPTIMAL, self.first)
        return Classification(Finding.UNDECIDED, self.first, coarse)

    def _dominance(self, objective: int, gap: float) -> Dominance | None:
        """Return a known point as good as the claim in `objective`, and clearly better in another.

        Return None if there is no such point.
        """
        known, low, caps = self.known, self.figures[objective].low, self.lenient_caps(objective)
        # Rounding may put the claim below the best point, and then that point is its equal.
        equal = _eased(max(low, known.bound(objective, caps)), gap)
        limit = max(low, min(_eased(known.best_value(objective, caps), _NOISE), equal))
        limits = {place: own.low for place, own in self.figures.items()} | {objective: limit}
        for other, figure in self.figures.items():
            point = known.best(other, limits) if other != objective else None
            margin = max(tolerances.CLEAR_DOMINANCE, gap) * gap_scale(figure.value)
            if point and figure.low - point.objectives[other] > margin:
                return Dominance(point, other)
        return None

    def _after(self, objective: int) -> dict[int, Figure]:
        return {other: own for other, own in sorted(self.figures.items()) if other > objective}


def exactly(values: Mapping[int, float]) -> dict[int, Figure]:
    """Return figures with no rounding."""
    return {place: Figure(value, value, value) for place, value in values.items()}


def _eased(value: float, share: float) -> float:
    """Return `value` raised by a relative `share` of its size."""
    return value + share * gap_scale(value) if np.isfinite(value) else value
