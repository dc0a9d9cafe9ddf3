"""The ramps that link a model's periods into a chain, and weighted sums of its rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.baselines.relaxation.ranges import step_rows
from wattfront.compiler.structure import Structure

_PIECEWISE_LINEAR = {"variable", "abs", "scale", "shift", "add"}


@dataclass(frozen=True)
class PeriodChain:
    """The periods of a separable structure in order, with the constraints that join them."""

    period_of: Ints
    """For each variable, the place of its period along the chain, counted from 0."""
    links: Ints
    """The rows, such as ramps, that are linear in just two variables, of neighbouring periods. Both
    variables must be marked in `sides`."""
    priced: Ints
    """All other constraints that join periods, such as the energy balances of a store. The shortest
    path does not enforce them, but charges a price for each."""
    sides: Mask
    """For each variable, whether the shortest path splits its range, which makes it a side of the
    boxes. Auxiliary variables are not split, nor are binaries whose value follows from another
    variable. If `priced` has rows, a variable is also left out if it is in none of `links` and only
    in piecewise linear terms. The power and the energy of a store are such variables, and splitting
    them would gain little."""
    size: int
    """The number of the model's own variables, which come before the auxiliary ones."""

    @classmethod
    def of(cls, s: Structure) -> "PeriodChain":
        """Put the periods of `s` in order, and sort the constraints that join them.

        Those between neighbours, such as ramps, become `links`, and the rest become `priced`. A
        model of one period has neither.
        """
        size = s.n - s.auxiliaries
        sides = np.arange(s.n) < size
        sides[s.defines[step_rows(s)]] = False
        if s.periods is None:
            none = np.empty(0, np.intp)
            return cls(np.zeros(s.n, np.intp), none, none, sides, size)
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
        priced = np.setdiff1d(np.flatnonzero(s.periods.coupling), links[is_link])
        if len(priced):
            sides &= _is_curved(s) | np.isin(np.arange(s.n), ends[is_link])
        return cls(period, links[is_link], priced, sides, size)


def _is_curved(s: Structure) -> Mask:
    """Return which variables are in a term that is not piecewise linear and continuous.

    A variable also counts if it defines an auxiliary variable, as an output does for the losses.
    """
    is_curved = np.zeros(s.n, bool)
    is_curved[s.quadratic.first] = True
    is_curved[s.incidence[np.flatnonzero(s.defines >= s.n - s.auxiliaries)].indices] = True
    for terms in s.terms:
        if not set(terms.shape.operations) <= _PIECEWISE_LINEAR:
            is_curved[terms.variables] = True
    return is_curved


def with_objective(s: Structure, weights: Floats) -> Structure:
    """Return the structure with its first objective replaced by a weighted sum of all rows."""
    own = np.r_[0.0, np.ones(s.m - 1)]
    first = sparse.csr_array((weights, (np.zeros(s.m, np.intp), np.arange(s.m))), (s.m, s.m))
    linear = sparse.csr_array((sparse.diags_array(own) + first) @ s.linear)
    linear.eliminate_zeros()

    def entries(rows: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the old index, the new row and the factor of each entry of the new rows."""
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
