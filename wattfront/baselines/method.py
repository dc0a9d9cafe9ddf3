"""What a method of the global search is given, and what it must be able to do.

To add a method, write a class with one of these two protocols in `bounds/` or `heuristics/`, and
give it an entry in `plan.py`.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, Outcome
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.relaxation.hull import LagrangianBound
from wattfront.baselines.relaxation.shared import SharedRelaxation


@dataclass
class Task:
    """The state that all methods share while they search for one goal, such as the best point."""

    relaxation: SharedRelaxation
    goal: Goal
    incumbent: Incumbent
    gap: float
    """The relative gap at which the search may stop."""
    root: LagrangianBound | None = None
    """The bound and the multipliers of the tree's first node. The tree sets this field,
    `tree_bound` and `ceiling`."""
    tree_bound: float = -np.inf
    """The bound that the tree has reached so far."""
    ceiling: float = np.inf
    """A value that the objective cannot reach. A bound this high proves infeasibility."""

    def require_root(self) -> LagrangianBound:
        """Return `root`, for a method that can only start after the tree's first node."""
        if self.root is None:
            raise ValueError("this method needs the multipliers of the tree's first node")
        return self.root


class BoundingMethod(Protocol):
    """A method that proves a bound. It works in turns, and its bound holds after each of them."""

    @property
    def bound(self) -> float:
        """A value that the objective of no feasible point is below."""

    @property
    def work(self) -> int:
        """The work done so far, in the method's own unit, such as nodes or passes."""

    @property
    def exhausted(self) -> bool:
        """Whether more work would not raise the bound, or would need too much memory."""

    def advance(self, work: float, clock: Clock) -> None:
        """Do up to `work` more units of work, and offer any points found to the incumbent."""

    def outcome(self) -> Outcome:
        """Return the best point and the proofs of the bound so far."""


class Heuristic(Protocol):
    """A method that looks for good points, and proves nothing."""

    def propose(self, clock: Clock) -> None:
        """Make one attempt, and offer any points found to the incumbent."""
