"""Local solutions of the true model: Ipopt on one smooth piece at a time. Never a bound."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Candidate, Goal
from wattfront.baselines.local.ipopt import Instance, Ipopt
from wattfront.baselines.local.logic import Logic
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.kinks import smooth_segments
from wattfront.compiler.operators import CONDITIONS, on_arrays
from wattfront.compiler.presolve import Presolved, presolve
from wattfront.compiler.shapes import TAKES_CONSTANT, Shape
from wattfront.compiler.structure import WORKING_TOLERANCE, Structure, Terms

_HOPS = 12
_KEPT_DESCENTS = 32


class Descent(NamedTuple):
    """One run of Ipopt, whether or not it ended at a feasible point."""

    start: Floats
    end: Floats
    snapped: Floats
    converged: bool


def _on_piece(terms: Terms, middle: Floats) -> Terms:
    """The smooth terms that equal these on the segments around `middle`."""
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
    def __init__(
        self, evaluator: Evaluator, presolved: Presolved, ipopt: Callable[[Structure], Ipopt]
    ) -> None:
        """`evaluator` is that of the model as stated, and judges what is feasible."""
        self._evaluator, self._presolved, self._make_ipopt = evaluator, presolved, ipopt
        s = presolved.structure
        self.segments = smooth_segments(s, presolved.domains)
        self._starts = np.searchsorted(self.segments.variable, np.arange(s.n))
        steps = np.arange(evaluator.structure.m, s.m)
        self._steps, self._binaries = Evaluator(s.select(steps)), s.defines[steps]
        stated = np.arange(evaluator.structure.m)
        self._rows = np.flatnonzero((stated < s.objectives) | s.constrained[stated])
        self._structure = s.select(self._rows)
        self.descents: deque[Descent] = deque(maxlen=_KEPT_DESCENTS)
        """The latest runs."""

    def for_another(self, s: Structure) -> "LocalSolver":
        """Return a solver with the same Ipopt for `s`. Raises InfeasibleError as presolve does."""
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
        anywhere = np.clip(0.0, s.lower, s.upper)
        return self._make_ipopt(replace(s, terms=tuple(_on_piece(t, anywhere) for t in s.terms)))

    @property
    def is_smooth(self) -> bool:
        """Whether the model has no integers, holes or kinks, and so is one piece."""
        s = self._structure
        return len(self.segments.variable) == s.n and not s.integer.any()

    def check(self, goal: Goal, x: Floats) -> Candidate | None:
        """`x`, which must be within its bounds, as a candidate if it is feasible."""
        s = self._evaluator.structure
        values = self._evaluator.values(x[None])
        rows, caps = list(goal.caps), np.array(list(goal.caps.values()))
        over = ((values[0, rows] - caps) / np.minimum(1.0, 1e-2 * abs(caps) + 1e-3)).max(initial=0)
        whole = np.array_equal(x[s.integer], x[s.integer].round())
        if whole and self._evaluator.residuals(values).max() <= WORKING_TOLERANCE >= over:
            return Candidate(x, values[0, : s.objectives])
        return None

    def objectives(self, x: Floats) -> Floats:
        """At `x`, feasible or not."""
        return self._evaluator.values(x[None])[0, : self._evaluator.structure.objectives]

    def locate(self, x: Floats, side: float = 1.0) -> Ints:
        """Each variable's nearest segment; on a kink, the one on the given side."""
        variable, left, right = self.segments
        leaning = x[variable] + side * tolerances.KINK_SIDE * (1 + np.abs(x[variable]))
        distance = np.maximum(left - leaning, leaning - right)
        return np.lexsort((distance, variable))[self._starts]

    def snap(self, x: Floats, segments: Ints) -> Floats:
        """`x` moved into the segments, with whole integers, and binaries as their switches say."""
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
        """Descend from `start`, stepping over a kink wherever the far side leads down."""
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
        return best

    def _solve_piece(
        self, goal: Goal, start: Floats, segments: Ints, clock: Clock
    ) -> Candidate | None:
        s = self._structure
        start = self.snap(start, segments)
        left, right = self.segments.left[segments], self.segments.right[segments]
        fixed = s.integer | (right - left < tolerances.SNAP)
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
        steepest = np.abs(self._gradient(weights, start)).max()
        weights *= 10 / steepest if 0 < steepest < 1e11 else 1.0
        constants = [_on_piece(terms, middle).constants for terms in s.terms]
        instance = Instance(weights[rows], start, lower, upper, goal.row_upper(s)[rows], constants)
        ipopt = self._ipopt if rows.all() else self._ipopt_without_logic
        x, duals, converged = ipopt.solve(instance, clock)
        self.descents.append(Descent(start, x, self.snap(x, segments), converged))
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
        rows, columns = self._own_rows.pattern
        # A slope can be infinite, as that of a square root at zero.
        slopes = np.nan_to_num(self._own_rows.jacobian(x[None])[0], posinf=1e12, neginf=-1e12)
        entries = slopes * weights[rows]
        return np.bincount(columns, entries, len(x)).astype(float)

    def reduced_gradient(self, goal: Goal, multipliers: Floats, x: Floats) -> Floats:
        """The gradient of the Lagrangian, without the rows that became bounds or holes."""
        weights = multipliers[self._rows]
        weights[goal.objective] += 1.0
        return self._gradient(weights, x)

    def _downhill(self, goal: Goal, point: Candidate, segments: Ints) -> Ints:
        """The segments, with each variable that should cross the kink it rests on moved over."""
        if point.multipliers is None:
            return segments
        variable, left, right = self.segments
        joined = np.r_[(variable[1:] == variable[:-1]) & (left[1:] == right[:-1]), False]
        nudge = tolerances.ON_KINK * (1 + np.abs(point.x))
        up = joined[segments] & (right[segments] - point.x < nudge)
        down = joined[segments - 1] & (point.x - left[segments] < nudge) & ~up
        side = up * 1 - down
        slope = self.reduced_gradient(goal, point.multipliers, point.x + 2 * side * nudge)
        return segments + side * (side * slope < -tolerances.DOWNHILL_SLOPE)
