"""Recognise the demand among the variables or sheets of a source, and read its values."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from wattfront.errors import InputError
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import megawatts
from wattfront.scenarios.reading.document import SourceEntry, Units
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.names import is_sheet, nearest, own_name, owner_of
from wattfront.tables import Grid, Row, fold, is_number, read_label
from wattfront.tables.containers import Item
from wattfront.tables.labels import split_words
from wattfront.tables.layout import HOURS, counts
from wattfront.tables.measures import power_in
from wattfront.tables.writing import number_text

_PERHAPS = re.compile(
    r"d|dt|pl|pt|preq|need|row\d+|(?:p|power)?(?:tot|total|target|required)(?:power)?"
    r"|.*(?:demand|load).*"
)
_HOURLY = re.compile(r"hour|profile|daily|24|series|curve|period|time|forecast", re.IGNORECASE)


def demand_items(items: Sequence[Item]) -> list[Item]:
    """Return the items whose names or headings say that they hold a demand, without repeats."""
    named = [item for item in items if is_demand(own_name(item)) or any(map(is_demand, _top(item)))]
    # The members of a table, and a vector that is cut from a matrix, only repeat its data.
    tables = {item.name for item in named if not item.doubt and (item.shape[1] > 1 or item.labels)}
    distinct: dict[object, Item] = {}
    for item in named:
        is_text = item.shape == (1, 1) and not (item.is_number or item.doubt or is_sheet(item))
        if not is_text and tables.isdisjoint((owner_of(item) or None, item.origin)):
            distinct.setdefault(tuple(demands_in(item)) or item.name, item)
    return list(distinct.values())


def _top(item: Item) -> Sequence[str]:
    """Return the texts that may be an item's headings. For a sheet, these are its first cells."""
    if isinstance(item.body, Grid):
        return [cell for row in item.body.rows[:3] for cell in row.cells[:9]]
    return item.headings


def without_hours(grid: Grid) -> Grid:
    """Return `grid` without its hours, if it is just a list of hours beside a list of values.

    The two lists may be rows or columns, and the hours must count from 0 or 1. The result is then
    one column. Any other grid keeps all its cells, but two long rows become two columns.
    """
    if len(grid.rows) == 2 < len(grid.columns):
        grid = grid.transposed()
    has_hours = len(grid.columns) == 2 and counts([row.cells[0] for row in grid.rows], 0, 1)
    return grid.with_columns([1]) if has_hours else grid


def demand_grid(item: Item) -> Grid:
    """Return the demand in `item` as a grid with a row for each period.

    Raise `InputError` if the item's value is not known, or if it is not shaped as a demand.
    """
    grid = item.grid(headings=False)
    if is_sheet(item):
        return grid
    own = [index for index, heading in enumerate(item.headings) if is_demand(heading)]
    if item.headed_by == "keys" and len(own) != 1 and item.shape[1] > 1:
        return item.grid()
    grid = grid.with_columns(range(bool(item.labels), len(grid.columns)))
    if len(own) == 1:
        grid = grid.with_columns(own)
    elif item.shape[1] > 1:
        grid = without_hours(grid)
        if len(grid.columns) != 1:
            raise InputError(f"{item.place}: a demand is one number, or one for each period")
    unit = split_words(item.headings[own[0]] if own else own_name(item))[1]
    return replace(grid, rows=(Row(0, (f"demand ({unit})" if unit else "demand",)), *grid.rows))


def demands_in(item: Item, power: str = "MW") -> list[float]:
    """Return the demands in `item`, in the unit `power`. Return [] if it is no list of numbers."""
    with suppress(InputError, ValueError):
        grid = demand_grid(item)
        rows, size = grid.rows, None
        if not is_number(heading := rows[0].cells[-1]):
            rows, size = rows[1:], power_in(read_label(heading).unit)
        if (len(grid.columns) == 1 or len(grid.rows) == 1) and not isinstance(size, str):
            by = size / megawatts(power, None) if size else 1
            cells = (cell for row in rows for cell in row.cells)
            return [grid.number(cell).value * float(by) for cell in cells]
    return []


def peak_in(items: Sequence[Item]) -> float | None:
    """Return the greatest demand in MW, or None unless exactly one of `items` holds a demand."""
    found = demand_items(items)
    return max(demands_in(found[0]), default=None) if len(found) == 1 else None


def _total(units: Units, limit: str) -> float:
    """Return the sum of `p_min` or `p_max` over the units that have a readable one, in MW."""
    return sum(value for unit in units if isinstance(value := unit.get(limit), float))


def fits(item: Item, units: Units) -> bool:
    """Return whether the units can supply the greatest demand in `item`."""
    peak = max(demands_in(item), default=math.nan)
    return _total(units, "p_min") <= peak <= _total(units, "p_max")


def candidates(items: Sequence[Item], units: Units, owner: str) -> tuple[list[Item], bool]:
    """Return a pair: the items that may hold the demand, and whether they are named as a demand.

    Of the items so named, those closest to `owner`, the structure that holds the units, are
    returned. If there are none, the candidates are the items with a vague name, such as `D` or
    `Ptotal`, whose values the units can supply.
    """
    if named := nearest(demand_items(items), owner):
        return named, True
    vague = (i for i in items if _PERHAPS.fullmatch(fold(own_name(i))) and fits(i, units))
    return list({tuple(demands_in(item)): item for item in vague}.values()), False


def demand_entry(item: Item, units: Units, context: Context) -> SourceEntry:
    """Return the document's entry for the demand in `item`, and tell the user how it was read.

    A list is read as one demand for each period. If the units could supply its sum, it may be a
    list of bus loads instead, so the user is asked which is meant.
    """
    report, values, give = (
        context.report,
        demands_in(item, context.power),
        f"give {option('demand')}",
    )
    single = _as_one_period(item, values, len(units), _total(units, "p_max"))
    if single is not None:
        cause = f"may be the demands of {len(values)} periods, or the loads of one period; {give}"
        are_periods = min(values) >= _total(units, "p_min") > 0 and len(values) != len(units)
        report.ask(item.place, cause, demand=item.name if are_periods else number_text(single))
        if not are_periods:
            context.spare.remove(item)
            report.state(item.place, f"read as one demand of {single:g} {context.power}")
            return SourceEntry(single, item.place, unit=context.power)
    if not item.doubt:
        shown = ", ".join(f"{value:g}" for value in values[:4]) + ", ..." * (len(values) > 4)
        periods = f" of {len(values)} periods" if len(values) > 1 else ""
        report.state(item.place, f"read as the demand{periods}{': ' * bool(shown)}{shown}")
    return SourceEntry(item, item.place)


def _as_one_period(item: Item, values: list[float], units: int, capacity: float) -> float | None:
    """Return the demand in MW if the list `values` may describe a single period, or else None.

    The list may repeat one demand for each unit, where `units` is their number. It may also hold
    bus loads, if its sum is within the `capacity`. Return None if the item's name or headings
    mention hours.
    """
    headings = [own_name(item), *_top(item)]
    if any(_HOURLY.search(text) or HOURS.fullmatch(fold(text)) for text in headings):
        return None
    if len(values) == units > 1 and len(set(values)) == 1 and sum(values) > capacity:
        return values[0]
    is_sum = len(values) > 1 and sum(values) <= capacity
    return float(f"{math.fsum(values):.12g}") if is_sum else None
