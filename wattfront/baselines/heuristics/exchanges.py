"""Better schedules by tabu search (Glover, 1989) over the valve points at which the units run.

A local solver cannot move a unit from one valve point to the next, because the cost rises between
them. A *valley* is the range around one valve point. An *exchange* moves one or two variables to
other valleys, in the same period or in different ones. A *walk* always makes the best exchange that
it finds, even if that raises the cost, and does not move a variable again for a few steps.

There are tens of thousands of exchanges at each step, and `ValleyProgram` needs an LP to value one.
But each LP also gives a lower estimate for all the others, so only a few LPs are needed.
"""

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.heuristics.valleys import ValleyEstimate, ValleyProgram, has_valleys
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.periods import PeriodChain

_STEPS = 10
"""The exchanges in one walk."""
_LPS_PER_STEP = 10
_GUESSES_PER_STEP = 60
_MOST_VALLEYS = 320
"""The most valleys that one walk may enter. A larger model is searched a few periods at a time."""
_STRIDE = 200
"""Each walk starts this many valleys later than the one before, so that their periods overlap."""
_TABU_STEPS = (3, 9)
_FIRST_CHARGE = 8
"""The first guess at the cost of upsetting the balances. A move that upsets them by an average
amount is charged this many times the average cost of a move."""
_POLISHED = 2
"""How many of a walk's best steps go to the local solver."""


class Exchanges:
    """A `Heuristic` that makes short tabu searches, called walks, from the best point.

    The same problem gets the same walks. Once the walks have covered all periods with no gain, it
    does nothing until there is a new best point.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._mesh = task, task.relaxation.mesh
        self._period = PeriodChain.of(task.relaxation.separable.structure).period_of
        self._rng, self._walks = np.random.default_rng(0), 0
        self._value_to_beat, self._valleys_left = np.inf, 0

    def propose(self, clock: Clock) -> None:
        """Make one walk, and offer the local solutions from its best steps."""
        task, incumbent = self._task, self._task.incumbent
        is_new = incumbent.value < self._value_to_beat
        if incumbent.best is None or not (is_new or self._valleys_left > 0):
            return
        multipliers = task.require_root().multipliers
        program = ValleyProgram(self._mesh, task.goal, incumbent.best.x, multipliers)
        valleys = np.flatnonzero(has_valleys(self._mesh)[program.variable])
        valleys = valleys[np.argsort(self._period[program.variable[valleys]], kind="stable")]
        if is_new:
            self._value_to_beat, self._valleys_left = incumbent.cutoff, len(valleys)
        allowed = np.roll(valleys, -self._walks * _STRIDE)[:_MOST_VALLEYS]
        self._walks, self._valleys_left = self._walks + 1, self._valleys_left - _STRIDE
        walk, found = _Walk(program, allowed, self._rng), list[ValleyEstimate]()
        while len(found) < _STEPS and (estimate := walk.step(clock)):
            found.append(estimate)
        for estimate in sorted(found, key=lambda each: each.value)[:_POLISHED]:
            if not clock.expired:
                incumbent.polish(estimate.x, clock)


class _Walk:
    """One tabu search, which may enter only the `allowed` valleys of a program."""

    def __init__(self, program: ValleyProgram, allowed: Ints, rng: np.random.Generator) -> None:
        self._program, self._allowed, self._rng = program, allowed, rng
        self._chosen = program.first
        self._tabu = np.zeros(len(self._chosen), np.intp)
        """For each variable, the steps for which it must still stay where it is."""
        self._bases, self._prices = np.empty(0), np.empty((0, len(program.variable)))
        """The `base` and `prices` of each LP so far. Each pair is a Benders cut, which gives a
        lower estimate for any choice of valleys."""
        self._current: ValleyEstimate | None = None
        """The LP after the latest step. The basis of the very first LP is too poor to keep."""

    def step(self, clock: Clock) -> ValleyEstimate | None:
        """Make the best exchange that is found, and return its estimate, or None if none is."""
        current = self._current or self._estimate(self._chosen, np.inf, clock)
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
        self, current: ValleyEstimate, moves: Ints, clock: Clock
    ) -> tuple[Ints, ValleyEstimate] | None:
        """Return each variable's valley after the best exchange, and the LP's solution for them.

        `moves` are the valleys that may be entered. Return None if no exchange could be valued.

        Entry (i, j) of each matrix is about making both move i and move j, or only move i if they
        are the same. The prices of the `current` LP make an exchange look too cheap if it upsets
        the balances a lot, so the guess at its value includes a charge on the squared imbalance.
        The exchange with the least guess is examined next. If the cut of an earlier LP shows that
        this guess is too low, the guess is raised. Otherwise the exchange's LP is solved. When no
        guess beats the best exchange so far, the charge is lowered.
        """
        variable, best, solved = self._program.variable[moves], None, 0
        linear = self._cut_on_pairs(current.base, current.prices, moves)
        squares = self._squared_imbalances(moves)
        least = np.where(variable[:, None] == variable, np.inf, linear)
        np.fill_diagonal(least, linear.diagonal())
        sizes = np.abs(linear.diagonal() - current.value), squares.diagonal()
        charge = squares * _FIRST_CHARGE * sizes[0].mean() / (sizes[1].mean() + 1e-300)
        for _ in range(_GUESSES_PER_STEP):
            guess, limit = np.maximum(linear + charge, least), best[1].value if best else np.inf
            i, j = divmod(int(guess.argmin()), len(moves))
            if solved == _LPS_PER_STEP or least.min() >= limit:
                break
            if guess[i, j] >= limit:
                charge /= 4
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

    def _estimate(self, chosen: Ints, limit: float, clock: Clock) -> ValleyEstimate | None:
        """Solve the LP for these valleys unless its value passes `limit`, and keep its cut."""
        if clock.expired:
            return None
        if estimate := self._program.estimate(chosen, self._current, limit, clock):
            self._bases = np.r_[self._bases, estimate.base]
            self._prices = np.vstack([self._prices, estimate.prices])
        return estimate
