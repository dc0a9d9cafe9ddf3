"""Moves that change several periods of a schedule at once.

One switches a unit on or off for a block of periods. The other, called a transfer, shifts water or
energy between periods through a store. A series is one quantity over all periods, such as a unit's
output.
"""

import numpy as np
from numpy.random import Generator

from wattfront._arrays import Floats, Ints, Mask
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.schedule import Schedule
from wattfront.repair import SearchSpace

_ON_KINK = 1e-5
"""How freely a variable on a kink may move when the balances are restored after a transfer. Every
other variable has a mobility of 1."""

_LENGTHS = (0.1, 0.3, 0.25, 0.25, 0.1)
"""The chances that a transfer moves one variable to another kink, two variables, and so on."""


class Shifts:
    """The moves that change several periods of a schedule at once.

    Each move takes feasible search vectors as the rows of `x`, and returns a child of each.
    """

    def __init__(
        self, space: SearchSpace, schedule: Schedule, kinks: Kinks, rng: Generator
    ) -> None:
        self._space, self._schedule, self._kinks, self._rng = space, schedule, kinks, rng
        self._switched = np.flatnonzero(schedule.switched)
        kinked = (kinks.counts[schedule.table] > 2).any(axis=1)
        self._kinked = np.flatnonzero(kinked & ~schedule.stored)
        self.has_blocks = bool(len(self._switched))
        self.has_transfers = bool(len(self._kinked) and schedule.stored.any())

    def blocks(self, x: Floats) -> Floats:
        """Switch a series on or off for a block of periods, and up to two others the opposite way.

        The block lies within a stretch of periods in which the series stays on or stays off. It
        usually starts at one end of that stretch, and often covers all of it.
        """
        rng, table, rows = self._rng, self._schedule.table, np.arange(len(x))[:, None]
        lower, periods = self._space.lower, np.arange(table.shape[1])
        # Prefer series that start or stop at some time, since their commitment is the least
        # certain.
        running = x[:, table[self._switched]] > lower[table[self._switched]]
        doubtful = running.any(axis=2) & ~running.all(axis=2)
        first = (rng.random(doubtful.shape) + 0.4 * doubtful).argmax(axis=1)
        on = running[rows[:, 0], first]
        run = np.c_[np.zeros(len(x), int), np.diff(on, axis=1)].cumsum(axis=1)
        edge = (np.diff(run, axis=1, prepend=-1) > 0) | (np.diff(run, axis=1, append=-1) != 0)
        at = (rng.random(on.shape) + edge * (rng.random((len(x), 1)) < 0.8)).argmax(axis=1)[:, None]
        reach = np.where(rng.random(at.shape) < 0.25, len(periods), rng.geometric(0.45, at.shape))
        block = (run == run[rows, at]) & (np.abs(periods - at) < reach)
        starting = ~on[rows, at]
        children = x.copy()
        self._switch(children, self._switched[first], block, starting)
        for _ in range(2):  # Each series takes over half as often as the one before it.
            opposite = ((running == starting[:, None]) & block[:, None]).any(axis=2)
            other = (rng.random(opposite.shape) + 0.4 * doubtful + 2 * opposite).argmax(axis=1)
            block = block & (rng.random(at.shape) < 0.5)
            self._switch(children, self._switched[other], block, ~starting)
        return children

    def _switch(self, x: Floats, series: Ints, block: Mask, on: Mask) -> None:
        """Switch one series in each row of `x` on or off, in place, in the periods of `block`.

        A series that is switched on starts at a random one of its kinks.
        """
        kinks, rows, places = self._kinks, np.arange(len(x))[:, None], self._schedule.table[series]
        least = np.minimum(kinks.first[places] + 1, kinks.last[places])
        kink = least + (self._rng.random(on.shape) * (kinks.last[places] - least + 1)).astype(int)
        target = kinks.positions[np.where(on, kink, kinks.first[places])]
        changes = block & ((x[rows, places] > self._space.lower[places]) != on)
        x[rows, places] = np.where(changes, target, x[rows, places])

    def transfers(self, x: Floats) -> Floats:
        """Move up to five variables to other kinks, and let the stores make up the difference.

        Water or energy then shifts between periods, and the other variables stay on their kinks.
        The first one to three variables belong to different series in one period. Any further ones
        may be in any period, and try to cancel the sum of the moves before them.
        """
        rng, kinks, count = self._rng, self._kinks, len(x)
        table, rows = self._schedule.table[self._kinked], np.arange(count)
        loose = ~kinks.locate(x[:, table.ravel()], table.ravel()).on_kink
        first = (rng.random(loose.shape) + (loose & (rng.random((count, 1)) < 0.3))).argmax(axis=1)
        series, period = np.divmod(first, table.shape[1])
        together = rng.integers(1, min(len(table), 3) + 1, count)
        length = np.maximum(together, rng.choice(len(_LENGTHS), count, p=_LENGTHS) + 1)
        far, stride = rng.random(count) < 0.6, rng.integers(1, max(2, len(table)), count)
        children, total = x.copy(), np.zeros(count)
        for link in range(len(_LENGTHS)):
            variable, closing = table[series, period], link >= together - 1
            here = children[rows, variable]
            kink = self._next_kink(here, variable, total, closing)
            anywhere = rng.integers(kinks.first[variable], kinks.last[variable] + 1)
            kink = np.where(far & ~closing & (link * rng.random(count) < 0.5), anywhere, kink)
            target = np.where(link < length, kinks.positions[kink], here)
            children[rows, variable], total = target, total + target - here
            elsewhere = closing & (rng.random(count) < 0.8)
            period = np.where(elsewhere, rng.integers(table.shape[1], size=count), period)
            series = (
                series + np.where(closing, rng.integers(len(table), size=count), stride)
            ) % len(table)
        mobility, on_kink = np.ones(x.shape), kinks.locate(children[:, table], table).on_kink
        mobility[:, table] = np.where(on_kink, _ON_KINK, 1.0)
        return self._space.project(children, mobility, x)

    def _next_kink(self, here: Floats, variables: Ints, total: Floats, closing: Mask) -> Ints:
        """Return the index of the kink to which one variable of each child moves from `here`.

        `total` is the sum of that child's earlier moves in this transfer. The variable takes the
        next kink in the direction that reduces the size of `total`, or in a random direction if
        `total` is 0. Where `closing` is true, it takes the kink that best cancels `total`, unless
        it is on that kink already.
        """
        kinks, place = self._kinks, self._kinks.locate(here, variables)
        upward = np.where(total == 0, self._rng.random(len(here)) < 0.5, total < 0)
        upward ^= (total == 0) & (
            kinks.positions[np.where(upward, place.above, place.below)] == here
        )
        nearest = kinks.nearest(here - total, variables)
        cancels = closing & (total != 0) & (kinks.positions[nearest] != here)
        return np.where(cancels, nearest, np.where(upward, place.above, place.below))
