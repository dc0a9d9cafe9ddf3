"""Turn the tree of a semidefinite search into a proof for the checker."""

from collections.abc import Iterator
from enum import Enum

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.bounds.semidefinite import BlockTree
from wattfront.baselines.certification.recording import TargetIncumbent, margin
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.local.ipopt import InProcess
from wattfront.baselines.local.solver import LocalSolver
from wattfront.baselines.plan import SEMIDEFINITE
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.semidefinite.block import Block, BlockRows
from wattfront.baselines.semidefinite.lagrangian import BlockBound, Duals, block_bound
from wattfront.baselines.semidefinite.record import BlockRecord, RecordedLeaf, RecordedSplit
from wattfront.baselines.semidefinite.suitability import saddles
from wattfront.certificates.expansion import NotCoveredError
from wattfront.certificates.format import Leaf, Part, Proof, RatioRule, Shift, Split, Weights
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.presolve import Presolved
from wattfront.errors import InfeasibleError

_UNCONFIRMED = 1e300
"""The bound of a leaf until the checker has lowered it to what it can confirm."""


class BlockRole(Enum):
    """How a model's search uses the semidefinite bound, beside the branch-and-bound tree."""

    NONE = "it is not used"
    RIVAL = "it competes with the tree"
    LEAD = "it goes first, and the tree follows if a gap is left"
    ALONE = "it is the only bounding method"

    @classmethod
    def of(cls, model: Structure) -> "BlockRole":
        """Return the role that the model's plan gives the semidefinite bound.

        Raise NotCoveredError if the model needs that bound, but is too large for it.
        """
        try:
            plan = Engine(model).plan if saddles(model).any() else None
        except InfeasibleError:
            plan = None
        if plan is None:
            return cls.NONE
        if plan.features.shares_saddles:
            if refusal := SEMIDEFINITE.declines(plan.features):
                raise NotCoveredError(
                    "no certificate covers it, because it is too large for the semidefinite "
                    f"bound: {refusal.reason}"
                )
            return cls.LEAD if plan.features.has_few_rows else cls.ALONE
        return cls.RIVAL if SEMIDEFINITE in plan.rivals else cls.NONE


def searched(
    products: Separable, goal: Goal, target: float, nodes: int, clock: Clock
) -> tuple[BlockTree, Incumbent]:
    """Run a semidefinite search until its bound reaches `target`, for at most `nodes` nodes.

    At least one node is allowed. Return the search's tree, and the incumbent with its best point.
    """
    s = products.structure
    local = LocalSolver(Evaluator(s), Presolved(s, products.domains), InProcess)
    # The checker eases the constraints, and so confirms a little less than the search proves.
    wanted = target + 10 * margin(target) if np.isfinite(target) else target
    incumbent = TargetIncumbent(local, goal, tolerances.CERTIFIED_GAP, s.n, wanted)
    tree = BlockTree(products, goal, incumbent)
    tree.run(clock, max(nodes, 1))
    return tree, incumbent


def leaf_size(record: BlockRecord) -> int:
    """Return the largest number of nonzero dual values that any leaf of a record has."""
    numbers = (np.hstack(leaf.duals) for leaf in record.leaves if leaf.duals)
    return max((int(np.count_nonzero(each)) for each in numbers), default=0)


def block_proof(products: Separable, record: BlockRecord, clock: Clock) -> Proof | None:
    """Turn the record of a semidefinite search into a proof, whose bounds `confirm` must fill in.

    `products` is the floating-point copy of the checker's relaxation. The recorded search may have
    had other ranges for the variables, which only weakens the proof. Return None if the record's
    duals do not match the rows and variables of `products` in number, or if the time runs out.
    """
    block, goal = Block(products.structure, products.domains, record.goal), record.goal
    s, mesh = block.structure, block.mesh
    whole = block.rows(s.lower, s.upper)
    tree: list[Split | Leaf] = []
    for node, region in _with_regions(block, record):
        if isinstance(node, RecordedSplit):
            tree.append(Split(int(node.variable), float(node.below)))
        elif mesh.is_empty(region):
            tree.append(Leaf(np.inf, {}))
        elif clock.expired or not _fits(node, s.n, whole):
            return None
        else:
            tree.append(_leaf(block, region, node, record))
    rules = [RatioRule(row.kind, row.ratio, list(row.sources)) for row in whole.derived]
    return Proof(goal.objective, goal.caps, {}, [Part(None, tree)], ratio_rules=rules)


def _fits(leaf: RecordedLeaf, n: int, rows: BlockRows) -> bool:
    """Return whether a leaf has duals, and their lengths match n variables and these rows."""
    duals = leaf.duals
    return duals is not None and (len(duals.squares), len(duals.multipliers)) == (
        n,
        len(rows.lower),
    )


def _with_regions(
    block: Block, record: BlockRecord
) -> Iterator[tuple[RecordedSplit | RecordedLeaf, Ints]]:
    """Yield each node of a record, with the region that the splits above it leave."""
    mesh, numbers = block.mesh, np.arange(block.structure.n)
    regions = [mesh.whole]
    for node in record.nodes:
        yield node, (region := regions.pop())
        if isinstance(node, RecordedSplit):
            free, own = np.full(len(numbers), np.inf), numbers == node.variable
            regions.append(mesh.restrict(region, np.where(own, node.above, -free), free))
            regions.append(mesh.restrict(region, -free, np.where(own, node.below, free)))


def _leaf(block: Block, region: Ints, leaf: RecordedLeaf, record: BlockRecord) -> Leaf:
    """Turn a recorded leaf into a leaf of the proof.

    Its duals are adjusted for `region` and the checker's rows, so that the multipliers have valid
    signs and the shift gives a matrix that can be factored.
    """
    rows, duals = block.rows(*block.mesh.box(region)), leaf.duals
    assert duals is not None

    def bounded(duals: Duals, weight: float) -> BlockBound:
        precision = np.inf if weight else 0.0  # The checker finds the value of a finite bound.
        return block_bound(block, rows, region, duals, precision, weight=weight)

    if leaf.line.value < record.ceiling or not (ray := bounded(duals, 0.0)).value > 0:
        return _stated(block, rows, bounded(duals, 1.0))
    if record.goal.caps and not record.is_infeasible:
        # A leaf that is called infeasible says nothing about looser caps. A finite bound does.
        for reach in (2.0, 200.0):
            factor = reach * (record.ceiling - record.floor) / ray.value
            scaled = bounded(Duals._make(factor * part for part in ray.duals), 1.0)
            if scaled.value >= record.ceiling:
                return _stated(block, rows, scaled)
    return _stated(block, rows, ray)


def _stated(block: Block, rows: BlockRows, bound: BlockBound) -> Leaf:
    """Return a leaf with the duals of `bound`, and a shift that raises the matrix's diagonal.

    The search's matrix is only just positive definite, and the checker factors it in another order.
    A slightly larger diagonal keeps the checker's pivots positive.
    """
    s, (multipliers, squares, slopes, corner) = block.structure, bound.duals
    weights = multipliers + bound.weight * (np.arange(len(multipliers)) == block.goal.objective)
    total, size = rows.coefficients.T @ weights, np.where(block.size > 0, block.size, 1.0)[:-1]
    entries = np.r_[
        ((np.abs(total[s.n : 2 * s.n]) + np.abs(squares)) * size**2)[block.members],
        ((np.abs(total[: s.n]) + np.abs(slopes)) * size)[block.members],
        np.abs(total[2 * s.n + 1 :]) * size[block.pairs].prod(axis=0),
    ]
    extra = tolerances.CERTIFIED_SHIFT * entries.max(initial=abs(corner))
    shift = Shift(
        {int(i): float(squares[i] - extra / size[i] ** 2) for i in np.flatnonzero(block.members)},
        _sparse(slopes * block.members),
        float(corner + extra),
    )
    value = _UNCONFIRMED if bound.weight else np.inf
    return Leaf(value, _sparse(multipliers[: s.m]), _sparse(multipliers[s.m :]), shift)


def _sparse(values: Floats) -> Weights:
    return {int(k): float(values[k]) for k in np.flatnonzero(values)}
