"""The convex-hull relaxation of a region: an LP proposes multipliers, the mesh proves a bound.

In the LP each variable is a convex combination of its cells' ends. That LP is no relaxation,
since it misses what lies between the samples, and its value is never used as a bound. Only its
multipliers are: any multipliers give a valid Lagrangian bound.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, Line
from wattfront.baselines.mesh import Mesh, Minima

_ROUNDING = 1e-12
"""Taken off every bound, relative to the sizes of the numbers that were summed for it."""

_FIRST_PENALTY = 1e3
_LAST_PENALTY = 1e11


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@dataclass(frozen=True)
class Priced:
    """The Lagrangian of a region at some multipliers."""

    line: Line
    multipliers: Floats
    """By row; the objective's includes its own weight of 1."""
    excess: Floats
    """By cell: how much the bound rises if its variable is confined to that cell."""
    doubt: Floats
    """By cell: how far its proven minimum lies below its variable's best sample."""


@dataclass(frozen=True)
class Blend:
    """A solution of the LP."""

    value: float
    multipliers: Floats
    x: Floats
    functions: Floats
    """(n, slots): the blend of the samples' values, which the true values at x may not equal."""
    span: tuple[Floats, Floats]
    """The lowest and the highest sample in each variable's blend."""
    short: bool
    """Whether it pays a penalty for missing a row."""


class Hull:
    """One goal's LP, loaded with one region at a time."""

    def __init__(self, mesh: Mesh, goal: Goal) -> None:
        s = mesh.structure
        self._mesh, self._goal = mesh, goal
        self._row_lower, self._row_upper = s.row_lower, goal.row_upper(s)
        self._rows = np.flatnonzero(np.isfinite(self._row_lower) | np.isfinite(self._row_upper))
        self._place = np.full(s.m, -1)
        self._place[self._rows] = np.arange(len(self._rows))

        whole, starts = mesh.whole, mesh.starts(mesh.whole)
        ends = np.stack([mesh.end_values(whole, 0), mesh.end_values(whole, 1)])
        high, low = (
            np.maximum.reduceat(ends.max(0), starts),
            np.minimum.reduceat(ends.min(0), starts),
        )
        linear = abs(s.linear).tocoo()
        swing = np.zeros(s.m)
        np.maximum.at(swing, mesh.rows, high - low)
        np.maximum.at(swing, linear.row, linear.data * (s.upper - s.lower)[linear.col])
        self.scale = 100 / np.where(swing > 0, swing, 100.0)
        """By row: the factor at which one variable can move it by about 100."""
        self._sizes = np.abs(s.constant) + linear @ np.maximum(np.abs(s.lower), np.abs(s.upper))
        self._sizes += np.bincount(mesh.rows.ravel(), np.maximum(high, -low).ravel(), s.m)

        self._highs = quiet_highs()
        for option, value in {
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "small_matrix_value": 1e-12,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        }.items():
            self._highs.setOptionValue(option, value)

    def price(self, region: Ints, multipliers: Floats) -> Priced:
        """The proven bound of a region, for any multipliers of the rows' bounds."""
        mesh, s = self._mesh, self._mesh.structure
        limit = np.where(multipliers > 0, self._row_upper, self._row_lower)
        usable = np.isfinite(limit) & np.isfinite(multipliers)
        limit, weights = np.where(usable, limit, 0.0), np.where(usable, multipliers, 0.0)
        paid, slope = weights * limit, weights[self._goal.capped]
        weights[self._goal.objective] += 1.0
        minima: Minima = mesh.minima(region, weights)
        starts, variable = mesh.starts(region), mesh.variable[region]
        proven = np.minimum.reduceat(minima.proven, starts)
        sampled = np.minimum.reduceat(minima.sampled, starts)
        bound = proven.sum() + weights @ s.constant - paid.sum()
        bound -= _ROUNDING * (np.abs(weights) @ self._sizes + np.abs(paid).sum())
        return Priced(
            Line(float(bound), float(slope)),
            weights,
            minima.proven - proven[variable],
            sampled[variable] - minima.proven,
        )

    def load(self, region: Ints) -> None:
        """Start a new LP. Each variable's columns are steps away from its lowest sample."""
        mesh, s, rows = self._mesh, self._mesh.structure, self._rows
        first = region[mesh.starts(region)]
        self._origin, self._origin_values = mesh.ends[first, 0], mesh.end_values(first, 0)
        self._base = s.constant + s.linear @ self._origin
        self._base += np.bincount(mesh.rows.ravel(), self._origin_values.ravel(), s.m)
        low = (self._row_lower - self._base)[rows] * self.scale[rows]
        high = (self._row_upper - self._base)[rows] * self.scale[rows]
        # Rows may be missed at a price, so that too few samples never leave the LP infeasible.
        below, above = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        count = self._elastic = len(below) + len(above)
        self._penalty = _FIRST_PENALTY
        self._highs.passModel(
            count, len(rows) + s.n, count, 1, 1, 0.0,
            np.full(count, self._penalty), np.zeros(count), np.full(count, np.inf),
            np.r_[low, np.full(s.n, -np.inf)], np.r_[high, np.ones(s.n)],
            np.arange(count + 1), np.r_[below, above],
            np.r_[np.ones(len(below)), -np.ones(len(above))], np.zeros(count),
        )  # fmt: skip
        self._samples: list[tuple[Ints, Floats, Floats]] = []
        variable, ends = mesh.variable[region], mesh.ends[region]
        apart = np.flatnonzero((variable[1:] == variable[:-1]) & (ends[1:, 0] > ends[:-1, 1])) + 1
        wide = np.flatnonzero(ends[:, 1] > ends[:, 0])
        self.add(region[np.r_[apart, wide]], np.repeat([0, 1], [len(apart), len(wide)]))

    def add(self, cells: Ints, side: Ints | int) -> None:
        """Offer the left (0) or right (1) ends of these cells to the LP."""
        mesh, objective = self._mesh, self._goal.objective
        variable, count = mesh.variable[cells], len(cells)
        step = mesh.ends[cells, side] - self._origin[variable]
        rise = mesh.end_values(cells, side) - self._origin_values[variable]
        self._samples.append((variable, step, rise))

        columns = mesh.columns
        lengths = np.diff(columns.indptr)[variable]
        sample = np.repeat(np.arange(count), lengths)
        entry = (
            np.arange(len(sample)) + (columns.indptr[variable] - lengths.cumsum() + lengths)[sample]
        )
        value = np.r_[columns.data[entry] * step[sample], rise.ravel()]
        row = np.r_[columns.indices[entry], mesh.rows[variable].ravel()]
        sample = np.r_[sample, np.repeat(np.arange(count), rise.shape[1])]
        value *= self.scale[row]
        cost = np.bincount(sample, value * (row == objective), count)

        height, kept = len(self._rows) + mesh.structure.n, self._place[row] >= 0
        keys = sample[kept] * height + self._place[row[kept]]
        keys = np.r_[keys, np.arange(count) * height + len(self._rows) + variable]
        keys, place = np.unique(keys, return_inverse=True)
        self._highs.addCols(
            count, cost, np.zeros(count), np.ones(count), len(keys),
            np.searchsorted(keys, np.arange(count) * height), keys % height,
            np.bincount(place, np.r_[value[kept], np.ones(count)]),
        )  # fmt: skip

    def raise_penalty(self) -> bool:
        """Make missing a row dearer; false once that has no more meaning."""
        if self._penalty >= _LAST_PENALTY:
            return False
        self._penalty *= 100
        count = self._elastic
        self._highs.changeColsCost(count, np.arange(count), np.full(count, self._penalty))
        return True

    def solve(self, clock: Clock) -> Blend:
        """A solution of the LP. If HiGHS fails or is stopped, a poor one does no harm."""
        highs, s = self._highs, self._mesh.structure
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining + 0.5)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal and not clock.expired:
            highs.clearSolver()
            highs.run()
        solution = highs.getSolution()
        variable, step, rise = (np.concatenate(part) for part in zip(*self._samples, strict=True))
        unit = self.scale[self._goal.objective]
        multipliers, weights = np.zeros(s.m), np.zeros(self._elastic + len(step))
        if solution.dual_valid:
            duals = np.array(solution.row_dual[: len(self._rows)])
            multipliers[self._rows] = -duals * self.scale[self._rows] / unit
        if solution.value_valid:
            weights = np.array(solution.col_value)
        missed, weights = weights[: self._elastic], weights[self._elastic :]

        used = np.flatnonzero(weights > 1e-12)
        variable, step, weights = variable[used], step[used], weights[used]
        functions = self._origin_values.copy()
        np.add.at(functions, variable, rise[used] * weights[:, None])
        low = np.where(np.bincount(variable, weights, s.n) < 1 - 1e-12, 0.0, np.inf)
        high = np.zeros(s.n)
        np.minimum.at(low, variable, step)
        np.maximum.at(high, variable, step)
        x = np.clip(np.bincount(variable, weights * step, s.n), low, high)
        return Blend(
            value=highs.getObjectiveValue() / unit + self._base[self._goal.objective],
            multipliers=multipliers,
            x=self._origin + x,
            functions=functions,
            span=(self._origin + low, self._origin + high),
            short=bool(missed.max(initial=0.0) > 1e-9),
        )
