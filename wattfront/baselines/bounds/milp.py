"""The bound of HiGHS for a model with many integers. The package `milp` does the work."""

from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Outcome
from wattfront.baselines.method import Task
from wattfront.baselines.milp.search import MilpSearch


class MilpMethod:
    """The mixed-integer linear search as a `BoundingMethod`. Its unit of work is a node of HiGHS.

    HiGHS cannot resume a search, so this method has only one turn.
    """

    def __init__(self, task: Task) -> None:
        self._search = MilpSearch(task.relaxation, task.goal, task.incumbent, task.gap)
        self._outcome = Outcome(task.goal, task.incumbent.best)
        self.exhausted = False

    @property
    def bound(self) -> float:
        return self._outcome.bound

    @property
    def work(self) -> int:
        return self._outcome.nodes

    def advance(self, work: float, clock: Clock) -> None:
        self._outcome, self.exhausted = self._search.run(clock, work), True

    def outcome(self) -> Outcome:
        return self._outcome
