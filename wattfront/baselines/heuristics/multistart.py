"""Local solves from random points, for a model whose relaxation is missing or finds no point."""

from dataclasses import replace

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.local.solver import LocalSolver
from wattfront.compiler import Evaluator
from wattfront.compiler.definitions import Definitions, TooLargeError
from wattfront.compiler.presolve import Presolved
from wattfront.repair import SearchSpace

_SAMPLES = 64
_SAMPLED_VALUES = 16_000
"""The repair of a batch cannot be stopped, so a large model gets fewer random points."""

_LOCAL_STARTS = 8


class Multistart:
    """Draws seeded random points of one model, and runs the local solver from the best of them."""

    def __init__(self, evaluator: Evaluator, presolved: Presolved, local: LocalSolver) -> None:
        self._evaluator, self._presolved, self._local = evaluator, presolved, local

    def propose(self, goal: Goal, incumbent: Incumbent, clock: Clock, *, repaired: bool) -> None:
        """Offer the incumbent the local solutions from the most nearly feasible random points.

        If `repaired`, the points are first made feasible by the metaheuristics' repair. That is
        compiled code and slow to load, so it is worth using only when no point is known.
        """
        if repaired and Clock(clock.last_deadline).expired:
            return
        try:
            x, objectives, violation = self._random_points(repaired=repaired)
        except TooLargeError:
            return
        over = np.zeros(len(x))
        for row, cap in goal.caps.items():
            over += np.fmax(objectives[:, row] - cap, 0.0) / gap_scale(cap)
        for i in np.lexsort((objectives[:, goal.objective], over, violation))[:_LOCAL_STARTS]:
            if violation[i] == 0:
                incumbent.offer_as_it_is(x[i])
            if not clock.expired:
                incumbent.offer(self._local.solve(goal, x[i], clock))

    def _random_points(self, *, repaired: bool) -> tuple[Floats, Floats, Floats]:
        """Return seeded points with their objectives and their total violations."""
        s = self._presolved.structure
        samples = int(np.clip(_SAMPLED_VALUES // s.n, 1, _SAMPLES))
        # Any box will do for an unbounded variable, since these are only starts.
        near = np.clip(0.0, s.lower, s.upper)
        lower = np.where(np.isfinite(s.lower), s.lower, near - 10)
        upper = np.where(np.isfinite(s.upper), s.upper, near + 10)
        rng = np.random.default_rng(0)
        if repaired:
            boxed = replace(self._presolved, structure=replace(s, lower=lower, upper=upper))
            space = SearchSpace(self._evaluator, boxed)
            z = rng.uniform(space.lower, space.upper, (samples, len(space.lower)))
            x, objectives, violation = space.repair(z, rng)
        else:
            x = rng.uniform(lower, upper, (samples, s.n))
            Definitions(s).complete(x)
            x = np.where(np.isnan(x), near, x)
            x = np.array([self._local.snap(each, self._local.locate(each)) for each in x])
            values = self._evaluator.values(x)
            objectives = values[:, : s.objectives]
            violation = self._evaluator.residuals(values).sum(axis=1)
        return x, objectives, violation
