"""Branch and bound, which always opens the region with the lowest bound next.

Each variable's domain is covered by the cells of a mesh, and a region is an array of cells. A node
bounds its region by a Lagrangian, whose multipliers come from a master LP. If that bound is too
low, the node splits the domain of one variable in two.
"""

import heapq
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import NO_BOUND, BoundLine, Goal, Outcome, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.hull import Hull, LagrangianBound, MasterSolution
from wattfront.baselines.relaxation.ranges import range_weights
from wattfront.baselines.relaxation.rounding import largest_multiplier
from wattfront.baselines.relaxation.shared import SharedRelaxation

_ROUNDS = 60
_MANY_ROWS = 1500
"""With at least this many constraints, Ipopt gives multipliers much sooner than the master LP."""
_MOST_TIES = 1000
_MOST_CELLS = 2_000_000
"""This many cells take about a gigabyte, counting the open regions. A search that needs more stops,
and reports the bound that it has."""


class Node(NamedTuple):
    """A region that waits to be searched, with the bound that it inherits from its parent.

    The region is the part of the parent's region in which `variables` lie from `low` to `high`.
    """

    line: BoundLine
    number: int
    region: Ints
    """The parent's region. It is cut down to this node's part when the node is opened."""
    variables: Ints
    low: float
    high: float


class Tree:
    """The branch and bound for one goal. It can be resumed, and its bound holds at any moment."""

    def __init__(self, relaxation: SharedRelaxation, goal: Goal, incumbent: Incumbent) -> None:
        self._relaxation, self._mesh, self._incumbent = relaxation, relaxation.mesh, incumbent
        self._hull, self._objective = Hull(self._mesh, goal), goal.objective
        s = self._mesh.structure
        ceiling = s.select(np.array([goal.objective])).range(s.lower, s.upper).high[0]
        self.ceiling = ceiling + tolerances.CEILING_MARGIN * gap_scale(ceiling)
        """A value that the objective cannot reach, so a region with a higher bound is empty."""
        weights = range_weights(self._mesh, goal.objective)
        self.floor = self._hull.lagrangian(self._mesh.whole, weights).line
        """The sum of the least values of the objective's terms, which is a bound that needs no LP.
        The multipliers of an LP that is hard to solve can give a far lower bound, so a search
        reports this one as well."""
        self._open = [Node(NO_BOUND, 0, relaxation.root, np.empty(0, np.intp), 0.0, 0.0)]
        self._next: Node | None = None
        self._closed: list[BoundLine] = []
        self._held = 0
        self._ties: list[tuple[float, Floats, Floats]] = []
        """The bound and box of each closed region that may be as good as the best point."""
        self.root: LagrangianBound | None = None
        self.conflict = np.zeros(s.m)
        self.nodes = 0
        self.multiplier = 0.0
        """The largest multiplier in any bound that does not already allow for the tolerance."""

    @property
    def lines(self) -> tuple[BoundLine, ...]:
        """The bound of each closed or open region. Together the regions hold all points."""
        waiting = [*self._open, self._next] if self._next else self._open
        return (*self._closed, *(node.line for node in waiting))

    @property
    def bound(self) -> float:
        return min(self.lines, default=BoundLine(np.inf)).value

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to search, or no memory left to search it in."""
        if self.nodes and len(self._mesh) + self._held / 30 > _MOST_CELLS:
            return True
        return not self._next and (not self._open or self._open[0].line.value >= self._cutoff)

    @property
    def infeasible(self) -> bool:
        return self._incumbent.best is None and all(v >= self.ceiling for v, _ in self.lines)

    @property
    def _cutoff(self) -> float:
        return min(self._incumbent.cutoff, self.ceiling)

    @property
    def _tie_level(self) -> float:
        """The highest value that still counts as a tie with the best point."""
        value = self._incumbent.value
        return min(value + 2 * tolerances.CAP_ROOM * gap_scale(value), self.ceiling)

    def box_of_ties(self) -> tuple[Floats, Floats] | None:
        """Return the corners of a box around all points that tie with the best one.

        Return None if the search is unfinished, or if more than 1,000 regions could hold such a
        point.
        """
        if not self.finished or len(self._ties) + len(self._open) > _MOST_TIES:
            return None
        level = self._tie_level
        boxes = [box for bound, *box in self._ties if bound <= level]
        boxes += [[*self._mesh.box(n.region)] for n in self._open if n.line.value <= level]
        return (np.min(boxes, (0, 1)), np.max(boxes, (0, 1))) if boxes else None

    def run(self, clock: Clock, nodes: float = np.inf) -> None:
        """Open up to `nodes` more nodes. The root is opened even if time is up."""
        last = self.nodes + nodes
        while not self.finished and self.nodes < last and not (self.nodes and clock.expired):
            node, self._next = self._next or heapq.heappop(self._open), None
            self._held -= len(node.region)
            self._expand(node, clock)
            self.nodes += 1

    def _expand(self, node: Node, clock: Clock) -> None:
        """Bound a node's region, and then either close the region or split it in two."""
        mesh, s = self._mesh, self._mesh.structure
        lower, upper = np.full(s.n, -np.inf), np.full(s.n, np.inf)
        lower[node.variables], upper[node.variables] = node.low, node.high
        region = self._relaxation.tighten(mesh.restrict(node.region, lower, upper), rounds=2)
        if mesh.is_empty(region):
            return
        region, dual, master, errors = self._relax(region, clock)
        line = max(node.line, dual.line)
        if not dual.eased:
            self.multiplier = max(self.multiplier, largest_multiplier(s, dual.multipliers))
        if self.root is None:
            self.root, self._relaxation.root = dual, region
        variable = int(errors.argmax())
        exact = errors[variable] == 0 or line.value + 3 * dual.rounding >= self._incumbent.value
        if errors[variable] == 0 and line.value < self._cutoff and not clock.expired:
            # No branch will come back here, so this is the last chance to find its point.
            self._incumbent.polish(master.x, clock)
            line = max(line, self._with_smaller_multipliers(region, dual))
        if exact or line.value >= self._cutoff:
            self._closed.append(line)
            if line.value <= self._tie_level and len(self._ties) <= _MOST_TIES:
                near = dual.line.value + dual.reduced_cost <= self._tie_level
                self._ties.append((line.value, *mesh.box(region[near])))
            if master.uses_slack:
                self.conflict = np.abs(master.multipliers) / self._hull.scale
            return
        pruned = dual.line.value + dual.reduced_cost > self._tie_level
        if pruned.any():
            least = dual.line.value + dual.reduced_cost[pruned].min()
            self._closed.append(BoundLine(least, dual.line.slopes))
            region = region[~pruned]
        self._branch(line, region, master, variable)

    def _with_smaller_multipliers(self, region: Ints, dual: LagrangianBound) -> BoundLine:
        """Return the best bound found by moving the largest multipliers toward the root's.

        At the root itself they move toward zero. On a region that is nearly a point, the LP's
        multipliers may be needlessly large, and the allowances for rounding and for the tolerance
        grow with them.
        """
        weights = dual.multipliers
        large = np.abs(weights) > np.abs(weights).max() / 100
        large[self._objective] = False
        root = self.root.multipliers if self.root and self.root is not dual else 0.0
        scaled = [np.where(large, root + (weights - root) * 10.0**-k, weights) for k in range(1, 6)]
        scaled += [self.root.multipliers] if self.root else []
        return max(self._hull.lagrangian(region, each, eased=dual.eased).line for each in scaled)

    def _relax(
        self, region: Ints, clock: Clock
    ) -> tuple[Ints, LagrangianBound, MasterSolution, Floats]:
        """Refine a region's cells until its bound closes it, or only branching can help.

        Returns the refined region, its bound, the last solution of the master LP, and for each
        variable a branching score, which is mainly how much the LP underestimates that variable's
        terms.
        """
        hull, mesh, incumbent = self._hull, self._mesh, self._incumbent
        if self.root is None and (closed := self._close_without_lp(region, clock)):
            return closed
        hull.reset_penalty()
        hull.load(region)
        best: LagrangianBound | None = None
        for round_ in range(_ROUNDS):
            master = hull.solve(clock)
            # A penalty could rule out, at any rate, a region that just meets the tolerance.
            eased = master.uses_slack or hull.eased
            dual = hull.lagrangian(region, master.multipliers, eased=eased)
            errors = np.zeros(mesh.structure.n)
            if dual.line.value >= self._cutoff:
                return region, dual, master, errors
            if best is None or dual.line > best.line:
                best = dual
            cell_error = np.maximum.reduceat(dual.cell_error, mesh.starts(region))
            errors, estimate = hull.errors(region, master)
            enough = max(
                0.2 * incumbent.slack(master.value),
                0.1 * min(errors.sum(), self._cutoff - master.value),
            )
            if master.uses_slack:
                enough = max(enough, 0.1 * (master.value - self._cutoff))
            enough = max(enough, dual.rounding)
            precise = cell_error.sum() <= enough
            if precise and master.uses_slack and (hull.ease(master) or hull.raise_penalty()):
                continue
            if precise or clock.expired or round_ == _ROUNDS - 1:
                incumbent.consider(master.x, -np.inf if master.uses_slack else estimate, clock)
                break
            threshold = max(enough / np.count_nonzero(cell_error), 0.01 * cell_error.max())
            region = mesh.refine(region, dual.cell_error >= min(threshold, cell_error.max()))
            hull.load(region)
        if best is not None and best.line > dual.line:
            dual = hull.lagrangian(region, best.multipliers, eased=best.eased)
        return region, dual, master, errors

    def _close_without_lp(
        self, region: Ints, clock: Clock
    ) -> tuple[Ints, LagrangianBound, MasterSolution, Floats] | None:
        """Try to close the root of a large smooth problem with a local solution's multipliers.

        That succeeds if the problem is convex, and the result is then as in `_relax`. Otherwise the
        result is None.
        """
        mesh, s = self._mesh, self._mesh.structure
        if s.constrained.sum() < _MANY_ROWS or s.n != self._incumbent.size:
            return None
        found = self._incumbent.solve_if_smooth(np.mean(mesh.box(region), axis=0), clock.share(0.5))
        if found is None or found.multipliers is None:
            return None
        weights = np.r_[found.multipliers, np.zeros(s.m - len(found.multipliers))]
        weights[self._objective] += 1.0
        for _ in range(_ROUNDS):
            dual = self._hull.lagrangian(region, weights)
            if dual.line.value >= self._cutoff:
                x, value = found.x, float(found.objectives[self._objective])
                functions = mesh.values(np.arange(s.n), x)
                master = MasterSolution(value, dual.multipliers, x, functions, (x, x), False, 0.0)
                return region, dual, master, np.zeros(s.n)
            errors = np.maximum.reduceat(dual.cell_error, mesh.starts(region))
            room = dual.line.value + errors.sum() - self._cutoff
            if room <= 0 or clock.expired:
                break
            region = mesh.refine(region, dual.cell_error >= room / np.count_nonzero(errors))
        return None

    def _branch(
        self, line: BoundLine, region: Ints, master: MasterSolution, variable: int
    ) -> tuple[Node, Node]:
        """Queue the two nodes below and above a split of `variable`, and return them."""
        s = self._mesh.structure
        low, high, x = master.span[0][variable], master.span[1][variable], master.x[variable]
        below = above = np.clip(x, low + 0.1 * (high - low), high - 0.1 * (high - low))
        if s.integer[variable]:
            below = np.floor(x if low == high else below)
            above = below + 1
        orbit = self._relaxation.orbits.get(variable, np.array([variable]))
        rank = int(np.searchsorted(np.sort(master.x[orbit]), x))
        lower, upper = self._mesh.box(region)
        if not lower[orbit[rank]] < above or not below < upper[orbit[rank]]:
            rank = int(np.searchsorted(orbit, variable))
        children = [
            Node(line, 2 * self.nodes + 1, region, orbit[: rank + 1], -np.inf, below),
            Node(line, 2 * self.nodes + 2, region, orbit[rank:], above, np.inf),
        ]
        made = children[0], children[1]
        self._held += 2 * len(region)
        if self._incumbent.best is None:
            # Dive, towards the nearer sample, until there is a point to prune with.
            self._next = children.pop(int(high - x < x - low))
        for child in children:
            heapq.heappush(self._open, child)
        return made


class TreeMethod:
    """The tree as a `BoundingMethod`. Its unit of work is a node."""

    def __init__(self, task: Task) -> None:
        self._task, self._tree = task, Tree(task.relaxation, task.goal, task.incumbent)
        task.ceiling = self._tree.ceiling

    @property
    def bound(self) -> float:
        return self._tree.bound

    @property
    def work(self) -> int:
        return self._tree.nodes

    @property
    def exhausted(self) -> bool:
        return self._tree.finished

    def advance(self, work: float, clock: Clock) -> None:
        self._tree.run(clock, work)
        self._task.root, self._task.tree_bound = self._tree.root, self.bound

    def outcome(self) -> Outcome:
        tree = self._tree
        return Outcome(
            self._task.goal,
            self._task.incumbent.best,
            (tree.lines, (tree.root.line if tree.root else NO_BOUND,), (tree.floor,)),
            infeasible=tree.infeasible,
            nodes=tree.nodes,
            conflict=tree.conflict,
            multiplier=tree.multiplier,
            ties=tree.box_of_ties(),
        )
