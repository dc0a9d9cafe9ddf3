"""Match a column of the demand table, such as `PV`, `Wind` or `Price`, to a field of a plant."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from wattfront.scenarios.component import UNREADABLE, Path
from wattfront.scenarios.components.renewables import renewable_tables
from wattfront.scenarios.fields import Spec, specs, tables
from wattfront.scenarios.schema import Scenario
from wattfront.tables import fold, read_label
from wattfront.tables.measures import compact

_OUTPUT = "(?:forecast(?:ed)?|available)?(?:{})(?:power|output|generation|gen)?(?:forecast)?"
"""The pattern of a heading such as `available PV power`. `{}` takes a plant's name or type."""
_OF_WEATHER = re.compile(r"m/s|ms\^?-1|k?w/m\^?2")


class Slot(NamedTuple):
    """One field that a column of hourly values can fill.

    The values are stored in the dictionary `holder`, under `spec.key`. `path` locates the field in
    the scenario, as `("wind", 0, "forecast")` does.
    """

    path: Path
    spec: Spec
    holder: dict[str, Any]


@dataclass
class PlantColumns:
    """The hourly fields of plants, which the columns of the demand table may fill.

    A heading may name the plant and the field, as `W1 speed` does. It may name the field alone, if
    only one plant needs that field. A forecast of power may be headed by just the plant's name, or
    by its type, such as `Wind`.
    """

    data: dict[str, Any]
    """The scenario's data, as far as they have been read."""

    def __post_init__(self) -> None:
        present = {table: self.data.get(table, ()) for table in tables(Scenario)}
        self._given = {
            table: list(rows) for table, rows in present.items() if rows is not UNREADABLE
        }
        self._slots: dict[str, list[Slot]] = {}
        for slot in self._hourly_fields():
            name = fold(str(slot.holder.get("name", "")))
            for word in (fold(slot.spec.key), *slot.spec.headings.split()):
                # A letter says too little alone, and `Forecast` may be that of the demand.
                is_plain = len(word) > 1 and word != "forecast"
                alone = [word] if is_plain and self._is_needed(slot) else []
                for key in {name + word, word + name, *alone}:
                    self._slots.setdefault(key, []).append(slot)

    def find(self, heading: str) -> Slot | None:
        """Return the field that the column with this heading fills; None if none or several fit.

        The field may belong to a plant that does not exist yet, which `adopt` then adds.
        """
        key, unit = read_label(heading)
        if len(slots := self._slots.get(key, [])) == 1:
            return slots[0]
        for table, part in renewable_tables(Scenario).items():
            spec = specs(part)[part.weather if _OF_WEATHER.fullmatch(compact(unit)) else "forecast"]
            for index, row in enumerate(self._given.get(table, ())):
                name = fold(str(row.get("name", "")))
                if name and re.fullmatch(_OUTPUT.format(re.escape(name)), key):
                    return Slot((table, index, spec.key), spec, row)
        return self._by_kind(heading)

    def adopt(self, slot: Slot) -> Slot | None:
        """Add the plant that `slot` belongs to, and return the slot with its final path.

        Return None if the plant is in `data` already.
        """
        rows = self.data.setdefault(str(slot.path[0]), [])
        if any(row is slot.holder for row in rows):
            return None
        rows.append(slot.holder)
        return slot._replace(path=(slot.path[0], len(rows) - 1, slot.spec.key))

    def hint(self, heading: str) -> str | None:
        """Return advice for the user on a column that `find` could not match to one plant.

        Return None if the heading does not seem to belong to any plant.
        """
        key = read_label(heading).key
        if slots := self._slots.get(key):
            example = f"{slots[0].holder.get('name')} {slots[0].spec.key}"
            return f"may belong to several plants; head it as in '{example}'"
        for table, part in renewable_tables(Scenario).items():
            if self._given.get(table) and re.fullmatch(_OUTPUT.format(part.hourly_headings), key):
                return f"fits no single {part.table.noun} without an output; head it by a name"
        return None

    def _by_kind(self, heading: str) -> Slot | None:
        """Return the field that a heading such as `Wind` or `PV 2` fills, or None.

        Such a heading names a type of plant. If the scenario has no plant of that type, a forecast
        of power gets a slot in a new plant.
        """
        key, unit = read_label(heading)
        for table, part in renewable_tables(Scenario).items():
            kind = re.fullmatch(_OUTPUT.format(f"(?:{part.hourly_headings})(?P<n>[0-9]*)"), key)
            if not kind or self.data.get(table) is UNREADABLE:
                continue
            spec = specs(part)[part.weather if _OF_WEATHER.fullmatch(compact(unit)) else "forecast"]
            if not (rows := self._given.get(table)):
                name = heading.rpartition(unit)[0].strip(" ([_/,") if unit else heading.strip()
                new = Slot((table, 0, spec.key), spec, {"name": name or heading})
                return new if spec.key == "forecast" else None
            slots = [Slot((table, index, spec.key), spec, row) for index, row in enumerate(rows)]
            if kind["n"]:
                slots = [slot for number, slot in enumerate(slots, 1) if str(number) == kind["n"]]
            slots = list(filter(self._is_needed, slots))
            return slots[0] if len(slots) == 1 else None
        return None

    def _hourly_fields(self) -> Iterator[Slot]:
        for table, part in tables(Scenario).items():
            hourly = [spec for spec in specs(part).values() if spec.series or spec.hourly]
            for index, row in enumerate(self._given.get(table, ()) if part.table.plants else ()):
                yield from (Slot((table, index, spec.key), spec, row) for spec in hourly)

    def _is_needed(self, slot: Slot) -> bool:
        """Return whether the plant of `slot` still needs values for that field.

        A renewable plant needs none if its output is given in another way: by a forecast, by the
        weather or by a distribution.
        """
        key, row = slot.spec.key, slot.holder
        if part := renewable_tables(Scenario).get(str(slot.path[0])):
            ways = (("forecast",), (part.weather,), *part.distributions)
            others = (other for keys in ways if key not in keys for other in keys)
            return key not in row and row.keys().isdisjoint(others)
        return key not in row
