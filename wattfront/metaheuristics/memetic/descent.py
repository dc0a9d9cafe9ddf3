"""Gradient steps that stop at kinks: sequential quadratic programming with diagonal curvature."""

from contextlib import suppress

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront.compiler import Evaluator, Problem
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.quadratic import (
    ITERATIONS,
    BatchPattern,
    DirectionalCost,
    best_step,
)
from wattfront.repair import search_space

_JACOBIAN_COST = 2
STEP_COST = 1 + 2 * _JACOBIAN_COST + ITERATIONS
"""The evaluations charged for one gradient step. They pay for evaluating the constraints, for two
Jacobians, and for each iteration of the quadratic programme (QP)."""


_WORK = 2e8
"""The most multiplications that one QP iteration may take for a whole batch of points."""


class GradientStepper:
    """Proposes steps that lower a weighted sum of the objectives and keep the constraints.

    Integers stay fixed, and every variable stays between its two nearest kinks.
    """

    def __init__(self, problem: Problem, kinks: Kinks) -> None:
        self._space, self._kinks = search_space(problem), kinks
        self._domains, s = problem.presolved.domains, problem.presolved.structure
        roles = self._space.roles
        self.has_dependents = roles.dependents is not None
        continuous = roles.continuous | roles.dependent
        moving = continuous.copy()
        for variable, ancestors in roles.definitions.ancestors.items():
            moving[variable] = not s.integer[variable] and continuous[list(ancestors)].any()
        self._moving = np.flatnonzero(moving)
        width = np.where(moving, s.upper - s.lower, 0.0)
        self._width = np.where(np.isfinite(width), width, 1e3)
        switch = (s.defines >= 0) & s.integer[s.defines]
        rows = np.flatnonzero(s.constrained & ~switch & (s.incidence @ (width > 0)))
        self._objectives = Evaluator(s.select(np.arange(s.objectives)))
        self._rows = Evaluator(s.select(rows))
        self._gradients = BatchPattern(*self._objectives.pattern, (s.objectives, s.n))
        row, column = self._rows.pattern
        self._entries = np.flatnonzero(moving[column])
        places = row[self._entries], self._moving.searchsorted(column[self._entries])
        self._pattern = BatchPattern(*places, (len(rows), len(self._moving)))
        self.rows = len(rows)
        """The number of constraints that a step must keep, each of which has a multiplier."""
        self.capacity = int(_WORK / max(1, len(rows) * self._pattern.band**2)) if width.any() else 0
        """The most points that one call of `step` should be given, to limit its work. It is 0 if no
        variable can move, or if a step of even one point is too much work."""

    def step(
        self,
        z: Floats,
        weights: Floats,
        radius: Floats,
        multipliers: Floats,
        chords: Floats | None = None,
    ) -> tuple[Floats, Floats, Mask]:
        """Propose one gradient step from each of the repaired search vectors `z`, (batch, d).

        Return the new search vectors, the constraints' new multipliers, and a mask of the vectors
        that moved. The new vectors are neither repaired nor evaluated.

        `weights`, (batch, objectives), gives the weighted sum that each step lowers. `radius`,
        (batch,), is the share of its range by which a variable may move. `multipliers`, (batch,
        rows), come from the previous step, and give the curvature that the constraints add. If
        `chords` holds the result of `chord_slopes`, variables with kinks inside their range use
        those slopes in place of their true ones.
        """
        s, columns = self._rows.structure, self._space.columns
        x = self._space.expand(z)
        if dependents := self._space.roles.dependents:
            # The constraints are linearised within the bounds, so that the step leads there too.
            x = np.where(np.isnan(x), dependents.start, x).clip(s.lower, s.upper)
        nudge = tolerances.SLOPE_OFFSET * self._width
        above, below = (x + nudge).clip(max=s.upper), (x - nudge).clip(min=s.lower)
        rising, rows_above = self._slopes(above, weights)
        falling, rows_below = self._slopes(below, weights)
        bend, moving = np.zeros(x.shape), self._moving
        bend[:, moving] = self._pattern.transposed_times(rows_above - rows_below, multipliers)
        curvature = (rising - falling - bend) / np.maximum(above - below, 1e-300)

        place = self._kinks.locate(z)
        pieces = self._domains.narrow(np.arange(s.n), x, s.lower, s.upper)
        reach = radius[:, None] * self._width
        low, high = np.maximum(pieces[0], x - reach), np.minimum(pieces[1], x + reach)
        low[:, columns] = np.maximum(low[:, columns], self._kinks.positions[place.below])
        high[:, columns] = np.minimum(high[:, columns], self._kinks.positions[place.above])
        # Across an inner kink the difference of slopes is a jump, and says nothing of curvature.
        inner = place.on_kink & (place.above - place.below >= 2)
        curvature[:, columns] *= ~inner
        if chords is not None:
            rippled = self._kinks.counts > 2
            for slopes, kink in ((rising, place.above - 1), (falling, place.below)):
                slope = np.einsum("bdk,bk->bd", chords[kink], weights)
                slopes[:, columns[rippled]] = slope[:, rippled]
            curvature[:, columns[rippled]] = 0.0
        curvature = curvature.clip(min=0.0)

        values = np.nan_to_num(self._rows.values(x))
        up = DirectionalCost(
            rising[:, moving], curvature[:, moving], (high - x)[:, moving].clip(min=0.0)
        )
        down = DirectionalCost(
            -falling[:, moving], curvature[:, moving], (x - low)[:, moving].clip(min=0.0)
        )
        step = np.zeros_like(x)
        matrix = (rows_above + rows_below) / 2
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            step[:, moving], multipliers = best_step(
                self._pattern, matrix, s.row_lower - values, s.row_upper - values, up, down
            )
        step = np.nan_to_num(step[:, columns])
        moved = (
            np.count_nonzero(np.abs(step) > tolerances.LEAST_STEP * self._width[columns], axis=1)
            > 0
        )
        return z + step, np.nan_to_num(multipliers, posinf=0.0, neginf=0.0), moved

    def _slopes(self, x: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of the weighted objectives, and the constraints' Jacobian, at `x`.

        The gradient is (batch, n). The Jacobian is (batch, entries), with only the entries of the
        variables that can move.
        """
        with np.errstate(all="ignore"):
            objectives, rows = (
                np.nan_to_num(part.jacobian(x), posinf=1e9, neginf=-1e9)
                for part in (self._objectives, self._rows)
            )
        return self._gradients.transposed_times(objectives, weights), rows[:, self._entries]
