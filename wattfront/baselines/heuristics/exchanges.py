"""Better schedules by tabu search (Glover, 1989) over the valve points at which the units run.

A local solver cannot move a unit from one valve point to the next, because the cost rises between
them. An *exchange* moves one or two variables to other valleys, in the same period or in different
ones. The search always makes the best exchange, even if that raises the cost, and does not move a
variable again for a few steps.

There are tens of thousands of exchanges at each step, and `ValleyProgram` needs an LP to value one.
But each LP also gives a lower estimate for all the others, so only a few LPs are needed.
"""

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.heuristics.valleys import Estimate, ValleyProgram
from wattfront.baselines.method import Task

_STEPS = 30
"""The exchanges that one attempt makes."""
_LPS_PER_STEP = 12
_CUTS_PER_STEP = 60
_MOST_MOVES = 250
"""The most single moves that are paired. A larger model is searched a few periods at a time."""
_TABU_STEPS = (3, 9)
_POLISHED = 3
"""How many of an attempt's best choices of valleys go to the local solver."""


class Exchanges:
    """A `Heuristic` that walks away from the best point. The same problem gets the same walks."""

    def __init__(self, task: Task) -> None:
        self._task, self._mesh = task, task.relaxation.mesh
        s = self._mesh.structure
        self._period = s.periods.period_of if s.periods else np.zeros(s.n, np.intp)
        self._has_kinks = (np.bincount(self._mesh.segments.variable) > 1) & ~s.integer
        self._rng = np.random.default_rng(0)

    def propose(self, clock: Clock) -> None:
        """Make one walk, and offer the local solutions from its best steps."""
        incumbent = self._task.incumbent
        if incumbent.best is None or clock.expired or not self._has_kinks.any():
            return
        program = ValleyProgram(self._mesh, self._task.goal, incumbent.best.x, self._has_kinks)
        walk, found = _Walk(program, self._some_valleys(program.variable), self._rng), []
        while len(found) < _STEPS and (estimate := walk.step(clock)):
            found.append(estimate)
        print("     ", len(walk._bases), [round(e.value) for e in found])
        for estimate in sorted(found, key=lambda each: each.value)[:_POLISHED]:
            if not clock.expired:
                incumbent.polish(estimate.x, clock)

    def _some_valleys(self, variable: Ints) -> Ints:
        """Return the valleys of as many periods around a random one as a walk can handle."""
        period = self._period[variable]
        distance = np.abs(period - self._rng.uniform(-0.5, period.max() + 0.5))
        return np.argsort(distance, kind="stable")[: _MOST_MOVES + 60]


class _Walk:
    """One tabu search, which may enter only the `allowed` valleys of a program."""

    def __init__(self, program: ValleyProgram, allowed: Ints, rng: np.random.Generator) -> None:
        self._program, self._allowed, self._rng = program, allowed, rng
        self._chosen = program.first
        self._place = np.unique(program.variable, return_inverse=True)[1]
        """For each valley, the place of its variable in `_chosen`."""
        self._tabu = np.zeros(len(self._chosen), np.intp)
        """For each variable, the steps for which it must still stay where it is."""
        self._bases, self._prices = np.empty(0), np.empty((0, len(self._place)))

    def step(self, clock: Clock) -> Estimate | None:
        """Make the best exchange that is found, and return its estimate, or None if none is."""
        if not len(self._bases) and not self._estimate(self._chosen, clock):
            return None
        place = self._place[self._allowed]
        moves = self._allowed[(self._tabu[place] == 0) & (self._chosen[place] != self._allowed)]
        if not len(moves) or (best := self._best_exchange(moves, clock)) is None:
            return None
        self._tabu = (self._tabu - 1).clip(min=0)
        self._tabu[best[0] != self._chosen] = self._rng.integers(*_TABU_STEPS)
        self._chosen = best[0]
        return best[1]

    def _best_exchange(self, moves: Ints, clock: Clock) -> tuple[Ints, Estimate] | None:
        """Return the valleys after the best exchange among `moves`, and their estimate.

        `least[i, j]` is a lower estimate for making both move i and move j, or only move i if they
        are the same. The least entry is raised by a known cut if one can, and else gets an LP.
        """
        place, best, solved = self._place[moves], None, 0
        least = np.where(place[:, None] == place, np.inf, -np.inf)
        np.fill_diagonal(least, -np.inf)
        for _ in range(_CUTS_PER_STEP):
            pair = np.array(np.unravel_index(least.argmin(), least.shape))
            lowest, chosen = least[*pair], self._chosen.copy()
            if best and (lowest >= best[1].value or solved == _LPS_PER_STEP):
                break
            chosen[place[pair]] = moves[pair]
            known = self._bases + self._prices[:, chosen].sum(axis=1)
            cut = int(known.argmax())
            if np.isclose(known[cut], lowest):
                if (estimate := self._estimate(chosen, clock)) is None:
                    break
                if best is None or estimate.value < best[1].value:
                    best = chosen, estimate
                cut, solved, least[*pair], least[*pair[::-1]] = -1, solved + 1, np.inf, np.inf
            np.maximum(least, self._cut_on_pairs(cut, moves), out=least)
        return best

    def _cut_on_pairs(self, cut: int, moves: Ints) -> Floats:
        """Return one cut's lower estimate for each pair of moves."""
        prices = self._prices[cut]
        rise = prices[moves] - prices[self._chosen[self._place[moves]]]
        single = self._bases[cut] + prices[self._chosen].sum() + rise
        pairs = np.add.outer(single, rise)
        np.fill_diagonal(pairs, single)
        return pairs

    def _estimate(self, chosen: Ints, clock: Clock) -> Estimate | None:
        """Solve the LP for these valleys, and keep its cut."""
        estimate = None if clock.expired else self._program.estimate(chosen, clock)
        if estimate:
            self._bases = np.r_[self._bases, estimate.base]
            self._prices = np.vstack([self._prices, estimate.prices])
        return estimate
