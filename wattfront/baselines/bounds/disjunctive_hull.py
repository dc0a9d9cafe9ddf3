"""Branch and bound over the disjunctive hull of the periods (Balas, 1985).

A single tree over all periods must try every combination of their choices. Here each period is
covered by options, such as "G1 is above its second valve point", and one LP mixes the options of
every period. A choice within a period only splits one of its options in two. The search branches
only where the LP needs a mix of options to meet a cap or a row between periods.
"""

import heapq
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Goal, Outcome, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.disjunctive import (
    DisjunctiveHull,
    Mixture,
    Multipliers,
    OptionBound,
)
from wattfront.baselines.relaxation.hull import LagrangianBound
from wattfront.baselines.relaxation.options import OptionRegion
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.compiler.periods import Periods

_ROOT_ROUNDS = 12
_NODE_ROUNDS = 2
_WIDEST_GAP = 0.005
"""The relative gap that is assumed while no good point is known."""
_LP_GAP = 0.01
_HIDDEN = 0.05
"""`_LP_GAP` and `_HIDDEN` are shares of the open gap. The LP is solved to within `_LP_GAP`. Options
are refined until the LP underestimates their cost by less than `_HIDDEN`."""
_PARTS = 4
_SETTLED = 0.98
"""A dive counts a period as decided once one of its options has this weight in the LP."""
_FIXED = 0.3
"""The share of the undecided periods that each step of a dive fixes to one option."""
_MOST_CELLS = 4_000_000
"""The most cells in all open nodes together. They take about 100 MB."""


class _HullNode(NamedTuple):
    """A region that waits to be searched, with its parent's bound and multipliers."""

    line: BoundLine
    number: int
    options: OptionRegion
    multipliers: Multipliers


class PeriodSearch:
    """Branch and bound over the options of each period, for one goal.

    It can be resumed, and its bound holds at any moment.
    """

    def __init__(
        self,
        relaxation: SharedRelaxation,
        periods: Periods,
        goal: Goal,
        root: LagrangianBound,
        incumbent: Incumbent,
    ) -> None:
        self._mesh, self._incumbent = relaxation.mesh, incumbent
        self._hull = DisjunctiveHull(self._mesh, periods, goal)
        options = OptionRegion.of(self._mesh, periods, relaxation.root)
        multipliers = self._hull.multipliers_from(options, root.multipliers)
        self._open = [_HullNode(root.line, 0, options, multipliers)]
        self._closed: list[BoundLine] = []
        self._latest: tuple[OptionRegion, Mixture] | None = None
        self.nodes = 0

    @property
    def lines(self) -> tuple[BoundLine, ...]:
        """The bound of each closed or open region. Together the regions hold all points."""
        return (*self._closed, *(node.line for node in self._open))

    @property
    def bound(self) -> float:
        return min(self.lines, default=BoundLine(np.inf)).value

    @property
    def exhausted(self) -> bool:
        """Whether no open node can hold a better point, or the open nodes fill their memory."""
        if not self._open or self._open[0].line.value >= self._incumbent.cutoff:
            return True
        return sum(len(node.options.cells) for node in self._open) > _MOST_CELLS

    def run(self, clock: Clock, nodes: int) -> None:
        """Open up to `nodes` more nodes, starting with the lowest bound."""
        for _ in range(nodes):
            if not (clock.expired or self.exhausted):
                self._open_node(heapq.heappop(self._open), clock)

    def _gap(self, bound: float) -> float:
        """Return the absolute gap above `bound`, which sets how precisely a node is solved."""
        gap = min(self._incumbent.value - bound, _WIDEST_GAP * gap_scale(bound))
        return max(gap, self._incumbent.slack(bound), _LP_GAP**2 * self._hull.unit)

    def _open_node(self, node: _HullNode, clock: Clock) -> None:
        """Bound a node while refining its options, and then close it or split it in two."""
        line, _, options, multipliers = node
        self.nodes += 1
        for _ in range(_ROOT_ROUNDS if self.nodes == 1 else _NODE_ROUNDS):
            gap = self._gap(line.value)
            mixture = self._hull.solve(options, multipliers, gap, _LP_GAP * gap, clock)
            bound = self._hull.lagrangian(options, mixture.multipliers)
            line = max(line, bound.line)
            if line.value >= self._incumbent.cutoff:
                self._closed.append(line)
                return
            self._latest = solved, _ = options, mixture
            options, origin, hidden = self._refined(options, mixture, bound, gap)
            multipliers = mixture.multipliers.take(origin)
            if hidden <= _HIDDEN * gap or clock.expired:
                break
        self._round(solved, mixture, mixture.weights, clock)
        variable, position = self._hull.branching(solved, mixture, bound)
        if variable < 0:
            self._closed.append(line)
            return
        own = self._mesh.variable[options.cells] == variable
        below, above = options.sides(np.array([variable]), np.array([position]))
        for side, (low, high) in enumerate(((-np.inf, below[0]), (above[0], np.inf))):
            child, origin = options.within(np.where(own, low, -np.inf), np.where(own, high, np.inf))
            if not child.is_empty:
                number = 2 * self.nodes + side
                heapq.heappush(self._open, _HullNode(line, number, child, multipliers.take(origin)))

    def _refined(
        self, options: OptionRegion, mixture: Mixture, bound: OptionBound, gap: float
    ) -> tuple[OptionRegion, Ints, float]:
        """Drop the cells that hold no better point, and split the loosest cells and options.

        The loosest are those whose cost the relaxation underestimates most. Returns the new
        options, the index of the old option from which each comes, and an estimate of how much the
        bound lost by underestimating the old options.
        """
        weight = mixture.weights[options.group_option]
        errors = self._hull.errors(options, mixture, bound) * weight
        cell_errors = bound.cell_error * weight[options.group]
        hidden = errors.sum() + np.maximum.reduceat(cell_errors, options.starts).sum()
        worst = _largest(errors, options.group_option)
        worst = worst[errors[worst] > 0.7 * _HIDDEN * gap / len(options.periods.variables)]

        least = bound.line.value + bound.reduced_cost
        if (pruned := least >= self._incumbent.cutoff).any():
            self._closed.append(BoundLine(float(least[pruned].min()), bound.line.slopes))
        coarse = (cell_errors > _HIDDEN * gap / self._mesh.structure.n) & ~pruned
        kept = ~pruned.repeat(np.where(coarse, _PARTS, 1))
        left, alive = options.refined(coarse, _PARTS).keep(kept)
        groups = np.flatnonzero(np.isin(options.group_option, alive))
        worst = worst[np.isin(worst, groups)]
        split, origin = left.split(np.searchsorted(groups, worst), mixture.means[0, worst])
        return split, alive[origin], float(hidden)

    def dive(self, clock: Clock, rng: np.random.Generator | None = None) -> None:
        """Round the latest node's LP solution to one option in each period, and offer it.

        Each step fixes some periods to their heaviest option, and solves the LP again. With `rng`,
        the weights are disturbed, so that each dive takes another way.
        """
        if self._latest is None or self.bound >= self._incumbent.cutoff:
            return
        (options, mixture), gap = self._latest, self._gap(self.bound)
        while not clock.expired:
            weights = mixture.weights * (rng.uniform(0.3, 1, len(options.period)) if rng else 1)
            weights /= np.bincount(options.period, weights)[options.period]
            heaviest = _largest(weights, options.period)
            mixed = np.flatnonzero(weights[heaviest] < _SETTLED)
            if not len(mixed):
                self._round(options, mixture, weights, clock)
                return
            mixed = mixed[np.argsort(-weights[heaviest[mixed]])]
            kept = ~np.isin(options.period, mixed[: max(1, int(_FIXED * len(mixed)))])
            kept[heaviest] = True
            options, origin = options.keep(kept[options.option])
            start = mixture.multipliers.take(origin)
            mixture = self._hull.solve(options, start, gap, 2 * _LP_GAP * gap, clock)

    def _round(
        self, options: OptionRegion, mixture: Mixture, weights: Floats, clock: Clock
    ) -> None:
        """Run a local solve from the option of largest weight in each period, and offer it."""
        groups = np.isin(options.group_option, _largest(weights, options.period))
        x = np.zeros(self._mesh.structure.n)
        x[options.group_variable[groups]] = mixture.means[0, groups]
        if not clock.expired:
            self._incumbent.polish(x, clock)


def _largest(values: Floats, keys: Ints) -> Ints:
    """Return for each distinct key, in rising order, the index of its largest value."""
    order = np.lexsort((values, keys))
    return order[np.diff(keys[order], append=-1) != 0]


class HullMethod:
    """The search by periods as a `BoundingMethod`. Its unit of work is a node."""

    def __init__(self, task: Task) -> None:
        if (periods := task.relaxation.separable.structure.periods) is None:
            raise ValueError("the disjunctive hull needs a model with several periods")
        self._task, self._rng = task, np.random.default_rng(0)
        self._search = PeriodSearch(
            task.relaxation, periods, task.goal, task.require_root(), task.incumbent
        )

    @property
    def bound(self) -> float:
        return self._search.bound

    @property
    def work(self) -> int:
        return self._search.nodes

    @property
    def exhausted(self) -> bool:
        return self._search.exhausted

    def advance(self, work: float, clock: Clock) -> None:
        """Open `work` nodes, and dive from the last one. Dives after the first are randomised."""
        rng = self._rng if self.work else None
        self._search.run(clock, int(work))
        self._search.dive(clock, rng)

    def outcome(self) -> Outcome:
        return Outcome(self._task.goal, self._task.incumbent.best, (self._search.lines,))
