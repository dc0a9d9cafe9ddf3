"""Cells that cover each variable's domain, and proven minima of the Lagrangian over them.

A cell is an interval of one variable. It stores the values of that variable's functions at its two
ends, and ranges that contain their values and second derivatives in between. On a cell [a, b], a
function whose second derivative is at most K lies above its chord minus K (x - a)(b - x) / 2. This
bounds the function between the ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.baselines.relaxation.rounding import term_sizes
from wattfront.baselines.relaxation.separable import Separable, UnboundedError
from wattfront.compiler.derivatives import enclose, steepest
from wattfront.compiler.domains import members
from wattfront.compiler.kinks import smooth_segments
from wattfront.compiler.operators import on_arrays
from wattfront.compiler.structure import Structure, Terms

# A cell's table starts with the values at its left and right end.
_CURVATURE_LOW, _CURVATURE_HIGH, _LOW, _HIGH = range(2, 6)
_HUGE = 1e100
_CELLS_PER_VARIABLE = 8
_LISTED_INTEGERS = 64


class Minima(NamedTuple):
    """The least value of a function on each of several cells."""

    proven: Floats
    """A proven lower bound on each cell."""
    at_ends: Floats
    """The values at the left and the right end, as a (cells, 2) array."""


class Mesh:
    """All the cells that a search has made. Cells are added, but never changed or removed.

    A region is an array of cell numbers, sorted by variable and then from left to right. It holds
    the points at which every variable lies in one of its own cells.

    A variable has one nonlinear function for each row in which it is nonlinear. These functions are
    numbered from 0, and that number is called the function's slot.
    """

    def __init__(self, separable: Separable) -> None:
        s = self.structure = separable.structure
        curved = s.nonlinear.T.tocsr().sorted_indices()
        counts = row_lengths(curved)
        owner = np.repeat(np.arange(s.n), counts)
        slot = np.arange(curved.nnz) - curved.indptr[owner]
        self.rows = np.zeros((s.n, max(counts.max(), 1)), np.intp)
        """The row of each variable's functions, as an (n, slots) array. Unused slots hold 0."""
        self.rows[owner, slot] = curved.indices
        keys = owner * s.m + curved.indices

        def slots(variables: Ints, rows: Ints) -> Ints:
            return slot[np.searchsorted(keys, variables * s.m + rows)]

        self._squares = np.zeros(self.rows.shape)
        q = s.quadratic
        np.add.at(self._squares, (q.first, slots(q.first, q.rows)), q.weights)
        self._terms = [(terms, slots(terms.variables[0], terms.rows)) for terms in s.terms]
        self._only_terms = [_only_terms(terms, s.n) for terms in s.terms]
        self._insets = [_insets(s, terms) for terms in s.terms]
        self.columns = s.linear.T.tocsr()

        self.segments = smooth_segments(s, separable.domains)

        self._size = 0
        self.variable = np.empty(0, np.intp)
        self.ends = np.empty((0, 2))
        self.samples = np.empty((0, 2), np.intp)
        """A number for each end of each cell, of the form `2 * cell + side`. Cells that share an
        end use the same number, so that the master LP gets only one column for it."""
        self._tables = np.empty((0, 6, self.rows.shape[1]))
        self.whole = self._add(*self._first_cells(separable, counts > 0))
        """The region that covers the whole domain of every variable."""

    def _first_cells(self, separable: Separable, curved: Mask) -> tuple[Ints, Floats, Floats]:
        """Return the variable, the left end and the right end of each initial cell.

        A `curved` variable gets several cells, and an integer with a short range gets one cell for
        each of its values.
        """
        s = self.structure
        variable, left, right = self.segments
        width = (s.upper - s.lower)[variable]
        listed = s.integer[variable] & (width <= _LISTED_INTEGERS)
        parts = np.ceil(_CELLS_PER_VARIABLE * curved[variable] * (right - left) / (width + 1e-300))
        parts = np.where(listed, np.floor(right) - np.ceil(left) + 1, np.maximum(parts, 1))
        segment, a, b = _divide(left, right, parts.astype(np.intp))
        whole = np.ceil(left)[segment] + _ranks(parts.astype(np.intp))
        listed = listed[segment]
        return variable[segment], np.where(listed, whole, a), np.where(listed, whole, b)

    def _terms_of(self, variable: Ints) -> Iterator[tuple[Terms, Ints, Ints, Ints]]:
        """Yield, for each group of terms, which of its terms belong to the given variables.

        Each item holds the group, the slot of each of its terms, and two arrays `place` and `term`,
        such that `term[k]` is a term in `variable[place[k]]`.
        """
        for (terms, slot), only in zip(self._terms, self._only_terms, strict=True):
            if only is None:
                yield terms, slot, *members(terms.variables[0], variable)
            else:
                place = (only[variable] >= 0).nonzero()[0]
                yield terms, slot, place, only[variable[place]]

    def values(self, variable: Ints, x: Floats) -> Floats:
        """Return the nonlinear functions of each `variable[k]` at `x[k]`, as (len(x), slots).

        Raises UnboundedError if a function is undefined there.
        """
        values = self._squares[variable] * (x * x)[:, None]
        with np.errstate(all="ignore"):
            for terms, slot, place, term in self._terms_of(variable):
                result = terms.shape.run([x[place]], terms.constants[:, term], on_arrays)
                np.add.at(values, (place, slot[term]), result * terms.weights[term])
        if not np.isfinite(values).all():
            place, slot = np.argwhere(~np.isfinite(values))[0]
            s = self.structure
            row, name = (
                s.row_names[self.rows[variable[place], slot]],
                s.variable_names[variable[place]],
            )
            raise UnboundedError(f"{row} is undefined at {name} = {x[place]:g}")
        return values

    def _enclosures(self, variable: Ints, left: Floats, right: Floats) -> Floats:
        """Return the ranges of the functions and their second derivatives on new cells.

        The result has the shape (cells, 6, slots). The values at the cells' ends are left at zero.
        """
        tables = np.zeros((len(variable), *self._tables.shape[1:]))
        squares = self._squares[variable]
        tables[:, _CURVATURE_LOW] = tables[:, _CURVATURE_HIGH] = 2 * squares
        near = squares * (np.clip(0.0, left, right) ** 2)[:, None]
        far = squares * np.maximum(left * left, right * right)[:, None]
        tables[:, _LOW], tables[:, _HIGH] = np.minimum(near, far), np.maximum(near, far)
        with np.errstate(invalid="ignore"):
            own = zip(self._terms_of(variable), self._insets, strict=True)
            for (terms, slot, place, term), insets in own:
                skip = np.minimum(insets[term], (right - left)[place] / 2)
                value, curvature = enclose(
                    terms.shape, left[place] + skip, right[place] - skip, terms.constants[:, term]
                )
                value, curvature = value * terms.weights[term], curvature * terms.weights[term]
                parts = np.stack([curvature.low, curvature.high, value.low, value.high], axis=1)
                where = place[:, None], np.arange(_CURVATURE_LOW, 6), slot[term][:, None]
                np.add.at(tables, where, parts)
        tables[:, _CURVATURE_LOW::2] = np.fmax(tables[:, _CURVATURE_LOW::2], -_HUGE)
        tables[:, _CURVATURE_HIGH::2] = np.fmin(tables[:, _CURVATURE_HIGH::2], _HUGE)
        return tables

    def _add(
        self,
        variable: Ints,
        left: Floats,
        right: Floats,
        parents: Ints | None = None,
        *,
        inherit: bool = False,
    ) -> Ints:
        """Store new cells, and return their numbers.

        `parents` are the cells from which the new ones were cut. With `inherit`, a new cell copies
        its parent's ranges, which is quicker and still valid, but less tight.
        """
        count = len(variable)
        tables = self._tables[parents] if inherit else self._enclosures(variable, left, right)
        ends = np.array([left, right]).T
        at_ends = self.values(np.repeat(variable, 2), ends.ravel())
        tables[:, :_CURVATURE_LOW] = at_ends.reshape(count, 2, self.rows.shape[1])
        if self._size + count > len(self.variable):
            capacity = 2 * (self._size + count)
            self.variable = np.resize(self.variable, capacity)
            self.ends = np.resize(self.ends, (capacity, 2))
            self.samples = np.resize(self.samples, (capacity, 2))
            self._tables = np.resize(self._tables, (capacity, *tables.shape[1:]))
        new = np.arange(self._size, self._size + count)
        samples = 2 * new[:, None] + np.arange(2)
        if parents is not None:
            samples = np.where(ends == self.ends[parents], self.samples[parents], samples)
        samples[left == right, 0] = samples[left == right, 1]
        joined = np.flatnonzero((variable[1:] == variable[:-1]) & (left[1:] == right[:-1]))
        samples[joined + 1, 0] = samples[joined, 1]
        self.variable[new], self.ends[new], self.samples[new] = variable, ends, samples
        self._tables[new] = tables
        self._size += count
        return new

    def __len__(self) -> int:
        return self._size

    def end_values(self, cells: Ints, side: Ints | int) -> Floats:
        """Return the (cells, slots) function values at each cell's left (0) or right (1) end."""
        return self._tables[cells, side]

    def starts(self, region: Ints) -> Ints:
        """Return where each variable's cells begin in a region. Every variable must have some."""
        return self.variable[region].searchsorted(np.arange(self.structure.n))

    def box(self, region: Ints) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value of each variable in a region."""
        starts = self.starts(region)
        return self.ends[region[starts], 0], self.ends[region[np.append(starts[1:], 0) - 1], 1]

    def distances(self, region: Ints, x: Floats) -> Floats:
        """Return how far each entry of `x` is from a value that the region allows.

        That is the distance to the variable's nearest cell. For an integer, it is at least the
        distance to the nearest whole number.
        """
        ends, own = self.ends[region], x[self.variable[region]]
        outside = np.maximum(ends[:, 0] - own, own - ends[:, 1])
        fraction = np.abs(x - x.round()) * self.structure.integer
        return np.maximum(np.minimum.reduceat(outside, self.starts(region)), fraction)

    def minima(self, region: Ints, multipliers: Floats) -> Minima:
        """Return a lower bound, on each cell, for the terms of the Lagrangian in its variable.

        The Lagrangian is the sum of the rows times `multipliers`, without the rows' constants.
        """
        variable = self.variable[region]
        weights, slopes = multipliers[self.rows][variable], (self.columns @ multipliers)[variable]
        return self.weighted_minima(region, weights, slopes)

    def weighted_minima(self, cells: Ints, weights: Floats, slopes: Floats) -> Minima:
        """Bound from below, on each cell, `weights @ functions(x) + slope * x`.

        `weights` has the shape (cells, slots), and `slopes` has one entry for each cell.
        """
        ends, tables = self.ends[cells], self._tables[cells]
        linear = slopes[:, None] * ends
        weighted = tables * weights[:, None, :]
        at_ends = weighted[:, :_CURVATURE_LOW].sum(axis=2) + linear
        left, right = at_ends.T
        curvature = np.maximum(weighted[:, _CURVATURE_LOW], weighted[:, _CURVATURE_HIGH]).sum(
            axis=1
        )
        chord_error = np.maximum(curvature * (ends[:, 1] - ends[:, 0]) ** 2 / 2, 1e-100)
        sampled = np.minimum(left, right)
        by_chord = sampled - np.maximum(chord_error - np.abs(right - left), 0.0) ** 2 / (
            4 * chord_error
        )
        by_range = np.minimum(weighted[:, _LOW], weighted[:, _HIGH]).sum(axis=1)
        by_range += np.minimum(linear[:, 0], linear[:, 1])
        return Minima(np.minimum(np.maximum(by_chord, by_range), sampled), at_ends)

    def refine(self, region: Ints, chosen: Mask, parts: int = 4) -> Ints:
        """Return the region with each chosen cell split into `parts` equal cells."""
        old = region[chosen]
        parent, left, right = _divide(
            self.ends[old, 0], self.ends[old, 1], np.full(len(old), parts)
        )
        new = self._add(self.variable[old][parent], left, right, old[parent])
        counts = np.where(chosen, parts, 1)
        refined = np.repeat(region, counts)
        refined[np.repeat(chosen, counts)] = new
        return refined

    def restrict(
        self, region: Ints, lower: Floats, upper: Floats, *, loosely: bool = False
    ) -> Ints:
        """Return the part of a region that lies between `lower` and `upper`.

        With `loosely`, the result may be larger: cells are cut a little outside the limits, and
        only if that removes more than a quarter of the cell.
        """
        s, variable = self.structure, self.variable[region]
        margin = tolerances.CUT_MARGIN * (s.upper - s.lower) * ~s.integer if loosely else None
        cells, inside = self.clipped(
            region, lower[variable], upper[variable], None if margin is None else margin[variable]
        )
        return cells[inside]

    def clipped(
        self, cells: Ints, lower: Floats, upper: Floats, margin: Floats | None = None
    ) -> tuple[Ints, Mask]:
        """Cut each `cells[k]` to the range from `lower[k]` to `upper[k]`.

        Return the new cell numbers, and a mask of the cells that are not empty.

        With a `margin`, a cell is cut that far outside its limits, and only if that removes more
        than a quarter of the cell.
        """
        ends = self.ends[cells]
        inside = np.maximum(ends[:, 0], lower) <= np.minimum(ends[:, 1], upper)
        room, share = (0.0, 1.0) if margin is None else (margin, 0.75)
        left, right = np.maximum(ends[:, 0], lower - room), np.minimum(ends[:, 1], upper + room)
        cut = inside & (right - left < share * (ends[:, 1] - ends[:, 0]))
        if cut.any():
            cells, old = cells.copy(), cells[cut]
            cells[cut] = self._add(self.variable[old], left[cut], right[cut], old, inherit=True)
        return cells, inside

    def is_empty(self, region: Ints) -> bool:
        """Tell whether a region holds no point, because some variable has no cell in it."""
        return not np.bincount(self.variable[region], minlength=self.structure.n).all()


def _only_terms(terms: Terms, n: int) -> Ints | None:
    """Return the index of each variable's term in this group, or -1 if it has none.

    Return None if some variable has several terms in the group.
    """
    only = np.full(n, -1)
    only[terms.variables[0]] = np.arange(len(terms.rows))
    return only if np.count_nonzero(only >= 0) == len(terms.rows) else None


def _insets(s: Structure, terms: Terms) -> Floats:
    """Return, for each term, how much of a cell's two ends its curvature bound may ignore.

    Cells are cut at kinks, but a kink is located only to within a few rounding errors. A cell that
    still contained the kink would have no bound on its curvature. The ignored length is so short
    that the term changes by no more than a rounding error over it.
    """
    if terms.shape.jumps or "abs" not in terms.shape.operations:
        return np.zeros(len(terms.rows))
    low, high = s.lower[terms.variables[0]], s.upper[terms.variables[0]]
    with np.errstate(all="ignore"):
        run = term_sizes(s, terms) / steepest(terms.shape, low, high, terms.constants)
    wanted = tolerances.KINK_POSITION * np.maximum(np.abs(low), np.abs(high))
    return np.minimum(wanted, tolerances.KINK_EFFECT * np.nan_to_num(run, posinf=0.0))


def _ranks(counts: Ints) -> Ints:
    """Number the members of consecutive groups from 0. Sizes [2, 3] give [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _divide(left: Floats, right: Floats, parts: Ints) -> tuple[Ints, Floats, Floats]:
    """Split each interval into equal parts, with no rounding gaps between them.

    Return, for each part, the index of its interval, its left end and its right end.
    """
    parent, rank = np.repeat(np.arange(len(parts)), parts), _ranks(parts)
    a, b, count = left[parent], right[parent], parts[parent]
    stop = np.where(rank + 1 == count, b, a + (b - a) * (rank + 1) / count)
    return parent, a + (b - a) * rank / count, stop
