"""The searches of the epsilon-constraint method (Mavrotas, 2009), each with a proven bound.

The method minimises the first objective under a cap on the second. Mavrotas adds a small weight on
the cap's slack, so that no point is weakly dominated, but the gap tolerance would hide so small a
term. Here a cap that does not bind gets a second search instead, for the best second objective at
the same value of the first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront._processes import share_out, start_workers
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal, Outcome, gap_scale
from wattfront.compiler import Structure

_RUN = 3
"""The number of neighbouring caps in a run, which is a batch that one process solves. The caps of a
run share a mesh and their points. This number is the same for any number of workers, so the results
are too."""

_TIE_NODES = 300
"""The most nodes for the second search, among points that tie in the first objective."""


@dataclass(frozen=True)
class CapResult:
    """The result of searching one end or one cap of a front."""

    outcome: Outcome
    smooth: Outcome
    """The smooth bound of the same goal."""


@dataclass
class CapSolver:
    """Solves the ends and the caps of one front. It can be sent to other processes."""

    structure: Structure
    ipopt: Path | None
    gap: float
    smooth: bool
    _first_engine: Engine | None = field(default=None, init=False, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the engine, whose solvers cannot be sent to another process."""
        return vars(self) | {"_first_engine": None}

    def new_engine(self) -> Engine:
        """Return an engine with a fresh mesh, so that its results depend on no earlier search.

        Raises InfeasibleError if some variable has no allowed value.
        """
        if self._first_engine:
            return self._first_engine.renewed()
        self._first_engine = Engine(self.structure, self.ipopt)
        return self._first_engine

    def step(
        self, engine: Engine, goal: Goal, clock: Clock, starts: Sequence[Floats] = ()
    ) -> CapResult:
        """Search one goal, starting from the known points `starts`, and add its smooth bound."""
        if self.smooth:
            outcome = engine.smooth(goal, self.gap, clock, starts)
            return CapResult(outcome, outcome)
        smooth = engine.smooth_bound(goal, clock)
        # Users quote the ends as the optima, so these get a tenth of the gap, as in `solve`.
        gap = self.gap if goal.cap < np.inf else self.gap / 10
        return CapResult(engine.prove(goal, gap, clock, starts), smooth)

    def break_tie(self, engine: Engine, outcome: Outcome, clock: Clock, row: int = 1) -> Outcome:
        """Return `outcome` with a point that is better in objective `row` and worse in no other.

        The outcome is returned unchanged if its gap is still open, or if no point is found that
        improves `row` by more than the gap.
        """
        best = outcome.best
        if best is None or clock.expired or not (self.smooth or outcome.within(self.gap)):
            return outcome
        held = {k: just_above(value) for k, value in enumerate(best.objectives) if k != row}
        goal = Goal.of(row, held)
        if self.smooth:
            found = engine.local.solve(goal, best.x, clock)
        else:
            found = engine.among_ties(outcome, goal, self.gap, clock, _TIE_NODES)
        second = best.objectives[row]
        worthwhile = second - self.gap * gap_scale(second)
        if found is None or found.objectives[row] > worthwhile:
            return outcome
        # Near a smooth optimum, easing a cap by a tiny amount improves the other objective by
        # about the square root of that amount. Such a gain is not a tie, so it is discounted.
        polished = engine.polish(goal, found)
        if polished and polished.multipliers is not None:
            rates = polished.multipliers
            bought = sum(rates[k] * (cap - best.objectives[k]) for k, cap in held.items())
            if polished.objectives[row] + 4 * bought > worthwhile:
                return outcome
        return replace(outcome, best=best._replace(x=found.x, objectives=found.objectives))

    def run(
        self, caps: Floats, known: Sequence[Floats], clock: Clock, seconds: float
    ) -> list[CapResult]:
        """Solve a run of neighbouring `caps`, from the loosest to the tightest.

        Each cap gets `seconds`, plus a share of the time that earlier caps left over. `known` are
        points to start from. Caps that are not reached in time give no result.
        """
        if clock.expired:
            return []
        engine, steps = self.new_engine(), list[CapResult]()
        own = clock.at_most(seconds * len(caps))
        for done, cap in enumerate(caps.tolist()):
            if clock.expired:
                break
            goal, share = Goal(0, 1, cap), own.share(1 / (len(caps) - done))
            last = steps[-1].outcome if steps else None
            if last and last.best and last.best.objectives[1] <= cap and last.within(self.gap):
                moved = replace(last.at(goal), nodes=0)
                steps.append(CapResult(moved, engine.smooth_bound(goal, share)))
                continue
            step = self.step(
                engine, goal, share, [last.best.x, *known] if last and last.best else known
            )
            best = step.outcome.best
            if best and cap - best.objectives[1] > self.gap * gap_scale(cap):
                step = replace(step, outcome=self.break_tie(engine, step.outcome, share))
            steps.append(step)
        return steps

    def runs(
        self, caps: Floats, known: Callable[[float], list[Floats]], clock: Clock, workers: int
    ) -> Iterator[list[CapResult]]:
        """Divide `caps` into runs, and yield the results of each run.

        `known` returns the starting points for a cap. Up to `workers` processes are used if the
        work is long enough to pay for starting them.
        """
        runs = [caps[i : i + _RUN] for i in range(0, len(caps), _RUN)]
        # In bit-reversed order, the finished runs are spread over the front if time runs out.
        runs = [runs[i] for i in sorted(range(len(runs)), key=lambda i: f"{i:020b}"[::-1])]
        seconds = clock.remaining / max(len(caps), 1) * min(workers, len(runs))
        tasks = [(run, known(run[0]), clock, seconds) for run in runs]
        return share_out(self.run, tasks, workers, at_once=self._is_heavy(len(caps)))

    def prepare(self, caps: int, workers: int) -> None:
        """Start the worker processes now, if this number of `caps` is sure to need them."""
        if self._is_heavy(caps):
            start_workers(min(workers, caps // _RUN), __name__, "casadi")

    def _is_heavy(self, caps: int) -> bool:
        return self.structure.n > 100 or (not self.smooth and self.structure.n * caps > 1000)


def just_above(value: float) -> float:
    """Return a cap slightly above `value`, which a point at `value` meets despite rounding."""
    return value + tolerances.CAP_ROOM * gap_scale(value)
