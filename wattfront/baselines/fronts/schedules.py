"""A front over several periods, whose caps share all bounds and points.

No search of one cap closes over a day, but such a front is nearly convex. So weighted sums prove
tangents, which hold at every cap, and the periods of the schedules that they find are recombined
for the caps. Each round of jobs goes where the gap is widest. Rounds and jobs are counted, not
timed, and depend only on the rounds before, so the number of workers changes nothing.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront._processes import share_out
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope, lower_hull
from wattfront.baselines.fronts.caps import CapSolver, Step, just_above
from wattfront.baselines.fronts.weighted import (
    Findings,
    fill,
    first_visits,
    layout_of,
    periods_of,
    search_cap,
    search_periods,
    tangent,
)
from wattfront.baselines.goal import Candidate, Goal, Outcome, gap_scale
from wattfront.baselines.milp.driver import suits_milp
from wattfront.baselines.relaxation.separable import UnboundedError
from wattfront.baselines.search.splicing import splices
from wattfront.compiler import Problem

_TANGENTS = 4
_FILLS = 2
"""The jobs of each kind in a round."""
_RUN = 3
"""Neighbouring caps that share a master LP."""
_FIRST_SLOPES = (0.0, 0.1, 0.4, 1.0, 2.0, 4.0, 12.0, 1000.0)
"""In multiples of the slope of the chord between the ends."""
_PASSES = 27
_LOOSEST = 1e-3
"""The widest relative gap at which a weighted sum may stop before its passes are done."""
_SEARCHES = 8
_PERIOD_NODES = (1, 9, 25, 49, 97, 193)
"""For each visit to a cap by the search by periods."""
_NODES = 40
_KNOWN = 24
_MOST_TRIES = 6

Job = tuple[Any, ...]
"""A function and its arguments, but for the clock."""


class _Survey(NamedTuple):
    """By cap: what is known of the range between it and the next lower cap."""

    points: list[Candidate | None]
    levels: Floats
    """The second objective at that point; at the cap if there is none."""
    gaps: Floats
    """How far the best known value at that level lies above the envelope."""
    hull_gaps: Floats
    """How far the convex hull of all points does. Only this part can a tangent close."""
    slopes: Floats
    """Of that hull."""


class ScheduleFront:
    def __init__(self, solver: CapSolver, engine: Engine, points: int, periods: int) -> None:
        self._solver, self._engine, self._count = solver, engine, points
        self._rounds = periods**2 // 4
        """With few periods, a search of each cap can soon do better."""
        self._points: list[Candidate] = []
        self._paths: list[tuple[float, Floats]] = []
        """The solutions of relaxations, each with the slope that it was found for."""
        self._caps = np.empty(0)
        self._tangents: list[float] = []
        """The slopes that were searched beyond the root."""
        self._fills, self._visits = np.zeros((2, points), np.intp)
        self._layout = layout_of(engine)
        self.outcomes: list[Outcome] = []
        self._smooth: list[Outcome] = []

    @classmethod
    def of(
        cls, problem: Problem, solver: CapSolver, engine: Engine, points: int
    ) -> "ScheduleFront | None":
        """None for one period, for other than two objectives, and for what suits HiGHS."""
        declared, relaxation = problem.model.find_component("periods"), engine.relaxation
        if solver.smooth or engine.limitation or len(problem.objectives) != 2 or not relaxation:
            return None
        if (declared is not None and len(declared) == 1) or suits_milp(
            relaxation, solver.structure.n
        ):
            return None
        periods = periods_of(engine)
        return cls(solver, engine, points, len(periods.variables)) if periods else None

    def trace(self, clock: Clock, workers: int, report: Callable[[int], None]) -> None:
        """Work until no job is worth doing, or time is up. `report` gets the number of points."""
        if not self._find_ends(clock):
            return
        whole, clock = clock, clock.share(0.985 if self._layout else 1.0)
        for round_ in range(self._rounds):
            if clock.expired or not self._place_caps():
                return
            survey = self._survey()
            report(min(sum(point is not None for point in survey.points), self._count - 1))
            if not (jobs := self._jobs(survey, round_)):
                return
            solver = self._solver
            calls = [(job, solver.structure, solver.ipopt, *rest, clock) for job, *rest in jobs]
            for job, found in zip(jobs, share_out(_do, calls, workers), strict=True):
                self._points += found.points
                self.outcomes += found.outcomes
                self._smooth += found.smooth
                self._paths += [(job[1], path) for path in found.paths]
            self._splice(whole)

    def _splice(self, clock: Clock) -> None:
        """Between each two caps, take the best splice of the known points if it is better."""
        relaxation, local = self._engine.relaxation, self._engine.local
        if not (self._layout and relaxation and self._place_caps()):
            return
        survey, known = self._survey(), [point.x for point in self.points + self._points[::-1]]
        slope = float(np.median(survey.slopes))
        schedules, objectives = splices(relaxation.mesh, self._layout, known, slope)
        values, levels = objectives.T
        enough = self._solver.gap * self._scale
        limits = np.r_[np.inf, self._caps[1:], -np.inf]
        for place in np.argsort(-survey.gaps):
            between = np.flatnonzero((limits[place + 1] < levels) & (levels <= limits[place]))
            if clock.expired or not len(between):
                continue
            weights, rival = (1.0, survey.slopes[place]), survey.points[place]
            best = between[(objectives[between] @ weights).argmin()]
            dominated = any(
                (point.objectives <= (values[best] + enough, levels[best])).all()
                for point in self._points
            )
            if dominated or (rival and (rival.objectives - objectives[best]) @ weights <= enough):
                continue
            goal = Goal(0, 1, just_above(levels[best])) if place else Goal(0)
            self._points += filter(None, [local.solve(goal, schedules[best], clock, hops=2)])

    def _find_ends(self, clock: Clock) -> bool:
        """Whether both have a point, and the first does not close at its root as if convex."""
        engine, gap = self._engine, self._solver.gap
        for goal in (Goal(0), Goal(1)):
            starts = [point.x for point in self._points]
            outcome = engine.probe(goal, gap / 10, clock.share(0.25), starts, nodes=1)
            if outcome.best is None or (goal.objective == 0 and outcome.within(gap)):
                return False
            if goal.objective == 1 and not outcome.within(gap):
                self.outcomes.append(outcome)
                outcome = engine.prove(goal, gap / 10, clock.share(0.1), [outcome.best.x])
            outcome = replace(outcome, best=engine.polish(goal, outcome.best))
            self.add([Step(outcome, engine.smooth_bound(goal, clock))])
        return True

    def add(self, steps: Iterable[Step]) -> None:
        """Take over the points and bounds of other searches."""
        for outcome, smooth in ((step.outcome, step.smooth) for step in steps):
            self.outcomes.append(outcome)
            self._smooth.append(smooth)
            if best := outcome.best:
                own = outcome.goal.objective == 0
                self._points.append(best if own else Candidate(best.x, best.objectives))

    @property
    def points(self) -> list[Candidate]:
        """The known points that no other dominates, by rising first objective."""
        kept: list[Candidate] = []
        for point in sorted(self._points, key=lambda p: (*p.objectives, p.multipliers is None)):
            if not kept or point.objectives[1] < kept[-1].objectives[1]:
                kept.append(point)
        return kept

    @property
    def _scale(self) -> float:
        """What gaps are relative to."""
        return gap_scale(min(point.objectives[0] for point in self._points))

    @property
    def traced(self) -> bool:
        """Whether both ends are known."""
        return self._place_caps()

    def _place_caps(self) -> bool:
        """Space the caps evenly, again if an end has moved far. False if the front is one point."""
        if len(points := self.points) < 2:
            return False
        most, least = points[0].objectives[1], just_above(points[-1].objectives[1])
        caps = np.linspace(most, least, self._count)
        if not len(self._caps) or np.abs(caps - self._caps).max() > (caps[0] - caps[1]) / 2:
            self._caps, self._fills = caps, self._fills.clip(max=1)
        self._caps[[0, -1]] = most, least
        return bool(most > just_above(least))

    def _survey(self) -> _Survey:
        """Each cap's point is, of those above the next lower cap, the nearest to the envelope."""
        points, caps = self.points, self._caps
        values, levels = np.array([point.objectives for point in points]).T
        envelope = Envelope.of(self.outcomes, (1, 1))

        def bounds(levels: Floats) -> Floats:
            return envelope.bound(np.maximum(levels, envelope.floor))

        enough = self._solver.gap * np.array([gap_scale(value) for value in values])
        distance = np.maximum(values - bounds(levels), enough) / enough
        # A point may pass its cap within the tolerance.
        room = 1e-6 * (caps[0] - caps[1])
        place = (np.searchsorted(-caps - room, -levels, "right") - 1).clip(min=1)
        place[0] = 0
        chosen = np.full(len(caps), -1)
        for i in np.lexsort((values, distance))[::-1]:
            chosen[place[i]] = i
        last = levels <= just_above(caps[-1])
        chosen[-1] = last.argmax()
        at = np.where(chosen >= 0, levels[chosen], caps)
        best = values[np.searchsorted(-levels, -at).clip(max=len(values) - 1)]
        least = bounds(np.r_[np.inf, at[1:]])
        pairs = list(zip(levels, values, strict=True))
        corners, heights = np.array(lower_hull(pairs[: chosen[-1] + 1])).T
        middles, slopes = (corners[1:] + corners[:-1]) / 2, -np.diff(heights) / np.diff(corners)
        return _Survey(
            [points[i] if i >= 0 else None for i in chosen],
            at,
            best - least,
            np.interp(at, corners, heights) - least,
            np.r_[0.0, np.interp(at[1:], middles, slopes)],
        )

    def _known(self, slope: float, rng: np.random.Generator | None = None) -> list[Floats]:
        """The best point at a slope, and others whose periods may serve; by chance if `rng`."""
        values = np.array([point.objectives for point in self._points]) @ (1.0, slope)
        ranks = np.unique(values, return_index=True)[1]
        first, others = ranks[0], ranks[1 : 2 * _KNOWN]
        paths = sorted(self._paths, key=lambda pair: abs(pair[0] - slope))[: _KNOWN // 2]
        known = [self._points[i].x for i in others]
        for place, (_, path) in enumerate(paths):
            known.insert(2 * place + 1, path)
        if rng is not None:
            known = [
                known[i] for i in np.argsort(rng.random(len(known)) * (np.arange(len(known)) + 4))
            ]
        return [self._points[first].x, *known[:_KNOWN]]

    def _jobs(self, survey: _Survey, round_: int) -> list[Job]:
        if round_ == 0:
            return self._first_jobs()
        if not self._layout:
            # A local solution is good enough only where the neighbours are close to the envelope.
            known = [place for place, point in enumerate(survey.points) if point]
            gaps = np.interp(np.arange(self._count), known, survey.gaps[known])
            easy = (gaps <= _LOOSEST * self._scale) & (self._fills == 0) & (self._visits == 0)
            return self._first_visits(easy) + self._period_jobs(survey, easy)
        jobs, fills = self._tangent_jobs(survey, round_), self._fill_jobs(survey, round_)
        fills += self._first_visits(self._fills == 0)
        # Long jobs go first to keep all processes busy, but not before every cap has a point.
        return fills + jobs if round_ == 1 else jobs + fills

    def _first_jobs(self) -> list[Job]:
        """Roots all along the front, which outline it."""
        first, last = self.points[0], self.points[-1]
        rise, fall = last.objectives - first.objectives
        slack = max(self._solver.gap, _LOOSEST / 4) * self._scale
        slopes = -rise / fall * np.array(_FIRST_SLOPES)
        return [(tangent, slope, slack, 0, self._known(slope)) for slope in slopes]

    def _tangent_jobs(self, survey: _Survey, round_: int) -> list[Job]:
        """Weighted sums where the hull is furthest above the envelope, and least was tried."""
        scale, widest = self._scale, survey.hull_gaps.max()
        slack = max(min(0.15 * widest, _LOOSEST * scale), self._solver.gap * scale)
        width = self._caps[0] - self._caps[-1]
        jobs, fresh = list[Job](), list[float]()

        def near(slopes: list[float]) -> Floats:
            """By cap, how much these slopes' tangents resemble its own, each from 0 to 1."""
            levels = np.interp(slopes, survey.slopes, survey.levels)
            turn = np.abs(np.subtract.outer(survey.slopes, slopes))
            reach = np.abs(np.subtract.outer(survey.levels, levels)) + width / self._count**2
            return (1 - turn * reach / max(widest, slack)).clip(min=0.0)

        known = np.array([point is not None for point in survey.points])
        gaps = np.where(known, survey.gaps, survey.hull_gaps)
        for _ in range(_TANGENTS):
            tries = near(self._tangents).sum(axis=1)
            worth = gaps**2 * (1 - near(fresh).max(axis=1, initial=0.0)) / (1 + tries / 2)
            worth[(survey.hull_gaps <= slack) | (tries > _MOST_TRIES)] = 0.0
            if worth[place := worth.argmax()] <= 0:
                break
            slope, rng = float(survey.slopes[place]), np.random.default_rng((round_, place))
            passes = round(_PASSES * (1 + tries[place] / 2))
            jobs.append((tangent, slope, slack, passes, self._known(slope, rng)))
            fresh.append(slope)
        self._tangents += fresh
        return sorted(jobs, key=lambda job: -job[3])

    def _period_jobs(self, survey: _Survey, busy: Mask) -> list[Job]:
        """Searches by periods at the caps with the widest gaps, longer with each visit."""
        enough = self._solver.gap * self._scale
        # Where a visit found no point, the front probably has a step.
        empty = np.array([point is None for point in survey.points])
        worth = survey.gaps / np.where(empty, 1.3 + self._visits, 1 + self._visits / 12)
        worth[busy | (survey.gaps <= enough) | (self._visits >= len(_PERIOD_NODES))] = 0.0
        jobs, points = list[Job](), self.points
        widest, most = _widest(survey), worth.max()
        slack = max(min(widest / 4, _LOOSEST * self._scale), enough)
        while len(jobs) < _SEARCHES and worth[worst := worth.argmax()] > 0:
            if len(jobs) >= _SEARCHES // 2 and worth[worst] < most / 2:
                break
            goal = Goal(0, 1, just_above(survey.levels[worst])) if worst else Goal(0)
            start = next(point.x for point in points if goal.admits(point.objectives))
            jobs.append((search_periods, goal, slack, start, _PERIOD_NODES[self._visits[worst]]))
            self._visits[worst] += 1
            # The neighbours will share its bound.
            worth *= 1 - 0.4 / (1 + np.abs(np.arange(self._count) - worst)) ** 1.5
            worth[worst] = 0.0
        return sorted(jobs, key=lambda job: -job[-1])

    def _first_visits(self, chosen: Mask) -> list[Job]:
        new = 1 + np.flatnonzero(chosen[1:])
        self._fills[new] = 1
        runs = [self._caps[run] for run in np.array_split(new, _TANGENTS) if len(run)]
        return [(first_visits, caps.tolist(), self._nearest(caps)) for caps in runs]

    def _nearest(self, caps: Floats) -> list[Floats]:
        points = self.points
        levels = np.array([point.objectives[1] for point in points])
        return [points[np.abs(levels - cap).argmin()].x for cap in caps]

    def _fill_jobs(self, survey: _Survey, round_: int) -> list[Job]:
        """More recombinations, and searches, at the worst caps."""
        runs = list[Ints]()
        enough = self._solver.gap * self._scale
        worth = (survey.gaps - 0.7 * survey.hull_gaps).clip(max=_widest(survey))
        worth /= np.sqrt(np.maximum(self._fills, 1))
        worth[[point is None for point in survey.points]] *= 0.7
        idle = (survey.gaps <= enough) | (self._fills == 0) | (self._fills > _MOST_TRIES)
        worth[idle] = worth[0] = worth[-1] = 0.0
        searches = list[Job]()
        for _ in range(_FILLS):
            if worth[worst := worth.argmax()] <= 0:
                break
            if (point := survey.points[worst]) and (tries := self._fills[worst]) in (3, 5):
                # The front may lie above its hull here, which only branching at the cap can prove.
                goal = Goal(0, 1, just_above(point.objectives[1]))
                searches.append((search_cap, goal, self._solver.gap, point.x, _NODES * tries))
                self._fills[worst], worth[worst] = tries + 1, 0.0
            else:
                around = np.arange(worst - _RUN // 2, worst + _RUN // 2 + 1)
                runs.append(around[worth[around] > 0.3 * worth[worst]])
                worth[runs[-1]] = 0.0
        return searches + [self._fill_job(survey, run, round_) for run in runs]

    def _fill_job(self, survey: _Survey, run: Ints, round_: int) -> Job:
        rng, tries = np.random.default_rng((round_, run[0])), self._fills[run]
        self._fills[run] += 1
        # Later tries aim between the caps, where a point may lie nearer to the envelope.
        caps = (
            self._caps[run]
            + (tries > 1)
            * rng.random(len(run))
            * 0.9
            * np.diff(self._caps, append=self._caps[-1])[run]
        )
        points = self.points
        known = self._known(survey.slopes[run].mean(), rng if tries.max() > 1 else None)
        # The corners of the hull on either side let the LP reach every cap between them.
        by_pair = {(point.objectives[1], point.objectives[0]): point.x for point in points}
        hull = lower_hull(by_pair)
        right = np.searchsorted([level for level, _ in hull], (caps.min(), caps.max()))
        corners = [by_pair[corner] for corner in hull[max(right[0] - 1, 0) : right[1] + 1]]
        return fill, caps.tolist(), self._nearest(caps), [corners[0], corners[-1], *known]

    def steps(self) -> list[Step]:
        """The two ends, then each cap's point. Their bounds are in `outcomes`."""
        self._place_caps()
        first, *others = filter(None, self._survey().points)
        if first.multipliers is None or first.multipliers[1] > 0:
            first = self._engine.polish(Goal(0), Candidate(first.x, first.objectives)) or first
        pairs = [(Goal(0), first), (Goal(1), self.points[-1])]
        pairs += [(Goal(0, 1, just_above(point.objectives[1])), point) for point in others]
        steps = [Step(Outcome(goal, point), Outcome(goal, None)) for goal, point in pairs]
        return steps + [Step(Outcome(smooth.goal, None), smooth) for smooth in self._smooth]


def _widest(survey: _Survey) -> float:
    """The widest gap of a point."""
    return float(max(gap for gap, point in zip(survey.gaps, survey.points, strict=True) if point))


def _do(job: Callable[..., Findings], *arguments: Any) -> Findings:
    try:
        return job(*arguments)
    except UnboundedError:  # A term is undefined at a new sample, so this job proves nothing.
        return Findings()
