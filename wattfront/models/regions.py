"""Polygons in which operating points must lie: their check in an audit, and their figure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from wattfront import tolerances
from wattfront._polygons import Polygon, distance
from wattfront.models.special import Departure, Plane, PrintedValue, SpecialResult


@dataclass(frozen=True)
class OperatingRegions(SpecialResult):
    """For each unit, the polygon in which its values in two tables must lie in every period."""

    tables: tuple[str, str]
    """The keys of the tables that give the two coordinates, x and y."""
    polygons: Mapping[str, Polygon]
    statement: tuple[str, ...]
    """The constraints and variables of the model that state the polygons."""
    unit: str = "MW"

    def departures(self, printed: PrintedValue, periods: int) -> Iterator[Departure]:
        """Yield each printed point that is outside its polygon, however its digits were rounded.

        The distance to the polygon is measured directly, in MW, and not by the model's constraints.
        One constraint would give only the distance to the line through one edge. Also, near a
        vertex each constraint alone might be met by some rounding of the point, although no
        rounding meets them all.
        """
        for name, polygon in self.polygons.items():
            for period in range(1, periods + 1):
                x, y = (printed(table, name, period) for table in self.tables)
                if x is None or y is None:
                    continue
                point, low, high = zip(x, y, strict=True)
                if (least := distance(polygon, low, high)) > tolerances.FEASIBILITY:
                    yield Departure(name, period, distance(polygon, point, point), least, self.unit)

    def replaces(self) -> Sequence[str]:
        return self.statement

    def plane(self) -> Plane:
        return Plane("Operating regions", self.tables, self.polygons)
