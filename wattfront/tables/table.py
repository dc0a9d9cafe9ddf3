"""A table as named columns, cut from a grid without its titles, units and footnotes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from wattfront.tables.grid import Grid, Row
from wattfront.tables.labels import read_label
from wattfront.tables.layout import (
    HeadedGrid,
    IsHeading,
    caption,
    counts,
    holds_numbers,
    join_words,
    with_rows,
)
from wattfront.tables.numbers import DecimalMark, is_number

_SEARCHED_ROWS = 100
_FACTOR = re.compile(r"(.*?)\s*([×x*·]\s?10(?:\^|[-−–⁻]).*)")
_COMMENT = re.compile(r"[#%!]+|//+")
_FOOTNOTE = re.compile(r"[#*†%]|//|(notes?|source|remarks?|ref\w*)\b|\S+(\s+\S+){3}", re.IGNORECASE)


class ErrorSink(Protocol):
    """Where a reader leaves its errors and remarks, each with its place in the file."""

    def error(self, place: str, cause: str) -> None: ...

    def note(self, place: str, remark: str) -> None: ...


@dataclass(eq=False)
class InputColumn:
    """One column of a table: its heading, its unit of measure and its cells."""

    heading: str
    key: str
    """The heading without its unit, reduced to lower-case letters and digits by `fold`."""
    unit: str
    cells: list[Any]
    """The texts from a grid, or any values from a TOML table. A cell is None if its TOML row omits
    the key."""
    label: str
    """The column as messages name it."""
    group: str = ""
    """The heading or caption that spans this column and its neighbours, such as `Emission data`."""
    piece: "Table | None" = None
    """If the table was joined from several printed tables, the one that this column came from, so
    that messages can name the right rows. It is None for the columns of the first."""
    remark: str = ""
    """If the column was a vector in a script, the comment beside that vector."""
    doubt: str = ""
    """A reason to suspect that the column does not belong to the table, or "" if there is none."""


@dataclass
class Table:
    """A table as a list of columns, with the place of each row for error messages."""

    place: str
    """Where the headings are."""
    columns: list[InputColumn]
    row_places: list[str]
    mark: DecimalMark | None = "point"
    title: str = ""
    inline: bool = False
    is_positional: bool = False
    """Whether the table has no known headings, and so was found by its block of numbers."""

    def at(self, row: int | None, column: InputColumn | None = None) -> str:
        """Return the place of a cell for a message, such as "units.csv, row 3, column Pmax".

        `row` is an index into the table's rows, or None for the row of headings.
        """
        piece = (column and column.piece) or self
        place = piece.place if row is None else piece.row_places[row]
        return place if column is None else f"{place}, {column.label}"

    def drop_row(self, row: int) -> None:
        for cells in self._lists():
            del cells[row]

    def keep_rows(self, rows: Sequence[int]) -> None:
        """Keep the rows at these indices, which may repeat."""
        for cells in self._lists():
            cells[:] = [cells[row] for row in rows]

    def _lists(self) -> list[list[Any]]:
        pieces = {id(piece): piece for piece in (self, *(c.piece for c in self.columns)) if piece}
        return [piece.row_places for piece in pieces.values()] + [c.cells for c in self.columns]


def inline_table(rows: Sequence[Mapping[str, object]], place: str, row_places: list[str]) -> Table:
    """Return the table whose rows are the given TOML tables, with a column for each key."""
    columns = [
        InputColumn(key, *read_label(key), [row.get(key) for row in rows], f"key {key}")
        for key in dict.fromkeys(key for row in rows for key in row)
    ]
    return Table(place, columns, row_places, inline=True)


def heading_counts(grid: Grid, is_heading: IsHeading) -> Iterator[int]:
    """Yield the number of known headings in each of the first rows, then in the first column."""
    lines = [row.cells for row in grid.rows[:_SEARCHED_ROWS]]
    lines.append(tuple(cells[0] for cells in lines))
    return (_count(cells, is_heading) for cells in lines)


def _count(cells: Sequence[str], is_heading: IsHeading) -> int:
    return sum(bool(is_heading(cell)) for cell in set(cells) if cell)


def find_table(grid: Grid, is_heading: IsHeading, expected: str, report: ErrorSink) -> Table | None:
    """Return the table in `grid`, whose headings may run along a row or down the first column.

    If there are no known headings, leave an error in `report` and return None. `expected` gives
    examples of headings for that error.
    """
    top, found = 0, 0
    for index, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        if (count := _count(row.cells, is_heading)) > found:
            top, found = index, count
        if count == len(row.cells):
            break
    if found < sum(map(bool, grid.rows[top].cells)):
        first_column = [row.cells[0] for row in grid.rows[:_SEARCHED_ROWS]]
        if _count(first_column, is_heading) > max(found, 1):
            start = next((i for i, row in enumerate(grid.rows) if any(row.cells[1:])), -1)
            turned = replace(grid, rows=grid.rows[start:], is_spaced=False).transposed()
            return _cut(HeadedGrid(turned, 0), is_heading, report)
    if not found:
        report.error(grid.source, f"found no row of headings such as {expected}")
        return None
    return _cut(HeadedGrid(grid, top), is_heading, report)


def plain_table(grid: Grid, headings: Sequence[str] = ()) -> Table:
    """Make a table of all the rows of `grid`, under these headings or none."""
    across, columns = "row" if grid.is_transposed else "column", []
    for index, heading in enumerate(headings or [""] * len(grid.columns)):
        cells: list[object] = [row.cells[index] for row in grid.rows]
        label = f"{across} {heading[:40] or grid.columns[index]}"
        columns.append(InputColumn(heading, *read_label(heading), cells, label))
    return Table(grid.source, columns, [grid.place(row) for row in grid.rows], grid.mark)


def without_comments(grid: Grid, report: ErrorSink, is_name: IsHeading) -> Grid:
    """Return `grid` without the rows that are commented out, and without comments that end a row.

    A leading sign such as `#` is taken as part of the row's name if every row of numbers has one,
    or if `is_name` accepts the row's first cell.
    """
    marked = {row.number for row in grid.rows if _COMMENT.match(next(filter(None, row.cells), ""))}
    with_numbers = (
        {row.number for row in grid.rows if sum(map(is_number, row.cells[:9])) > 1}
        if marked
        else set()
    )
    commented = marked & with_numbers if with_numbers - marked else set()
    if not (commented or grid.is_spaced):
        return grid
    rows = []
    for row in grid.rows:
        first = next(filter(None, row.cells), "")
        if row.number in commented and not is_name(first):
            report.note(grid.place(row), "ignored, since it is commented out")
            continue
        if grid.is_spaced and is_number(row.cells[min(1, len(row.cells) - 1)]):
            end = next((i for i, cell in enumerate(row.cells) if i and _COMMENT.match(cell)), None)
            row = row._replace(
                cells=row.cells[:end] + ("",) * len(row.cells[end or len(row.cells) :])
            )
        rows.append(row)
    return grid if tuple(rows) == grid.rows else with_rows(grid, rows)


def _cut(layout: HeadedGrid, is_heading: IsHeading, report: ErrorSink) -> Table:
    """Return the table below the headings, without its row of units and its footnotes."""
    grid, above, header, units = layout.grid, layout.above, layout.header, layout.measures
    for row in above:
        if holds_numbers(grid, row):
            text = ", ".join(filter(None, row.cells))
            report.note(grid.place(row), f"ignored '{text[:60]}', which is above the headings")
    body = layout.below[bool(units) :]
    rows = [row for row in body if not _is_skipped(grid, row, header, report)]
    headings = _joined(header, rows, is_heading) if grid.is_spaced else header.cells
    headings = _aligned(headings, rows, is_heading)
    if grid.is_spaced and units and rows and _skips_names(layout.below[0], headings, rows[0]):
        units = ["", *units]
    columns = list(_columns(layout, headings, units, rows, is_heading))
    title = " ".join(cell for row in above for cell in row.cells if cell)
    return Table(grid.place(header), columns, [grid.place(row) for row in rows], grid.mark, title)


def _columns(
    layout: HeadedGrid,
    headings: Sequence[str],
    units: Sequence[str] | None,
    rows: list[Row],
    is_heading: IsHeading,
) -> Iterator[InputColumn]:
    """Yield each column that has a heading or a value. `units` is the row of units, if any."""
    grid, above = layout.grid, layout.above
    is_grouped = above and sum(map(bool, above[-1].cells)) > 1 and not caption(grid, above[-1])
    across = "row" if grid.is_transposed else "column"
    for index, (heading, group) in enumerate(zip(headings, layout.groups, strict=True)):
        # A heading that spans two rows of a merged header stands in the upper one.
        if not heading and above and is_heading(above[-1].cells[index]):
            heading = above[-1].cells[index]
        cells: list[object] = [row.cells[index] for row in rows]
        if heading or any(cells):
            heading, key, unit = _split_heading(heading, is_heading)
            unit = unit or (units[index] if units else "")
            label = f"{across} {heading[:40] or grid.columns[index]}"
            yield InputColumn(heading, key, unit, cells, label, group if is_grouped else "")


def _split_heading(heading: str, is_heading: IsHeading) -> tuple[str, str, str]:
    """Return (heading, key, unit of measure), as `InputColumn` holds them.

    A factor after a known heading, as in `c ×10⁻³`, is removed and returned as the unit.
    """
    factor = _FACTOR.fullmatch(heading[:300])
    if factor and is_heading(factor[1]) and not is_heading(heading):
        return factor[1], read_label(factor[1]).key, factor[2]
    return heading, *read_label(heading)


def _joined(header: Row, rows: list[Row], is_heading: IsHeading) -> Sequence[str]:
    """Return the headings of a table that was split at spaces, with split headings rejoined.

    Words such as `Unit` and `no.` are joined only if the header has more cells than every data row.
    """
    if not rows or any(row.cells[header.end - 1] for row in rows):
        return header.cells
    joined = join_words(header.cells, is_heading, least=max(row.end for row in rows))
    return joined + [""] * (len(header.cells) - len(joined))


def _aligned(headings: Sequence[str], rows: list[Row], is_heading: IsHeading) -> Sequence[str]:
    """Return the headings, shifted by one cell if they do not stand over their columns.

    That happens if the column of names has no heading, or if the row of headings starts with a
    comment sign in a cell of its own.
    """
    end, ends = Row(0, tuple(headings)).end, {row.end for row in rows[:_SEARCHED_ROWS]}
    if mark := _COMMENT.match(headings[0]):
        if ends == {end - 1} and mark[0] == headings[0]:
            return [*headings[1:], ""]
        headings = [headings[0][mark.end() :].strip() or headings[0], *headings[1:]]
    first = [row.cells[0] for row in rows[:_SEARCHED_ROWS]]
    are_names = not any(map(is_number, first)) or (len(first) > 1 and counts(first, 0, 1))
    if (
        ends == {end + 1}
        and are_names
        and all(first)
        and is_heading(headings[0]) not in (None, False, "name")
    ):
        return ["", *headings[:-1]]
    return headings


def _skips_names(units: Row, headings: Sequence[str], first: Row) -> bool:
    """Return whether the row of units of measure lacks a cell for the first column.

    That is assumed if it has one cell fewer than the headings, and the first data row, `first`,
    starts with a name or with 1.
    """
    is_name = first.cells[0] == "1" or not is_number(first.cells[0])
    return is_name and sum(map(bool, units.cells)) == sum(map(bool, headings)) - 1


def _is_skipped(grid: Grid, row: Row, header: Row, report: ErrorSink) -> bool:
    """Return whether `row` is a footnote, or the headings again after a page break."""
    if row.cells == header.cells:
        return len(row.cells) > 1 and not any(map(is_number, row.cells))
    if all(row.cells):
        return False
    if not (first := next(filter(None, row.cells), "")):
        return True
    if not _FOOTNOTE.match(first) or sum(map(is_number, row.cells)) > 1:
        return False
    if not first.startswith("#"):
        report.note(grid.place(row), f"ignored the remark '{first[:60]}'")
    return True
