"""A front over several periods, whose caps share all bounds and points.

No search of one cap closes over a day, but each proves lines that hold at every cap, and finds
periods that other caps can use. The work is done in rounds of jobs. Both are counted, not timed,
and depend only on the rounds before, so the number of workers changes nothing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wattfront._processes import share_out
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import CapSolver, Step, just_above
from wattfront.baselines.fronts.jobs import do, layout_of, periods_of
from wattfront.baselines.fronts.pool import Pool
from wattfront.baselines.fronts.rounds import Rounds
from wattfront.baselines.goal import Candidate, Goal, Outcome
from wattfront.baselines.heuristics.splicing import splices
from wattfront.baselines.plan import MILP
from wattfront.compiler import Problem


class ScheduleFront:
    def __init__(self, solver: CapSolver, engine: Engine, points: int, periods: int) -> None:
        self._solver, self._engine, self._layout = solver, engine, layout_of(engine)
        self._rounds = periods**2 // 4
        """With few periods, a search of each cap can soon do better."""
        self.pool = Pool(points, solver.gap)

    @classmethod
    def of(
        cls, problem: Problem, solver: CapSolver, engine: Engine, points: int
    ) -> "ScheduleFront | None":
        """None for one period, for other than two objectives, and for what suits HiGHS."""
        if solver.smooth or engine.limitation or len(problem.objectives) != 2 or not engine.plan:
            return None
        if engine.plan.accepts(MILP):
            return None
        periods = periods_of(engine)
        return cls(solver, engine, points, len(periods.variables)) if periods else None

    def trace(self, clock: Clock, workers: int, report: Callable[[int], None]) -> None:
        """Work until no job is worth doing, or time is up. `report` gets the number of points."""
        if not self._find_ends(clock):
            return
        whole, clock = clock, clock.share(0.985 if self._layout else 1.0)  # For the last splice.
        rounds = Rounds(self.pool, is_chain=self._layout is not None)
        for round_ in range(self._rounds):
            if clock.expired or not self.pool.place_caps():
                return
            survey = self.pool.survey()
            report(min(int(survey.has_point.sum()), self.pool.count - 1))
            if not (jobs := rounds.jobs(survey, round_)):
                return
            solver = self._solver
            calls = [(job, solver.structure, solver.ipopt, rest, clock) for job, *rest in jobs]
            for job, found in zip(jobs, share_out(do, calls, workers), strict=True):
                self.pool.all_points += found.points
                self.pool.outcomes += found.outcomes
                self.pool.smooth += found.smooth
                self.pool.paths += [(job[1], path) for path in found.paths]
            self._splice(whole)

    def _splice(self, clock: Clock) -> None:
        """Between each two caps, take the best splice of the known points if it is better."""
        relaxation, local = self._engine.relaxation, self._engine.local
        if not (self._layout and relaxation and self.pool.place_caps()):
            return
        survey = self.pool.survey()
        known = [point.x for point in self.pool.points + self.pool.all_points[::-1]]
        slope = float(np.median(survey.slopes))
        schedules, objectives = splices(relaxation.mesh, self._layout, known, slope)
        values, levels = objectives.T
        enough = self._solver.gap * self.pool.scale
        limits = np.r_[np.inf, self.pool.caps[1:], -np.inf]
        for place in np.argsort(-survey.gaps):
            between = np.flatnonzero((limits[place + 1] < levels) & (levels <= limits[place]))
            if clock.expired or not len(between):
                continue
            weights, rival = (1.0, survey.slopes[place]), survey.points[place]
            best = between[(objectives[between] @ weights).argmin()]
            dominated = any(
                (point.objectives <= (values[best] + enough, levels[best])).all()
                for point in self.pool.all_points
            )
            if dominated or (rival and (rival.objectives - objectives[best]) @ weights <= enough):
                continue
            goal = Goal(0, 1, just_above(levels[best])) if place else Goal(0)
            if found := local.solve(goal, schedules[best], clock, hops=2):
                self.pool.all_points.append(found)

    def _find_ends(self, clock: Clock) -> bool:
        """Whether both have a point, and the first does not close at its root as if convex."""
        engine, gap = self._engine, self._solver.gap
        for goal in (Goal(0), Goal(1)):
            starts = [point.x for point in self.pool.all_points]
            outcome = engine.probe(goal, gap / 10, clock.share(0.25), starts, nodes=1)
            if outcome.best is None or (goal.objective == 0 and outcome.within(gap)):
                return False
            if goal.objective == 1 and not outcome.within(gap):
                self.pool.outcomes.append(outcome)
                outcome = engine.prove(goal, gap / 10, clock.share(0.1), [outcome.best.x])
            outcome = replace(outcome, best=engine.polish(goal, outcome.best))
            self.pool.add([Step(outcome, engine.smooth_bound(goal, clock))])
        return True

    def steps(self) -> list[Step]:
        """The two ends, then each cap's point. Their bounds are in the pool."""
        self.pool.place_caps()
        first, *others = filter(None, self.pool.survey().points)
        if first.multipliers is None or first.multipliers[1] > 0:
            first = self._engine.polish(Goal(0), Candidate(first.x, first.objectives)) or first
        pairs = [(Goal(0), first), (Goal(1), self.pool.points[-1])]
        pairs += [(Goal(0, 1, just_above(point.objectives[1])), point) for point in others]
        steps = [Step(Outcome(goal, point), Outcome(goal, None)) for goal, point in pairs]
        return steps + [Step(Outcome(smooth.goal, None), smooth) for smooth in self.pool.smooth]
