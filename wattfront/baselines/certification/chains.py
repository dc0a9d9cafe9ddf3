"""The shortest path, made to record its splits so that it can be written out as a proof."""

from dataclasses import replace

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.certification.recording import PlainRelaxation, margin
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.plan import SHORTEST_PATH, Features
from wattfront.baselines.relaxation.hull import LagrangianBound
from wattfront.baselines.relaxation.periods import PeriodChain
from wattfront.certificates.format import PathBox, PathPeriod, Proof, Split, Weights
from wattfront.compiler import Structure

_Sides = dict[tuple[int, ...], int]
"""For one period, a map from each box that was split to the variable in which it was halved.

A box is a tuple with the number of an interval for each variable. The variable is given as its
place in that tuple.
"""


def with_periods(s: Structure, model: Structure, defines: dict[int, int]) -> Structure | None:
    """Return `s` with its periods marked for the shortest path, or None if that declines it.

    `s` is the search's copy of the checker's relaxation of `model`. `defines` maps each row that a
    switch or a square added to the variable that the row defines.

    The checker eases each equality into a narrow range, and here it becomes an equality again. The
    path's bounds allow for a larger violation than that range does.
    """
    defined = np.full(s.m, -1)
    defined[list(defines)] = list(defines.values())
    period = model.period
    if period is not None:
        rows = [row for row, variable in defines.items() if variable >= model.n]
        period = np.r_[period, period[s.linear.indices[s.linear.indptr[rows]]]]
    is_equality = s.row_upper - s.row_lower <= tolerances.WORKING_FEASIBILITY
    middle = (np.where(is_equality, s.row_lower, 0) + np.where(is_equality, s.row_upper, 0)) / 2
    s = replace(
        s,
        row_lower=np.where(is_equality, middle, s.row_lower),
        row_upper=np.where(is_equality, middle, s.row_upper),
        defines=defined,
        period=period,
        auxiliaries=s.n - model.n,
    )
    return None if SHORTEST_PATH.declines(Features(model, s)) else s


class RecordingChain(Chain):
    """A shortest-path search that records its splits in order.

    For any k, the first k splits give a proof, so a proof can be cut down to fit the time.
    """

    def __init__(self, relaxation: PlainRelaxation, goal: Goal, root: LagrangianBound) -> None:
        periods = PeriodChain.of(relaxation.separable.structure)
        super().__init__(relaxation, periods, goal, root)
        self._goal, self._period_of = goal, periods.period_of
        self._structure = relaxation.separable.structure
        self._history: list[tuple[int, Ints, Ints]] = []
        """Each batch of splits, as `(period, boxes before halving, variable halved in each)`."""
        self._splits, self.periods = 0, len(self._blocks)
        self.most_variables = int(np.bincount(periods.period_of).max())
        """The number of variables in the largest period."""

    def run(self, target: float, splits: int, clock: Clock) -> int:
        """Split boxes until a proof would reach `target`, or `splits` splits have been made.

        Return how many splits had been made when the bound last rose, but at most `splits`. A proof
        gains nothing from the later ones.
        """
        cutoff, useful = target + 4 * self.periods * margin(target), 0
        while not (self.exhausted or clock.expired or self._splits >= splits):
            before = self.line.value
            self.improve(cutoff, clock)
            if self.line.value > before:
                useful = self._splits
            if self.line.value >= cutoff:
                break
        return min(useful, splits)

    def _split(self) -> int:
        before = [block.boxes.copy() for block in self._blocks]
        count = super()._split()
        for block, boxes in zip(self._blocks, before, strict=True):
            chosen, sides = np.nonzero(block.boxes[: len(boxes)] != boxes)
            self._history.append((block.number, boxes[chosen], sides))
        self._splits += count
        return count

    def proof(self, splits: int) -> Proof:
        """Return the proof that the first `splits` splits give, with no potentials yet.

        It also holds the boxes that the search has dropped, since they help to cover the periods.
        """
        sides: list[_Sides] = [{} for _ in self._blocks]
        for period, boxes, along in self._history:
            taken = map(tuple, boxes[:splits].tolist())
            sides[period].update(zip(taken, along[:splits].tolist(), strict=True))
            splits = max(splits - len(boxes), 0)
        shared = self._fixed - (np.arange(len(self._fixed)) == self._goal.objective)
        path = [self._period(number, own) for number, own in enumerate(sides)]
        return Proof(self._goal.objective, self._goal.caps, _sparse(shared), [], path)

    def _period(self, period: int, sides: _Sides) -> PathPeriod:
        """Return one period of the proof, with only the multipliers that its boxes use."""
        variables, tables, s = self._blocks[period].variables, self._tables, self._structure
        nodes, leaves = self._preorder(variables, sides)
        table = tables.bounds_by_multiple(period, variables, np.array(leaves, np.intp))
        used, choices = np.unique(table.argmax(axis=1), return_inverse=True)
        bounds = table.max(axis=1) + (0.0 if period else self._offset)
        boxes = (
            PathBox(shortened(bound - margin(bound)), np.inf, choice)
            for bound, choice in zip(bounds.tolist(), choices.tolist(), strict=True)
        )
        is_inside = self._period_of == period
        scaled = self._scaled * (s.incidence @ is_inside)
        return PathPeriod(
            np.flatnonzero(is_inside).tolist(),
            [_sparse(scaled * multiple) for multiple in tables.multiples[period, used]],
            [node or next(boxes) for node in nodes],
        )

    def _preorder(
        self, variables: Ints, sides: _Sides
    ) -> tuple[list[Split | None], list[tuple[int, ...]]]:
        """Return a period's tree in preorder, with None for each leaf, and the leaves' boxes.

        A box has the number of an interval for each of `variables`. Interval 1 is the whole range,
        and the halves of interval k are 2k and 2k + 1.
        """
        left, right = self._tables.left[variables, 3::2], self._tables.right[variables, 2::2]
        # Where a hole parts the two halves of an interval, the split is in the middle of the hole.
        points = np.maximum(right, (left + right) / 2).tolist()
        nodes: list[Split | None] = []
        leaves, waiting = [], [(1,) * len(variables)]
        while waiting:
            box = waiting.pop()
            if (side := sides.get(box)) is None:
                nodes.append(None)
                leaves.append(box)
            else:
                nodes.append(Split(int(variables[side]), points[side][box[side] - 1]))
                waiting += [(*box[:side], 2 * box[side] + k, *box[side + 1 :]) for k in (1, 0)]
        return nodes, leaves


def shortened(value: float) -> float:
    """Return a number of ten digits that is just below `value`, and takes less room in a file."""
    return float(f"{value - 1e-9 * abs(value):.10g}")


def _sparse(weights: Floats) -> Weights:
    return {int(row): float(weights[row]) for row in np.flatnonzero(weights)}
