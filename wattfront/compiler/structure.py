"""A model as arrays of numbers, from which the evaluator, the repair and the bounds work."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import on_intervals
from wattfront.compiler.periods import Periods, find_periods
from wattfront.compiler.shapes import Shape

TOLERANCE = tolerances.FEASIBILITY
WORKING_TOLERANCE = tolerances.WORKING_FEASIBILITY


@dataclass(frozen=True)
class Terms:
    """The k nonlinear terms of one shape. Each adds `weight * shape(...)` to its row."""

    shape: Shape
    rows: Ints
    weights: Floats
    variables: Ints
    """(slots, k) The variables of each term. A slot is one of the shape's inputs."""
    constants: Floats
    """(constants, k) The numbers of each term, in the order in which the shape uses them."""

    @property
    def univariate(self) -> bool:
        """Whether each term has only one variable."""
        return len(self.variables) == 1

    def take(self, chosen: Ints | Mask) -> "Terms":
        """Return only the `chosen` terms."""
        return Terms(
            self.shape,
            self.rows[chosen],
            self.weights[chosen],
            self.variables[:, chosen],
            np.ascontiguousarray(self.constants[:, chosen]),
        )

    def range(self, lower: Floats, upper: Floats) -> Interval:
        """Return an interval that contains each weighted term, given bounds on all variables."""
        boxes = [Interval(lower[..., slot], upper[..., slot]) for slot in self.variables]
        with np.errstate(all="ignore"):
            return (self.shape.run(boxes, self.constants, on_intervals) * self.weights).known()


@dataclass(frozen=True)
class Quadratic:
    """Entries that each add `weight * x[first] * x[second]` to a row, where `first <= second`."""

    rows: Ints
    weights: Floats
    first: Ints
    second: Ints

    def take(self, chosen: Ints | Mask) -> "Quadratic":
        """Return only the `chosen` entries."""
        return Quadratic(
            self.rows[chosen], self.weights[chosen], self.first[chosen], self.second[chosen]
        )

    def range(self, lower: Floats, upper: Floats) -> Interval:
        """Return an interval that contains each entry, given bounds on all variables."""
        a = Interval(lower[..., self.first], upper[..., self.first])
        with np.errstate(all="ignore"):
            product = a * Interval(lower[..., self.second], upper[..., self.second])
            low = np.where(self.first == self.second, on_intervals("square", a).low, product.low)
            return Interval(low, product.high) * self.weights

    def matrix(self) -> tuple[Ints, Floats]:
        """Return the variables x that occur, and the symmetric Q whose `x @ Q @ x` is the sum."""
        variables, places = np.unique([self.first, self.second], return_inverse=True)
        half = np.zeros((len(variables), len(variables)))
        np.add.at(half, tuple(places.reshape(2, -1)), self.weights / 2)
        return variables, half + half.T


@dataclass(frozen=True)
class Structure:
    """An optimisation problem with n variables and m rows, as arrays.

    A row is an objective or a constraint. Its value is the sum of its `constant`, its `linear`
    part, its `quadratic` entries and its nonlinear `terms`. The objectives come first, are negated
    if they are maximised, and have infinite row bounds.
    """

    variable_names: tuple[str, ...]
    lower: Floats
    upper: Floats
    integer: Mask
    row_names: tuple[str, ...]
    row_lower: Floats
    row_upper: Floats
    defines: Ints
    """(m,) For an equality written `variable == ...`, that variable, and otherwise -1."""
    objectives: int
    """The number of objectives."""
    constant: Floats
    linear: sparse.csr_array
    quadratic: Quadratic
    terms: tuple[Terms, ...]
    period: Ints | None = None
    """(n,) The period that the model declares for each variable, counted from 0, or None if it
    declares none. Most methods should read `periods`, which covers both cases."""
    auxiliaries: int = 0
    """How many of the last variables were added to stand for expressions of the others."""
    initial: Floats | None = None
    """(n,) The values that the variables had when the model was compiled, with NaN for those that
    had none. None if no variable had one."""

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def m(self) -> int:
        """The number of rows, including the objectives."""
        return len(self.constant)

    @property
    def constrained(self) -> Mask:
        """(m,) True for the rows that have a finite bound."""
        return np.isfinite(self.row_lower) | np.isfinite(self.row_upper)

    @cached_property
    def nonlinear(self) -> sparse.csr_array:
        """(m, n) True where a variable occurs in a row's quadratic part or nonlinear terms."""
        q = self.quadratic
        rows = [q.rows, q.rows] + [t.rows for t in self.terms for _ in t.variables]
        columns = [q.first, q.second] + [slot for t in self.terms for slot in t.variables]
        places = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.ones(len(places[0]), bool), places), shape=(self.m, self.n))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(m, n) True where a variable occurs in a row. Each row's columns are sorted."""
        return (self.nonlinear + self.linear.astype(bool)).sorted_indices()

    @cached_property
    def periods(self) -> Periods | None:
        """The declared periods, or else inferred ones. None if the structure has only one."""
        return find_periods(self)

    @property
    def start(self) -> Floats:
        """(n,) The initial values, within the bounds, as a start for a local solve.

        A variable with no initial value is in the middle of its range, or else nearest to zero.
        """
        with np.errstate(invalid="ignore"):
            middle = np.nan_to_num((self.lower + self.upper) / 2, posinf=0.0, neginf=0.0)
        given = middle if self.initial is None else self.initial
        return np.where(np.isfinite(given), given, middle).clip(self.lower, self.upper)

    def select(self, rows: Ints) -> "Structure":
        """Return a structure with only the given rows, in that order, and the same variables."""
        places = np.full(self.m, -1)
        places[rows] = np.arange(len(rows))
        quadratic = self.quadratic.take(places[self.quadratic.rows] >= 0)
        terms = [group.take(places[group.rows] >= 0) for group in self.terms]
        return replace(
            self,
            row_names=tuple(self.row_names[row] for row in rows),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            defines=self.defines[rows],
            objectives=int(np.sum(rows < self.objectives)),
            constant=self.constant[rows],
            linear=self.linear[rows],
            quadratic=replace(quadratic, rows=places[quadratic.rows]),
            terms=tuple(replace(t, rows=places[t.rows]) for t in terms if len(t.rows)),
        )

    def with_variables(
        self, names: list[str], lower: Floats, upper: Floats, sources: Ints | None = None
    ) -> "Structure":
        """Return the structure with more continuous variables, which no row uses yet.

        If the new variables stand for expressions of the old ones, `sources` gives one old variable
        of each expression. Each new variable then takes the period of its source, and counts among
        the `auxiliaries`. Without `sources`, the new structure declares no periods.
        """
        period = None
        if self.period is not None and sources is not None:
            period = np.r_[self.period, self.period[sources]]
        return replace(
            self,
            variable_names=(*self.variable_names, *names),
            period=period,
            initial=None if self.initial is None else np.r_[self.initial, [np.nan] * len(names)],
            auxiliaries=0 if sources is None else self.auxiliaries + len(names),
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
            integer=np.r_[self.integer, np.zeros(len(names), bool)],
            linear=sparse.hstack([self.linear, sparse.csr_array((self.m, len(names)))], "csr"),
        )

    def with_equalities(
        self, names: list[str], linear: sparse.sparray, defines: Ints
    ) -> "Structure":
        """Return the structure with the rows `linear @ x == 0` appended."""
        zeros = np.zeros(len(names))
        return replace(
            self,
            row_names=(*self.row_names, *names),
            row_lower=np.r_[self.row_lower, zeros],
            row_upper=np.r_[self.row_upper, zeros],
            defines=np.r_[self.defines, defines],
            constant=np.r_[self.constant, zeros],
            linear=sparse.vstack([self.linear, linear], format="csr"),
        )

    def without_bounds(self, rows: Ints | Mask) -> "Structure":
        """Return the structure in which the given rows keep their places, but have no bounds."""
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def nonlinear_range(self, lower: Floats, upper: Floats) -> Interval:
        """Return an interval that contains each row less its linear part, within these bounds."""
        low, high = self.constant.copy(), self.constant.copy()
        parts: list[Quadratic | Terms] = [self.quadratic, *self.terms]
        with np.errstate(invalid="ignore"):
            for part in parts:
                span = part.range(lower, upper)
                low += np.bincount(part.rows, span.low, self.m)
                high += np.bincount(part.rows, span.high, self.m)
        return Interval(low, high).known()

    def range(self, lower: Floats, upper: Floats) -> Interval:
        """Return an interval that contains each row's value, given bounds on all variables."""
        rising, falling = self.linear.maximum(0), self.linear.minimum(0)
        linear = Interval(rising @ lower + falling @ upper, rising @ upper + falling @ lower)
        return (linear + self.nonlinear_range(lower, upper)).known()

    def ranges(self, lower: Floats, upper: Floats) -> Interval:
        """Return what `range` does for each of a batch of boxes, given as (batch, n) arrays."""
        rising, falling = self.linear.maximum(0), self.linear.minimum(0)
        low, high = rising @ lower.T + falling @ upper.T, rising @ upper.T + falling @ lower.T
        parts: list[Quadratic | Terms] = [self.quadratic, *self.terms]
        with np.errstate(invalid="ignore"):
            for part in parts:
                span, k = part.range(lower, upper), len(part.rows)
                total = sparse.csr_array((np.ones(k), (part.rows, np.arange(k))), (self.m, k))
                low += total @ np.broadcast_to(span.low, (len(lower), k)).T
                high += total @ np.broadcast_to(span.high, (len(lower), k)).T
        return (Interval(low.T, high.T) + self.constant).known()
