"""The tree of a finished semidefinite search, from which a certificate can be made later."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattfront.baselines.goal import BoundLine, Goal
from wattfront.baselines.semidefinite.lagrangian import Duals


class RecordedSplit(NamedTuple):
    """A branch into `variable <= below` and `variable >= above`."""

    variable: int
    below: float
    above: float


class RecordedLeaf(NamedTuple):
    """A region's bound, and the duals that prove it. An empty region has none."""

    line: BoundLine
    duals: Duals | None


@dataclass(frozen=True, eq=False)
class BlockRecord:
    """The nodes that prove the bound of one search, in preorder."""

    goal: Goal
    nodes: tuple[RecordedSplit | RecordedLeaf, ...]
    floor: float
    """A value below which the objective cannot lie."""
    ceiling: float
    """A value that the objective cannot reach, so a region with a higher bound is empty."""
    multiplier: float
    """The largest multiplier behind the bound, as `Outcome.multiplier` describes."""

    @property
    def leaves(self) -> list[RecordedLeaf]:
        return [node for node in self.nodes if isinstance(node, RecordedLeaf)]

    @property
    def is_infeasible(self) -> bool:
        """Whether no region has a feasible point within the goal's caps."""
        return all(leaf.line.value >= self.ceiling for leaf in self.leaves)

    def bound(self, caps: Mapping[int, float]) -> float:
        """Return the bound on the goal's objective at any `caps`. Infinity means infeasible."""
        rises = [caps.get(row, 1e100) - cap for row, cap in self.goal.caps.items()]
        if self.is_infeasible:
            return np.inf if max(rises, default=0.0) <= 0 else -np.inf
        return min(leaf.line.moved(rises).value for leaf in self.leaves)
