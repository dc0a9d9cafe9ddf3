"""Changing values of a scenario by key, as `--set KEY=VALUE` does."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from wattfront._names import unknown
from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios.checks import Inconsistent
from wattfront.scenarios.component import LABELS, Component, Path, holders, idle
from wattfront.scenarios.copying import copied
from wattfront.scenarios.fields import (
    Located,
    Spec,
    all_fields,
    has_own_names,
    row_type,
    sections,
    specs,
    tables,
)
from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.validate import validate
from wattfront.scenarios.values import read_value, to_number

_Scenario = TypeVar("_Scenario", bound=Component)


class _KeyTarget(NamedTuple):
    """The field that one key of `--set` names, and the path of every value that the key changes."""

    spec: Spec
    paths: list[Path]


def override(scenario: _Scenario, changes: Mapping[str, object]) -> _Scenario:
    """Return a copy of `scenario` with the `changes` made, or raise InputError with every fault.

    `copies` is applied before all other keys, and `demand_scale` after them.
    """
    changes = dict(changes)
    for key in [key for key in changes if _word(key) == "copies"]:
        try:
            scenario = copied(scenario, changes.pop(key))
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
    data = scenario.model_dump(by_alias=True)
    errors: list[str] = []
    targets: dict[str, _KeyTarget] = {}
    for key, raw in sorted(changes.items(), key=lambda item: _word(item[0]) == "demand_scale"):
        try:
            if _word(key) == "demand_scale":
                _scale_demand(data, scenario, to_number(raw))
            elif _word(key) == "demand":
                _set_demand(data, scenario, read_value(specs(Component)["demand"], raw))
            else:
                targets[key] = _target(scenario, key.strip())
                _assign(data, scenario, targets[key], raw)
        except InputError as error:
            errors.append(str(error))
        except ValueError as error:
            errors.append(f"{key}: {error}")
    try:
        changed = validate(type(scenario), data)
    except Inconsistent as error:
        errors += (_describe(scenario, path, cause) for path, cause in error.faults)
    else:
        for key, target in targets.items():
            reasons = [why_idle(changed, target.spec, path) for path in target.paths]
            if all(reasons):
                errors.append(f"{key} has no effect on {scenario.name}: {reasons[0]}")
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
    return changed


def _word(key: str) -> str:
    """Return a key in its standard spelling: in lower case, with underscores for hyphens."""
    return key.strip().casefold().replace("-", "_")


def _place_tables(scenario: Component) -> list[str]:
    """Return the names of the tables whose rows have their own demands: `areas` or `buses`.

    A table that is empty in `scenario` is left out.
    """
    found = tables(type(scenario)).items()
    return [table for table, part in found if "demand" in specs(part) and getattr(scenario, table)]


def _set_demand(data: dict[str, Any], scenario: Component, demand: tuple[float, ...]) -> None:
    """Set the total demand in `data`. Areas or buses share it in proportion to their demands."""
    if len(demand) != scenario.periods:
        raise ValueError(
            f"{scenario.name} has {scenario.periods} period(s), so it takes as many values, "
            "with ';' between them; demand_scale (--set demand_scale=1.1) scales them all"
        )
    if not (places := _place_tables(scenario)):
        data["demand"] = demand
        return
    table, totals = places[0], scenario.total_demand
    if not all(totals):
        noun = tables(type(scenario))[table].table.noun
        raise ValueError(f"the {table} have no demand to share it by; set {noun.upper()}.demand")
    for place, key in _loads(data, scenario, table):
        shares = zip(place[key], demand, totals, strict=True)
        place[key] = tuple(own * (new / old) for own, new, old in shares)
    warnings.warn(
        f"{scenario.name}: the demand is shared among the {table} in proportion to their own",
        WattfrontWarning,
        stacklevel=4,
    )


def _scale_demand(data: dict[str, Any], scenario: Component, factor: float) -> None:
    if not 0 <= factor < float("inf"):
        raise ValueError(f"expected a finite factor of at least 0, not {factor:g}")
    loads = (load for table in _place_tables(scenario) for load in _loads(data, scenario, table))
    for holder, key in ((data, "demand"), *loads):
        holder[key] = tuple(factor * demand for demand in holder[key])


def _loads(data: dict[str, Any], scenario: Component, table: str) -> list[tuple[Any, str]]:
    """Return a pair (row, key) for each series in `table` that is scaled with the demand.

    These are the `demand` of each area or bus, and fields such as `reactive_demand`. The rows are
    dictionaries in `data`.
    """
    fields = specs(tables(type(scenario))[table])
    keys = [key for key, spec in fields.items() if key == "demand" or spec.with_demand]
    return [(row, key) for row in data[table] for key in keys if row[key]]


def plain_keys(schema: type[Component]) -> dict[str, Located]:
    """Return the keys of `--set` that need no prefix, such as `losses`, each with its field."""
    keys = {}
    for owner, spec in all_fields(schema):
        if owner == "options" or not (owner or spec.key in (*LABELS, "version")):
            keys[spec.key] = Located(owner, spec)
        elif spec.short:
            keys.setdefault(spec.short, Located(owner, spec))
    return keys


def _target(scenario: Component, key: str) -> _KeyTarget:
    """Return the field that a key of `--set` names, and the paths of the values that it sets.

    Raise InputError if the key is unknown, or if the scenario has no such values.
    """
    schema, word = type(scenario), _word(key)
    located = plain_keys(schema).get(word)
    section, dot, name = word.partition(".")
    if dot and section in sections(schema) and section not in LABELS:
        fields = specs(sections(schema)[section])
        if name not in fields:
            noun = "option" if section == "options" else f"{section} field"
            raise InputError(f"{key}: " + unknown(noun, name, fields))
        located = Located(section, fields[name])
    if located:
        owner, spec = located
        # Several tables may share a short key, as wind farms and solar plants share `tolerance`.
        alike = [each for each in all_fields(schema) if each.spec.short == word] or [located]
        paths = [(*path, own.key) for table, own in alike for path, _ in holders(scenario, table)]
        if not paths:
            noun = tables(schema)[owner].table.noun if owner in tables(schema) else owner
            raise InputError(f"{key} has no effect on {scenario.name}: it has no {noun}")
        return _KeyTarget(spec, paths)
    owner, dot, name = key.rpartition(".")
    if not dot:
        raise InputError(_unknown_key(scenario, key))
    return _field_target(scenario, key, owner, _word(name))


def _unknown_key(scenario: Component, key: str) -> str:
    """Return the error message for a key that has no prefix and is not one of the plain keys."""
    name = _word(key)
    for table in tables(type(scenario)):
        if (rows := getattr(scenario, table)) and name in specs(row_type(rows)):
            first = (*_names(rows[0]), f"{table}.1")[0]
            return f"{key}: say whose it is, as in {first}.{name} or {table}.*.{name}"
    return unknown("option", key, ["copies", "demand_scale", *plain_keys(type(scenario))])


def _names(row: TableRow) -> tuple[str, ...]:
    """Return the names by which `--set` finds a row.

    A row whose `name` refers to another table, as a fuel range's refers to its unit, has none.
    """
    is_anothers = "name" in specs(type(row)) and not has_own_names(type(row))
    return () if is_anothers else row.known_as()


def _rows(scenario: Component) -> Iterator[tuple[str, str, int]]:
    """Yield (name, table, index) for each way in which a key of `--set` can name a row.

    For example, a unit is `G1`, `units.G1` and one of `units.*`. A row without a name goes by its
    number, as in `fuels.3`.
    """
    for table in tables(type(scenario)):
        for index, row in enumerate(getattr(scenario, table)):
            for name in (names := _names(row)):
                yield name, table, index
                yield f"{table}.{name}", table, index
            if not names:
                yield f"{table}.{index + 1}", table, index
            yield f"{table}.*", table, index


def _field_target(scenario: Component, key: str, owner: str, name: str) -> _KeyTarget:
    """Return the field and the paths that a key such as `G1.p_max` sets.

    In that example, `owner` is `G1` and `name` is `p_max`.
    """
    rows = list(_rows(scenario))
    matches = [row for row in rows if row[0] == owner]
    matches = matches or [row for row in rows if row[0].casefold() == owner.casefold()]
    if not matches:
        names = (row[0] for row in rows if ("." in row[0]) == ("." in owner))
        raise InputError(f"{key}: " + unknown("name", owner, names))
    owners = dict.fromkeys(table for _, table, _ in matches)
    fields = {table: specs(row_type(getattr(scenario, table))) for table in owners}
    having = [table for table in fields if name in fields[table] and name != "name"]
    if not having:
        known = (field for table in fields.values() for field in table if field != "name")
        raise InputError(f"{key}: " + unknown("field", name, known))
    paths: list[Path] = [(table, index, name) for _, table, index in matches if table == having[0]]
    return _KeyTarget(fields[having[0]][name], paths)


def _assign(data: dict[str, Any], scenario: Component, target: _KeyTarget, raw: object) -> None:
    """Write `raw` into `data` at each path of `target`, and reset any field that it `replaces`."""
    value, replaced = read_value(target.spec, raw), target.spec.replaces
    schema = type(scenario)
    for *parents, name in target.paths:
        holder: Any = data
        for parent in parents:
            holder = holder[parent]
        holder[name] = value
        if replaced and value is not None:
            part: Any = specs(schema)[str(parents[0])].part if parents else schema
            holder[replaced] = specs(part)[replaced].default


def _describe(scenario: Component, path: Path, cause: str) -> str:
    if path[0] in tables(type(scenario)) and len(path) > 1:
        row = getattr(scenario, str(path[0]))[path[1]]
        name = (*_names(row), int(path[1]) + 1)[0]
        return f"{scenario.name}, {row.table.noun} {name}: {cause}"
    return f"{scenario.name}: {cause}"


def why_idle(scenario: Component, spec: Spec, path: Path) -> str | None:
    """Return why the value at `path` has no effect on the problem, or None if it has an effect."""
    if not spec.applies_under(scenario.options):
        return f"it counts only with {spec.only_with}"
    if needs := spec.needs:
        # An option may have the name of the data that it needs, as `losses` has.
        if hasattr(scenario.options, needs) and path != ("options", needs):
            if not getattr(scenario.options, needs):
                return f"{needs} is off"
        elif not getattr(scenario, needs):
            return f"it has no {needs} data"
    return next(filter(None, (why(scenario, path) for why in idle.of(scenario))), None)
