"""Rules that pick one point of a front as the best compromise.

Every function takes an array of shape (points, objectives), all minimised. The best and worst value
of each objective are taken from the front itself, as in the papers, unless a `Scale` is given. Ties
go to the first point.
"""

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats
from wattfront.errors import InputError
from wattfront.validation.indicators import Scale, as_points, nondominated


def memberships(points: ArrayLike, scale: Scale | None = None) -> Floats:
    """Return each point's fuzzy membership. The memberships sum to 1, unless all are 0.

    An objective is satisfied to degree 1 at its best value and 0 at its worst; a point's
    membership is its share of all satisfaction (Pasupulati et al., 2018, equations 23 and 24).
    """
    satisfaction = np.clip(1.0 - _normalised(points, scale), 0.0, 1.0).sum(axis=1)
    return satisfaction / (satisfaction.sum() or 1.0)


def fuzzy(points: ArrayLike, scale: Scale | None = None) -> int:
    """Return the index of the non-dominated point with the largest fuzzy membership."""
    return int(np.where(nondominated(points), memberships(points, scale), -np.inf).argmax())


def performance_indices(points: ArrayLike, scale: Scale | None = None) -> Floats:
    """Return how far each objective is from its best value, in percent of its range.

    For cost and emission the columns are FCPI and ECPI (Bhattacharjee et al., 2015).
    """
    return 100.0 * _normalised(points, scale)


def least_difference(points: ArrayLike, scale: Scale | None = None) -> int:
    """Return the index of the non-dominated point whose performance indices differ least."""
    differences = np.ptp(performance_indices(points, scale), axis=1)
    return int(np.where(nondominated(points), differences, np.inf).argmin())


def _normalised(points: ArrayLike, scale: Scale | None) -> Floats:
    if not len(as_points(points)):
        raise InputError("a front with no points has no compromise")
    return (scale or Scale.of(points)).normalise(points)
