"""A front over several periods, whose caps share all their bounds and points.

Over a day, the search of a single cap seldom closes its gap. But each search proves bounds that are
linear functions of the cap, and so hold at every cap. It also finds dispatches of single periods
that other caps can use. The work is done in rounds of jobs. A job does a counted amount of work and
depends only on earlier rounds, so the number of workers does not change the result.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wattfront._processes import share_out
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import CapResult, CapSolver, just_above
from wattfront.baselines.fronts.jobs import layout_of, periods_of, run_job
from wattfront.baselines.fronts.pool import FrontPool
from wattfront.baselines.fronts.rounds import Rounds
from wattfront.baselines.goal import Candidate, Goal, Outcome, distinct
from wattfront.baselines.heuristics.splicing import splices
from wattfront.baselines.plan import SPLICING, shared_rounds


class ScheduleFront:
    """Traces a two-objective front over several periods. Its results collect in `pool`."""

    def __init__(self, solver: CapSolver, engine: Engine, points: int) -> None:
        self._solver, self._engine, self._layout = solver, engine, layout_of(engine)
        periods = periods_of(engine)
        self._rounds = shared_rounds(periods.count) if periods else 0
        self.pool = FrontPool(points, solver.gap)

    def trace(self, clock: Clock, workers: int, report: Callable[[int], None]) -> None:
        """Run rounds of jobs until none is worth doing, the rounds are used up, or time is up.

        Before each round, `report` is called with the number of caps that have a point.
        """
        if not self._find_ends(clock):
            return
        # A little time is kept back for splicing the results of the last round.
        whole, clock = clock, clock.share(0.985 if self._layout else 1.0)
        rounds = Rounds(self.pool, by_tangents=self._layout is not None)
        for round_ in range(self._rounds):
            if clock.expired or not self.pool.place_caps():
                return
            survey = self.pool.survey()
            report(min(int(survey.has_point.sum()), self.pool.count - 1))
            if not (jobs := rounds.jobs(survey, round_)):
                return
            calls = [(job, self._solver, clock) for job in jobs]
            for found in share_out(run_job, calls, workers):
                self.pool.all_points += found.points
                self.pool.outcomes += found.outcomes
                self.pool.smooth += found.smooth
                self.pool.paths += found.paths
                self.pool.methods = distinct(self.pool.methods, found.methods)
            self._splice(whole)

    def _splice(self, clock: Clock) -> None:
        """Join periods of known schedules into new ones, and keep those that improve the front.

        Between each two neighbouring caps, the best new schedule starts a local solve, unless a
        known point is already about as good.
        """
        relaxation, local = self._engine.relaxation, self._engine.local
        if not (self._layout and relaxation and self.pool.place_caps()):
            return
        survey = self.pool.survey()
        known = [point.x for point in self.pool.points + self.pool.all_points[::-1]]
        slope = float(np.median(survey.slopes))
        schedules, objectives = splices(relaxation.mesh, self._layout, known, slope)
        self.pool.methods = distinct(self.pool.methods, [SPLICING])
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
        """Add both ends of the front to the pool, and return whether rounds should follow.

        Return False if no point is found for an end. Also return False if one node proves the
        optimum of the first objective, because the model is then probably convex, and each cap is
        quick to solve alone.
        """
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
            self.pool.add([CapResult(outcome, engine.smooth_bound(goal, clock))])
        return True

    def steps(self) -> list[CapResult]:
        """Return the pool's results in the form that `assemble` takes.

        The two ends come first, then each cap's point, and then the smooth bounds. The proven
        bounds are not included: they are in `pool.outcomes`.
        """
        self.pool.place_caps()
        first, *others = filter(None, self.pool.survey().points)
        if first.multipliers is None or first.multipliers[1] > 0:
            first = self._engine.polish(Goal(0), Candidate(first.x, first.objectives)) or first
        pairs = [(Goal(0), first), (Goal(1), self.pool.points[-1])]
        pairs += [(Goal(0, 1, just_above(point.objectives[1])), point) for point in others]
        steps = [
            CapResult(Outcome(goal, point, methods=self.pool.methods), Outcome(goal, None))
            for goal, point in pairs
        ]
        return steps + [
            CapResult(Outcome(smooth.goal, None), smooth) for smooth in self.pool.smooth
        ]
