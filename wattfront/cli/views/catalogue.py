"""What is bundled, as plain data and as text."""

import inspect
from typing import Any

from wattfront._text import counted
from wattfront.cli.terminal import Terminal
from wattfront.metaheuristics import Algorithm
from wattfront.scenarios import Scenario

Entry = dict[str, Any]


def scenario_entry(scenario: Scenario) -> Entry:
    first = "profit" if scenario.market else "cost"
    return {
        "name": scenario.name,
        "description": scenario.description,
        "units": len(scenario.units),
        "periods": scenario.periods,
        "objectives": [first, "emission"] if scenario.has_emission else [first],
        "demand": list(scenario.total_demand),
        "options": scenario.options.model_dump(mode="json"),
        "citation": scenario.citation,
        "notes": scenario.notes,
    }


def algorithm_entry(algorithm: Algorithm) -> Entry:
    return {
        "name": algorithm.name,
        "description": algorithm.summary,
        "population": algorithm.population,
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
    if value is inspect.Parameter.empty:
        return "required"
    finite = isinstance(value, float) and abs(value) < float("inf")
    return value if finite or isinstance(value, bool | int | str | None) else repr(value)


def show_catalogue(terminal: Terminal, catalogue: dict[str, list[Entry]]) -> None:
    if "scenarios" in catalogue:
        terminal.heading("Scenarios")
        rows = (
            [each["name"], str(each["units"]), str(each["periods"]), each["description"]]
            for each in catalogue["scenarios"]
        )
        terminal.table(["name", "units", "hours", "description"], rows, left=(0, 3))
    if "algorithms" in catalogue:
        terminal.heading("Algorithms")
        rows = (
            [
                each["name"],
                f"{each['sweep']} sweep" if each["sweep"] else "one run",
                each["description"],
            ]
            for each in catalogue["algorithms"]
        )
        terminal.table(["name", "front by", "description"], rows, left=(0, 1, 2))
    if "studies" in catalogue:
        terminal.heading("Studies")
        studies = ([each["name"], each["description"]] for each in catalogue["studies"])
        terminal.table(["name", "description"], studies, left=(0, 1))
    terminal.say()
    terminal.say("For a scenario's source or an algorithm's parameters: wattfront list NAME", "dim")


def show_scenario(terminal: Terminal, entry: Entry) -> None:
    low, high = min(entry["demand"]), max(entry["demand"])
    terminal.heading(f"{entry['name']}: {entry['description']}".removesuffix(": "))
    facts = [
        ("size", f"{counted(entry['units'], 'thermal unit')}, {counted(entry['periods'], 'hour')}"),
        ("objectives", ", ".join(entry["objectives"])),
        ("demand", f"{low:g} MW" if low == high else f"{low:g} to {high:g} MW"),
        ("options", _assignments(entry["options"])),
        ("source", " ".join(entry["citation"].split())),
        ("notes", " ".join(entry["notes"].split())),
    ]
    terminal.facts(fact for fact in facts if fact[1])


def show_algorithm(terminal: Terminal, entry: Entry) -> None:
    terminal.heading(f"{entry['name']}: {entry['description']}".removesuffix(": "))
    front = f"a {entry['sweep']} sweep (--sweep KIND, --param points=N)"
    terminal.facts(
        [
            ("population", str(entry["population"])),
            ("front by", front if entry["sweep"] else "one run"),
        ]
    )
    if entry["parameters"]:
        terminal.heading("Parameters, for --param KEY=VALUE")
        rows = []
        for each in entry["parameters"]:
            choices = " or ".join(map(str, each["choices"]))
            meaning = ": ".join(filter(None, [each["description"], choices]))
            rows.append([each["name"], str(each["default"]), meaning])
        terminal.table(["name", "default", "meaning"], rows, left=(0, 1, 2))
    if entry["presets"]:
        terminal.heading("Presets, for --preset NAME")
        presets = []
        for each in entry["presets"]:
            budget = f"population {each['population']}, {each['evaluations']:,} evaluations"
            parts = [each["source"], budget, _assignments(each["parameters"])]
            parts.append(each["sweep"] and f"{each['sweep']} sweep")
            presets.append((each["name"], "; ".join(filter(None, parts))))
        terminal.facts(presets)


def _assignments(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={str(value).lower()}" for key, value in values.items())
