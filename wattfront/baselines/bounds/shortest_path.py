"""A bound for periods that ramps join, found as a shortest path.

A single tree must try every combination of the periods' choices. Here each period, or block, keeps
its own list of boxes, with a bound on the cost of each. A box is an interval for each of the
period's variables. Every feasible schedule passes through one box of each period, by steps that the
ramps allow. So the shortest such path through the boxes is a bound. Splitting the boxes on the
shortest paths raises it.

Any other row that joins periods, such as a store's energy balance, is priced: it is added to the
cost with a multiplier of its own. That never raises the cost of a feasible schedule, so the
shortest path is still a bound.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.bounds.boxes import BoxTables
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import NO_BOUND, BoundLine, Goal, Outcome
from wattfront.baselines.method import Task
from wattfront.baselines.relaxation.hull import Hull, LagrangianBound
from wattfront.baselines.relaxation.periods import PeriodChain
from wattfront.baselines.relaxation.ranges import step_rows
from wattfront.baselines.relaxation.rounding import easing
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.compiler.structure import Structure

_MOST_BOXES = 3_000_000
_SPLITS_PER_PASS = 6
_LARGEST_BATCH = 2048
_LOOSENESS_WEIGHT = 0.2
"""Boxes are chosen for splitting by the length of the shortest path through them, less this share
of what a split may gain (`BoxTables.looseness`). Without that term, the many tiny boxes around a
valve point would get most of the splits."""
_START_REACH = 0.05
"""How far the start of a local solve may move from the shortest path to meet the priced rows, as a
share of each variable's range."""

_Link = tuple[int, int, Mask]
"""A constraint between neighbouring periods: the index of its variable in the first, the index of
its variable in the second, and a table of which pairs of their intervals it allows."""


@dataclass
class _PeriodBoxes:
    """The boxes of one period through which a better schedule may still pass."""

    number: int
    variables: Ints
    boxes: Ints
    """(boxes, variables) The number of each variable's interval in `BoxTables`."""
    values: Floats
    """(3, boxes) Bounds on the cost of the periods before a box, of the box itself, and of the
    periods after it."""


class Chain:
    """The boxes of all periods for one goal. `line` is the bound proven so far."""

    def __init__(
        self, relaxation: SharedRelaxation, periods: PeriodChain, goal: Goal, root: LagrangianBound
    ) -> None:
        """Start with one box for each period.

        Caps, priced rows and the inequalities within a period enter with the multipliers of `root`.
        """
        mesh, s = relaxation.mesh, relaxation.mesh.structure
        hull = Hull(mesh, goal)
        equal = (s.row_lower == s.row_upper) & (np.diff(s.incidence.indptr) > 0)
        equal[periods.links] = equal[periods.priced] = False
        fixed = np.where(equal, 0.0, root.multipliers)
        fixed[periods.links] = 0.0
        # These multipliers move the whole cost of an on/off binary to the variable it switches.
        steps = step_rows(s)
        fixed[steps], equal[steps] = -(mesh.columns @ fixed)[s.defines[steps]], False
        fixed, paid = hull.dual_feasible(fixed)
        self._offset = fixed @ s.constant - paid - (hull.rounding(fixed) + easing(s, fixed)).sum()
        self._slopes, self._size = root.line.slopes, periods.size
        region = mesh.restrict(mesh.whole, *mesh.box(relaxation.root))
        self._fixed, self._scaled = fixed, root.multipliers * equal
        self._tables = tables = BoxTables(
            mesh, hull, region, fixed, self._scaled, periods.period_of, periods.sides
        )
        self._blocks = []
        for number in range(periods.period_of.max() + 1):
            variables = np.flatnonzero((periods.period_of == number) & periods.sides)
            boxes = np.ones((1, len(variables)), np.intp)
            values = np.array([[-np.inf], tables.bounds(number, variables, boxes), [-np.inf]])
            self._blocks.append(_PeriodBoxes(number, variables, boxes, values))
        self._blocks[0].values[0] = self._blocks[-1].values[2] = 0.0
        self._links: list[list[_Link]] = [[] for _ in self._blocks[1:]]
        for row in periods.links:
            self._add_link(s, row, periods.period_of)
        self._dropped = np.inf
        self.line = NO_BOUND
        self.exhausted = False

    def _add_link(self, s: Structure, row: int, block_of: Ints) -> None:
        """Record which pairs of intervals of its two variables a linking row allows."""
        span = slice(s.linear.indptr[row], s.linear.indptr[row + 1])
        order = np.argsort(block_of[s.linear.indices[span]])
        variables, weights = s.linear.indices[span][order], s.linear.data[span][order]
        ends = np.array([self._tables.left[variables], self._tables.right[variables]])
        low, high = np.sort(ends * weights[:, None], axis=0)
        size = np.abs([low, high]).max() + abs(s.constant[row])
        room = tolerances.WORKING_FEASIBILITY + tolerances.PROPAGATION_ROUNDING * size
        allowed = np.add.outer(*low) <= s.row_upper[row] - s.constant[row] + room
        allowed &= np.add.outer(*high) >= s.row_lower[row] - s.constant[row] - room
        first, second = (
            int(np.searchsorted(self._blocks[block_of[v]].variables, v)) for v in variables
        )
        self._links[block_of[variables[0]]].append((first, second, allowed))

    def improve(self, cutoff: float, clock: Clock) -> None:
        """Make one pass: split the most promising boxes, and find the shortest path again.

        A box is dropped if every path through it costs at least `cutoff`.
        """
        splits = _SPLITS_PER_PASS if self.line > NO_BOUND else 0
        self.exhausted = bool(splits) and not sum(self._split() for _ in range(splits))
        lengths = [block.values.sum(axis=0) for block in self._blocks]
        horizon = _quantile(lengths, 0.3) if splits else np.inf
        for (earlier, later), links in zip(pairwise(self._blocks), self._links, strict=True):
            if not clock.expired:
                _relax(later, 0, earlier, [(b, a, table.T) for a, b, table in links], horizon)
        for (later, earlier), links in zip(
            pairwise(self._blocks[::-1]), self._links[::-1], strict=True
        ):
            if not clock.expired:
                _relax(earlier, 2, later, links, horizon)
        shortest = -np.inf
        for block in self._blocks:
            through = block.values.sum(axis=0) + self._offset
            shortest = max(shortest, through.min())
            pruned = through >= cutoff
            self._dropped = through[pruned].min(initial=self._dropped)
            self.exhausted |= bool(pruned.all())
            if not pruned.all():
                block.boxes, block.values = block.boxes[~pruned], block.values[:, ~pruned]
        self.line = max(self.line, BoundLine(float(min(shortest, self._dropped)), self._slopes))
        self.exhausted |= sum(len(block.boxes) for block in self._blocks) > _MOST_BOXES

    def _split(self) -> int:
        """Halve the most promising boxes on short paths, and return how many were halved.

        Each box is halved in the variable whose split may raise its bound most.
        """
        table, count = self._tables.looseness, 0
        ranks = [
            block.values.sum(axis=0) - _LOOSENESS_WEIGHT * _loosest(table, block)
            for block in self._blocks
        ]
        threshold = _quantile(ranks, 0.025)
        for block, rank in zip(self._blocks, ranks, strict=True):
            chosen = np.flatnonzero(rank <= threshold)
            looseness = table[block.variables, block.boxes[chosen]]
            divisible = looseness.max(axis=1, initial=0.0) > 0
            if not divisible.any():
                continue
            chosen, side = chosen[divisible], looseness[divisible].argmax(axis=1)
            block.boxes[chosen, side] *= 2
            halves = block.boxes[chosen]
            halves[np.arange(len(chosen)), side] += 1
            new = np.r_[chosen, len(block.boxes) + np.arange(len(chosen))]
            block.boxes = np.vstack([block.boxes, halves])
            block.values = np.hstack([block.values, block.values[:, chosen]])
            bounds = self._tables.bounds(block.number, block.variables, block.boxes[new])
            block.values[1, new] = np.maximum(block.values[1, new], bounds)
            count += len(chosen)
        return count

    def path(self) -> Floats:
        """Return the centres of the boxes on a shortest path, as a start for a local solve."""
        x, previous = np.zeros(self._size), np.empty(0, int)
        for block, links in zip(self._blocks, [[], *self._links], strict=True):
            ahead = block.values[1] + block.values[2]
            for first, second, allowed in links:
                ahead = np.where(allowed[previous[first], block.boxes[:, second]], ahead, np.inf)
            previous = block.boxes[ahead.argmin()]
            where = block.variables, previous
            x[block.variables] = (self._tables.left[where] + self._tables.right[where]) / 2
        return x


def _loosest(looseness: Floats, block: _PeriodBoxes) -> Floats:
    """Return, for each box of a period, the most that splitting one of its variables may gain."""
    loosest = np.zeros(len(block.boxes))
    for variable, intervals in zip(block.variables, block.boxes.T, strict=True):
        np.maximum(loosest, looseness[variable].take(intervals), out=loosest)
    return loosest


def _quantile(values: list[Floats], share: float) -> float:
    """Return the value below which about a `share` of the boxes of all periods lie."""
    joined = np.concatenate(values)
    rank = min(int(share * len(joined)) + 20 * len(values), len(joined) - 1)
    return float(np.partition(joined, rank)[rank])


def _relax(
    block: _PeriodBoxes, end: int, other: _PeriodBoxes, links: list[_Link], horizon: float
) -> None:
    """Update each box's bound on the periods before it (`end` 0) or after it (`end` 2).

    For each box of `block`, the new bound is the length of the shortest partial path through a box
    that it can reach in the neighbouring period `other`. The boxes of `other` are tried best first,
    in growing batches. A box whose paths are already longer than `horizon` stops early, and takes
    the value of the best box not yet tried.
    """
    lengths = other.values[end] + other.values[1]
    order = np.argsort(lengths)
    lengths = np.r_[lengths[order], np.inf]
    rest = block.values[1] + block.values[2 - end]
    waiting, start, size = np.arange(len(block.boxes)), 0, 256
    while len(waiting) and start < len(order):
        batch = other.boxes[order[start : start + size]]
        # Lengths only rise and boxes only shrink, so what was out of reach before still is.
        due = block.values[end, waiting] <= lengths[start + len(batch) - 1]
        if len(asked := waiting[due]):
            rank = _first_reachable(block.boxes[asked], batch, links)
            found = lengths[start + rank]
            block.values[end, asked] = np.maximum(block.values[end, asked], found)
            with np.errstate(invalid="ignore"):
                due[due] = (rank < len(batch)) | (found + rest[asked] > horizon)
        waiting, start, size = waiting[~due], start + size, min(2 * size, _LARGEST_BATCH)


def _first_reachable(boxes: Ints, others: Ints, links: list[_Link]) -> Ints:
    """Return for each box the index of the first of `others` that the links let it reach.

    A box that reaches none gets `len(others)`. The sets of reachable boxes are held as bits.
    """
    words = -(-len(others) // 64)
    reach = np.full((len(boxes), words), ~np.uint64(0))
    for own, theirs, allowed in links:
        used = np.bincount(boxes[:, own], minlength=len(allowed)) > 0
        packed = np.packbits(allowed[used].take(others[:, theirs], 1), axis=1, bitorder="little")
        bits = np.zeros((len(allowed), 8 * words), np.uint8)
        bits[used, : packed.shape[1]] = packed
        reach &= bits.view("<u8").take(boxes[:, own], 0)
    word = (reach != 0).argmax(axis=1)
    hit = reach[np.arange(len(boxes)), word]
    rank = 64 * word + np.bitwise_count(~hit & (hit - np.uint64(1)))
    return np.where(hit != 0, rank, len(others))


class ShortestPathMethod:
    """The shortest path as a `BoundingMethod`. Its unit of work is a pass over all periods."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._periods = periods = PeriodChain.of(task.relaxation.separable.structure)
        self._chain = Chain(task.relaxation, periods, task.goal, task.require_root())
        self.work = 0

    @property
    def bound(self) -> float:
        return self._chain.line.value

    @property
    def exhausted(self) -> bool:
        return self._chain.exhausted

    def advance(self, work: float, clock: Clock) -> None:
        """Make `work` passes. Once the bound is ahead of the tree's, try each path as a start."""
        incumbent, last = self._task.incumbent, self.work + work
        while self.work < last and not self.exhausted:
            self._chain.improve(incumbent.cutoff, clock)
            self.work += 1
            if clock.expired:
                break
            if self.bound > self._task.tree_bound:
                path, task = self._chain.path(), self._task
                start = start_near(path, self._periods, task.relaxation, task.goal, clock)
                incumbent.polish(start, clock)

    def outcome(self) -> Outcome:
        return Outcome(self._task.goal, self._task.incumbent.best, ((self._chain.line,),))


def start_near(
    path: Floats, periods: PeriodChain, relaxation: SharedRelaxation, goal: Goal, clock: Clock
) -> Floats:
    """Return a start for a local solve that lies near a shortest path.

    If no rows are priced, this is `path` itself. Otherwise it is the solution of the master LP in a
    small box around `path`. That is because a path need not meet the priced rows, and has values
    only for the variables that boxes split.
    """
    if not len(periods.priced):
        return path
    mesh, s = relaxation.mesh, relaxation.mesh.structure
    centre = np.r_[path, np.zeros(s.auxiliaries)]
    reach = np.where(periods.sides, _START_REACH * (s.upper - s.lower), np.inf)
    region = mesh.restrict(relaxation.root, centre - reach, centre + reach)
    if mesh.is_empty(region):
        return path
    hull = Hull(mesh, goal)
    hull.load(region)
    return hull.solve(clock).x[: periods.size]
