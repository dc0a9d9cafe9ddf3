"""The best feasible point of a search, and the cheap ways of finding a better one."""

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Candidate, Goal, gap_scale
from wattfront.baselines.local.solver import LocalSolver


class Incumbent:
    """Keeps the best feasible point found for one goal. All methods offer their points to it."""

    def __init__(self, local: LocalSolver, goal: Goal, gap: float, size: int) -> None:
        """Start with no point, for a search that may stop at the relative `gap`.

        `size` is the number of the model's own variables. A point that is offered may have
        auxiliary variables after those, which are ignored.
        """
        self._local, self._goal, self._gap, self.size = local, goal, gap, size
        self._tried: dict[bytes, int] = {}
        self.best: Candidate | None = None
        self.value = np.inf

    def slack(self, value: float) -> float:
        """Return how far a bound may stay below the best value when the gap counts as closed.

        `value` stands in for the best value while no point is known. A hundredth of the gap is kept
        in reserve, because the final polish may move the point.
        """
        return 0.99 * self._gap * gap_scale(self.value if self.best else value)

    @property
    def cutoff(self) -> float:
        """A region whose bound reaches this value needs no more search.

        It is the best value less the allowed gap, or infinity while no point is known.
        """
        return self.value - self.slack(self.value) if self.best else np.inf

    def offer(self, candidate: Candidate | None) -> None:
        """Keep a feasible point if it is better than the best one so far."""
        if candidate and candidate.objectives[self._goal.objective] < self.value:
            self.best, self.value = candidate, float(candidate.objectives[self._goal.objective])

    def offer_as_it_is(self, x: Floats) -> None:
        """Offer `x` if it is feasible, with no local solve. It must be within its limits."""
        self.offer(self._local.check(self._goal, x[: self.size]))

    def consider(self, x: Floats, estimate: float, clock: Clock) -> None:
        """Try to make a nearly feasible point feasible, and offer the result.

        `estimate` is the objective value that the feasible point is expected to have. Nothing is
        tried unless it beats the best value by a tenth of the allowed gap.
        """
        if self.best and estimate >= self.value - 0.1 * self.slack(self.value):
            return
        x = x[: self.size]
        segments = self._local.locate(x)
        found = self._local.check(self._goal, self._local.snap(x, segments))
        self.offer(found)
        # A smooth piece usually has one local minimum, so solve only at visits 1, 2, 4, 8, ...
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
        """Run the local solver from `x`, and offer the solution that it finds."""
        self.offer(self._local.solve(self._goal, x[: self.size], clock, hops=3))


class TieIncumbent(Incumbent):
    """An incumbent for a search among tied optima, whose caps leave almost no room.

    It skips points that are clearly over the caps, because a local solve would not save them.
    """

    def consider(self, x: Floats, estimate: float, clock: Clock) -> None:
        values, caps = self._local.objectives(x[: self.size]), self._goal.caps
        if all(values[row] <= cap + self._gap * gap_scale(cap) for row, cap in caps.items()):
            super().consider(x, estimate, clock)
