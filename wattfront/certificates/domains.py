"""Work out the values that each variable can take, from its bounds and the constraints."""

import math
from collections import defaultdict

from flint import arb

from wattfront.certificates.enclosures import ONE, ZERO, between, down, up
from wattfront.certificates.expansion import Expander, Key, NotCoveredError, Term, variables_of
from wattfront.certificates.format import StatedProblem
from wattfront.certificates.minima import Cell, UnivariateFunction, bound_on, halves
from wattfront.certificates.rows import ExpandedRow, slack

_MOST_OPEN_CELLS = 500


def clipped(cells: list[Cell], low: float, high: float, integer: bool) -> list[Cell]:
    """Return the parts of `cells` within `[low, high]`, with whole-numbered ends if `integer`."""
    parts = [(max(a, low), min(b, high)) for a, b in cells if a <= high and low <= b]
    if integer:
        parts = [(float(math.ceil(a)), float(math.floor(b))) for a, b in parts]
    return [(a, b) for a, b in parts if a <= b]


def allowed_cells(
    cells: list[Cell],
    integer: bool,
    f: UnivariateFunction,
    low: float,
    high: float,
    expander: Expander,
) -> list[Cell]:
    """Return `cells` without the parts on which f is proven to lie outside `[low, high]`."""
    if f.square.is_zero() and not f.terms:
        expander.work.add(len(cells))
        return clipped(
            cells, *ExpandedRow({(0,): f.linear}, low, high).solved_for(0, 0.0, 0.0), integer
        )
    kept, negated = [], f.negated()
    while 0 < len(cells) <= _MOST_OPEN_CELLS:
        undecided, cells = cells, []
        for cell in undecided:
            least, most = bound_on(cell, f, expander)[0], -bound_on(cell, negated, expander)[0]
            if least > high or most < low:
                continue
            settled = low <= least and most <= high
            if settled or cell[1] - cell[0] < slack(cell[1]) / 10 or not halves(cell, integer):
                kept.append(cell)
            else:
                cells += halves(cell, integer)
    merged: list[Cell] = []
    for a, b in sorted(kept + cells):
        merged.append((merged.pop()[0] if merged and merged[-1][1] + integer >= a else a, b))
    return merged


def make_finite(
    statement: StatedProblem, rows: list[ExpandedRow], expander: Expander
) -> list[Cell]:
    """Return a finite `(lower, upper)` for every variable.

    An infinite bound is replaced by one that the rows imply. If they imply none, it is replaced by
    a value that the variable never needs to pass, since going further neither improves an objective
    nor helps to meet a row. Raise NotCoveredError if neither is found.
    """
    box = [
        [v.lower - slack(v.lower), v.upper + slack(v.upper)]
        if v.integer or v.lower > v.upper
        else [v.lower, v.upper]
        for v in statement.variables
    ]
    linear_in, curved = defaultdict(list), set()
    for row in rows:
        for key in row.body:
            if len(key) == 1:
                linear_in[key[0]].append(row)
            else:
                curved.update(variables_of(key))

    def rest(row: ExpandedRow, i: int) -> Cell:
        """Return the range of a row without its linear term in x[i]."""
        expander.work.add(3 * len(row.body))
        ends = [_ends(key, c, box, expander) for key, c in row.body.items() if key != (i,)]
        return down(sum((a for a, _ in ends), ZERO)), up(sum((b for _, b in ends), ZERO))

    def implied(i: int, side: int) -> float:
        """Return an upper bound on `side * x[i]`, or infinity if none is found."""
        expander.work.add(1 + len(statement.signs))
        rests = [(row, rest(row, i)) for row in linear_in[i]]
        limits = [side * row.solved_for(i, *ends)[side > 0] for row, ends in rests]
        if min(limits, default=math.inf) < math.inf:
            return min(limits)
        objectives = rows[: len(statement.signs)]
        if i in curved or not all(side * row.body.get((i,), ZERO) >= ZERO for row in objectives):
            return math.inf
        # No objective improves as `side * x[i]` grows. It therefore never has to exceed the value
        # at which it meets every row, whatever the other variables are.
        needed = [_needed(row, i, side, *ends) for row, ends in rests]
        most = max(0.0, side * box[i][side < 0], *needed)
        return float(math.ceil(most)) if most < math.inf else most

    missing = [(i, side) for i in range(len(box)) for side in (-1, 1)]
    while missing := [(i, side) for i, side in missing if math.isinf(box[i][side > 0])]:
        for i, side in missing:
            box[i][side > 0] = side * implied(i, side)
        if all(math.isinf(box[i][side > 0]) for i, side in missing):
            name = statement.variables[missing[0][0]].name
            raise NotCoveredError(f"{name} has no finite bounds, so no certificate covers it")
    return [(low, high) for low, high in box]


def _needed(row: ExpandedRow, i: int, side: int, least: float, most: float) -> float:
    """Return a value to which `side * x[i]` can always be lowered without breaking the row.

    `side` is 1 or -1. The row without its linear term in x[i] lies within `[least, most]`. Minus
    infinity means that lowering never breaks the row, and infinity that no safe value is known.
    """
    c = side * row.body[i,]
    if not (c > ZERO or c < ZERO):
        return math.inf
    limit, worst = (row.lower, least) if c > ZERO else (row.upper, most)
    return up((limit - arb(worst)) / c) if math.isfinite(limit) else -math.inf


def _ends(key: Key, c: arb, box: list[list[float]], expander: Expander) -> tuple[arb, arb]:
    """Return two balls that bound one summand of a row from below and from above.

    The summand is `c` times what `key` stands for, such as `c * x[i] * x[j]`. `box` has the lower
    and upper bound of each variable.
    """
    if len(key) == 1 and (c > ZERO or c < ZERO):
        low, high = (c * end for end in box[key[0]])
        return (low, high) if c > ZERO else (high, low)
    if len(key) == 2 and isinstance(key[1], Term):
        span = c * expander.enclose(key[1], *box[key[0]]).range
    else:
        span = c * math.prod((between(*box[i]) for i in variables_of(key)), start=ONE)
    return span, span
