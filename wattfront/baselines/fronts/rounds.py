"""Which jobs each round of a front of schedules does: they go where the gap is widest.

Where only ramps link the periods, the front is nearly convex. Weighted sums prove its tangents,
and known periods are recombined for the caps. Where reservoirs or the like link them too, the
search by periods works at the caps themselves.
"""

from typing import Any

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.envelope import lower_hull
from wattfront.baselines.fronts.caps import just_above
from wattfront.baselines.fronts.jobs import (
    fill,
    first_visits,
    search_cap,
    search_periods,
    tangent,
)
from wattfront.baselines.fronts.pool import Pool, Survey
from wattfront.baselines.goal import Goal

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
_MOST_TRIES = 6

Job = tuple[Any, ...]
"""A function and its arguments, but for the engine and the clock."""


class Rounds:
    def __init__(self, pool: Pool, *, is_chain: bool) -> None:
        self._pool, self._is_chain, self._spacings = pool, is_chain, 0
        self._tangents: list[float] = []
        """The slopes that were searched beyond the root."""
        self._fills, self._visits = np.zeros((2, pool.count), np.intp)
        """By cap: the tries to find it a point, and the searches by periods."""

    def jobs(self, survey: Survey, round_: int) -> list[Job]:
        """Those of one round, which count as done from now on. Empty if none is worth doing."""
        if self._spacings < self._pool.spacings:
            self._spacings, self._fills = self._pool.spacings, self._fills.clip(max=1)
        if round_ == 0:
            return self._first_jobs()
        if not self._is_chain:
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
        """Roots all along the front, which outline it."""
        first, last = self._pool.points[0], self._pool.points[-1]
        rise, fall = last.objectives - first.objectives
        slack = max(self._pool.gap, _LOOSEST / 4) * self._pool.scale
        slopes = -rise / fall * np.array(_FIRST_SLOPES)
        return [(tangent, slope, slack, 0, self._pool.known(slope)) for slope in slopes]

    def _tangent_jobs(self, survey: Survey, round_: int) -> list[Job]:
        """Weighted sums where the hull is furthest above the envelope, and least was tried."""
        scale, widest = self._pool.scale, survey.hull_gaps.max()
        slack = max(min(0.15 * widest, _LOOSEST * scale), self._pool.gap * scale)
        width = self._pool.caps[0] - self._pool.caps[-1]
        jobs, fresh = list[Job](), list[float]()

        def near(slopes: list[float]) -> Floats:
            """By cap, how much these slopes' tangents resemble its own, each from 0 to 1."""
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
            jobs.append((tangent, slope, slack, passes, self._pool.known(slope, rng)))
            fresh.append(slope)
        self._tangents += fresh
        return sorted(jobs, key=lambda job: -job[3])

    def _period_jobs(self, survey: Survey, busy: Mask) -> list[Job]:
        """Searches by periods at the caps with the widest gaps, longer with each visit."""
        enough = self._pool.gap * self._pool.scale
        # Where a visit found no point, the front probably has a step.
        worth = survey.gaps / np.where(survey.has_point, 1 + self._visits / 12, 1.3 + self._visits)
        worth[busy | (survey.gaps <= enough) | (self._visits >= len(_PERIOD_NODES))] = 0.0
        jobs, points = list[Job](), self._pool.points
        widest, most = survey.widest, worth.max()
        slack = max(min(widest / 4, _LOOSEST * self._pool.scale), enough)
        while len(jobs) < _SEARCHES and worth[worst := worth.argmax()] > 0:
            if len(jobs) >= _SEARCHES // 2 and worth[worst] < most / 2:
                break
            goal = Goal(0, 1, just_above(survey.levels[worst])) if worst else Goal(0)
            start = next(point.x for point in points if goal.admits(point.objectives))
            jobs.append((search_periods, goal, slack, start, _PERIOD_NODES[self._visits[worst]]))
            self._visits[worst] += 1
            # The neighbours will share its bound.
            worth *= 1 - 0.4 / (1 + np.abs(np.arange(self._pool.count) - worst)) ** 1.5
            worth[worst] = 0.0
        return sorted(jobs, key=lambda job: -job[-1])

    def _first_visits(self, chosen: Mask) -> list[Job]:
        new = 1 + np.flatnonzero(chosen[1:])
        self._fills[new] = 1
        runs = [self._pool.caps[run] for run in np.array_split(new, _TANGENTS) if len(run)]
        return [(first_visits, caps.tolist(), self._pool.nearest(caps)) for caps in runs]

    def _fill_jobs(self, survey: Survey, round_: int) -> list[Job]:
        """More recombinations, and searches, at the worst caps."""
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
                searches.append((search_cap, goal, self._pool.gap, point.x, _NODES * tries))
                self._fills[worst], worth[worst] = tries + 1, 0.0
            else:
                around = np.arange(worst - _RUN // 2, worst + _RUN // 2 + 1)
                runs.append(around[worth[around] > 0.3 * worth[worst]])
                worth[runs[-1]] = 0.0
        return searches + [self._fill_job(survey, run, round_) for run in runs]

    def _fill_job(self, survey: Survey, run: Ints, round_: int) -> Job:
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
        return fill, caps.tolist(), self._pool.nearest(caps), [corners[0], corners[-1], *known]
