"""Finding the headings of a table of claims, along a row or down a column."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from wattfront.auditing.claims.cells import holds_value
from wattfront.auditing.claims.claim import Key
from wattfront.auditing.claims.headings import claims_nothing
from wattfront.auditing.claims.names import Meaning, Vocabulary
from wattfront.errors import WattfrontWarning
from wattfront.tables import Grid, Row, is_number, read_label
from wattfront.tables.layout import HOURS, HeadedGrid, counts, layouts, unfolded, without_counters
from wattfront.tables.measures import is_measure

POINTS = re.compile(r"points?|solutions?|no|sno|srno|slno|index|id|runs?|trials?|n|i")
_UNITS = re.compile(r"(generating|generator|gen)?units?(no|number|outputs?)?|gen|generators?(no)?")
_FURTHEST = 30
"""Headings are looked for in this many rows and columns."""


@dataclass(frozen=True)
class ClaimTable:
    """The headings of a grid with the quantity that each names, and the records below them."""

    grid: Grid
    headings: Sequence[str]
    meanings: Sequence[Meaning | None]
    records: Sequence[Row]
    above: Sequence[str] = ()
    """The upper level of each heading, if there is one."""

    def parts(self) -> Iterator[tuple[str, "ClaimTable"]]:
        """Split a table in which several upper headings stand over the same quantities.

        Yield a pair (upper heading, table) for each. For example, `Least cost` and `Least emission`
        may each stand over a full dispatch. Any other table is yielded whole, with an empty name.
        """
        counts = Counter(meaning.subject for meaning in self.meanings if meaning)
        pairs = zip(self.above, self.meanings, strict=False)
        names = dict.fromkeys(upper for upper, own in pairs if own and counts[own.subject] > 1)
        if len(names) < 2:
            yield "", self
            return
        for name in names:
            kept = [i for i, upper in enumerate(self.above) if upper == name or upper not in names]
            yield name, self._with_columns(kept)

    def blocks(self) -> list["ClaimTable"]:
        """Return the blocks of a long table that is printed in parts side by side.

        Each block repeats the same headings. Any other table is returned as a single block.
        """
        words = [read_label(heading).key for heading in self.headings]
        for width in range(2, len(words) // 2 + 1):
            if words == words[:width] * (len(words) // width):
                starts = range(0, len(words), width)
                return [self._with_columns(range(start, start + width)) for start in starts]
        return [self]

    def _with_columns(self, kept: Sequence[int]) -> "ClaimTable":
        records = replace(self.grid, rows=tuple(self.records)).with_columns(kept)
        headings, meanings = [self.headings[i] for i in kept], [self.meanings[i] for i in kept]
        return ClaimTable(records, headings, meanings, records.rows)


def in_one_block(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Join a long list of controls that is printed in blocks, side by side or one below another.

    Each block has its own headings, such as `PG2` to `VG5` and then `VG8` to `T36`, and the same
    columns of results. Any other grid is returned unchanged.
    """
    for turned in (grid, grid.transposed()) if vocabulary.notes.sites and grid.rows else ():
        columns = list(zip(*(row.cells for row in turned.rows), strict=True))
        named = [set(filter(vocabulary.site_heading, cells[:_FURTHEST])) for cells in columns]
        starts = [index for index, own in enumerate(named) if len(own) > 1]
        if len(starts) < 2 or (width := starts[1]) < 2 or named[0] & named[width]:
            continue
        if starts != list(range(0, len(columns), width)) or len(columns) % width:
            continue
        first, *others = (turned.with_columns(range(start, start + width)) for start in starts)
        header = first.rows[0].cells
        if any(map(holds_value, header)):
            rows = [row for block in others for row in block.rows]
        elif all(block.rows[0].cells == header for block in others):
            rows = [row for block in others for row in block.rows[1:]]
        else:
            continue
        return replace(first, rows=(*first.rows, *(row for row in rows if any(row.cells))))
    return grid


def find_layout(grid: Grid, vocabulary: Vocabulary) -> ClaimTable | None:
    """Find the headings of a grid, which are the row or column that names the most quantities.

    A grid that holds only numbers gets headings from its size, with a warning. Return None if
    neither way gives headings.
    """
    if bare := _bare(grid, vocabulary):
        return bare
    candidates = (each for each in layouts(grid, _FURTHEST) if not _holds_values(each.header))
    # If both edges hold numbers, the word `Unit` in the corner heads the numbers below it.
    best = max(
        (_named(each, vocabulary) for each in candidates),
        key=lambda each: (
            _score(each),
            -sum(holds_value(cell) and not cell.isdigit() for cell in each.headings),
            each.grid.is_transposed and _says_units(each),
        ),
        default=None,
    )
    return _with_measures(best, vocabulary) if best and _score(best) else None


def _named(layout: HeadedGrid, vocabulary: Vocabulary) -> ClaimTable:
    """Return the table that results from one choice of headings, with the meaning of each."""
    layout = unfolded(layout, lambda cell: _is(_UNITS, cell))
    headings, groups = layout.header.cells, layout.groups
    # The names of the units need not be the first column.
    records = (*filter(_holds_values, layout.above), *layout.below)
    table = ClaimTable(layout.grid, headings, _under(groups, headings, vocabulary), records, groups)
    return _without_stray_numbers(table, vocabulary)


def _with_measures(layout: ClaimTable, vocabulary: Vocabulary) -> ClaimTable:
    """Return the table with the units of measure in its first record added to the headings.

    This is for tables in which units such as `(MW)` stand in a row of their own.
    """
    row = layout.records[0]
    if any(map(is_number, row.cells)):
        return layout
    meanings, cells = list(layout.meanings), list(row.cells)
    for place, (heading, bare) in enumerate(zip(layout.headings, layout.meanings, strict=True)):
        if bare and not bare.measure and is_measure(cells[place]):
            if own := vocabulary.meaning(f"{heading} ({cells[place].strip('()[]')})"):
                meanings[place] = own._replace(key=bare.key, heading=bare.heading)
            cells[place] = ""
    records = (row._replace(cells=tuple(cells)), *layout.records[1:])
    return replace(layout, meanings=meanings, records=records)


def _holds_values(row: Row) -> bool:
    """Return whether more than half of a row's cells are numbers other than plain digits."""
    return 2 * sum(is_number(cell) and not cell.isdigit() for cell in row.cells) > len(row.cells)


def _under(
    above: Sequence[str], headings: Sequence[str], vocabulary: Vocabulary
) -> list[Meaning | None]:
    """Return the meaning of each heading in a two-level table, such as `Discharge` over `H1`."""
    meanings = vocabulary.meanings(headings)
    for place, (upper, lower) in enumerate(zip(above, headings, strict=True)):
        if not upper or is_number(upper):
            continue
        if (own := meanings[place]) and not own.key.table:  # It is "Mean" or the like.
            whole = vocabulary.meaning(upper)
            if whole and whole.key.table in vocabulary.objectives:
                meanings[place] = whole._replace(statistic=own.statistic, heading=lower)
            elif claims_nothing(upper):
                meanings[place] = None
            continue
        both = vocabulary.meaning(f"{read_label(upper).key} {lower}")
        if both and (both.key.table != "dispatch" or not meanings[place]) and lower:
            meanings[place] = meanings[place] if both.weight < 1 else both
    return meanings


def _without_stray_numbers(layout: ClaimTable, vocabulary: Vocabulary) -> ClaimTable:
    """Return the table with no meaning for headings that are bare numbers, unless they are units.

    They are taken for generating units if a heading says `Unit`, or if they name every unit of the
    system exactly once.
    """
    pairs = list(zip(layout.headings, layout.meanings, strict=True))
    numbered = [meaning for heading, meaning in pairs if is_number(heading)]
    plants = vocabulary.numbered_units
    fitting = all(numbered) and len(set(numbered)) == len(numbered) >= plants
    is_counter = any(_is(HOURS, cell) or _is(POINTS, cell) for cell in layout.headings[:1])
    if _says_units(layout) or (fitting and not is_counter):
        whole = [m if h.isdigit() or not is_number(h) else None for h, m in pairs]
        return replace(layout, meanings=whole)
    return replace(layout, meanings=[None if is_number(h) else m for h, m in pairs])


def _score(layout: ClaimTable) -> float:
    """Score a choice of headings, roughly by how many of them name a quantity of the model."""
    if not layout.records:
        return 0.0
    named: dict[tuple[Key, str], float] = {}
    numbered = 0.0
    for heading, meaning in zip(layout.headings, layout.meanings, strict=True):
        if meaning and is_number(heading):
            numbered += 1
        elif meaning:
            named[meaning.subject] = max(meaning.weight, named.get(meaning.subject, 0.0))
    # Numbers may count hours or runs, so they score less than names, and less still if some are no
    # unit.
    numbered *= 0.9 * numbered / max(sum(map(is_number, layout.headings)), 1)
    # Numbers alone may as well count the points of a front, whose headings then score 2.
    sure = any(key.table for key, _ in named) or _says_units(layout)
    return sum(named.values()) + (numbered if sure else min(numbered, 1.5))


def _says_units(layout: ClaimTable) -> bool:
    """Return whether one of the headings is a word such as `Unit` or `Generator`."""
    return any(_is(_UNITS, cell) for cell in layout.headings[:_FURTHEST])


def _is(words: re.Pattern[str], cell: str) -> bool:
    return bool(words.fullmatch(read_label(cell).key))


def _bare(grid: Grid, vocabulary: Vocabulary) -> ClaimTable | None:
    """Give headings to a table that has only numbers, and warn of how it is read.

    Depending on its size, the table holds the outputs in the model's order, the objectives, or
    both. Return None if it has text, or if its size fits none of these.
    """
    cells = [cell for row in grid.rows for cell in row.cells]
    if not cells or not all(map(is_number, cells[1:])) or (cells[0] and not is_number(cells[0])):
        return None
    plants = [f"dispatch.{name}" for name in vocabulary.tables.get("dispatch", ())]
    edges = (turned.rows[0].cells[not cells[0] :] for turned in (grid, grid.transposed()))
    if any(len(edge) == len(plants) and counts(edge, 1) for edge in edges):
        return None
    grid = without_counters(grid)
    if not (grid.rows and grid.columns and grid.rows[0].cells[0]):
        return None
    objectives, outputs = list(vocabulary.objectives), "the units' outputs"
    values = " and ".join(objectives)
    with_values = plants + objectives, f"{outputs}, then {values}"
    options = [(grid, plants, outputs), (grid, objectives, values), (grid, *with_values)]
    options += [(grid.transposed(), plants, outputs), (grid.transposed(), *with_values)]
    for turned, headings, what in options:
        if len(turned.columns) == len(headings):
            lines = "rows" if turned.is_transposed else "columns"
            message = f"{grid.source} has no headings; its {lines} are read as {what}, in order"
            warnings.warn(message, WattfrontWarning, stacklevel=2)
            return ClaimTable(turned, headings, vocabulary.meanings(headings), turned.rows)
    return None
