"""Find the plant that a column beside the demand belongs to, as `PV`, `Wind` and `Price` do."""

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
"""The headings of a forecast of power, around the name or the kind of the plant."""
_OF_WEATHER = re.compile(r"m/s|ms\^?-1|k?w/m\^?2")


class Slot(NamedTuple):
    """A field that a column can fill, with its path in the scenario and the dictionary to fill."""

    path: Path
    spec: Spec
    holder: dict[str, Any]


@dataclass
class PlantColumns:
    """The hourly fields of plants, which the columns of the demand table may fill.

    A heading may name the plant and the field, as `W1 speed` does. It may name the field alone, if
    only one plant needs it. For a forecast of power, it may be the plant's name or its kind.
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
        """Return the slot that a column fills, or None if it has none or several.

        The slot may belong to a plant that does not exist yet, which `adopt` then adds.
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
        """Add the plant of `slot` if it is new, and return its slot. Otherwise return None."""
        rows = self.data.setdefault(str(slot.path[0]), [])
        if any(row is slot.holder for row in rows):
            return None
        rows.append(slot.holder)
        return slot._replace(path=(slot.path[0], len(rows) - 1, slot.spec.key))

    def hint(self, heading: str) -> str | None:
        """Return what to do about a column that has no slot, if it seems to belong to a plant."""
        key = read_label(heading).key
        if slots := self._slots.get(key):
            example = f"{slots[0].holder.get('name')} {slots[0].spec.key}"
            return f"may belong to several plants; head it as in '{example}'"
        for table, part in renewable_tables(Scenario).items():
            if self._given.get(table) and re.fullmatch(_OUTPUT.format(part.hourly_headings), key):
                return f"fits no single {part.table.noun} without an output; head it by a name"
        return None

    def _by_kind(self, heading: str) -> Slot | None:
        """Return the slot for a heading such as `Wind` or `PV 2`, which names a kind of plant."""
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
        """Return whether a plant lacks the slot's field, and has nothing else in its place."""
        key, row = slot.spec.key, slot.holder
        if part := renewable_tables(Scenario).get(str(slot.path[0])):
            ways = (("forecast",), (part.weather,), *part.distributions)
            others = (other for keys in ways if key not in keys for other in keys)
            return key not in row and row.keys().isdisjoint(others)
        return key not in row
