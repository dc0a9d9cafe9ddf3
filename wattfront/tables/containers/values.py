"""The values that every parser produces, and the limits on its work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.numbers import Stored

STEP = 15
"""The amount that one interpreted operation counts towards `limits.MAX_WORK`. Handling one cell of
an array counts 1."""

tick = count().__next__
"""Returns a larger number at each call, which shows which of two values was made first."""


class Written(float):
    """A number with the digits that its file printed, which tell its precision."""

    __slots__ = ("text",)
    text: str


def written(text: str) -> float:
    """Return the value of a number literal. For one such as `1.50`, keep its text as well."""
    value = float(text)
    if not text.endswith("0") or "." not in text:
        return value
    number = Written(value)
    number.text = text
    return number


def cell_text(cell: object) -> str:
    """Write a number, truth value, text or None as the cell of a grid."""
    if isinstance(cell, Written):
        return Stored(cell.text)
    if isinstance(cell, float):
        return Stored(repr(float(cell)).removesuffix(".0"))
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell).strip()


class Span(NamedTuple):
    """The first and last line of a statement or literal."""

    first: int
    last: int


@dataclass(eq=False, kw_only=True)
class Container:
    """A value that holds other values, and can be changed in place."""

    doubt: str | None = None
    """Why the container's contents are unknown, such as "line 9 changes it in a loop", or None if
    every change to it was understood."""
    strays: "tuple[Value, ...]" = ()
    """The values that a change which was not understood may have put into the container."""
    born: int = field(default_factory=tick)


@dataclass(eq=False)
class Array(Container):
    """Numbers in a rectangle. The dtype is `object` where some of them are `Written`."""

    cells: np.ndarray
    base: "Array | None" = None
    """The array whose memory this one shares."""


@dataclass(eq=False)
class ListValue(Container):
    """A list, tuple, cell array or structure array."""

    items: "list[Value]"


@dataclass(eq=False)
class Record(Container):
    """A dictionary, structure or object, or the variables of a script."""

    fields: "dict[str, Value]" = field(default_factory=dict)
    spans: dict[str, Span] = field(default_factory=dict)
    first_vectors: dict[str, tuple[int, tuple[float, ...]]] = field(default_factory=dict)
    """Maps the name of each field that has held a vector to the (line, numbers) of its first
    vector. This shows later whether a column that was taken from a matrix has been changed."""

    def bind(self, name: str, value: "Value", span: Span) -> None:
        """Set the field `name` to `value`, by a statement on the lines `span`.

        An `Unknown` without a last known value takes the field's previous value as its `last`.
        """
        if isinstance(value, Unknown) and value.last is None:
            value = Unknown(value.reason, last_known(self.fields.get(name)), value.options)
        if name not in self.first_vectors and (numbers := vector_of(value)):
            self.first_vectors[name] = span.first, numbers
        if not isinstance(value, Unknown) or name not in self.spans:
            self.spans[name] = span
        self.fields[name] = value


@dataclass(eq=False)
class TableValue(Record):
    """Columns of one length under their headings, as in a DataFrame."""

    labels: tuple[str, ...] = ()


class Opaque:
    """A value that is not data, such as a function, a class or a module."""


@dataclass(frozen=True, eq=False)
class Unknown:
    """A value that cannot be told without running the file."""

    reason: str
    """Why the value is unknown, as a clause such as "line 9 changes it in a loop"."""
    last: "Value" = None
    """The last value that was known. Only its shape and headings are used, never its numbers."""
    options: "tuple[Array | ListValue | Record, ...]" = ()
    """The arrays, lists and records that this value may be. Changing the value may change any of
    them."""


Value: TypeAlias = float | bool | str | Array | ListValue | Record | Opaque | Unknown | None


class NotUnderstoodError(Exception):
    """The parser cannot evaluate an expression.

    The message is a clause such as "uses 'rand'", to which the caller adds the line.
    """


class UnknownOperandError(Exception):
    """An expression uses a variable whose value is not known. The message is its reason."""


def last_known(value: Value) -> Value:
    return value.last if isinstance(value, Unknown) else value


def doubt_of(value: Value) -> str | None:
    """Return the reason why a value is not known, or None if it is known.

    The members of a container are not examined, and may be unknown themselves.
    """
    if isinstance(value, Unknown):
        return value.reason
    if isinstance(value, Array) and value.base is not None:
        return value.base.doubt
    return value.doubt if isinstance(value, Container) else None


def vector_of(value: Value) -> tuple[float, ...]:
    """Return the numbers of a vector that could be a table's column, or else an empty tuple."""
    cells: list = []
    if isinstance(value, Array) and value.cells.size <= limits.MAX_ROWS:
        cells = value.cells.ravel().tolist() if value.cells.size in value.cells.shape else []
    elif isinstance(value, ListValue) and len(value.items) <= limits.MAX_ROWS:
        cells = value.items
    return tuple(cells) if len(cells) > 1 and all(isinstance(x, float) for x in cells) else ()


@dataclass
class Source:
    """The file being read: its name, its comments, and the work spent on it so far."""

    name: str
    where: Callable[[int], str] = "line {}".format
    comments: dict[int, str] = field(default_factory=dict)
    """The comment on each line that has one, by line number, without the comment sign."""
    code_lines: set[int] = field(default_factory=set)
    """The lines that have more than a comment."""
    notes: dict[str, None] = field(default_factory=dict)
    work: int = 0

    def spend(self, work: int = STEP) -> None:
        """Count some work, and raise InputError if the total exceeds the limit for one file."""
        self.work += work
        if self.work > limits.MAX_WORK:
            raise InputError(
                f"{self.name}: working out its values takes more than the limit of "
                f"{limits.MAX_WORK:,} operations; put the data in a file of their own"
            )

    def allocate(self, cells: int, limit: int = limits.MAX_CELLS) -> None:
        """Count the work of making an array, and refuse one of more than `limit` cells."""
        if cells > limit:
            raise NotUnderstoodError(f"makes more than the limit of {limit:,} cells")
        self.spend(cells)

    def check_depth(self, depth: int, line: int | None = None) -> None:
        if depth > limits.MAX_NESTING:
            raise self.error(f"nested deeper than the limit of {limits.MAX_NESTING} levels", line)

    def error(self, cause: str, line: int | None = None) -> InputError:
        place = f"{self.name}, {self.where(line)}" if line else self.name
        return InputError(f"{place}: {cause}")
