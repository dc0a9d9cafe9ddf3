"""A rectangle of text cells that remember where they stand in their file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.numbers import DecimalMark, Printed, read_number, shown_mark


class Row(NamedTuple):
    """One row of a grid: its number in the file, and the text of its cells."""

    number: int
    """The line of a text file or the row of a sheet, from 1."""
    cells: tuple[str, ...]

    @property
    def end(self) -> int:
        """The index after the last cell that is filled."""
        return next((index for index in range(len(self.cells), 0, -1) if self.cells[index - 1]), 0)


@dataclass(frozen=True)
class Grid:
    """The cells of one text file or sheet, trimmed, without its empty rows and columns."""

    source: str
    """The file, and the sheet if any, as messages name them."""
    sheet: str | None
    rows: tuple[Row, ...]
    """The rows, which all have the same number of cells. An empty cell is `""`."""
    columns: tuple[int, ...]
    """The file's number for each column, from 1."""
    mark: DecimalMark | None
    """The decimal mark, "point" or "comma". It is None if the cells do not show which is meant."""
    is_transposed: bool = False
    is_spaced: bool = False
    """Whether only spaces separate the cells, so that one heading may have become several."""
    ruled: tuple[int, ...] = ()
    """The numbers of the lines that are headings of a Markdown table, since a rule such as
    `|---|---|` follows them."""

    def number(self, text: str) -> Printed:
        """Read a cell with this grid's decimal mark, or raise `ValueError` with the cause."""
        return read_number(text, self.mark)

    def place(self, row: Row | None = None, column: int | str | None = None) -> str:
        """Return the place of a cell for a message, such as "units.csv, row 3, column 2".

        `column` is an index into `row.cells`, or a heading. Either part may be left out.
        """
        down, across = ("column", "row") if self.is_transposed else ("row", "column")
        parts = [self.source]
        if row is not None:
            parts.append(f"{down} {row.number}")
        if column is not None:
            parts.append(f"{across} {self.columns[column] if isinstance(column, int) else column}")
        return ", ".join(parts)

    def with_columns(self, kept: Sequence[int]) -> "Grid":
        """Keep only the cells at these indices of each row."""
        rows = tuple(Row(row.number, tuple(row.cells[i] for i in kept)) for row in self.rows)
        return replace(self, rows=rows, columns=tuple(self.columns[i] for i in kept))

    def transposed(self) -> "Grid":
        """Return the grid with rows and columns exchanged.

        `place` still refers to the original file.
        """
        columns = zip(*(row.cells for row in self.rows), strict=True)
        return replace(
            self,
            rows=tuple(map(Row, self.columns, columns)),
            columns=tuple(row.number for row in self.rows),
            is_transposed=not self.is_transposed,
        )


def make_grid(
    source: str,
    sheet: str | None,
    lines: Iterable[tuple[int, Sequence[str]]],
    decimal: DecimalMark | None,
    usual: DecimalMark | None,
) -> Grid:
    """Make a grid from `lines`, which are pairs of a line number and that line's trimmed cells.

    The decimal mark is `decimal` if that is given. Otherwise it is inferred from the cells, and is
    `usual` if they do not show it.
    """
    kept: list[tuple[int, Sequence[str]]] = []
    used: set[int] = set()
    scanned = 0
    for number, cells in lines:
        scanned += len(cells)
        if any(cells):
            kept.append((number, cells))
            used.update(compress(range(len(cells)), cells))
        if max(scanned, len(kept) * len(used)) > limits.MAX_CELLS:
            raise InputError(f"{source}: more than the limit of {limits.MAX_CELLS:,} cells")
        if len(kept) > limits.MAX_ROWS:
            raise InputError(f"{source}: more than the limit of {limits.MAX_ROWS:,} rows")
    columns = sorted(used)
    rows = tuple(
        Row(number, tuple([cells[i] if i < len(cells) else "" for i in columns]))
        for number, cells in kept
    )
    decimal = decimal or shown_mark((cell for row in rows for cell in row.cells), usual)
    return Grid(source, sheet, rows, tuple(index + 1 for index in columns), decimal)
