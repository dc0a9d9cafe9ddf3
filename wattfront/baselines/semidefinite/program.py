"""The semidefinite program from which Clarabel proposes multipliers and a shift.

The program maximises the bound of `lagrangian.py`, so it is the dual of Shor's (1987) relaxation.
Its unknowns are the multipliers, the shift, and a *floor* for each variable, which is a lower bound
on that variable's function. It has three kinds of constraint:

- M is a sum of positive semidefinite matrices, one on each clique.
- A floor is at most its function's value at each sample.
- For a function with only a square and a linear term, a second-order cone takes the place of the
  samples, and is exact.

The program misses what lies between the samples, and Clarabel solves it only approximately, so its
value is never used. Its own dual solution holds the relaxed value of each monomial, which serves
to choose a branch and to start a local solve.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.clock import Clock
from wattfront.baselines.semidefinite.block import Block, BlockRows
from wattfront.baselines.semidefinite.cliques import Clique
from wattfront.baselines.semidefinite.lagrangian import Duals


@dataclass(frozen=True)
class Proposal:
    """Clarabel's last solution of the semidefinite program. Nothing in it is proven."""

    duals: Duals
    solved: bool
    """Whether Clarabel met its tolerances, or nearly. If not, the duals may be a direction in
    which the bound grows without limit."""
    means: Floats
    """(n,) The relaxed value of each variable. It is zero where only the square matters."""
    moments: Floats
    """The relaxed value of each monomial, of which only those of the block are filled in."""
    matrices: list[Floats]
    """For each clique, the relaxed products of its members."""


class CliqueCones:
    """The entries of the cliques' matrices, in Clarabel's order: each upper triangle by columns."""

    def __init__(self, block: Block, linked: Mask) -> None:
        self.linked, self.cliques = linked, block.cliques(linked)
        places = {
            (k, min(i, j), max(i, j)): place
            for place, (k, i, j) in enumerate(_entries(self.cliques))
        }
        _, self.first, self.second = np.array(list(places), np.intp).reshape(-1, 3).T
        # An entry that a clique shares with its parent is an unknown, which the parent subtracts.
        pairs = [
            (place, places[self.cliques[k].parent, i, j])
            for (k, i, j), place in places.items()
            if i in self.cliques[k].shared and j in self.cliques[k].shared
        ]
        child, parent = np.array(pairs, np.intp).reshape(-1, 2).T
        self.overlaps = sparse.csr_array(
            _picker(child, len(places)) - _picker(parent, len(places))
        ).T
        self.monomials = block.monomial(self.first, self.second)
        """The monomial whose coefficient each entry holds, or -1."""
        self.monomials[child] = -1
        scale = np.where(block.size > 0, block.size, 1.0)
        root = np.where(self.first == self.second, 1.0, np.sqrt(0.5))
        self.scale = scale[self.first] * scale[self.second] * root
        """The factor from a coefficient to its entry, and from Clarabel's dual to a product."""

    def matrices(self, products: Floats) -> list[Floats]:
        """Return each clique's symmetric matrix, given the value of every entry."""
        found, start = [], 0
        for clique in self.cliques:
            matrix = np.zeros((size := len(clique.members), size))
            i, j = np.tril_indices(size)
            matrix[i, j] = matrix[j, i] = products[start : (start := start + len(i))]
            found.append(matrix)
        return found


def _entries(cliques: list[Clique]) -> list[tuple[int, int, int]]:
    return [
        (k, i, j)
        for k, members in enumerate(clique.members for clique in cliques)
        for column, j in enumerate(members)
        for i in members[: column + 1]
    ]


def _picker(places: Ints, size: int, factors: Floats | float = 1.0) -> sparse.csr_array:
    """Return the matrix whose row k is `factors[k]` at `places[k]`, or empty if that is -1."""
    rows = np.flatnonzero(places >= 0)
    values = np.broadcast_to(factors, len(places))[rows]
    return sparse.csr_array((values, (rows, places[rows])), (len(places), size))


def _unknowns(*masks: Mask) -> list[sparse.csr_array]:
    """Number the unknowns of the program, with one unknown for each true entry of each mask.

    Return a (len(mask), unknowns) matrix for each mask. The row of a true entry has a 1 in the
    column of its unknown, and the other rows are empty.
    """
    chosen = np.concatenate(masks)
    every = _picker(np.where(chosen, np.cumsum(chosen) - 1, -1), int(chosen.sum()))
    return [every[a:b] for a, b in pairwise(np.cumsum([0, *map(len, masks)]))]


def _times(factors: Floats | Mask, matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix with each row multiplied by its factor."""
    return sparse.csr_array(sparse.diags_array(1.0 * factors) @ matrix)


class ConicProgram:
    """The semidefinite program of one region, in the conic form that Clarabel solves.

    Each quantity is stored as a matrix whose rows are affine functions of the unknowns. Column 0
    holds their constants, which come from the objective.
    """

    def __init__(self, block: Block, cones: CliqueCones, rows: BlockRows, region: Ints) -> None:
        self._block, self._cones, n = block, cones, block.structure.n
        self._lower, self._upper = block.mesh.box(region)
        has_slope = cones.linked | block.has_slope
        is_conic = has_slope & block.has_square & ~block.is_irregular & (self._lower < self._upper)
        self._conic = np.flatnonzero(is_conic)
        self._variable, self._samples = self._sampled(region, is_conic, has_slope)
        self._middle = (self._lower + self._upper) / 2

        # An equality has one free multiplier. Each limit of another row has one that is positive.
        is_equality = rows.lower == rows.upper
        above, below = np.isfinite(rows.upper), np.isfinite(rows.lower) & ~is_equality
        first, for_upper, for_lower, squares, slopes, floors, self._corner, spare, overlaps = (
            _unknowns(
                np.arange(len(above)) == block.goal.objective,
                above,
                below,
                block.members,
                cones.linked,
                np.ones(n, bool),
                np.array([cones.linked.any()]),
                np.ones(len(self._conic), bool),
                np.ones(cones.overlaps.shape[1], bool),
            )
        )
        units, size = self._row_units(rows, region), np.where(block.size > 0, block.size, 1.0)[:n]
        self._unit = units[block.goal.objective]
        self._weights = _times(1 / units, first + for_upper - for_lower)
        paid = np.where(above, rows.upper, 0.0) / units @ for_upper
        paid -= np.where(below, rows.lower, 0.0) / units @ for_lower

        # A variable's own function takes its shift, or else all of its coefficients.
        total = sparse.csr_array(rows.coefficients.T @ self._weights)
        self._squares = _times(size**-2, squares) + _times(~block.members, total[n : 2 * n])
        self._slopes = _times(1 / size, slopes) + _times(~cones.linked, total[:n])
        left = [total[:n] - self._slopes, total[n : 2 * n] - self._squares, self._corner]
        matrix = sparse.vstack([*left, total[2 * n + 1 :]], format="csr")

        # Each floor is measured from its function's value in the middle of the variable's range.
        levels = floors + self._functions(np.arange(n), self._middle)
        self._gain = levels.sum(axis=0) + (total[[2 * n]] - self._corner).toarray()[0] - paid
        self._parts = [
            self._functions(self._variable, self._samples) - levels[self._variable],
            sparse.vstack([for_upper[above & ~is_equality], for_lower[below]]),
            spare,
            self._second_order(floors[self._conic], spare),
            _picker(cones.monomials, matrix.shape[0], cones.scale) @ matrix
            + cones.overlaps @ overlaps,
        ]

    def _sampled(self, region: Ints, is_conic: Mask, has_slope: Mask) -> tuple[Ints, Floats]:
        """Return the variable and the position of each sample, in the order of the variables.

        Two samples are exact for a function that is linear, or a multiple of the square.
        """
        block, mesh, lower, upper = self._block, self._block.mesh, self._lower, self._upper
        cells = region[block.is_irregular[mesh.variable[region]]]
        plain = np.flatnonzero(~block.is_irregular & ~is_conic)
        far = np.where(-lower > upper, lower, upper)
        ends = np.where(has_slope, [lower, upper], [np.clip(0.0, lower, upper), far])
        variable = np.r_[mesh.variable[cells].repeat(2), plain.repeat(2)]
        position = np.r_[mesh.ends[cells].ravel(), ends[:, plain].T.ravel()]
        variable, position = np.unique([variable, position], axis=1)
        return variable.astype(np.intp), position

    def _row_units(self, rows: BlockRows, region: Ints) -> Floats:
        """Return the size of each row's largest term, by which the program divides that row."""
        block, mesh, n = self._block, self._block.mesh, self._block.structure.n
        size = block.size[:n]
        sizes = np.r_[size, size**2, 0.0, size[block.pairs].prod(axis=0)]
        units = (abs(rows.coefficients) @ sparse.diags_array(sizes)).max(axis=1).toarray().ravel()
        owners = mesh.rows[mesh.variable[region]]
        is_term = owners < block.structure.m
        np.maximum.at(units, owners[is_term], np.abs(mesh.end_values(region, 1))[is_term])
        return np.where(units > 0, units, 1.0)

    def _functions(self, variable: Ints, x: Floats) -> sparse.csr_array:
        """Return the value of the function of each `variable[k]` at `x[k]`."""
        mesh, n = self._block.mesh, self._block.structure.n
        owners, values = mesh.rows[variable], mesh.values(variable, x)
        k, slot = np.nonzero((owners < self._block.structure.m) & (values != 0))
        shape = len(x), self._weights.shape[0]
        terms = sparse.csr_array((values[k, slot], (k, owners[k, slot])), shape) @ self._weights
        squares = _picker(variable, n, x * x) @ self._squares
        return terms + squares + _picker(variable, n, x) @ self._slopes

    def _second_order(self, floors: sparse.csr_array, spare: sparse.csr_array) -> sparse.csr_array:
        """Return the three rows of a second-order cone for each variable in `_conic`.

        These variables' functions have only a square and a linear term. The cone keeps the
        variable's entry of `floors` below its function.

        With the range scaled to [-1, 1], `d z^2 + e z - floor` is nowhere negative on it exactly if
        some multiple `spare >= 0` of `1 - z^2` can be subtracted and leave a square.
        """
        own, n = self._conic, self._block.structure.n
        middle, radius = self._middle[own], (self._upper - self._lower)[own] / 2
        d = _picker(own, n, radius**2) @ self._squares
        e = _picker(own, n, 2 * middle * radius) @ self._squares
        e += _picker(own, n, radius) @ self._slopes
        stacked = sparse.vstack([d - floors, d + floors + 2 * spare, e], format="csr")
        return stacked[np.arange(3 * len(own)).reshape(3, -1).T.ravel()]

    def solve(self, clock: Clock) -> Proposal:
        """Run Clarabel, and return its last iterate, whatever its status is."""
        lengths = [part.shape[0] for part in self._parts]
        kinds = [clarabel.NonnegativeConeT(sum(lengths[:3]))]
        kinds += [clarabel.SecondOrderConeT(3)] * len(self._conic)
        kinds += [clarabel.PSDTriangleConeT(len(each.members)) for each in self._cones.cliques]
        matrix = sparse.csc_matrix(sparse.vstack(self._parts))
        matrix.eliminate_zeros()
        x, z, solved = _run_clarabel(self._gain, matrix, kinds, clock)
        unknowns = self._unit * np.r_[0.0, x]
        # A variable outside the block has no shift, so the constants that are left out are unused.
        duals = Duals(
            self._weights @ unknowns,
            self._squares @ unknowns,
            self._slopes @ unknowns,
            float((self._corner @ unknowns)[0]),
        )
        shares, _, _, conic, entries = np.split(z, np.cumsum(lengths)[:-1])
        products = entries * self._cones.scale
        moments = np.zeros(2 * self._block.structure.n + 2 + self._block.pairs.shape[1])
        moments[self._cones.monomials] = products
        matrices = self._cones.matrices(products)
        return Proposal(duals, solved, self._means(shares, conic), moments[:-1], matrices)

    def _means(self, shares: Floats, conic: Floats) -> Floats:
        """Return each variable's relaxed value, from Clarabel's duals of the floors' rows."""
        block, n = self._block, self._block.structure.n
        total = np.maximum(np.bincount(self._variable, shares, n), 1e-300)
        means = np.bincount(self._variable, shares * self._samples, n) / total
        squares = np.bincount(self._variable, shares * self._samples**2, n) / total
        only_square = block.has_square & ~(block.members | block.has_slope | block.is_irregular)
        sign = np.where(-self._lower > self._upper, -1.0, 1.0)
        means = np.where(only_square, sign * np.sqrt(np.abs(squares)), means)
        radius = (self._upper - self._lower) / 2
        means[self._conic] = self._middle[self._conic] + radius[self._conic] * conic[2::3]
        return means.clip(self._lower, self._upper)


def _run_clarabel(
    gain: Floats, matrix: sparse.csc_matrix, cones: list[Any], clock: Clock
) -> tuple[Floats, Floats, bool]:
    """Maximise `gain @ (1, x)` while `matrix @ (1, x)` lies in the cones.

    Return Clarabel's last x and its duals, which are finite, and whether it nearly converged.
    """
    settings, count = clarabel.DefaultSettings(), matrix.shape[1] - 1
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.max_threads, settings.direct_solve_method = 1, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = tolerances.CLARABEL_CONVERGENCE
    settings.tol_feas = tolerances.CLARABEL_CONVERGENCE
    no_squares, constants = sparse.csc_matrix((count, count)), matrix[:, 0].toarray().ravel()
    solver = clarabel.DefaultSolver(
        no_squares, -gain[1:], -matrix[:, 1:], constants, cones, settings
    )
    solver.set_termination_callback(lambda _: clock.expired)
    try:
        found = solver.solve()
    except BaseException as error:
        # A failed eigenvalue decomposition is a panic in Rust, whose class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        return np.zeros(count), np.zeros(len(constants)), False
    x, z = (np.where(np.abs(v) < tolerances.LARGEST_MULTIPLIER, v, 0.0) for v in (found.x, found.z))
    return x, z, str(found.status) in ("Solved", "AlmostSolved")
