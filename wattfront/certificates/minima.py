"""Lower bounds on functions of one variable, and on sums of their minima."""

import heapq
import math
from typing import NamedTuple

from flint import arb

from wattfront.certificates.doubles import RoundedFunction
from wattfront.certificates.enclosures import ZERO, down, up
from wattfront.certificates.expansion import Expander, Term
from wattfront.certificates.limits import Work

Cell = tuple[float, float]
"""A closed interval. For an integer variable, its ends are whole numbers."""


class UnivariateFunction(NamedTuple):
    """A function of one variable: `linear * x + square * x² + Σ coefficient * term(x)`."""

    linear: arb
    square: arb
    terms: dict[Term, arb]

    def negated(self) -> "UnivariateFunction":
        return UnivariateFunction(
            -self.linear, -self.square, {t: -c for t, c in self.terms.items()}
        )


def bound_on(cell: Cell, f: UnivariateFunction, expander: Expander) -> tuple[float, float]:
    """Return a lower and an upper bound on the minimum of f over the cell.

    The upper bound comes from the values of f at the cell's two ends.
    """
    expander.work.add(2 + len(f.terms))
    a, b = arb(cell[0]), arb(cell[1])
    left, right = (f.square * a + f.linear) * a, (f.square * b + f.linear) * b
    curvature, rest, rest_left, rest_right = 2 * f.square, ZERO, ZERO, ZERO
    for term, c in f.terms.items():
        g = expander.enclose(term, *cell)
        if g.curvature.is_finite():
            left, right = left + c * g.left, right + c * g.right
            curvature += c * g.curvature
        else:
            rest += c * g.range
            rest_left, rest_right = rest_left + c * g.left, rest_right + c * g.right
    # The smooth part lies above its chord less K (x - a)(b - x) / 2, if K is at least its
    # second derivative. This is the least value of that parabola.
    low, high = left.lower(), right.lower()
    least = low.min(high)
    if not curvature <= ZERO:
        bend = (curvature * (b - a) * (b - a) / 2).upper()
        excess = (bend - abs(high - low)).upper()
        if not excess <= ZERO:
            least -= excess * excess / (4 * bend)
    return down(least + rest), min(up(left + rest_left), up(right + rest_right))


def halves(cell: Cell, integer: bool) -> list[Cell]:
    """Return two cells that together cover `cell`, or an empty list if it cannot be split."""
    a, b = cell
    middle = a / 2 + b / 2
    if not a < middle < b:
        return []
    if integer and abs(middle) < 2**52:
        return [(a, float(math.floor(middle))), (math.floor(middle) + 1.0, b)]
    return [(a, middle), (middle, b)]


class Minimum:
    """A lower bound on a function's minimum over one or more cells, which `refine` tightens.

    Cells are bounded in doubles, which is quick. Ball arithmetic is used instead where the doubles
    give no finite bound, or where their allowance for rounding is a large part of the error.
    """

    def __init__(
        self, f: UnivariateFunction, cells: list[Cell], integer: bool, expander: Expander
    ) -> None:
        self._f, self._integer, self._expander = f, integer, expander
        self._rounded = RoundedFunction(*f, expander)
        self._cells: list[tuple[float, Cell, float]] = []
        """A heap with the bound of each cell, the cell, and the allowance within its bound."""
        self.sample = math.inf
        """The least value seen so far. It only guides the splitting; no bound relies on it."""
        self._add(cells, in_doubles=True)

    @property
    def bound(self) -> float:
        """The proven lower bound on the function over all the cells."""
        return self._cells[0][0]

    @property
    def reachable(self) -> float:
        """An upper limit on the value to which further splitting could raise `bound`."""
        return self.sample if halves(self._cells[0][1], self._integer) else self.bound

    def refine(self) -> None:
        """Split the cell with the lowest bound, if it can be split."""
        if cells := halves(self._cells[0][1], self._integer):
            bound, _, allowance = heapq.heappop(self._cells)
            self._add(cells, in_doubles=10 * allowance < self.sample - bound)

    def _add(self, cells: list[Cell], *, in_doubles: bool) -> None:
        quick = 0
        for cell in cells:
            bound = -math.inf
            if in_doubles:
                bound, sample, allowance = self._rounded.bound_on(*cell)
            if math.isfinite(bound) and (cell[0] < cell[1] or allowance < 1e-12 * abs(bound)):
                quick += 1
            else:
                (bound, sample), allowance = bound_on(cell, self._f, self._expander), math.inf
            heapq.heappush(self._cells, (bound, cell, allowance))
            if sample < self.sample:
                self.sample = sample
        self._expander.work.add(quick * (2 + len(self._f.terms)))


def sum_exceeds(minima: list[Minimum], target: float, work: Work) -> bool:
    """Return whether the sum of the minima can be proven to exceed `target`.

    The minima are refined until that is proven, or until further splitting cannot help.
    """
    while not sum((arb(each.bound) for each in minima), ZERO) > target:
        work.add(1 + len(minima))
        reachable = [each.reachable for each in minima]
        room = (sum(reachable) - target) / max(2 * len(minima), 1)
        loose = [m for m, most in zip(minima, reachable, strict=True) if most - m.bound >= room > 0]
        if not loose:
            return False
        for each in loose:
            each.refine()
    return True
