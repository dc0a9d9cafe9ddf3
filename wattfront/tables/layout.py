"""Finding the headings, captions, row of units and row numbers in a grid.

This module knows no headings itself. Its callers pass a function that recognises them.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from wattfront.tables.grid import Grid, Row
from wattfront.tables.labels import read_label
from wattfront.tables.measures import is_measure, starts_with_amount
from wattfront.tables.numbers import is_number, is_placeholder

IsHeading = Callable[[str], object]
"""A function that returns a true value if a cell is a heading that the caller knows."""

HOURS = re.compile(r"hours?|hrs?|h|t|time|periods?|intervals?|timeperiod|hourno")
"""Matches the heading of a column that counts periods, once `fold` has reduced it to lower-case
letters and digits."""

_CAPTION = re.compile(r"\W*(tab(?:le|\.) ?[A-Z]?\.?[0-9IVX]+)\b", re.IGNORECASE)
_LONGEST_HEADING = 4  # words
_MOST_WORDS = 100  # in a row of headings


@dataclass(frozen=True)
class HeadedGrid:
    """One way to read a grid: the row at index `top` holds the headings.

    If the headings run down a column of the file, `grid` is the transposed grid.
    """

    grid: Grid
    top: int

    @property
    def header(self) -> Row:
        return self.grid.rows[self.top]

    @property
    def above(self) -> Sequence[Row]:
        return self.grid.rows[: self.top]

    @property
    def below(self) -> Sequence[Row]:
        return self.grid.rows[self.top + 1 :]

    @property
    def groups(self) -> list[str]:
        """For each column, the group heading in the row above the headings, or else "".

        An example is `Emission` over α, β and γ. A group heading extends to the right over empty
        cells.
        """
        return carried_on(self.above[-1].cells if self.top else [""] * len(self.header.cells))

    @property
    def measures(self) -> list[str] | None:
        """The unit of measure of each column, if a row of them stands below the headings."""
        cells = self.below[0].cells if self.below else ()
        are_dashes = cells.count("-") > 1 and set(cells) <= {"", "-"}
        if any(map(starts_with_amount, cells)) or not (
            are_dashes or any(map(is_measure, cells[1:]))
        ):
            return None
        return ["" if is_placeholder(c) else re.sub(r"^[(\[](.*)[)\]]$", r"\1", c) for c in cells]


def layouts(grid: Grid, furthest: int) -> Iterator[HeadedGrid]:
    """Yield every way to read `grid` with headings in one of its first `furthest` rows or columns.

    The rows are tried first. For a column, the grid is transposed.
    """
    yield from (HeadedGrid(grid, top) for top in range(min(len(grid.rows), furthest)))
    turned = grid.transposed()
    yield from (HeadedGrid(turned, top) for top in range(min(len(turned.rows), furthest)))


def caption(grid: Grid, row: Row) -> str:
    """Return the label of a caption, or an empty string if `row` is not a caption.

    The row `Table 3. Emission data` gives `Table 3`, even if it was split into cells at its spaces.
    """
    found = _CAPTION.match(" ".join(filter(None, row.cells))[:100])
    return found[1] if found and (grid.is_spaced or not any(map(is_number, row.cells))) else ""


def holds_numbers(grid: Grid, *rows: Row) -> bool:
    """Return whether any of `rows` has a numeric cell. Captions such as `Table 3` do not count."""
    return any(any(map(is_number, row.cells)) and not caption(grid, row) for row in rows)


def counts(cells: Sequence[object], *starts: int) -> bool:
    """Return whether `cells` are consecutive whole numbers that begin with one of `starts`."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def carried_on(cells: Sequence[str]) -> list[str]:
    """Fill each empty cell from the one before, as a merged cell is read."""
    return list(accumulate(cells, lambda before, cell: cell or before, initial=""))[1:]


def join_words(cells: Sequence[str], is_heading: IsHeading, least: int = 0) -> list[str]:
    """Rejoin headings that were split at their spaces, such as `Unit` and `no.`.

    Among the ways of joining that leave at least `least` headings, the one with the fewest unknown
    headings is returned.
    """
    words = [cell for cell in cells if cell]
    if len(words) > _MOST_WORDS:
        return words
    meanings = list(map(is_heading, words))
    # A word is not free to join others if it is a heading by itself, and no other word has the same
    # meaning. A phrase needs at least one free word.
    loose = [not meaning or meanings.count(meaning) > 1 for meaning in meanings]
    ways: list[dict[int, tuple[int, int, list[str]]]] = [{0: (0, 0, [])}]
    for end in range(1, len(words) + 1):
        ways.append({})
        for start in range(max(end - _LONGEST_HEADING, 0), end):
            phrase = words[start:end]
            if len(phrase) > 1 and not (any(loose[start:end]) and _is_phrase(phrase, is_heading)):
                continue
            is_unknown = len(phrase) == 1 and not meanings[start]
            for count, (unknown, uneven, joined) in ways[start].items():
                way = (unknown + is_unknown, uneven + len(phrase) ** 2, [*joined, " ".join(phrase)])
                ways[end][count + 1] = min(way, ways[end].get(count + 1, way))
    enough = [(way[0], count, way[2]) for count, way in ways[-1].items() if count >= least]
    return min(enough)[2] if enough else words


def _is_phrase(words: Sequence[str], is_heading: IsHeading) -> bool:
    # A letter followed by its neighbour, or a heading by a sign, is not one heading.
    keys = [read_label(word).key for word in words]
    is_whole = read_label(" ".join(words)).key == "".join(keys)
    return is_whole and all(keys) and len("".join(keys)) > 3 and bool(is_heading(" ".join(words)))


def without_counters(grid: Grid) -> Grid:
    """Return `grid` without a first row or column that only numbers the columns or rows.

    pandas writes such numbers by default. A first column under an empty corner cell is dropped too,
    as it holds the rows' labels.
    """
    top = grid.rows[0].cells
    has_corner = not top[0]
    if len(grid.rows) > 1 and len(top) > 1 and counts(top[has_corner:], 0, 1):
        grid = replace(grid, rows=grid.rows[1:])
    side = [row.cells[0] for row in grid.rows]
    if len(top) > 1 and ((has_corner and side[0]) or (len(side) > 2 and counts(side, 0, 1))):
        grid = grid.with_columns(range(1, len(top)))
    return grid


def unfolded(layout: HeadedGrid, is_corner: IsHeading) -> HeadedGrid:
    """Join the parts of a wide table that was printed in blocks, one below the other.

    Each block starts with a row of headings that repeats the corner cell, such as `Hour`. A table
    that has no such blocks is returned unchanged.
    """
    grid, cells = layout.grid, layout.header.cells
    if (corner := next((i for i, cell in enumerate(cells) if is_corner(cell)), None)) is None:
        return layout
    rows = grid.rows[layout.top :]
    starts = [index for index, row in enumerate(rows) if row.cells[corner] == cells[corner]]
    blocks = [rows[start:end] for start, end in pairwise([*starts, len(rows)])]
    if len({block[0].cells for block in blocks}) < 2 or len(set(map(len, blocks))) > 1:
        return layout
    joined = (
        Row(same[0].number, sum((row.cells[corner + 1 :] for row in same[1:]), same[0].cells))
        for same in zip(*blocks, strict=True)
    )
    columns = grid.columns + grid.columns[corner + 1 :] * (len(blocks) - 1)
    padding = ("",) * (len(columns) - len(grid.columns))
    above = (Row(row.number, row.cells + padding) for row in layout.above)
    return HeadedGrid(replace(grid, rows=(*above, *joined), columns=columns), layout.top)


def with_rows(grid: Grid, rows: Sequence[Row]) -> Grid:
    """Return `grid` with only these rows, and without the columns that they leave empty."""
    filled = [i for i in range(len(grid.columns)) if any(row.cells[i] for row in rows)]
    return replace(grid, rows=tuple(rows)).with_columns(filled)


def _other_markdown_tables(grid: Grid) -> set[int]:
    """Return the line numbers of the Markdown heading rows that start a further table.

    A heading row only continues the table before if it repeats that table's headings, or if one of
    its cells ends in a number.
    """
    heads = [row for row in grid.rows if row.number in grid.ruled]
    return {
        row.number
        for before, row in pairwise(heads)
        if row.cells != before.cells and not any(re.search(r"\d\W*$", cell) for cell in row.cells)
    }


def separate_tables(grid: Grid) -> list[Grid]:
    """Split a grid that holds several tables into one grid for each.

    A new table starts at a caption, at new Markdown headings, or at a row that begins with a
    heading such as `Hour` and differs from the last such row. If there are several tables, each
    one's `sheet` ends with a label such as `Table 3` or `part 2`.
    """

    def name_of(row: Row) -> str:
        is_continued = re.search(r"(?i)[0-9IVX]\W*cont", " ".join(row.cells[:3]))
        return "" if is_continued else caption(grid, row)

    rows, cuts, hours = grid.rows, [0], None
    others = _other_markdown_tables(grid)
    for index, row in enumerate(rows):
        is_hours = bool(HOURS.fullmatch(read_label(row.cells[0]).key))
        if name_of(row) or row.number in others or (is_hours and hours not in (None, row.cells)):
            start = index
            while is_hours and start > cuts[-1] and not holds_numbers(grid, rows[start - 1]):
                start -= 1
            if holds_numbers(grid, *rows[cuts[-1] : start]) and holds_numbers(grid, *rows[index:]):
                cuts.append(start)
        hours = row.cells if is_hours else hours
    tables = []
    for number, (start, end) in enumerate(pairwise([*cuts, len(rows)]), 1):
        own, name = rows[start:end], name_of(rows[start])
        # Drop the caption, unless numbers follow it directly. Its row then holds the headings too.
        if name and len(own) > 2 and not holds_numbers(grid, own[1]):
            own = own[1:]
        name = name if name and name_of(rows[0]) else f"part {number}"
        sheet = ", ".join(filter(None, [grid.sheet, name])) if len(cuts) > 1 else grid.sheet
        tables.append(replace(with_rows(grid, own), sheet=sheet))
    return tables
