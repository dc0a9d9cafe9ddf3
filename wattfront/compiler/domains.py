"""The values that each variable may take, as a union of closed intervals."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import on_intervals
from wattfront.compiler.structure import Structure

Pieces = list[tuple[float, float]]
"""Closed intervals, each as (start, stop). The gap between two pieces is called a hole."""

_CUTS = 16
_MOST_OPEN_CELLS = 1000
_USUAL_SIZE = 1e3
"""The largest bound that counts in full when the resolution is set. The resolution is the precision
to which the ends of allowed intervals are located, and is proportional to the variable's bounds.
Without this limit, a huge bound would make it coarse."""
_NARROWEST_HOLE = 1e4
"""A hole is filled if it is narrower than this many times the resolution."""
_DECIMAL_REACH = 1e3
"""How far the end of a piece may be moved to a short decimal, in units of the resolution."""


@dataclass(frozen=True)
class Domains:
    """The allowed values of the variables that have holes, such as prohibited zones.

    `pieces` maps each such variable to its intervals, which are sorted and disjoint.
    """

    pieces: dict[int, Pieces]

    @cached_property
    def _table(self) -> tuple[Ints, Floats]:
        """The variables in ascending order, and the (variables, pieces, 2) ends of their pieces.

        A variable with fewer pieces than the others repeats its last one.
        """
        variables = sorted(self.pieces)
        most = max(map(len, self.pieces.values()), default=1)
        padded = [(self.pieces[v] + self.pieces[v][-1:] * most)[:most] for v in variables]
        return np.array(variables, np.intp), np.array(padded).reshape(-1, most, 2)

    def narrow(self, columns: Ints, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return `low` and `high`, narrowed to the allowed interval that is nearest to each value.

        `x` is (batch, columns), and holds values of the variables `columns`. An interval that
        overlaps `[low, high]` is preferred to one that does not. A variable without holes keeps its
        bounds.
        """
        if not self.pieces:
            return low, high
        variables, ends = self._table
        place = np.searchsorted(variables, columns).clip(max=len(variables) - 1)
        holed = np.flatnonzero(variables[place] == columns)
        if not len(holed):
            return low, high
        low, high = np.broadcast_to(low, x.shape).copy(), np.broadcast_to(high, x.shape).copy()
        ends, here = ends[place[holed]], x[:, holed, None]
        starts = np.clip(low[:, holed, None], ends[..., 0], ends[..., 1])
        stops = np.clip(high[:, holed, None], ends[..., 0], ends[..., 1])
        outside = np.maximum(starts - high[:, holed, None], low[:, holed, None] - stops)
        distance = np.maximum(starts - here, here - stops) + 1e9 * outside.clip(min=0)
        nearest = distance.argmin(axis=2)[..., None]
        low[:, holed] = np.take_along_axis(starts, nearest, 2)[..., 0]
        high[:, holed] = np.take_along_axis(stops, nearest, 2)[..., 0]
        return low, high


def intersect(first: Pieces, second: Pieces, tolerance: float = 0.0) -> Pieces:
    """Return the intersection of two unions of intervals, as sorted and disjoint intervals.

    If an interval of `first` misses one of `second` by at most `tolerance`, its nearest end is kept
    as a single point.
    """
    found = [
        (min(max(a, c), b), max(min(b, d), a))
        for a, b in first
        for c, d in second
        if c <= b + tolerance and a <= d + tolerance and a <= b and c <= d
    ]
    return _merged(found)


def _merged(pieces: Pieces, gap: float = 0.0) -> Pieces:
    """Return the pieces sorted and disjoint, with every hole of at most `gap` filled."""
    merged: Pieces = []
    for start, stop in sorted(pieces):
        if merged and start <= merged[-1][1] + gap:
            start, stop = merged[-1][0], max(stop, merged.pop()[1])
        merged.append((start, stop))
    return merged


def solve_rows(structure: Structure, rows: Ints) -> dict[int, Pieces]:
    """Map each of these one-variable rows to the intervals (pieces) in which the row holds.

    The pieces are found by subdividing the variable's range. They contain every value at which the
    row holds up to rounding, and each bound of the variable at which it holds within the working
    tolerance. A row that would need too many subdivisions is left out of the result.
    """
    part = structure.select(rows)
    variable, every = part.incidence.indices, np.arange(len(rows))
    lower, upper = part.lower[variable], part.upper[variable]
    scale = np.maximum(np.abs(lower), np.abs(upper)).clip(max=_USUAL_SIZE)

    def resolution(row: Ints, x: Floats) -> Floats:
        return tolerances.EDGE_RESOLUTION * np.maximum(scale[row], np.abs(x))

    kept, abandoned = [], np.zeros(len(rows), bool)
    for end in (lower, upper):
        near = _slack(part, every, end, end).least >= -tolerances.COINCIDENCE
        kept.append(np.c_[every, end, end][near])
    row, left, right = every, lower, upper
    while len(row):
        slack = _slack(part, row, left, right)
        possible, certain = slack.most >= -slack.rounding, slack.least >= -slack.rounding
        settled = possible & (certain | (right - left <= resolution(row, left)))
        kept.append(np.c_[row, left, right][settled])
        open_ = possible & ~settled
        abandoned |= np.bincount(row[open_], minlength=len(rows)) > _MOST_OPEN_CELLS
        open_ &= ~abandoned[row]
        cuts = np.linspace(left[open_], right[open_], _CUTS + 1, axis=1)
        row, left, right = np.repeat(row[open_], _CUTS), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()

    cells: dict[int, Pieces] = {int(i): [] for i in np.flatnonzero(~abandoned)}
    for i, start, stop in np.concatenate(kept).tolist():
        cells.get(int(i), []).append((start, stop))
    gap = _NARROWEST_HOLE * tolerances.EDGE_RESOLUTION * scale
    merged = {i: _merged(pieces, gap[i]) for i, pieces in cells.items()}
    row = np.repeat(list(merged), [2 * len(pieces) for pieces in merged.values()]).astype(np.intp)
    edges = np.ravel([piece for pieces in merged.values() for piece in pieces])
    tidy = _to_decimals(part, row, edges, resolution(row, edges)).clip(lower[row], upper[row])
    tidy = np.where(edges == np.where(np.arange(len(row)) % 2, upper[row], lower[row]), edges, tidy)
    pieces = iter(np.sort(tidy.reshape(-1, 2)).tolist())
    return {int(rows[i]): [(a, b) for a, b in islice(pieces, len(merged[i]))] for i in merged}


def _to_decimals(part: Structure, row: Ints, edges: Floats, resolution: Floats) -> Floats:
    """Return the `edges` of allowed intervals, each rounded to a nearby short decimal if possible.

    For example, 209.99999999998 becomes 210. An edge is rounded only if its row is at its limit at
    the decimal, or is violated just beyond it. The starts and the stops of intervals alternate in
    `edges`, and `row` gives the row of each.
    """
    short = edges.round(tolerances.EDGE_DECIMALS) + 0.0
    beyond = short + 4 * resolution * np.tile([-1, 1], len(edges) // 2)
    at, past = _slack(part, row, short, short), _slack(part, row, beyond, beyond)
    ends = (np.abs(at.most) <= at.rounding) | (past.most < 0)
    return np.where(ends & (np.abs(short - edges) <= _DECIMAL_REACH * resolution), short, edges)


def members(owners: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return two index arrays i and j that list every pair with `wanted[i] == owners[j]`.

    For example, the owners [7, 5, 7] and the wanted [7] give i = [0, 0] and j = [0, 2].
    """
    order = np.argsort(owners, kind="stable")
    start, stop = (np.searchsorted(owners[order], wanted, side) for side in ("left", "right"))
    counts = stop - start
    i = np.repeat(np.arange(len(wanted)), counts)
    return i, order[np.arange(len(i)) + np.repeat(start - np.cumsum(counts) + counts, counts)]


class _Slack(NamedTuple):
    """The least and the most by which rows stay within their limits over intervals.

    A negative slack means that the row is violated. `rounding` is the possible rounding error.
    """

    least: Floats
    most: Floats
    rounding: Floats


def _slack(part: Structure, row: Ints, left: Floats, right: Floats) -> _Slack:
    """Return the range of the slack of each one-variable `row` from its `left` to its `right`."""
    x = Interval(left, right)
    slope = part.linear.sum(axis=1)[row]
    curvature = np.bincount(part.quadratic.rows, part.quadratic.weights, part.m)[row]
    with np.errstate(all="ignore"):
        linear, square = x * slope, on_intervals("square", x) * curvature
        total = linear + square + part.constant[row]
        size = _least_size(linear) + _least_size(square) + np.abs(part.constant[row])
        for terms in part.terms:
            cell, term = members(terms.rows, row)
            inputs = [Interval(left[cell], right[cell])]
            span = terms.shape.run(inputs, terms.constants[:, term], on_intervals)
            span = span * terms.weights[term]
            total += Interval(*(np.bincount(cell, end, len(row)) for end in (span.low, span.high)))
            size += np.bincount(cell, _least_size(span), len(row))
        total, low, high = total.known(), part.row_lower[row], part.row_upper[row]
        # A missing limit leaves infinite slack, even beside an infinite value.
        least = np.fmin(np.fmin(total.low - low, high - total.high), np.inf)
        most = np.fmin(np.fmin(total.high - low, high - total.low), np.inf)
    return _Slack(least, most, tolerances.ROW_ROUNDING * size)


def _least_size(span: Interval) -> Floats:
    """Return the least absolute value in each interval, or 0 where that is not finite."""
    return np.nan_to_num(on_intervals("abs", span).low, posinf=0.0)
