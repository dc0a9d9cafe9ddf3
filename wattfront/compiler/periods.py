"""The period of each variable, and the rows that link periods.

A model declares its periods with a set named `periods`, which is the last index of its variables.
If a model declares no more than one period, the periods are inferred from its constraints.
Methods read the result from `Structure.periods`. Any division of the variables is valid for them,
but their bounds are tighter when few constraints link the periods.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wattfront._arrays import Floats, Ints, Mask, row_lengths

_LEAST_INFERRED_PERIODS = 3

_BALANCE_LENGTHS = 4
"""When periods are inferred, the constraints with the most variables are taken for the periods'
balances. If that fails, the next smaller number of variables is tried, up to this many numbers."""


class _Rows(Protocol):
    """The attributes of a `Structure` that this module reads. `structure.py` imports this one."""

    @property
    def n(self) -> int: ...
    @property
    def auxiliaries(self) -> int: ...
    @property
    def objectives(self) -> int: ...
    @property
    def period(self) -> Ints | None: ...
    @property
    def defines(self) -> Ints: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...
    @property
    def constrained(self) -> Mask: ...
    @property
    def incidence(self) -> sparse.csr_array: ...
    @property
    def nonlinear(self) -> sparse.csr_array: ...


@dataclass(frozen=True)
class Periods:
    """A division of the variables of a structure into two or more periods."""

    period_of: Ints
    """(n,) The period of each variable, counted from 0. Every period has a variable."""
    coupling: Mask
    """(m,) True for the constraints that link periods, such as ramps and energy budgets."""
    declared: bool = False
    """Whether the model declares the periods, which are then in order of time. Inferred periods
    are in the order of their first variables, and may be other parts of a model, such as areas."""

    @property
    def count(self) -> int:
        """The number of periods."""
        return len(self.variables)

    @cached_property
    def variables(self) -> list[Ints]:
        """For each period, its variables in ascending order."""
        order = np.argsort(self.period_of, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.period_of[order])) + 1)


def find_periods(s: _Rows) -> Periods | None:
    """Return the declared periods, or else inferred ones. Return None if there is only one."""
    declared = s.period is not None and bool(np.ptp(s.period))
    period = s.period if declared else _inferred_period(s)
    if period is None:
        return None
    if declared:
        period = _with_states_moved(s, period)
    period = np.unique(period, return_inverse=True)[1]
    return Periods(period, linking_rows(s, period), declared)


def _with_states_moved(s: _Rows, period: Ints) -> Ints:
    """Return `period`, with a variable moved to the next period if it is used nonlinearly there.

    For example, a hydro curve may read the volume at the end of the hour before. That volume is
    moved to the curve's period, so that only linear rows link the periods. A variable that occurs
    in an objective is not moved.
    """
    first, last = period_range(s.incidence, period)
    curved = (row_lengths(s.nonlinear) > 0) | (s.defines >= s.n - s.auxiliaries)
    rows = np.flatnonzero(s.constrained & curved & (last - first <= 1))
    earliest, latest = period_range(sparse.csr_array(s.incidence[rows].T), last[rows])
    moves = (earliest == latest) & (latest > period)
    moves[s.incidence[: s.objectives].indices] = False
    moved = np.where(moves, latest, period)
    return moved if np.ptp(moved) else period


def linking_rows(s: _Rows, period: Ints) -> Mask:
    """Return which rows are constraints with variables of more than one period."""
    first, last = period_range(s.incidence, period)
    return s.constrained & (first < last)


def period_range(incidence: sparse.csr_array, period: Ints) -> tuple[Ints, Ints]:
    """Return the first and the last period of each row's variables, or -1 for an empty row."""
    first, last = np.full((2, incidence.shape[0]), -1, np.intp)
    filled = row_lengths(incidence) > 0
    periods, starts = period[incidence.indices], incidence.indptr[:-1][filled]
    first[filled] = np.minimum.reduceat(periods, starts)
    last[filled] = np.maximum.reduceat(periods, starts)
    return first, last


def completed_period(s: _Rows, period: Ints, known: Mask) -> Ints:
    """Return a copy of `period` with the period of each variable that is not `known` inferred.

    Such a variable takes the period of the known variables with which it shares constraints, if
    they are all of one period. It then counts as known. A variable that spans several periods,
    such as the peak of a day, keeps the value that it has in `period`.
    """
    period, known = period.copy(), known.copy()
    rows = s.incidence[np.flatnonzero(s.constrained & (s.incidence @ ~known))]
    while len(unknown := np.flatnonzero(~known)):
        first, last = period_range(rows[:, np.flatnonzero(known)], period[known])
        informed = np.flatnonzero(first >= 0)
        rows_of_unknown = sparse.csr_array(rows[informed][:, unknown].T)
        earliest, _ = period_range(rows_of_unknown, first[informed])
        _, latest = period_range(rows_of_unknown, last[informed])
        settled = (earliest == latest) & (earliest >= 0)
        if not settled.any():
            break
        period[unknown[settled]], known[unknown[settled]] = earliest[settled], True
    return period


def _inferred_period(s: _Rows) -> Ints | None:
    """Return a period for each variable, inferred from the constraints, or None if that fails.

    The variables are merged into groups, which become the periods. First, the variables of each
    nonlinear constraint are merged, and each auxiliary variable is merged with those that define
    it. Then each other constraint merges its variables, starting with the constraint that has the
    most. A constraint is skipped if it would merge two groups that are each about as large as a
    period.

    The constraint with the most variables is taken for a period's balance. If that gives too few
    periods, it may be a budget for the whole day. It is then left out, and the next longest is
    tried.
    """
    rows, own = np.flatnonzero(s.constrained), s.n - s.auxiliaries
    lengths = s.incidence[rows] @ (np.arange(s.n) < own).astype(np.intp)
    defines_auxiliary = s.defines[rows] >= own
    curved = row_lengths(s.nonlinear)[rows] > 0
    equality = s.row_lower == s.row_upper
    order = np.lexsort((~equality[rows], -lengths))
    for longest in np.unique(lengths[lengths > 1])[::-1][:_BALANCE_LENGTHS]:
        short = lengths <= longest
        group = _connected_groups(s, rows[defines_auxiliary | curved & short])
        group = _merged_groups(s, group, rows[order[short[order]]])
        sizes = np.bincount(group)
        large = int(np.sum(2 * sizes > sizes.max()))
        if large < _LEAST_INFERRED_PERIODS:
            continue
        # Variables that stand alone make one more group, so that each does not need a search.
        group[sizes[group] == 1] = len(sizes)
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        group = np.argsort(np.argsort(first))[group]
        member = sparse.csr_array((np.ones(s.n), (np.arange(s.n), group)))
        groups_in_row = row_lengths(s.incidence.astype(float) @ member)
        # An equality over all groups is the balance of one period, and the groups are its units.
        balance = equality & (groups_in_row >= max(large, _LEAST_INFERRED_PERIODS + 1))
        return None if balance.any() or not group.any() else group
    return None


def _connected_groups(s: _Rows, rows: Ints) -> Ints:
    """Return a group number for each variable, such that each of `rows` lies within one group."""
    entries = s.incidence[rows].tocoo()
    nodes = s.n + len(rows)
    graph = sparse.coo_array((entries.data, (s.n + entries.row, entries.col)), (nodes, nodes))
    return connected_components(graph, directed=False)[1][: s.n]


def _merged_groups(s: _Rows, group: Ints, rows: Ints) -> Ints:
    """For each row in turn, merge the groups of its variables. Return each variable's new group.

    The first row sets the size of a period. A later row is skipped if two of its groups each have
    more than half of that size.
    """
    group_of, starts, columns = group.tolist(), s.incidence.indptr, s.incidence.indices
    members: dict[int, list[int]] = {}
    for variable, number in enumerate(group_of):
        members.setdefault(number, []).append(variable)
    period_size = np.inf
    for row in rows.tolist():
        touched = {group_of[v] for v in columns[starts[row] : starts[row + 1]].tolist()}
        if not touched or sum(2 * len(members[number]) > period_size for number in touched) > 1:
            continue
        largest = max(touched, key=lambda number: len(members[number]))
        for number in touched - {largest}:
            for variable in members.pop(number):
                group_of[variable] = largest
                members[largest].append(variable)
        if period_size == np.inf:
            period_size = len(members[largest])
    return np.array(group_of, np.intp)
