"""Replace a variable that is only a ratio of other variables by rows that do not contain it.

Suppose that t lies in [a, b], and occurs only in rows `t * y == x`, as a transformer's tap does.
Then these rows hold, and together they say that such a t exists:

- `sum((x - a * y) * (b * y - x)) >= 0`, summed over the rows of t;
- `x1 * y2 == x2 * y1` for two rows of t;
- `a * y <= x <= b * y` if y is never negative, and the reverse if it is never positive.

Their relaxation is far tighter than that of the product `t * y`, and branching on t changes only
a and b.

An *affine form* is a list of pairs of a variable and its coefficient. The variable numbered n,
one beyond the model's own, stands for the constant 1.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from wattfront._arrays import row_lengths
from wattfront.compiler.definitions import entries
from wattfront.compiler.structure import Structure

Affine = list[tuple[int, float]]


class RatioRow(NamedTuple):
    """The model's equality number `row`, which is `weight * (t * y - x) == 0`."""

    row: int
    weight: float
    y: int
    x: Affine


class DerivedRow(NamedTuple):
    """A row without t that follows from the rows `t * y == x` of one variable t.

    The row says that its value is zero if `kind` is "cross", and otherwise at least zero.
    """

    kind: Literal["product", "cross", "lower", "upper"]
    ratio: int
    """The variable t."""
    sources: tuple[int, ...]
    """The model's rows from which it follows."""
    products: list[tuple[Affine, Affine]]
    """The row's value is the sum of the products of these pairs."""
    easing: float
    """The most by which this row can be violated, per unit of violation of its `sources`."""


class Ratio(NamedTuple):
    """A variable t, and the rows `t * y == x` that are the only ones to contain it."""

    variable: int
    rows: list[RatioRow]

    def derived(self, s: Structure, a: float, b: float) -> Iterator[DerivedRow]:
        """Yield the rows that hold if t is in [a, b]. Their kinds and order are always the same."""
        t, one = self.variable, [(s.n, 1.0)]
        above = [[*each.x, (each.y, -a)] for each in self.rows]
        below = [[(each.y, b), *_scaled(each.x, -1.0)] for each in self.rows]
        reach = [max(-s.lower[each.y], s.upper[each.y]) for each in self.rows]
        errors = [1 / abs(each.weight) for each in self.rows]
        signs = [1 if s.lower[each.y] >= 0 else -int(s.upper[each.y] <= 0) for each in self.rows]
        if len(self.rows) > 1 or not signs[0]:
            easing = sum(e * ((b - a) * y + e) for e, y in zip(errors, reach, strict=True))
            sources = tuple(each.row for each in self.rows)
            yield DerivedRow("product", t, sources, list(zip(above, below, strict=True)), easing)
        for (i, first), (j, second) in combinations(enumerate(self.rows), 2):
            products = [(first.x, [(second.y, 1.0)]), (second.x, [(first.y, -1.0)])]
            easing = errors[i] * reach[j] + errors[j] * reach[i]
            yield DerivedRow("cross", t, (first.row, second.row), products, easing)
        for i, (each, sign) in enumerate(zip(self.rows, signs, strict=True)):
            if sign:
                side = _scaled(one, sign)
                yield DerivedRow("lower", t, (each.row,), [(above[i], side)], errors[i])
                yield DerivedRow("upper", t, (each.row,), [(below[i], side)], errors[i])


_MOST_ROWS = 4
"""Each pair of a ratio's rows gives a derived row, so a variable in more rows is kept as it is."""


def find_ratios(s: Structure) -> list[Ratio]:
    """Return the variables that occur only in equalities `t * y == x`.

    Each x is a multiple of at most one variable, plus a constant. If both factors of a product
    qualify, the first is taken.
    """
    q = s.quadratic
    is_simple = (s.row_lower == s.row_upper) & (row_lengths(s.linear) <= 1)
    is_simple &= np.bincount(q.rows, minlength=s.m) == 1
    is_simple[q.rows[(q.first == q.second) | (q.weights == 0)]] = False
    for terms in s.terms:
        is_simple[terms.rows] = False
    counts = s.constrained | (np.arange(s.m) < s.objectives)
    elsewhere = s.incidence.T @ (counts & ~is_simple) | s.linear.astype(bool).T @ counts
    simple = q.take(is_simple[q.rows])
    ratios: list[Ratio] = []
    for t in np.flatnonzero(~elsewhere & (s.nonlinear.T @ is_simple)).tolist():
        own = simple.take((simple.first == t) | (simple.second == t))
        if elsewhere[t] or len(own.rows) > _MOST_ROWS:
            continue
        others = own.first + own.second - t
        elsewhere[others] = True
        found = zip(own.rows.tolist(), own.weights.tolist(), others.tolist(), strict=True)
        ratios.append(Ratio(t, [_ratio_row(s, *each) for each in sorted(found)]))
    return ratios


def _ratio_row(s: Structure, row: int, weight: float, y: int) -> RatioRow:
    rest = {**entries(s.linear, row), s.n: float(s.constant[row] - s.row_lower[row])}
    return RatioRow(row, weight, y, [(v, -c / weight) for v, c in rest.items() if c])


def _scaled(form: Affine, factor: float) -> Affine:
    return [(variable, factor * coefficient) for variable, coefficient in form]
