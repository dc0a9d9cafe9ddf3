"""Quality indicators of fronts.

Every function takes arrays of shape (points, objectives), all minimised, and leaves them
unchanged. Indicators that measure a length or an area do so on a `Scale`, so that all the runs
on one scenario are measured in the same units and against the same reference point.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import moocore
import numpy as np
from numpy.typing import ArrayLike

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront.errors import InputError

REFERENCE = 1.1
"""The hypervolume's reference point, in every normalised objective."""

_FLAT_SPAN = 0.01
"""If an objective has no range, this share of its value is used as its range."""


@dataclass(frozen=True)
class Scale:
    """The normalisation of a scenario's objectives, which maps `ideal` to 0 and `nadir` to 1.

    `ideal` holds the best value of each objective on a front, and `nadir` the worst. Where the two
    coincide, as for a front of one point, the value 1% above the ideal one maps to 1.
    """

    ideal: tuple[float, ...]
    nadir: tuple[float, ...]

    @classmethod
    def of(cls, front: ArrayLike) -> Self:
        """Return the scale spanned by the non-dominated points of `front`, usually a baseline."""
        points = as_points(front)
        if not len(points):
            raise InputError("a front with no points sets no scale")
        points = points[nondominated(points)]
        return cls(tuple(points.min(axis=0).tolist()), tuple(points.max(axis=0).tolist()))

    @property
    def span(self) -> Floats:
        """The length that counts as 1 in each objective. It is always positive."""
        size = np.abs(self.ideal)
        span = np.subtract(self.nadir, self.ideal)
        stand_in = np.where(size > 0, _FLAT_SPAN * size, 1.0)
        return np.where(span > tolerances.FLAT_RANGE * size, span, stand_in)

    @property
    def reference(self) -> tuple[float, ...]:
        """The hypervolume's reference point, in the objectives' own units."""
        return tuple((np.array(self.ideal) + REFERENCE * self.span).tolist())

    def normalise(self, points: ArrayLike) -> Floats:
        """Return `points` in normalised objectives."""
        return (as_points(points, len(self.ideal)) - self.ideal) / self.span


def as_points(points: ArrayLike, objectives: int | None = None) -> Floats:
    """Return `points` as a finite (points, objectives) array. An empty list has no points."""
    array = np.asarray(points, dtype=np.float64)
    if array.size == 0:
        return np.empty((0, objectives or 1))
    if array.ndim != 2 or objectives not in (None, array.shape[1]):
        raise InputError(
            f"expected an array of shape (points, {objectives or 'objectives'}), not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError("objective values must be finite")
    return array


def nondominated(points: ArrayLike) -> Mask:
    """Return a mask of the points that no other dominates. Of equal points, only one is marked."""
    array = as_points(points)
    if not len(array):
        return np.zeros(0, dtype=bool)
    if array.shape[1] == 1:
        return np.arange(len(array)) == array.argmin()
    return np.asarray(moocore.is_nondominated(array))


def hypervolume(points: ArrayLike, scale: Scale) -> float:
    """Return the normalised volume that `points` dominate, up to `REFERENCE`. Larger is better."""
    array = scale.normalise(points)
    if not len(array):
        return 0.0
    if array.shape[1] == 1:
        return max(0.0, REFERENCE - float(array.min()))
    return float(moocore.hypervolume(array, ref=np.full(array.shape[1], REFERENCE)))


def hypervolume_ratio(points: ArrayLike, front: ArrayLike, scale: Scale | None = None) -> float:
    """Return the hypervolume of `points` divided by that of `front`.

    By default both are measured on the scale of `front`. The ratio can exceed 1 if `points` fill
    the gaps between the points of a coarse `front`.
    """
    scale = scale or Scale.of(front)
    whole = hypervolume(front, scale)
    if whole == 0:
        raise InputError("the front to compare with has no point that beats the reference point")
    return hypervolume(points, scale) / whole


def igd_plus(points: ArrayLike, front: ArrayLike, scale: Scale | None = None) -> float:
    """Return IGD+: the mean distance from the points of `front` to the region `points` dominate.

    Distances are in normalised objectives, and 0 is best (Ishibuchi et al., 2015). The result is
    infinite if `points` is empty.
    """
    return _distance(moocore.igd_plus, points, front, scale)


def additive_epsilon(points: ArrayLike, front: ArrayLike, scale: Scale | None = None) -> float:
    """Return how far `points` must move in all objectives to dominate or equal all of `front`.

    The distance is in normalised objectives, and smaller is better (Zitzler et al., 2003). The
    result is infinite if `points` is empty.
    """
    return _distance(moocore.epsilon_additive, points, front, scale)


def spacing(points: ArrayLike, scale: Scale) -> float:
    """Return the sample standard deviation of each point's distance to its nearest neighbour.

    Distances are normalised and summed over the objectives (Schott, 1995). Evenly spaced points
    give 0, and so do fewer than three.
    """
    array = scale.normalise(points)
    if len(array) < 3:
        return 0.0
    from scipy.spatial import KDTree

    distances, _ = KDTree(array).query(array, k=[2], p=1)
    return float(distances.std(ddof=1))


def rni(points: ArrayLike, size: int | None = None) -> float:
    """Return the ratio of non-dominated individuals (RNI).

    This is the number of distinct non-dominated points divided by `size`, the size of the
    population that they came from. By default `size` is the number of points.
    """
    marks = nondominated(points)
    if size is not None and size < len(marks):
        raise InputError(f"{len(marks)} points cannot come from a population of {size}")
    return float(marks.sum() / (size or len(marks))) if len(marks) else 0.0


def coverage(first: ArrayLike, second: ArrayLike) -> float:
    """Return the share of `second` that some point of `first` dominates or equals.

    It is not symmetric (Zitzler and Thiele, 1999). An empty `second` gives 0.
    """
    covered = as_points(second)
    if not len(covered):
        return 0.0
    covering = as_points(first, covered.shape[1])
    covers = np.all(covering <= covered[:, None], axis=2)
    return float(np.any(covers, axis=1).mean())


def _distance(
    indicator: Callable[..., float], points: ArrayLike, front: ArrayLike, scale: Scale | None
) -> float:
    """Apply one of moocore's distances from `points` to `front`, on normalised objectives."""
    scale = scale or Scale.of(front)
    array, targets = scale.normalise(points), scale.normalise(front)
    if not len(targets):
        raise InputError("the front to compare with has no points")
    if not len(array):
        return float("inf")
    if array.shape[1] == 1:
        # moocore wants two objectives. A second that is always met changes no distance.
        array = np.column_stack([array, np.full(len(array), -1e100)])
        targets = np.column_stack([targets, np.zeros(len(targets))])
    return float(indicator(array, ref=targets))
