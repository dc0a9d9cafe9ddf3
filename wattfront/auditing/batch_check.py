"""Check many printed dispatches at once, by the rules that `dispatch_check` applies to one.

A dispatch that gives every variable is checked on arrays. One that leaves some out needs them
derived or chosen, so it goes through `check_dispatch`, which is much slower.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.claims.claim import decimals_of_total
from wattfront.auditing.dispatch_check import apart, check_dispatch
from wattfront.auditing.padding import unpadded
from wattfront.auditing.quantities import Quantities
from wattfront.baselines.clock import Clock
from wattfront.compiler.intervals import Interval
from wattfront.tables import Printed

_CELLS = 200_000
"""The most numbers that are checked together, which limits the memory that a check needs."""
_SECONDS = 60.0
"""The time allowed for completing one dispatch that leaves out some variables."""


class Figures(NamedTuple):
    """Printed numbers, with the least and greatest value that each may stand for.

    Each array has a row for each dispatch and a column for each quantity. A blank is NaN.
    """

    value: Floats
    low: Floats
    high: Floats

    def take(self, rows: Ints | Mask | slice) -> "Figures":
        return Figures(*(part[rows] for part in self))

    def at(self, row: int, column: int) -> Figure:
        return Figure(*(float(part[row, column]) for part in self))


class BatchCheck(NamedTuple):
    """What the check found. Each array has a row for each dispatch."""

    x: Floats
    """The values of all the model's variables, including any that were derived or chosen."""
    feasible: Mask
    """Whether the dispatch is feasible within the rounding of its numbers."""
    exact: Mask
    """Whether it is feasible as printed, with no allowance for rounding."""
    determined: Mask
    """Whether its objectives follow from the printed values alone."""
    objectives: Interval
    """The range of each minimised objective over all roundings."""
    misreported: Mapping[int, str]
    """For each row that states a value which its dispatch does not give, a description of it."""


def figures_of(
    keys: Sequence[Key],
    values: Floats,
    decimals: NDArray[np.int16],
    factors: Floats,
    totals: Sequence[str],
) -> Figures:
    """Give each printed number its range of rounding, as `claim_of` does for one claim.

    `values` and `decimals` have a column for each key, which is multiplied by its entry of
    `factors`. `totals` names the quantities that have one value for the whole horizon.
    """
    places, whole = decimals.astype(float), values == values.round()
    for table in dict.fromkeys(key.table for key in keys):
        own = np.array([key.table == table for key in keys])
        if table not in totals:
            places[:, own] = _among(values[:, own], places[:, own])
            continue
        for row, column in np.argwhere(whole & own & (decimals == 0)).tolist():
            places[row, column] = decimals_of_total(Printed(values[row, column], "", 0))
    step = 10.0 ** np.minimum(-places, 300)
    low = (values - np.where(values > 0, step / 2, step)) * factors
    high = (values + np.where(values < 0, step / 2, step)) * factors
    return Figures(values * factors, np.minimum(low, high), np.maximum(low, high))


def _among(values: Floats, decimals: Floats) -> Floats:
    """Return the number of decimals to which each of `values` is taken to be rounded.

    That is its printed `decimals`, except for a whole number, which may have lost its zeros. It
    gets the median decimals of the fractional numbers in its row, but no more significant digits
    than the longest of them has. No number gets fewer decimals than were printed.
    """
    whole = values == values.round()
    broken = ~whole & ~np.isnan(values)
    before_point = np.floor(np.log10(np.abs(np.where(values == 0, 1.0, values)))) + 1
    ordered, counts = np.sort(np.where(broken, decimals, np.inf), axis=1), broken.sum(axis=1)
    usual = ordered[np.arange(len(values)), np.maximum(counts - 1, 0) // 2]
    digits = np.where(broken, decimals + before_point, -np.inf).max(axis=1)
    assumed = np.minimum(usual[:, None], digits[:, None] - before_point)
    return np.where(whole, np.maximum(decimals, assumed), decimals)


def check_batch(
    quantities: Quantities, keys: Sequence[Key], figures: Figures, place: str
) -> BatchCheck:
    """Check one or more dispatches, each of which is a row of `figures` with a column for each key.

    `place` names their source in messages.
    """
    size = max(1, _CELLS // max(quantities.problem.structure.n, len(keys)))
    starts = range(0, len(figures.value), size)
    parts = [_check(quantities, keys, figures.take(slice(at, at + size)), place) for at in starts]
    x, feasible, exact, determined, objectives, misreported = zip(*parts, strict=True)
    low, high = (np.vstack([getattr(each, end) for each in objectives]) for end in ("low", "high"))
    return BatchCheck(
        np.vstack(x),
        np.concatenate(feasible),
        np.concatenate(exact),
        np.concatenate(determined),
        Interval(low, high),
        {at + row: own[row] for at, own in zip(starts, misreported, strict=True) for row in own},
    )


def _check(quantities: Quantities, keys: Sequence[Key], figures: Figures, place: str) -> BatchCheck:
    """Check the dispatches on arrays, and use `check_dispatch` for any that remain unsettled."""
    s, room = quantities.problem.structure, tolerances.FEASIBILITY
    x, low, high = _boxes(quantities, keys, figures)
    is_complete = np.asarray(~np.isnan(x).any(axis=1))
    x, low, high = map(np.nan_to_num, (x, low, high))
    with np.errstate(all="ignore"):
        values = quantities.evaluator.values(x)
        allowed = np.where(s.integer, x.round(), x).clip(s.lower, s.upper)
        exact = (np.hstack([quantities.evaluator.residuals(values), abs(x - allowed)]) <= room).all(
            1
        )
        inner = np.maximum(low, s.lower), np.minimum(high, s.upper)
        span = s.ranges(*np.where(inner[0] <= inner[1], inner, (low, high)))
        broken = ((span.high < s.row_lower - room) | (span.low > s.row_upper + room)).any(axis=1)
        broken |= ((high < allowed - room) | (low > allowed + room)).any(axis=1)
        broken |= ~np.isfinite(values).all(axis=1)
        misreported = _misreported(quantities, keys, figures, Figures(x, low, high), is_complete)
    objectives = Interval(span.low[:, : s.objectives], span.high[:, : s.objectives])
    found = BatchCheck(x, ~broken, np.asarray(exact), is_complete.copy(), objectives, misreported)
    # State variables and implied bounds follow rules of their own if the point is not exact.
    is_plain = not (quantities.states.any() or quantities.implied_bounds.any())
    settled = is_complete & (exact | is_plain) & _keeps_fixed(quantities, keys, figures)
    for row in np.flatnonzero(~settled).tolist():
        given = (column for column in range(len(keys)) if not np.isnan(figures.value[row, column]))
        claim = ClaimedResult("the run", {keys[i]: figures.at(row, i) for i in given}, place)
        misreported.pop(row, None)
        if text := _check_one(quantities, claim, found, row):
            misreported[row] = text
    return found


def _boxes(quantities: Quantities, keys: Sequence[Key], figures: Figures) -> Figures:
    """Rearrange `figures` to have a column for each variable of the model, NaN if not given.

    An integer variable whose range contains the nearest whole number gets exactly that number.
    """
    s, room = quantities.problem.structure, tolerances.FEASIBILITY
    given = [index for index, key in enumerate(keys) if key in quantities.columns]
    boxes = np.full((3, len(figures.value), s.n), np.nan)
    boxes[:, :, [quantities.columns[keys[i]] for i in given]] = [own[:, given] for own in figures]
    whole = boxes[0].round()
    is_whole = s.integer & (boxes[1] - room <= whole) & (whole <= boxes[2] + room)
    return Figures(*np.where(is_whole, whole, boxes))


def _keeps_fixed(quantities: Quantities, keys: Sequence[Key], figures: Figures) -> Mask:
    """Return whether each dispatch gives every fixed variable its value, or leaves it blank."""
    kept = np.ones(len(figures.value), bool)
    for key, values in zip(keys, figures.value.T, strict=True):
        member = quantities.members.get(key)
        if member is not None and member.is_variable_type() and member.fixed:
            kept &= ~(np.abs(values - member.value) > tolerances.FEASIBILITY)
    return kept


def _misreported(
    quantities: Quantities, keys: Sequence[Key], figures: Figures, boxes: Figures, chosen: Mask
) -> dict[int, str]:
    """Return a map from a row to a description of the first total that it states wrongly.

    A total is wrong if the row's dispatch does not give it. Only the rows that `chosen` marks are
    checked. `boxes` holds the variables of each dispatch, with their ranges of rounding.
    """
    found: dict[int, str] = {}
    if not (stated := [(i, rows) for i, key in enumerate(keys) if (rows := quantities.rows(key))]):
        return found
    every = quantities.values_of_batch(boxes.value)
    ranges = quantities.ranges_of_batch(boxes.low, boxes.high)
    for column, rows in stated:
        value, low, high = (part[:, rows].sum(axis=1) for part in (every, ranges.low, ranges.high))
        outside = (figures.low[:, column] > high) | (figures.high[:, column] < low)
        for row in np.flatnonzero(outside & chosen).tolist():
            actual = Figure(float(value[row]), float(low[row]), float(high[row]))
            if text := _disagreement(keys[column], figures.at(row, column), actual):
                found.setdefault(row, text)
    return found


def _disagreement(key: Key, stated: Figure, actual: Figure) -> str:
    """Describe how a stated value differs from the actual one, or return "" if they agree."""
    if not apart(stated, actual) or not apart(unpadded(stated), actual):
        return ""
    return f"states {key} {stated.value:,.10g}, but its dispatch gives {actual.value:,.10g}"


def _check_one(quantities: Quantities, claim: ClaimedResult, found: BatchCheck, row: int) -> str:
    """Check one dispatch in full, and write the result into a row of `found`.

    Return a description of a stated value that the dispatch does not give, or "" if there is none.
    """
    own = check_dispatch(quantities, claim, Clock().at_most(_SECONDS))
    if own is None:
        found.feasible[row] = found.exact[row] = False
        return ""
    found.x[row], found.determined[row] = own.point.vector, own.determined
    found.feasible[row], found.exact[row] = bool(own.feasible), own.point.feasible
    for index, objective in enumerate(quantities.problem.objectives):
        figure = own.objectives[objective.name].times(objective.sign)
        found.objectives.low[row, index], found.objectives.high[row, index] = figure[1:]
    return next(filter(None, (_disagreement(*each[:3]) for each in own.mismatches)), "")
