"""The disjunctive hull of the periods (Balas, 1985), and the bound that it proves.

An *option* is a part of one period's domain, such as "G1 is above its second valve point". A
*group* is the cells of one variable within one option. *Coupling rows*, such as ramps, have
variables of several periods.

The relaxation in `hull` lets each variable be a weighted average of its samples, which are the ends
of its cells. Here each period is a weighted average of whole options, and every option must meet
that period's own rows. Only the coupling rows and the caps may hold on average, so the bound is
tighter.

As in `hull`, the master LP only supplies multipliers: one set for the coupling rows, and one for
each option. The bound is the sum, over the periods, of the least Lagrangian among their options. It
is valid however inaccurate the LP's solution is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Goal
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.interior_point import MasterProgram, solve_master
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.options import OptionRegion
from wattfront.baselines.relaxation.rounding import easing
from wattfront.compiler.periods import Periods

_PENALTY = 1e3
"""The highest cost of violating a scaled row of the LP, which also limits the row's multiplier."""
_LEAST_PENALTY = 10.0
_STRANDED = 10.0
"""How much a variable's branching score rises if its value in the LP lies in a hole or between
whole numbers."""


class Multipliers(NamedTuple):
    """The Lagrange multipliers for an `OptionRegion`: one shared set, and one for each option."""

    shared: Floats
    """One for each row of the model. The objective has 1, and rows within one period have 0."""
    own: Floats
    """(options, rows): each option's multipliers for the rows within its period."""

    def take(self, options: Ints) -> "Multipliers":
        """Return the multipliers of these `options`, which may repeat."""
        return Multipliers(self.shared, self.own[options])


@dataclass(frozen=True)
class OptionBound:
    """The Lagrangian bound of a region of options, with the data that guide its refinement.

    The bound also holds for points that violate rows within the working tolerance.
    """

    line: BoundLine
    reduced_cost: Floats
    """For each cell, how much the bound would rise if the point had to lie in that cell."""
    cell_error: Floats
    """For each cell, how far its proven minimum lies below the best sample of its group."""
    prices: Floats
    """(1 + slots, groups): the Lagrangian's coefficients of each group's variable and of that
    variable's nonlinear functions."""


@dataclass(frozen=True)
class Mixture:
    """A solution of the master LP, in which each period is a weighted average of its options."""

    multipliers: Multipliers
    weights: Floats
    """The weight of each option. The weights of one period add up to 1."""
    means: Floats
    """(1 + slots, groups): the weighted mean, over each group's samples, of its variable and of
    that variable's nonlinear functions."""


class DisjunctiveHull:
    """Builds the master LP of one goal, and turns its multipliers into proven bounds."""

    def __init__(self, mesh: Mesh, periods: Periods, goal: Goal) -> None:
        s = mesh.structure
        self._mesh, self._goal, self._hull = mesh, goal, Hull(mesh, goal)
        self.unit = 1 / self._hull.scale[goal.objective]
        """About a hundredth of what one variable can add to the objective."""
        self._lower, self._upper = s.row_lower, goal.row_upper(s)
        self._allowance = self._hull.rounding(np.ones(s.m)) + easing(s, np.ones(s.m))
        """For each row, how much the bound is lowered per unit of the row's multiplier."""
        self._is_own = s.constrained & ~periods.coupling & (np.diff(s.incidence.indptr) > 0)
        self._is_own[: s.objectives] = False
        rows = np.flatnonzero(self._is_own)
        period = periods.period_of[s.incidence.indices[s.incidence.indptr[rows]]]
        rows, period = rows[np.argsort(period, kind="stable")], np.sort(period)
        self._rank = np.zeros(s.m, np.intp)
        self._rank[rows] = np.arange(len(rows)) - np.searchsorted(period, period)
        self._own = np.full((len(periods.variables), self._rank.max() + 1), -1)
        """(periods, rows): the rows within each period, padded with -1."""
        self._own[period, self._rank[rows]] = rows
        limited = np.isfinite(self._lower) | np.isfinite(self._upper)
        shared = np.flatnonzero(limited & ~self._is_own)
        entries, last = s.incidence.tocoo(), np.zeros(s.m)
        np.maximum.at(last, entries.row, periods.period_of[entries.col])
        self._shared = shared[np.argsort(last[shared], kind="stable")]
        """The limited rows that belong to no single period. They are sorted by the last period that
        they touch, which keeps the LP's factors sparse."""

    def multipliers_from(self, options: OptionRegion, weights: Floats) -> Multipliers:
        """Return `Multipliers` in which every option uses `weights`, given by row of the model."""
        rows = self._own[options.period]
        return Multipliers(weights * ~self._is_own, weights[rows] * (rows >= 0))

    def _incidence(self, options: OptionRegion) -> sparse.csr_array:
        """Return the matrix that turns the groups' variables and functions into values of rows.

        The model's rows come first. They are followed by a copy, for each option, of the rows
        within its period.
        """
        mesh, variable, m = self._mesh, options.group_variable, self._mesh.structure.m
        linear, slots = mesh.columns[variable].tocoo(), mesh.rows[variable].T
        rows = np.r_[linear.col, slots.ravel()]
        columns = np.r_[linear.row, len(variable) + np.arange(slots.size)]
        own = m + options.group_option[columns % len(variable)] * self._own.shape[1]
        rows = np.where(self._is_own[rows], own + self._rank[rows], rows)
        shape = m + len(options.period) * self._own.shape[1], len(variable) + slots.size
        return sparse.csr_array((np.r_[linear.data, np.ones(slots.size)], (rows, columns)), shape)

    def lagrangian(self, options: OptionRegion, multipliers: Multipliers) -> OptionBound:
        """Return the proven bound of a non-empty region. Any multipliers give a valid one."""
        mesh, s, hull = self._mesh, self._mesh.structure, self._hull
        shared, paid = hull.dual_feasible(multipliers.shared * ~self._is_own)
        rows = self._own[options.period]
        limits = np.where(multipliers.own > 0, self._upper[rows], self._lower[rows])
        usable = (rows >= 0) & np.isfinite(limits) & np.isfinite(multipliers.own)
        own, limits = np.where(usable, multipliers.own, 0.0), np.where(usable, limits, 0.0)
        prices = self._incidence(options).T @ np.r_[shared, own.ravel()]
        prices = prices.reshape(-1, len(options.starts))
        minima = mesh.weighted_minima(
            options.cells, prices[1:].T[options.group], prices[0, options.group]
        )
        proven = np.minimum.reduceat(minima.proven, options.starts)
        sampled = np.minimum.reduceat(minima.at_ends.min(axis=1), options.starts)
        allowance = self._allowance
        values = np.bincount(options.group_option, proven)
        values += (own * (s.constant[rows] - limits) - np.abs(own) * allowance[rows]).sum(axis=1)
        least = np.full(len(self._own), np.inf)
        np.minimum.at(least, options.period, values)
        bound = least.sum() + shared @ s.constant - paid - np.abs(shared) @ allowance
        excess = (values - least[options.period])[options.option]
        return OptionBound(
            BoundLine(float(bound), self._goal.slopes(shared)),
            minima.proven - proven[options.group] + excess,
            sampled[options.group] - minima.proven,
            prices,
        )

    def solve(
        self, options: OptionRegion, start: Multipliers, distance: float, gap: float, clock: Clock
    ) -> Mixture:
        """Solve the master LP to within the absolute `gap`.

        The solver begins at the multipliers `start`, whose bound is thought to lie about `distance`
        below the optimum of the LP.
        """
        s, objective = self._mesh.structure, self._goal.objective
        count, width = len(options.period), self._own.shape[1]
        # The LP has one row for an equality, and one for each side of any other constraint.
        stated = self._own[options.period].ravel()
        source = np.r_[s.m + np.flatnonzero(stated >= 0), self._shared]
        row = np.r_[stated[stated >= 0], self._shared]
        equal = self._lower[row] == self._upper[row]
        sides = np.c_[np.isfinite(self._upper[row]), np.isfinite(self._lower[row]) & ~equal]
        place, side = np.nonzero(sides)
        source, row, equal = source[place], row[place], equal[place]
        factor = self._hull.scale[row] * (1 - 2 * side)
        limit = (np.where(side, self._lower[row], self._upper[row]) - s.constant[row]) * factor
        own, size, periods = np.flatnonzero(source >= s.m), len(row), len(self._own)

        # Where a row leaves no interior, its multiplier rises to the penalty. The bound then loses
        # that times the row's allowance, which must stay small beside the gap.
        loss = self.unit * np.abs(factor) * self._allowance[row] * periods
        penalty = np.maximum(gap / np.maximum(loss, gap / _PENALTY), _LEAST_PENALTY)
        incidence = self._incidence(options)
        scaled = sparse.csr_array(
            (factor, (np.arange(size), source)), (size + periods, len(stated) + s.m)
        )
        choice = size + options.period
        places = np.r_[own, choice], np.r_[(source[own] - s.m) // width, np.arange(count)]
        features, sizes = self._samples(options)
        costs = incidence[[objective]].toarray().reshape(len(features), -1) / self.unit
        program = MasterProgram(
            cost=(costs.repeat(sizes, axis=1) * features).sum(axis=0),
            features=features,
            group_sizes=sizes,
            option_of=options.group_option,
            choice_row=choice,
            rows=scaled @ incidence,
            options=sparse.csr_array((np.r_[-limit[own], np.ones(count)], places)),
            limits=np.r_[limit * (source < s.m), np.ones(periods)],
            slack_row=np.tile(np.arange(size), 2),
            slack_sign=np.repeat([1.0, -1.0], size),
            slack_cost=np.r_[equal * penalty, penalty],
        )
        weights = np.r_[start.shared, start.own.ravel()]
        weights[objective] -= 1.0
        duals = np.r_[-weights[source] / factor / self.unit, np.zeros(periods)]
        found = solve_master(program, duals, distance / self.unit, gap / self.unit, clock)

        weights = -(scaled.T @ found.duals) * self.unit
        weights[objective] += 1.0
        samples = found.primal[: len(program.cost)]
        starts = np.cumsum(sizes) - sizes
        means = np.add.reduceat(features * samples, starts, axis=1)
        return Mixture(
            Multipliers(weights[: s.m], weights[s.m :].reshape(count, width)),
            found.weights,
            means / np.add.reduceat(samples, starts),
        )

    def errors(self, options: OptionRegion, mixture: Mixture, bound: OptionBound) -> Floats:
        """Return how much the LP underestimates each group's cost, if its option is taken."""
        return self._hidden(
            options.group_variable, mixture.means, bound.prices, options.cells, options.starts
        )

    def branching(
        self, options: OptionRegion, mixture: Mixture, bound: OptionBound
    ) -> tuple[int, float]:
        """Return the variable to branch on, and its mean over all options of its period.

        It is the variable whose cost the LP underestimates most. The index is -1 if the LP
        underestimates none.
        """
        mesh, n, variable = self._mesh, self._mesh.structure.n, options.group_variable
        weights = mixture.weights[options.group_option]
        weights = weights / np.bincount(variable, weights)[variable]
        means, prices = (
            np.array([np.bincount(variable, weights * row, n) for row in table], float)
            for table in (mixture.means, bound.prices)
        )
        cells = options.cells[np.argsort(mesh.variable[options.cells], kind="stable")]
        hidden = self._hidden(np.arange(n), means, prices, cells, mesh.starts(cells))
        worst = int(hidden.argmax())
        return (worst if hidden[worst] > 0 else -1), float(means[0, worst])

    def _hidden(
        self, variable: Ints, means: Floats, prices: Floats, cells: Ints, starts: Ints
    ) -> Floats:
        """Return how much more each variable truly costs at its mean than the LP assumes.

        A mean in a hole, or between whole numbers, adds a penalty in proportion to its distance
        from the nearest allowed value.
        """
        mesh, s = self._mesh, self._mesh.structure
        ends, sizes = mesh.ends[cells], np.diff(starts, append=len(cells))
        low, high = np.minimum.reduceat(ends[:, 0], starts), np.maximum.reduceat(ends[:, 1], starts)
        x = means[0].clip(low, high)
        own = x.repeat(sizes)
        away = np.minimum.reduceat(np.maximum(ends[:, 0] - own, own - ends[:, 1]), starts)
        away = np.maximum(away, np.abs(x - x.round()) * s.integer[variable])
        hidden = ((mesh.values(variable, x).T - means[1:]) * prices[1:]).sum(axis=0)
        width = (s.upper - s.lower)[variable] + 1e-300
        hidden = hidden.clip(min=0.0) + _STRANDED * self.unit * away / width
        return hidden * (np.minimum(x - low, high - x) > tolerances.SETTLED_VARIABLE * width)

    def _samples(self, options: OptionRegion) -> tuple[Floats, Ints]:
        """Return the LP's samples, and the number of samples in each group.

        The samples are the distinct ends of the cells. Their array has the shape (1 + slots,
        samples): the variable's value, and then the values of its nonlinear functions.
        """
        mesh, cells = self._mesh, options.cells
        ends, group = mesh.ends[cells].ravel(), options.group.repeat(2)
        new = np.flatnonzero(
            (np.diff(ends, prepend=np.nan) != 0) | (np.diff(group, prepend=-1) != 0)
        )
        values = mesh.end_values(cells[new // 2], new % 2)
        return np.vstack([ends[new], values.T]), np.bincount(group[new])
