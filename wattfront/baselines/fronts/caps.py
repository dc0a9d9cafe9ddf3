"""The epsilon-constraint method (Mavrotas, 2009), with each point proven.

The ends come from a lexicographic payoff table. In place of a small weight on the slack, which
a gap tolerance would swallow, a cap that does not bind is followed by a second search: for the
best second objective at the same first one. Either way no point is weakly dominated.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
"""Neighbouring caps that share a mesh and their points. It does not depend on the workers, so
neither do the results."""

_TIE_NODES = 300


@dataclass(frozen=True)
class Step:
    outcome: Outcome
    smooth: Outcome
    """The smooth bound of the same goal."""


@dataclass(frozen=True)
class CapSolver:
    structure: Structure
    ipopt: Path | None
    gap: float
    smooth: bool

    def step(self, engine: Engine, goal: Goal, clock: Clock, starts: Sequence[Floats] = ()) -> Step:
        if self.smooth:
            outcome = engine.smooth(goal, self.gap, clock, starts)
            return Step(outcome, outcome)
        smooth = engine.smooth_bound(goal, clock)
        # The ends are quoted as the optima, so they get the gap of a single solve.
        gap = self.gap if goal.cap < np.inf else self.gap / 10
        return Step(engine.prove(goal, gap, clock, starts), smooth)

    def break_tie(self, engine: Engine, outcome: Outcome, clock: Clock, row: int = 1) -> Outcome:
        """Improve the objective `row` at no loss in any other."""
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
        # At a smooth optimum, the room left for rounding buys its square root. That is no tie.
        polished = engine.polish(goal, found)
        if polished and polished.multipliers is not None:
            rates = polished.multipliers
            bought = sum(rates[k] * (cap - best.objectives[k]) for k, cap in held.items())
            if polished.objectives[row] + 4 * bought > worthwhile:
                return outcome
        return replace(outcome, best=best._replace(x=found.x, objectives=found.objectives))

    def run(
        self, caps: Floats, known: Sequence[Floats], clock: Clock, seconds: float
    ) -> list[Step]:
        """Solve falling caps in turn, with `seconds` for each and any time left over."""
        if clock.expired:
            return []
        engine, steps = Engine(self.structure, self.ipopt), list[Step]()
        own = clock.at_most(seconds * len(caps))
        for done, cap in enumerate(caps.tolist()):
            if clock.expired:
                break
            goal, share = Goal(0, 1, cap), own.share(1 / (len(caps) - done))
            last = steps[-1].outcome if steps else None
            if last and last.best and last.best.objectives[1] <= cap and last.within(self.gap):
                moved = replace(last.at(goal), nodes=0)
                steps.append(Step(moved, engine.smooth_bound(goal, share)))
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
    ) -> Iterator[list[Step]]:
        """All caps, in runs, on several processes once that is seen to pay."""
        runs = [caps[i : i + _RUN] for i in range(0, len(caps), _RUN)]
        # From the middle outwards would leave the ends bare if time ran out; this spreads them.
        runs = [runs[i] for i in sorted(range(len(runs)), key=lambda i: f"{i:020b}"[::-1])]
        seconds = clock.remaining / max(len(caps), 1) * min(workers, len(runs))
        tasks = [(run, known(run[0]), clock, seconds) for run in runs]
        return share_out(self.run, tasks, workers, at_once=self._is_heavy(len(caps)))

    def prepare(self, caps: int, workers: int) -> None:
        """Let other processes start while the ends are solved, if `runs` will want them."""
        if self._is_heavy(caps):
            start_workers(min(workers, caps // _RUN), __name__, "casadi")

    def _is_heavy(self, caps: int) -> bool:
        return self.structure.n > 100 or (not self.smooth and self.structure.n * caps > 1000)


def just_above(value: float) -> float:
    """A cap that an optimum meets with room for rounding."""
    return value + tolerances.CAP_ROOM * gap_scale(value)
