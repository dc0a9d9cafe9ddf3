"""The reader's types for the values of Python, numpy and pandas.

Types such as list and tuple give the same tables, but behave differently in a script, so each has
its own class. A plain `ListValue` is a list, and a plain `Record` is an object with attributes.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field

from wattfront.tables.containers.values import (
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    TableValue,
    UnknownOperandError,
    Value,
    cell_text,
    doubt_of,
)

LARGEST_INTEGER = 2**53
"""Up to this size, a float holds every integer, and numpy's integers do not overflow."""


class Integer(float):
    """A Python `int`, held as a float.

    An array whose cells are all `Integer` has an integer type.
    """

    __slots__ = ()


class Tuple(ListValue):
    """A tuple or a range, which cannot be changed."""


@dataclass(eq=False)
class Lazy(ListValue):
    """An iterator, or a view of a dictionary. Its items are valid only if they are used at once."""

    sources: tuple[Value, ...] = ()


class TextColumn(ListValue):
    """A DataFrame's column that holds more than numbers. It can only be looped over."""


@dataclass(eq=False)
class NumpyArray(Array):
    """A numpy array. Its subclasses are the kinds of array that behave differently."""

    neighbours: "list[NumpyArray]" = field(default_factory=list)
    """The arrays whose memory this one may share, depending on layouts and versions."""


class Matrix(NumpyArray):
    """A `numpy.matrix`, for which `*` is the matrix product and every part has two dimensions."""


class OtherArray(NumpyArray):
    """An array that has no dimensions, or a type other than float64 and int64.

    Arithmetic on such an array is not supported.
    """


@dataclass(eq=False)
class NumberColumn(NumpyArray):
    """A pandas Series of numbers, in which a subscript is a label."""

    index: tuple[Value, ...] = ()


@dataclass(eq=False)
class Dictionary(Record):
    """A `dict`. Its fields are named by its keys as text."""

    keys: dict[str, Value] = field(default_factory=dict)
    """Maps each field's name to the original key, such as "1" to the number 1."""
    has_unsure_keys: bool = False
    """Whether a statement that may not have run has added a key."""

    def name_of(self, key: Value) -> str:
        """Return the name of the field for `key`.

        Refuse a second key with the same text, as 1 and "1".
        """
        name = key_text(key)
        if name in self.keys and hashable(self.keys[name]) != hashable(key):
            raise NotUnderstoodError("uses two keys that are written alike")
        return name

    def put(self, key: Value, value: Value) -> str:
        self.keys.setdefault(name := self.name_of(key), key)
        self.fields[name] = value
        return name

    def pairs(self) -> list[tuple[Value, Value]]:
        if self.has_unsure_keys:
            raise NotUnderstoodError("uses a dictionary whose keys are not all known")
        return [(self.keys[name], value) for name, value in self.fields.items()]


@dataclass(eq=False)
class Frame(Dictionary, TableValue):
    """A DataFrame."""

    index: tuple[Value, ...] = ()


def known(value: Value) -> Value:
    """Return `value`, or raise `UnknownOperandError` if it is not known."""
    if reason := doubt_of(value):
        raise UnknownOperandError(reason)
    return value


def whole(value: Value) -> int:
    if isinstance(known(value), Integer) and isinstance(value, float):
        return int(value)
    raise NotUnderstoodError("uses a count that is not an integer")


def number(value: float) -> float:
    """Convert a Python `int` or `float` to the reader's form, in which an `int` is an `Integer`.

    Raises `NotUnderstoodError` for a complex number, or an integer beyond `LARGEST_INTEGER`.
    """
    if isinstance(value, float):
        return value
    if isinstance(value, int) and abs(value) <= LARGEST_INTEGER:
        return Integer(value)
    raise NotUnderstoodError("has a value that is complex, or too large an integer")


def native(value: float) -> float:
    """Convert an `Integer` to a plain `int`, and any other number to a plain `float`."""
    return int(value) if isinstance(value, Integer) else float(value)


def key_text(key: Value) -> str:
    """Return a dictionary's key as text. A tuple's parts are joined by commas."""
    parts = key.items if isinstance(known(key), Tuple) and isinstance(key, Tuple) else [key]
    if not all(isinstance(known(part), float | str) and part == part for part in parts):
        raise NotUnderstoodError("uses a key that is not a number or text")
    return ",".join(cell_text(p + 0.0 if isinstance(p, float) else p) for p in parts)


def hashable(key: Value) -> Hashable:
    return tuple(key.items) if isinstance(key, Tuple) else key
