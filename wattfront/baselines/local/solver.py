"""Find local optima of the true model with Ipopt. These are feasible points, not bounds.

Ipopt needs smooth functions. Each variable's domain is therefore divided into segments, which end
at its kinks and holes. A piece is a choice of one segment for each variable, and Ipopt works on one
piece at a time.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Candidate, Goal
from wattfront.baselines.local.ipopt import Ipopt, IpoptInput
from wattfront.baselines.local.logic import Logic
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.kinks import smooth_segments
from wattfront.compiler.operators import CONDITIONS, on_arrays
from wattfront.compiler.presolve import Presolved, presolve
from wattfront.compiler.shapes import TAKES_CONSTANT, Shape
from wattfront.compiler.structure import WORKING_TOLERANCE, Structure, Terms

_LEVEL = 1e-9
"""Slopes below this may be only rounding errors, as those of a network's loss are when all voltages
are equal. The objective is then scaled by its slopes a little way from the start."""
_PROHIBITIVE = 1e6
"""A slope that is this many times the others leaves them below Ipopt's tolerance."""
_HOPS = 12
_KEPT_DESCENTS = 32


class IpoptRun(NamedTuple):
    """The record of one run of Ipopt, whether or not it ended at a feasible point."""

    start: Floats
    end: Floats
    snapped: Floats
    """The end point after `LocalSolver.snap` has moved it into its segments."""
    converged: bool


def _on_piece(terms: Terms, middle: Floats) -> Terms:
    """Return smooth terms that equal `terms` on the segments that contain the point `middle`.

    For example, `abs(u)` becomes `-u` if u is negative at `middle`.
    """
    if not terms.univariate:
        return terms
    arguments = iter(terms.shape.switch_arguments([middle[terms.variables[0]]], terms.constants))
    numbers, ones = iter(terms.constants), np.ones(len(terms.rows))
    operations, constants = [], []
    for operation in terms.shape.operations:
        if operation == "abs":
            operations += ["scale"]
            constants += [np.where(next(arguments) < 0, -ones, ones)]
        elif operation in CONDITIONS:
            operations += ["scale", "shift"]
            constants += [0 * ones, on_arrays(operation, next(arguments)) * ones]
        else:
            operations += [operation]
            if operation in TAKES_CONSTANT:
                constants += [next(numbers)]
    shape = Shape(tuple(operations), terms.shape.slots)
    return replace(terms, shape=shape, constants=np.array(constants))


class LocalSolver:
    """Finds a local optimum of a goal from a starting point, and checks points for feasibility."""

    def __init__(
        self, evaluator: Evaluator, presolved: Presolved, ipopt: Callable[[Structure], Ipopt]
    ) -> None:
        """Prepare to solve the `presolved` model with the solvers that `ipopt` makes.

        `evaluator` evaluates the model as it was stated, and decides which points are feasible.
        """
        self._evaluator, self._presolved, self._make_ipopt = evaluator, presolved, ipopt
        s = presolved.structure
        self.segments = smooth_segments(s, presolved.domains)
        self._starts = np.searchsorted(self.segments.variable, np.arange(s.n))
        steps = np.arange(evaluator.structure.m, s.m)
        self._steps, self._binaries = Evaluator(s.select(steps)), s.defines[steps]
        stated = np.arange(evaluator.structure.m)
        self._rows = np.flatnonzero((stated < s.objectives) | s.constrained[stated])
        self._structure = s.select(self._rows)
        self.descents: deque[IpoptRun] = deque(maxlen=_KEPT_DESCENTS)
        """The latest runs of Ipopt, which may show that the objective is unbounded."""

    def for_another(self, s: Structure) -> "LocalSolver":
        """Return a solver for the structure `s` that runs Ipopt in the same way as this one.

        Raises InfeasibleError if presolving shows that `s` has no feasible point.
        """
        return LocalSolver(Evaluator(s), presolve(s), self._make_ipopt)

    @cached_property
    def _ipopt(self) -> Ipopt:
        return self._ipopt_of(self._structure)

    @cached_property
    def _logic(self) -> Logic:
        return Logic(self._structure)

    @cached_property
    def _ipopt_without_logic(self) -> Ipopt:
        return self._ipopt_of(self._structure.select(np.flatnonzero(~self._logic.rows)))

    def _ipopt_of(self, s: Structure) -> Ipopt:
        """Return an Ipopt solver for `s`, whose coefficients can be set to those of any piece."""
        anywhere = np.clip(0.0, s.lower, s.upper)
        return self._make_ipopt(replace(s, terms=tuple(_on_piece(t, anywhere) for t in s.terms)))

    @property
    def is_smooth(self) -> bool:
        """Whether the model has no integers, holes or kinks, so that it has only one piece."""
        s = self._structure
        return len(self.segments.variable) == s.n and not s.integer.any()

    def check(self, goal: Goal, x: Floats) -> Candidate | None:
        """Return `x` as a candidate if it meets the constraints and the caps, and otherwise None.

        `x` must already be within the variables' bounds, which are not checked.
        """
        s = self._evaluator.structure
        values = self._evaluator.values(x[None])
        rows, caps = list(goal.caps), np.array(list(goal.caps.values()))
        over = ((values[0, rows] - caps) / np.minimum(1.0, 1e-2 * abs(caps) + 1e-3)).max(initial=0)
        whole = np.array_equal(x[s.integer], x[s.integer].round())
        if whole and self._evaluator.residuals(values).max() <= WORKING_TOLERANCE >= over:
            return Candidate(x, values[0, : s.objectives])
        return None

    def objectives(self, x: Floats) -> Floats:
        """Return the value of each objective at `x`, which need not be feasible."""
        return self._evaluator.values(x[None])[0, : self._evaluator.structure.objectives]

    def locate(self, x: Floats, side: float = 1.0) -> Ints:
        """Return the index of the segment that is nearest to each entry of `x`.

        A value on a kink gets the segment to its right if `side` is 1, and to its left if it is -1.
        """
        variable, left, right = self.segments
        leaning = x[variable] + side * tolerances.KINK_SIDE * (1 + np.abs(x[variable]))
        distance = np.maximum(left - leaning, leaning - right)
        return np.lexsort((distance, variable))[self._starts]

    def snap(self, x: Floats, segments: Ints) -> Floats:
        """Return `x` moved into the given segments.

        A value very near an end of its segment is put on that end. Integers are rounded, and each
        on/off binary is set to agree with the variable that it switches.
        """
        left, right = self.segments.left[segments], self.segments.right[segments]
        x = x.clip(left, right)
        nearer = np.where(x - left <= right - x, left, right)
        x = np.where(np.abs(x - nearer) < tolerances.SNAP, nearer, x)
        x = np.where(self._structure.integer, x.round(), x)
        if len(self._binaries):
            x[self._binaries] = 0.0
            x[self._binaries] = np.abs(self._steps.values(x[None])[0])
        return x

    def solve(self, goal: Goal, start: Floats, clock: Clock, hops: int = _HOPS) -> Candidate | None:
        """Return a local optimum near `start`, or None if no feasible point is found.

        If Ipopt stops on a kink beyond which the objective falls further, it runs again on the
        other side. This is repeated at most `hops` times.
        """
        for side in (1.0, -1.0):
            segments = self.locate(start, side)
            if side < 0 and np.array_equal(segments, self.locate(start)):
                return None
            if best := self._solve_piece(goal, start, segments, clock):
                break
        for _ in range(hops):
            if not best or clock.expired:
                break
            onward = self._downhill(goal, best, segments)
            if np.array_equal(onward, segments):
                break
            found, segments = self._solve_piece(goal, best.x, onward, clock), onward
            if not found or found.objectives[goal.objective] > best.objectives[goal.objective]:
                break
            best = found
        return best and self._without_prohibitive_costs(goal, best, clock)

    def _without_prohibitive_costs(self, goal: Goal, found: Candidate, clock: Clock) -> Candidate:
        """Return `found`, or a better point if a prohibitive cost hid all other costs from Ipopt.

        Ipopt's tolerance is relative to the steepest slope of the objective. If a variable that
        rests on its cheaper limit is far steeper than all those between their limits, it is held
        there, and Ipopt runs again.
        """
        s, x = self._structure, found.x
        slopes = self._gradient(1.0 * (np.arange(s.m) == goal.objective), x)
        inside = np.abs(slopes[(s.lower < x) & (x < s.upper)]).max(initial=0.0)
        held = np.where(slopes > 0, x == s.lower, x == s.upper)
        held &= np.abs(slopes) > _PROHIBITIVE * inside
        if not (inside and held.any()) or clock.expired:
            return found
        again = self._solve_piece(goal, x, self.locate(x), clock, held)
        is_better = again and again.objectives[goal.objective] < found.objectives[goal.objective]
        return again if again and is_better else found

    def _solve_piece(
        self, goal: Goal, start: Floats, segments: Ints, clock: Clock, held: Mask | None = None
    ) -> Candidate | None:
        """Run Ipopt within the given segments, with the integers and any `held` variables fixed.

        Return the point that it reaches, or None if that point is not feasible.
        """
        s = self._structure
        start = self.snap(start, segments)
        left, right = self.segments.left[segments], self.segments.right[segments]
        held = np.zeros(s.n, bool) if held is None else held
        fixed = s.integer | held | (right - left < tolerances.SNAP)
        lower, upper = np.where(fixed, start, left), np.where(fixed, start, right)
        rows = np.ones(s.m, bool)
        if self._logic.rows.any():
            if (settled := self._logic.settle(lower, upper)) is None:
                return None
            lower, upper, complete = settled
            start, rows = start.clip(lower, upper), ~(self._logic.rows & complete)
        with np.errstate(invalid="ignore"):
            middle = np.where(np.isfinite(upper - lower), (lower + upper) / 2, start)
        weights = np.zeros(s.m)
        weights[goal.objective] = 1.0
        steepest = np.abs(self._gradient(weights, start))[~held].max()
        if 0 < steepest < _LEVEL:
            steepest = np.abs(self._gradient(weights, 0.99 * start + 0.01 * middle))[~held].max()
        weights *= 10 / steepest if 0 < steepest < 1e11 else 1.0
        constants = [_on_piece(terms, middle).constants for terms in s.terms]
        instance = IpoptInput(
            weights[rows], start, lower, upper, goal.row_upper(s)[rows], constants
        )
        ipopt = self._ipopt if rows.all() else self._ipopt_without_logic
        x, duals, converged = ipopt.solve(instance, clock)
        self.descents.append(IpoptRun(start, x, self.snap(x, segments), converged))
        found = self.check(goal, self.descents[-1].snapped)
        if found is None:
            return None
        multipliers = np.zeros(self._evaluator.structure.m)
        multipliers[self._rows[rows]] = duals / weights[goal.objective]
        return found._replace(multipliers=multipliers, converged=converged)

    @cached_property
    def _own_rows(self) -> Evaluator:
        return Evaluator(self._structure)

    def _gradient(self, weights: Floats, x: Floats) -> Floats:
        """Return the gradient at `x` of the weighted sum of the rows that Ipopt sees."""
        rows, columns = self._own_rows.pattern
        # A slope can be infinite, as that of a square root at zero.
        slopes = np.nan_to_num(self._own_rows.jacobian(x[None])[0], posinf=1e12, neginf=-1e12)
        entries = slopes * weights[rows]
        return np.bincount(columns, entries, len(x)).astype(float)

    def reduced_gradient(self, goal: Goal, multipliers: Floats, x: Floats) -> Floats:
        """Return the gradient of the Lagrangian at `x`.

        The rows that presolving turned into bounds or holes are left out.
        """
        weights = multipliers[self._rows]
        weights[goal.objective] += 1.0
        return self._gradient(weights, x)

    def _downhill(self, goal: Goal, point: Candidate, segments: Ints) -> Ints:
        """Return the segments in which to run Ipopt next.

        A variable moves to the neighbouring segment if it rests on a kink, and the Lagrangian falls
        on the other side. All other variables keep their segments.
        """
        if point.multipliers is None:
            return segments
        variable, left, right = self.segments
        joined = np.r_[(variable[1:] == variable[:-1]) & (left[1:] == right[:-1]), False]
        nudge = tolerances.LOCAL_ON_KINK * (1 + np.abs(point.x))
        up = joined[segments] & (right[segments] - point.x < nudge)
        down = joined[segments - 1] & (point.x - left[segments] < nudge) & ~up
        side = up * 1 - down
        slope = self.reduced_gradient(goal, point.multipliers, point.x + 2 * side * nudge)
        return segments + side * (side * slope < -tolerances.DOWNHILL_SLOPE)
