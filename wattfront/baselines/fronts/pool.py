"""The points and bounds that all caps of a multi-period front share, and the gaps that remain.

All objectives are in the minimised sense. A point's *level* is its second objective, and a *slope*
is how much the first objective falls for each unit that the second rises.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Floats, Mask
from wattfront.baselines.envelope import Envelope, lower_hull
from wattfront.baselines.fronts.caps import CapResult, just_above
from wattfront.baselines.goal import Candidate, Outcome, distinct, gap_scale

_KNOWN = 24
"""The most schedules, beside the best one, that a job is given to recombine."""


class Survey(NamedTuple):
    """The state of the front, with one entry for each cap in every field.

    An entry describes the range of the second objective from its cap down to the next lower cap.
    """

    points: list[Candidate | None]
    """The point that represents the range, or None if the range has none."""
    levels: Floats
    """The second objective of that point, or the cap itself if there is no point."""
    gaps: Floats
    """How far the best known first objective at that level lies above the envelope."""
    hull_gaps: Floats
    """How far the convex hull of the known points lies above the envelope. A weighted sum can close
    only this part of the gap."""
    slopes: Floats
    """The slope of that convex hull at each level."""

    @property
    def has_point(self) -> Mask:
        return np.array([point is not None for point in self.points])

    @property
    def widest(self) -> float:
        """The widest absolute gap among the ranges that have a point."""
        return float(self.gaps[self.has_point].max())


class FrontPool:
    """Everything that has been found or proven so far for one front.

    The front has `count` caps, and `gap` is the relative gap that was asked for.
    """

    def __init__(self, count: int, gap: float) -> None:
        self.count, self.gap = count, gap
        self.caps = np.empty(0)
        """The caps on the second objective, from the loosest to the tightest."""
        self.spacings = 0
        """How many times `place_caps` has spaced the caps anew."""
        self.all_points: list[Candidate] = []
        self.paths: list[tuple[float, Floats]] = []
        """Pairs of a slope and a schedule that the shortest path found for the weighted sum with
        that slope. The schedules need not be feasible, but their single periods are worth
        recombining."""
        self.outcomes: list[Outcome] = []
        self.smooth: list[Outcome] = []
        self.methods: tuple[str, ...] = ()
        """The names of the methods that have run."""

    def add(self, steps: Iterable[CapResult]) -> None:
        """Add the points and bounds of finished searches."""
        for outcome, smooth in ((step.outcome, step.smooth) for step in steps):
            self.outcomes.append(outcome)
            self.smooth.append(smooth)
            self.methods = distinct(self.methods, outcome.methods)
            if best := outcome.best:
                own = outcome.goal.objective == 0
                self.all_points.append(best if own else Candidate(best.x, best.objectives))

    @property
    def points(self) -> list[Candidate]:
        """The known points that no other dominates, by rising first objective."""
        kept: list[Candidate] = []
        for point in sorted(self.all_points, key=lambda p: (*p.objectives, p.multipliers is None)):
            if not kept or point.objectives[1] < kept[-1].objectives[1]:
                kept.append(point)
        return kept

    @property
    def scale(self) -> float:
        """The size of the best first objective, which turns a relative gap into an absolute one."""
        return gap_scale(min(point.objectives[0] for point in self.all_points))

    def place_caps(self) -> bool:
        """Space the caps evenly between the front's ends, and return whether the ends differ.

        The inner caps stay where they are until one of them would move by more than half a step.
        """
        if len(points := self.points) < 2:
            return False
        most, least = points[0].objectives[1], just_above(points[-1].objectives[1])
        caps = np.linspace(most, least, self.count)
        if not len(self.caps) or np.abs(caps - self.caps).max() > (caps[0] - caps[1]) / 2:
            self.caps, self.spacings = caps, self.spacings + 1
        self.caps[[0, -1]] = most, least
        return bool(most > just_above(least))

    def survey(self) -> Survey:
        """Choose a point for each cap, and measure the gaps that remain.

        Of the points between a cap and the next lower cap, the one nearest to the envelope is
        chosen.
        """
        points, caps = self.points, self.caps
        values, levels = np.array([point.objectives for point in points]).T
        envelope = Envelope.of(self.outcomes, (1, 1))

        def bounds(levels: Floats) -> Floats:
            return envelope.bound(np.maximum(levels, envelope.floor))

        enough = self.gap * np.array([gap_scale(value) for value in values])
        distance = np.maximum(values - bounds(levels), enough) / enough
        # A point may pass its cap within the tolerance.
        room = 1e-6 * (caps[0] - caps[1])
        place = (np.searchsorted(-caps - room, -levels, "right") - 1).clip(min=1)
        place[0] = 0
        chosen = np.full(len(caps), -1)
        for i in np.lexsort((values, distance))[::-1]:
            chosen[place[i]] = i
        last = levels <= just_above(caps[-1])
        chosen[-1] = last.argmax()
        at = np.where(chosen >= 0, levels[chosen], caps)
        best = values[np.searchsorted(-levels, -at).clip(max=len(values) - 1)]
        least = bounds(np.r_[np.inf, at[1:]])
        pairs = list(zip(levels, values, strict=True))
        corners, heights = np.array(lower_hull(pairs[: chosen[-1] + 1])).T
        middles, slopes = (corners[1:] + corners[:-1]) / 2, -np.diff(heights) / np.diff(corners)
        return Survey(
            [points[i] if i >= 0 else None for i in chosen],
            at,
            best - least,
            np.interp(at, corners, heights) - least,
            np.r_[0.0, np.interp(at[1:], middles, slopes)],
        )

    def known(self, slope: float, rng: np.random.Generator | None = None) -> list[Floats]:
        """Return the best known schedule at `slope`, followed by others to recombine with it.

        The best schedule has the least first objective plus `slope` times the second. The rest of
        the list holds the next best points, and the entries of `paths` whose slopes are nearest.
        With `rng` these are drawn at random, with a preference for the better ones.
        """
        values = np.array([point.objectives for point in self.all_points]) @ (1.0, slope)
        ranks = np.unique(values, return_index=True)[1]
        first, others = ranks[0], ranks[1 : 2 * _KNOWN]
        paths = sorted(self.paths, key=lambda pair: abs(pair[0] - slope))[: _KNOWN // 2]
        known = [self.all_points[i].x for i in others]
        for place, (_, path) in enumerate(paths):
            known.insert(2 * place + 1, path)
        if rng is not None:
            known = [
                known[i] for i in np.argsort(rng.random(len(known)) * (np.arange(len(known)) + 4))
            ]
        return [self.all_points[first].x, *known[:_KNOWN]]

    def nearest(self, caps: Floats) -> list[Floats]:
        """Return, for each cap, the non-dominated schedule whose second objective is nearest."""
        points = self.points
        levels = np.array([point.objectives[1] for point in points])
        return [points[np.abs(levels - cap).argmin()].x for cap in caps]
