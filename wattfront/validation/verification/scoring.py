"""Score a set of points against a baseline, by quality indicators and proven gaps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines import Basis, Front, Status
from wattfront.baselines.goal import relative_gap
from wattfront.compiler import Objective, Point
from wattfront.compiler.point import as_json
from wattfront.validation import indicators
from wattfront.validation.indicators import Scale


def values_of(points: Sequence[Point], objectives: Sequence[Objective]) -> Floats:
    """Return the points' objective values as a (points, objectives) array, with none negated."""
    rows = [[point.objectives[objective.name] for objective in objectives] for point in points]
    return np.array(rows, float).reshape(-1, len(objectives))


@dataclass(frozen=True)
class Score:
    """The quality indicators and gaps of a set of points. A figure that is undefined is None."""

    hypervolume: float = 0.0
    """The normalised volume that the points dominate, up to the scale's reference point."""
    hypervolume_ratio: float = 0.0
    """The hypervolume divided by that of the best known front."""
    envelope_ratio: float | None = None
    """The hypervolume divided by that of the envelope, the proven bound on the front.

    The ratio to the true front is at least this large.
    """
    igd_plus: float | None = None
    additive_epsilon: float | None = None
    spacing: float | None = None
    coverage: float | None = None
    """The share of the points that a point of the baseline dominates or equals."""
    gaps: tuple[float, ...] = ()
    """For each point, the most that its first objective could improve, relative to its value.

    The other objectives may not get worse. The tuple is empty if there is no proven bound.
    """
    best_gaps: tuple[float | None, ...] = ()
    """For each objective, the most that the best value among the points could improve.

    The gap is relative to that value or, if the bound is zero, to the front's range.
    """
    basis: Basis | None = None
    """What the gaps and the envelope ratio rest on. None without a proven bound."""

    @property
    def median_gap(self) -> float | None:
        return float(np.median(self.gaps)) if self.gaps else None

    @property
    def max_gap(self) -> float | None:
        return max(self.gaps, default=None)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures of the whole set as data for JSON, without the individual gaps."""
        whole = {key: value for key, value in asdict(self).items() if not key.endswith("gaps")}
        return as_json(whole | {"median_gap": self.median_gap, "max_gap": self.max_gap})


@dataclass(frozen=True, eq=False)
class Scorer:
    """Scores sets of points on one problem, all on one scale and against the same fronts."""

    baseline: Front
    best_known: Floats
    """The non-dominated points of the baseline and the runs together, minimised."""
    scale: Scale | None
    """The normalisation of the objectives, or None if no feasible point is known."""
    ceiling: float | None
    """A proven upper bound on the hypervolume of any feasible points, or None if there is none."""

    @classmethod
    def of(cls, baseline: Front, *others: ArrayLike) -> Self:
        """Return a scorer whose best known front combines the baseline with `others`.

        Each of `others` holds the objective values of feasible points, such as those of one run.
        Maximised objectives are not negated.
        """
        signs = _signs(baseline)
        own = baseline.values * signs
        pooled = np.vstack([own, *(np.reshape(each, (-1, len(signs))) * signs for each in others)])
        if not len(pooled):
            return cls(baseline, pooled, None, None)
        # A baseline that was stopped before its second end says nothing of the front's extent.
        whole = len(own) > 1 or (len(own) == 1 and not baseline.message)
        scale = Scale.of(own if whole else pooled)
        return cls(
            baseline, pooled[indicators.nondominated(pooled)], scale, _ceiling(baseline, scale)
        )

    def score(self, values: ArrayLike) -> Score:
        """Return the indicators and gaps of a set of points.

        `values` has the shape (points, objectives), and maximised objectives are not negated.
        """
        signs, scale, known = _signs(self.baseline), self.scale, self.best_known
        points = np.reshape(values, (-1, len(signs))) * signs
        if scale is None or not len(points):
            return Score(envelope_ratio=0.0 if self.ceiling else None, basis=self.baseline.basis)
        volume = indicators.hypervolume(points, scale)
        return Score(
            hypervolume=volume,
            hypervolume_ratio=indicators.hypervolume_ratio(points, known, scale),
            envelope_ratio=volume / self.ceiling if self.ceiling else None,
            igd_plus=indicators.igd_plus(points, known, scale),
            additive_epsilon=indicators.additive_epsilon(points, known, scale),
            spacing=indicators.spacing(points, scale),
            coverage=indicators.coverage(self.baseline.values * signs, points),
            gaps=tuple(map(relative_gap, points[:, 0].tolist(), self._bounds(points).tolist())),
            best_gaps=self._best_gaps(points),
            basis=self.baseline.basis,
        )

    def gaps_alone(self, values: Floats) -> Score:
        """Return a score with `best_gaps` but no indicators, which suffices for one objective."""
        if self.scale is None or not len(values):
            return Score(basis=self.baseline.basis)
        gaps = self._best_gaps(values * _signs(self.baseline))
        return Score(best_gaps=gaps, basis=self.baseline.basis)

    @cached_property
    def ends(self) -> list[tuple[float, float]]:
        """A pair for each objective: its proven bound, and its range on the best known front.

        The bound of a maximised objective is negated, and the range is the worst value's distance
        from the best.
        """
        envelope = self.baseline.envelope
        bounds = float(envelope.least()), *envelope.floors.tolist()
        return list(zip(bounds, np.ptp(self.best_known, axis=0).tolist(), strict=False))

    def baseline_score(self) -> Score:
        """Return the score of the baseline's own points.

        A point that was proven optimal keeps the gap that it states. A point whose search was cut
        short gets its gap to the envelope, which the other points' proofs may have tightened.
        """
        score = self.score(self.baseline.values)
        gaps = (
            point.gap if point.status == Status.OPTIMAL and point.gap is not None else gap
            for point, gap in zip(self.baseline.points, score.gaps, strict=False)
        )
        return replace(score, gaps=tuple(gaps))

    def _bounds(self, points: Floats) -> Floats:
        """Return the proven bound on the first objective at each point's values of the others.

        The array is empty if the baseline has no proven envelope.
        """
        envelope = self.baseline.envelope
        if not envelope.proven:
            return np.empty(0)
        # Within the feasibility tolerance a point can lie just below the floor. One that lies
        # further below has a negative gap in `best_gaps`, and is a defect.
        return envelope.least(np.maximum(points[:, 1:], envelope.floors[: points.shape[1] - 1]))

    def _best_gaps(self, points: Floats) -> tuple[float | None, ...]:
        """Return the gap of each objective's best value, or None where there is no bound."""
        return tuple(
            _end_gap(best, bound, span) if np.isfinite(bound) else None
            for best, (bound, span) in zip(points.min(axis=0).tolist(), self.ends, strict=True)
        )


def _end_gap(best: float, bound: float, span: float) -> float:
    """Return the gap between an objective's `best` value and its `bound`, relative to `best`.

    With a bound of zero that would always be 100%, so the gap is then relative to `span`, the
    objective's range on the front, if that is larger.
    """
    if abs(bound) <= tolerances.NEAR_ZERO_OBJECTIVE * span and span > 0:
        return (best - bound) / max(span, abs(best))
    return relative_gap(best, bound)


def _signs(baseline: Front) -> Floats:
    return np.array([objective.sign for objective in baseline.objectives], float)


def _ceiling(baseline: Front, scale: Scale) -> float | None:
    """Return the hypervolume of the baseline's envelope, or None if it has no finite bound."""
    envelope, signs = baseline.envelope, _signs(baseline)
    if len(signs) > 1:
        corners = envelope.staircase((signs * scale.reference)[1:])
    else:
        corners = envelope.bound([[envelope.signs[1] * np.inf]])
    if not len(corners) or not np.isfinite(corners).all():
        return None
    return indicators.hypervolume(corners * signs, scale)
