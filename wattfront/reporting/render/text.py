"""Lay out blocks as lines for a terminal. Unlike rich's tables, these never shorten a number."""

import re
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from wattfront._text import printable
from wattfront.reporting.document import Block, Facts, Grid, Table, Text

StyledLine = tuple[str, str]
"""The text of a line, and its style as the library rich names it, such as "bold red"."""

_GUTTER = 2
_NARROWEST_PROSE = 24
_WIDEST_PROSE = 100
_STYLES = {"bad": "bold red", "warning": "yellow", "quiet": "dim"}


def text_lines(blocks: Iterable[Block], width: int) -> Iterator[StyledLine]:
    """Yield the blocks as lines for a terminal that is `width` characters wide.

    A blank line comes before each caption and each paragraph.
    """

    def paragraph(text: str, style: str) -> list[StyledLine]:
        return [(line, style) for line in _wrap(printable(text), min(width, _WIDEST_PROSE))]

    def heading(text: str, style: str = "bold") -> list[StyledLine]:
        return [("", ""), *paragraph(text, style)] if text else []

    for block in blocks:
        if isinstance(block, Text):
            yield from [("", "")] * (not block.lead)
            yield from heading(block.lead, "bold red" if block.tone == "bad" else "bold")
            yield from paragraph(block.text, "" if block.lead else _STYLES.get(block.tone, ""))
        elif isinstance(block, Table | Facts):
            for grid in block.grids("screen"):
                yield from heading(grid.caption)
                yield from ((line, "") for line in _grid_lines(grid, width))
            yield from paragraph(block.note if isinstance(block, Table) else "", "dim")


def _grid_lines(grid: Grid, width: int) -> list[str]:
    """Return the lines of a grid. If it is too wide, headings over numbers take two lines."""
    left = {index for index, numeric in enumerate(grid.numeric) if not numeric}
    lines = list(table_lines(grid.headings, grid.rows, left, sys.maxsize))
    if max(map(cell_len, lines), default=0) <= width:
        return lines
    headings = [
        text if index in left else re.sub(r"^(.*) ", "\\1\n", text)
        for index, text in enumerate(grid.headings)
    ]
    return list(table_lines(headings, grid.rows, left, width))


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def table_lines(
    headings: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int], width: int
) -> Iterator[str]:
    """Yield the lines of a table, at most `width` characters wide where that is possible.

    `left` holds the indices of the columns that are aligned left. If the last column is one of
    them, its text is wrapped. Other columns that do not fit continue in a further block, which
    repeats the first column.
    """
    stacks = [heading.split("\n") for heading in headings]
    head = [list(map(printable, line)) for line in zip_longest(*stacks, fillvalue="")]
    body = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*head, *body, strict=True)]
    if not widths:
        return
    room = width - sum(widths[:-1]) - _GUTTER * (len(widths) - 1)
    if len(widths) - 1 in left and widths[-1] > room >= _NARROWEST_PROSE:
        body, widths[-1] = [line for row in body for line in _wrapped(row, room)], room
    fits_if_tight = (
        sum(widths) + len(widths) - 1 <= width < sum(widths) + _GUTTER * (len(widths) - 1)
    )
    gutter = 1 if fits_if_tight else _GUTTER
    rule = [["-" * size for size in widths]] if head else []

    def pad(cell: str, column: int) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column in left else space + cell

    for number, block in enumerate(column_blocks(widths, gutter, width)):
        if number:
            yield ""
        for row in (*head, *rule, *body):
            yield (" " * gutter).join(pad(row[column], column) for column in block).rstrip()


def _wrapped(row: list[str], room: int) -> Iterator[list[str]]:
    """Yield a row as several rows, with its last cell wrapped to `room` characters."""
    lines = _wrap(row[-1], room) or [""]
    yield [*row[:-1], lines[0]]
    for line in lines[1:]:
        yield [""] * (len(row) - 1) + [line]


def column_blocks(widths: Sequence[float], gutter: float, width: float) -> list[list[int]]:
    """Split columns into blocks that fit `width`, and return the column indices of each block.

    Every block starts with column 0, which names the rows. `gutter` is the space between columns.
    """
    blocks = [[0]]
    for column in range(1, len(widths)):
        used = sum(widths[each] + gutter for each in blocks[-1])
        if len(blocks[-1]) > 1 and used + widths[column] > width:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks
