"""Turn a variable into a *piece*, some columns of a table of units, and join such pieces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from wattfront.errors import InputError
from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.headings import GREEK, LATIN
from wattfront.scenarios.reading.mapping.assignment import values_of
from wattfront.scenarios.reading.mapping.curves import holds_equations
from wattfront.scenarios.reading.mapping.lists import name_columns, split_lists
from wattfront.scenarios.reading.mapping.magnitudes import MOST_COLUMNS
from wattfront.scenarios.reading.mapping.pollutants import key_of
from wattfront.scenarios.reading.mapping.words import meaning_of
from wattfront.scenarios.reading.names import own_name
from wattfront.scenarios.reading.unheaded import upright
from wattfront.tables import Grid, fold, read_label
from wattfront.tables.containers import Item
from wattfront.tables.table import InputColumn, Table, plain_table

LABELS = "its labels"
"""How messages name the column that holds a variable's labels."""


@dataclass(eq=False)
class UnitsPiece:
    """One variable, arranged as columns with a row for each unit.

    If the reader could not work out the variable's value, the columns have headings but no cells.
    """

    item: Item
    table: Table

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.table.row_places)

    @cached_property
    def meanings(self) -> set[str]:
        """The fields, such as `p_max`, and the letters, such as `a`, that the headings name."""
        columns = self.table.columns
        found = ("cost_curve" if holds_equations(c) else meaning(c.heading) for c in columns)
        return set(filter(None, found))

    @cached_property
    def names(self) -> set[str]:
        """The names of the rows, without case or punctuation. It is empty if they have none."""
        column = column_of(self.table, "name")
        return {fold(str(cell)) for cell in column.cells} if column else set()


def meaning(heading: str) -> str | None:
    """Return the field or letter that a heading stands for in a table of units, or None."""
    return (meaning_of(ThermalUnit, heading) or key_of(ThermalUnit, heading)) if heading else None


def column_of(table: Table, field: str) -> InputColumn | None:
    """Return the first column of `table` whose heading stands for `field`, or None."""
    return next((column for column in table.columns if meaning(column.heading) == field), None)


def piece_of(item: Item, context: Context, size: int | None = None) -> UnitsPiece:
    """Return the variable `item` as columns, transposed if necessary so that each row is a unit.

    `size` is the number of units, if it is known.
    """
    name, (rows, width) = own_name(item), item.shape
    headings = list(item.headings) or [""] * width
    known = sum(bool(meaning(heading)) for heading in headings)
    if width == 1 and not known:
        headings = [name]
    if item.doubt:
        columns = [InputColumn(each, *read_label(each), [], each) for each in headings]
        return UnitsPiece(item, Table(item.place, columns, [item.place] * rows))
    grid = item.grid(headings=False)
    body = grid.with_columns(range(bool(item.labels), len(grid.columns)))
    if item.headed_by == "comment" and not _is_true(body, headings, known):
        headings, known = [""] * width, 0
    table = _table(item, body, headings, item.labels)
    labelled = sum(meaning(label) not in (None, "name") for label in item.labels[:MOST_COLUMNS])
    is_turned = labelled > max(known, 2)
    if width > 1 and (is_turned or not (known or rows == size)):
        keys = item.headings if item.headed_by == "keys" else ()
        turned = _table(item, body.transposed(), item.labels, keys)
        table = turned if is_turned or width == size else upright([table, turned], context)
    return UnitsPiece(item, table)


def _is_true(body: Grid, comment: Sequence[str], known: int) -> bool:
    """Return whether the words of a comment really are the headings of the columns of `body`.

    A comment may be prose, or out of date. `known` is the number of its words that are known
    headings. It is trusted if those are the majority, unless it would put `p_min` above `p_max` for
    half of the units or more.
    """
    table = plain_table(body, comment)
    columns = (column_of(table, key) for key in ("p_min", "p_max"))
    low, high = (values_of(table, column) if column else None for column in columns)
    if low and high and 2 * sum(map(float.__gt__, low.numbers, high.numbers)) >= len(low.numbers):
        return False
    return 2 * known > len(comment)


def _table(item: Item, body: Grid, headings: Sequence[str], names: Sequence[str]) -> Table:
    """Return the cells of `item` as a table with these headings, and with `names` for its rows."""
    table = plain_table(body, headings)
    split_lists(table, ThermalUnit)
    if not any(column.heading for column in table.columns):
        name_columns(table, table.columns, own_name(item), ThermalUnit)
    # If a table has one subject, such as `emission`, its name says what its letters belong to.
    is_of_one = len(body.columns) > 1 and not column_of(table, "p_max")
    for column in table.columns:
        column.group = column.group or own_name(item) * (is_of_one or not column.heading)
    if len(table.columns) == 1:
        table.columns[0].remark = item.comment[:300]
    if names and not column_of(table, "name"):
        table.columns.insert(0, InputColumn("name", "name", "", list(names), LABELS))
    return table


def joined(pieces: Sequence[UnitsPiece]) -> Table:
    """Return one table with the columns of all variables in `pieces`, without repeated columns.

    Rows that have labels are matched by their labels, and other rows by their positions.
    """
    columns: list[InputColumn] = []
    labels: list[str] = []
    for piece in pieces:
        own, names = piece.table, column_of(piece.table, "name")
        theirs = [fold(str(cell)) for cell in names.cells] if names else []
        order = _row_order(piece, theirs, labels, pieces[0].item.name)
        source = replace(own, columns=[], row_places=[own.row_places[row] for row in order])
        for column in own.columns:
            copy = replace(column, cells=[column.cells[row] for row in order], piece=source)
            is_label = labels and column is names and len(own.columns) > 1
            is_repeat = piece is not pieces[0] and any(_repeats(own, copy, c) for c in columns)
            columns += [] if is_label or is_repeat else [copy]
        labels = labels or theirs
    first, last = pieces[0].table, own_name(pieces[-1].item)
    place = f"{first.place} to {last}" if len(pieces) > 1 else first.place
    known = sum(bool(meaning(column.heading)) for column in columns)
    return Table(place, columns, list(first.row_places), is_positional=known < 2)


def _row_order(piece: UnitsPiece, own: list[str], labels: list[str], first: str) -> list[int]:
    """Return the row indices that put `piece` into the order of the row labels `labels`.

    `own` holds the piece's row labels. If the two lists share no label, the order is unchanged.
    Raise `InputError` if they match only in part; its message names the variable `first`.
    """
    if labels and len(set(own)) == len(own) and set(labels) == set(own):
        rows = dict(zip(own, range(piece.size), strict=True))
        return [rows[label] for label in labels]
    if piece.item.labels and not set(labels).isdisjoint(own):
        raise InputError(f"{piece.table.place}: its labels differ from those of {first}")
    return list(range(piece.size))


def _repeats(table: Table, column: InputColumn, other: InputColumn) -> bool:
    """Return whether `column` has the same values as `other`, and its heading names nothing new."""
    ours, theirs = meaning(column.heading), meaning(other.heading) or ""
    is_letter = ours in (*LATIN, *GREEK) and theirs.startswith(("cost", "emission", "valve"))
    if ours == "zone_edge" or (ours not in (None, theirs) and not is_letter):
        return False
    first, second = values_of(table, column), values_of(table, other)
    return first.numbers == second.numbers if first and second else column.cells == other.cells
