"""Bounds on many small boxes of a block of variables at once, from precomputed tables.

Each variable's range is halved again and again, and the halves are numbered as in a binary
heap. A box is one such interval for each variable of a block. Its bound is the best Lagrangian
bound over a few dozen multiples of the root's multipliers on the block's equalities.
"""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import easing

LEAVES = 256
_MULTIPLES = 30
BYTES_PER_VARIABLE = 8 * 2 * LEAVES * (_MULTIPLES + 2)
"""The memory that the table of minima takes for each variable."""


class BoxTables:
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
        """The Lagrangian has the row weights `fixed` and a multiple of `scaled`, which is zero
        but on equalities. `block_of` is by variable; only `sides` are ever split."""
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
        """(n, nodes): the ends of each interval."""
        divisible = _heap(first, np.minimum) < _heap(last, np.maximum)
        divisible[:, LEAVES:] = False

        width = np.diff(mesh.ends[region]).ravel()
        rise, pull = (np.diff(mesh.minima(region, y).at_ends).ravel() for y in (fixed, scaled))
        slope = rise / np.where(width > 0, width, np.inf)
        spread = np.maximum.reduceat(slope, starts) - np.minimum.reduceat(slope, starts)
        spread += 0.2 * spread[sides].mean() + 1e-100
        self.looseness = (self.right - self.left) * spread[:, None] * divisible
        """(n, nodes): how much splitting an interval may gain; 0 if it cannot be split."""

        blocks = block_of.max() + 1
        multiples = np.zeros((blocks, _MULTIPLES + 2))
        for block in range(blocks):
            telling = (block_of[variable] == block) & sides[variable] & (np.abs(pull) > 1e-100)
            if len(ratios := -rise[telling] / pull[telling]):
                # The two huge multiples rule out boxes that cannot meet the equalities.
                huge = 100 * np.abs(ratios).max()
                multiples[block] = -huge, huge, *np.quantile(ratios, np.linspace(0, 1, _MULTIPLES))

        # The new variables of a quadratic form follow from the sides, and so do their ranges.
        self._followers: list[list[tuple[int, Floats]]] = [[] for _ in range(blocks)]
        idle = ~sides
        for row in np.flatnonzero((s.defines >= 0) & ~sides[s.defines] & ~s.integer[s.defines]):
            follower = s.defines[row]
            weights = s.linear[[row]].toarray()[0]
            if np.count_nonzero(weights[~sides]) == 1:
                direction = weights[sides & (block_of == block_of[follower])]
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
        """For (count, variables) boxes of a block, the least that its terms can add up to."""
        total = np.tile(self._constants[block], (len(boxes), 1))
        for variable, nodes in zip(variables, boxes.T, strict=True):
            total += self._minima[variable][nodes]
        left, right = self.left[variables, boxes], self.right[variables, boxes]
        for follower, direction in self._followers[block]:
            middle, reach = (left + right) @ direction / 2, (right - left) @ np.abs(direction) / 2
            reach += tolerances.PROPAGATION_ROUNDING * np.abs([left, right]).max(initial=0.0)
            total += self._least_within(follower, middle - reach, middle + reach)
        return total.max(axis=1)

    def _least_within(self, variable: int, low: Floats, high: Floats) -> Floats:
        """Any run of leaves lies within two neighbouring intervals of about its length."""
        first = np.searchsorted(self.right[variable, LEAVES:], low).clip(max=LEAVES - 1)
        last = (np.searchsorted(self.left[variable, LEAVES:], high, "right") - 1).clip(min=first)
        level = np.ceil(np.log2(last - first + 1)).astype(int)
        table = self._minima[variable]
        return np.minimum(table[(LEAVES + first) >> level], table[(LEAVES + last) >> level])


def _heap(leaves: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """(n, LEAVES) values to (n, 2 LEAVES): node 1 is the root, with children 2 and 3."""
    levels = [leaves]
    while levels[0].shape[1] > 1:
        levels.insert(0, combine(levels[0][:, ::2], levels[0][:, 1::2]))
    return np.hstack([levels[0], *levels])
