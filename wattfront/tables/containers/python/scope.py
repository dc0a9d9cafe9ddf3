"""The names of a Python module or function, and the functions and classes among them."""

import ast
from dataclasses import dataclass, field
from typing import Literal

from wattfront.tables.containers.values import Opaque, Record, Span, Value, tick


@dataclass(eq=False)
class Scope:
    """The variables of a module, a function call, a class body or a comprehension."""

    variables: Record = field(default_factory=Record)
    parent: "Scope | None" = None
    outer_names: "dict[str, Scope]" = field(default_factory=dict)
    """Maps each name that is declared global or nonlocal to the scope that holds its variable."""
    is_comprehension: bool = False
    is_class: bool = False
    arguments: dict[str, Value] = field(default_factory=dict)
    results: list[Value] = field(default_factory=list)
    """For a function call, the values that its `return` statements may give."""
    literal: Span | None = None
    """The lines of a literal that the function is certain to return, if there is one."""
    has_returned: bool = False

    @property
    def enclosing(self) -> "Scope":
        """The scope whose names a function or comprehension defined here can see.

        That is this scope itself, unless it is a class body, which Python skips.
        """
        return self.parent.enclosing if self.is_class and self.parent else self

    def holder(self, name: str) -> "Scope | None":
        """Return the nearest scope in which `name` is defined, or None if there is none."""
        scope: Scope | None = self
        while scope is not None and name not in scope.variables.fields:
            scope = scope.outer_names.get(name, scope.parent)
        return scope


@dataclass(eq=False)
class Imported(Opaque):
    """A module or one of its members, by its dotted name."""

    name: str


@dataclass(eq=False)
class PythonFunction(Opaque):
    """A function or lambda that the script defines."""

    node: ast.FunctionDef | ast.AsyncFunctionDef
    scope: Scope
    name: str
    defaults: dict[str, Value]
    form: Literal["plain", "static", "class method", "property", "compiled", "indirect"] = "plain"
    """How the function is called. "compiled" means by numba. "indirect" means that it is a
    generator or a coroutine, or has a decorator that may have replaced it."""
    inherited: dict[str, Value] = field(default_factory=dict)
    """For a method, the members of the base class by name, as `super()` finds them."""


@dataclass(eq=False)
class Class(Opaque):
    """A class that the script defines."""

    name: str
    variables: Record
    field_names: list[str]
    """The fields of a dataclass or named tuple, in their order."""
    form: Literal["plain", "dataclass", "named tuple"] = "plain"
    is_understood: bool = True
    """Whether its instances are made, and their attributes set, in the ordinary way."""
    heirs: "list[Class]" = field(default_factory=list)
    """The script's classes that derive directly from this one."""


@dataclass(eq=False)
class ClassInstance(Record):
    """An object of one of the script's own classes."""

    kind: Class | None = None


@dataclass(frozen=True)
class Uncertainty:
    """Why it is not known whether, or how often, the current statements run."""

    clause: str
    """The end of a reason, such as "in a loop" in "line 9 changes it in a loop"."""
    in_order: bool = False
    """Whether the statements run at most once, so that a new variable can have only one value."""
    since: int = field(default_factory=tick)
    """The `tick` at which the uncertain statements began. A change makes a container unknown only
    if the container was made before then."""
