"""Find the other data on which a faulty claim is tried.

Siblings are bundled systems that papers confuse with this one. Variants are known changes to its
data. Conventions are other ways of stating the same system, such as when volumes are measured.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront.compiler import Problem
from wattfront.compiler.choice import offering
from wattfront.errors import InputError, WattfrontWarning
from wattfront.models.outputs import outputs
from wattfront.scenarios import Scenario, load
from wattfront.scenarios.bundled import bundled_file, bundled_variant, system_of, variants_of
from wattfront.scenarios.fields import specs
from wattfront.tables.writing import number_text


class Sibling(NamedTuple):
    """A data set that the literature confuses with the audited one."""

    scenario: Scenario
    arguments: tuple[str, ...]
    """The name and the options that load the data set on the command line."""
    combines: tuple[str, ...]
    """The names of the simpler variants whose changes it includes."""


def siblings_of(problem: Problem) -> list[Sibling]:
    """Return the siblings and known variants of a problem's scenario, with its demands and options.

    Return an empty list if the problem was changed in any other way, since a claim could then fit a
    sibling merely because the sibling lacks that change.
    """
    scenario = getattr(problem.model, "scenario", None)
    if not isinstance(scenario, Scenario):
        return []
    names, changes = [name for name in scenario.siblings if bundled_file(name)], None
    if bundled_file(scenario.name):
        changes, system = _changes(load(scenario.name), scenario), system_of(scenario.name)
        if _loaded(scenario.name, changes).scenario.fingerprint() != scenario.fingerprint():
            return []
        names += [system, *(variant.name for variant in variants_of(system))]
    if not names or is_extended(problem, scenario):
        return []
    distinct: dict[str, Sibling] = {}
    for name in names:
        sibling = _loaded(name, _changes(load(name), scenario) if changes is None else changes)
        if np.array_equal(sibling.scenario.total_demand, scenario.total_demand) or (
            changes is not None and "demand" not in changes
        ):
            distinct.setdefault(sibling.scenario.fingerprint(), sibling)
    distinct.pop(scenario.fingerprint(), None)
    return list(distinct.values())


def at_demand(problem: Problem, demand: float) -> Sibling | None:
    """Return the problem's bundled system with its demand set to `demand`, in MW.

    Return None if that changes nothing, or if the system is not bundled. Also return None if the
    problem differs from the bundled system in more than its demands and options.
    """
    scenario = getattr(problem.model, "scenario", None)
    if not (isinstance(scenario, Scenario) and bundled_file(scenario.name)):
        return None
    changes, text = _changes(load(scenario.name), scenario), number_text(demand)
    plain = _loaded(scenario.name, changes).scenario
    if plain.fingerprint() != scenario.fingerprint() or is_extended(problem, scenario):
        return None
    other = _loaded(scenario.name, changes | {"demand": text})
    if other.scenario.fingerprint() == scenario.fingerprint():
        return None
    description = f"at the demand of {text} MW that the claim states"
    return other._replace(scenario=other.scenario.model_copy(update={"description": description}))


def other_conventions(problem: Problem) -> dict[str, Scenario]:
    """Return the problem's scenario under each other convention that papers use for it.

    The keys are the `--set` options that select each convention.
    """
    scenario = getattr(problem.model, "scenario", None)
    conventions = outputs(problem.model).conventions
    if not (isinstance(scenario, Scenario) and conventions) or is_extended(problem, scenario):
        return {}
    return {
        " ".join(f"--set {key}={value}" for key, value in each.items()): scenario.with_options(each)
        for each in conventions
    }


def loading_arguments(scenario: Scenario) -> tuple[str, ...] | None:
    """Return the arguments that load a changed bundled system, such as `eed10 --set demand=1500`.

    Return None if anything but its demands and options was changed.
    """
    loaded = _loaded(scenario.name, _changes(load(scenario.name), scenario))
    return loaded.arguments if loaded.scenario.fingerprint() == scenario.fingerprint() else None


def _changes(original: Scenario, scenario: Scenario) -> dict[str, str]:
    """Return the values of `--set` that give `original` the demands and options of `scenario`."""
    before = dict(_settings(original))
    return {key: text for key, text in _settings(scenario) if text and text != before[key]}


def _settings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield each demand and each option of a scenario, with its value as `--set` takes it."""
    for key, spec in specs(Scenario).items():
        if spec.series == "demand" and key.endswith("demand"):
            yield key, ";".join(map(number_text, getattr(scenario, key) or ()))
    yield "penalty_factor", scenario.penalty_factor or ""
    value: Any
    for key, value in scenario.options:
        yield key, ("off", "on")[value] if isinstance(value, bool) else str(value)


def _loaded(name: str, changes: Mapping[str, str]) -> Sibling:
    """Load a bundled system or a variant, and make those of the changes that apply to it."""
    scenario, arguments = load(name), [name]
    for key, text in changes.items():
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore", category=WattfrontWarning),
        ):
            scenario = scenario.with_options({key: text})
            arguments += ["--set", f"{key}={text}"]
    variant = bundled_variant(name)
    return Sibling(scenario, tuple(arguments), variant.combines if variant else ())


def problem_like(problem: Problem, scenario: Scenario) -> Problem:
    """Return the problem of `scenario`, with the objective `combined` if `problem` optimises it."""
    with warnings.catch_warnings(action="ignore", category=WattfrontWarning):
        return offering(Problem.of(scenario), problem.objectives[0].name)


def is_extended(problem: Problem, scenario: Scenario) -> bool:
    """Return whether the problem's model differs from the one that its scenario gives."""
    plain = problem_like(problem, scenario)
    own, other = problem.structure, plain.structure
    if (own.variable_names, own.row_names) != (other.variable_names, other.row_names):
        return True
    limits = ("lower", "upper", "row_lower", "row_upper")
    if not all(np.array_equal(getattr(own, name), getattr(other, name)) for name in limits):
        return True
    x = np.random.default_rng(0).uniform(own.lower, own.upper, (8, own.n))
    values = problem.evaluator.values(x), plain.evaluator.values(x)
    return not np.allclose(*values, tolerances.SAME_MODEL, 0)
