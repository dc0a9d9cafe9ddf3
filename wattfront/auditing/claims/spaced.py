"""Putting together the labels and headings that spaces have split, as in text from a PDF."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

from wattfront.auditing.claims.cells import holds_value, is_blank
from wattfront.auditing.claims.headings import bare_statistic, claims_nothing
from wattfront.auditing.claims.names import Vocabulary
from wattfront.auditing.claims.statements import line_of
from wattfront.tables import Grid, Row
from wattfront.tables.delimited import split_at_spaces
from wattfront.tables.layout import caption, join_words

_COUNTED = re.compile(r"unit|gen|generator|case|run|hour|trial|method|area|point|scenario", re.I)
_COUNTS = re.compile(r"(iterations|evaluations|runs|trials|units)\b", re.IGNORECASE)
_SIGN = re.compile(r"±|\+/-")


def rejoined(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Return `grid` with each row's label, such as `Min Cost ($/h)`, in one cell.

    A row of headings that is then longer than the rows of numbers has its words joined too.
    """
    if not grid.rows or not (grid := _split_again(grid)).is_spaced:
        return grid
    lines = [_with_spreads(row.cells[: row.end]) for row in grid.rows]
    data = {
        index: _labelled(line)
        for index, line in enumerate(lines)
        if any(map(holds_value, line)) and not caption(grid, grid.rows[index])
    }
    if not data:
        return grid
    width = median_high(map(len, data.values()))
    for index, line in enumerate(lines):
        if index in data:
            lines[index] = data[index]
        elif len(line) > width and index + 1 in data:
            lines[index] = _headings(line, width, vocabulary)
    return _with_lines(grid, lines)


def _split_again(grid: Grid) -> Grid:
    """Return the grid split at spaces, if most of its lines are one cell such as `P1 300.27`.

    With only one number in a line, the reader of tables cannot tell that spaces separate cells.
    """
    if grid.is_spaced or 2 * sum(row.end == 1 for row in grid.rows) <= len(grid.rows):
        return grid
    lines = [split_at_spaces(line_of(grid, row)) for row in grid.rows]
    pairs = zip(grid.rows, lines, strict=True)
    labelled = sum(row.end == 1 and len(line) > 1 and holds_value(line[-1]) for row, line in pairs)
    if 2 * labelled < len(lines):
        return grid
    return replace(_with_lines(grid, lines), is_spaced=True)


def _with_lines(grid: Grid, lines: Sequence[Sequence[str]]) -> Grid:
    longest = max(map(len, lines))
    rows = (
        Row(row.number, (*line, *[""] * (longest - len(line))))
        for row, line in zip(grid.rows, lines, strict=True)
    )
    return replace(grid, rows=tuple(rows), columns=tuple(range(1, longest + 1)))


def _with_spreads(cells: Sequence[str]) -> list[str]:
    """Join the three cells of `8260.1 ± 12.3`, and those of its heading."""
    joined: list[str] = []
    for before, cell in zip(("", *cells), cells, strict=False):
        if joined and (_SIGN.fullmatch(cell) or _SIGN.fullmatch(before)):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _labelled(cells: list[str]) -> list[str]:
    """Return a row with the words before its first value joined into one label.

    The numbers in phrases such as `Unit 1` and `50 runs` belong to the label.
    """
    if holds_value(cells[0]):
        return cells
    end = next(i for i, cell in enumerate(cells) if i and (holds_value(cell) or is_blank(cell)))
    if end + 1 < len(cells) and cells[end].isdecimal() and _COUNTED.fullmatch(cells[end - 1]):
        end += cells[end + 1] != str(int(cells[end][:9]) + 1)
    while end + 2 < len(cells) and cells[end].isdecimal() and _COUNTS.match(cells[end + 1]):
        later = (
            i for i in range(end + 2, len(cells)) if holds_value(cells[i]) or is_blank(cells[i])
        )
        end = next(later, len(cells))
    return [" ".join(cells[:end]), *cells[end:]]


def _headings(words: list[str], width: int, vocabulary: Vocabulary) -> list[str]:
    """Join the words of a row of headings, so that `width` headings remain if that is possible."""

    def is_heading(text: str) -> object:
        # In "Best Cost Mean Cost", a statistic belongs to the word after it.
        if bare_statistic(text.rpartition(" ")[2]):
            return None
        timed = re.fullmatch(
            r"(?i)((cpu|mean|av\S+|run|\w+(ion|al|ed)) )*time( \(.*)?|(unit|gen\w*) (no|number)\W*",
            text,
        )
        meaning = vocabulary.meaning(text)
        return meaning.subject if meaning else (claims_nothing(text) or timed) and "no result"

    joined = join_words(words, is_heading, width)
    # What is still too much is taken for the words of the corner, as in "Unit power output".
    extra = len(joined) - width
    is_corner = extra > 0 and not any(map(vocabulary.meaning, joined[1 : extra + 1]))
    if is_corner and all(word.islower() for word in joined[1 : extra + 1]):
        return [" ".join(joined[: extra + 1]), *joined[extra + 1 :]]
    return joined
