"""The values that a claim omits, but that follow from those it prints and from the constraints."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.propagation import Propagator

_ROUNDS = 4
"""The number of rounds of bound propagation in each attempt to narrow the variables."""

_MOST_PROBES = 64
"""The most binary variables that are tried at 0 and 1, in each group that constraints link."""


@dataclass
class Box:
    """A value for each variable of the model, with the range that its rounding allows.

    All four arrays have one entry for each variable.
    """

    x: Floats
    low: Floats
    high: Floats
    known: Mask
    """Marks the variables that are printed, or follow from printed ones.

    The others are 0 in `x` until the dispatch is completed.
    """

    def copy(self) -> "Box":
        return Box(self.x.copy(), self.low.copy(), self.high.copy(), self.known.copy())

    def fix(self, variables: Mask, values: Floats) -> None:
        """Make `variables` known, at exactly their entries of the full vector `values`."""
        self.x[variables] = self.low[variables] = self.high[variables] = values[variables]
        self.known[variables] = True

    def within(self, s: Structure) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of the ranges, clipped to the variables' bounds.

        A range that lies wholly outside its variable's bounds is returned unchanged.
        """
        low, high = np.maximum(self.low, s.lower), np.minimum(self.high, s.upper)
        return np.where(low <= high, low, self.low), np.where(low <= high, high, self.high)

    def unknowns(self, s: Structure) -> Floats:
        """Return the number of unknown variables in each row."""
        return s.incidence @ (~self.known).astype(float)


def derive(evaluator: Evaluator, box: Box) -> None:
    """Compute each variable that an equality defines from known ones, with its range."""
    s = evaluator.structure
    # A row in one variable is a requirement to be checked, not a definition.
    rows = np.flatnonzero((s.defines >= 0) & (np.diff(s.incidence.indptr) > 1))
    _solve_equalities(evaluator, box, rows, s.defines[rows])


def infer(evaluator: Evaluator, box: Box, auxiliary: Mask) -> None:
    """Narrow the unknown variables of `box` to the ranges that the constraints allow.

    An integer variable with only one possible value becomes known. `auxiliary` marks the variables
    that no claim prints. Such a variable becomes known if it has only one possible value, or is the
    only unknown of an equality.
    """
    s = evaluator.structure
    if box.known.all():
        return
    free = ~box.known
    box.low[free], box.high[free] = s.lower[free], s.upper[free]
    room = tolerances.FEASIBILITY
    eased = replace(s, row_lower=s.row_lower - room, row_upper=s.row_upper + room)
    propagator = Propagator(eased)
    entries = s.linear.tocoo()
    solvable = (s.row_lower == s.row_upper)[entries.row] & auxiliary[entries.col]

    def settle() -> bool:
        """Fix each variable that has only one possible value, and return whether there was any."""
        before = box.known.sum()
        _solve_equalities(evaluator, box, entries.row[solvable], entries.col[solvable])
        width = box.high - box.low
        single = np.where(
            s.integer, width == 0, auxiliary & (width <= tolerances.IMPLIED_VALUE_WIDTH)
        )
        middle = (box.low + box.high) / 2
        is_whole = (box.low <= middle.round()) & (middle.round() <= box.high)
        box.fix(free & single & is_whole, middle.round())
        return bool(box.known.sum() > before)

    while not box.known.all():
        # Rows that link one unknown to known values are used first. So an output of 0 sets a unit's
        # status to off, and a rule that needs the unit on is then the one that is reported broken.
        direct = s.constrained & (box.unknowns(s) == 1) & (np.diff(s.incidence.indptr) > 1)
        _narrow(Propagator(eased.select(np.flatnonzero(direct))), box, s.integer)
        if settle():
            continue
        _narrow(propagator, box, s.integer)
        _probe(eased, box)
        if not settle():
            return


def _solve_equalities(evaluator: Evaluator, box: Box, rows: Ints, variables: Ints) -> None:
    """Solve each of `rows` for its entry of `variables`, once that is its only unknown."""
    s = evaluator.structure
    if not len(rows):
        return
    weights = s.linear[rows, variables]
    linear = (weights != 0) & ~s.nonlinear[rows, variables]
    rows, variables, weights = rows[linear], variables[linear], weights[linear]
    while len(ready := np.flatnonzero((box.unknowns(s)[rows] == 1) & ~box.known[variables])):
        solved, first = np.unique(variables[ready], return_index=True)
        row, weight = rows[ready[first]], weights[ready[first]]
        box.x[solved] = box.low[solved] = box.high[solved] = 0.0
        rest, target = s.range(box.low, box.high), s.row_lower[row]
        room = tolerances.FEASIBILITY
        ends = (target + np.array([-rest.high[row] - room, room - rest.low[row]])) / weight
        box.x[solved] = np.nan_to_num((target - evaluator.values(box.x[None])[0, row]) / weight)
        box.low[solved], box.high[solved] = ends.min(axis=0), ends.max(axis=0)
        box.known[solved] = True


def _narrow(propagator: Propagator, box: Box, integer: Mask) -> None:
    """Narrow the ranges of the unknown variables by bound propagation through the constraints."""
    for _ in range(_ROUNDS):
        low, high = propagator.tighten(box.low, box.high, rounds=1)
        low, high = low.clip(box.low, box.high), high.clip(box.low, box.high)
        # Ends that cross are a violation, which is for the constraints' own check to name.
        high = np.where(integer, np.maximum(low, high), high)
        moved = ~box.known & (low <= high)
        box.low[moved], box.high[moved] = low[moved], high[moved]


def _probe(s: Structure, box: Box) -> None:
    """Try each unknown binary at 0 and at 1, and drop a value that propagation refutes.

    Groups of unknowns that share no row cannot affect each other, so each round probes one
    binary of every group.
    """
    free = ~box.known
    binaries = np.flatnonzero(free & s.integer & (box.high - box.low == 1))
    if not len(binaries):
        return
    linked = s.select(np.flatnonzero(s.constrained & (box.unknowns(s) > 0)))
    propagator, incidence = Propagator(linked), linked.incidence.multiply(free).astype(float)
    incidence.eliminate_zeros()
    count, groups = csgraph.connected_components(incidence.T @ incidence)

    def refuted(variables: Ints, values: Floats) -> Mask:
        low, high, empty = box.low.copy(), box.high.copy(), np.zeros(count, bool)
        low[variables] = high[variables] = values
        for _ in range(_ROUNDS):
            tighter = propagator.tighten(low, high, rounds=1)
            low, high = np.where(free, tighter, (low, high))
            empty[groups[free & (low > high)]] = True
        return empty[groups[variables]]

    for _ in range(_MOST_PROBES):
        _, first = np.unique(groups[binaries], return_index=True)
        probed, binaries = binaries[first], np.delete(binaries, first)
        not_low, not_high = refuted(probed, box.low[probed]), refuted(probed, box.high[probed])
        # If both are refuted the dispatch is infeasible, and the completion will say where.
        box.low[probed] += not_low & ~not_high
        box.high[probed] -= not_high & ~not_low
        if not len(binaries):
            return
