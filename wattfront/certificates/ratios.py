"""Derive rows from constraints `t * y == x`, in which y is a variable and x is linear.

The variable t is called a *ratio*. A transformer's tap is one. The derived rows do not contain t,
but depend on its range. A certificate only names a rule, the variable t and the constraints. The
checker confirms the constraints' form, and works out each derived row anew from the variables'
ranges in each leaf.

Since the checker eases every constraint, each says only that `x == t * y + d` for some small d. The
limits of a derived row are eased by enough to cover d.
"""

import math
from typing import NamedTuple

from flint import arb

from wattfront.certificates.enclosures import ONE, ZERO, up
from wattfront.certificates.expansion import Expander, Sum, add_to, variables_of
from wattfront.certificates.format import RatioRule
from wattfront.certificates.minima import Cell
from wattfront.certificates.relaxation import CheckedRelaxation, require
from wattfront.certificates.rows import ExpandedRow

_MOST_TERMS = 4
"""The most terms of a ratio's constraint. The size of a derived row grows with their square."""


class _Source(NamedTuple):
    """A constraint that says `x == t * y + d`, where x is linear and `|d| <= error`."""

    x: Sum
    y: int
    error: arb
    """Half the distance between the eased limits, over the size of the coefficient of `t * y`."""


class CheckedRule:
    """A ratio rule whose constraints have been confirmed to have the form `t * y == x`."""

    def __init__(self, rule: RatioRule, relaxation: CheckedRelaxation) -> None:
        """Raise InvalidError unless each of the rule's rows has the form `t * y == x`."""
        self._kind, self._t, self._expander = rule.kind, rule.ratio, relaxation.expander
        self._sources = [_source(rule.ratio, row, relaxation) for row in rule.rows]

    def row(self, box: list[Cell]) -> ExpandedRow:
        """Return the rule's derived row, which holds at every feasible point of `box`.

        `box` has the `(low, high)` of every variable.
        """
        if self._kind == "product":
            return self._product(box)
        return self._cross(box) if self._kind == "cross" else self._side(box)

    def _product(self, box: list[Cell]) -> ExpandedRow:
        """Return `sum((x - a * y) * (b * y - x)) >= 0`, eased, for t in [a, b].

        Each summand equals `(t - a) * (b - t) * y² + d * y * (a + b - 2 * t) - d²`.
        """
        a, b = map(arb, box[self._t])
        body: Sum = {}
        easing = ZERO
        for x, y, error in self._sources:
            above, below = add_to({(y,): -a}, x), add_to({(y,): b}, x, -ONE)
            add_to(body, _times(above, below, self._expander))
            easing += error * ((b - a) * _reach(box[y]) + error)
        return ExpandedRow(body, -up(easing), math.inf)

    def _cross(self, box: list[Cell]) -> ExpandedRow:
        """Return `x1 * y2 - x2 * y1 == 0`, eased. Its left side equals `d1 * y2 - d2 * y1`."""
        first, second = self._sources
        body = _times(first.x, {(second.y,): ONE}, self._expander)
        add_to(body, _times(second.x, {(first.y,): -ONE}, self._expander))
        easing = up(first.error * _reach(box[second.y]) + second.error * _reach(box[first.y]))
        return ExpandedRow(body, -easing, easing)

    def _side(self, box: list[Cell]) -> ExpandedRow:
        """Return the row of a `lower` or an `upper` rule, eased, for t in [a, b].

        If y is never negative in the box, `lower` gives `x - a * y >= 0` and `upper` gives
        `b * y - x >= 0`. If y is never positive, the left side is negated. Raise InvalidError if y
        may have either sign.
        """
        ((x, y, error),), (a, b) = self._sources, box[self._t]
        require(box[y][0] >= 0 or box[y][1] <= 0, f"variable {y} may have either sign")
        end, side = (a, ONE) if self._kind == "lower" else (b, -ONE)
        sign = side if box[y][0] >= 0 else -side
        self._expander.work.add(1 + len(x))
        return ExpandedRow(add_to({(y,): -sign * end}, x, sign), -up(error), math.inf)


def _source(t: int, number: int, relaxation: CheckedRelaxation) -> _Source:
    """Read a row as `t * y == x`. Raise InvalidError if it has any other form."""
    require(number < len(relaxation.rows), f"a ratio names unknown row {number}")
    row = relaxation.rows[number]
    relaxation.expander.work.add(3 + len(row.body))
    curved = [key for key in row.body if len(key) == 2]
    factors = variables_of(curved[0]) if len(curved) == 1 else []
    is_simple = len(row.body) <= _MOST_TERMS and math.isfinite(row.upper - row.lower)
    require(
        is_simple and len(factors) == 2 and t in factors,
        f"row {number} does not make variable {t} a ratio",
    )
    weight, lower, upper = row.body[curved[0]], arb(row.lower), arb(row.upper)
    rest: Sum = {key: c for key, c in row.body.items() if len(key) < 2}
    add_to(rest, {(): -(lower + upper) / 2})
    y, error = sum(factors) - t, abs((upper - lower) / 2 / weight)
    return _Source(add_to({}, rest, -1 / weight), y, error)


def _times(a: Sum, b: Sum, expander: Expander) -> Sum:
    """Return the product of two linear sums."""
    return expander.product(a, b) or {}


def _reach(ends: Cell) -> float:
    """Return the greatest magnitude of a variable with this range."""
    return max(-ends[0], ends[1])
