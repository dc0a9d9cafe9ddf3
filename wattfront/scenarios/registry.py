"""Which components there are, and the order in which their equations are added.

Other packages offer components through the entry-point group `wattfront.components`. They are
loaded once, when `Scenario` is first needed.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from typing import get_args

from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios.component import Component, ComponentSpec, Stage

ENTRY_POINT_GROUP = "wattfront.components"
_CIRCULAR = re.compile("partially initialized|from 'wattfront(.scenarios|.models)?'")
"""Matches Python's error message for a circular import made while `Scenario` is being composed."""


@dataclass(frozen=True)
class OutsideComponent:
    """A component that another package has installed."""

    schema: type[Component]
    package: str
    version: str

    @property
    def requirement(self) -> str:
        """The entry of `Scenario.requires` that names it, such as `wattfront-capture:capture`."""
        return f"{self.package}:{self.schema.component.name}"


@dataclass
class Registry:
    """The built-in components, and those from other packages that could be loaded."""

    built_in: Sequence[type[Component]]
    outside: dict[str, OutsideComponent] = field(default_factory=dict)
    """The components from other packages, by name."""
    failures: dict[str, str] = field(default_factory=dict)
    """The name of each installed component that cannot be used, with the cause."""

    @property
    def components(self) -> list[type[Component]]:
        """All usable components, the built-in ones first."""
        return [*self.built_in, *(each.schema for each in self.outside.values())]

    def load_installed(self) -> None:
        """Add every installed component, in the order of their names.

        One that cannot be used is left out with a warning, so that scenarios without it still work.
        """
        for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda each: each.name):
            package, version = (entry.dist.name, entry.dist.version) if entry.dist else ("", "")
            try:
                self.outside[entry.name] = OutsideComponent(self._load(entry), package, version)
            except Exception as error:  # Importing another package's code may raise anything.
                self.failures[entry.name] = cause = _describe(error)
                which = f"the component '{entry.name}' of the package {package}"
                warnings.warn(f"{which} cannot be used: {cause}", WattfrontWarning, stacklevel=2)

    def _load(self, entry: EntryPoint) -> type[Component]:
        """Import the component of an entry point, and return its class.

        Raise InputError if it is declared wrongly, or if its name, fields or order clash with those
        of the components that are already loaded.
        """
        schema = entry.load()
        if not is_declared(schema):
            raise InputError(f"{entry.value} is not a Component with its own ComponentSpec")
        if schema.component.name != entry.name:
            raise InputError(f"its ComponentSpec gives it another name, '{schema.component.name}'")
        for part in filter(None, (schema, schema.component.options)):
            for key, info in part.model_fields.items():
                if info.is_required():
                    raise InputError(f"its field '{key}' has no default")
        for other in self.components:
            name = other.component.name
            if name == entry.name:
                raise InputError("another component has that name already")
            shared = {*data_fields(schema)} & {*data_fields(other)}
            shared |= {*option_fields(schema)} & {*option_fields(other)}
            if shared:
                raise InputError(f"the component '{name}' has the field '{min(shared)}' already")
        in_order([*self.components, schema])
        return schema

    def unmet(self, requirements: Iterable[object]) -> Iterator[str]:
        """Yield an error message for each of a scenario's `requirements` that is not available."""
        for requirement in requirements:
            package, _, name = str(requirement).rpartition(":")
            if name in self.outside:
                continue
            needs = f"the scenario needs the component '{name}'"
            if name in self.failures:
                yield f"{needs}, which is installed but cannot be used: {self.failures[name]}"
            else:
                source = f"the package {package}" if package else "the package that provides it"
                yield f"{needs}, which is not installed; install {source}"


def _describe(error: Exception) -> str:
    """Return the cause of a failure to load a component, for its author."""
    if isinstance(error, InputError):
        return str(error)
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, ImportError | AttributeError) and _CIRCULAR.search(cause):
        cause += (
            ". The module that declares a component is imported while Scenario is being composed, "
            "so it may import from wattfront.components, but not Scenario, load or solve"
        )
    return cause


def is_declared(schema: object) -> bool:
    """Return whether `schema` is a `Component` subclass with a `ComponentSpec` of its own."""
    is_component = isinstance(schema, type) and issubclass(schema, Component)
    return is_component and isinstance(vars(schema).get("component"), ComponentSpec)


def data_fields(schema: type[Component]) -> list[str]:
    """Return the fields that a component adds to the top level of a scenario."""
    return [name for name in schema.model_fields if name not in Component.model_fields]


def option_fields(schema: type[Component]) -> list[str]:
    """Return the fields that a component adds to a scenario's options."""
    options = schema.component.options
    return list(options.model_fields) if options else []


def in_order(components: Iterable[type[Component]]) -> list[type[Component]]:
    """Return the components in the order in which their equations are added.

    They are sorted by their `stage`: plants, then delivery, then requirements. Each comes after the
    components that it `follows`. Otherwise they keep their order. Raises InputError if no order
    meets all these rules.
    """
    stages = get_args(Stage)
    waiting = sorted(components, key=lambda each: stages.index(each.component.stage))
    ordered = []
    while waiting:
        by_name = {each.component.name: each for each in waiting}
        ordered.append(_first_ready(by_name))
        waiting.remove(ordered[-1])
    return ordered


def _first_ready(waiting: Mapping[str, type[Component]]) -> type[Component]:
    """Return the first component of the earliest stage that need not wait for another one.

    `waiting` holds the components that have no place in the order yet, sorted by stage.
    """
    first = next(iter(waiting.values())).component
    for each in waiting.values():
        spec = each.component
        if spec.stage == first.stage and waiting.keys().isdisjoint(spec.follows):
            return each
    followed = next(name for name in first.follows if name in waiting)
    raise InputError(
        f"the component '{first.name}' cannot follow '{followed}', which belongs to a later stage "
        "or is part of a circle of components that follow each other"
    )
