"""The periods of a model's separable form, and weighted sums of its rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.relaxation.ranges import step_rows
from wattfront.compiler.structure import Structure


@dataclass(frozen=True)
class Periods:
    """The variables of a separable form, grouped by period, and the rows that join the periods.

    Bounds hold for any grouping. They are tight if few rows join the groups.
    """

    period_of: Ints
    """The period of each variable, counted from 0 in order of time."""
    coupling: Mask
    """For each row, whether it is a constraint on variables of several periods."""
    sides: Mask
    """For each variable, whether it is a side of the shortest path's boxes. The sides are the
    model's own variables, apart from binaries whose value follows from another variable."""
    links: Ints
    """The linear constraints in two sides of neighbouring periods, such as ramps."""
    size: int
    """The number of the model's own variables, which come first in the separable form."""

    @classmethod
    def of(cls, s: Structure, model: Structure) -> "Periods":
        """Return the periods of `s`, which is the separable form of `model`.

        A model whose periods are unknown counts as one period.
        """
        period = np.zeros(s.n, np.intp)
        if model.period is not None and model.period.any():
            period = _with_new_variables(s, np.unique(model.period, return_inverse=True)[1])
        first, last = _row_spans(s, period)
        sides = np.arange(s.n) < model.n
        sides[s.defines[step_rows(s)]] = False
        pairs = (np.diff(s.linear.indptr) == 2) & (np.diff(s.nonlinear.indptr) == 0)
        links = np.flatnonzero(pairs & s.constrained & (last - first == 1))
        links = links[sides[s.linear[links].indices].reshape(-1, 2).all(axis=1)]
        return cls(period, s.constrained & (last > first), sides, links, model.n)

    @cached_property
    def variables(self) -> list[Ints]:
        """The variables of each period."""
        order = np.argsort(self.period_of, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.period_of[order])) + 1)


def _row_spans(s: Structure, period: Ints) -> tuple[Ints, Ints]:
    """Return the first and the last period of each row's variables. The last is -1 if none."""
    entries = s.incidence.tocoo()
    first, last = np.full(s.m, s.n), np.full(s.m, -1)
    np.minimum.at(first, entries.row, period[entries.col])
    np.maximum.at(last, entries.row, period[entries.col])
    return first, last


def _with_new_variables(s: Structure, own: Ints) -> Ints:
    """Extend the periods of the model's `own` variables to those that the separable form adds.

    A new variable takes the last period of the row that defines it. One that no row defines takes
    the last period of the rows that it is in.
    """
    period, entries = np.r_[own, np.full(s.n - len(own), -1)], s.incidence.tocoo()
    is_defined = np.isin(np.arange(s.n), s.defines)
    telling = (s.defines[entries.row] == entries.col) | ~is_defined[entries.col]
    while True:  # New variables may be defined by other new variables.
        due = telling & (period[entries.col] < 0)
        last = _row_spans(s, period)[1][entries.row[due]]
        if not (last >= 0).any():
            return period.clip(min=0)
        np.maximum.at(period, entries.col[due], last)


def with_objective(s: Structure, weights: Floats) -> Structure:
    """The same rows, but that the first is `weights @ rows`."""
    own = np.r_[0.0, np.ones(s.m - 1)]
    first = sparse.csr_array((weights, (np.zeros(s.m, np.intp), np.arange(s.m))), (s.m, s.m))
    linear = sparse.csr_array((sparse.diags_array(own) + first) @ s.linear)
    linear.eliminate_zeros()

    def entries(rows: Ints) -> tuple[Ints, Ints, Floats]:
        """Which entries the new rows have, in which row, and by what factor."""
        kept, added = np.flatnonzero(rows > 0), np.flatnonzero(weights[rows])
        factors = np.r_[np.ones(len(kept)), weights[rows[added]]]
        return np.r_[kept, added], np.r_[rows[kept], 0 * added], factors

    chosen, rows, factors = entries(s.quadratic.rows)
    quadratic = s.quadratic.take(chosen)
    quadratic = replace(quadratic, rows=rows, weights=quadratic.weights * factors)
    terms = []
    for group in s.terms:
        chosen, rows, factors = entries(group.rows)
        if len(rows):
            terms += [
                replace(group.take(chosen), rows=rows, weights=group.weights[chosen] * factors)
            ]
    return replace(
        s,
        constant=np.r_[weights @ s.constant, s.constant[1:]],
        linear=linear.sorted_indices(),
        quadratic=quadratic,
        terms=tuple(terms),
    )
