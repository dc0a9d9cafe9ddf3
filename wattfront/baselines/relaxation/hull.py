"""The convex-hull relaxation of a region, by Dantzig-Wolfe decomposition.

A sample is an end of a cell of the mesh. In the restricted master LP, each variable is a convex
combination of its samples, with one column for each sample. Refining the mesh generates new
columns.

That LP is not a relaxation, because it misses what lies between the samples, so its value is never
used as a bound. Only its multipliers are used: the mesh proves a Lagrangian bound for any
multipliers.
"""

from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Goal
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import easing, row_sizes

_FIRST_PENALTY = 1e3
_LAST_PENALTY = 1e11
_SPARE_COLUMNS = 500
"""How many unused columns the LP may keep. They slow each solve, but dropping them loses the
simplex basis. Small LPs keep fewer."""
_FEW_ROWS = 4
_DEVEX = 1
_DENSE_SAMPLES = 100
"""If the variables have more samples than this on average, a sample becomes a column only when it
would improve the LP."""
_PRICING_ROUNDS = 100


def quiet_highs() -> highspy.Highs:
    """Return a new HiGHS solver that prints nothing."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@dataclass(frozen=True)
class LagrangianBound:
    """The lower bound that one set of multipliers proves for the objective in a region."""

    line: BoundLine
    """The bound, and how it changes with the caps."""
    rounding: float
    """The amount that was subtracted from the bound to allow for rounding errors."""
    multipliers: Floats
    """The weight of each row. The objective's row includes its own weight of 1."""
    reduced_cost: Floats
    """For each cell, how much the bound rises if the cell's variable is confined to that cell."""
    cell_error: Floats
    """For each cell, how far its proven minimum lies below the best sample of its variable."""
    eased: bool = False
    """Whether the bound also holds for points that are feasible only within the tolerance."""


@dataclass(frozen=True)
class MasterSolution:
    """A solution of the restricted master LP."""

    value: float
    multipliers: Floats
    """The weight of each row. The objective's row includes its own weight of 1."""
    x: Floats
    functions: Floats
    """The LP's estimate of each nonlinear function, as an (n, slots) array. It is a weighted mean
    of the function's values at the samples, and may differ from the true value at `x`."""
    span: tuple[Floats, Floats]
    """The lowest and the highest sample in each variable's combination."""
    uses_slack: bool
    """Whether the solution violates some row, and pays the penalty for that."""
    shortfall: float
    """The largest violation of any row, in that row's own unit."""


class Hull:
    """The restricted master LP of one goal, which holds one region at a time.

    Call `load` with a region, `solve` for its multipliers, and `lagrangian` for the bound that they
    prove.
    """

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
        self._sizes = row_sizes(s, self._row_upper)
        # A row of fixed variables must not be scaled up until its rounding errors count.
        least = tolerances.LEAST_SWING * self._sizes
        self._room = np.where(swing < least, tolerances.BOUND_ROUNDING * self._sizes, 0.0)
        swing = np.maximum(swing, least)
        self.scale = 100 / np.where(swing > 0, swing, 100.0)
        """The factor by which the LP scales each row, so that one variable can move the row by
        about 100."""

        # Columns are measured from each variable's lowest point, which keeps them small.
        self._origin, self._origin_values = mesh.ends[whole[starts], 0], ends[0, starts]
        self._base = s.constant + s.linear @ self._origin
        self._base += np.bincount(mesh.rows.ravel(), self._origin_values.ravel(), s.m)
        self._elastic_scale = self.scale[
            np.isfinite([self._row_lower, self._row_upper]).nonzero()[1]
        ]
        self._elastic = len(self._elastic_scale)
        self._penalty = _FIRST_PENALTY
        self._held, self._open = np.empty(0, np.intp), np.empty(0, bool)
        self.eased = False
        """Whether `ease` has widened the LP's rows."""
        self._priced: Ints | None = None
        """The loaded region if only some of its samples are columns of the LP, and otherwise
        None."""
        self._highs = quiet_highs()
        for option, value in {
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "small_matrix_value": tolerances.LP_ZERO,
            "primal_feasibility_tolerance": tolerances.LP_FEASIBILITY,
            "dual_feasibility_tolerance": tolerances.LP_FEASIBILITY,
        }.items():
            self._highs.setOptionValue(option, value)
        if len(self._rows) <= _FEW_ROWS:  # The few pivots do not repay steepest-edge weights.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def dual_feasible(self, weights: Floats) -> tuple[Floats, float]:
        """Return `weights` without the unusable multipliers, and the sum of multiplier times limit.

        A positive multiplier needs a finite upper limit on its row, and a negative one needs a
        finite lower limit. A multiplier without its limit is set to zero, so that the weights give
        a valid bound.
        """
        multipliers = weights.copy()
        multipliers[self._goal.objective] -= 1.0
        limit = np.where(multipliers > 0, self._row_upper, self._row_lower)
        usable = np.isfinite(limit) & np.isfinite(multipliers)
        multipliers[~usable] = 0.0
        paid = float(multipliers[usable] @ limit[usable])
        multipliers[self._goal.objective] += 1.0
        return multipliers, paid

    def rounding(self, weights: Floats) -> Floats:
        """Return each row's allowance for rounding errors in a Lagrangian with these weights."""
        return tolerances.BOUND_ROUNDING * np.abs(weights) * self._sizes

    def lagrangian(self, region: Ints, weights: Floats, *, eased: bool = False) -> LagrangianBound:
        """Return the bound that these row weights prove for a region. Any weights are valid.

        If `eased` is true, the bound is lowered so that it also holds for points that meet the
        constraints only within the working tolerance.
        """
        mesh, goal = self._mesh, self._goal
        weights, paid = self.dual_feasible(weights)
        minima = mesh.minima(region, weights)
        starts, variable = mesh.starts(region), mesh.variable[region]
        proven = np.minimum.reduceat(minima.proven, starts)
        sampled = np.minimum.reduceat(minima.at_ends.min(axis=1), starts)
        rounding = float(self.rounding(weights).sum())
        bound = proven.sum() + weights @ mesh.structure.constant - paid - rounding
        bound -= easing(mesh.structure, weights).sum() if eased else 0.0
        reduced_cost, cell_error = (
            minima.proven - proven[variable],
            sampled[variable] - minima.proven,
        )
        return LagrangianBound(
            BoundLine(float(bound), goal.slopes(weights)),
            rounding,
            weights,
            reduced_cost,
            cell_error,
            eased,
        )

    def errors(self, region: Ints, master: MasterSolution) -> tuple[Floats, float]:
        """Return a branching score for each variable, and an estimate of the true objective.

        The score is mainly how far the variable's true functions at `master.x` lie above the LP's
        estimate of them, weighted by the multipliers. A score of zero means that branching on the
        variable would gain nothing. The estimate is the LP's value, corrected by those differences.
        """
        mesh, s = self._mesh, self._mesh.structure
        miss = mesh.values(np.arange(s.n), master.x) - master.functions
        hidden = (miss * master.multipliers[mesh.rows]).sum(axis=1)
        # A row whose multiplier is zero can still be violated, and a hole can cost nothing.
        limited = np.isfinite(
            np.where(miss > 0, self._row_upper[mesh.rows], self._row_lower[mesh.rows])
        )
        limited |= (mesh.rows == self._goal.objective) & (miss > 0)
        harm = (np.abs(miss) * limited * self.scale[mesh.rows]).sum(axis=1)
        away = mesh.distances(region, master.x)
        width, unit = s.upper - s.lower + 1e-300, self.scale[self._goal.objective]
        errors = np.maximum(hidden, 0.0) + (1e-6 * harm + 0.1 * away / width) / unit
        settled = (
            np.maximum(master.span[1] - master.span[0], away) <= tolerances.SETTLED_VARIABLE * width
        )
        errors[settled | (errors < 1e-16 / unit)] = 0.0
        return errors, master.value + hidden.sum()

    def load(self, region: Ints) -> None:
        """Make the LP use only the sample points in `region`, and keep its basis if possible.

        Each sample is a column of the LP. The columns outside the region are closed, which means
        that they are fixed at zero.
        """
        wanted = np.sort(self._mesh.samples[region], axis=None)
        wanted = np.concatenate([wanted[:1], wanted[1:][wanted[1:] > wanted[:-1]]])
        is_dense = len(wanted) > _DENSE_SAMPLES * self._mesh.structure.n + _SPARE_COLUMNS
        self._priced = region if is_dense else None
        spare = min(_SPARE_COLUMNS, 2 * self._mesh.structure.n + 20)
        if not 0 < len(self._held) <= 2 * len(wanted) + spare:
            self._restart()
        place = wanted[:-1].searchsorted(self._held)
        is_open = wanted[place] == self._held
        changed = np.flatnonzero(is_open != self._open)
        self._highs.changeColsBounds(
            len(changed), self._elastic + changed, np.zeros(len(changed)), is_open[changed] * 1.0
        )
        self._open = is_open
        if is_dense:
            starts = self._mesh.starts(region)
            ends = self._mesh.samples[region[np.c_[starts, np.r_[starts[1:], 0] - 1]], [0, 1]]
            self._add(np.setdiff1d(ends, self._held))
        else:
            self._add(np.delete(wanted, place[is_open]))

    def _wanted_samples(self, region: Ints, multipliers: Floats) -> Ints:
        """Return the samples that would improve the LP if they were added as columns.

        Each variable offers its sample of least reduced cost, unless the LP already has one as
        good.
        """
        mesh = self._mesh
        values, samples = (
            mesh.minima(region, multipliers).at_ends.ravel(),
            mesh.samples[region].ravel(),
        )
        starts, variable = 2 * mesh.starts(region), np.repeat(mesh.variable[region], 2)
        least = np.minimum.reduceat(values, starts)
        held = np.minimum.reduceat(np.where(np.isin(samples, self._held), values, np.inf), starts)
        gains = (held - least) * self.scale[self._goal.objective] > tolerances.LP_FEASIBILITY
        best = np.flatnonzero((values == least[variable]) & gains[variable])
        return samples[best[np.diff(variable[best], prepend=-1) > 0]]

    def _limits(self) -> tuple[Floats, Floats]:
        """Return the lower and upper limits of the model's rows, shifted and scaled for the LP."""
        room = self._room + self.eased * tolerances.EASED_ROWS * self._mesh.structure.constrained
        low, high = self._row_lower - self._base - room, self._row_upper - self._base + room
        return (low * self.scale)[self._rows], (high * self.scale)[self._rows]

    def _restart(self) -> None:
        """Replace the LP by one that has all the rows, but only the slack columns."""
        s, rows, count = self._mesh.structure, self._rows, self._elastic
        low, high = self._limits()
        # Rows may be missed at a penalty, so that too few samples never leave the LP infeasible.
        below, above = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        self._highs.passModel(
            count, len(rows) + s.n, count, 1, 1, 0.0,
            np.full(count, self._penalty), np.zeros(count), np.full(count, np.inf),
            np.r_[low, np.ones(s.n)], np.r_[high, np.ones(s.n)],
            np.arange(count + 1), np.r_[below, above],
            np.r_[np.ones(len(below)), -np.ones(len(above))], np.zeros(count),
        )  # fmt: skip
        self._held, self._open = np.empty(0, np.intp), np.empty(0, bool)

    def _offsets(self, samples: Ints) -> tuple[Ints, Floats, Floats]:
        """Return the variable, the position and the function values of each sample.

        The function values are measured from those at the variable's lowest point.
        """
        cells, side = np.divmod(samples, 2)
        variable = self._mesh.variable[cells]
        rise = self._mesh.end_values(cells, side) - self._origin_values[variable]
        return variable, self._mesh.ends[cells, side], rise

    def _add(self, samples: Ints) -> None:
        """Add a column to the LP for each of these samples."""
        if not (count := len(samples)):
            return
        self._held = np.concatenate([self._held, samples])
        self._open = np.concatenate([self._open, np.ones(count, bool)])
        variable, position, rise = self._offsets(samples)
        features = np.concatenate([(position - self._origin[variable])[:, None], rise], axis=1)
        pattern, weights, costs = self._templates
        lengths = (pattern.indptr[1:] - pattern.indptr[:-1])[variable]
        starts, sample = lengths.cumsum() - lengths, np.arange(count).repeat(lengths)
        entry = np.arange(len(sample)) + (pattern.indptr[variable] - starts)[sample]
        values = np.einsum("ij,ij->i", weights[entry], features[sample]) + pattern.data[entry]
        self._highs.addCols(
            count, np.einsum("ij,ij->i", costs[variable], features), np.zeros(count),
            np.ones(count), len(entry), starts, pattern.indices[entry], values,
        )  # fmt: skip

    @cached_property
    def _templates(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """The tables from which `_add` computes the column of any sample.

        A column is linear in its sample's features, which are the position and the function values,
        both measured from the variable's lowest point. The first table has the pattern and the
        constant entries of each variable's columns. The second has the weights of the features in
        each of those entries. The third has their weights in the cost, for each variable.
        """
        mesh, n, linear = self._mesh, self._mesh.structure.n, self._mesh.columns.tocoo()
        slots = mesh.rows.shape[1]
        variable = np.r_[linear.row, np.arange(n).repeat(slots)]
        row = np.r_[linear.col, mesh.rows.ravel()]
        feature = np.r_[0 * linear.row, np.tile(np.arange(slots) + 1, n)]
        weight = np.r_[linear.data, np.ones(n * slots)] * self.scale[row]
        costs = np.zeros((n, 1 + slots))
        np.add.at(costs, (variable, feature), weight * (row == self._goal.objective))

        height, kept = len(self._rows) + n, self._place[row] >= 0
        keys = variable[kept] * height + self._place[row[kept]]
        keys, place = np.unique(
            np.r_[keys, np.arange(n) * (height + 1) + len(self._rows)], return_inverse=True
        )
        weights = np.zeros((len(keys), 1 + slots))
        np.add.at(weights, (place[:-n], feature[kept]), weight[kept])
        constants = (keys % height >= len(self._rows)) * 1.0
        starts = np.searchsorted(keys, np.arange(n + 1) * height)
        return sparse.csr_array((constants, keys % height, starts), (n, height)), weights, costs

    def raise_penalty(self) -> bool:
        """Raise the penalty for violating a row tenfold. Return False if it is at its limit."""
        if self._penalty >= _LAST_PENALTY:
            return False
        self._set_penalty(10 * self._penalty)
        return True

    def ease(self, master: MasterSolution) -> bool:
        """Widen the LP's rows if `master` violates them only within the tolerance.

        Return whether the rows were widened by this call. Raising the penalty would not help: a
        region that is feasible within the tolerance cannot be proven empty, and a high penalty
        would spoil its bound.
        """
        if self.eased or master.shortfall > tolerances.EASED_ROWS:
            return False
        self._set_eased(True)
        return True

    def _set_eased(self, eased: bool) -> None:
        self.eased = eased
        for row, limits in enumerate(zip(*self._limits(), strict=True)):
            self._highs.changeRowBounds(row, *limits)

    def reset_penalty(self) -> None:
        """Restore the initial penalty, and undo any widening of the rows."""
        if self.eased:
            self._set_eased(False)
        if self._penalty != _FIRST_PENALTY:
            self._set_penalty(_FIRST_PENALTY)

    def _set_penalty(self, penalty: float) -> None:
        self._penalty, count = penalty, self._elastic
        self._highs.changeColsCost(count, np.arange(count), np.full(count, penalty))

    def _run(self, clock: Clock) -> tuple[highspy.HighsSolution, Floats]:
        """Solve the LP with its present columns. Return HiGHS's solution and the row weights."""
        highs, objective = self._highs, self._goal.objective
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining + 0.5)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal and not clock.expired:
            highs.clearSolver()
            highs.run()
        solution, multipliers = highs.getSolution(), np.zeros(self._mesh.structure.m)
        if solution.dual_valid:
            duals = np.array(solution.row_dual[: len(self._rows)])
            multipliers[self._rows] = -duals * self.scale[self._rows] / self.scale[objective]
        multipliers[objective] += 1.0
        return solution, multipliers

    def solve(self, clock: Clock) -> MasterSolution:
        """Solve the LP of the loaded region, adding the columns that it turns out to need.

        If HiGHS fails or runs out of time, the solution may be poor. The bound from its multipliers
        is then weaker, but still valid.
        """
        highs, s = self._highs, self._mesh.structure
        solution, multipliers = self._run(clock)
        for _ in range(_PRICING_ROUNDS):
            if self._priced is None or clock.expired:
                break
            if not len(samples := self._wanted_samples(self._priced, multipliers)):
                break
            self._add(samples)
            solution, multipliers = self._run(clock)
        unit = self.scale[self._goal.objective]
        weights = np.zeros(self._elastic + len(self._held))
        if solution.value_valid:
            weights = np.fromiter(solution.col_value, float, len(weights))
        missed, weights = weights[: self._elastic], weights[self._elastic :]
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            weights = weights.clip(0.0, 1.0) + 10 * tolerances.LP_ZERO

        used = np.flatnonzero((weights > tolerances.LP_ZERO) & self._open)
        variable, position, rise = self._offsets(self._held[used])
        weights = weights[used] / np.bincount(variable, weights[used])[variable]
        functions = self._origin_values.copy()
        np.add.at(functions, variable, rise * weights[:, None])
        low, high = np.full(s.n, np.inf), np.full(s.n, -np.inf)
        np.minimum.at(low, variable, position)
        np.maximum.at(high, variable, position)
        return MasterSolution(
            value=highs.getObjectiveValue() / unit + self._base[self._goal.objective],
            multipliers=multipliers,
            x=np.bincount(variable, weights * position, s.n).clip(low, high),
            functions=functions,
            span=(low, high),
            uses_slack=bool(missed.max(initial=0.0) > tolerances.LP_FEASIBILITY),
            shortfall=float((missed / self._elastic_scale).max(initial=0.0)),
        )
