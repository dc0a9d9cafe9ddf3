"""Improve a schedule by dynamic programming over its periods.

A series is one quantity over all periods, such as a unit's output. A few series are replanned at a
time. A state is a choice of their values in one period that keeps that period's balance. The child
is the cheapest sequence of states, one for each period, that keeps the ramp limits.

Each period's cost is computed separately, so one evaluation of a whole schedule gives the cost of
one state in every period.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.compiler import Evaluator, Structure
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.schedule import Schedule
from wattfront.metaheuristics.search import Search
from wattfront.repair import search_space
from wattfront.repair.jit import kernel

_VALUES = 9
"""The number of candidate values that are tried for one series in one period."""

_CORRECTIONS = 2
"""The number of Newton steps that correct a state if its balance has losses."""


class Paths:
    """Makes children of a schedule by finding the cheapest path through candidate states.

    A series can be varied if it appears directly in its balance, does not draw on a store, and
    determines no other variable except an on/off binary.
    """

    def __init__(self, search: Search, schedule: Schedule, kinks: Kinks) -> None:
        self._search, self._schedule, self._kinks = search, schedule, kinks
        self._space = space = search_space(search.problem)
        s, variables = space.roles.reduced, space.columns[schedule.table]
        rows = np.array([*(stage.row or 0 for stage in space.plan.stages), 0])[schedule.stage]
        self._weights = s.linear[rows.ravel(), variables.ravel()].reshape(rows.shape)
        defining = np.zeros(s.n, bool)
        for variable, ancestors in space.roles.definitions.ancestors.items():
            defining[list(ancestors)] |= not s.integer[variable]
        suits = (schedule.stage >= 0) & (self._weights != 0) & ~defining[variables]
        usable = np.flatnonzero(suits.all(axis=1) & ~schedule.stored)
        self._peers = {i: np.intersect1d(schedule.peers(i), usable) for i in usable.tolist()}
        self.series: Ints = np.array([i for i, peers in self._peers.items() if len(peers)], np.intp)
        balances, places = np.unique(rows, return_inverse=True)
        self._balances, self._balance_of = Evaluator(s.select(balances)), places.reshape(rows.shape)
        self._curved = bool(self._balances.structure.nonlinear[:, variables[usable].ravel()].nnz)
        self._objectives = Evaluator(_by_period(search.problem.structure, schedule))
        self.has_ramps = bool(np.isfinite(schedule.rise + schedule.fall)[self.series].any())
        self.switches = bool((schedule.switched & ~schedule.committed)[self.series].any())
        """Whether some series can be switched off in a single period, with no minimum times or
        starts that tie it to the other periods."""
        self.greatest_cost = 3 * _VALUES**2 + 2
        """The most evaluations that making one child can take."""

    def vary(self, z: Floats, weights: Floats, count: int, chords: Floats | None = None) -> Floats:
        """Return a copy of the search vector `z` with up to `count` random series replanned.

        The series all belong to the same balances. They take the candidate states that minimise the
        sum of the objectives with these `weights`. If `chords` holds the result of `chord_slopes`,
        the objectives are taken to be linear from each kink to the next.
        """
        rng, space, schedule = self._search.rng, self._space, self._schedule
        first = rng.choice(self.series)
        series = np.r_[first, rng.permutation(self._peers[first])[: count - 1]]
        places, x = schedule.table[series], space.expand(z[None])
        variables = space.columns[places]
        low, high = space.lower[places], space.upper[places]
        if (kept := schedule.committed[series]).any():
            low[kept], high[kept] = (end[0, kept] for end in self._pieces(z[None, places], places))
        states, absorbs = self._states(z, series, low, high)
        self._search.spend(len(states))
        points = np.repeat(x, len(states), axis=0)
        if self._curved:
            balance = self._balance_of[first]
            level = self._balances.values(x)[:, balance]
            for _ in range(_CORRECTIONS):
                points[:, variables] = states
                excess = self._balances.values(points)[:, balance] - level
                states -= absorbs * excess[:, None] / self._weights[series]
        allowed = states.clip(*self._pieces(states, places)).clip(low, high)
        costs = np.where((np.abs(states - allowed) > tolerances.FEASIBILITY).any(axis=1), np.inf, 0)
        if chords is not None:
            place = self._kinks.locate(allowed, places)
            start = np.where(place.on_kink, allowed, self._kinks.positions[place.below])
            costs += ((chords @ weights)[place.below] * (allowed - start)).sum(axis=1)
            allowed = start
        points[:, variables] = allowed
        if (schedule.switched[series] & ~kept).any():
            points = space.expand(points[:, space.columns])
        child = z.copy()
        child[places] = self._cheapest(states, costs + self._costs(points, weights), series)
        return child

    def cross(self, z: Floats, weights: Floats) -> Floats:
        """Return the best search vector that copies each period from one of the rows of `z`.

        It keeps the ramp limits, and has the least sum of the objectives with these `weights`.
        """
        self._search.spend(len(z))
        costs, table = self._costs(self._space.expand(z), weights), self._schedule.table
        child = z[0].copy()
        child[table] = self._cheapest(z[:, table], costs, np.arange(len(table)))
        return child

    def _values(self, now: Floats, series: Ints) -> Floats:
        """Return the candidate values of the `series`, as (9, series, periods).

        `now` holds their present values. The candidates are:

        - the present value, and the next kink on either side;
        - the present value plus and minus the ramp limit;
        - the value one ramp limit short of each of those two kinks;
        - the values in the two neighbouring periods.

        If there is no ramp limit, kinks further away replace the last six.
        """
        kinks, schedule, places = self._kinks, self._schedule, self._schedule.table[series]
        place = kinks.locate(now, places)
        below, above = kinks.positions[place.below], kinks.positions[place.above]
        ramp = np.minimum(schedule.rise[series], schedule.fall[series])
        ramp[:, 0] = ramp[:, 1]
        ramped = np.array([now + ramp, now - ramp, above - ramp, below + ramp]).clip(below, above)
        neighbours = np.c_[now[:, :1], now[:, :-1]], np.c_[now[:, 1:], now[:, -1:]]
        steps = np.arange(1, 4)[:, None, None]
        farther = np.concatenate([place.below - steps, place.above + steps])
        distant = kinks.positions[farther.clip(kinks.first[places], kinks.last[places])]
        others = np.where(np.isfinite(ramp), [*ramped, *neighbours], distant)
        return np.array([now, below, above, *others])

    def _states(self, z: Floats, series: Ints, low: Floats, high: Floats) -> tuple[Floats, Mask]:
        """Return the candidate states of `series`, and a mask of each state's balancing series.

        Both arrays are (states, series, periods), and the first state is that of `z` itself. In
        each other state, all series but one take a value from `_values`. The remaining one, which
        the mask marks, is set to keep the balance. States outside `low` and `high` are dropped.
        """
        now, count = z[self._schedule.table[series]], len(series)
        values = np.sort(self._values(now, series).clip(low, high), axis=0)
        values[1:][np.diff(values, axis=0) < tolerances.FEASIBILITY] = np.nan
        changes = (values - now) * self._weights[series]

        choices = np.indices((len(values),) * (count - 1)).reshape(count - 1, -1)
        found = np.empty((count, choices.shape[1], *now.shape))
        for free in range(count):
            held = np.delete(np.arange(count), free)
            total = sum(changes[choice, i] for choice, i in zip(choices, held, strict=True))
            found[free, :, free] = now[free] - total / self._weights[series[free]]
            for choice, i in zip(choices, held, strict=True):
                found[free, :, i] = values[choice, i]
        found = np.concatenate([now[None], *found])
        useless = np.asarray(~((found >= low) & (found <= high)).all(axis=1))
        useless[0] = False
        order = useless.argsort(axis=0, kind="stable")[: (~useless).sum(axis=0).max()]
        order[np.take_along_axis(useless, order, axis=0)] = 0
        absorbs = ((order - 1) // choices.shape[1])[:, None] == np.arange(count)[:, None]
        return np.take_along_axis(found, order[:, None], axis=0), absorbs

    def _pieces(self, states: Floats, places: Ints) -> tuple[Floats, Floats]:
        """Return the ends of the allowed interval that is nearest to each value in `states`.

        A variable has several allowed intervals if it has prohibited zones or can be off.
        """
        space, flat, own = self._space, states.reshape(len(states), -1), places.ravel()
        low, high = (
            np.broadcast_to(end, flat.shape).reshape(states.shape)
            for end in space.roles.domains.narrow(
                space.columns[own], flat, space.lower[own], space.upper[own]
            )
        )
        return low, high

    def _costs(self, points: Floats, weights: Floats) -> Floats:
        """Return the weighted sum of the objectives in each period, as (points, periods)."""
        return weights @ self._objectives.values(points).reshape(len(points), len(weights), -1)

    def _cheapest(self, states: Floats, costs: Floats, series: Ints) -> Floats:
        """Return the (series, periods) values of the cheapest path that keeps the ramp limits.

        A path takes one of the `states`, (states, series, periods), in each period. `costs` is
        (states, periods).
        """
        totals = np.ascontiguousarray(np.where(np.isnan(costs), np.inf, costs).T)
        rise, fall = (
            np.ascontiguousarray(limit[series].T + tolerances.FEASIBILITY)
            for limit in (self._schedule.rise, self._schedule.fall)
        )
        path = np.zeros(totals.shape, np.intp)
        _shortest_path(np.ascontiguousarray(states.transpose(2, 0, 1)), rise, fall, totals, path)
        return states[path[:, 0], :, np.arange(len(path))].T


@kernel
def _shortest_path(states: Floats, rise: Floats, fall: Floats, totals: Floats, path: Ints) -> None:
    """Find the cheapest sequence of states, and write each period's state into `path[:, 0]`.

    `states` is (periods, states, series), and the ramp limits `rise` and `fall` are (periods,
    series). `totals` holds the (periods, states) costs on entry, and is overwritten.
    """
    periods, count, series = states.shape
    for t in range(1, periods):
        for to in range(count):
            least = math.inf
            for source in range(count):
                if totals[t - 1, source] < least:
                    allowed = True
                    for i in range(series):
                        step = states[t, to, i] - states[t - 1, source, i]
                        allowed &= (step <= rise[t, i]) & (-step <= fall[t, i])
                    if allowed:
                        least, path[t, to] = totals[t - 1, source], source
            totals[t, to] += least
    state = 0
    for last in range(count):
        if totals[periods - 1, last] < totals[periods - 1, state]:
            state = last
    for t in range(periods - 1, -1, -1):
        source = path[t, state]
        path[t, 0], state = state, source


def _by_period(s: Structure, schedule: Schedule) -> Structure:
    """Return a structure that splits each objective into one row for each period.

    A term is counted in the period of its first variable.
    """
    s, period, count = s.select(np.arange(s.objectives)), schedule.period, schedule.table.shape[1]
    m, linear, q = s.m * count, s.linear.tocoo(), s.quadratic
    cells = linear.data, (linear.row * count + period[linear.col], linear.col)
    return replace(
        s.select(np.repeat(np.arange(s.m), count)),
        constant=np.zeros(m),
        linear=sparse.csr_array(cells, (m, s.n)),
        quadratic=replace(q, rows=q.rows * count + period[q.first]),
        terms=tuple(replace(t, rows=t.rows * count + period[t.variables[0]]) for t in s.terms),
    )
