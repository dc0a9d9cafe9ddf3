"""`load`: from a name or a file to a scenario."""

import csv
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.scenarios.bundled import bundled_file, bundled_names
from wattfront.scenarios.schema import Scenario


def load(
    source: str | Path | Scenario,
    *,
    demand: float | None = None,
    losses: str | Path | None = None,
    options: Mapping[str, object] | None = None,
) -> Scenario:
    """Return the scenario that a bundled name or a scenario file describes."""
    scenario = source if isinstance(source, Scenario) else _read(str(source))
    changes = {**({} if demand is None else {"demand": demand}), **(options or {})}
    return scenario.with_options(changes) if changes else scenario


def _read(source: str) -> Scenario:
    path = bundled_file(source) or Path(source)
    if not path.is_file():
        raise InputError(unknown("scenario", source, bundled_names()))
    data = tomllib.loads(path.read_text())

    def lines(name: str) -> list[str]:
        return (path.parent / name).read_text().splitlines()

    def rows(name: str) -> list[dict[str, Any]]:
        return [{k: v for k, v in row.items() if v} for row in csv.DictReader(lines(name))]

    for table in ("units", "areas", "ties", "wind", "hydro"):
        data[table] = rows(data[table]) if table in data else []
    for unit in data["units"]:
        zones = unit.get("prohibited_zones", "").split(";")
        unit["prohibited_zones"] = [zone.split("-") for zone in zones if zone]
    for area in data["areas"]:
        area["demand"] = float(area["demand"])
    if isinstance(data.get("demand"), str):
        hours = rows(data["demand"])
        data["demand"] = [hour["demand"] for hour in hours]
        if "price" in hours[0]:
            data["market"]["price"] = [hour["price"] for hour in hours]
    inflows = rows(data.pop("inflows")) if "inflows" in data else []
    for plant in data["hydro"]:
        plant["inflow"] = [hour[plant["name"]] for hour in inflows]
    if losses := data.get("losses"):
        losses["b"] = list(csv.reader(lines(losses["b"])))
        if "b0" in losses:
            losses["b0"] = next(csv.reader(lines(losses["b0"])))
        data["losses"] = [losses]
    return Scenario(**data)
