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
"""The number of leading digits of a whole total in which a zero is taken as significant.

Later zeros at its end are not, since papers write 1.1349e5 as 113490.
"""


class Key(NamedTuple):
    """Identifies the quantity for which a claim gives a number, such as G1's output in hour 3."""

    table: str
    """The name of an objective or of a result table, such as `cost`, `dispatch` or `ties`."""
    name: str = ""
    """The name of the unit, tie or area; empty for a quantity of the whole system."""
    period: int = 0
    """The period, counted from 1. It is 0 for the whole horizon, and in a one-period problem."""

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
        """Return the figure for a number that is printed with this many decimals.

        Its range covers every value that rounds or truncates to it: 75.01 stands for 75.005 to
        75.02.
        """
        step = 10.0 ** min(-decimals, 300)
        return cls(
            value, value - step / (2 if value > 0 else 1), value + step / (2 if value < 0 else 1)
        )

    @classmethod
    def total(cls, figures: Iterable["Figure"]) -> "Figure":
        """Return the sum of some figures, whose range is the sum of their ranges."""
        return cls(*map(math.fsum, zip(*figures, strict=True)))

    def times(self, factor: float) -> "Figure":
        """Return the figure multiplied by `factor`, which may be negative."""
        low, high = sorted((factor * self.low, factor * self.high))
        # 1.114 times 1e5 is 111400, and not the float next to it.
        value = factor * self.value
        return Figure(value if abs(factor) == 1 else float(f"{value:.15g}"), low, high)

    def sharpened(self, decimals: int) -> "Figure":
        """Return the figure with its range narrowed, as if it had at least this many decimals."""
        _, low, high = Figure.printed(self.value, decimals)
        return Figure(self.value, max(low, self.low), min(high, self.high))


StatisticKind = Literal["best", "mean", "median", "worst", "sd", "variance", "other"]
SPREADS = ("sd", "variance")
"""The statistics that measure how far the runs lie apart, and are not values of an objective."""


class Statistic(NamedTuple):
    """A summary of one objective's values over several runs, such as their mean.

    The best value normally becomes the claim's own figure for the objective. It is kept as a
    statistic only if the claim has another figure too, such as the cost that is printed under a
    dispatch. The kind `other` is a value that some run reached, of which nothing more is known.
    """

    kind: StatisticKind
    objective: str
    figure: Figure
    measure: str = ""
    """The unit of measure that was printed for it. The figure is still in that unit."""
    heading: str = ""
    """The heading under which it was printed."""


@dataclass(frozen=True)
class ClaimedResult:
    """One claimed result: a dispatch, values of the objectives, or both."""

    label: str
    figures: Mapping[Key, Figure]
    place: str
    """Where the claim stands in the input, such as a file and a row, for use in messages."""
    front: str | None = None
    """The name of the front of which the claim is a point, or None if it stands alone."""
    measures: Mapping[Key, str] = field(default_factory=dict)
    """The unit of measure that was printed for each total. The figures are still in those units."""
    repeated: tuple[str, ...] = ()
    """The totals, such as `cost`, for which a schedule prints the same value in every hour.

    That value is read as the total of the whole horizon.
    """
    statistics: tuple[Statistic, ...] = ()
    """The statistics of the runs, apart from their best value. A claim may have nothing else."""
    notes: tuple[str, ...] = ()
    """What the reader had to interpret, and which numbers beside the claim are not judged."""
    has_slack: bool = False
    """Whether a unit that the dispatch leaves out takes up the balance."""
    runs: str | None = None
    """The name of the set of repeated runs to which the claim may belong, or None."""
    run: str = ""
    """The claim's cell in a column such as `Run`, if its table has one."""
    mentioned_powers: tuple[float, ...] = ()
    """The powers in MW that its label or else a caption mentions. One may be the claim's demand."""
    symbols: Mapping[Key, str] = field(default_factory=dict)
    """The usual heading, such as `QC10`, of each quantity that the claim names by bus or branch."""


class ClaimEntry(NamedTuple):
    """One number of a claim, as it was read."""

    key: Key
    number: Printed
    factor: float
    """The multiplier that gives the model's value, such as -1 for a tie named from its far end."""
    place: str
    measure: str = ""
    statistic: str = ""
    """The kind of statistic, such as `mean`. It is empty for the claim's own value.

    The kind `same` marks a number that only repeats that value or is a part of it, and is not
    judged.
    """
    heading: str = ""
    is_assumed: bool = False
    """Whether the heading has its meaning only because the user gave it one."""

    @property
    def value(self) -> float:
        return self.number.value * self.factor


class ClaimDraft(NamedTuple):
    """The numbers of one claim as they were read, before each gets its range of rounding.

    The label is empty if the input gives none.
    """

    label: str
    entries: list[ClaimEntry]
    place: str
    notes: tuple[str, ...] = ()
    run: str = ""


def claim_of(
    label: str, entries: Sequence[ClaimEntry], place: str, totals: Collection[str], periods: int
) -> ClaimedResult:
    """Make a claim from the numbers that were read, giving each its range of rounding.

    `totals` names the quantities that have one value for the whole horizon, such as the cost.
    Raises InputError if a quantity is given twice, or if a total is given for only some of the
    hours.
    """
    statistics = tuple(_statistic(e) for e in entries if e.statistic not in ("", "same"))
    entries = [entry for entry in entries if not entry.statistic]
    measures = {e.key: e.measure for e in entries if e.measure and e.key.table in totals}
    figures, repeated = _with_totals(entries, totals, periods, measures)
    measures = {key: measure for key, measure in measures.items() if key in figures}
    return ClaimedResult(label, figures, place, None, measures, tuple(repeated), statistics)


def _with_totals(
    entries: Sequence[ClaimEntry], totals: Collection[str], periods: int, measures: dict[Key, str]
) -> tuple[dict[Key, Figure], list[str]]:
    """Return the entries' figures by key, adding a total for each quantity given by the hour.

    The total is the sum of the hours, unless one is printed. If a schedule has the same value in
    every hour, that value is taken as the total instead. The second result lists the totals that
    were read only from such a repeated value.

    Each new total gets the unit of measure of its first hour, which is added to `measures`.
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


def _statistic(entry: ClaimEntry) -> Statistic:
    figure = Figure.printed(entry.number.value, decimals_of_total(entry.number)).times(entry.factor)
    kind = cast(StatisticKind, entry.statistic)
    return Statistic(kind, entry.key.table, figure, entry.measure, entry.heading)


def _figures(entries: Sequence[ClaimEntry], totals: Collection[str]) -> dict[Key, Figure]:
    """Return each entry's figure by its key. Raises InputError if a key is given twice."""
    tables = defaultdict(list)
    for entry in entries:
        tables[entry.key.table].append(entry.number)
    habits = {table: _habit(numbers) for table, numbers in tables.items()}
    figures: dict[Key, Figure] = {}
    for key, number, factor, place, *_ in entries:
        if key in figures:
            raise InputError(f"{place}: {key} is given twice")
        decimals = (
            decimals_of_total(number) if key.table in totals else _among(number, habits[key.table])
        )
        figures[key] = Figure.printed(number.value, decimals).times(factor)
    return figures


def _whole_digits(value: float) -> int:
    """Return the number of digits before the decimal point, which is 0 or less below 1."""
    return math.floor(math.log10(abs(value))) + 1 if value else 1


def _habit(numbers: Iterable[Printed]) -> tuple[int, int] | None:
    """Return the usual number of decimals, and the most significant digits, of a table's numbers.

    Whole numbers are not counted. Return None if all the numbers are whole.
    """
    if not (broken := [number for number in numbers if not number.value.is_integer()]):
        return None
    digits = (number.decimals + _whole_digits(number.value) for number in broken)
    return median_low(number.decimals for number in broken), max(digits)


def _among(number: Printed, habit: tuple[int, int] | None) -> int:
    """Return the number of decimals to assume for a number, given the other numbers of its table.

    `habit` is a pair of their usual decimals and their most significant digits, or None if all are
    whole. Spreadsheets drop trailing zeros. So among outputs with four decimals, `55` is taken for
    55.0000, and not for 55 ± 1.
    """
    if habit is None or not number.value.is_integer():
        return number.decimals
    decimals, digits = habit
    return max(number.decimals, min(decimals, digits - _whole_digits(number.value)))


def decimals_of_total(number: Printed) -> int:
    """Return the number of decimals to assume for a total.

    It is negative for a whole number whose last zeros may not be significant: 113490 gives -1.
    """
    if number.decimals or not number.value:
        return number.decimals
    digits = f"{abs(number.value):.0f}"
    return min(0, max(len(digits.rstrip("0")), _SURE_DIGITS) - len(digits))
