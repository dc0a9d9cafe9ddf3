"""Chooses the jobs of each round of a multi-period front. Work goes where the gap is widest.

Where only ramps link the periods, the front is nearly convex. Weighted sums then prove tangents to
it, and the periods of known schedules are recombined into points at the caps. Where reservoirs or
similar rows link the periods too, the disjunctive hull is searched at the caps themselves.
"""

from functools import partial

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.envelope import lower_hull
from wattfront.baselines.fronts.caps import just_above
from wattfront.baselines.fronts.jobs import (
    Job,
    fill,
    first_visits,
    search_cap,
    search_periods,
    tangent,
)
from wattfront.baselines.fronts.pool import FrontPool, Survey
from wattfront.baselines.goal import Goal

_TANGENTS = 4
"""The most weighted sums in one round."""
_FILLS = 2
"""The most jobs in one round that look for better points at caps."""
_RUN = 3
"""The number of neighbouring caps that share one recombination LP."""
_FIRST_SLOPES = (0.0, 0.1, 0.4, 1.0, 2.0, 4.0, 12.0, 1000.0)
"""The slopes of the first round, as multiples of the slope between the front's two ends."""
_PASSES = 27
"""The passes of the shortest path for a new slope. A slope that is tried again gets more."""
_LOOSEST = 1e-3
"""The widest relative gap at which a weighted sum may stop before its passes are done."""
_SEARCHES = 8
"""The most searches of the disjunctive hull in one round."""
_PERIOD_NODES = (1, 9, 25, 49, 97, 193)
"""The nodes for the first, second and later searches of the disjunctive hull at one cap."""
_NODES = 40
"""An ordinary search at a cap gets this many nodes, times the number of earlier tries there."""
_MOST_TRIES = 6


class Rounds:
    """Schedules the jobs of one front, and remembers which were already tried.

    With `by_tangents` the bounds come from weighted sums, and otherwise from the disjunctive hull.
    """

    def __init__(self, pool: FrontPool, *, by_tangents: bool) -> None:
        self._pool, self._by_tangents, self._spacings = pool, by_tangents, 0
        self._tangents: list[float] = []
        """The slopes at which the shortest path has been scheduled."""
        self._fills, self._visits = np.zeros((2, pool.count), np.intp)
        """For each cap, `_fills` counts the tries to find a point for it, and `_visits` counts the
        searches of the disjunctive hull at it."""

    def jobs(self, survey: Survey, round_: int) -> list[Job]:
        """Return the jobs of the next round, and record them as scheduled.

        The list is empty if no job is worth doing.
        """
        if self._spacings < self._pool.spacings:
            self._spacings, self._fills = self._pool.spacings, self._fills.clip(max=1)
        if round_ == 0:
            return self._first_jobs()
        if not self._by_tangents:
            # A local solution is good enough only where the neighbours are close to the envelope.
            known = np.flatnonzero(survey.has_point)
            gaps = np.interp(np.arange(self._pool.count), known, survey.gaps[known])
            easy = (gaps <= _LOOSEST * self._pool.scale) & (self._fills == 0) & (self._visits == 0)
            return self._first_visits(easy) + self._period_jobs(survey, easy)
        jobs, fills = self._tangent_jobs(survey, round_), self._fill_jobs(survey, round_)
        fills += self._first_visits(self._fills == 0)
        # Long jobs go first to keep all processes busy, but not before every cap has a point.
        return fills + jobs if round_ == 1 else jobs + fills

    def _first_jobs(self) -> list[Job]:
        """Return one-node searches at slopes all along the front, which give its rough shape."""
        first, last = self._pool.points[0], self._pool.points[-1]
        rise, fall = last.objectives - first.objectives
        slack = max(self._pool.gap, _LOOSEST / 4) * self._pool.scale
        slopes = -rise / fall * np.array(_FIRST_SLOPES)
        root = partial(tangent, slack=slack, passes=0)
        return [partial(root, slope=slope, known=self._pool.known(slope)) for slope in slopes]

    def _tangent_jobs(self, survey: Survey, round_: int) -> list[Job]:
        """Return jobs that each minimise a weighted sum, at the front's slope at some cap.

        Caps are preferred if their gap is wide, and if similar slopes have seldom been tried.
        """
        scale, widest = self._pool.scale, survey.hull_gaps.max()
        slack = max(min(0.15 * widest, _LOOSEST * scale), self._pool.gap * scale)
        width = self._pool.caps[0] - self._pool.caps[-1]
        jobs, fresh = list[tuple[int, Job]](), list[float]()

        def near(slopes: list[float]) -> Floats:
            """Return how similar each cap's tangent is to the tangent of each of `slopes`.

            The result is a (caps, slopes) array, from 0 for unlike tangents to 1 for equal ones.
            """
            levels = np.interp(slopes, survey.slopes, survey.levels)
            turn = np.abs(np.subtract.outer(survey.slopes, slopes))
            reach = np.abs(np.subtract.outer(survey.levels, levels)) + width / self._pool.count**2
            return (1 - turn * reach / max(widest, slack)).clip(min=0.0)

        gaps = np.where(survey.has_point, survey.gaps, survey.hull_gaps)
        for _ in range(_TANGENTS):
            tries = near(self._tangents).sum(axis=1)
            worth = gaps**2 * (1 - near(fresh).max(axis=1, initial=0.0)) / (1 + tries / 2)
            worth[(survey.hull_gaps <= slack) | (tries > _MOST_TRIES)] = 0.0
            if worth[place := worth.argmax()] <= 0:
                break
            slope, rng = float(survey.slopes[place]), np.random.default_rng((round_, place))
            passes = round(_PASSES * (1 + tries[place] / 2))
            known = self._pool.known(slope, rng)
            job = partial(tangent, slope=slope, slack=slack, passes=passes, known=known)
            jobs.append((passes, job))
            fresh.append(slope)
        self._tangents += fresh
        return _longest_first(jobs)

    def _period_jobs(self, survey: Survey, busy: Mask) -> list[Job]:
        """Return searches of the disjunctive hull at the caps with the widest gaps.

        A cap gets more nodes each time that it is searched. The `busy` caps are left out, because
        they have another job in this round.
        """
        enough = self._pool.gap * self._pool.scale
        # Where a visit found no point, the front probably has a step.
        worth = survey.gaps / np.where(survey.has_point, 1 + self._visits / 12, 1.3 + self._visits)
        worth[busy | (survey.gaps <= enough) | (self._visits >= len(_PERIOD_NODES))] = 0.0
        jobs, points = list[tuple[int, Job]](), self._pool.points
        widest, most = survey.widest, worth.max()
        slack = max(min(widest / 4, _LOOSEST * self._pool.scale), enough)
        while len(jobs) < _SEARCHES and worth[worst := worth.argmax()] > 0:
            if len(jobs) >= _SEARCHES // 2 and worth[worst] < most / 2:
                break
            goal = Goal(0, 1, just_above(survey.levels[worst])) if worst else Goal(0)
            start = next(point.x for point in points if goal.admits(point.objectives))
            nodes = _PERIOD_NODES[self._visits[worst]]
            job = partial(search_periods, goal=goal, slack=slack, start=start, nodes=nodes)
            jobs.append((nodes, job))
            self._visits[worst] += 1
            # The neighbouring caps will share this search's bound, so they are less urgent.
            worth *= 1 - 0.4 / (1 + np.abs(np.arange(self._pool.count) - worst)) ** 1.5
            worth[worst] = 0.0
        return _longest_first(jobs)

    def _first_visits(self, chosen: Mask) -> list[Job]:
        """Return jobs that find a point and a smooth bound at each cap that `chosen` marks.

        The first cap, which is the loosest, is always left out.
        """
        new = 1 + np.flatnonzero(chosen[1:])
        self._fills[new] = 1
        runs = [self._pool.caps[run] for run in np.array_split(new, _TANGENTS) if len(run)]
        return [
            partial(first_visits, caps=caps.tolist(), nearest=self._pool.nearest(caps))
            for caps in runs
        ]

    def _fill_jobs(self, survey: Survey, round_: int) -> list[Job]:
        """Return recombinations, and sometimes ordinary searches, for the caps with poor points."""
        runs = list[Ints]()
        enough = self._pool.gap * self._pool.scale
        worth = (survey.gaps - 0.7 * survey.hull_gaps).clip(max=survey.widest)
        worth /= np.sqrt(np.maximum(self._fills, 1))
        worth[~survey.has_point] *= 0.7
        idle = (survey.gaps <= enough) | (self._fills == 0) | (self._fills > _MOST_TRIES)
        worth[idle] = worth[0] = worth[-1] = 0.0
        searches = list[Job]()
        for _ in range(_FILLS):
            if worth[worst := worth.argmax()] <= 0:
                break
            if (point := survey.points[worst]) and (tries := self._fills[worst]) in (3, 5):
                # The front may lie above its hull here, which only branching at the cap can prove.
                goal = Goal(0, 1, just_above(point.objectives[1]))
                gap, nodes = self._pool.gap, _NODES * tries
                searches.append(partial(search_cap, goal=goal, gap=gap, start=point.x, nodes=nodes))
                self._fills[worst], worth[worst] = tries + 1, 0.0
            else:
                around = np.arange(worst - _RUN // 2, worst + _RUN // 2 + 1)
                runs.append(around[worth[around] > 0.3 * worth[worst]])
                worth[runs[-1]] = 0.0
        return searches + [self._fill_job(survey, run, round_) for run in runs]

    def _fill_job(self, survey: Survey, run: Ints, round_: int) -> Job:
        """Return one recombination for the neighbouring caps whose indices are `run`."""
        rng, tries = np.random.default_rng((round_, run[0])), self._fills[run]
        self._fills[run] += 1
        # Later tries aim between the caps, where a point may lie nearer to the envelope.
        caps = (
            self._pool.caps[run]
            + (tries > 1)
            * rng.random(len(run))
            * 0.9
            * np.diff(self._pool.caps, append=self._pool.caps[-1])[run]
        )
        points = self._pool.points
        known = self._pool.known(survey.slopes[run].mean(), rng if tries.max() > 1 else None)
        # The corners of the hull on either side let the LP reach every cap between them.
        by_pair = {(point.objectives[1], point.objectives[0]): point.x for point in points}
        hull = lower_hull(by_pair)
        right = np.searchsorted([level for level, _ in hull], (caps.min(), caps.max()))
        corners = [by_pair[corner] for corner in hull[max(right[0] - 1, 0) : right[1] + 1]]
        known = [corners[0], corners[-1], *known]
        return partial(fill, caps=caps.tolist(), nearest=self._pool.nearest(caps), known=known)


def _longest_first(jobs: list[tuple[int, Job]]) -> list[Job]:
    """Return the jobs of (work, job) pairs by falling work, so that processes finish together."""
    return [job for _, job in sorted(jobs, key=lambda pair: -pair[0])]
