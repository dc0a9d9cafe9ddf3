"""Totals that a file states in words beside its table, such as `Cost = 8111`."""

import re

from wattfront.auditing.claims.claim import ClaimEntry
from wattfront.auditing.claims.names import Vocabulary
from wattfront.errors import InputError
from wattfront.tables import Grid, Row
from wattfront.tables.layout import with_rows

_STATEMENT = re.compile(
    r"(?:the )?(?P<name>[^=:;,]+?)(?: ?[=:] ?| is | )(?P<currency>[$€£]?) ?"
    r"(?P<number>[-−]?[0-9](?:[0-9.,]*[0-9])?(?:e[-+]?[0-9]+| ?[×x*] ?10\S+)?)"
    r" ?(?P<unit>(?:(?:thousand|million) )?[^\s0-9=:;,.]*)(?:[;,.]? (?:and )?|[;,.]?$)",
    re.IGNORECASE,
)
_LONGEST = 300


def without_statements(grid: Grid, vocabulary: Vocabulary) -> tuple[Grid, list[ClaimEntry]]:
    """Return the grid without lines such as `Cost = 8111`, and the values that they state."""
    kept, entries = [], []
    for row in grid.rows:
        text, cells = line_of(grid, row), [cell for cell in row.cells if cell]
        is_sentence = len(cells) == 1 or "=" in text or (grid.is_spaced and ":" in text)
        is_sentence |= bool(re.search(r": ?\S", cells[0]))
        if is_sentence and row.cells[0] and (own := _stated(grid, row, text, vocabulary)):
            entries += own
        else:
            kept.append(row)
    return with_rows(grid, kept) if entries else grid, entries


def _stated(grid: Grid, row: Row, text: str, vocabulary: Vocabulary) -> list[ClaimEntry]:
    """Return the values of a line that only states totals, or an empty list for any other line."""
    entries: list[ClaimEntry] = []
    while text:
        if len(text) > _LONGEST or not (found := _STATEMENT.match(text)):
            return []
        name, unit = found["name"], found["currency"] + found["unit"]
        meaning = vocabulary.meaning(f"{name} ({unit})" if unit and "(" not in name else name)
        stated = ((entry.key, entry.statistic) for entry in entries)
        if not meaning or meaning.key.name or meaning.subject in stated:
            return []
        try:
            meaning = meaning._replace(heading=name)
            entries.append(meaning.entry(grid.number(found["number"]), grid.place(row)))
        except ValueError as error:
            raise InputError(f"{grid.place(row)}: {error}") from None
        text = text[found.end() :]
    return entries


def line_of(grid: Grid, row: Row) -> str:
    """Return a row as one line of text.

    If a number such as 8,234 was split into two cells at its comma, the comma is put back.
    """
    text = "\t".join(cell for cell in row.cells if cell)
    if not grid.is_spaced:
        text = re.sub(r"(?<=[0-9])\t(?=[0-9]{3}(?![0-9]))", ",", text)
    return " ".join(text.replace("\\$", "$").split())
