"""Cut out a demand or a B matrix that a sheet holds above, below or beside its units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mode

from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.tables import Grid, Row, is_number, read_label
from wattfront.tables.containers import Item
from wattfront.tables.layout import HOURS, IsHeading, caption, holds_numbers, with_rows
from wattfront.tables.measures import is_measure

_MAYBE_DEMAND = re.compile(r"dem|load|p_?d", re.IGNORECASE)
_MAYBE_OTHER = re.compile(
    r"dem|load|p_?d|loss|^ *b(?![a-hk-ln-z])|\bB[- _](?:coef|mat)", re.IGNORECASE
)
_WIDEST = 60  # Only this many cells of each row are searched.
_STATEMENT = re.compile(r"[#%/ ]*([^=:]+?) ?[=:] ?(\d[\d.,]*) ?([kMG]W)?[.;]?")
_LOSS_TITLE = re.compile(
    r"(?:.*\b(?:loss(?:es)?|B)[- _]?(?:coef|matrix|formula|data)|(?:transmission )?loss(?:es)?$"
    r"|B(?:_?\{?(?:ij|mn)\}?)? ?(?:[=:(×]|$))",
    re.IGNORECASE,
)
_LOSS_ROW = re.compile(r"b_?i?[0o]{1,2}i?\b", re.IGNORECASE)


def split_off(grid: Grid, is_heading: IsHeading) -> tuple[Grid, list[Item]]:
    """Cut a demand and a B matrix out of `grid`. Return the rest, and a list of what was cut.

    If no numbers would be left for the units, `grid` is returned whole, with an empty list.
    """
    kept: list[Row] = []
    items: list[Item] = []
    index = 0
    while index < len(grid.rows):
        row = grid.rows[index]
        if not _MAYBE_OTHER.search(" ".join(row.cells[:_WIDEST])):
            kept.append(row)
        elif block := _block(grid, index, is_heading):
            name, rows = block
            items.append(Item(name, grid.place(row), with_rows(grid, rows)))
            index += len(rows) - 1
        elif found := next(_demands(grid, row), None):
            item, rest = found
            items.append(item)
            if item.shape[0] > 2 and kept and HOURS.fullmatch(read_label(kept[-1].cells[0]).key):
                kept.pop()
            kept += [rest] if any(rest.cells) else []
        else:
            kept.append(row)
        index += 1
    if not items or not holds_numbers(grid, *kept):
        return grid, []
    return with_rows(grid, kept), items


def _block(grid: Grid, index: int, is_heading: IsHeading) -> tuple[str, Sequence[Row]] | None:
    """Return (name, rows) for a B matrix or demand table that starts at row `index`, or None.

    The name is `B` or `demand`.
    """
    cells = set(grid.rows[index].cells[:_WIDEST])
    if sum(bool(cell and is_heading(cell)) and not is_demand(cell) for cell in cells) > 1:
        return None  # This row holds the headings of the units.
    return _losses(grid, index) or _demand_table(grid, index)


def _losses(grid: Grid, index: int) -> tuple[str, Sequence[Row]] | None:
    """Return `("B", rows)` if row `index` has the title or equation of a B matrix, or else None."""
    title = " ".join(filter(None, grid.rows[index].cells))[:200]
    is_equation = re.match(r"B\w* ?=", title) is not None
    if not _LOSS_TITLE.match(title) or (holds_numbers(grid, grid.rows[index]) and not is_equation):
        return None
    end = index + 1
    for row in grid.rows[index + 1 :]:
        first = next(filter(None, row.cells), "")
        is_numbers = holds_numbers(grid, row) or re.match(r"\W*\d", first)
        is_labels = end == index + 1 and not caption(grid, row) and not is_equation
        if _MAYBE_DEMAND.search(first) or not (is_numbers or is_labels or _LOSS_ROW.match(first)):
            break
        end += 1
    rows = grid.rows[index:end]
    return ("B", rows) if is_equation or _is_square(rows) else None


def _is_square(rows: Sequence[Row]) -> bool:
    """Return whether the numbers below the title are about square, and are no table of limits."""
    counts = [sum(map(is_number, row.cells)) for row in rows if not _LOSS_ROW.match(row.cells[0])]
    counts = [count for count in counts[1:] if count]
    has_limits = any(re.search("(?i)max", cell) for row in rows[:2] for cell in row.cells)
    return len(counts) > 1 and abs(len(counts) - max(counts)) <= 1 and not has_limits


def _demand_table(grid: Grid, index: int) -> tuple[str, Sequence[Row]] | None:
    """Return `("demand", rows)` if row `index` has the headings of a demand table, or else None."""
    top = grid.rows[index]
    cells = [cell for cell in top.cells if cell]
    if not any(_MAYBE_DEMAND.search(cell) and is_demand(cell) for cell in cells[:9]):
        return None
    if any(re.search(r"\d", cell) for cell in cells):
        return None
    end = index + 1
    for row in grid.rows[index + 1 :]:
        if not holds_numbers(grid, row) or sum(map(bool, row.cells)) > len(cells):
            break
        end += 1
    return ("demand", grid.rows[index:end]) if end > index + 1 else None


def _demands(grid: Grid, row: Row) -> Iterator[tuple[Item, Row]]:
    """Yield a pair for each demand that `row` states, as in `Load = 850 MW`.

    The pair is the demand as an item, and a copy of the row in which the demand's cells are empty.
    """
    cells = list(row.cells)
    filled = [index for index, cell in enumerate(cells) if cell]
    width = mode(sum(map(bool, other.cells)) for other in grid.rows[:20])
    for start, index in enumerate(filled[:_WIDEST]):
        rest = [cells[i] for i in filled[start:]]
        if stated := _STATEMENT.fullmatch(" ".join(rest)[:200]):
            label, numbers, unit = stated[1], [stated[2]], stated[3] or ""
        else:
            size = next((n for n, cell in enumerate(rest) if is_number(cell)), 0)
            label, numbers = " ".join(rest[:size]).strip(" =:#%"), rest[size:]
            unit = numbers.pop().strip("()") if is_measure(numbers[-1]) else ""
        # A unit may be called Load. Its row then has as many cells as most other rows.
        is_unit = len(numbers) > 1 and (start > 0 or len(rest) == width)
        if numbers and all(map(is_number, numbers)) and is_demand(label) and not is_unit:
            heading = f"demand ({unit})" if (unit := unit or read_label(label).unit) else "demand"
            rows = (Row(row.number, (cell,)) for cell in (heading, *numbers))
            body = replace(
                grid, rows=tuple(rows), columns=(grid.columns[filled[-1]],), is_spaced=False
            )
            left = tuple(cells[:index]) + ("",) * (len(cells) - index)
            yield Item("demand", grid.place(row), body), row._replace(cells=left)
