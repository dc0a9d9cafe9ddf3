"""Copy a system several times, as papers do to make 160 or 640 units out of 10.

The plants are copied, and so are the rows that refer to them. Areas and buses are not copied.
Quantities of power that all copies share, such as a demand or a tie's limit, are multiplied by the
number of copies instead.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import count as count_from
from typing import Any, TypeVar

from wattfront.scenarios import limits
from wattfront.scenarios.component import Component, copy_rule, rows
from wattfront.scenarios.fields import all_fields, has_own_names, sections, specs, tables
from wattfront.scenarios.parts import Part, field
from wattfront.scenarios.validate import validate
from wattfront.scenarios.values import to_number

_Scenario = TypeVar("_Scenario", bound=Component)
_Names = dict[str, list[dict[str, str]]]
"""The new names of copied rows: `names[table][copy][original name]` is the name in that copy."""

_NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)")


class Copying(Part):
    """The declaration of the key `copies` in a scenario file.

    The copies are made while the file is read, so `Scenario` itself has no such field.
    """

    copies: int = field("", "How many times the system is taken.", 1)


def copied(scenario: _Scenario, copies: object) -> _Scenario:
    """Return a scenario that consists of `copies` copies of this one.

    `copies` is a whole number, or text that holds one. Raises `ValueError` if it is not, or if the
    result would be too large.
    """
    number = to_number(copies)
    if not (number >= 1 and number % 1 == 0):
        raise ValueError(f"expected a whole number of at least 1, not {number:g}")
    if (count := int(number)) == 1:
        return scenario
    schema = type(scenario)
    repeated = _repeated_tables(schema)
    for table in repeated:
        if (size := count * len(rows(scenario, table))) > limits.MAX_UNITS:
            raise ValueError(
                f"that makes {size:,} rows of {table}; the limit is {limits.MAX_UNITS:,}"
            )
    names = _new_names(scenario, repeated, count)
    data = scenario.model_dump(by_alias=True)
    _multiply(data, schema, count)
    for section, part in sections(schema).items():
        if data[section] is not None:
            _multiply(data[section], part, count)
    for table, part in tables(schema).items():
        if table in repeated:
            data[table] = [
                _renamed(r, table, part, names, k) for k in range(count) for r in data[table]
            ]
        else:
            for row in data[table]:
                _multiply(row, part, count)
    for rule in copy_rule.of(scenario):
        data |= rule(scenario, count)
    return validate(schema, data)


def _repeated_tables(schema: type[Component]) -> list[str]:
    """Return the tables whose rows are copied: those of plants, and those that refer to them.

    A table that refers to plants only through another table is included.
    """
    found = [table for table, part in tables(schema).items() if part.table.plants]
    for table in found:  # The loop also visits the tables that it appends.
        for owner, spec in all_fields(schema):
            if spec.refers_to == table and owner in tables(schema) and owner not in found:
                found.append(owner)
    return found


def _multiply(values: dict[str, Any], part: type[Part], count: int) -> None:
    """Scale the `values` of one section or row, in place, for a system copied `count` times.

    For example, a demand is multiplied by `count`. Each field's `copies_exponent` says how it
    grows.
    """
    for key, spec in specs(part).items():
        if (power := spec.copies_exponent) and (value := values[key]) is not None:
            factor = count**power
            is_series = isinstance(value, tuple)
            values[key] = tuple(each * factor for each in value) if is_series else value * factor


def _renamed(
    row: Mapping[str, Any], table: str, part: type[Part], names: _Names, copy: int
) -> dict[str, Any]:
    """Return a row as it is in the copy number `copy`, counted from 0.

    The row's name, and the names of copied rows that it refers to, are replaced by those in
    `names`.
    """
    new = dict(row)
    for key, spec in specs(part).items():
        named_in = spec.refers_to or (table if key == "name" else "")
        if named_in in names and row[key] is not None:
            new[key] = names[named_in][copy][row[key]]
    return new


def _new_names(scenario: Component, repeated: Sequence[str], count: int) -> _Names:
    """Return the new names of the copied rows, as `names[table][copy][original name]`.

    Rows that are numbered in order keep counting, so the second copy of G1 to G10 is G11 to G20.
    Other rows get a suffix, as in `North_2`. If two plants would then have the same name, all rows
    get a suffix, with as many underscores as make the names distinct.
    """
    parts = tables(type(scenario))
    own = {t: [row.name for row in rows(scenario, t)] for t in repeated if has_own_names(parts[t])}
    lasts = {0}
    numbered: _Names = {}
    for table, names in own.items():
        if (first := _first_number(names)) is not None and first - 1 in lasts:
            lasts.add(first - 1 + len(names))
            numbered[table] = [
                _numbered(names, count * (first - 1) + k * len(names)) for k in range(count)
            ]
    for length in count_from(1):
        found = {
            table: numbered.get(table) or [_suffixed(names, "_" * length, k) for k in range(count)]
            for table, names in own.items()
        }
        plants = [new for t in own if parts[t].table.plants for c in found[t] for new in c.values()]
        if len(set(plants)) == len(plants):
            break
        numbered = {}
    return found


def _first_number(names: Sequence[str]) -> int | None:
    """Return the number in the first name if the names are numbered consecutively, or else None."""
    numbers = [int(match[2]) for name in names if (match := _NUMBERED.fullmatch(name))]
    in_order = numbers and numbers == list(range(numbers[0], numbers[0] + len(names)))
    return numbers[0] if in_order else None


def _numbered(names: Sequence[str], before: int) -> dict[str, str]:
    """Map each name to one with a new number, counting from `before` + 1.

    Leading zeros are kept.
    """
    matches = filter(None, map(_NUMBERED.fullmatch, names))
    return {
        match[0]: f"{match[1]}{number:0{len(match[2])}}{match[3]}"
        for number, match in enumerate(matches, before + 1)
    }


def _suffixed(names: Sequence[str], separator: str, copy: int) -> dict[str, str]:
    return {name: f"{name}{separator}{copy + 1}" if copy else name for name in names}
