"""Newton's method on a square system of equalities, with a fixed sparse pattern.

The system is solved block by block. The pivots of each block are chosen once, at the start, so the
kernel needs no search for pivots and no memory of its own.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, row_lengths
from wattfront.compiler.blocks import EquationBlock, in_blocks
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.structure import Structure
from wattfront.repair.expressions import ExpressionBuilder, ExpressionTables, value
from wattfront.repair.jit import Records, indices, inlined, kernel, records

ITERATIONS = 30
"""A point has diverged if a block is still unsolved after this many iterations."""


class _Factorisation(NamedTuple):
    """The tables and the working space of the kernel. Equation k is the pivot row of unknown k."""

    blocks: Ints
    """The first equation of each block, and then the number of equations."""
    equations: Records
    slopes: Records
    """The entries of the Jacobian, by equation."""
    below: Ints
    """For each equation, the earlier ones that are subtracted from it, in rising order."""
    above: Records
    """The entries of the upper triangular factor, by equation."""
    work: Floats


class Newton:
    """Solves the equalities `rows` for equally many `variables`, with all other variables fixed.

    The iteration starts from the same full vector `start` at every point, so one point's solution
    does not depend on the other points.
    """

    def __init__(self, s: Structure, rows: Ints, variables: Ints, start: Floats) -> None:
        self.variables, self.start = variables, start[variables]
        slopes = slopes_at(s, start)
        matched = min_weight_full_bipartite_matching(weakness(slopes[rows][:, variables]))
        blocks = in_blocks(s, rows[matched[0]], variables[matched[1]])
        pivoted = [_pivoted(slopes, block) for block in blocks]
        rows, variables = map(np.concatenate, zip(*pivoted, strict=True))
        sizes = [len(block.rows) for block in blocks]
        block_of = np.repeat(np.arange(len(blocks)), sizes)
        cells = s.incidence[rows][:, variables].tocoo()
        inside = block_of[cells.row] == block_of[cells.col]
        pattern = sparse.csr_array(
            (cells.data[inside], (cells.row[inside], cells.col[inside])), cells.shape
        )
        below, above = _fill(pattern)

        builder, owners = ExpressionBuilder(), np.repeat(rows, row_lengths(pattern))
        expressions = builder.rows(s, rows)
        derivatives = builder.slopes(s, owners, variables[pattern.indices])
        self._table, spare = builder.build(), np.zeros(len(rows) + 1)
        upper = indices([column for columns in above for column in columns])
        self._system = _Factorisation(
            indices(np.cumsum([0, *sizes])),
            records(
                expression=indices(np.r_[expressions, 0]),
                variable=indices(np.r_[variables, 0]),
                slopes=indices(pattern.indptr),
                below=indices(np.cumsum([0, *map(len, below)])),
                above=indices(np.cumsum([0, *map(len, above)])),
                goal=np.r_[s.row_lower[rows], 0.0],
                start=np.r_[start[variables], 0.0],
                residual=spare,
                step=spare,
            ),
            records(unknown=indices(pattern.indices), expression=indices(derivatives)),
            indices([column for columns in below for column in columns]),
            records(unknown=upper, weight=np.zeros(len(upper))),
            np.zeros(len(rows)),
        )

    def __call__(self, x: Floats, *, warm: bool = False) -> None:
        """Solve for the variables at each of the (batch, n) points `x`, in place.

        At a point where the iteration diverges, they all become NaN. With `warm`, the iteration
        starts from the values in `x`.
        """
        _solve_points(self._table, self._system, x, warm)


def slopes_at(s: Structure, x: Floats) -> sparse.csr_array:
    """Return the (m, n) Jacobian at `x`, with a stored entry for every variable of each row.

    An entry is stored even if it is zero at `x`.
    """
    evaluator = Evaluator(s)
    with np.errstate(all="ignore"):
        entries = np.nan_to_num(evaluator.jacobian(x[None])[0], nan=1.0, posinf=1.0, neginf=-1.0)
    return sparse.csr_array((entries, s.incidence.indices, s.incidence.indptr), (s.m, s.n))


def weakness(slopes: sparse.csr_array) -> sparse.csr_array:
    """Return costs from 1 to 61 for matching rows to columns, which are least for large slopes.

    They are whole numbers, since scipy's matching can cycle on rounding errors.
    """
    costs = slopes.copy()
    costs.data = 31.0 - np.log2(np.abs(slopes.data).clip(2.0**-30, 2.0**30)).round()
    return costs


def _pivoted(slopes: sparse.csr_array, block: EquationBlock) -> EquationBlock:
    """Return the block with its rows and variables reordered, so that its pivots are the diagonal.

    The order is chosen to make the LU factorisation stable, with little fill-in.
    """
    if len(block.rows) == 1:
        return block
    matrix = sparse.csc_array(slopes[block.rows][:, block.variables])
    largest = abs(matrix).max(axis=1).toarray().ravel()
    matrix.data /= np.where(largest > 0, largest, 1.0)[matrix.indices]
    with suppress(RuntimeError):  # If the start is singular, the matching gives the pivots.
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        rows, variables = factors.perm_r.argsort(), factors.perm_c.argsort()
        return EquationBlock(block.rows[rows], block.variables[variables])
    return block


def _fill(pattern: sparse.csr_array) -> tuple[list[list[int]], list[list[int]]]:
    """Return the sparsity pattern of the LU factors of a matrix with this `pattern`.

    The result is two lists, for L and for U. Each gives every row's columns, without the diagonal.
    """
    rows = [set(each.tolist()) for each in np.split(pattern.indices, pattern.indptr[1:-1])]
    readers: list[set[int]] = [set() for _ in rows]
    for row, columns in enumerate(rows):
        for column in columns:
            readers[column].add(row)
    below: list[list[int]] = [[] for _ in rows]
    above = []
    for pivot, columns in enumerate(rows):
        above.append(sorted(column for column in columns if column > pivot))
        later = {row for row in readers[pivot] if row > pivot}
        for row in later:
            below[row].append(pivot)
            rows[row].update(above[pivot])
        for column in above[pivot]:
            readers[column] |= later
    return below, above


@kernel
def _solve_points(
    table: ExpressionTables, system: _Factorisation, points: Floats, warm: bool
) -> None:
    """Solve the blocks in order at each point, and set all unknowns to NaN if one block fails."""
    equations = system.equations
    for point in range(len(points)):
        x = points[point]
        for k in range(0 if warm else len(equations) - 1):
            x[equations[k].variable] = equations[k].start
        for block in range(len(system.blocks) - 1):
            first, stop = system.blocks[block], system.blocks[block + 1]
            if not _solve_block(table, system, first, stop, x):
                for k in range(len(equations) - 1):
                    x[equations[k].variable] = math.nan
                break


@inlined
def _solve_block(
    table: ExpressionTables, system: _Factorisation, first: int, stop: int, x: Floats
) -> bool:
    """Iterate on the equations from `first` to before `stop`, and return whether they hold."""
    equations = system.equations
    for iteration in range(ITERATIONS + 1):
        error = 0.0
        for k in range(first, stop):
            own = equations[k]
            own.residual = value(table, own.expression, x) - own.goal
            size = abs(own.residual)
            error = size if size > error or size != size else error
        if iteration == ITERATIONS:
            # The rounding errors of very large terms may exceed the stricter tolerance.
            return error <= tolerances.WORKING_FEASIBILITY
        if error < math.inf:
            if error:
                _eliminate(table, system, first, stop, x)
                _substitute(system, first, stop, x)
            # The step after convergence leaves only rounding errors. Without it, an error of 1e-9
            # in a voltage could move a reactive power by more than the tolerance of feasibility.
            if error <= tolerances.ROW_MET:
                return True
        elif iteration:
            # The step has left the domain of a function such as log, so half of it is taken back.
            for k in range(first, stop):
                equations[k].step *= 0.5
                x[equations[k].variable] += equations[k].step
        else:
            break
    return False


@inlined
def _eliminate(
    table: ExpressionTables, system: _Factorisation, first: int, stop: int, x: Floats
) -> None:
    """Reduce the Jacobian and the residuals to a triangular system with a unit diagonal."""
    _, equations, slopes, below, above, work = system
    for k in range(first, stop):
        own, following = equations[k], equations[k + 1]
        for i in range(own.slopes, following.slopes):
            work[slopes[i].unknown] = value(table, slopes[i].expression, x)
        right = own.residual
        for i in range(own.below, following.below):
            pivot = below[i]
            factor, work[pivot] = work[pivot], 0.0
            right -= factor * equations[pivot].step
            for j in range(equations[pivot].above, equations[pivot + 1].above):
                work[above[j].unknown] -= factor * above[j].weight
        inverse, work[k] = 1.0 / work[k], 0.0
        own.step = right * inverse
        for j in range(own.above, following.above):
            above[j].weight, work[above[j].unknown] = work[above[j].unknown] * inverse, 0.0


@inlined
def _substitute(system: _Factorisation, first: int, stop: int, x: Floats) -> None:
    """Solve the triangular system from its last row up, and subtract the step from `x`."""
    equations, above = system.equations, system.above
    for k in range(np.intp(stop) - 1, np.intp(first) - 1, -1):
        step = equations[k].step
        for j in range(equations[k].above, equations[k + 1].above):
            step -= above[j].weight * equations[above[j].unknown].step
        equations[k].step = step
        x[equations[k].variable] -= step
