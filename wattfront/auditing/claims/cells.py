"""The numbers in one cell of a table of claims, without the emphasis and units around them."""

import re
from typing import NamedTuple

from wattfront.auditing.claims.headings import is_not_reported
from wattfront.tables import is_number, is_placeholder

_MEANT_AS_NUMBER = re.compile(r"\W*[0-9]|[=#]|-?(nan|inf)$", re.IGNORECASE)
_EMPHASIS = re.compile(
    r"</?(?:b|i|em|strong)>|\\(?:textbf|mathbf|bf)\b|[{}]|^[*_`$€£]+|[*_`†‡]+$|\\(?=\$)"
    r"|\s*(?:(?P<power>[kMG]W)|(?P<measure>k?[$€£]|€ct|lb|ton|kg)(?:/hr?)?)[*_`]*$"
)
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/-|\$?\\pm\$?)\s*")
_IN_BRACKETS = re.compile(r"(.+?)\s*\((.+)\)")


class CellText(NamedTuple):
    """The parts of a cell such as `**8,260.10 ± 12.30 $/h**`."""

    number: str
    spread: str = ""
    """The standard deviation that follows the number, if there is one."""
    measure: str = ""
    """The currency or mass that follows the number, if there is one."""


def power_of(cell: str) -> str:
    """Return the unit of power that follows the number in a cell, such as `kW`, or else ""."""
    return next(filter(None, (found["power"] for found in _EMPHASIS.finditer(cell))), "")


def split_cell(cell: str, spread_in_brackets: bool = False) -> CellText:
    """Split a cell into its number, the standard deviation after `±`, and its unit of measure."""
    if is_number(cell):
        return CellText(cell)
    is_formula = cell.startswith("$") and cell.endswith("$")
    marks = (found["measure"] for found in _EMPHASIS.finditer(cell) if not is_formula)
    bracketed = _IN_BRACKETS.fullmatch(cell) if spread_in_brackets else None
    parts = bracketed.groups() if bracketed else _PLUS_MINUS.split(cell, maxsplit=1)
    texts = [re.sub(r"\\times|\\cdot", "×", _EMPHASIS.sub("", part)).strip() for part in parts]
    return CellText(texts[0], "".join(texts[1:]), next(filter(None, marks), ""))


def is_meant_as_number(cell: str) -> bool:
    """Return whether a cell starts as a number does, even if it cannot be read as one."""
    return bool(_MEANT_AS_NUMBER.match(_EMPHASIS.sub("", cell)))


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or says that it has no value."""
    return not cell or is_placeholder(cell) or is_not_reported(cell)


def holds_value(cell: str) -> bool:
    """Return whether a cell holds a number, with or without emphasis and a unit."""
    return is_number(split_cell(cell).number)
