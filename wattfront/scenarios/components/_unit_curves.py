"""Helpers for the tables that give a unit's curves in several rows: `fuels` and `cost_points`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wattfront.scenarios.component import Component, Fault, known, rows
from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.fields import specs, tables, terms
from wattfront.scenarios.parts import TableRow, field

_CURVES = {
    "cost": "a cost",
    "valve": "valve points",
    "emission": "an emission",
    "exponential": "an emission",
}
"""For each term, what messages call the curve to which that term belongs."""


def unit_named(description: str) -> Any:
    """Declare the field `name` of a row that belongs to a unit."""
    headings = "unit unitname unitno unitid generator generatorno gen genno"
    return field("", description, refers_to="units", headings=headings)


def by_unit(scenario: Component, table: str) -> Iterator[tuple[ThermalUnit, dict[int, Any]]]:
    """Yield (unit, rows) for each unit that has rows in `table`. `rows` maps index to row."""
    own: dict[str, dict[int, Any]] = defaultdict(dict)
    for index, row in enumerate(rows(scenario, table)):
        own[row.name][index] = row
    for unit in rows(scenario, "units"):
        if known(unit.name) and unit.name in own:
            yield unit, own[unit.name]


def curve_tables(scenario: Component) -> list[str]:
    """Return the tables, other than `units`, that can give a unit its cost."""
    return [
        table
        for table, part in tables(type(scenario)).items()
        if "cost" in terms(part)
        and "name" in specs(part)
        and specs(part)["name"].refers_to == "units"
    ]


def curves_of(row: TableRow) -> set[str]:
    """Return the curves for which `row` has a nonzero coefficient, in the words of messages.

    The possible members are "a cost", "valve points" and "an emission".
    """
    return {
        _CURVES[term]
        for term, keys in terms(type(row)).items()
        if term in _CURVES and any(known(value := getattr(row, key)) and value for key in keys)
    }


def given_twice(scenario: Component, table: str) -> Iterator[Fault]:
    """Yield a fault for each unit whose curves are given both in `table` and in another table."""
    others = curve_tables(scenario)
    earlier = {
        other: {row.name for row in rows(scenario, other)}
        for other in others[: others.index(table)]
    }
    for unit, own in by_unit(scenario, table):
        path = (table, min(own))
        for curve in sorted(curves_of(unit) & set().union(*map(curves_of, own.values()))):
            cause = f"{unit.name} has {curve} in both units and {table}; write 0 in one of them"
            yield Fault(path, cause)
        for other in (other for other, names in earlier.items() if unit.name in names):
            yield Fault(path, f"{unit.name} has rows in both {other} and {table}; keep one kind")
