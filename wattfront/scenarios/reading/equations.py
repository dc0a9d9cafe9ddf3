"""Read loss coefficients that are written as equations, such as `B = 1e-4 * [1.7 1.2; ...]`."""

import re
from collections.abc import Sequence
from decimal import Decimal
from math import isqrt
from typing import Any, NamedTuple

from wattfront.scenarios.component import UNREADABLE
from wattfront.scenarios.reading.conversion import scaled
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.tables import Grid, Row
from wattfront.tables.measures import POWER_OF_TEN
from wattfront.tables.numbers import plain_text

_NAME = re.compile(r"(?<!\w)B_?\{?(?P<index>ij|i?[0o]{0,2}i?)\}?(?: ?=|(?<=0)(?: |$))", re.I)
_POWER = rf"{POWER_OF_TEN}|(?P<plain>0\.0*1)"
_FACTOR_BEFORE = re.compile(rf"\s*(?:{_POWER}) ?(?:(?:\.?\*|[×x·])(?! ?10 ?[-^*])|(?=\s*\[))", re.I)
_FACTOR_AFTER = re.compile(rf"\] ?(?:\.?\*|[×x·]) ?(?:{_POWER})(?!\d)", re.IGNORECASE)
_OPENING = re.compile(r"\s*\[[\s\[]*[-+]?[\d.]+(?:e[-+]?\d+)?(?:[\s,;]|$)", re.IGNORECASE)
_SEPARATING_COMMA = re.compile(r",(?!\d)|\d\.\d+,|,\d+[.,]\d")


class Equations(NamedTuple):
    """The loss coefficients that a file gives as equations, and the text above them."""

    values: dict[str, Any]
    """The coefficients under `b`, `b0` and `b00`.

    A factor that is written beside B0 or B00 has been applied. That of B has not: see `scale`.
    """
    scale: Decimal | None
    """The factor that is written beside B, or None if there is none."""
    title: str


def read_equations(grid: Grid, report: ReadingReport) -> Equations | None:
    """Return the loss coefficients in `grid`, or None if they are not written as equations.

    They count as equations if B stands in brackets or is multiplied by a factor.
    """
    lines = [plain_text(" ".join(filter(None, row.cells))) for row in grid.rows]
    first = next((i for i, line in enumerate(lines) if _starts_b(line)), None)
    if first is None or any(_OPENING.match(line) or _NAME.match(line) for line in lines[:first]):
        return None
    statements = _statements(grid.rows[first:], lines[first:])
    b = " ".join(text for _, text in statements[0][1])
    if "[" not in b and not _FACTOR_BEFORE.match(b):
        return None
    values: dict[str, Any] = {}
    scale = None
    for key, parts in statements:
        factor, numbers = _read_side(grid, parts, report)
        place = grid.place(parts[0][0])
        if key in values:
            report.error(place, f"gives {key.upper()} again")
        elif key == "b":
            values[key], scale = _square(numbers, place, report), factor
        elif key == "b0":
            values[key] = scaled(numbers, factor or Decimal(1))
        elif len(numbers) == 1:
            values[key] = scaled(numbers[0], factor or Decimal(1))
        else:
            report.error(place, f"B00 is one number, not {len(numbers)}")
    return Equations(values, scale, " ".join(lines[:first]))


def _statements(
    rows: Sequence[Row], lines: Sequence[str]
) -> list[tuple[str, list[tuple[Row, str]]]]:
    """Return a pair (key, right side) for each equation. The key is `b`, `b0` or `b00`.

    `lines` holds the text of each of `rows`. A right side may span several rows, so it is a list of
    pairs (row, text).
    """
    statements: list[tuple[str, list[tuple[Row, str]]]] = [("b", [])]
    for row, line in zip(rows, lines, strict=True):
        start, *rest = _NAME.split(line.partition("%")[0])
        statements[-1][1].append((row, start))
        for index, text in zip(rest[::2], rest[1::2], strict=True):
            statements.append((_key(index), [(row, text)]))
    if not any(text.strip() for _, text in statements[0][1]):
        del statements[0]
    return statements


def _starts_b(line: str) -> bool:
    """Return whether a line starts the B matrix, with `B =` or with an opening bracket."""
    name = _NAME.match(line)
    return _key(name["index"]) == "b" if name else _OPENING.match(line) is not None


def _key(index: str) -> str:
    """Return `b`, `b0` or `b00` for the subscript of a name, such as `ij`, `0i` or `oo`."""
    return "b" + "0" * len(index.lower().strip("ij"))


def _read_side(
    grid: Grid, parts: list[tuple[Row, str]], report: ReadingReport
) -> tuple[Decimal | None, tuple[Any, ...]]:
    """Return the factor and the numbers on the right side of one equation, as a pair.

    For `1e-4 * [1.7 1.2]`, they are 0.0001 and (1.7, 1.2). The factor is None if none is written.
    `parts` holds the right side as pairs (row, text).
    """
    factor: Decimal | None = None
    numbers: list[Any] = []
    # Commas are decimal marks only if all of them can be.
    comma = "," if any(_SEPARATING_COMMA.search(text) for _, text in parts) else ""
    for row, text in parts:
        before = None if numbers else _FACTOR_BEFORE.match(text)
        for power in filter(None, (_FACTOR_AFTER.search(text), before)):
            factor = (factor or 1) * Decimal(power["plain"] or f"1e{power['exponent']}")
            text = text[: power.start()] + text[power.end() :]
        for item in re.findall(rf"(?:- )?[^\s;{comma}\[\]]+", text.replace("...", " ")):
            try:
                numbers.append(grid.number(item).value)
            except ValueError as error:
                report.error(grid.place(row), str(error))
                numbers.append(UNREADABLE)
    return factor, tuple(numbers)


def _square(numbers: tuple[Any, ...], place: str, report: ReadingReport) -> Any:
    """Return `numbers` as the rows of a square matrix, or `UNREADABLE` if they make none.

    The line breaks of the file are not used, since a long row is often wrapped.
    """
    size = isqrt(len(numbers))
    if UNREADABLE in numbers:
        return UNREADABLE
    if not numbers or size * size != len(numbers):
        report.error(place, f"B has {len(numbers)} number(s), which make no square matrix")
        return UNREADABLE
    return tuple(numbers[start : start + size] for start in range(0, len(numbers), size))
