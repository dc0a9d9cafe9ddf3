"""Joining a table that is printed in several pieces, one below the other or side by side.

Papers give the limits, the costs and the emissions of the same units in three tables, or print a
long table as two halves. A piece that continues the one before, under the same headings, adds rows.
Any other piece adds columns.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from wattfront.tables.grid import Grid, Row
from wattfront.tables.labels import fold
from wattfront.tables.layout import holds_numbers, join_words
from wattfront.tables.table import ErrorSink, InputColumn, Table, find_table

FieldOf = Callable[[str], str | None]

_MOST_PIECES = 20
# A file with more rows of text in succession is not a table, and would be slow to search.
_MOST_TEXT_ROWS = 100
_MOST_HEADINGS = 60


class Words(NamedTuple):
    """The functions by which a caller recognises the headings and captions of its tables."""

    field_of: FieldOf
    """Returns the name of the field that a heading stands for, such as `p_min`, or None. For the
    column that names the rows, it returns `name`."""
    subject_of: FieldOf
    """Returns what a caption is about, or None if that is not known."""
    is_symbol: Callable[[str], bool]
    """Returns whether a heading, as `fold` gives it, is a mere letter such as `a`. Such a letter
    may mean something different in each piece."""


def find_whole_table(grid: Grid, words: Words, expected: str, report: ErrorSink) -> Table | None:
    """Return the table in `grid`, with all its pieces joined.

    If that fails, leave an error in `report` and return None. `expected` gives examples of headings
    for that error.
    """
    field_of = words.field_of
    pieces: list[Table] = []
    for block in _blocks(grid, field_of):
        if (table := find_table(block, field_of, expected, report)) is None:
            return None
        for piece in _side_by_side(table, field_of):
            if pieces and _continues(pieces[-1], piece, words):
                _add_rows(pieces[-1], piece)
            else:
                pieces.append(piece)
    whole, *others = pieces
    if len(pieces) > _MOST_PIECES:
        report.error(grid.source, f"holds {len(pieces):,} different tables; give one in each file")
        return None
    for piece in pieces if others else ():
        for column in piece.columns:
            column.group = column.group or piece.title
    fits = [add_columns(whole, piece, words, report) for piece in others]
    return whole if all(fits) else None


def _blocks(grid: Grid, field_of: FieldOf) -> Iterator[Grid]:
    """Split `grid` into blocks of rows, with a new block wherever new headings follow some data.

    A caption above those headings goes with the new block.
    """

    def is_header(row: Row) -> bool:
        cells = row.cells[:_MOST_HEADINGS]
        filled = set(join_words(cells, field_of) if grid.is_spaced else cells) - {""}
        known = {cell for cell in filled if field_of(cell)}
        return len(known) > 1 and 2 * len(known) >= len(filled)

    starts, header, last_data, text_rows = [0], None, None, 0
    for index, row in enumerate(grid.rows):
        if holds_numbers(grid, row):
            last_data, text_rows = index if header else None, 0
        elif (text_rows := text_rows + 1) > _MOST_TEXT_ROWS:
            break
        elif is_header(row):
            has_caption = last_data is not None and index > last_data + 1
            if last_data is not None and (row.cells != header or has_caption):
                starts.append(last_data + 1)
            header, last_data = row.cells, None
    for start, end in pairwise([*starts, len(grid.rows)]):
        yield replace(grid, rows=grid.rows[start:end])


def _name_column(table: Table, field_of: FieldOf) -> InputColumn | None:
    names = (column for column in table.columns if field_of(column.heading) == "name")
    return min(names, key=lambda column: column.key != "name", default=None)


def _side_by_side(table: Table, field_of: FieldOf) -> Iterator[Table]:
    """Yield the pieces of a table that stand side by side, each starting with a column of names."""
    first = table.columns[0]
    starts = [index for index, column in enumerate(table.columns) if column.key == first.key]
    bounds = list(pairwise([*starts, len(table.columns)]))
    is_cut = len(bounds) > 1 and all(end - start > 1 for start, end in bounds)
    if not is_cut or field_of(first.heading) != "name":
        yield table
        return
    for start, end in bounds:
        piece = replace(table, columns=table.columns[start:end], row_places=[*table.row_places])
        while piece.row_places and not any(column.cells[-1] for column in piece.columns):
            piece.drop_row(-1)
        yield piece


def _continues(table: Table, piece: Table, words: Words) -> bool:
    """Return whether `piece` holds further rows of `table`.

    Equal headings are not enough, since papers may use a, b and c for both cost and emission.
    """
    if len(table.columns) != len(piece.columns):
        return False
    pairs = zip(table.columns, piece.columns, strict=True)
    if any(ours.key != more.key or more.unit not in ("", ours.unit) for ours, more in pairs):
        return False
    first, second = (_name_column(each, words.field_of) for each in (table, piece))
    if first and second:
        return first.cells[:1] != second.cells[:1]
    return words.subject_of(piece.title) in (None, words.subject_of(table.title))


def _add_rows(table: Table, piece: Table) -> None:
    table.row_places += piece.row_places
    for column, more in zip(table.columns, piece.columns, strict=True):
        column.cells += more.cells


def add_columns(table: Table, piece: Table, words: Words, report: ErrorSink) -> bool:
    """Add the columns of `piece` to `table`, except those that only repeat one of its columns.

    Rows are matched by name if both tables have names, and otherwise by position. If they do not
    match, leave an error in `report` and return False.
    """
    ours, theirs = (_name_column(each, words.field_of) for each in (table, piece))
    order: list[int] | None = list(range(len(piece.row_places)))
    if ours and theirs and ours.cells != theirs.cells:
        order = _match_rows(table, ours, piece, theirs, report)
    elif (count := len(piece.row_places)) != len(table.row_places):
        cause = f"{count} row(s), where the table at {table.place} has {len(table.row_places)}"
        report.error(piece.place, cause)
        order = None
    if order is None:
        return False
    source = replace(piece, columns=[], row_places=[piece.row_places[row] for row in order])
    known = {column.key: (column.unit, column.cells) for column in table.columns}
    for column in piece.columns:
        cells = [column.cells[row] for row in order]
        repeats = known.get(column.key) == (column.unit, cells) and not words.is_symbol(column.key)
        if not repeats and not (ours and column is theirs):
            table.columns.append(replace(column, cells=cells, piece=source))
    table.title += " " + piece.title
    return True


def _match_rows(
    table: Table, ours: InputColumn, piece: Table, theirs: InputColumn, report: ErrorSink
) -> list[int] | None:
    """Return, for each row of `table`, the index of the row of `piece` that has the same name.

    If the names do not match, leave an error in `report` and return None.
    """
    wanted, given = ([fold(str(cell)) for cell in names.cells] for names in (ours, theirs))
    known, rows = set(wanted), {}
    for row, (name, cell) in enumerate(zip(given, theirs.cells, strict=True)):
        if name not in known:
            report.error(piece.at(row, theirs), f"'{cell}' is not in the table at {table.place}")
        elif name in rows:
            report.error(piece.at(row, theirs), f"duplicate name '{cell}'")
        rows[name] = row
    for name, cell in zip(wanted, ours.cells, strict=True):
        if name not in rows:
            report.error(piece.place, f"this table has no row for '{cell}'")
    is_matched = known == set(rows) and len(rows) == len(given)
    return [rows[name] for name in wanted] if is_matched else None
