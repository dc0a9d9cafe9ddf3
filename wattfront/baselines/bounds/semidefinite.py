"""Branch and bound on the semidefinite relaxation. The package `semidefinite` bounds each region.

The search splits the ranges of ratios, which are variables t in rows `t * y == x`, such as a
transformer's tap. It also splits variables whose one-variable terms or domains are not convex, such
as outputs with valve points. If only a few variables multiply each other, it splits those too. It
stops when no split would help.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import NO_BOUND, BoundLine, Goal, Outcome, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.semidefinite.block import Block, BlockRows
from wattfront.baselines.semidefinite.lagrangian import BlockBound, block_bound
from wattfront.baselines.semidefinite.program import CliqueCones, ConicProgram, Proposal
from wattfront.baselines.semidefinite.reading import Reading, read
from wattfront.baselines.semidefinite.record import BlockRecord, RecordedLeaf, RecordedSplit

_ROUNDS = 6
"""The most programs that are solved for one region, each with more samples than the last."""
_ROOT_SECONDS = 1.0
"""The root's program gets at least this long, even if time is up."""
_LEAST_GAIN = 0.01
"""A split is worth making if it promises this share of a region's gap, or if the split that made
the region gained as much."""
_NODES_PER_POINT = 8
"""Once a feasible point is known, only one node in this many tries to turn its relaxed solution
into a better one."""
_MOST_CELLS = 20_000_000
"""The most cells that the regions may hold together. A search that needs more stops."""

_NOT_TIGHT = "the semidefinite relaxation is not tight for this problem"


class Split(NamedTuple):
    """A branch into `variable <= below` and `variable >= above`. The two differ for an integer."""

    variable: int
    below: float
    above: float


@dataclass
class BlockNode:
    """A region of the search. The two `children` of a node that is split cover all of it."""

    region: Ints
    line: BoundLine
    """The better of `own`, which is the bound computed for this region, and the parent's bound."""
    own: BoundLine = NO_BOUND
    proof: BlockBound | None = None
    """What proves `own`. None if the node has not been opened."""
    split: Split | None = None
    children: list["BlockNode"] = field(default_factory=list)


class BlockTree:
    """Branch and bound on the semidefinite relaxation, for one goal.

    It can be resumed, and its bound holds at any moment.
    """

    def __init__(self, separable: Separable, goal: Goal, incumbent: Incumbent) -> None:
        self.block = Block(separable.with_products, separable.domains, goal)
        self._goal, self._incumbent, self._mesh = goal, incumbent, self.block.mesh
        s = self.block.structure
        span = s.select(np.array([goal.objective])).range(s.lower, s.upper)
        low, high = float(span.low[0]), float(span.high[0])
        self._floor = low - tolerances.BOUND_ROUNDING * max(-low, high)
        self.ceiling = high + tolerances.CEILING_MARGIN * gap_scale(high)
        """A value that the objective cannot reach, so a region with a higher bound is empty."""
        self._cones = CliqueCones(self.block, self.block.linked(s.lower, s.upper))
        self.root = BlockNode(self._first_region(), BoundLine(self._floor))
        self._open = [(self._floor, 0, self.root)]
        self._closed: list[BoundLine] = []
        self._held = 0
        self.stuck = np.inf
        """The least bound of the regions that are open, but that no split would help."""
        self.conflict = np.zeros(s.m)
        self.nodes = 0
        self.multiplier = 0.0
        """The largest multiplier in any bound that does not already allow for the tolerance."""

    def _first_region(self) -> Ints:
        """Return the whole domain, with more samples near the best known point."""
        mesh, best, region = self._mesh, self._incumbent.best, self._mesh.whole
        if best:
            x = np.r_[best.x, np.full(mesh.structure.n - len(best.x), np.nan)]
            for _ in range(3):
                variable, (left, right) = mesh.variable[region], mesh.ends[region].T
                near = np.abs(x[variable] - (left + right) / 2) < right - left
                region = mesh.refine(region, near & self.block.is_irregular[variable])
        return region

    @property
    def lines(self) -> tuple[BoundLine, ...]:
        """The bound of each closed or open region. Together the regions hold all points."""
        return (*self._closed, *(node.line for _, _, node in self._open))

    @property
    def _cutoff(self) -> float:
        return min(self._incumbent.cutoff, self.ceiling)

    @property
    def finished(self) -> bool:
        """Whether no more nodes would raise the bound, or there is no memory left for them."""
        if not self._open or self._held + 30 * len(self._mesh) > _MOST_CELLS:
            return True
        return self.nodes > 0 and self._open[0][0] >= min(self._cutoff, self.stuck)

    @property
    def is_stuck(self) -> bool:
        """Whether the search has ended with a gap that no split would close."""
        return self.finished and self.stuck < self._cutoff

    def run(self, clock: Clock, nodes: float = np.inf) -> None:
        """Open up to `nodes` more nodes. The root is opened even if time is up."""
        last = self.nodes + nodes
        while not self.finished and self.nodes < last and not (self.nodes and clock.expired):
            self._expand(heapq.heappop(self._open)[2], clock)
            self.nodes += 1

    def _expand(self, node: BlockNode, clock: Clock) -> None:
        """Bound a node's region, and then either close the region or split it in two."""
        if self._mesh.is_empty(node.region):
            node.own = node.line = BoundLine(np.inf)
            return
        rows, inherited = self.block.rows(*self._mesh.box(node.region)), node.line.value
        proposal, bound = self._relax(node, rows, clock)
        if node.line.value >= self._cutoff:
            self._closed.append(node.line)
            return
        if clock.expired and (self.nodes or self._incumbent.best):
            heapq.heappush(self._open, (node.line.value, -self.nodes - 1, node))
            return
        reading = read(self.block, rows, self._cones, proposal, bound)
        node.split = self._choose(node, reading, node.line.value - inherited if self.nodes else 0.0)
        if not (self._incumbent.best and node.split and self.nodes % _NODES_PER_POINT):
            self._incumbent.consider(reading.x, node.line.value + reading.gains.sum(), clock)
        if node.split is None and node.line.value < self._cutoff:
            self._incumbent.polish(reading.x, clock)
        if node.split is None or node.line.value >= self._cutoff:
            node.split = None
            self._closed.append(node.line)
            self.stuck = min(self.stuck, node.line.value)
            return
        (variable, below, above), n = node.split, self.block.structure.n
        for side, limits in enumerate([(-np.inf, below), (above, np.inf)], 1):
            lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
            lower[variable], upper[variable] = limits
            child = BlockNode(self._mesh.restrict(bound.region, lower, upper), node.line)
            node.children.append(child)
            heapq.heappush(self._open, (node.line.value, 2 * self.nodes + side, child))
            self._held += 5 * len(child.region)

    def _relax(self, node: BlockNode, rows: BlockRows, clock: Clock) -> tuple[Proposal, BlockBound]:
        """Raise the node's bound until more samples would not help.

        Return the last solution of the conic program, and the bound that its multipliers prove.
        """
        block, incumbent, region = self.block, self._incumbent, node.region
        own_clock = clock if self.nodes else clock.restarted(max(clock.remaining, _ROOT_SECONDS))
        for _ in range(_ROUNDS):
            proposal = ConicProgram(block, self._cones, rows, region).solve(own_clock)
            precision = 0.01 * max(incumbent.slack(node.line.value), 1e-9 * gap_scale(self.ceiling))
            # Close to infeasibility, large multipliers could rule out points within the tolerance.
            eased = not proposal.solved
            bound = block_bound(block, rows, region, proposal.duals, precision, eased=eased)
            if bound.value >= self.ceiling and not eased:
                bound = block_bound(block, rows, region, proposal.duals, precision, eased=True)
            self._keep(node, rows, bound)
            if not proposal.solved:
                ray = block_bound(block, rows, region, proposal.duals, 0.0, weight=0.0, eased=True)
                self._keep(node, rows, ray)
            gap = self._cutoff - node.line.value
            enough = max(20 * precision, 0.05 * min(gap, gap_scale(node.line.value)))
            if gap <= 0 or bound.missed <= enough * proposal.solved or clock.expired:
                break
            region = bound.region
        return proposal, bound

    def _keep(self, node: BlockNode, rows: BlockRows, bound: BlockBound) -> None:
        """Store `bound` in `node.own` and `node.proof`, if it is higher than `node.own`."""
        multipliers, s = bound.duals.multipliers, self.block.structure
        value, slopes = bound.value, multipliers[list(self._goal.caps)]
        if not bound.weight:
            if value <= 0:
                return
            # Any multiple of a proof of infeasibility may be added to the objective's least value.
            factor = 2 * (self.ceiling - self._floor) / value
            value, slopes = self._floor + factor * value, factor * slopes
        line = BoundLine(value, tuple(slopes.tolist()))
        if line.value <= node.own.value:
            return
        node.own, node.proof, node.line = line, bound, max(node.line, line)
        rates: Floats = np.abs(multipliers) * rows.easing
        if not bound.eased:
            self.multiplier = max(self.multiplier, float(rates.max()))
        if line.value >= self.ceiling:
            self.conflict = rates[: s.m]

    def _choose(self, node: BlockNode, reading: Reading, gained: float) -> Split | None:
        """Return the split that promises most, or None if none is worth making.

        `gained` is how much the last split raised this node's bound. The promises are estimates
        that can be far too low, so they alone do not end a branch whose bound still rises.
        """
        s, (lower, upper) = self.block.structure, self._mesh.box(node.region)
        gap = min(self._cutoff - node.line.value, gap_scale(node.line.value))
        is_wide = upper - lower > tolerances.SETTLED_VARIABLE * (s.upper - s.lower)
        scores = (reading.gains + 0.1 * gap * reading.strays) * is_wide
        if scores.sum() <= _LEAST_GAIN * gap:
            others = (reading.strays + reading.spreads) * is_wide
            if others.any() or gained <= _LEAST_GAIN * gap:
                scores = others
        if not scores[variable := int(scores.argmax())] > 0:
            return None
        low, high = lower[variable], upper[variable]
        margin = 0.3 * (high - low)
        at = float(np.clip(reading.splits[variable], low + margin, high - margin))
        if s.integer[variable]:
            return Split(variable, np.floor(at), np.floor(at) + 1)
        return Split(variable, at, at)

    def proof(self) -> Iterator[BlockNode]:
        """Yield, in preorder, the nodes of the smallest tree that proves the bound.

        A leaf has no `children`, and either has a `proof` for its own region or is empty. If the
        root has not been bounded, it is a leaf with neither.
        """
        order = [self.root]
        for node in order:
            order += node.children
        proven: dict[int, float] = {}
        for node in reversed(order):
            parts = [proven[id(child)] for child in node.children]
            proven[id(node)] = max(node.own.value, min(parts, default=-np.inf))
        needed, waiting = min(proven[id(self.root)], self.ceiling), [self.root]
        while waiting:
            node = waiting.pop()
            if node.own.value >= needed:
                yield BlockNode(node.region, node.own, node.own, node.proof)
            else:
                yield node
                waiting += reversed(node.children)

    def record(self) -> BlockRecord:
        """Return the nodes of `proof`, with only what a certificate needs of them."""
        nodes = (
            RecordedSplit(*node.split)
            if node.split
            else RecordedLeaf(node.own, node.proof.duals if node.proof else None)
            for node in self.proof()
        )
        return BlockRecord(self._goal, tuple(nodes), self._floor, self.ceiling, self.multiplier)


class SemidefiniteMethod:
    """The search as a `BoundingMethod`. Its unit of work is a node."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._tree = BlockTree(task.relaxation.separable, task.goal, task.incumbent)
        if task.root:  # As a rival of the tree, it must reach that one's ceiling too.
            self._tree.ceiling = max(self._tree.ceiling, task.ceiling)

    @property
    def bound(self) -> float:
        return min(self._tree.lines, default=BoundLine(np.inf)).value

    @property
    def work(self) -> int:
        return self._tree.nodes

    @property
    def exhausted(self) -> bool:
        return self._tree.finished

    def advance(self, work: float, clock: Clock) -> None:
        self._tree.run(clock, work)

    def outcome(self) -> Outcome:
        tree, best = self._tree, self._task.incumbent.best
        caveat = _NOT_TIGHT if tree.root.children else ""
        if tree.is_stuck:
            caveat = f"{_NOT_TIGHT}, and further branching would not close the gap"
        return Outcome(
            self._task.goal,
            best,
            (tree.lines, (tree.root.line,)),
            infeasible=best is None and self.bound >= tree.ceiling,
            nodes=tree.nodes,
            conflict=tree.conflict,
            multiplier=tree.multiplier,
            records=(tree.record(),),
            caveat=caveat if best and self.bound < self._task.incumbent.cutoff else "",
        )
