"""Numbers as they are printed: any minus sign, decimal mark, grouping or power of ten."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

DecimalMark = Literal["point", "comma"]

_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—―﹣－", "-") | dict.fromkeys("\u200b\u2060\ufeff\xad"))
_RAISED = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.([0-9]*))?")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?:[eEdD](?P<e>[-+]?[0-9]{1,3})"
    r"| ?[×xX*·⋅] ?10 ?(?:\^|\*\*|(?=-))[({]?(?P<power>[-+]?[0-9]{1,3})[)}]?)?"
)
_DIGITS = {
    "point": re.compile(
        r"([0-9]*|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+"
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"  # lakhs: 1,21,412
        r"(?:\.([0-9]*))?"
    ),
    "comma": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,([0-9]+))?"),
}
_PLACEHOLDERS = {"-", "--", "---", "n/a", "na", "n.a.", "none", "nil"}
_LONGEST = 400  # characters; 1e-300 in full is shorter


class Stored(str):
    """The text of a value that its file stored as a number, and not as text.

    A point in it is always a decimal point, whatever mark the file's other cells use.
    """

    __slots__ = ()


class Printed(NamedTuple):
    """A number and the precision with which it was written."""

    value: float
    text: str
    decimals: int
    """The last digit is worth 10**-decimals: 2 for `1.50`, 0 for `15`, -2 for `1.5e3`."""


def plain_text(text: str) -> str:
    """Replace typographic signs, raised digits and wide characters by those of a keyboard."""
    if text.isascii():
        return text.strip()
    text = _RAISED.sub(lambda raised: "^" + raised[0], text)
    return unicodedata.normalize("NFKC", text).translate(_DASHES).replace("’", "'").strip()


def is_placeholder(text: str) -> bool:
    """Return whether `text` is a dash or a word with which tables say "does not apply"."""
    return plain_text(text).casefold() in _PLACEHOLDERS


def is_number(text: str) -> bool:
    """Return whether `text` is a number with either decimal mark."""
    return bool(_PLAIN.fullmatch(text) or _readings(text))


def read_number(text: str, mark: DecimalMark | None = "point") -> Printed:
    """Read one finite number, or raise `ValueError` with the cause.

    `mark` matters only for text such as `1,234` or `1.234`, which is a number with either decimal
    mark. If it is None, such text is refused.
    """
    if isinstance(text, Stored):
        mark = "point"
    if mark == "point" and len(text) < 20 and (plain := _PLAIN.fullmatch(text)):
        return Printed(float(text), text, len(plain[1] or ""))
    readings = _readings(text)
    if not readings:
        raise ValueError(_why_not(text))
    if mark in readings:
        number = readings[mark]
    elif len({reading.value for reading in readings.values()}) == 1:
        number = next(iter(readings.values()))
    else:
        low, high = sorted((reading.value for reading in readings.values()), key=abs)
        raise ValueError(
            f"'{text}' may be {low:g} or {high:g}; "
            "give decimal (--decimal) as point or comma, or write it without grouping"
        )
    if not math.isfinite(number.value):
        raise ValueError(f"'{text}' is too large")
    return number


def shown_mark(cells: Iterable[str], usual: DecimalMark | None) -> DecimalMark | None:
    """Return the decimal mark that `cells` use.

    Return `usual` if the cells do not show the mark, or if decimal commas are no more frequent than
    points. Return None if commas are more frequent, but some cell clearly has a decimal point.
    """
    commas = points = 0
    sure_point = False
    for cell in cells:
        if "," in cell:
            marks = set(_readings(cell))
            commas += marks == {"comma"}
            sure_point |= marks == {"point"}
        elif "." in cell and not isinstance(cell, Stored):
            points += 1
            sure_point = sure_point or set(_readings(cell)) == {"point"}
    if not commas:
        return "point" if sure_point else usual
    # One stray "1,5", perhaps a name, must not turn every 1.234 into 1234.
    if commas <= points:
        return usual
    return None if sure_point else "comma"


def _readings(text: str) -> dict[DecimalMark, Printed]:
    """Return the value of `text` under each decimal mark with which it is a valid number."""
    number = _NUMBER.fullmatch(plain_text(text)) if len(text) <= _LONGEST else None
    if number is None:
        return {}
    exponent = int(number["e"] or number["power"] or 0)
    readings: dict[DecimalMark, Printed] = {}
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    for mark in marks:
        if not (parts := _DIGITS[mark].fullmatch(number["digits"])):
            continue
        whole, fraction = re.sub("[^0-9]", "", parts[1]), parts[2] or ""
        grouped_mantissa = whole != parts[1] and (number["e"] or number["power"])
        if (whole or fraction) and not grouped_mantissa:
            value = float(f"{number['sign']}{whole}.{fraction}e{exponent}")
            readings[mark] = Printed(value, text, len(fraction) - exponent)
    return readings


def _why_not(text: str) -> str:
    shown = text if len(text) <= 40 else text[:37] + "..."
    if not text:
        return "the cell is empty"
    if text.casefold().lstrip("+-") in ("nan", "inf", "infinity", "∞"):
        return f"'{shown}' is not a finite number"
    if text.startswith("="):
        return f"the formula '{shown}' has no stored result; save the file from a spreadsheet"
    return f"'{shown}' is not a number"
