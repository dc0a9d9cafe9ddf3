"""The names of a Python module or function, and the functions and classes among them."""

import ast
from dataclasses import dataclass, field
from typing import Literal

from wattfront.tables.containers.values import Opaque, Record, Span, Value, tick


@dataclass(eq=False)
class Scope:
    variables: Record = field(default_factory=Record)
    parent: "Scope | None" = None
    outer_names: "dict[str, Scope]" = field(default_factory=dict)
    """The names that are declared global or nonlocal, with the scope that has each."""
    is_comprehension: bool = False
    is_class: bool = False
    arguments: dict[str, Value] = field(default_factory=dict)
    results: list[Value] = field(default_factory=list)
    """What its `return` statements may give."""
    literal: Span | None = None
    """Where it is sure to return a value that has no name."""
    has_returned: bool = False

    @property
    def enclosing(self) -> "Scope":
        """The scope that a function or comprehension in this one sees, which is never a class."""
        return self.parent.enclosing if self.is_class and self.parent else self

    def holder(self, name: str) -> "Scope | None":
        """Return the nearest scope that has a name."""
        scope: Scope | None = self
        while scope is not None and name not in scope.variables.fields:
            scope = scope.outer_names.get(name, scope.parent)
        return scope


@dataclass(eq=False)
class Imported(Opaque):
    """A module or one of its members, by its dotted name."""

    name: str


@dataclass(eq=False)
class Function(Opaque):
    node: ast.FunctionDef | ast.AsyncFunctionDef
    scope: Scope
    name: str
    defaults: dict[str, Value]
    form: Literal["plain", "static", "class method", "property", "compiled", "indirect"] = "plain"
    """An indirect function is a generator, or has a decorator that may have replaced it."""
    inherited: dict[str, Value] = field(default_factory=dict)
    """For a method, what `super()` has."""


@dataclass(eq=False)
class Class(Opaque):
    name: str
    variables: Record
    field_names: list[str]
    """Those of a dataclass or named tuple, in their order."""
    form: Literal["plain", "dataclass", "named tuple"] = "plain"
    is_understood: bool = True
    """Whether its instances are made, and their attributes set, in the ordinary way."""
    heirs: "list[Class]" = field(default_factory=list)
    """The classes that have inherited its variables."""


@dataclass(eq=False)
class Instance(Record):
    kind: Class | None = None


@dataclass(frozen=True)
class Uncertainty:
    """Why it is not known whether, or how often, the current statements run."""

    clause: str
    """As in "changes it in a loop"."""
    in_order: bool = False
    """Whether they run once if they run at all, so that a new variable has only one value."""
    since: int = field(default_factory=tick)
    """The scopes and containers made before this are the ones that it puts in doubt."""
