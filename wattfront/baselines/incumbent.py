"""The best feasible point of a search, and the cheap ways of finding a better one."""

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Candidate, Goal, gap_scale
from wattfront.baselines.local.solver import LocalSolver


class Incumbent:
    def __init__(self, local: LocalSolver, goal: Goal, gap: float, size: int) -> None:
        """`size` is the number of the model's own variables, which come first in any point."""
        self._local, self._goal, self._gap, self.size = local, goal, gap, size
        self._tried: dict[bytes, int] = {}
        self.best: Candidate | None = None
        self.value = np.inf

    def slack(self, value: float) -> float:
        """How far below `value` a bound may stay. A little is kept back for the final polish."""
        return 0.99 * self._gap * gap_scale(self.value if self.best else value)

    @property
    def cutoff(self) -> float:
        """A region with at least this bound needs no more search."""
        return self.value - self.slack(self.value) if self.best else np.inf

    def offer(self, candidate: Candidate | None) -> None:
        if candidate and candidate.objectives[self._goal.objective] < self.value:
            self.best, self.value = candidate, float(candidate.objectives[self._goal.objective])

    def offer_as_it_is(self, x: Floats) -> None:
        """Offer a point within its bounds, if it is feasible."""
        self.offer(self._local.check(self._goal, x[: self.size]))

    def consider(self, x: Floats, estimate: float, clock: Clock) -> None:
        """Try a nearly feasible point, whose value once made feasible is about `estimate`."""
        if self.best and estimate >= self.value - 0.1 * self.slack(self.value):
            return
        x = x[: self.size]
        segments = self._local.locate(x)
        found = self._local.check(self._goal, self._local.snap(x, segments))
        self.offer(found)
        # A piece usually has one local minimum, so visits to it get ever rarer.
        visits = self._tried[segments.tobytes()] = self._tried.get(segments.tobytes(), 0) + 1
        if not found and visits & (visits - 1) == 0 and not (self.best and clock.expired):
            self.polish(x, clock if self.best else Clock(clock.last_deadline))

    def solve_if_smooth(self, start: Floats, clock: Clock) -> Candidate | None:
        """Offer and return a local solution, unless the model has integers, holes or kinks."""
        if not self._local.is_smooth:
            return None
        self.offer(found := self._local.solve(self._goal, start, clock))
        return found

    def polish(self, x: Floats, clock: Clock) -> None:
        self.offer(self._local.solve(self._goal, x[: self.size], clock, hops=3))


class TieIncumbent(Incumbent):
    """For caps at an optimum. A point that is well over them is not worth a local solve."""

    def consider(self, x: Floats, estimate: float, clock: Clock) -> None:
        values, caps = self._local.objectives(x[: self.size]), self._goal.caps
        if all(values[row] <= cap + self._gap * gap_scale(cap) for row, cap in caps.items()):
            super().consider(x, estimate, clock)
