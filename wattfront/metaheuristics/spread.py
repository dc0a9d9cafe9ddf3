"""Evenly spread weights and points, for fronts of three or more objectives."""

from itertools import combinations, count
from math import comb

import numpy as np

from wattfront._arrays import Floats, Ints


def spread_weights(objectives: int, size: int) -> Floats:
    """Return `size` evenly spread rows of weights, each of which sums to 1.

    The first rows each put all the weight on one objective. The rows are taken from the coarsest
    lattice of Das and Dennis (1998) that has at least `size` points.
    """
    steps = next(n for n in count(1) if comb(n + objectives - 1, n) >= size)
    bars = np.array(list(combinations(range(steps + objectives - 1), objectives - 1)))
    lattice = (np.diff(bars, prepend=-1, append=steps + objectives - 1) - 1) / steps
    return lattice[spread_rows(-lattice, size)]


def spread_rows(values: Floats, size: int) -> Ints:
    """Return the indices of `size` rows of `values` that lie far apart.

    The row with the least value in each column is taken first. Each later row is the one furthest
    from all rows taken so far. The choice does not depend on the columns' units.
    """
    span = np.ptp(values, axis=0)
    scaled = values / np.where(span > 0, span, 1.0)
    ends = list(dict.fromkeys(values.argmin(axis=0).tolist()))
    distance, rows = np.full(len(values), np.inf), []
    for taken in range(min(size, len(values))):
        row = ends[taken] if taken < len(ends) else distance.argmax()
        distance = np.minimum(distance, np.square(scaled - scaled[row]).sum(axis=1))
        distance[row] = -1.0
        rows.append(row)
    return np.array(rows, np.intp)


def supporting_weights(front: Floats) -> Floats:
    """Return, for each point of a front, the weights under which that point is nearest to best.

    `front` and the result are (points, objectives). Many evenly spread rows of weights are tried. A
    point gets the row under which its weighted sum is closest to the least weighted sum of any
    point.
    """
    span = np.ptp(front, axis=0)
    weights = spread_weights(front.shape[1], 2 * len(front)) / np.where(span > 0, span, 1.0)
    sums = front @ weights.T
    return weights[(sums - sums.min(axis=0)).argmin(axis=1)]
