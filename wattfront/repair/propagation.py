"""The kernel that fixes discrete variables one by one, and propagates bounds after each.

This is the fix-and-propagate heuristic of mixed-integer solvers. A value that would break a row
is taken back. So a unit that starts stays on for its minimum time, and one that the reserve needs
cannot stop, although nothing here knows of either rule.
"""

from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.repair.jit import Records, inlined, kernel


class LinearRows(NamedTuple):
    """Linear rows, stored both by row and by variable for `fix_and_propagate`.

    The tables `rows` and `variables` each end in a spare record.
    """

    rows: Records
    """`least` and `most` give each row's range within the present bounds of the variables.
    `base_least` and `base_most` give it within their initial bounds."""
    by_row: Records
    variables: Records
    """The last record but one is a dummy variable that is in every row with weight zero, so that
    propagating it visits all rows."""
    by_variable: Records
    implied: Records
    """The variables to fix after the integers, in order, and whether each prefers to be high."""
    trail: Records
    """The earlier values of the bounds that changed since the last decision, for undoing it."""


@kernel
def fix_and_propagate(
    system: LinearRows, points: Floats, order: Ints, offsets: Floats, lower: Floats, upper: Floats
) -> None:
    """Give the discrete variables of the (batch, n) `points` values that suit the rows.

    Each row of `order` lists one point's integers. They are fixed in that order, and each keeps its
    value if it still can. `lower` and `upper`, (batch, n), hold the initial bounds, and are
    tightened in place.

    The first k rows of `system` may have a further part, such as a balance's losses. `offsets`,
    (batch, k), holds the value of that part at each point. A row whose offset is NaN is ignored.
    """
    rows, root = system.rows, len(system.variables) - 2
    for point in range(len(points)):
        x, low, high = points[point], lower[point], upper[point]
        for i in range(len(rows) - 1):
            offset = offsets[point, i] if i < offsets.shape[1] else 0.0
            rows[i].least, rows[i].most = rows[i].base_least + offset, rows[i].base_most + offset
        for step in range(-1, order.shape[1] + len(system.implied)):
            if step < 0:
                variable, wish, other = root, 0.0, 0.0
            elif step < order.shape[1]:
                variable = order[point, step]
                wish = _within(x[variable], low[variable], high[variable])
                other = wish - 1.0 if wish > low[variable] else wish + 1.0
            else:
                implied = system.implied[step - order.shape[1]]
                variable = int(implied.variable)
                wish, other = low[variable], high[variable]
                if implied.high:
                    wish, other = other, wish
            if step < 0 or low[variable] < high[variable]:
                # If neither value suits, the wished one is taken, and its conflicts are ignored.
                for attempt in range(2 if step < 0 else 0, 3):
                    choice = other if attempt == 1 else wish
                    if _fix(system, variable, choice, attempt < 2, low, high):
                        break
            if step >= 0:
                x[variable] = low[variable]


@inlined
def _within(number: float, low: float, high: float) -> float:
    return low if number < low else high if number > high else number


@inlined
def _fix(
    system: LinearRows, first: int, choice: float, strict: bool, low: Floats, high: Floats
) -> bool:
    """Fix the variable `first` at `choice`, and tighten the bounds that follow from that.

    If `strict` is set and a row can no longer hold, undo every change and return False.
    """
    variables, trail = system.variables, system.trail
    root, size, done = first == len(variables) - 2, 1, 0
    trail[0].variable, trail[0].follow = first, True
    if not root:
        _change(system, trail[0], choice, choice, low, high)
    while done < size:
        entry = trail[done]
        done += 1
        if not entry.follow:
            continue
        everything = root and done == 1
        rose = everything or low[entry.variable] > entry.low
        fell = everything or high[entry.variable] < entry.high
        for i in range(variables[entry.variable].start, variables[entry.variable + 1].start):
            index, positive = system.by_variable[i].row, system.by_variable[i].weight > 0
            row = system.rows[index]
            for side in range(2):
                # Only a limit that this change moved the row towards can tighten other bounds.
                if not (rose if positive == (side == 0) else fell):
                    continue
                room = row.most - row.lower if side else row.upper - row.least
                if room < -tolerances.WORKING_FEASIBILITY:
                    if strict:
                        for j in range(size - 1, -1, -1):
                            _change(system, trail[j], trail[j].low, trail[j].high, low, high)
                        return False
                elif room < row.reach:
                    size = _tighten(system, index, 1.0 - 2.0 * side, room, size, low, high)
    return True


@inlined
def _tighten(
    system: LinearRows, row: int, sign: float, room: float, size: int, low: Floats, high: Floats
) -> int:
    """Bound each variable of a row so that it alone cannot use more than the row's `room`.

    `room` is how far the row's sum may still move before it breaks its limit. That is the upper
    limit if `sign` is 1, and the lower one if it is -1. Each change is recorded in `system.trail`,
    which has `size` entries in use. Return the new number of entries.
    """
    room = room if room > tolerances.ROW_MET else 0.0
    for i in range(system.rows[row].start, system.rows[row + 1].start):
        variable, weight = system.by_row[i].variable, sign * system.by_row[i].weight
        width = high[variable] - low[variable]
        if abs(weight) * width > room + tolerances.ROW_MET and size < len(system.trail):
            allowed, entry = room / abs(weight), system.trail[size]
            if system.variables[variable].whole:
                allowed = np.floor(allowed + tolerances.FEASIBILITY)
            size += 1
            entry.variable = variable
            entry.follow = width - allowed > system.variables[variable].notable
            start = low[variable] if weight > 0 else high[variable] - allowed
            stop = low[variable] + allowed if weight > 0 else high[variable]
            _change(system, entry, start, stop, low, high)
    return size


@inlined
def _change(
    system: LinearRows, entry: Records, start: float, stop: float, low: Floats, high: Floats
) -> None:
    """Set the bounds of `entry.variable` to `start` and `stop`, and save the old ones in `entry`.

    The range of each row in which the variable occurs is updated too.
    """
    variable = entry.variable
    entry.low, entry.high = low[variable], high[variable]
    rise, fall = start - low[variable], stop - high[variable]
    low[variable], high[variable] = start, stop
    for i in range(system.variables[variable].start, system.variables[variable + 1].start):
        row, weight = system.rows[system.by_variable[i].row], system.by_variable[i].weight
        row.least += weight * (rise if weight > 0 else fall)
        row.most += weight * (fall if weight > 0 else rise)
