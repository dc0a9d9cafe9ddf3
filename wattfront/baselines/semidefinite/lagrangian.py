"""The bound that any multipliers and any shift prove, computed without trusting their solver.

The Lagrangian is a quadratic function of the block's variables, plus functions of one variable. The
block is the variables that multiply other variables. A *shift* moves part of each block variable's
square and linear term from the quadratic function to that variable's one-variable function. What is
left is `z @ M @ z`, where z holds the block's variables and a 1. If M is positive semidefinite,
that is at least zero, and the bound is the sum of the minima of the one-variable functions. If M is
not, the shift is changed until it is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.relaxation.mesh import Minima
from wattfront.baselines.semidefinite.block import Block, BlockRows

_REFINEMENTS = 12


class Duals(NamedTuple):
    """The multipliers of the rows, and a shift, as the module's docstring defines it.

    Values that come from a solver need not be accurate, or even have valid signs.
    """

    multipliers: Floats
    """One for each of the `BlockRows`. The objective's own weight is not included."""
    squares: Floats
    """(n,) For a variable of the block, the coefficient of its square in its own function."""
    slopes: Floats
    """(n,) For a variable of the block, its linear coefficient in its own function."""
    corner: float
    """The entry of M that multiplies 1 by 1. It is subtracted from the bound."""


@dataclass(frozen=True)
class BlockBound:
    """A bound on the Lagrangian in one region, with all that is needed to confirm it."""

    value: float
    duals: Duals
    """The multipliers and the shift that prove `value`. The multipliers' signs are valid, and the
    matrix M that results has a Cholesky factor in floating point. For a variable outside the block,
    `squares` and `slopes` are the Lagrangian's own coefficients."""
    weight: float
    """The objective's weight. If it is 0 and `value` is positive, the region holds no point."""
    eased: bool
    """Whether the bound also holds for points that are feasible only within the tolerance."""
    region: Ints
    """The region, with its cells refined around the minima of the one-variable functions."""
    minima: Floats
    """(n,) The proven minimum of each variable's function."""
    missed: float
    """How far the sum of `minima` lies below the sum of each variable's best sample, taken before
    the cells were refined. If this is large, more samples may raise the bound."""


def block_bound(
    block: Block,
    rows: BlockRows,
    region: Ints,
    duals: Duals,
    precision: float,
    *,
    weight: float = 1.0,
    eased: bool = False,
) -> BlockBound:
    """Return the bound that `duals` prove in a region, to within about `precision` of the best.

    `weight` is that of the objective. With `eased`, the bound is lowered so that it also holds for
    points that meet the constraints only within the working tolerance.
    """
    n, size = block.structure.n, block.size
    multipliers, squares, slopes, corner = (
        np.where(np.abs(part) < tolerances.LARGEST_MULTIPLIER, part, 0.0) for part in duals
    )
    limits = np.where(multipliers > 0, rows.upper, rows.lower)
    multipliers = np.where(np.isfinite(limits), multipliers, 0.0)
    paid = multipliers @ np.where(np.isfinite(limits), limits, 0.0)
    weights = multipliers.copy()
    weights[block.goal.objective] += weight
    total = rows.coefficients.T @ weights
    squares = np.where(block.members, squares, total[n : 2 * n])
    slopes = np.where(block.members, slopes, total[:n])

    diagonal = np.r_[total[n : 2 * n] - squares, corner]
    added, residual = _repair(block, diagonal, total[:n] - slopes, total[2 * n + 1 :])
    duals = Duals(multipliers, squares - added[:n], slopes, float(corner + added[n]))

    region, minima, missed = _minima(block, region, duals, weight, precision)
    shifted = np.abs(duals.squares) @ size[:n] ** 2 + np.abs(slopes) @ size[:n] + abs(duals.corner)
    rounding = tolerances.BOUND_ROUNDING * (np.abs(weights) @ rows.sizes + shifted + abs(paid))
    value = minima.sum() + total[2 * n] - paid - duals.corner - residual - rounding
    value -= eased * tolerances.WORKING_FEASIBILITY * (np.abs(multipliers) @ rows.easing)
    value = float(value) if np.isfinite(value) else -np.inf
    return BlockBound(value, duals, weight, eased, region, minima, missed)


def _repair(
    block: Block, diagonal: Floats, slopes: Floats, products: Floats
) -> tuple[Floats, float]:
    """Return what to add to M's diagonal so that M can be factored, and the factors' error.

    The arguments are the coefficients of `z @ M @ z`. With the addition, M is a sum of squares
    with positive weights, plus a residual. The error is the most that this residual can contribute.
    """
    n = block.structure.n
    own = np.flatnonzero(np.r_[block.members, True])
    place, linked = np.cumsum(np.r_[block.members, True]) - 1, np.flatnonzero(slopes)
    first, second = np.c_[[own, own], block.pairs, [linked, np.full(len(linked), n)]]
    scale = np.where(block.size > 0, block.size, 1.0)
    entries = np.r_[diagonal[own], products, slopes[linked]] * scale[first] * scale[second] / 2
    half = sparse.csc_array((entries, (place[first], place[second])), (len(own), len(own)))
    matrix, identity = half + half.T, sparse.eye_array(len(own), format="csc")

    # With twice the largest sum of a row added, the diagonal dominates. Bisect from there down.
    most = 2 * max(abs(matrix).sum(axis=0).max(), tolerances.LEAST_SHIFT)
    low, high, factors = most * tolerances.LEAST_SHIFT, most, None
    while high > 1.2 * low:
        middle = np.sqrt(low * high)
        if found := _factors(matrix + middle * identity):
            high, factors = middle, found
        else:
            low = middle
    added = np.zeros(n + 1)
    added[own] = high / scale[own] ** 2
    if factors is None:
        return added, 0.0
    lower, pivots = factors
    squares = lower @ sparse.diags_array(pivots) @ lower.T
    rounding = tolerances.BOUND_ROUNDING * (pivots @ abs(lower).sum(axis=0) ** 2)
    return added, float(abs(matrix + high * identity - squares).sum() + rounding)


def _factors(matrix: sparse.csc_array) -> tuple[sparse.csr_array, Floats] | None:
    """Return L and positive d such that `L @ diag(d) @ L.T` is about `matrix`, or else None."""
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # The matrix is singular.
        return None
    pivots = lu.U.diagonal()
    if not (np.all(pivots > 0) and np.array_equal(lu.perm_r, lu.perm_c)):
        return None
    return sparse.csr_array(lu.L)[lu.perm_r], pivots


def function_weights(block: Block, duals: Duals, weight: float) -> Floats:
    """Return the weight of each of the mesh's functions in the Lagrangian, as (n, slots)."""
    rows, m = block.mesh.rows, block.structure.m
    weights = np.r_[duals.multipliers[:m], 0.0]
    weights[block.goal.objective] += weight
    return np.where(rows == m, duals.squares[:, None], weights[rows])


def _minima(
    block: Block, region: Ints, duals: Duals, weight: float, precision: float
) -> tuple[Ints, Floats, float]:
    """Return the values for the fields `region`, `minima` and `missed` of a `BlockBound`.

    The mesh's bound on a quadratic function is exact, so only the cells of variables that
    `Block.is_irregular` marks are refined.
    """
    mesh, irregular = block.mesh, block.is_irregular
    weights = function_weights(block, duals, weight)

    def least(region: Ints) -> tuple[Minima, Floats, Floats]:
        variable, starts = mesh.variable[region], mesh.starts(region)
        found = mesh.weighted_minima(region, weights[variable], duals.slopes[variable])
        sampled = np.minimum.reduceat(found.at_ends.min(axis=1), starts)
        return found, np.minimum.reduceat(found.proven, starts), sampled

    found, proven, sampled = least(region)
    at_first, allowed = sampled, precision / max(int(irregular.sum()), 1)
    for _ in range(_REFINEMENTS):
        variable = mesh.variable[region]
        rough = irregular[variable] & (sampled[variable] - found.proven > allowed)
        if not 0 < np.count_nonzero(rough) <= 20 * np.count_nonzero(irregular):
            break
        region = mesh.refine(region, rough)
        found, proven, sampled = least(region)
    return region, proven, float((at_first - proven)[irregular].sum())
