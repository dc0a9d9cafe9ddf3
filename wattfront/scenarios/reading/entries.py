"""Fetch the value or the table that one entry of a document holds or refers to."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from wattfront.errors import InputError
from wattfront.scenarios.component import UNREADABLE
from wattfront.scenarios.fields import Spec
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceEntry
from wattfront.scenarios.reading.names import own_name
from wattfront.scenarios.reading.sheets import role
from wattfront.scenarios.reading.spare.demand import demand_grid, demand_items
from wattfront.scenarios.reading.spare.losses import matrices
from wattfront.scenarios.values import read_value
from wattfront.tables import Grid
from wattfront.tables.containers import Contents, Item
from wattfront.tables.delimited import read_delimited
from wattfront.tables.files import read_contents

_EXTENSION = re.compile(r"\.[A-Za-z]{2,4}\s*$")


def names_table(value: object) -> bool:
    """Return whether `value` is a table or the name of a table's file, rather than numbers."""
    if isinstance(value, str):
        return "\n" in value.strip() or _EXTENSION.search(value) is not None
    return isinstance(value, Grid | Path | Item)


def entry_value(entry: SourceEntry, spec: Spec, context: Context) -> Any:
    """Return an entry's value, not yet converted to MW, or `UNREADABLE` after an error."""
    try:
        return read_value(spec, entry.value, context.reading.decimal or entry.mark)
    except ValueError as error:
        context.report.error(entry.place, str(error))
        return UNREADABLE


def item_for(table: str, contents: Contents) -> Item:
    """Return the sheet or variable of a file that holds `table`, or raise `InputError`."""
    items = list(contents.items)
    found = items if len(items) == 1 else _holders(table, items, contents.is_code)
    if len(found) != 1:
        kind = "variables" if contents.is_code else "sheets"
        names = f"; it has {', '.join(item.name for item in found[:8])}" * bool(found)
        cause = f"of several {kind}, exactly one must be named '{table}'{names}"
        raise InputError(f"{contents.source}: {cause}")
    return found[0]


def _holders(table: str, items: list[Item], is_code: bool) -> list[Item]:
    """Return the sheets or variables among `items` that may hold the table called `table`.

    They are chosen by their names or, failing that, by their shapes. `is_code` says that the items
    are variables rather than sheets.
    """
    found = [item for item in items if role(own_name(item)) == table]
    if found and not is_code:
        return found
    if table == "demand":
        found = demand_items(items)
    elif table == "loss_b":
        found = matrices(items) or [item for item in items if item.shape[0] == item.shape[1] > 1]
    if found or not is_code:
        return found
    return [item for item in items if item.shape[0] > 1 and (table != "demand" or item.is_vector)]


def entry_grid(
    entry: SourceEntry, table: str, folder: Path | None, context: Context
) -> Grid | None:
    """Return the cells of the table that an entry gives, or None after reporting an error.

    The entry may hold the table itself, its text, or the name of its file relative to `folder`.
    """
    value, reading = entry.value, context.reading
    try:
        if isinstance(value, Item):
            return (
                demand_grid(value) if table == "demand" else value.grid(headings=bool(value.labels))
            )
        if isinstance(value, Grid):
            return replace(value, mark=reading.decimal or value.mark)
        if isinstance(value, str) and "\n" in value.strip():
            return read_delimited(value, entry.place, reading.decimal)
        if isinstance(value, str) and folder is not None and value.strip():
            value = folder / value.strip().replace("\\", "/")
        if not isinstance(value, Path):
            raise InputError(f"expected the {table} table or the name of its file")
        contents = read_contents(value, encoding=reading.encoding, decimal=reading.decimal)
        return entry_grid(SourceEntry(item_for(table, contents), entry.place), table, None, context)
    except InputError as error:
        context.report.error(entry.place, str(error).removeprefix(f"{entry.place}: "))
        return None
