"""Ways to make children that change a few variables and leave the others on their kinks.

Each move takes the parents as the rows of `x`, and returns two arrays of the same shape: the
children, and their repair priorities. To restore a balance, the repair moves the variable with the
lowest priority first.
"""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.compiler import Problem
from wattfront.compiler.evaluator import LinearMap
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.repair import search_space

_LONGEST_CHAIN = 4
_CLOSING_JUMPS = 12
_SHORT_ROW = 3


class Moves:
    """The moves that apply to any problem, with or without periods.

    Two variables are called linked if they share a constraint, such as a balance or a ramp limit.
    """

    def __init__(self, problem: Problem, kinks: Kinks, rng: Generator) -> None:
        self._kinks, self._rng = kinks, rng
        s, columns = problem.presolved.structure, search_space(problem).columns
        links = s.incidence[np.flatnonzero(s.constrained)][:, columns]
        shared = np.flatnonzero(s.constrained)[np.diff(links.indptr) > 1]
        negative = (s.linear[shared][:, columns] < 0).astype(float)
        rows = s.incidence[shared][:, columns].astype(float) - 2.0 * negative
        # A variable that shares no constraint is its own only neighbour.
        alone = np.flatnonzero(abs(rows).sum(axis=0) == 0)
        selves = sparse.eye_array(len(columns), format="csr")[alone]
        self._by_row = sparse.csr_array(sparse.vstack([rows, selves]))
        """(constraints, variables): the sign, 1 or -1, with which each searched variable enters
        each constraint that has several of them. A variable that is in no such constraint has a row
        to itself."""
        self._by_variable = sparse.csr_array(self._by_row.T)
        sizes = np.diff(s.incidence.indptr)
        searched = (np.diff(s.incidence[:, columns].indptr) == sizes) & (sizes <= _SHORT_ROW)
        linear = np.diff(s.nonlinear.indptr) == 0
        edges = s.select(
            np.flatnonzero(s.constrained & (s.row_lower < s.row_upper) & searched & linear)
        )
        self._edges = LinearMap(edges.linear[:, columns]) if edges.m else None
        self._edge_ends = edges.row_lower - edges.constant, edges.row_upper - edges.constant
        self._on_edges = LinearMap(1.0 * edges.incidence[:, columns].T)

    def jumps(self, x: Floats) -> tuple[Floats, Floats]:
        """Make children in which up to four variables each move to a neighbouring kink.

        Each of these variables shares a constraint with the one before it, and moves in the
        direction that offsets that one's move. For example, one unit rises to its next valve point,
        and another unit in the same balance falls to its next one.
        """
        rng, kinks, rows = self._rng, self._kinks, np.arange(len(x))
        on_kink = self._resting(x)
        # In some children, the chain starts at a variable between kinks if there is one.
        favoured = ~on_kink & (rng.random((len(x), 1)) < 0.3)
        variable = (rng.random(x.shape) + favoured).argmax(axis=1)
        upward = rng.random(len(x)) < 0.5
        length = rng.choice(_LONGEST_CHAIN, len(x), p=[0.3, 0.4, 0.2, 0.1]) + 1
        children, first = x.copy(), variable
        for link in range(_LONGEST_CHAIN):
            place = kinks.locate(children[rows, variable], variable)
            here = children[rows, variable]
            if link == 0:
                blocked = kinks.positions[np.where(upward, place.above, place.below)] == here
                upward ^= blocked
            target = kinks.positions[np.where(upward, place.above, place.below)]
            children[rows, variable] = np.where(link < length, target, here)
            row, own_sign = _draw(rng, self._by_variable, variable)
            variable, sign = _draw(rng, self._by_row, row)
            upward ^= own_sign == sign
        half = len(x) // 2
        self._close(children[:half], x[:half], first[:half])
        return children, self.priority(children, children != x)

    def _close(self, children: Floats, parents: Floats, variables: Ints) -> None:
        """Move one more variable of each child to a kink, in place, to offset its earlier jumps.

        `variables` gives the first variable that jumped in each child, and one of its constraints
        is drawn at random. A few random variables of that constraint are tried. The jump that best
        restores the constraint's value is taken, so that the repair has little left to move. A jump
        that restores it exactly is skipped, because that mostly exchanges two identical units.
        """
        kinks, rows = self._kinks, np.arange(len(children))
        row, _ = _draw(self._rng, self._by_variable, variables)
        excess = (self._by_row @ (children - parents).T)[row, rows]
        drawn, signs = _draw(self._rng, self._by_row, np.tile(row, (_CLOSING_JUMPS, 1)))
        here = children[rows, drawn]
        targets = kinks.positions[kinks.nearest(here - signs * excess, drawn)]
        left = np.abs(excess + signs * (targets - here))
        left[(left < tolerances.FEASIBILITY) | (here != parents[rows, drawn])] = np.inf
        best = left.argmin(axis=0)
        closed = rows[left[best, rows] < np.abs(excess)]
        children[closed, drawn[best[closed], closed]] = targets[best[closed], closed]

    def mixes(self, x: Floats, mates: Floats) -> tuple[Floats, Floats]:
        """Make children that copy some of their variables from `mates`.

        A child copies either a random share of the variables, or all the variables of one
        constraint.
        """
        rng, size = self._rng, len(x)
        differs = x != mates
        share = rng.random((size, 1)) ** 2
        lots = np.where(differs, rng.random(x.shape), 2.0)
        taken = lots <= np.maximum(0.6 * share, lots.min(axis=1, keepdims=True))
        if self._by_row.shape[0] > 1:
            row, _ = _draw(rng, self._by_variable, lots.argmin(axis=1))
            chosen = np.zeros((size, self._by_row.shape[0]))
            chosen[np.arange(size), row] = 1.0
            block = chosen @ abs(self._by_row) > 0
            taken = np.where(rng.random((size, 1)) < 0.5, block, taken)
        children = np.where(taken, mates, x)
        return children, self.priority(children)

    def shifts(self, x: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Make children by moving each row of `x` a random fraction of a difference of vectors.

        With equal chance, the difference is `first - x` or `first - second`, where `first` and
        `second` hold other members. About half of the children move all their variables, and the
        others move about two.
        """
        rng = self._rng
        step = rng.random((len(x), 1)) * (
            first - np.where(rng.random((len(x), 1)) < 0.5, x, second)
        )
        few = rng.random((len(x), 1)) < 0.5
        moved = ~few | (rng.random(x.shape) < 2.0 / x.shape[1])
        children = x + step * moved
        return children, self.priority(x, moved & few)

    def priority(self, x: Floats, pinned: Mask | bool = False) -> Floats:
        """Return random repair priorities for the variables of `x`; the lowest is moved first.

        In 80% of the rows, variables between kinks come before those on a kink. Variables marked in
        `pinned` always come last.
        """
        careful = self._rng.random((len(x), 1)) < 0.8
        return self._rng.random(x.shape) + (self._resting(x) & careful) + 2.0 * pinned

    def _resting(self, x: Floats) -> Mask:
        """Return a mask of the values in `x` that the repair should rather not move.

        These are on a kink, or occur in a binding linear inequality of at most three variables. An
        example of such an inequality is an edge of a cogeneration unit's operating region.
        """
        resting = self._kinks.locate(x).on_kink
        if self._edges:
            level, (lower, upper) = self._edges(x), self._edge_ends
            binding = np.minimum(level - lower, upper - level) < tolerances.ON_EDGE
            resting |= self._on_edges(binding.astype(float)) > 0
        return resting


def _draw(rng: Generator, matrix: sparse.csr_array, rows: Ints) -> tuple[Ints, Floats]:
    """Return the column and the value of one random entry in each of `rows`."""
    entry = rng.integers(matrix.indptr[rows], matrix.indptr[rows + 1])
    return matrix.indices[entry].astype(np.intp), matrix.data[entry]
