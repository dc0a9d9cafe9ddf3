"""Tables as lines of text. Unlike rich's, they never shorten a number to make it fit."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest

from wattfront._text import printable

_GUTTER = 2
_NARROWEST_PROSE = 24


def table_lines(
    headings: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int], width: int
) -> Iterator[str]:
    """Lay out a table in `width` columns.

    A last column that is aligned left is prose, and is wrapped. Other columns that do not fit
    continue in a further block, which repeats the first column.
    """
    from rich.cells import cell_len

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

    for number, block in enumerate(_blocks(widths, gutter, width)):
        if number:
            yield ""
        for row in (*head, *rule, *body):
            yield (" " * gutter).join(pad(row[column], column) for column in block).rstrip()


def _wrapped(row: list[str], room: int) -> Iterator[list[str]]:
    lines = textwrap.wrap(row[-1], room, break_long_words=False, break_on_hyphens=False) or [""]
    yield [*row[:-1], lines[0]]
    for line in lines[1:]:
        yield [""] * (len(row) - 1) + [line]


def _blocks(widths: Sequence[int], gutter: int, width: int) -> list[list[int]]:
    blocks = [[0]]
    for column in range(1, len(widths)):
        used = sum(widths[each] + gutter for each in blocks[-1])
        if len(blocks[-1]) > 1 and used + widths[column] > width:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks
