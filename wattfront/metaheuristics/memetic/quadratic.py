"""Solve a batch of small convex quadratic programmes that share one sparsity pattern.

Each programme finds the cheapest step p for which `J p` stays within a range, where J is the
constraints' Jacobian. The cost is a sum over the variables, and each variable may have one slope
for moving up and another for moving down. A few primal-dual interior-point iterations solve all the
programmes at once.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler.domains import members
from wattfront.compiler.evaluator import LinearMap

ITERATIONS = 12


class DirectionalCost(NamedTuple):
    """The cost of moving each variable in one direction, either up or down.

    A move of length t costs `slope t + curvature t² / 2`, and t may be at most `room`.
    """

    slope: Floats
    curvature: Floats
    room: Floats


class BatchPattern:
    """The positions of the nonzero entries that a batch of sparse matrices J have in common.

    The methods take the matrices as `matrix`, a (batch, entries) array of those entries' values.
    """

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.shape = rows, columns, shape
        entries = np.arange(len(rows))
        self.by_row = LinearMap.of(1.0, rows, entries, (shape[0], len(rows)))
        self.by_column = LinearMap.of(1.0, columns, entries, (shape[1], len(rows)))

        # Rows share variables with few others, so in the right order J D J' is a narrow band.
        incidence = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
        self._order = np.arange(shape[0])
        if len(rows):
            self._order = reverse_cuthill_mckee(incidence @ incidence.T, symmetric_mode=True)
        self._place = self._order.argsort()
        place = self._place[rows]
        first, second = members(columns, columns)
        lower = place[first] >= place[second]
        self._first, self._second = first[lower], second[lower]
        offset = place[self._first] - place[self._second]
        self.band = int(offset.max(initial=0)) + 1
        self._cells, cell = np.unique(place[self._second] * self.band + offset, return_inverse=True)
        self._by_cell = LinearMap.of(1.0, cell, np.arange(len(cell)), (len(self._cells), len(cell)))

    def times(self, matrix: Floats, x: Floats) -> Floats:
        """Return `J x` for each member of the batch."""
        return self.by_row(matrix * x[:, self.columns])

    def transposed_times(self, matrix: Floats, y: Floats) -> Floats:
        """Return `J' y` for each member of the batch."""
        return self.by_column(matrix * y[:, self.rows])

    def solve(self, matrix: Floats, weights: Floats, diagonal: Floats, right: Floats) -> Floats:
        """Return the y that solves `(J W J' + D) y = right`, for each member of the batch.

        W and D are diagonal matrices, whose entries are `weights` and `diagonal`.
        """
        if not right.size:
            return right
        scaled = matrix * np.sqrt(weights)[:, self.columns]
        band = np.zeros((len(matrix), self.shape[0] * self.band))
        band[:, self._cells] = self._by_cell(scaled[:, self._first] * scaled[:, self._second])
        band = band.reshape(-1, self.band)
        # The small extras keep rows that repeat each other, or have no free variable, solvable.
        band[:, 0] = (band[:, 0] + diagonal[:, self._order].ravel()) * (1.0 + 1e-10) + 1e-12
        ordered = right[:, self._order].ravel()
        if self.band == 1:
            solution = ordered / band[:, 0]
        else:
            solution = solveh_banded(band.T, ordered, lower=True, check_finite=False)
        return solution.reshape(right.shape)[:, self._place]


def best_step(
    pattern: BatchPattern,
    matrix: Floats,
    low: Floats,
    high: Floats,
    up: DirectionalCost,
    down: DirectionalCost,
) -> tuple[Floats, Floats]:
    """Return the cheapest (batch, n) steps with `low <= J p <= high`, and the rows' multipliers.

    `matrix` holds the entries of each J at the positions of `pattern`. `up` and `down` give the
    cost of raising and of lowering each variable. A multiplier is the rise in cost when its row's
    range moves up by one. The step 0 must be allowed, up to rounding.
    """
    n = pattern.shape[1]
    reach = pattern.times(np.abs(matrix), np.maximum(up.room, down.room))
    row_scale = np.where(reach > 0, reach, 1.0)
    matrix = matrix / row_scale[:, pattern.rows]
    low, high = np.clip(low / row_scale, -2.0, 0.0), np.clip(high / row_scale, 0.0, 2.0)

    # The unknowns y lie in [0, 1]: the shares of the room used up, down, and by each row.
    span = np.hstack([up.room, -down.room, low - high])
    linear = np.hstack([up.slope * up.room, down.slope * down.room, 0.0 * low])
    square = np.hstack([up.curvature, down.curvature, 0.0 * low]) * span**2
    cost_scale = (np.abs(linear) + square).sum(axis=1, keepdims=True) / n + 1e-300
    linear, square = linear / cost_scale, square / cost_scale

    def net(amounts: Floats) -> Floats:
        return amounts[:, :n] + amounts[:, n : 2 * n]

    def rows_of(y: Floats) -> Floats:
        amounts = span * y
        return pattern.times(matrix, net(amounts)) + amounts[:, 2 * n :]

    def dual_terms(multipliers: Floats) -> Floats:
        by_variable = pattern.transposed_times(matrix, multipliers)
        return span * np.hstack([by_variable, by_variable, multipliers])

    y = np.full(span.shape, 0.5)
    gradient = linear + square * y
    floor, ceiling = 1.0 + gradient.clip(min=0), 1.0 - gradient.clip(max=0)
    multipliers, length = np.zeros(low.shape), np.full((len(y), 1), 0.5)
    for _ in range(ITERATIONS):
        gap = 1.0 - y
        centring = np.clip((1.0 - length) ** 2, 0.03, 0.5)
        target = 0.5 * centring * (y * floor + gap * ceiling).mean(axis=1, keepdims=True)
        give = 1.0 / (square + floor / y + ceiling / gap)
        pull = dual_terms(multipliers) - linear - square * y + target / y - target / gap
        weights = give * span**2
        change = pattern.solve(
            matrix, net(weights), weights[:, 2 * n :], low - rows_of(y + give * pull)
        )
        move = give * (pull + dual_terms(change))
        floor_rate = (target / floor - move) / y - 1.0
        ceiling_rate = (target / ceiling + move) / gap - 1.0
        primal = np.maximum(-move / y, move / gap).max(axis=1, keepdims=True)
        dual = -np.minimum(floor_rate, ceiling_rate).min(axis=1, keepdims=True)
        primal, dual = 0.995 / np.maximum(primal, 0.995), 0.995 / np.maximum(dual, 0.995)
        y += primal * move
        multipliers += dual * change
        floor *= 1.0 + dual * floor_rate
        ceiling *= 1.0 + dual * ceiling_rate
        length = np.minimum(primal, dual)
    y = np.where(
        y < tolerances.STEP_ON_BOUND, 0.0, np.where(y > 1.0 - tolerances.STEP_ON_BOUND, 1.0, y)
    )
    return net(span * y), multipliers * cost_scale / row_scale
