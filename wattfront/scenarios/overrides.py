"""Changing values of a scenario by key, as `--set KEY=VALUE` does."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from wattfront._names import unknown
from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios.checks import Inconsistent, Path
from wattfront.scenarios.fields import Spec, specs
from wattfront.scenarios.parts import Market, Options, Tie, WindFarm
from wattfront.scenarios.schema import Scenario
from wattfront.scenarios.validate import validate
from wattfront.scenarios.values import read_value, to_number

_TABLES = ("units", "hydro", "wind", "areas", "ties")
_SHORT = {"tolerance": ("wind", "tolerance"), "tie_limit": ("ties", "limit")}
_KEYS = ("demand", "demand_scale", *_SHORT, *specs(Options), "reserve_fraction")
_SINGULAR = {
    "units": "unit",
    "hydro": "hydro plant",
    "wind": "wind farm",
    "areas": "area",
    "ties": "tie",
}


class _Target(NamedTuple):
    """The places that one key sets."""

    spec: Spec
    paths: list[Path]


def override(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """Return `scenario` with `changes` made. `demand_scale` is applied after all others."""
    data = scenario.model_dump(by_alias=True)
    errors: list[str] = []
    targets: dict[str, _Target] = {}
    for key, raw in sorted(changes.items(), key=lambda item: _word(item[0]) == "demand_scale"):
        try:
            if _word(key) == "demand_scale":
                _scale_demand(data, to_number(raw))
            elif _word(key) == "demand":
                _set_demand(data, scenario, read_value(specs(Scenario)["demand"], raw))
            else:
                targets[key] = _target(scenario, key.strip())
                _assign(data, targets[key], raw)
        except InputError as error:
            errors.append(str(error))
        except ValueError as error:
            errors.append(f"{key}: {error}")
    try:
        changed = validate(data)
    except Inconsistent as error:
        errors += (_describe(scenario, path, cause) for path, cause in error.faults)
    else:
        for key, target in targets.items():
            reasons = [_why_idle(changed, path) for path in target.paths]
            if all(reasons):
                errors.append(f"{key} has no effect on {scenario.name}: {reasons[0]}")
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
    return changed


def _word(key: str) -> str:
    return key.strip().casefold().replace("-", "_")


def _set_demand(data: dict[str, Any], scenario: Scenario, demand: tuple[float, ...]) -> None:
    if len(demand) != scenario.periods:
        raise ValueError(
            f"{scenario.name} has {scenario.periods} period(s), so it takes as many values, "
            "with ';' between them; demand_scale (--set demand_scale=1.1) scales them all"
        )
    if not scenario.areas:
        data["demand"] = demand
        return
    totals = scenario.total_demand
    if not all(totals):
        raise ValueError("the areas have no demand to share it by; set AREA.demand")
    for area in data["areas"]:
        shares = zip(area["demand"], demand, totals, strict=True)
        area["demand"] = tuple(own * (new / old) for own, new, old in shares)
    warnings.warn(
        f"{scenario.name}: the demand is shared among the areas in proportion to their own",
        WattfrontWarning,
        stacklevel=4,
    )


def _scale_demand(data: dict[str, Any], factor: float) -> None:
    if not 0 <= factor < float("inf"):
        raise ValueError(f"expected a finite factor of at least 0, not {factor:g}")
    for holder in (data, *data["areas"]):
        holder["demand"] = tuple(factor * demand for demand in holder["demand"])


def _target(scenario: Scenario, key: str) -> _Target:
    word = _word(key)
    if (option := word.removeprefix("options.")) in specs(Options):
        return _Target(specs(Options)[option], [("options", option)])
    if word == "reserve_fraction" or word.startswith("market."):
        name = word.removeprefix("market.")
        if name not in specs(Market):
            raise InputError(f"{key}: " + unknown("market field", name, specs(Market)))
        if scenario.market is None:
            raise InputError(f"{key} has no effect on {scenario.name}: it has no market")
        return _Target(specs(Market)[name], [("market", name)])
    if word in _SHORT:
        table, name = _SHORT[word]
        rows = range(len(getattr(scenario, table)))
        if not rows:
            raise InputError(
                f"{key} has no effect on {scenario.name}: it has no {_SINGULAR[table]}"
            )
        spec = specs(WindFarm if table == "wind" else Tie)[name]
        return _Target(spec, [(table, row, name) for row in rows])
    owner, dot, name = key.rpartition(".")
    if not dot:
        raise InputError(_unknown_key(scenario, key))
    return _field_target(scenario, key, owner, _word(name))


def _unknown_key(scenario: Scenario, key: str) -> str:
    for table in _TABLES:
        rows = getattr(scenario, table)
        if rows and _word(key) in specs(specs(Scenario)[table].part):
            name = _word(key)
            return f"{key}: say whose it is, as in {rows[0].name}.{name} or {table}.*.{name}"
    return unknown("option", key, _KEYS)


def _rows(scenario: Scenario) -> Iterator[tuple[str, str, int]]:
    """Yield each way to name a row, with its table and index."""
    for table in _TABLES:
        for index, row in enumerate(getattr(scenario, table)):
            names = [row.name]
            if table == "ties":
                names.append(f"{row.to_area}-{row.from_area}")
            for name in names:
                yield name, table, index
                yield f"{table}.{name}", table, index
            yield f"{table}.*", table, index


def _field_target(scenario: Scenario, key: str, owner: str, name: str) -> _Target:
    rows = list(_rows(scenario))
    matches = [row for row in rows if row[0] == owner]
    matches = matches or [row for row in rows if row[0].casefold() == owner.casefold()]
    if not matches:
        names = (row[0] for row in rows if ("." in row[0]) == ("." in owner))
        raise InputError(f"{key}: " + unknown("name", owner, names))
    fields = {table: specs(specs(Scenario)[table].part) for _, table, _ in matches}
    tables = [table for table in fields if name in fields[table] and name != "name"]
    if not tables:
        known = (field for table in fields.values() for field in table if field != "name")
        raise InputError(f"{key}: " + unknown("field", name, known))
    paths: list[Path] = [(table, index, name) for _, table, index in matches if table == tables[0]]
    return _Target(fields[tables[0]][name], paths)


def _assign(data: dict[str, Any], target: _Target, raw: object) -> None:
    value = read_value(target.spec, raw)
    for *parents, name in target.paths:
        holder: Any = data
        for parent in parents:
            holder = holder[parent]
        holder[name] = value
    # The two ways to limit the reserve exclude each other, so the new one replaces the old.
    if target.paths == [("market", "reserve_fraction")] and value is not None:
        data["market"]["reserve"] = ()
    elif target.paths == [("market", "reserve")]:
        data["market"]["reserve_fraction"] = None


def _describe(scenario: Scenario, path: Path, cause: str) -> str:
    if path[0] in _TABLES and len(path) > 1:
        row = getattr(scenario, str(path[0]))[path[1]]
        return f"{scenario.name}, {_SINGULAR[str(path[0])]} {row.name}: {cause}"
    return f"{scenario.name}: {cause}"


def _why_idle(scenario: Scenario, path: Path) -> str | None:
    """Say why the value at `path` does not enter the problem; None if it does."""
    options, name = scenario.options, path[-1]
    if path[0] == "market":
        return "reserve is off" if name != "price" and not options.reserve else None
    if path[0] == "options":
        if name in ("valve_points", "signed_valve"):
            if not any(unit.has_valve_points for unit in scenario.units):
                return "no unit has valve points"
            if name == "signed_valve" and options.signed_valve and not options.valve_points:
                return "valve_points is off"
        needs = {"volume_at": "hydro", "losses": "losses", "reserve": "market"}.get(str(name))
        return f"it has no {needs} data" if needs and not getattr(scenario, needs) else None
    if path[0] != "units":
        return None
    unit = scenario.units[int(path[1])]
    ramps = unit.ramp_up is not None or unit.ramp_down is not None
    if name in ("startup_cost", "initially_on") and not options.switching:
        return "switching is off"
    if name in ("valve_amplitude", "valve_frequency") and not options.valve_points:
        return "valve_points is off"
    if name == "p_initial" and unit.p_initial is not None and not ramps:
        return f"{unit.name} has no ramp limits"
    starts_off = options.switching and not unit.initially_on
    no_step = scenario.periods == 1 and unit.p_initial is None and not starts_off
    if name in ("ramp_up", "ramp_down") and ramps and no_step:
        return f"there is one period, and {unit.name} has no p_initial"
    return None
