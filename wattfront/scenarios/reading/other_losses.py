"""The loss coefficients among the variables or sheets of a source."""

import re
from collections.abc import Sequence
from contextlib import suppress

from wattfront.errors import InputError
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import Entry
from wattfront.scenarios.reading.matrix import looks_like_b, read_loss_grid
from wattfront.scenarios.reading.names import is_sheet, listed, nearest, own_name, owner_of
from wattfront.scenarios.reading.report import Report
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


def _rows(item: Item) -> Sequence[Sequence[float]]:
    """Return the numbers of `item`, without any labels; none if some are unreadable."""
    with suppress(InputError):
        if not is_sheet(item):
            return item.array().tolist()
        b = read_loss_grid(item.grid(), scratch := Report("")).values["b"]
        return () if scratch.errors else b
    return ()


def is_like_b(item: Item) -> bool:
    """Whether the numbers of `item` are those of a B matrix, whatever its name."""
    return (is_sheet(item) or item.shape[0] == item.shape[1] > 1) and looks_like_b(_rows(item))


def _is_surely_b(item: Item) -> bool:
    """Whether an item with a name of B needs no look at its numbers."""
    if is_sheet(item):
        return item.name == "B"
    return item.shape[0] == item.shape[1] > 1 and own_name(item) != "b"


def matrices(items: Sequence[Item]) -> list[Item]:
    """Return the items that are named and shaped as B, or else as its diagonal."""
    named = [item for item in items if _MATRIX.fullmatch(fold(own_name(item)))]
    squares = [item for item in named if _is_surely_b(item) or is_like_b(item)]
    # Beside A and C, a vector B is a cost.
    others = {own_name(item) for item in items} if named and not squares else set()
    is_cost = "b" not in others and bool(others & {"A", "C"})
    return squares or [
        item
        for item in named
        if item.is_vector and not is_sheet(item) and own_name(item) != "b"
        if not (own_name(item) == "B" and is_cost)
        if (rows := _rows(item)) and all(0 <= row[0] < _LARGEST_DIAGONAL for row in rows)
        if any(row[0] for row in rows)
    ]


def loss_data(items: Sequence[Item]) -> set[Item]:
    """Return the matrices among `items`, and what is named as their B0 and B00."""
    found = set(matrices(items))
    return found | {i for i in items if found and _LESSER_TERMS.fullmatch(fold(own_name(i)))}


def find_b(size: int, owner: str, context: Context) -> Item | None:
    """Return the B matrix for `size` units among the spare data, and ask if it is not sure."""
    report, spare = context.report, context.spare
    named = matrices(spare)
    named = nearest([i for i in named if is_sheet(i) or i.shape[0] == size] or named, owner)
    # A matrix that is computed or read elsewhere must not pass for no losses.
    lost = [item for item in spare if item.doubt and _LOST.fullmatch(own_name(item))]
    unnamed = (i for i in spare if i.shape[0] in (size, size + 1) and is_like_b(i))
    if not (found := named or lost or [item for item in unnamed if len(_rows(item)) == size]):
        return None
    item, give = max(found, key=lambda each: not each.doubt), f"give {option('losses')}"
    if item.doubt:
        report.note(item.place, f"to solve without it, {give} as none")
    elif len(found) > 1 and len({str(_rows(each)) for each in found}) > 1:
        report.ask(item.place, f"B may be any of {listed(found)}; {give}", losses=item.name)
    elif not named:
        report.ask(
            item.place, f"may be the B matrix; {give} as its name, or as none", losses=item.name
        )
    return item


def loss_entries(b: Item, items: Sequence[Item], context: Context) -> dict[str, Entry]:
    """Return the entries of `Losses` for the matrix `b`, with the B0 and B00 beside it."""
    found = {"b": b}
    beside = [
        item
        for item in items
        if item is not b and owner_of(item) == owner_of(b) and min(item.shape) <= 1
        if _LESSER_TERMS.fullmatch(fold(own_name(item)))
    ]
    # B00 and B0 go before names such as b1, which may also be a cost's.
    for item in sorted(beside, key=lambda each: -len(re.findall("[0o]", fold(own_name(each))))):
        name = fold(own_name(item))
        is_constant = item.shape == (1, 1) or (not item.shape[0] and name.endswith(("00", "oo")))
        if own_name(item)[0] == own_name(b)[:1] or re.search("[0o]", name):
            found.setdefault("b00" if is_constant else "b0", item)
    if not is_sheet(b):
        bases = (i for i in items if fold(own_name(i)) in _BASES and i.is_number and not i.doubt)
        context.borrowed_base = next((float(i.array()[0, 0]) for i in bases), 0) or _USUAL_BASE
        context.borrowed_terms = {key: item for key, item in found.items() if key != "b"}
    if not b.doubt:
        what = "the diagonal of the B matrix" if b.is_vector and not is_sheet(b) else "the B matrix"
        others = (f", and {own_name(i)} as {key.upper()}" for key, i in found.items() if key != "b")
        context.report.state(b.place, f"read as {what}{''.join(others)}")
    return {key: Entry(item, item.place) for key, item in found.items()}
