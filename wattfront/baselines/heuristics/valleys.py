"""An LP that estimates the cost of a schedule once each variable's valley has been chosen.

A *valley* is a kink of a variable, such as a valve point, together with the slopes on both sides of
it. A variable without kinks has one valley, which spans its whole range. Each side of a valley is
divided into steps, and on each step the variable's functions are replaced by their chords. So when
two units change their valleys, the LP finds how the water, the stores and the other units would
follow. The result is an estimate, and proves nothing.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.heuristics.recombination import placed, rows_at
from wattfront.baselines.relaxation.hull import Hull, quiet_highs
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.compiler.domains import members

_SMOOTH_ENDS = np.array([0.0, 0.03, 0.1, 0.25, 0.5, 1.0])
_KINKED_ENDS = np.array([0.0, 0.1, 0.4, 1.0, 1.0, 1.0])
"""Where the steps up a valley's side end, as shares of that side. A variable with kinks has many
valleys, so each of them gets fewer steps."""

_PENALTY = 1e3
_SOLVED = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound


class ValleyEstimate(NamedTuple):
    """The LP's solution for one choice of valleys."""

    value: float
    x: Floats
    base: float
    prices: Floats
    """One for each valley. By duality, the LP's value for any other choice is at least `base` plus
    the prices of the chosen valleys. This is a Benders cut (Benders, 1962)."""
    basis: highspy.HighsBasis


class ValleyProgram:
    """The LP that estimates how the objective changes if variables move to other valleys.

    A valley is the range around a kink, such as a valve point. Changes are measured from one point.
    """

    def __init__(self, mesh: Mesh, goal: Goal, point: Floats, multipliers: Floats) -> None:
        """Build the LP. Its columns are the moves to the valleys' bottoms, steps, and slacks.

        `multipliers` are rough prices of the rows. They only tell where the model is concave.
        """
        s, scale = mesh.structure, Hull(mesh, goal).scale
        self._x = x = placed(mesh, point)[0]
        self.variable, bottom, left, right = _valleys(mesh, x)
        """The variable of each valley, in rising order."""
        self.first = np.flatnonzero(bottom == x[self.variable])
        """The valleys in which the point itself lies, one for each variable."""

        valley, near, far, surcharge = _steps(
            mesh, multipliers, self.variable, bottom, [left, right]
        )
        self._valley = np.r_[np.arange(len(bottom)), valley]
        """The valley to which each column belongs, apart from the slack columns."""
        owner = self.variable[self._valley]
        start, end = np.r_[x[self.variable], near], np.r_[bottom, far]
        self._length = end - start
        change = (rows_at(mesh, owner, end) - rows_at(mesh, owner, start)) * scale
        change = sparse.csr_array(change)
        is_balance = (s.row_lower == s.row_upper) & (s.defines < s.n - s.auxiliaries)
        self.imbalance = change[: len(bottom)][:, np.flatnonzero(is_balance)]
        """(valleys, equalities) What the move to each bottom adds to the model's equalities."""

        level = s.constant + rows_at(mesh, np.arange(s.n), x).sum(axis=0)
        limits = (np.array([s.row_lower, goal.row_upper(s)]) - level) * scale
        rows = np.flatnonzero(np.isfinite(limits).any(axis=0))
        slack = sparse.eye_array(len(rows))
        matrix = sparse.csc_array(sparse.hstack([change[:, rows].T, slack, -slack]))
        costs = np.r_[change[:, [goal.objective]].toarray()[:, 0], np.full(2 * len(rows), _PENALTY)]
        costs[len(bottom) : len(owner)] += surcharge * scale[goal.objective]
        upper = np.r_[np.zeros(len(owner)), np.full(2 * len(rows), np.inf)]
        self._unit, self._is_chosen = 1 / scale[goal.objective], np.zeros(len(bottom), bool)
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._highs.passModel(
            len(costs), len(rows), matrix.nnz, 1, 1, 0.0, costs, np.zeros(len(costs)), upper,
            *limits[:, rows], matrix.indptr, matrix.indices, matrix.data, np.zeros(len(costs)),
        )  # fmt: skip

    def estimate(
        self, chosen: Ints, near: ValleyEstimate | None, limit: float, clock: Clock
    ) -> ValleyEstimate | None:
        """Solve the LP with one `chosen` valley for each variable. Return None if HiGHS fails.

        The dual simplex method starts from the basis of `near`. It stops once its value is above
        `limit`, and the result then has a valid cut but no usable point.
        """
        highs, count, valley = self._highs, len(self.variable), self._valley
        is_chosen = np.bincount(chosen, minlength=count) > 0
        columns, self._is_chosen = np.flatnonzero((is_chosen != self._is_chosen)[valley]), is_chosen
        upper = is_chosen[valley[columns]] * 1.0
        highs.changeColsBounds(len(columns), columns, upper * (columns < count), upper)
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining + 0.01)
        highs.setOptionValue("objective_bound", limit / self._unit)
        if near:
            highs.setBasis(near.basis)
        highs.run()
        if highs.getModelStatus() not in _SOLVED:
            return None
        solution, value = highs.getSolution(), highs.getObjectiveValue() * self._unit
        reduced = np.array(solution.col_dual[: len(valley)]) * self._unit
        prices = np.bincount(valley, np.r_[reduced[:count], reduced[count:].clip(max=0.0)])
        moves = self._length * solution.col_value[: len(valley)]
        x = self._x + np.bincount(self.variable[valley], moves)
        base = value - prices[chosen].sum()
        return ValleyEstimate(value, x, base, prices.astype(float), highs.getBasis())


def has_valleys(mesh: Mesh) -> Mask:
    """Return which variables have several valleys, because they have kinks or holes."""
    return (np.bincount(mesh.segments.variable) > 1) & ~mesh.structure.integer


def _valleys(mesh: Mesh, x: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the variable, the bottom, and the left and the right end of each valley.

    Each variable's value in `x` is the bottom of a valley. If the variable has kinks, so is each
    end of its smooth segments. Neighbouring valleys meet halfway between their bottoms, unless a
    hole lies between them. The valley of an integer has no width.
    """
    owner, left, right = mesh.segments
    variable, bottom = np.r_[owner, owner], np.r_[left, right]
    is_apart = np.abs(bottom - x[variable]) > tolerances.FEASIBILITY * (1 + np.abs(bottom))
    is_apart &= ~mesh.structure.integer[variable]
    places = np.c_[variable, bottom][is_apart], np.c_[np.arange(len(x)), x]
    numbers, bottom = np.unique(np.vstack(places), axis=0).T
    variable = numbers.astype(np.intp)
    middle = (bottom[:-1] + bottom[1:]) / 2
    gap, segment = members(owner, variable[:-1])
    is_inside = (left[segment] <= middle[gap]) & (middle[gap] <= right[segment])
    is_joined = (np.bincount(gap, is_inside, len(middle)) > 0) & (np.diff(variable) == 0)
    reach = np.diff(bottom) * is_joined * np.where(has_valleys(mesh)[variable[1:]], 0.5, 1.0)
    ends = bottom - np.r_[0.0, reach], bottom + np.r_[reach, 0.0]
    kept = has_valleys(mesh)[variable] | (bottom == x[variable])
    return variable[kept], bottom[kept], ends[0][kept], ends[1][kept]


def _steps(
    mesh: Mesh, multipliers: Floats, variable: Ints, bottom: Floats, ends: list[Floats]
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the valley, the start, the end and the surcharge of each step up a valley's side.

    Where the Lagrangian with these `multipliers` is concave, the LP would take a later and flatter
    step first, or go both ways at once. The surcharge is an extra cost on a step, which prevents
    that by making the valley convex.
    """
    is_curved = row_lengths(sparse.csr_array(mesh.structure.nonlinear.T))[variable, None] > 0
    shares = np.where(has_valleys(mesh)[variable, None], _KINKED_ENDS, _SMOOTH_ENDS)
    shares = np.where(is_curved, shares, shares > 0)
    x = bottom[:, None] + shares * (np.array(ends) - bottom)[:, :, None]
    owner = np.broadcast_to(variable[:, None], x.shape).ravel()
    costs = (rows_at(mesh, owner, x.ravel()) @ multipliers).reshape(x.shape)
    length = np.abs(np.diff(x))
    slope = np.diff(costs) / np.where(length > 0, length, np.inf)
    has_both_sides = (length[:, :, :1] > 0).all(axis=0)
    peak = (-slope[:, :, :1].mean(axis=0)).clip(min=0.0) * has_both_sides
    steep = np.maximum(np.maximum.accumulate(slope, axis=2), slope[:, :, :1] + peak)
    surcharge = (steep - slope) * length
    side, valley, step = np.nonzero(length)
    return valley, x[side, valley, step], x[side, valley, step + 1], surcharge[side, valley, step]
