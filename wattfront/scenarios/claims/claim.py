"""A claim: printed numbers, each with the range of values that would print the same."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

from wattfront.errors import InputError
from wattfront.scenarios.cells import Printed

_SURE_DIGITS = 5
"""Papers write 1.1349e5 as 113490, so the zeros that end a total count only up to this digit."""


class Key(NamedTuple):
    """What a number is of."""

    table: str
    """An objective, or a table of a point: `cost`, `dispatch`, `ties`, `loss`."""
    name: str = ""
    """The unit, tie or area; empty for the whole system."""
    period: int = 0
    """From 1; 0 for the whole horizon, and so in every one-period problem."""

    def __str__(self) -> str:
        name = self.name if self.table == "dispatch" else f"{self.table} {self.name}".strip()
        return f"{name} in hour {self.period}" if self.period else name


class Figure(NamedTuple):
    """A printed number, and the least and greatest value that it may stand for."""

    value: float
    low: float
    high: float

    @classmethod
    def printed(cls, value: float, decimals: int) -> "Figure":
        """Rounding moves a number by half its last digit, and truncation a whole one toward 0."""
        step = 10.0 ** min(-decimals, 300)
        return cls(
            value, value - step / (2 if value > 0 else 1), value + step / (2 if value < 0 else 1)
        )

    @classmethod
    def total(cls, figures: Iterable["Figure"]) -> "Figure":
        return cls(*map(math.fsum, zip(*figures, strict=True)))

    def times(self, factor: float) -> "Figure":
        low, high = sorted((factor * self.low, factor * self.high))
        return Figure(factor * self.value, low, high)


@dataclass(frozen=True)
class Claim:
    """One claimed result: a dispatch, values of the objectives, or both."""

    label: str
    figures: Mapping[Key, Figure]
    place: str
    """Where it stands, as messages name it."""
    front: str | None = None
    """The name of the front of which it is a point."""


class Entry(NamedTuple):
    """One number of a claim, as it was read."""

    key: Key
    number: Printed
    factor: float
    """From the printed number to the model's: -1 for a tie named from its far end."""
    place: str


def figures_of(
    entries: Sequence[Entry], totals: Collection[str], periods: int
) -> dict[Key, Figure]:
    """Give each entry its range. `totals` are the quantities that the model has once in all."""
    tables = defaultdict(list)
    for entry in entries:
        tables[entry.key.table].append(entry.number)
    habits = {table: _habit(numbers) for table, numbers in tables.items()}
    figures: dict[Key, Figure] = {}
    for key, number, factor, place in entries:
        if key in figures:
            raise InputError(f"{place}: {key} is given twice")
        decimals = _of_total(number) if key.table in totals else _among(number, habits[key.table])
        figures[key] = Figure.printed(number.value, decimals).times(factor)
    for table in totals:
        hourly = [figures.pop(k) for k in list(figures) if k.table == table and k.period]
        if len({figure.value for figure in hourly}) == 1:
            figures.setdefault(Key(table), hourly[0])  # The total, once or on every row.
        elif len(hourly) == periods:
            figures.setdefault(Key(table), Figure.total(hourly))
        elif hourly and Key(table) not in figures:
            place = next(entry.place for entry in entries if entry.key.table == table)
            raise InputError(f"{place}: {table} is given for {len(hourly)} of {periods} hours")
    return figures


def _whole_digits(value: float) -> int:
    return math.floor(math.log10(abs(value))) + 1 if value else 1


def _habit(numbers: Iterable[Printed]) -> tuple[int, int] | None:
    """The usual decimals, and the most significant digits, of the numbers that are not whole."""
    if not (broken := [number for number in numbers if not number.value.is_integer()]):
        return None
    digits = (number.decimals + _whole_digits(number.value) for number in broken)
    return median_low(number.decimals for number in broken), max(digits)


def _among(number: Printed, habit: tuple[int, int] | None) -> int:
    """Among outputs with four decimals, `55` is 55.0000 without its zeros, and not 55 ± 1."""
    if habit is None or not number.value.is_integer():
        return number.decimals
    decimals, digits = habit
    return max(number.decimals, min(decimals, digits - _whole_digits(number.value)))


def _of_total(number: Printed) -> int:
    if number.decimals or not number.value:
        return number.decimals
    digits = f"{abs(number.value):.0f}"
    return min(0, max(len(digits.rstrip("0")), _SURE_DIGITS) - len(digits))
