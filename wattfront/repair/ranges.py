"""Recognise a variable that is the sum of several parts, of which only one is nonzero.

Each part has its own range, and a binary that says whether it is in use. This is how a choice among
fuels, or any piecewise function, is stated with binaries. The value of the total tells which range
is in use, so only the total is searched, and the binaries and parts are computed from it.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wattfront._arrays import row_lengths
from wattfront.compiler.definitions import entries
from wattfront.compiler.shapes import Shape
from wattfront.compiler.structure import Quadratic, Structure, Terms

_AT_MOST = Shape(("variable", "shift", "nonpositive"), (0,))


class PartRange(NamedTuple):
    """The range of the variable `part` while its `binary` is 1. Otherwise the part is 0."""

    low: float
    high: float
    part: int
    binary: int


class Choice(NamedTuple):
    """A variable `total` that equals whichever one of its parts is in use."""

    total: int
    ranges: list[PartRange]
    """The parts' ranges in rising order. Each starts where the one before it ends."""
    switch: int | None
    """The binary that equals the sum of the ranges' binaries, such as a unit's on/off state. None
    if that sum is always 1."""
    rows: list[int]
    """The constraints that state the choice."""


def find_choices(s: Structure) -> list[Choice]:
    """Return each variable that is a sum of parts of which only one is in use, as a `Choice`.

    The parts' ranges must adjoin, and the parts and their binaries must occur in no other
    constraint.
    """
    sums = (s.defines >= 0) & (s.row_lower == s.constant) & (row_lengths(s.nonlinear) == 0)
    if not s.integer.any() or not sums.any():
        return []
    by_variable = sparse.csr_array((sparse.diags_array(1.0 * s.constrained) @ s.incidence).T)
    by_variable.eliminate_zeros()
    found = (_choice(s, by_variable, row) for row in np.flatnonzero(sums).tolist())
    return [choice for choice in found if choice]


def _choice(s: Structure, by_variable: sparse.csr_array, row: int) -> Choice | None:
    """Return the choice whose total the equality `row` defines, or None if there is none."""
    weights, total = entries(s.linear, row), int(s.defines[row])
    own = weights.pop(total, 0.0)
    if len(weights) < 2 or set(weights.values()) != {-own} or s.integer[total]:
        return None
    ranges, rows = [], [row]
    for part in weights:
        links = sorted(entries(by_variable, part).keys() - {row})
        if not (found := _range(s, part, links)):
            return None
        ranges.append(found)
        rows += links
    ranges.sort()
    binaries = {each.binary for each in ranges}
    others = {other for binary in binaries for other in entries(by_variable, binary)} - set(rows)
    if len(others) != 1 or any(a.high != b.low for a, b in pairwise(ranges)):
        return None
    [count] = others
    weights = entries(s.linear, count)
    signs = {weights.pop(binary, 0.0) for binary in binaries}
    sign, right = signs.pop(), s.row_lower[count] - s.constant[count]
    if signs or s.row_lower[count] != s.row_upper[count] or entries(s.nonlinear, count):
        return None
    if not weights and right == sign:
        return Choice(total, ranges, None, [*rows, count])
    if list(weights.values()) == [-sign] and right == 0:
        return Choice(total, ranges, next(iter(weights)), [*rows, count])
    return None


def _range(s: Structure, part: int, links: list[int]) -> PartRange | None:
    """Return the range of `part` while its binary is 1, or None if it has no such binary.

    The rows `links` must be linear, must contain only the part and one binary, and must force the
    part to 0 when the binary is 0.
    """
    others = {variable for row in links for variable in entries(s.incidence, row)} - {part}
    if len(others) != 1 or s.integer[part] or any(entries(s.nonlinear, row) for row in links):
        return None
    [binary] = others
    low, high = np.full(2, s.lower[part]), np.full(2, s.upper[part])
    for row in links:
        weights = entries(s.linear, row)
        rest = s.constant[row] + weights.get(binary, 0.0) * np.arange(2)
        ends = np.array([s.row_lower[row] - rest, s.row_upper[row] - rest]) / weights[part]
        low, high = np.maximum(low, ends.min(axis=0)), np.minimum(high, ends.max(axis=0))
    is_binary = s.integer[binary] and (s.lower[binary], s.upper[binary]) == (0, 1)
    return (
        PartRange(low[1], high[1], part, binary) if is_binary and low[0] == high[0] == 0 else None
    )


def with_choices_computed(s: Structure, choices: list[Choice]) -> Structure:
    """Return `s` with the rows of the `choices` replaced by definitions of binaries and parts.

    Where two ranges meet, the lower one is taken.
    """
    if not choices:
        return s
    stated = np.array([row for choice in choices for row in choice.rows])
    s = s.without_bounds(stated)
    defined: list[int] = []
    constants, cells, steps, products = [], [], [], []
    for total, ranges, switch, _ in choices:
        for i, (low, high, part, binary) in enumerate(ranges):
            # binary = [total <= high] - [total <= low], and part = total * binary
            row, last = s.m + len(defined), i == len(ranges) - 1
            defined += [binary, part]
            constants += [-1.0 * last, 0.0]
            cells += [(row, binary, 1.0), (row + 1, part, 1.0)]
            products.append((row + 1, min(total, binary), max(total, binary)))
            if not last:
                steps.append((row, -1.0, total, -high))
            if i:
                steps.append((row, 1.0, total, -low))
            elif switch is not None:
                constants[-2] += 1.0
                cells.append((row, switch, -1.0))
    rows, columns, weights = map(np.array, zip(*cells, strict=True))
    linear = sparse.csr_array((weights, (rows - s.m, columns)), (len(defined), s.n))
    constant, q = np.r_[s.constant, constants], s.quadratic
    s = s.with_equalities([s.variable_names[v] for v in defined], linear, np.array(defined))
    rows, weights, totals, shifts = map(np.array, zip(*steps, strict=True))
    terms = Terms(_AT_MOST, rows, weights, totals[None], shifts[None])
    rows, first, second = np.array(products).T
    quadratic = Quadratic(
        np.r_[q.rows, rows],
        np.r_[q.weights, -np.ones(len(rows))],
        np.r_[q.first, first],
        np.r_[q.second, second],
    )
    lower, upper = s.lower.copy(), s.upper.copy()
    for total, ranges, switch, _ in choices:
        lower[total] = max(lower[total], ranges[0].low if switch is None else -np.inf)
        upper[total] = min(upper[total], ranges[-1].high)
    return replace(
        s, lower=lower, upper=upper, constant=constant, quadratic=quadratic, terms=(*s.terms, terms)
    )
