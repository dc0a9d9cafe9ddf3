"""The search of a long horizon, one window of periods at a time.

The work of one LP or one run of Ipopt grows much faster than the number of periods, and neither
can be stopped while it is being set up. Windows keep each step short, and the whole work and
memory in proportion to the horizon.

A first schedule is built in order of time, and then improved in each window while the rest stays
fixed. For the bound, each window is searched with all other variables free within their limits.
Every feasible schedule is feasible in each such window, so the sum of the windows' bounds is a
bound.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import (
    BoundLine,
    Candidate,
    Goal,
    Outcome,
    SolverProof,
    distinct,
    gap_scale,
)
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.local.solver import LocalSolver
from wattfront.baselines.plan import THOROUGH, WINDOW_PERIODS, WINDOWS, Effort
from wattfront.baselines.relaxation.periods import with_objective
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.baselines.windows.cutting import Window, cut_window
from wattfront.baselines.windows.stores import store_course
from wattfront.compiler.structure import Structure
from wattfront.errors import InfeasibleError

_LOOKAHEAD = 8
"""The periods after a window that the first schedule must be able to serve too. They cover the
usual ramps and minimum times."""

_MOST_RETRACED = 16
"""If earlier choices leave a window with no feasible point, it is solved again together with the
windows before it. This is the most windows that are solved together."""

_FIRST_GAP = 0.01
"""The gap to which a window of the first schedule is searched, if a local solve fails there."""

_ROOT_ONLY = Effort(thorough=False, nodes=1)
_WITH_DIVES = Effort(thorough=False, nodes=2)
"""With a limit of two nodes a search makes its first dives, which it does not with one node."""

_LEAST_SECONDS = 1.0
"""A full search of a window that has less time than this seldom gets beyond its first node."""


class WindowEngine(Protocol):
    """The part of `Engine` that the search of one window needs."""

    @property
    def relaxation(self) -> SharedRelaxation | None:
        """The window's relaxation, or None if no bound can be proven."""

    def prove(self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats]) -> Outcome:
        """Search until the gap is closed or time is up."""

    def search(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats], effort: Effort
    ) -> Outcome:
        """Search with the given effort, and do not polish the point."""


class WindowSearch:
    """The search in windows for one goal. Each window keeps its best bound so far."""

    def __init__(
        self,
        s: Structure,
        local: LocalSolver,
        engine_of: Callable[[Structure], WindowEngine],
        goal: Goal,
        gap: float,
    ) -> None:
        """Prepare to search the whole structure `s`, whose local solver is `local`.

        `engine_of` makes the engine for the structure of one window.
        """
        if s.period is None:
            raise ValueError("windows need a structure that knows its periods")
        self._structure, self._local, self._engine_of = s, local, engine_of
        self._goal, self._gap, self._period = goal, gap, s.period
        self._window_of = s.period // WINDOW_PERIODS
        self._numbers = np.unique(self._window_of).tolist()
        self._incumbent = Incumbent(local, goal, gap, s.n)
        self._weights = np.zeros(s.m)
        """The weights of the objectives in the sum that is bounded. Caps enter by their prices."""
        self._weights[goal.objective] = 1.0
        self._bounds = np.full((2, self._numbers[-1] + 1), -np.inf)
        """A (2, windows) array: each window's bound, and its best bound that does not rest on
        HiGHS."""
        self._closed: set[int] = set()
        self._refutation: Outcome | None = None
        self._nodes, self._multiplier = 0, 0.0
        self._methods: tuple[str, ...] = (WINDOWS,)
        self._caveat = ""

    def run(self, clock: Clock, starts: Sequence[Floats], *, thorough: bool) -> Outcome:
        """Find a schedule, and bound each window by one node.

        If `thorough`, go on to improve the schedule and the bounds with full searches.
        """
        for start in starts:
            self._incumbent.offer_as_it_is(start)
        if self._incumbent.best is None and (first := self._first_schedule(clock)) is not None:
            self._incumbent.offer_as_it_is(first)
        if self._goal.caps:
            self._price_caps(self._improve(clock.share(0.5), effort=None))
        self._bound_by_ranges()
        self._bound(clock, _ROOT_ONLY)
        if thorough:
            self._improve(clock, _WITH_DIVES)
            self._bound(clock.share(0.6), THOROUGH)
            self._improve(clock, THOROUGH)
        return replace(self._outcome(), methods=self._methods, caveat=self._caveat)

    def _first_schedule(self, clock: Clock) -> Floats | None:
        """Return a schedule whose windows are decided in order of time, or None on failure.

        If the goal has a cap, the capped objective is minimised, so that the cap is met.
        """
        s, clock = self._structure, clock.overtime()
        goal = Goal(self._goal.capped if self._goal.caps else self._goal.objective)
        x, last = store_course(s, self._period, clock.share(0.5)), np.empty(0)
        stored = ~np.isnan(x)
        for number in self._numbers:
            end, count = (number + 1) * WINDOW_PERIODS + _LOOKAHEAD, 1
            while True:
                if clock.expired or count > min(_MOST_RETRACED, 2 * number + 1):
                    return None
                past, future = self._window_of <= number - count, self._period >= end
                window = self._window(~past & ~future, x, held=past | future & stored)
                if found := self._any_point(window, goal, last, clock):
                    break
                count *= 2
            decided, last = ~(past | future)[window.variables], found.x
            x[window.variables[decided]] = last[decided]
        return x

    def _any_point(
        self, window: Window, goal: Goal, last: Floats, clock: Clock
    ) -> Candidate | None:
        """Return a feasible point of a window, or None if none is found.

        Days are alike, so a local solve from the `last` window's point is tried before a search.
        """
        try:
            local = self._local.for_another(window.structure)
        except InfeasibleError:
            return None
        if len(last) == window.structure.n and (found := local.solve(goal, last, clock, hops=0)):
            return found
        engine = self._engine_of(window.structure)
        effort = THOROUGH if window.structure.integer.any() else _WITH_DIVES
        outcome = engine.search(goal, _FIRST_GAP, clock.share(0.05), (), effort)
        if not (outcome.best or outcome.infeasible):
            outcome = engine.search(goal, np.inf, clock.share(0.5), (), THOROUGH).after(outcome)
        self._methods = distinct(self._methods, outcome.methods)
        return outcome.best

    def _improve(self, clock: Clock, effort: Effort | None) -> list[Floats]:
        """Improve the schedule in each window in turn, with the rest of the schedule held.

        If `effort` is None, each window gets only a local solve. The room that is left under the
        caps is shared among the windows. Returns an array for each window whose solution has
        multipliers, with the multiplier of each objective's cap.
        """
        goal, rates = self._goal, []
        for number, left, share in self._turns(clock, effort):
            if not (best := self._incumbent.best):
                break
            own = self._window_of == number
            window = self._window(own, best.x, held=~own)
            start = best.x[window.variables]
            with suppress(InfeasibleError):  # The held values may use up the tolerance.
                local = self._local.for_another(window.structure)
                values = local.objectives(start)
                spare = {row: (cap - best.objectives[row]) / left for row, cap in goal.caps.items()}
                part = Goal.of(goal.objective, {row: values[row] + spare[row] for row in spare})
                above = values[goal.objective] - self._bounds[0, number]
                if not goal.caps and above <= self._gap * gap_scale(values[goal.objective]):
                    continue
                if effort:
                    engine = self._engine_of(window.structure)
                    found = self._search(engine, part, share, [start], effort).best
                else:
                    found = local.solve(part, start, share, hops=0)
                self._splice(window, found)
                if found and found.multipliers is not None:
                    rates.append(found.multipliers[: len(values)])
        return rates

    def _price_caps(self, rates: list[Floats]) -> None:
        """Add each capped objective to the sum that is bounded, at its median multiplier.

        Any weight that is not negative gives a valid bound.
        """
        for row in self._goal.caps if rates else ():
            self._weights[row] += max(float(np.median(np.array(rates)[:, row])), 0.0)

    def _bound_by_ranges(self) -> None:
        """Bound each window by the least values of its terms, in case it gets no turn."""
        s = with_objective(self._structure, self._weights).select(np.array([0]))
        weights, columns, q = s.linear.data, s.linear.indices, s.quadratic
        parts = [(columns, weights * np.where(weights > 0, s.lower[columns], s.upper[columns]))]
        parts += [(q.first, q.range(s.lower, s.upper).low)]
        parts += [(terms.variables[0], terms.range(s.lower, s.upper).low) for terms in s.terms]
        variables, least = map(np.concatenate, zip(*parts, strict=True))
        least -= tolerances.BOUND_ROUNDING * np.abs(least)
        self._bounds[:] = np.bincount(self._window_of[variables], least, self._bounds.shape[1])

    def _bound(self, clock: Clock, effort: Effort) -> None:
        """Search each open window with all other variables free, and keep its best bound."""
        s = with_objective(self._structure, self._weights)
        for number, _, share in self._turns(clock, effort):
            if number in self._closed:
                continue
            window = cut_window(s, self._window_of == number, s.lower, s.upper, outward=True)
            starts = [best.x[window.variables]] if (best := self._incumbent.best) else []
            try:
                found = self._search(
                    self._engine_of(window.structure), Goal(), share, starts, effort
                )
            except InfeasibleError:
                found = Outcome(Goal(), None, ((),), infeasible=True)
            if found.infeasible:
                conflict = np.zeros(s.m)
                conflict[window.rows] = np.resize(found.conflict, len(window.rows))
                proof = SolverProof() if found.rests_on_solver else ()
                self._refutation = Outcome(self._goal, best, (proof,), True, conflict=conflict)
                return
            proven = found.bound, found.computed.bound
            self._bounds[:, number] = np.maximum(self._bounds[:, number], proven)
            self._multiplier = max(self._multiplier, found.multiplier)
            self._closed |= {number} if found.within(self._gap) else set()
            self._splice(window, found.best)

    def _turns(self, clock: Clock, effort: Effort | None) -> Iterator[tuple[int, int, Clock]]:
        """Yield (number, windows left, clock) for each window in turn, until time is up.

        The windows left include the current one. Nothing more is yielded once infeasibility is
        proven.
        """
        for done, number in enumerate(self._numbers):
            if clock.expired or self._refutation:
                return
            left = len(self._numbers) - done
            is_timed = effort is not None and effort.thorough
            seconds = max(clock.remaining / left, _LEAST_SECONDS) if is_timed else np.inf
            yield number, left, clock.at_most(seconds).without_overtime()

    def _search(
        self, engine: WindowEngine, goal: Goal, clock: Clock, starts: list[Floats], effort: Effort
    ) -> Outcome:
        """Search one window to half the gap, and record its nodes and its methods."""
        # Without a relaxation, `prove` could call a window unbounded although the whole is not.
        if effort.thorough and engine.relaxation:
            found = engine.prove(goal, self._gap / 2, clock, starts)
        else:
            found = engine.search(goal, self._gap / 2, clock, starts, effort)
        self._nodes += found.nodes
        self._methods = distinct(self._methods, found.methods)
        self._caveat = self._caveat or found.caveat
        return found

    def _window(self, own: Mask, x: Floats, held: Mask) -> Window:
        """Return the window of the variables marked `own`, with the `held` ones fixed as in `x`."""
        s = self._structure
        lower, upper = np.where(held, x, s.lower), np.where(held, x, s.upper)
        return cut_window(s, own, lower, upper, outward=False)

    def _splice(self, window: Window, found: Candidate | None) -> None:
        """Put a window's point into the best schedule, if that makes a better feasible one."""
        if found and self._incumbent.best:
            x = self._incumbent.best.x.copy()
            x[window.variables] = found.x
            self._incumbent.offer_as_it_is(x)

    def _outcome(self) -> Outcome:
        """Return the best schedule, with the sum of the windows' bounds."""
        if self._refutation:
            return replace(self._refutation, nodes=self._nodes)
        s, goal, bounds = self._structure, self._goal, self._bounds
        slopes = goal.slopes(self._weights)
        paid = np.multiply(slopes, list(goal.caps.values()))
        fixed = np.r_[self._weights @ s.constant, -paid]
        size = np.abs(bounds).sum(axis=1) + np.abs(fixed).sum()
        totals = bounds.sum(axis=1) + fixed.sum() - tolerances.BOUND_ROUNDING * size
        bound, computed = (BoundLine(total, slopes) for total in totals.tolist())
        proofs = ((computed,), *[SolverProof([bound])] * (bound > computed))
        best = self._incumbent.best
        return Outcome(goal, best, proofs, nodes=self._nodes, multiplier=self._multiplier)
