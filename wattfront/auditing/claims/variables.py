"""Claims from the variables of a script: `P = [...]; cost = 8234.07;`."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wattfront.auditing.claims.headings import names_outputs
from wattfront.auditing.claims.names import Vocabulary
from wattfront.errors import InputError, WattfrontWarning
from wattfront.tables import Grid, Row, fold, is_number
from wattfront.tables.containers import Contents, Item


def tables_in(contents: Contents, vocabulary: Vocabulary) -> list[Grid]:
    """Return, as grids, the variables of a script that are tables of results.

    They hold records with a dispatch, or their headings or labels name several of the model's
    quantities.
    """
    found = []
    for item in (*contents.items, *_gathered(contents)):
        names = (*item.headings, *item.labels[:100])
        if records := _as_records(item, vocabulary):
            found.append(records)
        elif item.shape[1] > 1 and sum(map(bool, vocabulary.meanings(names))) > 1:
            found.append(item.grid())
    return found


def _gathered(contents: Contents) -> Iterator[Item]:
    """Yield each list of mixed content, such as a label and some numbers, as an item of one row.

    The reader of scripts has split such a list into items named `known.1`, `known.2` and so on.
    """
    groups = defaultdict(list)
    for item in contents.items:
        parent, _, last = item.name.rpartition(".")
        if parent and last.isdecimal():
            groups[parent].append(item)
    for name, items in groups.items():
        if all(item.shape[1] == 1 and not item.doubt for item in items):
            fields = [";".join(row.cells[-1] for row in item.grid().rows) for item in items]
            labels = (name.rpartition(".")[2],) if "." in name else ()
            place = items[0].place.rpartition(".")[0]
            yield Item(name, place, np.array([fields], dtype=object), labels=labels)


def _as_records(item: Item, vocabulary: Vocabulary) -> Grid | None:
    """Return records such as `{'GA', [300 400 150], 8234.07}` as a grid, with a column per unit.

    Numbers without headings are taken for the objectives, in order, if there are as many of them.
    Return None if the variable does not hold such records.
    """
    units = [f"dispatch.{name}" for name in vocabulary.tables.get("dispatch", ())]
    if item.doubt or len(units) < 2 or vocabulary.periods > 1 or not all(item.shape):
        return None
    grid = item.grid(headings=False)
    if item.shape[1] == 1 and not item.labels:
        grid = grid.transposed()
    first = grid.rows[0].cells
    lists = [i for i, cell in enumerate(first) if cell.count(";") == len(units) - 1]
    if len(lists) != 1 or len(first) < 2:
        return None
    (at,) = lists
    headings = ["name"] * bool(item.labels) + list(item.headings)
    if len(headings) != len(first):
        headings = _assumed_headings(item, first, at, vocabulary)
    elif headings[at] and not names_outputs(headings[at]):
        return None
    rows = [Row(0, (*headings[:at], *units, *headings[at + 1 :]))]
    for row in grid.rows:
        outputs = row.cells[at].split(";") if row.cells[at] else [""] * len(units)
        if len(outputs) != len(units):
            place = grid.place(row, at)
            raise InputError(f"{place}: the dispatch has {len(outputs)} units, not {len(units)}")
        rows.append(Row(row.number, (*row.cells[:at], *outputs, *row.cells[at + 1 :])))
    columns = (*grid.columns[:at], *[grid.columns[at]] * len(units), *grid.columns[at + 1 :])
    return replace(
        grid, rows=tuple(rows), columns=columns, sheet=None if item.labels else item.name
    )


def _assumed_headings(
    item: Item, record: Sequence[str], at: int, vocabulary: Vocabulary
) -> list[str]:
    """Return headings for records that have none, and warn of how the records are read.

    `record` is the first of them, and its field number `at` holds the units' outputs.
    """
    numeric = [i for i, cell in enumerate(record) if is_number(cell)]
    names = {i: f"{_name(item)} column {i + 1 - bool(item.labels)}" for i in numeric}
    if len(numeric) == len(vocabulary.objectives):
        names = dict(zip(numeric, vocabulary.objectives, strict=True))
    headings = [names.get(i, "name") for i in range(len(record))]
    fields = ", ".join([*headings[:at], "the outputs", *headings[at + 1 :]])
    warnings.warn(f"{item.place}: each record is read as {fields}", WattfrontWarning, stacklevel=2)
    return headings


def points_in(contents: Contents, vocabulary: Vocabulary) -> list[dict[str, Any]]:
    """Return the points that a script's variables hold, as JSON-like data with numbers as text.

    A matrix of outputs is one schedule if the model has several periods. Otherwise each of its rows
    is a point.
    """
    outputs = _outputs(contents, vocabulary)
    values = _values_by_name(contents, vocabulary, outputs)
    if vocabulary.periods > 1:
        point: dict[str, Any] = {
            name: cells if cells[1:] else cells[0] for name, cells in values.items()
        }
        return [point | ({"dispatch": list(zip(*outputs, strict=True))} if outputs else {})]
    count = len(outputs) or max(map(len, values.values()), default=0)
    for name, cells in values.items():
        is_shared = (
            len(cells) == 1 and (own := vocabulary.meaning(name)) and own.key.table == "demand"
        )
        if len(cells) != count and not is_shared:
            raise InputError(
                f"{contents.source}: {name} has {len(cells)} value(s) for {count} result(s)"
            )
    points: list[dict[str, Any]] = [
        {name: cells[index % len(cells)] for name, cells in values.items()}
        for index in range(count)
    ]
    for each, row in zip(points, outputs, strict=False):
        each["dispatch"] = row
    return points


def _values_by_name(
    contents: Contents, vocabulary: Vocabulary, outputs: Sequence[Sequence[str]]
) -> dict[str, list[str]]:
    """Return a map from each variable with a name such as `cost` to its numbers, as text.

    `outputs` are the dispatches that were found, with a row for each result.
    """
    values: dict[str, list[str]] = {}
    for item in contents.items:
        name = item.name.rpartition(".")[2]
        if item.shape[1] > 1 or not (meaning := vocabulary.meaning(name)):
            continue
        is_unsure = meaning.is_assumed or not meaning.key.table
        if is_unsure and item.shape[0] != (len(outputs) or 1):
            continue  # It has not one value for each result, so `accounting` deals with it.
        if item.doubt:
            message = f"{item.place}: not audited, since {item.doubt}"
            warnings.warn(message, WattfrontWarning, stacklevel=2)
        elif name in values:
            raise InputError(f"{item.place}: {meaning.key} is given twice")
        elif not (outputs and meaning.key.table == "dispatch"):
            values[name] = [row.cells[-1] for row in item.grid(headings=False).rows]
    return values


def _outputs(contents: Contents, vocabulary: Vocabulary) -> list[Sequence[str]]:
    """Return the claimed outputs, with a row for each result or hour and a column for each unit.

    Return an empty list if no variable holds them.
    """
    units = vocabulary.tables.get("dispatch", ())
    if (item := _variable_of_outputs(contents, vocabulary, len(units))) is None:
        return []
    grid = item.grid(headings=False)
    grid = grid.with_columns(range(bool(item.labels), len(grid.columns)))
    grid = grid if len(grid.columns) == len(units) else grid.transposed()
    # Labels that name the units put them in the model's order.
    labelled = [own.key.name if own else "" for own in vocabulary.meanings(item.labels)]
    if sorted(labelled) == sorted(units):
        grid = grid.with_columns([labelled.index(unit) for unit in units])
    else:
        message = f"{item.place}: read as the units' outputs, in order"
        warnings.warn(message, WattfrontWarning, stacklevel=2)
    return [row.cells for row in grid.rows]


def _variable_of_outputs(contents: Contents, vocabulary: Vocabulary, units: int) -> Item | None:
    """Return the variable whose name or shape shows that it holds the outputs; None if none does.

    Raises InputError if several variables may hold them.
    """
    shaped = [item for item in contents.items if units in item.shape and not item.origin]
    named = [item for item in contents.items if names_outputs(_name(item))]
    found = [item for item in named if item in shaped] or [item for item in named if item.doubt]
    if not found and len(shaped) == 1 and not vocabulary.meaning(_name(shaped[0])):
        found = shaped
    if len(found) > 1:
        names = ", ".join(item.name for item in found[:8])
        raise InputError(f"{contents.source}: the outputs may be any of {names}; keep one")
    return found[0] if found else None


def _name(item: Item) -> str:
    return fold(item.name.rpartition(".")[2])
