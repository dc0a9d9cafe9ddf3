"""Solve a square system of equalities, and enclose its solution over a box of its parameters.

The enclosure is a linear function of the parameters with a bound on its error. The parametric form
of Krawczyk's test (1969) proves that bound: a simplified Newton step takes every point within it to
a point strictly within it. So a solution exists for all parameters in the box, and no solution lies
on the edge of the enclosure. Solutions far from the enclosed one are not ruled out. The arithmetic
is floating point, whose errors are far below the tolerance by which the equalities are eased.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.derivatives import slope_ranges
from wattfront.compiler.intervals import Interval

MOST_UNKNOWNS = 3000
"""The most unknowns that are enclosed. The proof needs dense matrices of this size."""

_NEWTON_STEPS = 30
_INFLATIONS = 40
_INFLATION = 1.05


class Enclosure(NamedTuple):
    """Quantities that lie within `error` of `centre + slopes @ d`, for each `d` from -1 to 1.

    `d` has an entry for each parameter, such as a printed control. The entry is -1 at the lower end
    of the parameter's range, and 1 at the upper end.
    """

    centre: Floats
    slopes: Floats
    error: Floats

    @property
    def reach(self) -> Floats:
        """How far each quantity can lie from its centre."""
        return np.abs(self.slopes).sum(axis=1) + self.error

    @property
    def span(self) -> Interval:
        """The range of each quantity."""
        return Interval(self.centre - self.reach, self.centre + self.reach).known()

    def of_rows(self, evaluator: Evaluator) -> "Enclosure":
        """Return the enclosure of the evaluator's rows, if `self` encloses its variables."""
        s, jacobian = evaluator.structure, _jacobian(evaluator, self.centre)
        error = abs(jacobian) @ self.error + _products(s, self.reach)
        error += _term_errors(s, self.centre, self.reach)
        return Enclosure(evaluator.values(self.centre[None])[0], jacobian @ self.slopes, error)

    def conflict(self, lower: Floats, upper: Floats) -> Ints:
        """Return the indices of quantities that cannot all be within their limits at once.

        The array is empty if no conflict is proven. A linear program proposes a weight for each
        limit. The proof is that the weighted sum of the limits is broken for all values of the
        parameters, so it does not rest on the program's solver.
        """
        slopes = np.r_[self.slopes, -self.slopes]
        room = np.r_[upper - self.centre, self.centre - lower] + np.tile(self.error, 2)
        room += tolerances.FEASIBILITY
        scale = np.abs(slopes).sum(axis=1)
        if not len(close := np.flatnonzero((room < scale) & (scale > 0))):
            return close
        slopes, room = slopes[close] / scale[close, None], room[close] / scale[close]
        count = slopes.shape[1]
        found = optimize.linprog(
            np.r_[np.zeros(count), 1.0],
            np.c_[slopes, -np.ones(len(room))],
            room,
            bounds=[*[(-1, 1)] * count, (0, None)],
        )
        weights = np.maximum(-found.ineqlin.marginals, 0) if found.success else np.zeros(len(room))
        is_proven = -np.abs(weights @ slopes).sum() > weights @ room
        return np.unique(close[(weights > 0) & is_proven] % len(self.centre))


class SquareSystem:
    """Some equalities of a structure, and as many variables that they determine."""

    def __init__(self, s: Structure, rows: Ints, unknowns: Ints) -> None:
        self.rows, self.unknowns = rows, unknowns
        self._s = s.select(rows)
        self._evaluator = Evaluator(self._s)

    def solve(self, start: Floats) -> Floats | None:
        """Return the full vector that Newton's method reaches from `start`, or None if it fails."""
        x = start.copy()
        for _ in range(_NEWTON_STEPS):
            missed = self._missed(x)
            if not np.isfinite(missed).all():
                return None
            if np.abs(missed).max() <= tolerances.ROW_MET:
                return x
            try:
                x[self.unknowns] -= self._factors(_jacobian(self._evaluator, x)).solve(missed)
            except RuntimeError:  # The Jacobian is singular.
                return None
        return x if np.abs(self._missed(x)).max() <= tolerances.WORKING_FEASIBILITY else None

    def enclose(self, centre: Floats, radius: Floats) -> Enclosure | None:
        """Enclose all variables, while each parameter moves by up to its `radius` from `centre`.

        `centre` must solve the system. The enclosure also holds if each equality is missed by the
        feasibility tolerance. Return None if the proof fails, as it does if the box is too wide.
        """
        s, own = self._s, self.unknowns
        jacobian, moving = _jacobian(self._evaluator, centre), np.flatnonzero(radius)
        if len(own) > MOST_UNKNOWNS:
            return None
        try:
            inverse = np.ascontiguousarray(self._factors(jacobian).solve(np.eye(len(own))))
        except RuntimeError:  # The Jacobian is singular.
            return None
        slopes = np.zeros((s.n, len(moving)))
        slopes[moving, np.arange(len(moving))] = radius[moving]
        slopes[own] = -inverse @ (jacobian @ slopes)

        # A step leaves the error `fixed + growth @ error`, plus terms that are not quadratic in d.
        size, linear = np.abs(inverse), np.abs(slopes).sum(axis=1)
        missed = np.abs(self._missed(centre)) + np.abs(jacobian @ slopes).sum(axis=1)
        fixed, growth = self._second_order(inverse, slopes)
        fixed += size @ (missed + tolerances.FEASIBILITY)
        growth += np.abs(np.eye(len(own)) - inverse @ jacobian[:, own])
        error, left = np.zeros(s.n), fixed
        for _ in range(_INFLATIONS):
            error[own] = _INFLATION * left
            rest = _products(s, error) + _term_errors(s, centre, linear + error)
            left = fixed + growth @ error[own] + size @ rest
            if (left < error[own]).all():
                error[own] = left
                return Enclosure(centre, slopes, error)
        return None

    def _second_order(self, inverse: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Bound what the quadratic entries add to a Newton step.

        Return a bound on the part that is quadratic in the parameters, and a matrix that bounds the
        part that is linear in the error. Absolute values are taken only after the multiplication
        by `inverse`, since the large terms of a row nearly cancel.
        """
        s, q = self._s, self._s.quadratic
        used, places = np.unique(np.r_[q.first, q.second], return_inverse=True)
        weights, rows, partners = (
            np.tile(q.weights, 2),
            np.tile(q.rows, 2),
            np.r_[q.second, q.first],
        )
        fixed, growth = np.zeros(s.m), np.zeros((s.n, s.m))
        transposed = np.ascontiguousarray(inverse.T)
        for direction in slopes.T[slopes[used].any(axis=0)]:
            entries = weights * direction[partners], (places, rows)
            change = sparse.csr_array(entries, (len(used), s.m)) @ transposed
            fixed += np.abs(slopes[used].T @ change).sum(axis=0) / 2
            growth[used] += np.abs(change)
        return fixed, growth[self.unknowns].T

    def _missed(self, x: Floats) -> Floats:
        return self._evaluator.values(x[None])[0] - self._s.row_lower

    def _factors(self, jacobian: sparse.csr_array) -> sparse.linalg.SuperLU:
        return splu(sparse.csc_array(jacobian[:, self.unknowns]))


def _jacobian(evaluator: Evaluator, x: Floats) -> sparse.csr_array:
    s = evaluator.structure
    return sparse.csr_array((evaluator.jacobian(x[None])[0], evaluator.pattern), shape=(s.m, s.n))


def _products(s: Structure, reach: Floats) -> Floats:
    """Bound each row's quadratic part, for variables whose sizes are at most `reach`."""
    q = s.quadratic
    sizes = np.abs(q.weights) * reach[q.first] * reach[q.second]
    return np.asarray(np.bincount(q.rows, sizes, s.m), float)


def _term_errors(s: Structure, centre: Floats, reach: Floats) -> Floats:
    """Bound how far each row's terms that are neither linear nor quadratic lie from their tangent.

    The tangent is taken at `centre`, and each variable moves by at most its `reach`. By the mean
    value theorem, the error is at most the width of each slope's range times its variable's reach.
    """
    errors = np.zeros(s.m)
    for terms in s.terms:
        middle, half = centre[terms.variables], reach[terms.variables]
        slopes = slope_ranges(terms.shape, middle - half, middle + half, terms.constants)
        own = np.where(half > 0, (slopes.high - slopes.low) * half, 0.0).sum(axis=0)
        errors += np.bincount(terms.rows, np.abs(terms.weights) * own, s.m)
    return errors
