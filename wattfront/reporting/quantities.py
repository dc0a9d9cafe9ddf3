"""Flatten a point's results into a list of quantities, from which its tables and plots are made."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from wattfront.baselines import Solution
from wattfront.compiler import Point
from wattfront.models.outputs import DISPATCH, TableStyle


class Quantity(NamedTuple):
    """One named value of a point, such as a unit's output, in every period."""

    table: str
    """The key of the quantity's table, such as `dispatch`, `ties` or `price of demand`."""
    name: str
    """The name of the plant, tie, area, bus or line; empty if the table has only this quantity."""
    values: tuple[Any, ...]
    """Numbers or texts: one for each period, or one for the whole horizon."""
    unit: str
    style: TableStyle
    is_price: bool = False

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)

    def label(self, separator: str = " ") -> str:
        """Return the table's key and the name, or the name alone for a unit's output."""
        table = "" if self.table == "dispatch" else self.table
        return separator.join(filter(None, [table, self.name]))


def quantities_of(point: Point) -> list[Quantity]:
    """Return a point's quantities: the dispatch, then the model's other tables, then any prices."""
    known = point.metadata
    tables: dict[str, Any] = {"dispatch": point.dispatch, **point.details}
    if isinstance(own := tables.get("variables"), Mapping):
        lengths = (len(series) for series in point.dispatch.values() if isinstance(series, tuple))
        tables["variables"] = _by_period(own, max(lengths, default=1))
    units = {**known.units, **{each.name: each.unit for each in known.objectives}}
    styles = {"dispatch": DISPATCH, **known.styles}
    found = []
    for key, table in tables.items():
        style = styles.get(key) or TableStyle(key)
        found += [Quantity(key, *each, units.get(key, ""), style) for each in _members(table)]
    if isinstance(point, Solution):
        for key, table in point.prices.items():
            unit = price_unit(units.get(point.objective, ""), units.get(key, ""))
            style = TableStyle(f"Price of {key}".replace("_", " "))
            found += [Quantity(f"price of {key}", *m, unit, style, True) for m in _members(table)]
    return found


def demands_of(point: Point) -> list[Quantity]:
    """Return the total demand by period, as one quantity for each kind, such as power or heat."""
    known = point.metadata
    return [
        Quantity(key, "", values, known.units.get(key, ""), TableStyle(key.replace("_", " ")))
        for key, values in known.demands.items()
    ]


def periods_of(point: Point) -> int:
    """Return the number of periods that the point's tables span."""
    return max((len(each.values) for each in quantities_of(point)), default=1)


def price_unit(gained: str, per: str) -> str:
    """Return the unit of a price, given the units of the objective and of the priced quantity.

    A period lasts an hour, so $/h per MW is $/MWh, and $/h per ton/h is $/ton. An objective
    that is itself a power, such as the loss, gives MW/MW.
    """
    if per and re.fullmatch("[kMG]W", gained):
        return f"{gained}/({per})" if "/" in per else f"{gained}/{per}"
    amount = re.sub("([kMG](?:W|VAr))(?!h)", r"\1h", per)
    return f"{gained.removesuffix('/h')}/{amount.removesuffix('/h')}" if gained and per else ""


def _by_period(variables: Mapping[str, Any], periods: int) -> Mapping[str, Any]:
    """Return `variables`, with `level[1]`, `level[2]`, ... joined into one tuple named `level`.

    The values of a variable are joined only if its last index runs from 1 to `periods`.
    """
    if periods == 1:
        return variables
    single, gathered = dict(variables), {}
    for name in variables:
        if name.endswith(("[1]", ",1]")):
            members = [f"{name[:-2]}{period}]" for period in range(1, periods + 2)]
            if members.pop() not in variables and all(each in variables for each in members):
                whole = f"{name[:-3]}]" if name.endswith(",1]") else name[:-3]
                gathered[whole] = tuple(map(single.pop, members))
    return gathered | single


def _members(table: Any) -> list[tuple[str, tuple[Any, ...]]]:
    """Return a pair of a name and a tuple of values for each entry of one of a point's tables.

    A table that is not a mapping, such as the loss, gives one pair whose name is empty.
    """
    named = table.items() if isinstance(table, Mapping) else [("", table)]
    return [(name, each if isinstance(each, tuple) else (each,)) for name, each in named]
