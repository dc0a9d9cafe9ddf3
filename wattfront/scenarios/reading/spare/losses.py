"""Recognise the loss coefficients B, B0 and B00 among the variables or sheets of a source."""

import re
from collections.abc import Sequence
from contextlib import suppress

from wattfront.errors import InputError
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceEntry, Units
from wattfront.scenarios.reading.matrix import looks_like_b, read_loss_grid
from wattfront.scenarios.reading.names import is_sheet, nearest, own_name, owner_of
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.tables import fold
from wattfront.tables.containers import Item

_MATRIX = re.compile(
    r"(?:loss(?:es)?|kron)?b+(?:[012]|ij|mn|loss(?:es)?)?(?:coef[a-z]*|mat(?:rix)?|data)*"
    r"|(?:[a-z]*loss|kron)[a-z]*"
)
_LESSER_TERMS = re.compile(
    r"(?:loss(?:es)?)?b(?:i?[0o]{1,2}i?|[123]|0[12]|i|lin[a-z]*|const[a-z]*)"
    r"(?:coef[a-z]*|vec[a-z]*)?"
)
_LOST = re.compile(r"B|B_?(?i:coef|mat|loss)\w*")
_BASES = ("basemva", "mvabase", "sbase", "base", "sb")
_USUAL_BASE = 100.0
_LARGEST_DIAGONAL = 0.01  # 1/MW


def rows_of(item: Item) -> Sequence[Sequence[float]]:
    """Return the rows of numbers in `item`, without labels; none if any number is unreadable."""
    with suppress(InputError):
        if not is_sheet(item):
            return item.array().tolist()
        b = read_loss_grid(item.grid(), scratch := ReadingReport("")).values["b"]
        return () if scratch.errors else b
    return ()


def is_like_b(item: Item) -> bool:
    """Return whether the numbers of `item` look like a B matrix, whatever its name."""
    return (is_sheet(item) or item.shape[0] == item.shape[1] > 1) and looks_like_b(rows_of(item))


def _is_surely_b(item: Item) -> bool:
    """Return whether an item with a name like B can be taken as B without a look at its numbers.

    A sheet must be called exactly `B`. A variable must be a square matrix that is not called `b`.
    """
    if is_sheet(item):
        return item.name == "B"
    return item.shape[0] == item.shape[1] > 1 and own_name(item) != "b"


def matrices(items: Sequence[Item]) -> list[Item]:
    """Return the items that have the name and the shape of a B matrix.

    If there are none, return the vectors with such a name that may be the diagonal of B.
    """
    named = [item for item in items if _MATRIX.fullmatch(fold(own_name(item)))]
    squares = [item for item in named if _is_surely_b(item) or is_like_b(item)]
    # A vector called B is a coefficient of the cost if there is also an A or a C.
    others = {own_name(item) for item in items} if named and not squares else set()
    is_cost = "b" not in others and bool(others & {"A", "C"})
    excluded = ("b", "B") if is_cost else ("b",)
    return squares or [i for i in named if own_name(i) not in excluded and _is_diagonal(i)]


def _is_diagonal(item: Item) -> bool:
    """Return whether `item` is a vector of numbers that are small enough for the diagonal of B."""
    values = [row[0] for row in rows_of(item)] if item.is_vector and not is_sheet(item) else []
    return any(values) and all(0 <= value < _LARGEST_DIAGONAL for value in values)


def loss_data(items: Sequence[Item]) -> set[Item]:
    """Return the B matrices among `items`, and if there are any, the items named as B0 or B00."""
    found = set(matrices(items))
    return found | {i for i in items if found and _LESSER_TERMS.fullmatch(fold(own_name(i)))}


def fits(item: Item, units: Units) -> bool:
    """Return whether `item` has a row for each unit. A sheet passes, and is checked later."""
    return is_sheet(item) or item.shape[0] == len(units)


def candidates(items: Sequence[Item], units: Units, owner: str) -> tuple[list[Item], bool]:
    """Return a pair: the items that may hold B, and whether their names and shapes both say so.

    If no item is named and shaped as B, the candidates are the variables with a name like B whose
    values could not be worked out. Failing those, they are the items whose numbers look like B.
    """
    if named := matrices(items):
        return nearest([item for item in named if fits(item, units)] or named, owner), True
    # A matrix that the script computes, or reads from elsewhere, must not pass for no losses.
    if lost := [item for item in items if item.doubt and _LOST.fullmatch(own_name(item))]:
        return lost, False
    size = len(units)
    alike = (item for item in items if item.shape[0] in (size, size + 1) and is_like_b(item))
    return [item for item in alike if len(rows_of(item)) == size], False


def loss_entries(
    b: Item, items: Sequence[Item], given: dict[str, SourceEntry], context: Context
) -> dict[str, SourceEntry]:
    """Return the entries of `Losses` for the matrix `b`, with the B0 and B00 among `items`.

    The entries in `given` come from the user, and replace those that are found.
    """
    terms = _lesser_terms(b, items)
    if not is_sheet(b):
        bases = (i for i in items if fold(own_name(i)) in _BASES and i.is_number and not i.doubt)
        context.borrowed_base = next((float(i.array()[0, 0]) for i in bases), 0) or _USUAL_BASE
        context.borrowed_terms = {key: item for key, item in terms.items() if key not in given}
    if not b.doubt:
        what = "the diagonal of the B matrix" if b.is_vector and not is_sheet(b) else "the B matrix"
        others = "".join(f", and {own_name(item)} as {key.upper()}" for key, item in terms.items())
        context.report.state(b.place, f"read as {what}{others}")
    return {key: SourceEntry(item, item.place) for key, item in ({"b": b} | terms).items()} | given


def _lesser_terms(b: Item, items: Sequence[Item]) -> dict[str, Item]:
    """Return the items that are named as B0 and B00, under the keys `b0` and `b00`.

    Only items in the same structure or function as the matrix `b` are considered.
    """
    found: dict[str, Item] = {}
    beside = [
        item
        for item in items
        if item is not b and owner_of(item) == owner_of(b) and min(item.shape) <= 1
        if _LESSER_TERMS.fullmatch(fold(own_name(item)))
    ]
    # The names B00 and B0 are preferred to names such as b1, which may also belong to a cost.
    for item in sorted(beside, key=lambda each: -len(re.findall("[0o]", fold(own_name(each))))):
        name = fold(own_name(item))
        is_constant = item.shape == (1, 1) or (not item.shape[0] and name.endswith(("00", "oo")))
        if own_name(item)[0] == own_name(b)[:1] or re.search("[0o]", name):
            found.setdefault("b00" if is_constant else "b0", item)
    return found
