"""Choose the discrete variables of a point, such as on or off, starts and stops.

Another example is the choice of one convex piece of a cogeneration unit's operating region.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.compiler.definitions import entries
from wattfront.compiler.evaluator import Evaluator, LinearMap
from wattfront.compiler.presolve import wanted_low
from wattfront.compiler.structure import Structure
from wattfront.repair.jit import indices, records
from wattfront.repair.propagation import LinearRows, fix_and_propagate
from wattfront.repair.roles import Roles

_NOTABLE = 0.02
"""A change of a bound is propagated only if it exceeds this share of the variable's range."""

_SHORT_ROW = 3
"""A row of continuous variables that has more entries than this, such as a balance, is used only to
detect conflicts, and not to tighten bounds."""


class Decoder:
    """Sets the discrete variables to suit the continuous ones, as far as the constraints allow.

    For example, a unit whose output is zero is switched off, unless its minimum time forbids that.
    """

    def __init__(self, roles: Roles) -> None:
        s, r = roles.structure, roles.reduced
        self._roles, self._lower, self._upper = roles, s.lower, s.upper
        self._integers = np.flatnonzero(roles.integers)
        tracked = (roles.discrete | roles.continuous | (s.lower == s.upper)) & np.isfinite(
            s.upper - s.lower
        )
        tracked[roles.definitions.variables] = False
        rows, inexact = _rows_to_propagate(roles, tracked)
        self._system = _tabulate(roles, rows, tracked, inexact)
        self.enforced: Mask = np.zeros(s.m, bool)
        """(m,) True for the rows that the later steps of the repair can ignore. Once the integers
        are fixed, each of these rows either holds or is a bound on one variable, which `decode`
        returns."""
        self.enforced[rows[inexact:]] = True
        self.enforced &= (r.incidence @ roles.discrete) & (r.incidence @ (1 * roles.continuous) < 2)

        others = sparse.csr_array(r.linear @ sparse.diags_array(1.0 * ~tracked))
        others.eliminate_zeros()
        rest = replace(r, linear=others, constant=np.zeros(r.m)).select(rows[:inexact])
        self._offsets = Evaluator(rest) if inexact else None
        self._indicators = _Indicators(roles)
        self._inexact = inexact
        self._selectors = self._integers.searchsorted(self._indicators.selectors)
        computed = np.r_[roles.definitions.variables, np.flatnonzero(roles.dependent)]
        self.reads_defined = bool(np.isin(self._indicators.reads, computed).any())
        """Whether defined and dependent variables must be computed before `decode` is called."""
        self.partners: Ints = self._indicators.partners[self._integers]
        """For each integer, the variable whose repair priority it uses. For an on/off binary that
        is the unit's output, and for most other integers it is the integer itself."""

    def decode(self, x: Floats, keys: Floats | None, *, careful: bool) -> tuple[Floats, Floats]:
        """Set the discrete variables of (batch, n) points in place, and return the bounds left.

        The result is the lower and the upper bounds of all variables, each (batch, n), given the
        discrete values. For example, both bounds on the output of a unit that is off are 0.

        `keys` is (batch, integers). Where integers conflict, the one with the higher key keeps its
        value. If `keys` is None, all integers keep their values.

        A `careful` decoding also heeds the rows that are not purely linear, such as a balance with
        losses. It holds the nonlinear parts and the defined variables of those rows at their
        present values, so the defined variables of `x` must be up to date.
        """
        # A point that counts as feasible may lie just outside its piece, and must not lose it.
        misfit = self._indicators(x, tolerances.FEASIBILITY if keys is None else tolerances.ROW_MET)
        low, high = np.empty((2, *x.shape))
        low[:], high[:] = self._lower, self._upper
        offsets = np.full((len(x), self._inexact), np.nan)
        if careful and self._offsets:
            offsets[:] = self._offsets.values(x)
        if keys is None:
            kept, order = x[:, self._integers], np.tile(self._integers, (len(x), 1))
        else:
            keys = self._grouped(keys) if careful else keys
            # The piece that fits worst is refused first, which leaves the nearest.
            keys[:, self._selectors] += 1e6 * misfit
            order = self._integers[np.argsort(-keys, axis=1)]
        fix_and_propagate(self._system, x, order, offsets, low, high)
        if keys is None:
            x[:, self._integers] = kept
        return low, high

    def _grouped(self, keys: Floats) -> Floats:
        """Return new keys that decide related integers one after another, such as a unit's hours.

        In an arbitrary order, a decision may rely on a unit that later turns out to be unavailable
        in the hours between. Deciding a whole group at a time prevents that, at the price that a
        single hour can no longer go first.
        """
        first, group = self._groups
        ranks = keys[:, first].argsort(axis=1).argsort(axis=1)
        return ranks[:, group] - np.linspace(0.0, 0.5, len(group))

    @cached_property
    def _groups(self) -> tuple[Ints, Ints]:
        """Two arrays: the first integer of each group, and the group number of each integer.

        Integers form a group if they are linked by constraints that have no continuous variable and
        whose largest weight is 1, such as a unit's minimum times. An integer is given by its place
        among the integers.
        """
        r = self._roles.reduced
        unit = abs(r.linear).max(axis=1).toarray().ravel() == 1
        logic = r.incidence[
            np.flatnonzero(r.constrained & unit & ~(r.incidence @ self._roles.continuous))
        ]
        labels = connected_components(logic.T @ logic, directed=False)[1][self._integers]
        return np.unique(labels, return_index=True, return_inverse=True)[1:]


class _Indicators:
    """Sets certain binaries to the value that best fits the continuous variables.

    There are two kinds of such binaries. A switch follows from one continuous variable, as on or
    off does from a unit's output. A selector is any other binary that has no cost, such as the
    choice of one piece of an operating region.
    """

    def __init__(self, roles: Roles) -> None:
        s = roles.structure
        costless = roles.reduced.incidence[: s.objectives].sum(axis=0) == 0
        binary = roles.integers & (s.lower == 0) & (s.upper == 1)
        selectors = binary & costless & ~roles.switches
        fractional = ~s.integer & ~roles.implied
        usable = s.constrained & (row_lengths(s.nonlinear) == 0) & (s.incidence @ fractional)
        usable[roles.definitions.rows] = False
        cells = s.linear.tocoo()
        pair = row_lengths(s.linear)[cells.row] == 2
        links = usable[cells.row] & roles.switches[cells.col] & pair
        # A switch follows a variable that is searched, if it has one.
        direct = links & (s.incidence @ roles.continuous)[cells.row]
        links &= direct | ~np.isin(cells.col, cells.col[direct])
        chosen = links | (usable[cells.row] & selectors[cells.col])
        rows, self._read = cells.row[chosen], cells.col[chosen]
        self._weights, count = cells.data[chosen], len(rows)
        own = sparse.csr_array((self._weights, (np.arange(count), self._read)), (count, s.n))
        self._rest = LinearMap(s.linear[rows] - own)
        self._bounds = s.row_lower[rows] - s.constant[rows], s.row_upper[rows] - s.constant[rows]
        self._binaries, place = np.unique(self._read, return_inverse=True)
        self._sum = LinearMap.of(1.0, place, np.arange(count), (len(self._binaries), count))
        self._selecting = selectors[self._binaries]
        self.selectors: Ints = self._binaries[self._selecting]
        """The binaries that are searched, since a point may fit either value."""
        self.reads: Ints = s.linear[rows].indices
        self.partners: Ints = np.arange(s.n)
        for row, variable in zip(rows.tolist(), self._read.tolist(), strict=True):
            if roles.switches[variable] and not roles.continuous[self.partners[variable]]:
                [other] = entries(s.linear, row).keys() - {variable}
                self.partners[variable] = min(roles.definitions.ancestors.get(other) or [other])

    def __call__(self, x: Floats, margin: float) -> Floats:
        """Set the binaries of `x` in place, and return how clearly the point decides each selector.

        The result is (batch, selectors). It is the absolute difference between the violation of a
        selector's rows when the selector is 0 and when it is 1. A selector is changed only if that
        difference exceeds `margin`.
        """
        off = self._rest(x)
        lower, upper = self._bounds
        on = off + self._weights
        excess_off, excess_on = (np.maximum(np.maximum(lower - a, a - upper), 0) for a in (off, on))
        gain = self._sum(excess_off - excess_on)
        size = np.abs(gain)
        least = np.where(self._selecting, margin, tolerances.ROW_MET)
        x[:, self._binaries] = np.where(size > least, gain > 0, x[:, self._binaries])
        return size[:, self._selecting]


def _rows_to_propagate(roles: Roles, tracked: Mask) -> tuple[Ints, int]:
    """Return the rows through which bounds are propagated, and how many of them are inexact.

    These are the rows with a discrete variable, and those that share a continuous variable with
    them. A row is inexact if it is not simply linear in the `tracked` variables. The inexact rows
    come first.
    """
    s, r = roles.structure, roles.reduced
    defined = np.zeros(s.n, bool)
    defined[roles.definitions.variables] = True
    usable = r.constrained & ~(r.nonlinear @ roles.discrete) & ~(r.incidence @ ~(tracked | defined))
    core = usable & (r.incidence @ roles.discrete)
    # A row that substitution made dense, such as a line's limit, costs much and tells little.
    sparse_row = row_lengths(r.incidence) <= row_lengths(s.incidence)
    near = r.incidence @ ((r.incidence.T @ core) & roles.continuous)
    chosen = core | (usable & near & (sparse_row | (r.row_lower == r.row_upper)))
    inexact = chosen & ((row_lengths(r.nonlinear) > 0) | (r.incidence @ defined))
    return np.r_[np.flatnonzero(inexact), np.flatnonzero(chosen & ~inexact)], int(inexact.sum())


def _tabulate(roles: Roles, rows: Ints, tracked: Mask, inexact: int) -> LinearRows:
    """Return the tables in which `fix_and_propagate` reads the linear parts of these `rows`."""
    r = roles.reduced
    matrix = sparse.csr_array(r.linear[rows] @ sparse.diags_array(1.0 * tracked))
    matrix.eliminate_zeros()
    lower, upper = np.where(tracked, r.lower, 0.0), np.where(tracked, r.upper, 0.0)
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    reach = np.zeros(len(rows))
    cells = matrix.tocoo()
    np.maximum.at(reach, cells.row, np.abs(cells.data) * (upper - lower)[cells.col])
    passive = (row_lengths(matrix) > _SHORT_ROW) & (abs(matrix) @ roles.discrete == 0)
    passive[:inexact] = True
    by_variable = matrix.tocsc()
    row_fields = {
        "lower": r.row_lower[rows] - r.constant[rows],
        "upper": r.row_upper[rows] - r.constant[rows],
        "base_least": rising @ lower + falling @ upper,
        "base_most": rising @ upper + falling @ lower,
        "reach": np.where(passive, -np.inf, reach),
        "least": 0.0 * reach,
        "most": 0.0 * reach,
    }
    implied, spare = _implied_order(r, roles.implied), np.zeros(4 * r.n + 100)
    return LinearRows(
        records(start=indices(matrix.indptr), **{k: np.r_[v, 0.0] for k, v in row_fields.items()}),
        records(variable=indices(matrix.indices), weight=matrix.data),
        records(
            start=indices(np.r_[by_variable.indptr, matrix.nnz + len(rows)]),
            whole=np.r_[r.integer, False, False],
            notable=np.r_[np.where(r.integer, 0.0, _NOTABLE * (upper - lower)), 0.0, 0.0],
        ),
        records(
            row=indices(np.r_[by_variable.indices, np.arange(len(rows))]),
            weight=np.r_[by_variable.data, np.zeros(len(rows))],
        ),
        records(variable=indices(implied), high=~wanted_low(r)[implied]),
        records(variable=indices(spare), follow=spare > 0, low=spare, high=spare),
    )


def _implied_order(r: Structure, implied: Mask) -> Ints:
    """Return the indices of the `implied` variables, such as starts, the most costly first."""
    variables = np.flatnonzero(implied)
    weights = abs(r.linear[: r.objectives]).sum(axis=0)[variables]
    return variables[np.argsort(-weights, kind="stable")]
