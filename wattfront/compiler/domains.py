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

_CUTS = 16
_MOST_OPEN_CELLS = 1000
_USUAL_SIZE = 1e3
"""Up to this size, the bounds of a variable set the resolution of all its edges."""
_NARROWEST_HOLE = 1e4
_DECIMAL_REACH = 1e3
"""How far an edge may move to a short decimal. Both are in units of the resolution."""


@dataclass(frozen=True)
class Domains:
    """Sorted, disjoint pieces for the variables that have holes."""

    pieces: dict[int, Pieces]

    @cached_property
    def _table(self) -> tuple[Ints, Floats]:
        """The variables in order, and their (variables, pieces, 2) ends, padded by repeats."""
        variables = sorted(self.pieces)
        most = max(map(len, self.pieces.values()), default=1)
        padded = [(self.pieces[v] + self.pieces[v][-1:] * most)[:most] for v in variables]
        return np.array(variables, np.intp), np.array(padded).reshape(-1, most, 2)

    def narrow(self, columns: Ints, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The piece within `[low, high]` nearest to each of x (batch, columns)."""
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
    """The values in both. A piece of `first` that misses by at most `tolerance` keeps its end."""
    found = [
        (min(max(a, c), b), max(min(b, d), a))
        for a, b in first
        for c, d in second
        if c <= b + tolerance and a <= d + tolerance and a <= b and c <= d
    ]
    return _merged(found)


def _merged(pieces: Pieces, gap: float = 0.0) -> Pieces:
    """Sorted and disjoint pieces, with the holes of at most `gap` filled."""
    merged: Pieces = []
    for start, stop in sorted(pieces):
        if merged and start <= merged[-1][1] + gap:
            start, stop = merged[-1][0], max(stop, merged.pop()[1])
        merged.append((start, stop))
    return merged


def solve_rows(structure: Structure, rows: Ints) -> dict[int, Pieces]:
    """Where each of these one-variable rows holds, by subdividing intervals.

    No value at which a row holds up to rounding is left out, and no bound of the variable at
    which it holds within the working tolerance. A row that this cannot settle is not in
    the result.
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
    """Move starts and stops, which alternate, to nearby short decimals where the row ends there."""
    short = edges.round(tolerances.EDGE_DECIMALS) + 0.0
    beyond = short + 4 * resolution * np.tile([-1, 1], len(edges) // 2)
    at, past = _slack(part, row, short, short), _slack(part, row, beyond, beyond)
    ends = (np.abs(at.most) <= at.rounding) | (past.most < 0)
    return np.where(ends & (np.abs(short - edges) <= _DECIMAL_REACH * resolution), short, edges)


def members(owners: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with `wanted[i] == owners[j]`."""
    order = np.argsort(owners, kind="stable")
    start, stop = (np.searchsorted(owners[order], wanted, side) for side in ("left", "right"))
    counts = stop - start
    i = np.repeat(np.arange(len(wanted)), counts)
    return i, order[np.arange(len(i)) + np.repeat(start - np.cumsum(counts) + counts, counts)]


class _Slack(NamedTuple):
    """How far rows stay within their limits over intervals; negative outside them."""

    least: Floats
    most: Floats
    rounding: Floats


def _slack(part: Structure, row: Ints, left: Floats, right: Floats) -> _Slack:
    """Enclose the slack of one-variable rows, each over its own interval."""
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
    return np.nan_to_num(on_intervals("abs", span).low, posinf=0.0)
