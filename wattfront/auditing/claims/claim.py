"""A claim: printed numbers, each with the range of values that would print the same."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_low
from typing import Literal, NamedTuple, cast

from wattfront.errors import InputError
from wattfront.tables import Printed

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
        # 1.114 times 1e5 is 111400, and not the float next to it.
        value = factor * self.value
        return Figure(value if abs(factor) == 1 else float(f"{value:.15g}"), low, high)

    def sharpened(self, decimals: int) -> "Figure":
        """As if it had been printed with at least so many decimals."""
        _, low, high = Figure.printed(self.value, decimals)
        return Figure(self.value, max(low, self.low), min(high, self.high))


StatisticKind = Literal["best", "mean", "median", "worst", "sd", "variance", "other"]
SPREADS = ("sd", "variance")
"""The statistics that are no values of the objective, but say how far those lie apart."""


class Statistic(NamedTuple):
    """A summary of one objective's values over several runs, such as their mean.

    The best value is the claim's own figure for the objective. It is a statistic only where the
    claim has another figure too, such as the cost that is printed under a dispatch. The kind
    `other` is a value that some run reached, of which nothing more is known.
    """

    kind: StatisticKind
    objective: str
    figure: Figure
    measure: str = ""
    """The unit of measure that was printed for it. The figure is still in that unit."""
    heading: str = ""
    """The heading under which it was printed."""


@dataclass(frozen=True)
class Claim:
    """One claimed result: a dispatch, values of the objectives, or both."""

    label: str
    figures: Mapping[Key, Figure]
    place: str
    """Where it stands, as messages name it."""
    front: str | None = None
    """The name of the front of which it is a point."""
    measures: Mapping[Key, str] = field(default_factory=dict)
    """The unit of measure that was printed for a total. Its figure is still in that unit."""
    repeated: tuple[str, ...] = ()
    """The totals that were read from one value, which stands beside every hour."""
    statistics: tuple[Statistic, ...] = ()
    """What is stated of the runs besides their best value. A claim may have these alone."""
    notes: tuple[str, ...] = ()
    """What the reader had to interpret, and which numbers beside the claim are not judged."""
    has_slack: bool = False
    """Whether a unit that the dispatch leaves out takes up the balance."""


class Entry(NamedTuple):
    """One number of a claim, as it was read."""

    key: Key
    number: Printed
    factor: float
    """From the printed number to the model's: -1 for a tie named from its far end."""
    place: str
    measure: str = ""
    statistic: str = ""
    """The kind of statistic; empty for the result's own value, and `same` for what that covers."""
    heading: str = ""
    is_assumed: bool = False
    """Whether the heading has its meaning only because the user gave it one."""

    @property
    def value(self) -> float:
        return self.number.value * self.factor


class Draft(NamedTuple):
    """The entries of one claim. Its label is empty if the input gives none."""

    label: str
    entries: list[Entry]
    place: str
    notes: tuple[str, ...] = ()


def claim_of(
    label: str, entries: Sequence[Entry], place: str, totals: Collection[str], periods: int
) -> Claim:
    """Give each entry its range. `totals` are the quantities that the model has once in all."""
    statistics = tuple(_statistic(e) for e in entries if e.statistic not in ("", "same"))
    entries = [entry for entry in entries if not entry.statistic]
    measures = {e.key: e.measure for e in entries if e.measure and e.key.table in totals}
    figures, repeated = _with_totals(entries, totals, periods, measures)
    measures = {key: measure for key, measure in measures.items() if key in figures}
    return Claim(label, figures, place, None, measures, tuple(repeated), statistics)


def _with_totals(
    entries: Sequence[Entry], totals: Collection[str], periods: int, measures: dict[Key, str]
) -> tuple[dict[Key, Figure], list[str]]:
    """Return the entries' figures, with a total for each quantity that is given by the hour.

    Also return the totals that were read from one value repeated beside every hour. Each new
    total gets the unit of measure of its first hour, which is added to `measures`.
    """
    figures, repeated = _figures(entries, totals), []
    has_schedule = any(key.name for key in figures)
    for table in totals:
        hours, whole = [key for key in figures if key.table == table and key.period], Key(table)
        if not hours:
            continue
        first = figures[hours[0]]
        if whole not in figures and hours[0] in measures:
            measures[whole] = measures[hours[0]]
        is_alike = has_schedule and _are_equal(figures, hours)
        if is_alike and figures.get(whole, first).value == first.value:
            # The value is the total, printed either once or on every row.
            repeated += [table] * (len(hours) == periods and whole not in figures)
            figures = {whole: first} | {k: f for k, f in figures.items() if k not in hours}
        elif len(hours) == periods:
            figures.setdefault(whole, Figure.total(figures[key] for key in hours))
        elif whole not in figures:
            where = next(entry.place for entry in entries if entry.key.table == table)
            raise InputError(f"{where}: {table} is given for {len(hours)} of {periods} hours")
    return figures, repeated


def _are_equal(figures: Mapping[Key, Figure], keys: Sequence[Key]) -> bool:
    """Return whether the same value is printed for all of `keys`."""
    return all(figures[key].value == figures[keys[0]].value for key in keys)


def _statistic(entry: Entry) -> Statistic:
    figure = Figure.printed(entry.number.value, _of_total(entry.number)).times(entry.factor)
    kind = cast(StatisticKind, entry.statistic)
    return Statistic(kind, entry.key.table, figure, entry.measure, entry.heading)


def _figures(entries: Sequence[Entry], totals: Collection[str]) -> dict[Key, Figure]:
    tables = defaultdict(list)
    for entry in entries:
        tables[entry.key.table].append(entry.number)
    habits = {table: _habit(numbers) for table, numbers in tables.items()}
    figures: dict[Key, Figure] = {}
    for key, number, factor, place, *_ in entries:
        if key in figures:
            raise InputError(f"{place}: {key} is given twice")
        decimals = _of_total(number) if key.table in totals else _among(number, habits[key.table])
        figures[key] = Figure.printed(number.value, decimals).times(factor)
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
