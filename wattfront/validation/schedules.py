"""A point's tables as named columns with a row for each period, and their units of measure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

import pyomo.environ as pyo

from wattfront.baselines import Solution
from wattfront.compiler import Point, Problem
from wattfront.compiler.point import Series, Table
from wattfront.compiler.tables import tabulate
from wattfront.models.outputs import outputs

PRICE = "price of "
"""What the key of a table of prices starts with."""


class Column(NamedTuple):
    table: str
    """The key of the table: `dispatch`, `ties`, `price of demand`."""
    name: str
    """The unit, tie or area; empty if the table has only this column."""
    values: tuple[float, ...]
    """One for each period, or one for the whole horizon."""


def columns_of(point: Point) -> list[Column]:
    """Return the dispatch, then the details, then any prices."""
    prices = point.prices if isinstance(point, Solution) else {}
    tables = {"dispatch": point.dispatch, **point.details}
    if isinstance(own := tables.get("variables"), Mapping):
        lengths = (len(series) for series in point.dispatch.values() if isinstance(series, tuple))
        tables["variables"] = _by_period(own, max(lengths, default=1))
    tables |= {PRICE + key: table for key, table in prices.items()}
    return [
        Column(key, name, series if isinstance(series, tuple) else (series,))
        for key, table in tables.items()
        for name, series in _members(table)
    ]


def periods_of(point: Point) -> int:
    """Return the number of periods that the point's tables span."""
    return max((len(column.values) for column in columns_of(point)), default=1)


def table_units(problem: Problem, objective: str | None = None) -> dict[str, str]:
    """Return the unit of measure of each table; of prices, for a solve for `objective`."""
    notes = outputs(problem.model)
    units = {key: notes.units.get(names[0], "") for key, names in notes.tables.items() if names}
    gained = problem.objectives[problem.objective_index(objective)].unit
    priced = {key: notes.units.get(name, "") for key, name in notes.prices.items()}
    for key, per in (priced | {each.name: each.unit for each in problem.objectives}).items():
        # A period is an hour, so $/h per MW is $/MWh, and $/h per ton/h is $/ton.
        amount = "MWh" if per == "MW" else per.removesuffix("/h")
        units[PRICE + key] = f"{gained.removesuffix('/h')}/{amount}" if gained and per else ""
    return units


def violation_unit(problem: Problem) -> str:
    """Return the unit of all the model's constraints, or nothing if they differ."""
    units = {problem.unit(constraint) for constraint in problem.constraints}
    return units.pop() if len(units) == 1 else ""


def total_demand(problem: Problem) -> tuple[float, ...]:
    """Return the model's demand in each period, in MW; nothing if it is not a scenario's."""
    if "demand" not in outputs(problem.model).prices:
        return ()
    members = _members(tabulate(problem.model, ["demand"], lambda mw: float(pyo.value(mw))))
    areas = [series if isinstance(series, tuple) else (series,) for _, series in members]
    return tuple(map(sum, zip(*areas, strict=True)))


def _by_period(variables: Mapping[str, Series], periods: int) -> Mapping[str, Series]:
    """Gather a user's `level[1]`, `level[2]`, ... as `level`, if there is one for each period."""
    if periods == 1:
        return variables
    single = dict(variables)
    gathered: dict[str, Series] = {}
    for name in variables:
        if name.endswith(("[1]", ",1]")):
            members = [f"{name[:-2]}{period}]" for period in range(1, periods + 2)]
            if members.pop() not in variables and all(each in variables for each in members):
                whole = f"{name[:-3]}]" if name.endswith(",1]") else name[:-3]
                gathered[whole] = tuple(cast(float, single.pop(each)) for each in members)
    return gathered | single


def _members(table: Table) -> Iterator[tuple[str, Series]]:
    yield from table.items() if isinstance(table, Mapping) else [("", table)]
