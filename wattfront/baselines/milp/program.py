"""Build the mixed-integer linear relaxation of a goal.

Variables that play the same role, such as the outputs of identical units, form a class. Each class
has one column, which holds its total. The range of a variable with holes or nonlinear functions is
divided into pieces, on which lines called cuts estimate those functions. For each boundary between
two pieces, an integer counts the members of the class that lie to its right, so branching on that
integer cuts the range in two.

The constant of each cut is multiplied by the number of members in its piece. This makes it a
perspective cut (Frangioni and Gentile, 2006), which is valid for the members' total.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.milp.estimators import Estimators, Patch, locate
from wattfront.baselines.milp.symmetry import Classes
from wattfront.compiler.structure import Structure

_ONE = 0
"""The column that is fixed at 1."""

_Sum = list[tuple[int, float]]
"""A linear expression, as pairs of a column and its weight."""


@dataclass(frozen=True)
class Milp:
    """A mixed-integer linear program, as plain arrays.

    It minimises `cost @ x`, subject to `row_lower <= matrix @ x <= row_upper` and `lower <= x <=
    upper`. The columns that `integer` marks must be whole numbers.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


class Occupied(NamedTuple):
    """A piece that a solution uses, for the class whose first variable is `variable`.

    `members` is the number of variables of the class in that piece, and `x` is their mean value.
    """

    variable: int
    members: float
    x: float


class _Columns(NamedTuple):
    """The linear expressions that describe one patch of a class in the program.

    `beyond` counts the members in this patch or a later one, and `further` counts those in a later
    one, so the patch holds `beyond - further` members. `offset` is the sum of their positions in
    the patch, each from 0 to 1.
    """

    variable: int
    patch: Patch
    beyond: _Sum
    further: _Sum
    offset: _Sum


class MilpRelaxation:
    """The mixed-integer linear relaxation of a goal, which is built into `milp`.

    The methods translate between the columns of `milp` and the variables of the model.
    """

    def __init__(
        self,
        s: Structure,
        objective: int,
        row_upper: Floats,
        classes: Classes,
        estimators: Estimators,
    ) -> None:
        self.classes, self._estimators = classes, estimators
        leaders, sizes = classes.leaders, classes.sizes
        self._lower = [1.0, *(sizes * s.lower[leaders]).tolist()]
        self._upper = [1.0, *(sizes * s.upper[leaders]).tolist()]
        self._integer = [False, *s.integer[leaders].tolist()]
        self._keys: dict[tuple[int, int], int] = {
            (k, -1): 1 + k for k in np.flatnonzero(s.integer[leaders]).tolist()
        }
        self._row_lower = np.bincount(classes.rows, s.row_lower - s.constant).tolist()
        self._row_upper = np.bincount(classes.rows, row_upper - s.constant).tolist()
        self._entries: tuple[list[int], list[int], list[float]] = [], [], []
        self._patches: list[_Columns] = []
        for number, variable in enumerate(leaders.tolist()):
            if variable in estimators.of:
                self._add_variable(number, variable, int(sizes[number]))

        linear = s.linear[:, leaders].tocoo()
        rows, columns, weights = self._entries
        places = np.r_[classes.rows[linear.row], rows], np.r_[1 + linear.col, columns]
        matrix = sparse.csr_array(
            (np.r_[linear.data, weights], np.array(places, np.intp)),
            (len(self._row_lower), len(self._lower)),
        )
        matrix.eliminate_zeros()
        cost = matrix[[classes.rows[objective]]].toarray()[0]
        cost[_ONE] += s.constant[objective]
        row_lower, row_upper = np.array(self._row_lower), np.array(self._row_upper)
        kept = np.flatnonzero(np.isfinite(row_lower) | np.isfinite(row_upper))
        self.milp = Milp(
            cost,
            np.array(self._lower),
            np.array(self._upper),
            np.array(self._integer),
            matrix[kept],
            row_lower[kept],
            row_upper[kept],
        )

    def _column(self, lower: float, upper: float, *, integer: bool = False) -> int:
        """Add a column, and return its index."""
        self._lower.append(lower)
        self._upper.append(upper)
        self._integer.append(integer)
        return len(self._lower) - 1

    def _add(self, row: int, *parts: tuple[_Sum, float]) -> None:
        """Add each linear expression in `parts`, times its factor, to an existing row."""
        rows, columns, weights = self._entries
        for terms, factor in parts:
            for column, weight in terms if factor else ():
                rows.append(row)
                columns.append(column)
                weights.append(weight * factor)

    def _row(self, lower: float, upper: float, *parts: tuple[_Sum, float]) -> int:
        """Add a row that sums the expressions in `parts` times their factors. Return its index."""
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._add(len(self._row_lower) - 1, *parts)
        return len(self._row_lower) - 1

    def _add_variable(self, number: int, variable: int, size: int) -> None:
        """Add the columns and rows for the estimator of class `number`, with `size` members."""
        patches = self._estimators.of[variable]
        rows = self.classes.rows[self._estimators.mesh.rows[variable]].tolist()
        total = self._row(0.0, 0.0, ([(1 + number, 1.0)], -1.0))
        beyond: _Sum = [(_ONE, size)]
        for place, patch in enumerate(patches):
            further: _Sum = []
            if place + 1 < len(patches):
                self._keys[number, place] = self._column(0, size, integer=True)
                further = [(self._keys[number, place], 1.0)]
            count = beyond + [(column, -1.0) for column, _ in further]
            offset = [(self._column(0, size), 1.0)] if patch.piece.width else []
            self._row(0.0, np.inf, (count, 1.0), (offset, -1.0))
            self._add(total, (count, patch.piece.low), (offset, patch.piece.width))
            for slot in {side.slot for side in patch.cuts}:
                self._add_function(rows[slot], patch, slot, count, offset, size)
            self._patches.append(_Columns(variable, patch, beyond, further, offset))
            beyond = further

    def _add_function(
        self, row: int, patch: Patch, slot: int, count: _Sum, offset: _Sum, size: int
    ) -> None:
        """Add the estimate of one function on one patch to the function's row.

        The first cut enters the row directly. If there are other cuts, a new column holds the
        difference from the first, and each other cut becomes a row that limits that column.
        """
        lines = [
            (side.sign, side.sign * cut.value, side.sign * cut.rise)
            for side, cuts in patch.cuts.items()
            if side.slot == slot
            for cut in cuts
        ]
        first, value, rise = lines[0]
        self._add(row, (count, value), (offset, rise))
        rest = [(sign, own - value, slope - rise) for sign, own, slope in lines[1:]]
        scale = max((max(abs(own), abs(own + slope)) for _, own, slope in rest), default=0.0)
        if not scale:
            return
        excess = [(self._column(0, size), 1.0)]
        self._add(row, (excess, first * scale))
        for sign, own, slope in rest:
            parts = (
                (excess, first * sign),
                (count, -sign * own / scale),
                (offset, -sign * slope / scale),
            )
            self._row(0.0, np.inf, *parts)

    def totals(self, solution: Floats) -> Floats:
        """Return the total of each class of variables in a solution."""
        return solution[1 : 1 + len(self.classes.sizes)]

    def occupied(self, solution: Floats) -> Iterator[Occupied]:
        """Yield the pieces that a solution uses."""
        values = solution.tolist()

        def total(terms: _Sum) -> float:
            return sum(values[column] * weight for column, weight in terms)

        for variable, patch, beyond, further, offset in self._patches:
            if (count := total(beyond) - total(further)) > tolerances.EMPTY_PIECE:
                piece = patch.piece
                x = piece.low + piece.width * total(offset) / count
                yield Occupied(variable, count, min(max(x, piece.low), piece.high))

    def integers_at(self, x: Floats) -> tuple[Ints, Floats]:
        """Return the program's integer columns, and their values at the model's point `x`.

        Entries of `x` may be NaN for unknown. The columns that depend on them are left out.
        """
        of_class, values = self.classes.variables, np.zeros(len(self._lower))
        values[1 : 1 + len(self.classes.sizes)] = np.bincount(of_class, x)
        leaders = self.classes.leaders
        for variable in self._estimators.of:
            number = int(of_class[variable])
            patches, unknown = self._estimators.of[leaders[number]], np.isnan(x[variable])
            for place in range(len(patches) - 1 if unknown else locate(patches, x[variable])):
                values[self._keys[number, place]] += np.nan if unknown else 1
        columns = np.flatnonzero(self.milp.integer & ~np.isnan(values))
        return columns, values[columns].round()

    def splitting(self, counted: "MilpRelaxation", solution: Floats) -> Milp:
        """Return a program that divides a solution's totals among the single variables.

        `counted` is a program in the totals of classes, and `solution` solves it. In `self`, every
        variable must be alone in its class. The result is `self.milp`, with added rows that make
        the integers of each class sum to their total in `solution`. All members of a class must
        have the same pieces.
        """
        of_class = counted.classes.variables.tolist()
        cells = [(counted._keys[of_class[v], place], c) for (v, place), c in self._keys.items()]
        totals, columns = np.array(cells, np.intp).reshape(-1, 2).T
        wanted, rows = np.unique(totals, return_inverse=True)
        milp, targets = self.milp, solution[wanted].round()
        sums = sparse.csr_array(
            (np.ones(len(rows)), (rows, columns)), (len(wanted), len(milp.cost))
        )
        return replace(
            milp,
            matrix=sparse.vstack([milp.matrix, sums], "csr"),
            row_lower=np.r_[milp.row_lower, targets],
            row_upper=np.r_[milp.row_upper, targets],
        )
