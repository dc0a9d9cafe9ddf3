"""Good points for large problems: round the relaxation, a few variables at a time."""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.hull import Hull, MasterSolution

_DEPTH = 150
_PASSES = 4
_SHARE = 0.25
"""One step rounds this share of the variables that the LP misjudges, for example by putting them in
a hole. The share shrinks when a step fails."""


class Dives:
    """A `Heuristic` that rounds the master LP's solution. The same problem gets the same dives."""

    def __init__(self, task: Task) -> None:
        self._task, self._relaxation, self._incumbent = task, task.relaxation, task.incumbent
        self._hull = Hull(task.relaxation.mesh, task.goal)
        self._rng, self._count = np.random.default_rng(0), 0

    def propose(self, clock: Clock) -> None:
        """Make one dive from the root, and offer the local solution at its end."""
        bound = self._task.tree_bound
        mesh, region, incumbent = self._relaxation.mesh, self._relaxation.root, self._incumbent
        # Following the best point in most choices searches its neighbourhood.
        guidance = self._rng.choice([0.0, 0.7, 0.9]) if incumbent.best else 0.0
        last = None if clock.expired else self._solve(region, clock)
        # A variable inside a hole, such as a zone, must pick a side. A late choice may find both
        # sides infeasible, and an early one is poorly informed, so the dives alternate.
        share, self._count = _SHARE, self._count + 1
        holes_first = self._count % 2 == 0
        for _ in range(_DEPTH):
            if last is None or clock.expired:
                return
            master, errors = last
            stranded = mesh.distances(region, master.x) > tolerances.WORKING_FEASIBILITY
            rounded = errors.sum() <= 0.1 * min(incumbent.value - bound, 0.01 * abs(bound))
            if stranded.any() and (rounded or holes_first):
                errors = stranded.astype(float)
            elif rounded:
                break
            up, down = self._choose(master, errors, share, guidance)
            narrowed = self._rounded(region, master, up, down)
            found = self._solve(narrowed, clock)
            if found is None and len(up) + len(down) == 1 and stranded.any():
                narrowed = self._rounded(region, master, down, up)
                if (found := self._solve(narrowed, clock)) is None:
                    break
                share = _SHARE / 3
            if found is not None:
                region, last = narrowed, found
            elif (share := share / 3) < 0.005 and not stranded.any():
                break
        if last is not None:
            incumbent.polish(last[0].x, clock)

    def _solve(self, region: Ints, clock: Clock) -> tuple[MasterSolution, Floats] | None:
        """Return the LP's solution on a region, and each variable's score from `Hull.errors`.

        The score is zero for a variable that needs no rounding.

        Return None if the region seems to hold no feasible point that is better than the best.
        """
        if self._relaxation.mesh.is_empty(region):
            return None
        self._hull.load(region)
        master = self._hull.solve(clock)
        if master.uses_slack or master.value >= self._incumbent.value:
            return None
        return master, self._hull.errors(region, master)[0]

    def _choose(
        self, master: MasterSolution, errors: Floats, share: float, guidance: float
    ) -> tuple[Ints, Ints]:
        """Return the variables to round up, and those to round down.

        The LP's value of each variable is a weighted mean of a low and a high sample. Among the
        variables with large `errors`, the `share` that lie nearest to one of their two samples are
        chosen. With probability `guidance`, a variable is rounded toward the best known point.
        """
        rng, (low, high) = self._rng, master.span
        wrong = np.flatnonzero(errors > 0.05 * errors.max())
        lean = (master.x - low)[wrong] / ((high - low)[wrong] + 1e-300) - 0.5
        lean += rng.normal(0.0, 0.1, len(wrong))
        if best := self._incumbent.best:
            known = np.r_[best.x, master.x[len(best.x) :]]
            towards = np.sign(known - master.x)[wrong] * np.abs(lean)
            lean = np.where(rng.random(len(wrong)) < guidance, towards, lean)
        surest = np.argsort(-np.abs(lean), kind="stable")[: max(1, int(share * len(wrong)))]
        return wrong[surest[lean[surest] > 0]], wrong[surest[lean[surest] <= 0]]

    def _rounded(self, region: Ints, master: MasterSolution, up: Ints, down: Ints) -> Ints:
        """Return the region with `up` confined to high values and `down` to low values."""
        low, high = master.span
        lower, upper = np.full(len(low), -np.inf), np.full(len(low), np.inf)
        lower[up], upper[down] = (0.3 * low + 0.7 * high)[up], (0.7 * low + 0.3 * high)[down]
        mesh = self._relaxation.mesh
        region = mesh.restrict(region, lower, upper)
        # Across a hole, one choice can force several others.
        for _ in range(_PASSES if self._relaxation.separable.domains.pieces else 0):
            before, region = region, self._relaxation.tighten(region, rounds=3)
            if np.array_equal(before, region):
                break
        return region
