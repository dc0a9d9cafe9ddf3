"""Better schedules by tabu search (Glover, 1989) over the valve points at which the units run.

A local solver cannot move a unit from one valve point to the next, because the cost rises between
them. An *exchange* moves one or two variables to other valleys, in the same period or in different
ones. A *walk* always makes the best exchange that it finds, even if that raises the cost, and does
not move a variable again for a few steps.

There are tens of thousands of exchanges at each step, and `ValleyProgram` needs an LP to value one.
But each LP also gives a lower estimate for all the others, so only a few LPs are needed.
"""

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.heuristics.valleys import Estimate, ValleyProgram, has_valleys
from wattfront.baselines.method import Task

import os; F=float(os.environ.get('F',4))
_STEPS = int(os.environ.get("ST",20))
"""The exchanges in one walk."""
_LPS_PER_STEP = int(os.environ.get("L",6))
_CUTS_PER_STEP = 60
_MOST_VALLEYS = 320
"""The most valleys that one walk may enter. A larger model is searched a few periods at a time."""
_TABU_STEPS = (3, 9)
_POLISHED = 2
"""How many of a walk's best steps go to the local solver."""


class Exchanges:
    """A `Heuristic` that walks away from the best point. The same problem gets the same walks."""

    def __init__(self, task: Task) -> None:
        self._task, self._mesh = task, task.relaxation.mesh
        s = self._mesh.structure
        self._period = s.periods.period_of if s.periods else np.zeros(s.n, np.intp)
        self._rng = np.random.default_rng(0)

    def propose(self, clock: Clock) -> None:
        """Make one walk, and offer the local solutions from its best steps."""
        incumbent = self._task.incumbent
        if incumbent.best is None or clock.expired:
            return
        program = ValleyProgram(self._mesh, self._task.goal, incumbent.best.x, self._task.require_root().multipliers)
        walk, found = _Walk(program, self._some_valleys(program.variable), self._rng), []
        while len(found) < _STEPS and (estimate := walk.step(clock)):
            found.append(estimate)
        print("     ", len(walk._bases), [round(e.value) for e in found])
        for estimate in sorted(found, key=lambda each: each.value)[:_POLISHED]:
            if not clock.expired:
                incumbent.polish(estimate.x, clock)

    def _some_valleys(self, variable: Ints) -> Ints:
        """Return the valleys of as many periods around a random one as a walk can handle."""
        valleys = np.flatnonzero(has_valleys(self._mesh)[variable])
        centre = self._rng.uniform(-0.5, self._period.max() + 0.5)
        distance = np.abs(self._period[variable[valleys]] - centre)
        return valleys[np.argsort(distance, kind="stable")[:_MOST_VALLEYS]]


class _Walk:
    """One tabu search, which may enter only the `allowed` valleys of a program."""

    def __init__(self, program: ValleyProgram, allowed: Ints, rng: np.random.Generator) -> None:
        self._program, self._allowed, self._rng = program, allowed, rng
        self._chosen = program.first
        self._tabu = np.zeros(len(self._chosen), np.intp)
        """For each variable, the steps for which it must still stay where it is."""
        self._bases, self._prices = np.empty(0), np.empty((0, len(program.variable)))
        """The cuts of all LPs so far."""
        self._current: Estimate | None = None

    def step(self, clock: Clock) -> Estimate | None:
        """Make the best exchange that is found, and return its estimate, or None if none is."""
        current = self._current = self._current or self._estimate(self._chosen, np.inf, clock)
        variable = self._program.variable[self._allowed]
        is_free = (self._tabu[variable] == 0) & (self._chosen[variable] != self._allowed)
        if current is None or not is_free.any():
            return None
        if (best := self._best_exchange(current, self._allowed[is_free], clock)) is None:
            return None
        self._tabu = (self._tabu - 1).clip(min=0)
        self._tabu[best[0] != self._chosen] = self._rng.integers(*_TABU_STEPS)
        self._chosen, self._current = best
        return self._current

    def _best_exchange(
        self, current: Estimate, moves: Ints, clock: Clock
    ) -> tuple[Ints, Estimate] | None:
        """Return the valleys after the best exchange among `moves`, and their estimate.

        Entry (i, j) of each matrix is about making both move i and move j, or only move i if they
        are the same. The prices of the `current` LP make an exchange look too cheap if it upsets
        the balances a lot, so the guess at its value grows with the square of that imbalance. The
        exchange with the least guess is raised by a known cut if one can, and else gets an LP.
        """
        variable, best, solved = self._program.variable[moves], None, 0
        linear = self._cut_on_pairs(current.base, current.prices, moves)
        squares = self._squared_imbalances(moves)
        least = np.where(variable[:, None] == variable, np.inf, linear)
        np.fill_diagonal(least, linear.diagonal())
        sizes = np.abs(linear.diagonal() - current.value), squares.diagonal()
        surcharge = squares * F * sizes[0].mean() / (sizes[1].mean() + 1e-300)
        for _ in range(_CUTS_PER_STEP):
            guess, limit = np.maximum(linear + surcharge, least), best[1].value if best else np.inf
            i, j = divmod(int(guess.argmin()), len(moves))
            if solved == _LPS_PER_STEP or least.min() >= limit:
                break
            if guess[i, j] >= limit:
                surcharge /= 4
                continue
            chosen = self._chosen.copy()
            chosen[variable[[i, j]]] = moves[[i, j]]
            known = self._bases + self._prices[:, chosen].sum(axis=1)
            cut = int(known.argmax())
            if known[cut] < guess[i, j] or np.isclose(known[cut], guess[i, j]):
                if (estimate := self._estimate(chosen, limit, clock)) is None:
                    break
                if estimate.value < limit:
                    best = chosen, estimate
                cut, solved, least[[i, j], [j, i]] = -1, solved + 1, np.inf
            raised = self._cut_on_pairs(self._bases[cut], self._prices[cut], moves)
            np.maximum(least, raised, out=least)
        return best

    def _squared_imbalances(self, moves: Ints) -> Floats:
        """Return the sum of the squares of what each pair of moves adds to the equalities."""
        table = self._program.imbalance
        change = table[moves] - table[self._chosen[self._program.variable[moves]]]
        products = (change @ change.T).toarray()
        single = products.diagonal()
        pairs = np.add.outer(single, single) + 2 * products
        np.fill_diagonal(pairs, single)
        return pairs

    def _cut_on_pairs(self, base: float, prices: Floats, moves: Ints) -> Floats:
        """Return one cut's lower estimate for each pair of moves."""
        rise = prices[moves] - prices[self._chosen[self._program.variable[moves]]]
        single = base + prices[self._chosen].sum() + rise
        pairs = np.add.outer(single, rise)
        np.fill_diagonal(pairs, single)
        return pairs

    def _estimate(self, chosen: Ints, limit: float, clock: Clock) -> Estimate | None:
        """Solve the LP for these valleys, and keep its cut."""
        estimate = None if clock.expired else self._program.estimate(chosen, self._current, limit, clock)
        if estimate:
            self._bases = np.r_[self._bases, estimate.base]
            self._prices = np.vstack([self._prices, estimate.prices])
        return estimate
