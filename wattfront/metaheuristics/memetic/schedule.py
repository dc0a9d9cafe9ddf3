"""The searched variables of a model with several periods, as a table of series by period."""

from collections import defaultdict
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront.compiler import Problem
from wattfront.repair import SearchSpace, search_space


@dataclass(frozen=True)
class Schedule:
    """The searched variables of a problem with several periods, arranged by series and period.

    A series is one quantity over all periods, such as a unit's output.
    """

    table: Ints
    """(series, periods): the index of each variable in a search vector."""
    period: Ints
    """The period of each of the model's variables, or 0 for a variable without one."""
    stage: Ints
    """(series, periods): the index of the repair stage that adjusts each variable.

    A stage is the step of the repair that meets one constraint, such as a period's balance. The
    index is -1 for a variable that no such stage adjusts.
    """
    rise: Floats
    """(series, periods): the most that each variable may rise from the period before."""
    fall: Floats
    """(series, periods): the most that each variable may fall from the period before."""
    switched: Mask
    """A mask of the series that can be switched off."""
    committed: Mask
    """A mask of the series whose on/off state affects other periods, by minimum times or starts."""
    stored: Mask
    """A mask of the series that draw on a store, such as a reservoir, that all periods share."""

    def peers(self, series: int) -> Ints:
        """Return the other series that share the repair stage of `series` in every period.

        For a thermal unit, these are usually the other units in the same power balance.
        """
        same = (self.stage == self.stage[series]).all(axis=1)
        return np.flatnonzero(same & (np.arange(len(same)) != series))


def find_schedule(problem: Problem) -> Schedule | None:
    """Return a problem's searched variables by series and period, or None if it has no periods.

    If the model has a set `periods`, a variable's last index is its period. Otherwise the last
    index is tried, and then the first. An index is taken for the period if it is a whole number,
    and some series is adjusted by a different repair stage, such as another balance, at each of its
    values.
    """
    space = search_space(problem)
    stage = np.full(len(problem.variables), -1)
    for number, each in enumerate(space.plan.stages):
        stage[each.variables] = number if each.row is not None else -1
    indices = [_as_tuple(variable.index()) for variable in problem.variables]
    declared = problem.model.find_component("periods") is not None
    for axis in (-1,) if declared else (-1, 0):
        labels = [i[axis] if isinstance(i[axis], Integral) else None for i in indices]
        series = _group_into_series(problem, space, labels, axis)
        if not series:
            continue
        longest = max(series, key=len)
        periods = list(problem.model.periods) if declared else sorted(longest)
        whole = [[s[t] for t in periods] for s in series if s.keys() == set(periods)]
        if len(periods) < 2 or not whole:
            continue
        table = np.array(whole)
        stages = stage[space.columns[table]]
        if declared or (np.diff(np.sort(stages, axis=1), axis=1) > 0).all(axis=1).any():
            places = {label: t for t, label in enumerate(periods)}
            return _describe(space, table, np.array([places.get(t, 0) for t in labels]), stages)
    return None


def _group_into_series(
    problem: Problem, space: SearchSpace, labels: list[Any], axis: int
) -> list[dict[Any, int]]:
    """Group the searched variables that differ only in their index at `axis` (0 or -1).

    `labels` holds that index for each variable of the model, or None to leave the variable out.
    Each group maps a label to the variable's place in a search vector.
    """
    series: dict[Any, dict[Any, int]] = defaultdict(dict)
    for place, column in enumerate(space.columns.tolist()):
        if labels[column] is not None:
            variable = problem.variables[column]
            index = _as_tuple(variable.index())
            rest = index[1:] if axis == 0 else index[:-1]
            series[variable.parent_component().name, rest][labels[column]] = place
    return list(series.values())


def _as_tuple(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)


def _describe(space: SearchSpace, table: Ints, period: Ints, stage: Ints) -> Schedule:
    """Return the `Schedule` of the series in `table`.

    This works out their ramp limits, and which of them can be switched off or draw on a store.
    """
    variables = space.columns[table]
    rise, fall = _ramp_limits(space, variables)
    switched, committed = _switching(space, variables)
    stored = (stage[:, 0] >= 0) & (stage[:, 0] == stage[:, -1])
    return Schedule(table, period, stage, rise, fall, switched, committed, stored)


def _ramp_limits(space: SearchSpace, variables: Ints) -> tuple[Floats, Floats]:
    """Return how far each of the (series, periods) `variables` may rise and fall in one period.

    A ramp limit is a linear constraint on the difference of two successive variables of a series.
    """
    s = space.roles.reduced
    before = np.full(s.n, -1)
    before[variables[:, 1:]] = variables[:, :-1]
    rise, fall = np.full((2, s.n), np.inf)
    pairs = s.constrained & (np.diff(s.linear.indptr) == 2) & (np.diff(s.nonlinear.indptr) == 0)
    rows = np.flatnonzero(pairs)
    for own, other in ((0, 1), (1, 0)):
        own, other = s.linear.indptr[rows] + own, s.linear.indptr[rows] + other
        later, weight = s.linear.indices[own], s.linear.data[own]
        ramp = (before[later] == s.linear.indices[other]) & (weight == -s.linear.data[other])
        ends = (np.array([s.row_lower[rows], s.row_upper[rows]]) - s.constant[rows]) / weight
        np.minimum.at(rise, later[ramp], ends.max(axis=0)[ramp])
        np.minimum.at(fall, later[ramp], -ends.min(axis=0)[ramp])
    return rise[variables], fall[variables]


def _switching(space: SearchSpace, variables: Ints) -> tuple[Mask, Mask]:
    """Return two masks of the series, whose `variables` are given as (series, periods).

    The first marks the series that can be switched off. The second marks those whose on/off state
    affects other periods, through minimum times or starts.
    """
    roles = space.roles
    original = roles.structure
    links = (
        original.constrained
        & (np.diff(original.incidence.indptr) == 2)
        & (original.incidence @ roles.integers)
    )
    switched = (original.incidence.T @ links) | roles.integers | roles.switched
    logic = original.constrained & (original.incidence @ (1 * roles.discrete) > 1)
    tied = (original.incidence.T @ logic) | (roles.integers & ~roles.switches)
    committed = original.incidence.T @ (links & (original.incidence @ tied))
    return switched[variables].any(axis=1), committed[variables].any(axis=1)
