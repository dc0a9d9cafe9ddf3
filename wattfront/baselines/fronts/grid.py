"""Fronts of three or four objectives, by the augmented epsilon-constraint method (Mavrotas, 2009).

The first objective is minimised under a grid of caps on the others. The grid starts with the ends
from the payoff table, and its step is halved until the front has the points that were asked for. If
a finer grid adds no point, the front consists of separate points. Any missing points are then
sought with caps just below the known points (Kirlik and Sayın, 2014).

A cell of the grid is one combination of caps. It is *settled*, and needs no search, in three cases:
looser caps are infeasible; the optimum under looser caps also meets these caps; or a known point
within these caps is within the gap of their bound.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import compress, count
from math import prod

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.fronts.caps import CapResult, CapSolver, just_above
from wattfront.baselines.goal import Candidate, Goal, Outcome, gap_scale
from wattfront.compiler import TOLERANCE

MOST_OBJECTIVES = 4

_MOST_CELLS = 150_000
_SEARCHES_PER_POINT = 6
_SEARCHES_PER_ENGINE = 3
"""Each search refines the mesh and so slows the next. The mesh is renewed after this many."""

_STARTS = 4


class CapGrid:
    """Searches a grid of caps for one front. Objectives and caps are in the minimised sense."""

    def __init__(self, solver: CapSolver, engine: Engine) -> None:
        self._solver, self._engine = solver, engine
        self._others = range(1, solver.structure.objectives)
        s = solver.structure
        self._ceiling = float(s.range(s.lower, s.upper).high[0])
        self.steps: list[CapResult] = []
        """Every search, in order. The first is for the first objective, with no cap."""
        self._front: list[CapResult] = []

    def trace(self, points: int, clock: Clock, report: Callable[[int], None]) -> None:
        """Search until the front has `points` points, every cell is settled, or time is over."""
        if (least := self._payoff(clock.share(max(0.3, len(self._others) / points)))) is None:
            return

        def searched(axes: list[Floats], *, spread: bool) -> bool:
            """Search the unsettled cells of one grid, and return whether the front changed."""
            if prod(map(len, axes)) > _MOST_CELLS:
                return False
            before, cells = list(map(id, self._front)), _Cells(axes, self._ceiling, spread)
            for step in self.steps:
                cells.settle(step.outcome, self._solver.gap)
            while wanted() and (caps := cells.next()) is not None:
                goal = Goal.of(0, dict(zip(self._others, caps.tolist(), strict=True)))
                share = clock.share(1 / (points - len(self._front)))
                cells.settle(self._search(goal, share), self._solver.gap)
                report(len(self._front))
            return list(map(id, self._front)) != before

        def wanted() -> bool:
            affordable = len(self.steps) <= _SEARCHES_PER_POINT * points and not clock.expired
            return affordable and len(self._front) < points

        for levels in (2**halvings + 1 for halvings in count(1)):
            if not (wanted() and (searched(self._even(least, levels), spread=True) or levels == 3)):
                break
        while wanted() and searched(self._below_points(least), spread=False):
            pass

    def _even(self, least: Floats, levels: int) -> list[Floats]:
        """Return `levels` evenly spaced, falling caps for each capped objective.

        The tightest caps are `least`. The loosest is infinite, so that no part of the front is cut
        off.
        """
        return [
            np.r_[np.inf, np.linspace(high, low, levels)[1:] if high > just_above(low) else low]
            for low, high in zip(least, self._known().max(axis=0), strict=True)
        ]

    def _below_points(self, least: Floats) -> list[Floats]:
        """Return, for each capped objective, caps slightly below its value at each known point.

        A point that is still unknown must beat each known point in some capped objective.
        """
        axes = []
        for low, values in zip(least, self._known().T, strict=True):
            step = max(tolerances.FRONT_RESOLUTION * (values.max() - low), TOLERANCE)
            axes.append(np.r_[np.inf, np.unique((values - step).clip(min=low))[::-1]])
        return axes

    def _known(self) -> Floats:
        """Return the capped objectives of the front's points, as (points, objectives - 1)."""
        return np.array([_values(step)[1:] for step in self._front])

    def _payoff(self, clock: Clock) -> Floats | None:
        """Search each objective's optimum, and return the tightest cap on each capped objective.

        The first objective is also minimised under each of these caps alone, which completes the
        payoff table. Return None if no feasible point is found.
        """
        searches = 2 * len(self._others) + 1
        ends = []
        for row in (0, *self._others):
            ends.append(self._search(Goal(row), clock.share(1 / (searches - row))))
            if ends[0].infeasible:
                return None
        if not (found := self._found()):
            return None
        lowest = np.min([point.objectives for point in found], axis=0)
        least = np.array([just_above(lowest[row]) for row in self._others])
        for done, (row, cap) in enumerate(zip(self._others, least.tolist(), strict=True)):
            self._search(Goal(0, row, cap), clock.share(1 / (len(least) - done)))
        return least if self._front else None

    def _search(self, goal: Goal, clock: Clock) -> Outcome:
        """Solve one goal, and use any slack in its caps to improve those objectives."""
        solver = self._solver
        if self.steps and len(self.steps) % _SEARCHES_PER_ENGINE == 0:
            self._engine = solver.new_engine()
        step = solver.step(self._engine, goal, clock, self._starts(goal))
        for row in self._others if goal.objective == 0 else ():
            best, cap = step.outcome.best, goal.caps.get(row, np.inf)
            if best and cap - best.objectives[row] > solver.gap * gap_scale(best.objectives[row]):
                step = replace(
                    step, outcome=solver.break_tie(self._engine, step.outcome, clock, row)
                )
        self.steps.append(step)
        self._front = _with_step(self._front, step) if goal.objective == 0 else self._front
        return step.outcome

    def _found(self) -> list[Candidate]:
        return [step.outcome.best for step in self.steps if step.outcome.best]

    def _starts(self, goal: Goal) -> list[Floats]:
        """Return a few known points from which to start the search for `goal`.

        The best points within its caps come first, followed by the points that exceed them least.
        """
        if not (found := self._found()):
            return []
        values = np.array([point.objectives for point in found])
        span = np.ptp(values, axis=0)
        over = np.zeros(len(found))
        for row, cap in goal.caps.items():
            over += (values[:, row] - cap).clip(min=0.0) / (span[row] or 1.0)
        return [found[i].x for i in np.lexsort((values[:, goal.objective], over))[:_STARTS]]


class _Cells:
    """The cells of one grid of caps, and which of them still need a search."""

    def __init__(self, axes: list[Floats], ceiling: float, spread: bool) -> None:
        """Make a cell for each combination of the caps in `axes`, which fall from infinity.

        No feasible point has a first objective above `ceiling`, so a higher bound proves a cell
        empty. `spread` sets the order in which `next` returns the cells.
        """
        self._axes, self._ceiling, self._spread = axes, ceiling, spread
        self._caps = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
        self._places = self._place(self._caps)
        self._open: Mask = np.ones(len(self._caps), bool)
        self._distance = np.full(len(self._caps), np.inf)
        """The distance from each cell to the nearest cell that was searched."""
        self._bound = np.full(len(self._caps), -np.inf)
        self._value = np.full(len(self._caps), np.inf)
        """The best first objective among the known points within each cell's caps."""

    def next(self) -> Floats | None:
        """Return the caps of the next cell to search, or None if every cell is settled.

        With `spread`, it is the cell furthest from all searches so far. Otherwise it is the first
        in order from loose to tight.
        """
        if not self._open.any():
            return None
        cell = np.where(self._open, self._distance if self._spread else 0.0, -1.0).argmax()
        self._open[cell] = False
        return self._caps[cell]

    def settle(self, outcome: Outcome, gap: float) -> None:
        """Mark the cells that need no search, now that `outcome` is known as well."""
        goal, best, cells = outcome.goal, outcome.best, self._caps
        if goal.objective != 0:
            return
        own = np.array([goal.caps.get(row, np.inf) for row in range(1, cells.shape[1] + 1)])
        away = np.linalg.norm(self._places - self._place(own), axis=1)
        self._distance = np.minimum(self._distance, away)
        tighter = (cells <= own).all(axis=1)
        if best is None:
            self._open &= ~tighter if outcome.infeasible else ~(cells == own).all(axis=1)
        else:
            admit = (np.minimum(best.objectives[1:], own) <= cells).all(axis=1)
            self._open &= ~(tighter & admit)
            self._value[admit] = np.minimum(self._value[admit], outcome.value)
        rows = np.flatnonzero(self._open)
        envelope = Envelope.of([outcome], (1,) * (len(own) + 1))
        self._bound[rows] = np.maximum(self._bound[rows], envelope.least(cells[rows]))
        self._open &= ~(self._bound > self._ceiling)
        rows = np.flatnonzero(self._open & np.isfinite(self._value))
        room = gap * np.array([gap_scale(value) for value in self._value[rows].tolist()])
        self._open[rows] = self._value[rows] - self._bound[rows] > room

    def _place(self, caps: Floats) -> Floats:
        """Return the position of `caps` on each axis, from 0 at the tightest cap to 1 at no cap."""
        shares = (
            np.interp(own, axis[:0:-1], np.arange(len(axis) - 1) / (len(axis) - 1), right=1.0)
            for own, axis in zip(caps.T, self._axes, strict=True)
        )
        return np.stack(list(shares), axis=-1)


def efficient(steps: list[CapResult]) -> list[CapResult]:
    """Return the searches whose points no other dominates or repeats, by rising first objective."""
    return sorted(
        reduce(_with_step, steps, list[CapResult]()), key=lambda step: tuple(_values(step))
    )


def _with_step(front: list[CapResult], step: CapResult) -> list[CapResult]:
    """Return `front` with `step` added, and without the points that its point dominates.

    The front is unchanged if one of its points is as good in every objective, up to rounding.
    """
    if step.outcome.best is None:
        return front
    own = _values(step)
    known = np.reshape([_values(each) for each in front], (-1, len(own)))
    room = 2 * (np.array([just_above(value) for value in own.tolist()]) - own)
    if (known <= own + room).all(axis=1).any():
        return front
    return [*compress(front, ~(own <= known + room).all(axis=1)), step]


def _values(step: CapResult) -> Floats:
    return step.outcome.best.objectives if step.outcome.best else np.empty(0)
