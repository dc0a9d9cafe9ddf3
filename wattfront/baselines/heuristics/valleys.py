"""An LP that estimates the cost of a schedule once each variable's valley has been chosen.

A *valley* is a kink of a variable, such as a valve point, together with the slopes on both sides of
it. A variable without kinks can move over its whole range, in steps whose functions are replaced by
chords. So when two units change their valleys, the LP finds how the water, the stores and the other
units would follow. It is an estimate, and proves nothing.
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

_STEP_ENDS = np.array([0.0, 0.015, 0.04, 0.08, 0.14, 0.24, 0.45, 1.0])
"""How far the ends of a smooth variable's steps lie from its value, as shares of its range."""

_CHORD = 0.1
"""The slope of a valley's side is that of the chord over this share of the side."""

_PENALTY = 1e3


class Estimate(NamedTuple):
    """The LP's solution for one choice of valleys."""

    value: float
    x: Floats
    base: float
    prices: Floats
    """One for each valley. By duality, the LP's value for any other choice is at least `base` plus
    the prices of the chosen valleys. This is a Benders cut (Benders, 1962)."""


class ValleyProgram:
    """The LP around one point. Its values are changes of the objective from that point."""

    def __init__(self, mesh: Mesh, goal: Goal, point: Floats, has_kinks: Mask) -> None:
        """Build the LP, in which the variables marked in `has_kinks` have valleys."""
        s, scale = mesh.structure, Hull(mesh, goal).scale
        self._x = x = placed(mesh, point)[0]
        self.variable, bottom, left, right = _valleys(mesh, x, has_kinks)
        """The variable of each valley, in rising order."""
        self.first = np.flatnonzero(bottom == x[self.variable])
        """The valleys in which the point itself lies."""

        # Each valley has three columns: the move to its bottom, and the moves up its two sides.
        smooth, near, far = _smooth_steps(mesh, x, ~has_kinks & ~s.integer)
        self._owner = owner = np.r_[np.tile(self.variable, 3), smooth]
        start = np.r_[x[self.variable], bottom, bottom, near]
        self._length = np.r_[bottom, left, right, far] - start
        share = np.ones(len(owner))
        share[len(bottom) : 3 * len(bottom)] = _CHORD
        change = rows_at(mesh, owner, start + share * self._length) - rows_at(mesh, owner, start)
        change = sparse.csr_array(change.T / share * scale[:, None])

        level = s.constant + rows_at(mesh, np.arange(s.n), x).sum(axis=0)
        limits = (np.array([s.row_lower, goal.row_upper(s)]) - level) * scale
        rows = np.flatnonzero(np.isfinite(limits).any(axis=0))
        slack = sparse.eye_array(len(rows))
        matrix = sparse.csc_array(sparse.hstack([change[rows], slack, -slack]))
        costs = np.r_[change[[goal.objective]].toarray()[0], np.full(2 * len(rows), _PENALTY)]
        upper = np.r_[np.zeros(3 * len(bottom)), np.ones(len(smooth)), [np.inf] * 2 * len(rows)]
        self._unit, self._is_chosen = 1 / scale[goal.objective], np.zeros(len(bottom), bool)
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._highs.passModel(
            len(costs), len(rows), matrix.nnz, 1, 1, 0.0, costs, np.zeros(len(costs)), upper,
            *limits[:, rows], matrix.indptr, matrix.indices, matrix.data, np.zeros(len(costs)),
        )  # fmt: skip

    def estimate(self, chosen: Ints, clock: Clock) -> Estimate | None:
        """Solve the LP with one `chosen` valley for each variable. Return None if HiGHS fails."""
        highs, count = self._highs, len(self.variable)
        is_chosen = np.bincount(chosen, minlength=count) > 0
        changed, self._is_chosen = np.flatnonzero(is_chosen != self._is_chosen), is_chosen
        columns, upper = np.r_[changed, changed + count, changed + 2 * count], is_chosen[changed]
        lower = np.r_[upper, np.zeros(2 * len(changed))]
        highs.changeColsBounds(len(columns), columns, lower, np.tile(upper * 1.0, 3))
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining + 0.01)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution, value = highs.getSolution(), highs.getObjectiveValue() * self._unit
        reduced = np.reshape(solution.col_dual[: 3 * count], (3, count)) * self._unit
        prices = reduced[0] + reduced[1:].clip(max=0.0).sum(axis=0)
        moves = self._length * solution.col_value[: len(self._length)]
        x = self._x + np.bincount(self._owner, moves, len(self._x))
        return Estimate(value, x, value - prices[chosen].sum(), prices)


def _valleys(mesh: Mesh, x: Floats, has_kinks: Mask) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the variable, the bottom, and the left and the right end of each valley.

    Each end of a smooth segment is the bottom of a valley, and so is the variable's value in `x`.
    A valley reaches to the next bottom on either side, unless a hole lies between them.
    """
    owner, left, right = (each[has_kinks[mesh.segments.variable]] for each in mesh.segments)
    variable, bottom = np.r_[owner, owner], np.r_[left, right]
    is_apart = np.abs(bottom - x[variable]) > tolerances.FEASIBILITY * (1 + np.abs(bottom))
    places = np.c_[variable, bottom][is_apart], np.c_[np.arange(len(x)), x][has_kinks]
    numbers, bottom = np.unique(np.vstack(places), axis=0).T
    variable = numbers.astype(np.intp)
    middle = (bottom[:-1] + bottom[1:]) / 2
    gap, segment = members(owner, variable[:-1])
    is_inside = (left[segment] <= middle[gap]) & (middle[gap] <= right[segment])
    is_joined = (np.bincount(gap, is_inside, len(middle)) > 0) & (np.diff(variable) == 0)
    reach = np.diff(bottom) * is_joined
    return variable, bottom, bottom - np.r_[0.0, reach], bottom + np.r_[reach, 0.0]


def _smooth_steps(mesh: Mesh, x: Floats, is_smooth: Mask) -> tuple[Ints, Floats, Floats]:
    """Return the variable, the start and the end of each step that leads away from `x`."""
    s, variable = mesh.structure, np.flatnonzero(is_smooth)
    is_curved = row_lengths(sparse.csr_array(s.nonlinear.T))[variable, None] > 0
    reach = np.where(is_curved, _STEP_ENDS, _STEP_ENDS > 0) * (s.upper - s.lower)[variable, None]
    ends = x[variable, None] + np.array([-reach, reach])
    ends = ends.clip(s.lower[variable, None], s.upper[variable, None])
    side, place, step = np.nonzero(np.diff(ends))
    return variable[place], ends[side, place, step], ends[side, place, step + 1]
