"""New schedules from the periods of known ones, by a master LP. It proves nothing.

An option is the values of one period in a known point. Each value may move a little, but not past a
kink or into a hole. The LP takes a convex combination of each period's options that meets the
coupling rows and the caps (the disjunctive hull of Balas, 1985). In the LP's solution only a few
periods mix options, so a short search can round that solution to a schedule.
"""

from collections.abc import Iterable

import highspy
import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation.hull import Hull, quiet_highs
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.compiler.periods import Periods

_SMOOTH_MOVES = np.array([0.04, 0.15, 0.45])
_ROUGH_MOVES = np.array([0.03, 0.16, 0.16])
"""The lengths of the moves, as shares of a variable's smooth segment. A function with kinks gets
shorter moves, because it may be concave, and a long chord would then lie too low."""

_MOST_OPTIONS = 6
_PENALTY = 1e3
_WHOLE = 1 - 1e-6


class Recombination:
    """The LP that mixes the periods of known points, for one goal."""

    def __init__(self, mesh: Mesh, periods: Periods, goal: Goal, points: Iterable[Floats]) -> None:
        """Build the LP from `points`, which need not be feasible.

        Each period of each point gives an option. It is skipped if an earlier point has all of that
        period's variables between the same kinks.
        """
        s = mesh.structure
        self._mesh, self._goal, self._scale = mesh, goal, Hull(mesh, goal).scale
        self._shared = np.flatnonzero(periods.coupling | np.isin(np.arange(s.m), list(goal.caps)))
        self._local = s.constrained.copy()
        self._local[self._shared] = False
        options: list[dict[bytes, Floats]] = [{} for _ in periods.variables]
        for point in points:
            x, low, high = placed(mesh, point)
            for own, variables in zip(options, periods.variables, strict=True):
                if len(own) < _MOST_OPTIONS:
                    table = np.array([x[variables], low[variables], high[variables]])
                    own.setdefault(table[1:].tobytes(), table)
        self._period = np.repeat(np.arange(len(options)), [len(own) for own in options])
        self._variable = np.concatenate([periods.variables[t] for t in self._period])
        self._option = np.repeat(
            np.arange(len(self._period)), [len(periods.variables[t]) for t in self._period]
        )
        self._centre, low, high = np.hstack([each for own in options for each in own.values()])
        self._moved, self._move = self._moves(low, high)
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        # From cold, the interior-point method is ten times as fast here as the dual simplex.
        self._highs.setOptionValue("solver", "ipm")
        self._load()

    def _moves(self, low: Floats, high: Floats) -> tuple[Ints, Floats]:
        """Return the moves that the LP may make from the known points, within `low` and `high`.

        The first array has the index in `_variable` of each move's variable, and the second has the
        length of the move.
        """
        s, variable = self._mesh.structure, self._variable
        rough = np.bincount(self._mesh.segments.variable, minlength=s.n)[variable] > 1
        curved = np.diff(s.nonlinear.tocsc().indptr)[variable] > 0
        shares = np.where(rough[:, None], _ROUGH_MOVES, _SMOOTH_MOVES)
        steps = np.where(curved[:, None], shares, 1.0) * (high - low)[:, None]
        room = (low - self._centre)[:, None], (high - self._centre)[:, None]
        steps = np.c_[-steps[:, ::-1], steps].clip(*room)
        new = np.diff(steps, axis=1, prepend=-np.inf) > 0
        new &= np.abs(steps) > tolerances.FEASIBILITY * (high - low)[:, None]
        return np.nonzero(new)[0], steps[new]

    def _load(self) -> None:
        """Pass the LP to HiGHS.

        Its columns are the weights of the options, the weights of the moves, and penalised slacks
        on the rows that the periods share.
        """
        s, scale, moved = self._mesh.structure, self._scale, self._moved
        options, moves = len(self._period), len(moved)
        at_centres = rows_at(self._mesh, self._variable, self._centre)
        levels = _indicator(self._option, options) @ at_centres
        after = rows_at(self._mesh, self._variable[moved], self._centre[moved] + self._move)
        changes = after - at_centres[moved]
        columns = sparse.csc_array(sparse.vstack([levels, changes]) @ sparse.diags_array(scale))

        # Each option has its own copy of the period's rows, with limits scaled by its weight.
        entries = changes.tocoo()
        own = self._local[entries.col] & (entries.data != 0)
        move, row, change = entries.row[own], entries.col[own], entries.data[own]
        keys, copy = np.unique(self._option[moved[move]] * s.m + row, return_inverse=True)
        copies = sparse.csr_array((change * scale[row], (copy, move)), (len(keys), moves))
        option, row = np.divmod(keys, s.m)
        level = levels.toarray()[option, row] + s.constant[row]
        equal = (s.row_lower == s.row_upper)[row]
        blocks, low, high = [], list[float](), list[float]()
        for limit, chosen, least, most in (
            (s.row_upper[row], equal, 0.0, 0.0),
            (s.row_upper[row], ~equal, -np.inf, 0.0),
            (s.row_lower[row], ~equal, 0.0, np.inf),
        ):
            kept = np.flatnonzero(chosen & np.isfinite(limit))
            excess = sparse.diags_array(((level - limit) * scale[row])[kept])
            blocks += [sparse.hstack([excess @ _indicator(option[kept], options).T, copies[kept]])]
            low, high = [*low, *[least] * len(kept)], [*high, *[most] * len(kept)]

        movers, mover = np.unique(moved, return_inverse=True)
        weights = -_indicator(self._option[movers], options).T, _indicator(mover, len(movers))
        periods = self._period[-1] + 1
        choice = _indicator(self._period, periods), sparse.csr_array((periods, moves))
        matrix = sparse.vstack(
            [columns[:, self._shared].T, sparse.hstack(choice), sparse.hstack(weights), *blocks]
        )
        slack = sparse.eye_array(matrix.shape[0], len(self._shared))
        matrix = sparse.csc_array(sparse.hstack([matrix, slack, -slack]))
        below, above = self._limits()
        spare = 2 * len(self._shared)
        costs = columns[:, [self._goal.objective]].toarray().ravel()
        self._highs.passModel(
            matrix.shape[1], matrix.shape[0], matrix.nnz, 1, 1, 0.0,
            np.r_[costs, np.full(spare, _PENALTY)],
            np.zeros(matrix.shape[1]), np.r_[np.ones(len(costs)), np.full(spare, np.inf)],
            np.r_[below, np.ones(periods), np.full(len(movers), -np.inf), low],
            np.r_[above, np.ones(periods), np.zeros(len(movers)), high],
            matrix.indptr, matrix.indices, matrix.data, np.zeros(matrix.shape[1]),
        )  # fmt: skip

    def _limits(self) -> tuple[Floats, Floats]:
        """Return the lower and upper limits of the caps and of the constraints that join periods.

        Each limit has its row's constant subtracted, and is then scaled for the LP.
        """
        s = self._mesh.structure
        limits = (np.array([s.row_lower, self._goal.row_upper(s)]) - s.constant) * self._scale
        return limits[0, self._shared], limits[1, self._shared]

    def move_caps(self, goal: Goal) -> None:
        """Change to a goal with other caps on the same objectives. The LP keeps its basis."""
        self._goal = goal
        below, above = self._limits()
        for place in np.searchsorted(self._shared, list(goal.caps)):
            self._highs.changeRowBounds(place, below[place], above[place])

    def _solve(self, clock: Clock) -> float:
        """Solve the LP and return its scaled value, or infinity if HiGHS finds no optimum."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining + 0.01)
        highs.run()
        highs.setOptionValue("solver", "simplex")
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(highs.getObjectiveValue()) if solved else np.inf

    def rounded(self, solves: int, clock: Clock) -> Floats | None:
        """Return a start for a local solve that has one option in each period, or None.

        The search is depth first. Once it has a start, it stops after `solves` LPs in all.
        """
        count = len(self._period)
        every, best, least = np.arange(count), None, np.inf
        waiting = [(-np.inf, np.ones(count))]
        while waiting and (solves > 0 or best is None) and solves > -count and not clock.expired:
            parent, allowed = waiting.pop()
            if parent >= least:
                continue
            self._highs.changeColsBounds(count, every, np.zeros(count), allowed)
            solves -= 1
            if (value := self._solve(clock)) >= least:
                continue
            weights = np.array(self._highs.getSolution().col_value)
            mixed = np.bincount(self._period, weights[:count] >= _WHOLE)[self._period] == 0
            if not mixed.any():
                best, least = self._point(weights), value
                waiting.sort(key=lambda node: -node[0])
                continue
            chosen = every == np.argmax(weights[:count] * mixed)
            rivals = (self._period == self._period[chosen]) & ~chosen
            waiting += [(value, allowed * ~chosen), (value, allowed * ~rivals)]
        self._highs.changeColsBounds(count, every, np.zeros(count), np.ones(count))
        return best

    def _point(self, weights: Floats) -> Floats:
        """Return the point that an LP solution with one option in each period stands for."""
        n, count = self._mesh.structure.n, len(self._period)
        x = np.bincount(self._variable, weights[self._option].round() * self._centre, n)
        moves = weights[count : count + len(self._move)] * self._move
        return (x + np.bincount(self._variable[self._moved], moves, n)).astype(float)


def _indicator(groups: Ints, count: int) -> sparse.csr_array:
    """Return a (count, len(groups)) matrix whose column k has a 1 in row `groups[k]`."""
    places = groups, np.arange(len(groups))
    return sparse.csr_array((np.ones(len(groups)), places), (count, len(groups)))


def rows_at(mesh: Mesh, variable: Ints, x: Floats) -> sparse.csr_array:
    """Return a (len(x), rows) array of what each `variable[k]` adds to each row at `x[k]`."""
    places = np.repeat(np.arange(len(x)), mesh.rows.shape[1]), mesh.rows[variable].ravel()
    shape = len(x), mesh.structure.m
    curved = sparse.csr_array((mesh.values(variable, x).ravel(), places), shape)
    return sparse.csr_array(sparse.diags_array(x) @ mesh.columns[variable] + curved)


def placed(mesh: Mesh, point: Floats) -> tuple[Floats, Floats, Floats]:
    """Move each entry of `point` to its nearest allowed value, and append the auxiliary variables.

    Returns that point, and the lower and the upper end of the smooth segment on which each variable
    lies. For a variable at a kink, the ends span the segments on both sides.
    """
    s, (variable, left, right) = mesh.structure, mesh.segments
    x = np.r_[point, np.zeros(s.n - len(point))]
    rows = np.flatnonzero(s.defines >= len(point))
    x[s.defines[rows]] = s.linear[rows] @ x
    x = np.where(s.integer, x.round(), x)
    starts = np.searchsorted(variable, np.arange(s.n))
    distance = np.maximum(left - x[variable], x[variable] - right).clip(min=0.0)
    nearest = np.lexsort((distance, variable))[starts]
    x = x.clip(left[nearest], right[nearest])
    near = tolerances.FEASIBILITY * (1 + np.abs(x[variable]))
    touched = (left - near <= x[variable]) & (x[variable] <= right + near)
    low = np.minimum.reduceat(np.where(touched, left, np.inf), starts)
    high = np.maximum.reduceat(np.where(touched, right, -np.inf), starts)
    return x, np.where(s.integer, x, low), np.where(s.integer, x, high)
