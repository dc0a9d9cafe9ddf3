"""Bounds on many small boxes of a block of variables at once, from precomputed tables.

A block is the variables of one period. Each variable's range is halved again and again, and the
intervals are numbered as in a binary heap: 1 is the whole range, and the halves of k are 2k and 2k
+ 1. A box is one such interval for each variable of a block. To bound a box, the multipliers that
the tree's first node found for the block's equalities are scaled by a few dozen factors, called
multiples. Each multiple gives a Lagrangian bound, and the best one counts.
"""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import easing

LEAVES = 256
_MULTIPLES = 30
BYTES_PER_VARIABLE = 8 * 2 * LEAVES * (_MULTIPLES + 2)
"""The memory that the table of minima takes for each variable."""


class BoxTables:
    """Tables of the least value of each variable's part of the Lagrangian.

    There is an entry for each interval of the variable, and each multiple of the multipliers.
    """

    def __init__(
        self,
        mesh: Mesh,
        hull: Hull,
        region: Ints,
        fixed: Floats,
        scaled: Floats,
        block_of: Ints,
        sides: Mask,
    ) -> None:
        """Tabulate the Lagrangian whose row weights are `fixed` plus a multiple of `scaled`.

        `scaled` must be zero except on equalities within one block. `block_of` gives each
        variable's block, and `sides` marks the variables that boxes split.
        """
        s = mesh.structure
        for _ in range(2):
            region = mesh.refine(region, mesh.ends[region, 1] > mesh.ends[region, 0])
        starts, variable = mesh.starts(region), mesh.variable[region]
        counts = np.diff(np.r_[starts, len(region)])[:, None]
        # Leaf i takes the cells from first[i] to last[i]; short lists of cells repeat.
        first = starts[:, None] + counts * np.arange(LEAVES) // LEAVES
        # A lone first value, such as the output of a unit that is off, goes in the first split.
        lone = (counts[:, 0] > 2) & (np.diff(mesh.ends[region[starts]])[:, 0] == 0)
        upper_half = 1 + (counts - 1) * np.arange(-LEAVES // 2, LEAVES // 2) // (LEAVES // 2)
        first[lone] = (starts[:, None] + upper_half.clip(min=0))[lone]
        last = np.maximum(first, np.c_[first[:, 1:], starts[:, None] + counts] - 1)
        self.left = _heap(mesh.ends[region[first], 0], np.minimum)
        self.right = _heap(mesh.ends[region[last], 1], np.maximum)
        """`left` and `right` are (variables, intervals) arrays of the ends of each interval."""
        divisible = _heap(first, np.minimum) < _heap(last, np.maximum)
        divisible[:, LEAVES:] = False

        width = np.diff(mesh.ends[region]).ravel()
        rise, pull = (np.diff(mesh.minima(region, y).at_ends).ravel() for y in (fixed, scaled))
        slope = rise / np.where(width > 0, width, np.inf)
        spread = np.maximum.reduceat(slope, starts) - np.minimum.reduceat(slope, starts)
        spread += 0.2 * spread[sides].mean() + 1e-100
        self.looseness = (self.right - self.left) * spread[:, None] * divisible
        """A (variables, intervals) array that estimates how much splitting each interval may raise
        the bound. It is 0 for an interval that cannot be split."""

        blocks = block_of.max() + 1
        self.multiples = multiples = np.zeros((blocks, _MULTIPLES + 2))
        is_own = (np.arange(s.n) < s.n - s.auxiliaries)[variable]
        # The equalities' pulls on a variable may cancel, and leave only a rounding error.
        noise = tolerances.BOUND_ROUNDING * (abs(mesh.columns) @ np.abs(scaled))[variable] * width
        for block in range(blocks):
            telling = (block_of[variable] == block) & is_own & (np.abs(pull) > noise + 1e-100)
            if len(ratios := -rise[telling] / pull[telling]):
                multiples[block] = _multiples(ratios, sides[variable[telling]])

        # The new variables of a quadratic form follow from the sides, and so do their ranges.
        self._followers: list[list[tuple[int, Floats]]] = [[] for _ in range(blocks)]
        idle = ~sides
        is_sum = (row_lengths(s.nonlinear) == 0) & (s.constant == s.row_lower)
        for row in np.flatnonzero(is_sum & (s.defines >= s.n - s.auxiliaries)):
            follower = s.defines[row]
            weights = s.linear[[row]].toarray()[0]
            if np.count_nonzero(weights[~sides | (block_of != block_of[follower])]) == 1:
                direction = weights[sides & (block_of == block_of[follower])] / -weights[follower]
                self._followers[block_of[follower]].append((follower, direction))
                idle[follower] = False

        rows = np.flatnonzero(scaled)
        owner = block_of[s.incidence.indices[s.incidence.indptr[rows]]]
        self._minima = np.empty((s.n, 2 * LEAVES, multiples.shape[1]))
        self._constants = np.empty_like(multiples)
        for k, multiple in enumerate(multiples.T):
            weights = np.zeros(s.m)
            weights[rows] = scaled[rows] * multiple[owner]
            cells = mesh.minima(region, fixed + weights).proven
            leaves = np.minimum.reduceat(cells, first.ravel()).reshape(first.shape)
            self._minima[:, :, k] = _heap(leaves, np.minimum)
            allowance = hull.rounding(weights) + easing(s, weights)
            own = weights[rows] * (s.constant - s.row_lower)[rows] - allowance[rows]
            self._constants[:, k] = np.bincount(owner, own, blocks)
            self._constants[:, k] += np.bincount(block_of, self._minima[:, 1, k] * idle, blocks)

    def bounds(self, block: int, variables: Ints, boxes: Ints) -> Floats:
        """Return a bound on the block's part of the Lagrangian for each box.

        `boxes` is a (boxes, variables) array of the numbers of intervals.
        """
        return self.bounds_by_multiple(block, variables, boxes).max(axis=1)

    def bounds_by_multiple(self, block: int, variables: Ints, boxes: Ints) -> Floats:
        """Return a (boxes, multiples) array of bounds, of which `bounds` takes each row's best."""
        total = np.tile(self._constants[block], (len(boxes), 1))
        for variable, nodes in zip(variables, boxes.T, strict=True):
            total += self._minima[variable][nodes]
        left, right = self.left[variables, boxes], self.right[variables, boxes]
        for follower, direction in self._followers[block]:
            middle, reach = (left + right) @ direction / 2, (right - left) @ np.abs(direction) / 2
            reach += tolerances.PROPAGATION_ROUNDING * np.abs([left, right]).max(initial=0.0)
            total += self._least_within(follower, middle - reach, middle + reach)
        return total

    def _least_within(self, variable: int, low: Floats, high: Floats) -> Floats:
        """Return bounds on a variable's term from `low` to `high`, as a (boxes, multiples) array.

        Any range lies within two neighbouring intervals of about its length, so two entries of the
        table suffice.
        """
        first = np.searchsorted(self.right[variable, LEAVES:], low).clip(max=LEAVES - 1)
        last = (np.searchsorted(self.left[variable, LEAVES:], high, "right") - 1).clip(min=first)
        level = np.ceil(np.log2(last - first + 1)).astype(int)
        table = self._minima[variable]
        return np.minimum(table[(LEAVES + first) >> level], table[(LEAVES + last) >> level])


def _multiples(ratios: Floats, is_side: Mask) -> Floats:
    """Return the multiples to tabulate for one block.

    Each of `ratios` is the multiple at which the Lagrangian is equal at both ends of one cell.
    `is_side` says whether boxes split that cell's variable. A variable that is not split keeps its
    whole range in every box, so its few ratios are often exactly the best multiples. They make up
    at most half of the result. Two huge multiples rule out the boxes that cannot meet the
    equalities.
    """
    exact = np.unique(ratios[~is_side].round(9))
    if len(exact) > _MULTIPLES // 2:
        exact = np.quantile(exact, np.linspace(0, 1, _MULTIPLES // 2), method="nearest")
    shares, huge = np.linspace(0, 1, _MULTIPLES - len(exact)), 100 * np.abs(ratios).max()
    return np.r_[-huge, huge, exact, np.quantile(ratios[is_side | ~is_side.any()], shares)]


def _heap(leaves: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """Return (n, 2 LEAVES) values for all intervals, by combining those of the (n, LEAVES) leaves.

    Column 1 is the whole range, and columns 2 and 3 are its halves. Column 0 is not used.
    """
    levels = [leaves]
    while levels[0].shape[1] > 1:
        levels.insert(0, combine(levels[0][:, ::2], levels[0][:, 1::2]))
    return np.hstack([levels[0], *levels])
