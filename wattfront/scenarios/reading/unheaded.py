"""Find a table of units that has no known headings, by its block of numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.mapping.assignment import values_of
from wattfront.scenarios.reading.mapping.magnitudes import MOST_COLUMNS, Guess, guess
from wattfront.scenarios.reading.mapping.words import targets
from wattfront.scenarios.reading.matrix import looks_like_b
from wattfront.tables import Grid, Row, is_number
from wattfront.tables.containers import Item
from wattfront.tables.layout import holds_numbers, with_rows, without_counters
from wattfront.tables.measures import says_per_unit
from wattfront.tables.table import Table, plain_table

_LEAST_SHARE = 0.6  # A row with less than this share of its neighbours' cells starts a new block.


def likeliest(table: Table) -> Guess:
    """Return the likeliest field of each column of a table of units, and that guess's score.

    Only the numbers are used, not the headings.
    """
    if len(table.columns) > MOST_COLUMNS:
        return Guess(-math.inf, {})
    found = enumerate(values_of(table, column) for column in table.columns)
    columns = {index: values for index, values in found if values}
    return guess(columns, {}, targets(ThermalUnit))


def score(table: Table) -> float:
    """Return how much the numbers of `table` look like units; minus infinity if not at all."""
    return likeliest(table).score


def upright(tables: Sequence[Table], context: Context) -> Table:
    """Return whichever of two tables, an original and its transpose, has the units as its rows.

    The original comes first in `tables`, and is preferred if the evidence is unclear.
    """
    if headings := context.reading.headings:
        return next((each for each in tables if len(each.columns) == len(headings)), tables[0])
    # The option `headings` tells the two apart only by their widths, so a square is never turned.
    if len(tables[0].columns) == len(tables[1].columns):
        return tables[0]
    # Three rows of a script's matrix look too easily like two limits and a linear cost.
    if context.has_code and "cost_quadratic" not in likeliest(tables[1]).fields.values():
        return tables[0]
    # A wide table has many columns among which some fit by chance.
    first, second = (score(each) - len(each.columns) for each in tables)
    return tables[second > first + 1]


def find_unheaded(grid: Grid, context: Context) -> Table | None:
    """Return the largest block of numbers in `grid` as a table, or None if there is no block.

    A block is a run of rows of numbers. One that looks like a B matrix is chosen only if there is
    no other. The blocks that are not chosen are added to `context.spare`.
    """
    blocks = _blocks(grid)
    if not blocks:
        return None
    rows = max(blocks, key=lambda rows: (not _is_b(grid, rows), len(rows) * _width(rows[0]) ** 2))
    for other in (each for each in blocks if each is not rows):
        name, place = f"row{other[0].number}", grid.place(other[0])
        context.spare.append(Item(name, place, with_rows(grid, other)))
    above = grid.rows[max(grid.rows.index(rows[0]) - 1, 0)]
    has_header = not holds_numbers(grid, above) and 0 <= _width(rows[0]) - _width(above) <= 1
    block = with_rows(grid, [above, *rows] if has_header else rows)
    if not block.rows[0].cells[0] and not has_header:
        block = without_counters(block)
    if not (block.rows and block.columns):
        return None
    table = upright([_table(block), _table(block.transposed())], context)
    remarks = (" ".join(row.cells) for row in grid.rows[: grid.rows.index(rows[0])])
    return replace(table, title=" ".join(filter(says_per_unit, remarks)), is_positional=True)


def _table(grid: Grid) -> Table:
    """Return `grid` as a table, with its first row as the headings if that row is text."""
    top = grid.rows[0]
    if len(grid.rows) == 1 or holds_numbers(grid, top):
        return plain_table(grid)
    is_short = grid.is_spaced and not top.cells[-1]
    headings = ("", *top.cells[:-1]) if is_short else top.cells
    return plain_table(replace(grid, rows=grid.rows[1:]), headings)


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _blocks(grid: Grid) -> list[list[Row]]:
    """Return the runs of rows of numbers in `grid`.

    A run ends at a row of text, at a row of a very different length, and before and after a B
    matrix.
    """
    blocks: list[list[Row]] = []
    for has_numbers, rows in groupby(grid.rows, lambda row: holds_numbers(grid, row)):
        run = list(rows) if has_numbers else []
        widths = [_width(row) for row in run]
        start = index = 0
        while index < len(run):
            size = widths[index]
            is_square = widths[index : index + size] == [size] * size and size > 1
            is_b = is_square and _is_b(grid, run[index : index + size])
            if is_b or min(size, widths[start]) < _LEAST_SHARE * max(size, widths[start]):
                blocks.append(run[start:index])
                start = index
            index += size if is_b else 1
            if is_b:
                blocks.append(run[start:index])
                start = index
        blocks.append(run[start:])
    return [block for block in blocks if block]


def _is_b(grid: Grid, rows: Sequence[Row]) -> bool:
    """Return whether `rows` hold nothing but a square of numbers that looks like a B matrix."""
    cells = ([cell for cell in row.cells if cell] for row in rows)
    matrix: list[list[float]] = []
    for row in cells:
        if len(row) != len(rows) or not all(map(is_number, row)):
            return False
        try:
            matrix.append([grid.number(cell).value for cell in row])
        except ValueError:
            return False
        if matrix[-1][0] != matrix[0][len(matrix) - 1] and len(matrix) == 2:
            return False
    return looks_like_b(matrix)
