"""The ramps that link a model's periods into a chain, and weighted sums of its rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.baselines.relaxation.ranges import step_rows
from wattfront.compiler.structure import Structure


@dataclass(frozen=True)
class PeriodChain:
    """The periods of a separable structure in a row, with the constraints between neighbours."""

    period_of: Ints
    """For each variable, the place of its period along the chain, counted from 0."""
    links: Ints
    """The linear constraints in two sides of neighbouring periods, such as ramps."""
    sides: Mask
    """For each variable, whether it is a side of the shortest path's boxes. The sides are the
    model's own variables, apart from binaries whose value follows from another variable."""
    size: int
    """The number of the model's own variables, which come before the auxiliary ones."""

    @classmethod
    def of(cls, s: Structure) -> "PeriodChain":
        """Return the chain of a separable structure. With only one period, it has no links."""
        size = s.n - s.auxiliaries
        sides = np.arange(s.n) < size
        sides[s.defines[step_rows(s)]] = False
        if s.periods is None:
            return cls(np.zeros(s.n, np.intp), np.empty(0, np.intp), sides, size)
        pairs = (row_lengths(s.linear) == 2) & (row_lengths(s.nonlinear) == 0)
        links = np.flatnonzero(pairs & s.periods.coupling)
        ends, period = s.linear[links].indices.reshape(-1, 2), s.periods.period_of
        if not s.periods.declared:
            # Inferred periods may be in any order, so put those that are linked side by side.
            shape = (s.periods.count,) * 2
            graph = sparse.csr_array((np.ones(len(links)), tuple(period[ends].T)), shape)
            order = reverse_cuthill_mckee((graph + graph.T).tocsr(), symmetric_mode=True)
            period = np.argsort(order)[period]
        is_link = (np.abs(np.diff(period[ends])).ravel() == 1) & sides[ends].all(axis=1)
        return cls(period, links[is_link], sides, size)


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
