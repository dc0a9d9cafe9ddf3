"""Read the B matrix from a grid of cells, with any rows that are labelled B0, B00 or area."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import mode
from typing import Any

from wattfront.scenarios.component import UNREADABLE
from wattfront.scenarios.reading.equations import read_equations
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.tables import Grid, Row, is_number, read_label
from wattfront.tables.layout import caption, counts, holds_numbers
from wattfront.tables.measures import says_per_unit, says_power_of_ten

_LABELS = {
    "b0": "b0",
    "b0i": "b0",
    "bi0": "b0",
    "boi": "b0",
    "bo": "b0",
    "b00": "b00",
    "boo": "b00",
}
_MOST_BAD_CELLS = 200


@dataclass
class LossGrid:
    """The loss coefficients of one grid as they are written, with their labels and title."""

    values: dict[str, Any] = field(default_factory=dict)
    """The coefficients and the area, under the keys of `Losses`."""
    labels: list[str] = field(default_factory=list)
    """Names of the rows of B, if it has any."""
    title: str = ""
    scale: Decimal | None = None
    """The factor by which the file itself multiplies B, which is not yet applied."""


def looks_like_b(matrix: Sequence[Sequence[float]]) -> bool:
    """Return whether `matrix` looks like a B matrix of at least two units.

    It must be square, with a diagonal between 0 and 100. It must also be symmetric, except that one
    pair of entries in twenty may differ, since papers have misprints.
    """
    size = len(matrix)
    if size < 2 or any(len(row) != size or not 0 < row[i] < 100 for i, row in enumerate(matrix)):
        return False
    odd = sum(matrix[i][j] != matrix[j][i] for i in range(size) for j in range(i))
    return odd <= size * (size - 1) // 20


def read_loss_grid(grid: Grid, report: ReadingReport) -> LossGrid:
    """Return the B matrix in `grid`, with B0, B00 and the area if rows have those labels."""
    if equations := read_equations(grid, report):
        return LossGrid(equations.values, title=equations.title, scale=equations.scale)
    found = LossGrid()
    rows: list[Row] = []
    header: list[str] = []
    pending = ""
    for row in (each for each in grid.rows if each.end):
        start = _start(row)
        rest = list(filter(None, row.cells[start + 1 :]))
        word = read_label(row.cells[start]).key
        if word == "area" and len(rest) == 1 and not rows and "area" not in found.values:
            found.values["area"] = str(rest[0])
        elif word in _LABELS and not rest:
            pending = _LABELS[word]
        elif key := pending or _LABELS.get(word, ""):
            _read_labelled(grid, row, key, start + (not pending), found, report)
            pending = ""
        elif holds_numbers(grid, row):
            rows.append(row)
        elif rest and not rows and _may_be_labels(grid, row):
            header = [row.cells[start], *rest]
        else:
            found.title += " " + " ".join(filter(None, row.cells))
    rows = _without_counting_rows(rows)
    if not rows:
        report.error(grid.source, "found no numbers for the B matrix")
        found.values["b"] = UNREADABLE
        return found
    _read_b(grid, rows, header, found, report)
    return found


def _without_counting_rows(rows: list[Row]) -> list[Row]:
    """Return the rows of B without a first row that gives its size or numbers its columns."""
    # Files for programs in C or Fortran start with the size.
    is_size = len(rows) > 2 and set(rows[0].cells) - {""} == {str(len(rows) - 1)}
    if is_size and rows[0].end < max(3, rows[1].end):
        rows = rows[1:]
    top = list(filter(is_number, rows[0].cells)) if rows else []
    return rows[1:] if len(top) == len(rows) - 1 > 0 and counts(top, 0, 1) else rows


def read_vector(grid: Grid, report: ReadingReport) -> Any:
    """Return the one row or column of numbers in `grid`, such as B0, without its labels.

    Return `UNREADABLE`, after reporting an error, if the numbers have another shape.
    """
    cells = [(row, i) for row in grid.rows for i, cell in enumerate(row.cells) if is_number(cell)]
    rows, columns = {row.number for row, _ in cells}, {index for _, index in cells}
    if min(len(rows), len(columns)) != 1:
        report.error(grid.source, "B0 must be one row or one column of numbers")
        return UNREADABLE
    row, first = cells[0]
    if len(rows) == 1:
        return _numbers(grid, row, range(first, row.end), report)
    below = [other for other in grid.rows if other.number >= row.number]
    return tuple(_numbers(grid, other, range(first, first + 1), report)[0] for other in below)


def _start(row: Row) -> int:
    """Return the index of the first cell of `row` that is not empty."""
    return next(index for index, cell in enumerate(row.cells) if cell)


def _may_be_labels(grid: Grid, row: Row) -> bool:
    """Return whether a row of text may name the columns of B, rather than be a title."""
    text = " ".join(row.cells)
    is_title = caption(grid, row) or says_power_of_ten(text) or says_per_unit(text)
    return max(map(len, row.cells)) <= 20 and not is_title


def _read_labelled(
    grid: Grid, row: Row, key: str, start: int, found: LossGrid, report: ReadingReport
) -> None:
    """Store the numbers of `row`, from the column `start` on, in `found` as `b0` or `b00`."""
    while row.cells[start] in ("", "=") and start + 1 < row.end:
        start += 1
    numbers = _numbers(grid, row, range(start, row.end), report)
    if key in found.values:
        report.error(grid.place(row), f"gives {key.upper()} again")
    elif key == "b00" and len(numbers) != 1:
        report.error(grid.place(row), f"B00 is one number, not {len(numbers)}")
    else:
        found.values[key] = numbers[0] if key == "b00" else numbers


def _read_b(
    grid: Grid, rows: list[Row], header: list[str], found: LossGrid, report: ReadingReport
) -> None:
    """Store the B matrix that `rows` hold in `found`, with the labels of its rows or columns.

    `header` holds the cells of a row of text above B, which may be the labels of its columns.
    """
    if triangle := _triangle(grid, rows, report):
        found.values["b"], found.title = triangle, f"{found.title} {' '.join(header)}"
        return
    start = min(map(_start, rows))
    first = [row.cells[start] for row in rows]
    ends = [row.end for row in rows]
    numbered = counts(first, 0, 1) and ends[0] - start == len(rows) + 1
    if numbered or not any(map(is_number, first)):
        found.labels, start = first, start + 1
    width = max(ends) - start
    if header and len(header) >= width:
        if found.labels and set(header[-width:]) == set(first) and header[-width:] != first:
            report.error(grid.source, "the rows and the columns of B are in different orders")
        found.labels = found.labels or header[-width:]
    else:
        found.title += " " + " ".join(header)
    usual = mode(ends)
    ragged = [(row, end) for row, end in zip(rows, ends, strict=True) if end != usual]
    for row, end in ragged:
        report.error(
            grid.place(row), f"{end - start} value(s), where other rows have {usual - start}"
        )
    matrix = tuple(
        _numbers(grid, row, range(start, end), report) for row, end in zip(rows, ends, strict=True)
    )
    if 0 < len(rows) - (usual - start) <= 2:
        report.note(grid.source, "if the last rows are B0 and B00, start them with those labels")
    found.values["b"] = UNREADABLE if ragged else matrix


def _triangle(
    grid: Grid, rows: list[Row], report: ReadingReport
) -> tuple[tuple[Any, ...], ...] | None:
    """Return the symmetric matrix if `rows` are its upper or lower half, or else None."""
    places = [[i for i, cell in enumerate(row.cells) if is_number(cell)] for row in rows]
    size, lengths = len(rows), list(map(len, places))
    is_lower = lengths == list(range(1, size + 1))
    if size < 2 or not (is_lower or lengths == list(range(size, 0, -1))):
        return None
    pairs = list(zip(rows, places, strict=True))
    if any(row.end - own[0] != len(own) for row, own in pairs):
        return None
    half = [_numbers(grid, row, range(own[0], row.end), report) for row, own in pairs]
    side = "lower" if is_lower else "upper"
    report.state(grid.source, f"B is read as the {side} half of a symmetric matrix, and mirrored")
    return tuple(
        tuple(
            half[max(i, j)][min(i, j)] if is_lower else half[min(i, j)][abs(i - j)]
            for j in range(size)
        )
        for i in range(size)
    )


def _numbers(grid: Grid, row: Row, columns: range, report: ReadingReport) -> tuple[Any, ...]:
    """Return the numbers in these columns of `row`. A bad cell is reported, and is `UNREADABLE`."""
    values: list[Any] = []
    for index in columns:
        try:
            values.append(grid.number(row.cells[index]).value)
        except ValueError as error:
            if len(report.errors) < _MOST_BAD_CELLS:
                report.error(grid.place(row, index), str(error))
            values.append(UNREADABLE)
    return tuple(values)
