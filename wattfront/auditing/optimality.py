"""A claim's objective values against the known front. All are in the minimised sense."""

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
    """A feasible point that is clearly better than a claim in one objective, and no worse."""

    point: Candidate
    objective: int


class Classification(NamedTuple):
    """The finding that the bounds give, and how they give it."""

    finding: Finding
    objective: int
    """The objective whose bound decides."""
    coarse: bool = False
    """Whether the printed digits alone keep it from being optimal."""
    dominance: Dominance | None = None
    """What makes it suboptimal although it is at that bound."""
    beyond: bool = False
    """Whether it passes the bound as printed, and only coarse digits excuse that."""
    tolerated: bool = False
    """Whether it passes the bound, but so does a point that is feasible within the tolerance."""


@dataclass(frozen=True)
class ObjectiveValues:
    """Each objective is bounded with the later ones capped at their own values.

    Every test takes the end of a figure's range that is most favourable to the claim.
    """

    known: KnownFront
    figures: Mapping[int, Figure]
    """By the objective's place. Some may be missing."""

    @property
    def first(self) -> int:
        """The place of the first objective that has a figure."""
        return min(self.figures)

    def printed_caps(self, objective: int) -> Caps:
        """Return the later objectives' values as printed."""
        return {other: own.value for other, own in self._after(objective).items()}

    def strict_caps(self, objective: int) -> Caps:
        """Return the least that they may stand for."""
        return {other: own.low for other, own in self._after(objective).items()}

    def lenient_caps(self, objective: int, margin: float = 0.0) -> Caps:
        """Return the most that they may stand for, raised by a relative `margin`."""
        return {other: _eased(own.high, margin) for other, own in self._after(objective).items()}

    def bound(self, objective: int) -> float:
        """Return the proven bound at the printed caps, or at the nearest that can be met."""
        return self.known.bound(objective, self.reachable(self.printed_caps(objective)))

    def reachable(self, caps: Caps) -> Caps:
        """Raise each cap to its objective's bound at the later caps: no point is below that."""
        raised: dict[int, float] = {}
        for other in sorted(caps, reverse=True):
            raised = {other: max(caps[other], self.known.bound(other, raised))} | raised
        return raised

    def worst(self, objective: int, margin: float = _NOISE) -> float:
        """Return the most that a figure may stand for. A bound above this makes it impossible."""
        return _eased(self.figures[objective].high, margin)

    def beaten_bound(self, margin: float = _NOISE) -> int | None:
        """Return the objective in which the values pass a bound by a relative margin, if any."""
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
        """Find a claim with no fault optimal, suboptimal or undecided.

        `attained` says that its own dispatch shows the values to be possible.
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
        """For values at the bound on `objective`, find a point that clearly dominates them."""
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
    return value + share * gap_scale(value) if np.isfinite(value) else value
