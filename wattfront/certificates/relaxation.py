"""Relax a stated problem so that every row is a sum of functions of one variable.

No step can raise the optimum: each feasible point of the problem stays in the relaxation, or else
the relaxation has another point that is at least as good in every objective.
"""

import math
from collections import defaultdict
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

from flint import arb

from wattfront.certificates.domains import allowed_cells, clipped, make_finite
from wattfront.certificates.enclosures import ONE, ZERO, between, down, up
from wattfront.certificates.expansion import Expander, Sum, Term, add_to, variables_of
from wattfront.certificates.format import Square, StatedProblem, Switch, Weights
from wattfront.certificates.limits import Work
from wattfront.certificates.minima import Cell, UnivariateFunction
from wattfront.certificates.rows import ExpandedRow, slack


class InvalidError(Exception):
    """A step of a certificate does not hold."""


def require(condition: object, failure: str) -> None:
    """Raise InvalidError with the message `failure` unless `condition` is true."""
    if not condition:
        raise InvalidError(failure)


@dataclass
class Domain:
    """The values that a variable may take, as a possibly empty list of cells in rising order.

    The cells do not overlap.
    """

    cells: list[Cell]
    integer: bool

    @property
    def hull(self) -> Cell:
        """The interval from the least to the greatest allowed value, or (0, 0) if there is none."""
        return (self.cells[0][0], self.cells[-1][1]) if self.cells else (0.0, 0.0)


class CheckedRelaxation:
    """A relaxation of a stated problem, built by replaying the steps that a certificate lists.

    Call `add_switch`, `add_square`, `separate` and `add_ordering`, in that order. Each step that is
    not valid raises InvalidError.
    """

    def __init__(self, statement: StatedProblem, work: Work) -> None:
        self.expander = Expander(statement.variables, work)
        self.objectives = len(statement.signs)
        """The number of objectives, which are the first rows."""
        self.rows = [
            ExpandedRow(
                self.expander.row(row), row.lower - slack(row.lower), row.upper + slack(row.upper)
            )
            for row in statement.rows
        ]
        box = make_finite(statement, self.rows, self.expander)
        self.domains = [
            Domain(clipped([ends], *ends, variable.integer), variable.integer)
            for ends, variable in zip(box, statement.variables, strict=True)
        ]
        self.pairs: dict[tuple[int, int], list[ExpandedRow]] = defaultdict(list)
        """By `(binary, continuous variable)`, the linear constraints in just those two."""
        for row in self.rows[len(statement.signs) :]:
            used = sorted({i for key in row.body for i in variables_of(key)})
            if len(used) == 1:
                self._move_to_domain(row, used[0])
            elif len(used) == 2 and all(len(key) < 2 for key in row.body):
                for b, x in (used, used[::-1]):
                    if self._is_binary(b) and not self.domains[x].integer:
                        self.pairs[b, x].append(row)
        self.columns: list[dict[int, UnivariateFunction]] = []
        """For each variable, a map from a row to its terms in that row. `separate` fills this."""
        self.directions: dict[int, Weights] = {}
        """For each variable y that a square has added, the vector v with `y == v · x`."""
        self.orderings: dict[int, list[int]] = {}
        """For each variable in an ordering, all members of that ordering, from least to most."""

    def _is_binary(self, i: int) -> bool:
        return self.domains[i].integer and self.domains[i].hull == (0.0, 1.0)

    def _move_to_domain(self, row: ExpandedRow, i: int) -> None:
        """Apply a constraint on x[i] alone to that variable's domain, and empty the row."""
        domain, f = self.domains[i], functions_of(row.body)[i]
        low, high = row.limits_less(row.constant)
        domain.cells = allowed_cells(domain.cells, domain.integer, f, low, high, self.expander)
        row.body, row.lower, row.upper = {}, -math.inf, math.inf

    def switched_ranges(self, b: int, x: int) -> list[Cell]:
        """Return the range of variable x when the binary b is 0, and its range when b is 1.

        If a state is impossible, the lower end of its range may exceed the upper end.
        """
        ranges = []
        for state in (0, 1):
            low, high = self.domains[x].hull
            for row in self.pairs.get((b, x), ()):
                self.expander.work.add(3)
                rest = row.constant + state * row.body[b,]
                start, stop = row.solved_for(x, down(rest), up(rest))
                low, high = max(low, start), min(high, stop)
            ranges.append((low, high))
        return ranges

    def add_switch(self, switch: Switch) -> None:
        """Tie a binary to a continuous variable x whose range depends on that binary.

        For example, an output may be 0 when its unit is off, and 50 to 200 when it is on. The
        values between the two ranges are removed from the domain of x. The row
        `binary - step(x) == 0` is added, where the step function changes at the threshold.
        """
        b, x, threshold = switch
        require((b, x) in self.pairs, f"no constraint joins the binary {b} to variable {x}")
        off, on = self.switched_ranges(b, x)
        rising = off[1] < threshold < on[0]
        require(
            rising or on[1] < threshold < off[0], f"{threshold} is not in a hole of variable {x}"
        )
        domain = self.domains[x]
        self.expander.work.add(len(domain.cells))
        sides = (off, on) if rising else (on, off)
        domain.cells = [cell for side in sides for cell in clipped(domain.cells, *side, False)]
        step = ("<=", threshold, ("x", x)) if rising else ("<=", ("x", x), threshold)
        self.rows.append(ExpandedRow({(b,): ONE, (x, self.expander.term(step)): -ONE}, 0.0, 0.0))

    def with_products(self) -> "CheckedRelaxation":
        """Return a copy that keeps its products of two variables, for semidefinite proofs.

        Later calls of `add_square`, `separate` and `add_ordering` on the original do not change the
        copy. Later calls of `add_breakpoints` do, because the two share their `Domain` objects.
        """
        twin = copy(self)
        twin.rows = [replace(row, body=dict(row.body)) for row in self.rows]
        twin.domains, twin.directions, twin.orderings = list(self.domains), {}, {}
        return twin

    def add_square(self, square: Square) -> None:
        """Add the variable `y == v · x`, and add `weight * (y² - (v · x)²)` to a row."""
        y = len(self.domains)
        require(square.row < len(self.rows), f"a square names unknown row {square.row}")
        require(all(i < y for i in square.direction), "a square names an unknown variable")
        along: Sum = {(i,): arb(v) for i, v in square.direction.items()}
        span = sum((v * between(*self.domains[i].hull) for i, v in square.direction.items()), ZERO)
        require(abs(span) < 1e300, "the range of a square is too large")
        body, weight = self.rows[square.row].body, arb(square.weight)
        add_to(body, self.expander.product(along, along) or {}, -weight)
        add_to(body, {(y, y): weight})
        self.directions[y] = square.direction
        self.domains.append(Domain([(down(span), up(span))], False))
        self.rows.append(ExpandedRow(along | {(y,): -ONE}, 0.0, 0.0))

    def separate(self) -> None:
        """Make every row a sum of functions of one variable, and fill `columns`.

        Each remaining product of two variables is replaced by a constant ball that contains its
        range.
        """
        self.columns = [{} for _ in self.domains]
        for r, row in enumerate(self.rows):
            for key in [key for key in row.body if len(set(variables_of(key))) == 2]:
                x, y = (between(*self.domains[i].hull) for i in variables_of(key))
                add_to(row.body, {(): row.body.pop(key) * x * y})
            for i, f in functions_of(row.body).items():
                self.columns[i][r] = f

    def identical(self, i: int, j: int) -> bool:
        """Return whether exchanging variables i and j leaves the relaxation unchanged.

        Coefficients count as equal only if they are the same exact number.
        """
        self.expander.work.add(len(self.domains[i].cells) + len(self.columns[i]))
        a, b = self.columns[i], self.columns[j]
        return self.domains[i] == self.domains[j] and (
            a.keys() == b.keys() and all(_equal(a[r], b[r]) for r in a)
        )

    def add_ordering(self, members: list[int]) -> None:
        """Check that `members` are identical variables, and assume that their values rise in order.

        This loses nothing, because sorting their values gives an equally good point.
        """
        for i in members:
            require(i < len(self.domains), f"an ordering names unknown variable {i}")
            require(i not in self.orderings, f"variable {i} is ordered twice")
            self.orderings[i] = members
        for i, j in pairwise(members):
            require(self.identical(i, j), f"variables {i} and {j} are ordered but not identical")

    def add_breakpoints(self, i: int, points: list[float]) -> None:
        """Cut a variable's cells at these points. That changes only the speed of the check."""
        require(i < len(self.domains), f"breakpoints are given for unknown variable {i}")
        domain, ends = self.domains[i], [-math.inf, *sorted(set(points)), math.inf]
        self.expander.work.add(len(ends) * len(domain.cells))
        domain.cells = [
            cell for a, b in pairwise(ends) for cell in clipped(domain.cells, a, b, domain.integer)
        ]


def functions_of(body: Sum) -> dict[int, UnivariateFunction]:
    """Return a map from each variable of a row to the function that its terms there make up.

    The row must have no product of two variables. Its constant is left out.
    """
    terms: dict[int, dict[Term, arb]] = {key[0]: {} for key in body if key}
    for key, coefficient in body.items():
        if len(key) == 2 and isinstance(key[1], Term):
            terms[key[0]][key[1]] = coefficient
    return {
        i: UnivariateFunction(body.get((i,), ZERO), body.get((i, i), ZERO), terms[i]) for i in terms
    }


def _equal(f: UnivariateFunction, g: UnivariateFunction) -> bool:
    # Two balls are equal only if both are the same exact number. Python's containers would take
    # a ball as equal to itself, so each pair is compared by hand.
    pairs = [(f.linear, g.linear), (f.square, g.square)]
    pairs += [(f.terms.get(t, ZERO), g.terms.get(t, ZERO)) for t in f.terms | g.terms]
    return all(a == b for a, b in pairs)
