"""Branch and bound that records its splits, and the multipliers of each leaf, for a certificate."""

from collections.abc import Mapping
from heapq import heappush

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.bounds.tree import Node, Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.local.ipopt import InProcess
from wattfront.baselines.local.solver import LocalSolver
from wattfront.baselines.relaxation.rounding import largest_multiplier
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.certificates.format import Leaf, Split
from wattfront.compiler import Evaluator
from wattfront.compiler.presolve import Presolved


class PlainRelaxation(SharedRelaxation):
    """A relaxation that takes only steps that the checker can confirm.

    It does not tighten bounds by propagation, and it orders only the variables in `orbits`.
    """

    def __init__(self, separable: Separable, orbits: Mapping[int, Ints]) -> None:
        super().__init__(separable)
        self.orbits = dict(orbits)
        s = separable.structure
        self.local = LocalSolver(Evaluator(s), Presolved(s, separable.domains), InProcess)

    def tighten(self, region: Ints, rounds: int) -> Ints:
        """Return the region unchanged, since a certificate cannot record propagation."""
        return region


class TargetIncumbent(Incumbent):
    """An incumbent that lets the search drop every region whose bound reaches `target`.

    It looks for a feasible point only where that point might beat the target.
    """

    def __init__(self, local: LocalSolver, goal: Goal, gap: float, n: int, target: float) -> None:
        super().__init__(local, goal, gap, n)
        self._target = target

    @property
    def cutoff(self) -> float:
        return min(self._target, super().cutoff)

    def consider(self, x: Floats, estimate: float, clock: Clock) -> None:
        if estimate < self._target:
            super().consider(x, estimate, clock)


class RecordingTree(Tree):
    """A search tree that can be written out as a proof.

    It branches until the bound of every leaf reaches `target`. If it finds a feasible point that is
    better than `target`, the bounds need only come close to that point's value. It never drops a
    cell for its reduced cost, so each leaf is exactly the box that the splits above it describe.
    """

    def __init__(self, relaxation: PlainRelaxation, goal: Goal, target: float) -> None:
        n = relaxation.mesh.structure.n
        wanted = target + 2 * margin(target) if np.isfinite(target) else target
        self.incumbent = TargetIncumbent(
            relaxation.local, goal, tolerances.CERTIFIED_GAP, n, wanted
        )
        super().__init__(relaxation, goal, self.incumbent)
        self._objective, self._target = goal.objective, target
        self._leaves: dict[int, Leaf] = {}
        self._splits: dict[int, tuple[Split, int, int]] = {}

    def _expand(self, node: Node, clock: Clock) -> None:
        """Bound one node and record its multipliers. Then close it, or split it and record that."""
        mesh, n = self._mesh, self._mesh.structure.n
        lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
        lower[node.variables], upper[node.variables] = node.low, node.high
        region = mesh.restrict(node.region, lower, upper)
        if mesh.is_empty(region):
            self._leaves[node.number] = Leaf(np.inf, {})
            return
        region, dual, master, errors = self._relax(region, clock)
        if not dual.eased:
            self.multiplier = max(
                self.multiplier, largest_multiplier(mesh.structure, dual.multipliers)
            )
        if self.root is None:
            self.root, self._relaxation.root = dual, region
        if dual.line > node.line or node.number == 0:
            weights = dual.multipliers - (np.arange(len(dual.multipliers)) == self._objective)
            multipliers = {int(row): float(weights[row]) for row in np.flatnonzero(weights)}
            self._leaves[node.number] = Leaf(dual.line.value - dual.rounding, multipliers)
        line, variable = max(node.line, dual.line), int(errors.argmax())
        if errors[variable] == 0 or line.value >= self._cutoff:
            self._closed.append(line)
            return
        below, above = self._branch(line, region, master, variable)
        split = Split(int(below.variables[-1]), float(below.high))
        self._splits[node.number] = split, below.number, above.number
        self._leaves[below.number] = self._leaves[above.number] = self._leaves[node.number]
        if self._next and np.isfinite(self._target):
            # With a target to prune by, a dive for a first point gains nothing.
            heappush(self._open, self._next)
            self._next = None

    @property
    def root_leaf(self) -> Leaf:
        """The root node as a leaf. On its own, it proves a bound for the whole problem."""
        return self._stated(self._leaves[0])

    def tree(self) -> list[Split | Leaf]:
        """Return the nodes in preorder. An unsolved node has its parent's multipliers."""
        nodes: list[Split | Leaf] = []
        waiting = [0]
        while waiting:
            number = waiting.pop()
            if number in self._splits:
                split, below, above = self._splits[number]
                nodes.append(split)
                waiting += [above, below]
            else:
                nodes.append(self._stated(self._leaves[number]))
        return nodes

    def _stated(self, leaf: Leaf) -> Leaf:
        """Return a leaf as it is written to the certificate, with its bound lowered a little.

        The further the stated bound is below the true one, the sooner the checker confirms it. A
        leaf that is proven empty gets an infinite bound.
        """
        bound = leaf.bound
        if bound == np.inf or self._target > self.ceiling <= bound:
            return leaf._replace(bound=np.inf)
        return leaf._replace(bound=bound - margin(bound) - 0.01 * max(bound - self._target, 0.0))


def margin(value: float) -> float:
    """Return the least amount by which a leaf's stated bound is put below this value."""
    return tolerances.CERTIFIED_MARGIN * gap_scale(value)
