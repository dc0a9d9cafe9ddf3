"""List every number of an input with the words beside it, independently of the claim readers.

The readers look for what they understand. This module looks for numbers alone, so that `accounting`
can tell which of them no reader has taken.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

from wattfront.auditing.claims.cells import holds_value, is_blank, split_cell
from wattfront.auditing.claims.documents import LABEL_KEYS, as_plain, is_list, number_in
from wattfront.errors import InputError
from wattfront.tables import Grid, Printed, Row, is_number, read_number
from wattfront.tables.containers import Contents, Item
from wattfront.tables.measures import is_measure
from wattfront.tables.numbers import DecimalMark

_IN_TEXT = re.compile(
    r"(?<![\w.^])(?P<currency>[$€£] ?)?"
    r"(?P<number>[0-9]+(?:[.,][0-9]+)*(?:[eE][-+]?[0-9]+| ?[×x*] ?10\^\{?-?[0-9]+\}?)?)"
    r"(?= ?(?P<unit>[^\s0-9,;:()\[\]]*))"
)
_UNIT_ALONE = re.compile(r"[(\[].*[)\]]|\S{1,3}(/\w+)?")
_PARTS_OF_RESULTS = ("baseline", "runs", "points")
_DEEPEST = 50


class FoundNumber(NamedTuple):
    """A number that was found in the input, with its place and the labels around it."""

    printed: Printed
    place: str
    heading: str
    """The number's name: a heading, a key, a variable, or the words before it in a sentence."""
    beside: tuple[str, ...] = ()
    """The other labels that apply to the number, such as the method that its row names."""
    measure: str = ""
    """The unit of measure that stands apart from the heading, if any."""
    in_text: bool = False
    """Whether the number stands among words, as in a caption, and not in a cell of its own."""
    line: str = ""
    """The name of the number's row or column, in a table that is aligned by spaces; else empty.

    In such a table, a number may have slipped from under its own heading.
    """


def numbers_in_grid(grid: Grid) -> Iterator[FoundNumber]:
    """Yield the numbers of a grid, each under the heading that stands above it.

    Serial numbers of the units, the hours or the runs are left out.
    """
    headings: list[tuple[str, ...]] = [()] * len(grid.columns)
    measures = [""] * len(grid.columns)
    for index, row in enumerate(grid.rows):
        filled = [column for column, cell in enumerate(row.cells) if holds_value(cell)]
        first, label = min(filled, default=len(row.cells)), ""
        for column in sorted(set(range(len(row.cells))) - set(filled)):
            if is_blank(cell := row.cells[column]):
                continue
            found = numbers_in_text(cell, grid.place(row, column), grid.mark, label)
            yield from filter(_is_amount, found) if filled and column < first else found
            if headings[column] and is_measure(cell) and _UNIT_ALONE.fullmatch(cell):
                measures[column] = cell.strip("()[]")
                continue
            if not (filled and headings[column] and column < first):
                upper = _upper(grid.rows[index - 1], column) if index else ""
                headings[column], measures[column] = (cell, upper), ""
            label = cell if column < first else label
        yield from _in_row(grid, index, filled, label, headings, measures)


def _in_row(
    grid: Grid,
    index: int,
    filled: Sequence[int],
    label: str,
    headings: Sequence[tuple[str, ...]],
    measures: Sequence[str],
) -> Iterator[FoundNumber]:
    """Yield the numbers in the `filled` columns of row `index`, except serial numbers.

    `label` is the text before the row's first number. `headings` and `measures` give each column's
    headings and unit of measure, as they stand at this row.
    """
    row = grid.rows[index]
    # A footer such as "Total, 8100" has its number under a heading that is not its own.
    is_footer = label and index > 1 and len(filled) == 1 and filled[0] < len(row.cells) - 1
    for column in filled:
        if not _counts(grid.rows, index, column, headings):
            names = (label, *headings[column]) if is_footer else headings[column] or ("",)
            yield from _in_cell(grid, row, column, (*names, label), measures[column])


def _in_cell(
    grid: Grid, row: Row, column: int, names: Sequence[str], measure: str
) -> Iterator[FoundNumber]:
    """Yield the number in a cell, and then its standard deviation if the cell has one.

    `names` holds the cell's heading, followed by its other labels.
    """
    text, spread, own = split_cell(row.cells[column])
    line = grid.place(None, column).rpartition(", ")[2]
    found = FoundNumber(
        _read(text, grid.mark),
        grid.place(row, column),
        names[0] or line,
        tuple(filter(None, names[1:])),
        own or measure,
        line=line if grid.is_spaced else "",
    )
    yield found
    if is_number(spread):
        yield found._replace(printed=_read(spread, grid.mark), heading="SD")


def _is_amount(number: FoundNumber) -> bool:
    """Return whether a number in a label is an amount, and not part of a name such as `Run 612`."""
    return not number.printed.text.isdecimal() or number.measure.startswith(("$", "€", "£"))


def _upper(row: Row, column: int) -> str:
    """Return the heading in `row` that spans `column`, or "" if there is none.

    It is the nearest filled cell at or to the left of that column, unless that is a number.
    """
    cell = next(filter(None, reversed(row.cells[: column + 1])), "")
    return "" if is_number(cell) else cell


def _counts(rows: Sequence[Row], index: int, column: int, headings: Sequence[object]) -> bool:
    """Return whether a cell is only the serial number of a unit, an hour or a run.

    The sign of this is a nearby cell that holds the next or the previous whole number.
    """
    cell = rows[index].cells[column]
    if not cell.isdecimal() or len(cell) > 6:
        return False
    neighbours = {str(int(cell) - 1), str(int(cell) + 1)}
    down = [row.cells[column] for row in rows[max(index - 2, 0) : index + 3]]
    across = rows[index].cells[max(column - 2, 0) : column + 3]
    if all(headings[max(column - 1, 0) : column + 2]):
        across = ()  # Its neighbours in the row are other quantities.
    lines = [line for line in (down, across) if neighbours.intersection(line)]
    # Two whole costs may differ by one too, so from 100 up a count needs three whole numbers.
    return any(int(cell) < 100 or len(set(filter(str.isdecimal, line))) > 2 for line in lines)


def numbers_in_text(
    text: str, place: str, mark: DecimalMark | None = "point", label: str = ""
) -> Iterator[FoundNumber]:
    """Yield the numbers in a sentence, each with the words that lead up to it as its heading."""
    start, heading = 0, label
    text = re.sub(r"(?<![0-9] )(?<![0-9])[×x*] ?10\b", "", text)  # as in "Cost (× 10^5 $)"
    for found in _IN_TEXT.finditer(text):
        lead, start = text[start : found.start()], found.end()
        heading = " ".join(lead.split()[-8:]).strip(" =:;,.%#*([])") or heading
        if is_number(found["number"]):
            unit = (found["currency"] or "").strip() or found["unit"]
            name = heading or found["number"]
            yield FoundNumber(_read(found["number"], mark), place, name, (), unit, in_text=True)


def _read(text: str, mark: DecimalMark | None) -> Printed:
    """Read a number, or return zero if that fails, since an unused number must cause no error."""
    with suppress(ValueError):
        return read_number(text, mark or "point")
    return Printed(0.0, text, 0)


def numbers_in_variables(contents: Contents) -> Iterator[FoundNumber]:
    """Yield the numbers of a script's variables and comments, each once under each heading."""
    seen = set()
    for item in contents.items:
        for found in _in_item(item) if not item.doubt else ():
            # A field of a structure is listed both with the structure and on its own.
            if (key := (found.heading, found.printed.value)) not in seen:
                seen.add(key)
                yield found


def _in_item(item: Item) -> Iterator[FoundNumber]:
    """Yield the numbers in one variable of a script, and those in its comment."""
    name, grid = item.name.rpartition(".")[2], item.grid(headings=False)
    yield from numbers_in_text(item.comment, item.place)
    for row in grid.rows:
        label = row.cells[0] if item.labels else ""
        for column, cell in enumerate(row.cells[bool(item.labels) :]):
            heading = item.headings[column] if item.headings else ""
            if not heading:
                heading = f"{name} column {column + 1}" if item.shape[1] > 1 else label or name
            texts = cell.split(";")
            if not all(map(is_number, texts)):
                yield from numbers_in_text(cell, item.place, label=heading)
                continue
            beside = tuple(filter(None, [label, name]))
            yield from (FoundNumber(_read(t, "point"), item.place, heading, beside) for t in texts)


def numbers_in_document(
    data: Any, place: str, keys: tuple[str, ...] = (), is_own: bool = False
) -> Iterator[FoundNumber]:
    """Yield the numbers of JSON or Python data.

    `keys` are the keys that lead to `data`, the innermost first. `is_own` says that the data is
    part of a result that wattfront wrote, of which only the points are searched.
    """
    data, heading = as_plain(data), next(filter(None, keys), "")
    if len(keys) > _DEEPEST:
        raise InputError(f"{place}: nested more than {_DEEPEST} levels deep")
    if isinstance(data, Mapping):
        is_own |= "format_version" in data
        parts = [key for key in _PARTS_OF_RESULTS if is_own and key in data]
        for key in parts or data:
            yield from numbers_in_document(data[key], place, (str(key), *keys), is_own)
    elif is_list(data):
        for member in data:
            yield from numbers_in_document(member, place, ("", *keys), is_own)
    elif heading in LABEL_KEYS and isinstance(data, str | int):
        yield from filter(_is_amount, numbers_in_text(str(data), place, label=heading))
    elif isinstance(data, str) and not is_number(data):
        yield from () if is_own else numbers_in_text(data, place, label=heading)
    elif isinstance(data, Real | str):
        with suppress(InputError):
            beside = tuple(filter(None, keys))[1:]
            yield FoundNumber(number_in(data, place), place, heading or "list", beside)
