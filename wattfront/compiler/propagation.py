"""Bounds on variables that follow from the constraints (feasibility-based tightening)."""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler.structure import Structure


class Propagator:
    """Tightens the bounds of variables, using the rows in which they occur linearly."""

    def __init__(self, structure: Structure, tolerance: float = 0.0) -> None:
        """Prepare to tighten bounds, keeping every point that meets the rows within `tolerance`."""
        self._tolerance = tolerance
        self._rows = structure.select(np.flatnonzero(structure.constrained))
        entries = self._rows.linear.tocoo(copy=True)
        # A stored zero, as in an eigenvector, says nothing about its variable.
        entries.eliminate_zeros()
        self._row, self._column, self._weight = entries.row, entries.col, entries.data

    def limits(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the lower and the upper limit that each constraint puts on each of its variables.

        Both arrays have one value for each nonzero linear coefficient of the constraints. The
        constraint's other variables may have any value from `lower` to `upper`.
        """
        s, row, weight = self._rows, self._row, self._weight
        rest = s.nonlinear_range(lower, upper)
        a, b = weight * lower[self._column], weight * upper[self._column]
        with np.errstate(invalid="ignore"):
            most = s.row_upper - rest.low + self._room(s.row_upper, rest.low)
            least = s.row_lower - rest.high - self._room(s.row_lower, rest.high)
            most = most[row] - _others(row, np.minimum(a, b), s.m, -1.0)
            least = least[row] - _others(row, np.maximum(a, b), s.m, 1.0)
        a, b = np.fmax(least, -np.inf) / weight, np.fmin(most, np.inf) / weight
        return np.where(weight > 0, a, b), np.where(weight > 0, b, a)

    def _room(self, limit: Floats, rest: Floats) -> Floats:
        """Return how far each row's limit is widened, for the tolerance and for rounding."""
        size = np.abs(limit) + np.abs(rest) + np.abs(self._rows.constant)
        return self._tolerance + tolerances.PROPAGATION_ROUNDING * size

    def tighten(self, lower: Floats, upper: Floats, rounds: int) -> tuple[Floats, Floats]:
        """Return tighter bounds that contain every feasible point within the given ones.

        If a lower bound in the result exceeds its upper bound, there is no feasible point.
        """
        lower, upper = lower.copy(), upper.copy()
        integer = self._rows.integer
        for _ in range(rounds):
            width = upper - lower
            low, high = self.limits(lower, upper)
            np.maximum.at(lower, self._column, low)
            np.minimum.at(upper, self._column, high)
            lower[integer] = np.ceil(lower[integer] - tolerances.INTEGER_ROUNDING)
            upper[integer] = np.floor(upper[integer] + tolerances.INTEGER_ROUNDING)
            if np.any(lower > upper) or np.all(upper - lower >= 0.99 * width):
                break
        return lower, upper


def _others(row: Ints, parts: Floats, m: int, side: float) -> Floats:
    """Return, for each entry, the sum of the other entries of its row.

    `parts` holds the entries, and `row` gives the row of each, out of `m` rows. To cover rounding
    errors, the sum is raised slightly if `side` is 1, and lowered if it is -1.
    """
    endless = np.isinf(parts)
    finite = np.where(endless, 0.0, parts)
    total = (
        np.bincount(row, finite + side * tolerances.PROPAGATION_ROUNDING * np.abs(finite), m)[row]
        - finite
    )
    return np.where(np.bincount(row, endless, m)[row] > endless, side * np.inf, total)
