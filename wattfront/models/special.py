"""Results that need more than a table: each carries its own checks and its own description.

A component registers one with `report_special`. The audit, `verify` and the reports then ask it
what to check and what to show, and need to know nothing else about it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

PrintedValue = Callable[[str, str, int], tuple[float, float, float] | None]
"""A function that looks up a value of a claim by table, name and period. It returns the value as
printed, and then the least and the greatest value that round to it. It returns None if the claim
does not determine the value."""

Outline = tuple[tuple[float, float], ...]
"""The corners of an area, in their order along its edge."""


class Departure(NamedTuple):
    """One violation of a special result's requirement by a claim, too large to be due to rounding.

    Attributes:
        name: The plant or other row that breaks the requirement.
        period: The period in which it does, counted from 1.
        size: The distance from the requirement of the values as printed.
        least: The smallest distance of any values that round to the printed ones.
        unit: The unit of both distances.
    """

    name: str
    period: int
    size: float
    least: float
    unit: str


class CheckColumn(NamedTuple):
    """One column of a `CrossCheck`.

    Attributes:
        key: The attribute of each record that it shows, which is also its key in JSON.
        heading: Its heading in reports. A column without one appears only in JSON.
        format: How its numbers are written, such as `.4f`. A column of text has none.
        unit: The unit of its numbers.
    """

    key: str
    heading: str = ""
    format: str = ""
    unit: str = ""


@dataclass(frozen=True)
class CrossCheck:
    """The outcome of checking points by other means than the model's equations.

    Attributes:
        title: The title of its section in a report.
        caption: The caption of its table.
        columns: The columns of that table.
        records: An object for each row, with an attribute for each column.
        note: How to read the table.
        most_telling: The records to show on a screen, if not all of them.
    """

    title: str
    caption: str
    columns: Sequence[CheckColumn]
    records: Sequence[Any]
    note: str = ""
    most_telling: Sequence[Any] | None = None

    def to_list(self) -> list[dict[str, Any]]:
        """Return the records as plain dictionaries."""
        return [{c.key: getattr(record, c.key) for c in self.columns} for record in self.records]


@dataclass(frozen=True)
class Plane:
    """A figure that plots one table against another, with a shaded outline for each name.

    Attributes:
        title: What the figure shows.
        tables: The keys of the tables that give the two coordinates, x and y.
        outlines: For each name, the corners of the area to shade.
    """

    title: str
    tables: tuple[str, str]
    outlines: Mapping[str, Outline]


@dataclass(frozen=True)
class Profile:
    """A figure that shows the values of one table side by side, within a band of their limits.

    Attributes:
        title: What the figure shows.
        table: The key of the table.
        quantity: What its values are, such as `voltage`.
        across: What its names stand for, such as `bus`.
        limits: For each name, in the order to draw, its least and its greatest allowed value.
    """

    title: str
    table: str
    quantity: str
    across: str
    limits: Mapping[str, tuple[float, float]]


class SpecialResult:
    """A result with checks or a figure of its own. A subclass overrides the methods that it needs.

    Every point of the model carries it along, also to other processes. It must therefore be
    picklable, and must not hold the model.
    """

    def departures(self, printed: PrintedValue, periods: int) -> Iterable[Departure]:
        """Yield each violation of this result's requirement by an audited claim.

        `printed` looks up the claim's values. The audit reports each violation under the result's
        key, and leaves out the constraints that `replaces` names.
        """
        return ()

    def replaces(self) -> Sequence[str]:
        """Return the names of the constraints and variables that `departures` checks instead.

        They must state nothing but this result's requirement. A variable is named if its bounds are
        part of that requirement. Each is indexed by (name, ..., period).
        """
        return ()

    def cross_check(self, details: Sequence[Mapping[str, Any]], seed: int) -> CrossCheck | None:
        """Check points by other means than the model's equations, or return None for no check.

        `verify` calls this with the `Point.details` of each point, and a `seed` for random draws.
        """
        return None

    def plane(self) -> Plane | None:
        """Return a figure of one table against another, to draw beside each dispatch."""
        return None

    def profile(self) -> Profile | None:
        """Return a figure of one table within its limits, to draw beside each dispatch."""
        return None
