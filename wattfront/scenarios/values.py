"""Converting the content of a cell, a TOML key or a `--set` argument to the value of a field."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from wattfront.scenarios.fields import Spec
from wattfront.tables import fold, is_placeholder, read_number
from wattfront.tables.numbers import DecimalMark, Stored, plain_text
from wattfront.tables.writing import number_text

TRUTH = dict.fromkeys(("true", "yes", "on", "y"), True) | dict.fromkeys(
    ("false", "no", "off", "n"), False
)
_BETWEEN_RANGES = re.compile(r"(?:[\s;,/&|\[\]()]|and)*")


def read_value(spec: Spec, raw: object, mark: DecimalMark | None = "point") -> Any:
    """Convert `raw` to the type of the field `spec`, or raise `ValueError` with the cause.

    `mark` is the decimal mark of numbers in text. The field's limits are not checked here, but when
    the scenario is validated.
    """
    if isinstance(raw, str) and spec.default is None and spec.kind != "text":
        raw = None if not raw.strip() or is_placeholder(raw) else raw
    if raw is None and spec.default is None:
        return None
    match spec.kind:
        case "number":
            return to_number(raw, mark)
        case "numbers":
            return tuple(to_number(item, mark) for item in _items(raw))
        case "text":
            return _text(raw)
        case "names":
            return tuple(map(_text, _items(raw, "\n")))
        case "true or false":
            return _truth(raw)
        case "choice":
            return _choice(raw, spec.choices)
        case "ranges":
            return _ranges(raw)
    return raw


def to_number(raw: object, mark: DecimalMark | None = "point") -> float:
    """Return a number, or text that holds one, as a float.

    Raises `ValueError` for anything else.
    """
    if isinstance(raw, str):
        return read_number(raw if isinstance(raw, Stored) else raw.strip(), mark).value
    if isinstance(raw, bool) or not isinstance(raw, Real):
        raise ValueError(f"expected a number, not {_shown(raw)}")
    try:
        return float(raw)
    except OverflowError:
        raise ValueError("the number is too large") from None


def _shown(raw: object) -> str:
    if isinstance(raw, Mapping):
        return "a table"
    if isinstance(raw, list | tuple):
        return "a list"
    return str(raw).lower() if isinstance(raw, bool) else f"'{str(raw)[:40]}'"


def _items(raw: object, separator: str = ";") -> Iterable[object]:
    """Return the items of a list, the parts of a text between separators, or `raw` as one item."""
    if isinstance(raw, str):
        return raw.split(separator) if separator in raw else [raw]
    return raw if isinstance(raw, Iterable) and not isinstance(raw, Mapping) else [raw]


def _text(raw: object) -> str:
    if isinstance(raw, str):
        return str(raw)
    if isinstance(raw, int | float) and not isinstance(raw, bool):
        return number_text(to_number(raw))
    raise ValueError(f"expected text, not {_shown(raw)}")


def _truth(raw: object) -> bool:
    word = plain_text(str(raw)).casefold().removesuffix(".0")
    truth = (TRUTH | {"1": True, "0": False}).get(word)
    if truth is None:
        raise ValueError(f"expected true or false (on or off), not {_shown(raw)}")
    return truth


def _choice(raw: object, choices: tuple[Any, ...]) -> Any:
    word = {".": "point", ",": "comma"}.get(str(raw), fold(str(raw).removesuffix(".0")))
    for choice in choices:
        if word == fold(str(choice)):
            return choice
    raise ValueError(f"expected {' or '.join(map(str, choices))}, not {_shown(raw)}")


def _ranges(raw: object) -> tuple[tuple[float, ...], ...]:
    """Read `210-240; 350-380`, `[210 240] [350 380]`, or a list of pairs."""
    if not isinstance(raw, str):
        items = list(_items(raw))
        if len(items) == 2 and all(isinstance(item, Real) for item in items):
            items = [items]
        pairs: list[tuple[float, ...]] = []
        for item in items:
            pairs += (
                _ranges(item) if isinstance(item, str) else [tuple(map(to_number, _items(item)))]
            )
        if any(len(pair) != 2 for pair in pairs):
            raise ValueError("expected pairs of numbers, such as [[210, 240], [350, 380]]")
        return tuple(pairs)
    text = plain_text(raw)
    if not text or is_placeholder(text) or text == "0":
        return ()
    # First read commas as separators. Only if that fails, read them as decimal marks.
    for point in (r"\.", ","):
        number = rf"(\d+(?:{point}\d*)?(?:[eE][-+]?\d+)?)"
        for pattern in (
            rf"(?<![\d.]){number}\s*(?:-+|to|~)\s*{number}",
            rf"[\[(]\s*{number}[\s,;]+{number}\s*[\])]",
        ):
            found = re.findall(pattern, text)
            if found and _BETWEEN_RANGES.fullmatch(re.sub(pattern, " ", text)):
                return tuple(tuple(float(end.replace(",", ".")) for end in pair) for pair in found)
    hint = "; a spreadsheet may have made it a date" if re.match(r"\d{4}-\d\d-", text) else ""
    raise ValueError(f"{_shown(raw)} is not a list of ranges such as 210-240;350-380{hint}")
