"""Arrange a model's indexed values by name and period, for the tables that results show."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattfront.compiler.point import Series, Table


def tabulate(model: pyo.ConcreteModel, names: Iterable[str], read: Callable[[Any], Any]) -> Table:
    """Return one table of the named components, with `read` giving the value of each member.

    Components that are indexed by (name, period) give a series for each name. One that is indexed
    only by period gives a single series, and one without an index gives a single value.
    """
    periods = list(model.periods) if model.find_component("periods") is not None else []
    cells: dict[str, dict[Any, float]] = defaultdict(dict)
    for component in filter(lambda c: c is not None, map(model.find_component, names)):
        if not hasattr(component, "items"):
            return read(component)
        for index, member in component.items():
            if index is None:
                return read(member)
            *name, period = index if isinstance(index, tuple) else (index,)
            cells[",".join(map(str, name))][period] = read(member)

    def series(by_period: dict[Any, float]) -> Series:
        values = tuple(by_period.values())
        return values if len(periods) > 1 or len(values) > 1 else values[0]

    if list(cells) == [""]:
        return series(cells[""])
    return {name: series(by_period) for name, by_period in cells.items()}


def tabulate_each(
    model: pyo.ConcreteModel, names: Iterable[str], read: Callable[[Any], list[Any]], count: int
) -> list[Table]:
    """Return one table for each of `count` points. `read` gives a member's value at every point."""

    def split(table: Any) -> list[Any]:
        if isinstance(table, Mapping):
            columns = {name: split(series) for name, series in table.items()}
            return [{name: column[i] for name, column in columns.items()} for i in range(count)]
        return list(zip(*table, strict=True)) if isinstance(table, tuple) else table

    return split(tabulate(model, names, read))


def demands(model: pyo.ConcreteModel, keys: Iterable[str]) -> dict[str, tuple[float, ...]]:
    """For each key that names a parameter, such as `demand`, return its total in each period."""
    totals: dict[str, tuple[float, ...]] = {}
    for key in keys:
        if isinstance(model.find_component(key), pyo.Param):
            table = tabulate(model, [key], lambda amount: float(pyo.value(amount)))
            places = table.values() if isinstance(table, Mapping) else [table]
            by_period = zip(*(np.atleast_1d(place).tolist() for place in places), strict=True)
            totals[key] = tuple(map(sum, by_period))
    return totals
