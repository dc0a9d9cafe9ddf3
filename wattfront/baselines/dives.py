"""Good points for large problems: round the relaxation, a few variables at a time."""

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.hull import Blend, Hull
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.tree import Relaxation

_DEPTH = 80


class Dives:
    """Seeded, so the same problem always gets the same dives. They prove nothing."""

    def __init__(self, relaxation: Relaxation, goal: Goal, incumbent: Incumbent) -> None:
        self._relaxation, self._incumbent = relaxation, incumbent
        self._hull = Hull(relaxation.mesh, goal)
        self._rng = np.random.default_rng(0)

    def dive(self, bound: float, clock: Clock) -> None:
        mesh, region, incumbent = self._relaxation.mesh, self._relaxation.root, self._incumbent
        # Following the best point in most choices searches its neighbourhood.
        loyalty = self._rng.choice([0.0, 0.7, 0.9]) if incumbent.best else 0.0
        last = None if clock.expired else self._solve(region, clock)
        share = 0.25
        for _ in range(_DEPTH):
            if last is None or clock.expired:
                return
            blend, errors = last
            if errors.sum() <= 0.1 * min(incumbent.value - bound, 0.01 * abs(bound)):
                break
            narrowed = mesh.restrict(region, *self._round(blend, errors, share, loyalty))
            if (found := self._solve(narrowed, clock)) is not None:
                region, last = narrowed, found
            elif (share := share / 3) < 0.005:
                break
        if last is not None:
            incumbent.polish(last[0].x, clock)

    def _solve(self, region: Ints, clock: Clock) -> tuple[Blend, Floats] | None:
        if self._relaxation.mesh.is_empty(region):
            return None
        self._hull.load(region)
        blend = self._hull.solve(clock)
        if blend.short or blend.value >= self._incumbent.value:
            return None
        return blend, self._hull.errors(region, blend)[0]

    def _round(
        self, blend: Blend, errors: Floats, share: float, loyalty: float
    ) -> tuple[Floats, Floats]:
        """A box that sends the variables nearest to one of their samples towards it."""
        rng, (low, high) = self._rng, blend.span
        wrong = np.flatnonzero(errors > 0.05 * errors.max())
        lean = (blend.x - low)[wrong] / ((high - low)[wrong] + 1e-300) - 0.5
        lean += rng.normal(0.0, 0.1, len(wrong))
        if best := self._incumbent.best:
            known = np.r_[best.x, blend.x[len(best.x) :]]
            towards = np.sign(known - blend.x)[wrong] * np.abs(lean)
            lean = np.where(rng.random(len(wrong)) < loyalty, towards, lean)
        surest = np.argsort(-np.abs(lean), kind="stable")[: max(1, int(share * len(wrong)))]
        up, down = wrong[surest[lean[surest] > 0]], wrong[surest[lean[surest] <= 0]]
        lower, upper = np.full(len(low), -np.inf), np.full(len(low), np.inf)
        lower[up], upper[down] = (0.3 * low + 0.7 * high)[up], (0.7 * low + 0.3 * high)[down]
        return lower, upper
