"""Read several values that share one name, such as a matrix `limits` or a cell `0.0047;8.3;310`."""

import re
from dataclasses import replace

from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.reading.mapping import words
from wattfront.scenarios.reading.mapping.assignment import values_of
from wattfront.tables import is_number, read_label
from wattfront.tables.labels import split_words
from wattfront.tables.numbers import Stored
from wattfront.tables.table import InputColumn, Table

_LIMITS = {"limit", "limits", "lim", "lims", "bound", "bounds", "range", "ranges", "mwlimits"}
_LONGEST_LIST = 7


def name_columns(table: Table, columns: list[InputColumn], name: str, part: type[TableRow]) -> None:
    """Give headings to columns that have none, if their common `name` says what each one is.

    For example, the two columns of a matrix called `limits` become `p_min` and `p_max`.
    """
    said = words.read_heading(part, name).words - {"unit", "units"}
    spelt, count = set(split_words(name)[0]), len(columns)
    subject = next((each for each in words.quantities(part) if each in said), None)
    headings: list[str] = []
    if count == 3 and said <= {subject, "fuel", "curve", "power"}:
        headings = _polynomial_headings(subject, said, spelt)
    elif count == 2 and "valve" in said:
        headings = ["valve e", "valve f"]
    elif count % 2 == 0 and "zones" in said:
        headings = [f"zone {1 + i // 2} {('min', 'max')[i % 2]}" for i in range(count)]
    elif said - {"power"} in ({"min"}, {"max"}) and not all(columns[-1].cells):
        # Lists of unequal lengths cannot be the limits of the outputs.
        headings = [f"zone {i} {min(said)}" for i in range(1, count + 1)]
        for column in columns:
            column.doubt = f"{name} has several values for a unit, as the ends of zones have"
    elif count == 2 and spelt & _LIMITS and said <= {"power", "capacity", *_LIMITS}:
        headings = _limit_headings(table, columns)
    for column, heading in zip(columns, headings, strict=False):
        column.heading, column.key = heading, read_label(heading).key


def _polynomial_headings(subject: str | None, said: frozenset[str], spelt: set[str]) -> list[str]:
    """Return headings such as `cost a`, `cost b`, `cost c` for three columns that share a name.

    `subject` is the quantity that the name mentions, if any. `said` holds the name's words in their
    standard spelling, and `spelt` holds them as written. Return an empty list if `said` is empty
    and no word starts with `coef`.
    """
    is_meant = said or any(word.startswith("coef") for word in spelt)
    return [f"{subject or 'cost'} {letter}" for letter in "abc"] if is_meant else []


def _limit_headings(table: Table, columns: list[InputColumn]) -> list[str]:
    """Return `p_min` and `p_max` in the order that the values of the two columns show."""
    first, second = (values_of(table, column) for column in columns)
    is_reversed = first and second and not first.at_most(second)
    return ["p_max", "p_min"] if is_reversed else ["p_min", "p_max"]


def split_lists(table: Table, part: type[TableRow]) -> None:
    """Split each column whose cells are lists of numbers into one column for each position."""
    for column in list(table.columns):
        meaning = words.meaning_of(part, column.heading)
        if meaning in ("prohibited_zones", "demand", "name") or not column.cells:
            continue
        if (rows := _lists(column)) is None:
            continue
        parts = [
            replace(column, heading="", key="", cells=list(cells), group=column.heading)
            for cells in zip(*rows, strict=True)
        ]
        for number, each in enumerate(parts, 1):
            each.label = f"{column.label}, value {number}"
        name_columns(table, parts, column.heading, part)
        index = table.columns.index(column)
        table.columns[index : index + 1] = parts


def _lists(column: InputColumn) -> list[list[Stored]] | None:
    """Return the list of numbers in each cell, or None unless all cells hold equally long lists."""
    rows: list[list[Stored]] = []
    for cell in map(str, column.cells):
        is_bracketed = cell[:1] in "[(" and cell[-1:] in "])"
        items = re.split(r"[;,\s]+", cell[1:-1].strip()) if is_bracketed else cell.split(";")
        is_list = 1 < len(items) <= _LONGEST_LIST and all(map(is_number, items))
        if not is_list or "," in "".join(items) or (rows and len(items) != len(rows[0])):
            return None
        rows.append(list(map(Stored, items)))
    return rows
