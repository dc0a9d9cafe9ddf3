"""Read a start for a local solve, and the gain of each branch, from a relaxed solution."""

from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.semidefinite.block import Block, BlockRows
from wattfront.baselines.semidefinite.cliques import Clique
from wattfront.baselines.semidefinite.lagrangian import BlockBound, function_weights
from wattfront.baselines.semidefinite.program import CliqueCones, Proposal
from wattfront.baselines.semidefinite.ratios import Affine, Ratio


class Reading(NamedTuple):
    """What a solution of the relaxation suggests. None of it is needed for the bound."""

    x: Floats
    """A point of the model that approximates the relaxed solution, as a start for a local solve."""
    splits: Floats
    """For each variable, the value at which to split its range."""
    gains: Floats
    """For each variable, an estimate of how much that split would raise the bound."""
    strays: Floats
    """For each variable, the distance from its relaxed value to the nearest allowed one, relative
    to its range. It is positive in a hole, or between whole numbers."""
    spreads: Floats
    """For each variable of the block, the variance of its relaxed value, relative to its range.
    All are zero if splitting these variables would not help."""


def read(
    block: Block, rows: BlockRows, cones: CliqueCones, proposal: Proposal, bound: BlockBound
) -> Reading:
    """Return what the `proposal` suggests. `bound` is the bound that its duals prove."""
    mesh, s, duals = block.mesh, block.structure, bound.duals
    lower, upper = mesh.box(bound.region)
    splits = np.where(block.members, proposal.moments[: s.n], proposal.means).clip(lower, upper)
    values = (mesh.values(np.arange(s.n), splits) * function_weights(block, duals, 1.0)).sum(axis=1)
    hidden = values + duals.slopes * splits - bound.minima
    splittable = block.members & np.array_equal(cones.linked, block.members)
    gains = hidden * (splittable | ~block.members | block.is_irregular)

    ratios = {ratio.variable: ratio for ratio in block.ratios}
    for t, ratio in ratios.items():
        splits[t] = np.clip(_ratio(block, ratio, proposal), lower[t], upper[t])
    for multiplier, row in zip(duals.multipliers[s.m :], rows.derived, strict=True):
        if row.kind == "product":
            # A split at t makes this row ask for this much more of the relaxed solution.
            t, ys = row.ratio, np.array([each.y for each in ratios[row.ratio].rows])
            room = (splits[t] - lower[t]) * (upper[t] - splits[t])
            gains[t] = -multiplier * room * proposal.moments[s.n + ys].sum()

    x = np.where(block.members, _rank_one(s.n, cones.cliques, proposal.matrices), splits)
    away = mesh.distances(bound.region, splits)
    widths = np.maximum(s.upper - s.lower, tolerances.WORKING_FEASIBILITY)
    strays = np.where(away > tolerances.WORKING_FEASIBILITY, away / widths, 0.0)
    spreads = splittable * (proposal.moments[s.n : 2 * s.n] - splits**2) / widths**2
    spreads[spreads < tolerances.CLARABEL_CONVERGENCE] = 0.0
    return Reading(x.clip(lower, upper), splits, gains.clip(min=0.0), strays, spreads)


def _ratio(block: Block, ratio: Ratio, proposal: Proposal) -> float:
    """Return the t that fits the rows `t * y == x` best, in the sense of least squares."""
    n = block.structure.n
    first = np.r_[np.where(block.members, proposal.moments[:n], proposal.means), 1.0]

    def times(form: Affine, y: int) -> float:
        variables: Ints = np.array([variable for variable, _ in form], np.intp)
        monomials = block.monomial(variables, np.full(len(form), y))
        is_relaxed = block.members[y] & (monomials >= 0) & (variables < n)
        products = np.where(is_relaxed, proposal.moments[monomials], first[variables] * first[y])
        return float(products @ [coefficient for _, coefficient in form])

    squares = sum(times([(each.y, 1.0)], each.y) for each in ratio.rows)
    return sum(times(each.x, each.y) for each in ratio.rows) / squares if squares > 0 else 0.0


def _rank_one(n: int, cliques: list[Clique], matrices: list[Floats]) -> Floats:
    """Return a point x for which `x[i] * x[j]` matches entry (i, j) of each clique's matrix.

    The match is only approximate if no such point exists. The variables that a clique does not
    share with its parent are fitted to the ones that it does share.
    """
    x = np.zeros(n + 1)
    for clique, matrix in zip(reversed(cliques), reversed(matrices), strict=True):
        k = len(clique.own)
        if clique.shared:
            fitted = np.linalg.lstsq(matrix[k:, k:], x[clique.shared], rcond=1e-6)[0]
            x[clique.own] = matrix[:k, k:] @ fitted
        else:
            x[clique.own] = np.linalg.eigh(matrix)[1][:, -1] * np.sqrt(abs(matrix.trace()))
    return np.nan_to_num(x[:n] * np.copysign(1.0, x[n]))
