"""Describe the bundled scenarios, algorithms and studies, for `wattfront list`."""

import inspect
from collections.abc import Iterator
from typing import Any

from wattfront._text import counted
from wattfront.metaheuristics import Algorithm
from wattfront.reporting.document import Block, Column, Facts, Table, Text
from wattfront.scenarios import Scenario

CatalogueEntry = dict[str, Any]
"""The facts on one scenario, algorithm or study, as they appear in the JSON output."""


def scenario_entry(scenario: Scenario) -> CatalogueEntry:
    """Return the facts that `wattfront list` gives on a scenario."""
    first = "profit" if scenario.market else "cost"
    return {
        "name": scenario.name,
        "description": scenario.description,
        "units": len(scenario.units),
        "periods": scenario.periods,
        "objectives": [first, *["emission"] * scenario.has_emission, *scenario.pollutants],
        "demand": list(scenario.total_demand),
        **scenario.measures.model_dump(include={"power"}, exclude_defaults=True),
        "options": scenario.options.model_dump(mode="json"),
        "citation": scenario.citation,
        "notes": scenario.notes,
    }


def algorithm_entry(algorithm: Algorithm) -> CatalogueEntry:
    """Return the facts that `wattfront list` gives on an algorithm."""
    return {
        "name": algorithm.name,
        "description": algorithm.summary,
        "population": None if algorithm.population_rule else algorithm.population,
        "sweep": algorithm.sweep,
        "parameters": [
            {
                "name": each.name,
                "default": _plain(each.default),
                "choices": list(map(_plain, each.choices)),
                "description": each.description,
            }
            for each in algorithm.parameters
        ],
        "presets": [
            {"name": name, **vars(preset), "parameters": dict(preset.parameters)}
            for name, preset in algorithm.presets.items()
        ],
    }


def _plain(value: object) -> object:
    """Return a parameter's default or choice in a form that JSON can hold."""
    if value is inspect.Parameter.empty:
        return "required"
    finite = isinstance(value, float) and abs(value) < float("inf")
    return value if finite or isinstance(value, bool | int | str | None) else repr(value)


def describe_catalogue(catalogue: dict[str, list[CatalogueEntry]]) -> Iterator[Block]:
    """Yield a table for each kind of entry: scenarios, algorithms or studies."""
    for kind, entries in catalogue.items():
        columns = [(Column("name"), [each["name"] for each in entries])]
        if kind == "scenarios":
            columns.append((Column("units", str), [each["units"] for each in entries]))
            columns.append((Column("hours", str), [each["periods"] for each in entries]))
        if kind == "algorithms":
            ways = [f"{each['sweep']} sweep" if each["sweep"] else "one run" for each in entries]
            columns.append((Column("front by"), ways))
        columns.append((Column("description"), [each["description"] for each in entries]))
        yield Table.of(kind, kind.capitalize(), columns)
    hint = "For a scenario's source or an algorithm's parameters: wattfront list NAME"
    yield Text(hint, tone="quiet")


def describe_scenario(entry: CatalogueEntry) -> Iterator[Block]:
    """Yield the details of one scenario."""
    low, high = min(entry["demand"]), max(entry["demand"])
    power = entry.get("power", "MW")
    facts = [
        ("size", f"{counted(entry['units'], 'thermal unit')}, {counted(entry['periods'], 'hour')}"),
        ("objectives", ", ".join(entry["objectives"])),
        ("demand", f"{low:g} {power}" if low == high else f"{low:g} to {high:g} {power}"),
        ("options", _assignments(entry["options"])),
        ("source", " ".join(entry["citation"].split())),
        ("notes", " ".join(entry["notes"].split())),
    ]
    yield Facts(_title(entry), [fact for fact in facts if fact[1]])


def describe_algorithm(entry: CatalogueEntry) -> Iterator[Block]:
    """Yield the details of one algorithm, with its parameters and presets."""
    sweep = f"a {entry['sweep']} sweep (--sweep KIND, --param points=N)"
    front = sweep if entry["sweep"] else "one run"
    population = entry["population"] or "depends on the number of variables and on the budget"
    yield Facts(_title(entry), [("population", str(population)), ("front by", front)])
    if entry["parameters"]:
        rows = []
        for each in entry["parameters"]:
            choices = " or ".join(map(str, each["choices"]))
            meaning = ": ".join(filter(None, [each["description"], choices]))
            rows.append([each["name"], str(each["default"]), meaning])
        columns = list(map(Column, ("name", "default", "meaning")))
        yield Table("parameters", "Parameters, for --param KEY=VALUE", columns, rows)
    if entry["presets"]:
        presets = []
        for each in entry["presets"]:
            budget = f"population {each['population']}, {each['evaluations']:,} evaluations"
            parts = [each["source"], budget, _assignments(each["parameters"])]
            parts.append(each["sweep"] and f"{each['sweep']} sweep")
            presets.append((each["name"], "; ".join(filter(None, parts))))
        yield Facts("Presets, for --preset NAME", presets)


def _title(entry: CatalogueEntry) -> str:
    return f"{entry['name']}: {entry['description']}".removesuffix(": ")


def _assignments(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={str(value).lower()}" for key, value in values.items())
