"""Arrays and arithmetic, exactly as in Python and numpy.

An operation that is not supported raises `NotUnderstoodError`.
"""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from wattfront.tables import limits
from wattfront.tables.containers.python.kinds import (
    LARGEST_INTEGER,
    Dictionary,
    Frame,
    Integer,
    Lazy,
    Matrix,
    NumberColumn,
    NumpyArray,
    OtherArray,
    Tuple,
    known,
    native,
    number,
    whole,
)
from wattfront.tables.containers.python.scope import ClassInstance, Imported
from wattfront.tables.containers.python.syntax import OldDivision
from wattfront.tables.containers.values import (
    STEP,
    Array,
    ListValue,
    NotUnderstoodError,
    Source,
    Value,
)

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Pow: operator.pow,
    ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod,
}  # fmt: skip
_TYPES = {
    **dict.fromkeys(("float", "float64", "float_", "double", "d", "f8"), "float64"),
    **dict.fromkeys(("int", "int64", "int_"), "int64"),
    **dict.fromkeys(("float32", "f"), "float32"),
    "int32": "int32",
    "object": "object",
}
_NOT_MATCHED = "computes it in a way that is not understood"
_integers = np.frompyfunc(Integer, 1, 1)
_floats = np.frompyfunc(lambda cell: float(cell) if isinstance(cell, Integer) else cell, 1, 1)


def entries(value: Value, source: Source) -> list[Value]:
    """Return the elements that a `for` loop over `value` would get."""
    known(value)
    if isinstance(value, ListValue):
        source.spend(len(value.items))
        return list(value.items)
    if isinstance(value, Array) and type(value) in (NumpyArray, NumberColumn):
        source.spend(len(value.cells) * 4)
        return [view(value, row) for row in value.cells]
    if isinstance(value, Dictionary):
        source.spend(len(value.fields))
        return [key for key, _ in value.pairs()]
    if isinstance(value, ClassInstance) and value.kind and value.kind.form == "named tuple":
        return list(value.fields.values())
    raise NotUnderstoodError("loops over what is no list")


def root(array: Array) -> NumpyArray:
    """Return the array that owns the memory of a view."""
    owner = array.base or array
    assert isinstance(owner, NumpyArray)
    return owner


def view(array: Array, cells: Any) -> Value:
    """Return `cells`, which are a part of `array`, as a number or as a view of its memory."""
    if not isinstance(cells, np.ndarray):
        return cells
    return NumpyArray(cells, root(array)) if cells.ndim else cells.item()


def link(new: Value, *others: Value) -> Value:
    """Record that the array `new` may share memory with `others`, and return `new`."""
    for other in others:
        if isinstance(new, Array) and isinstance(other, Array):
            root(new).neighbours.append(root(other))
            root(other).neighbours.append(root(new))
    return new


def is_of_integers(cells: np.ndarray) -> bool:
    return bool(cells.size) and isinstance(cells.flat[0], Integer)


def of_one_type(cells: np.ndarray) -> np.ndarray:
    """Return the cells as floats unless all are integers, as numpy does when it joins numbers."""
    if all(isinstance(cell, Integer) for cell in cells.flat):
        return cells
    return converted(cells, "float64")


def converted(cells: np.ndarray, dtype: str) -> np.ndarray:
    if dtype.startswith("int"):
        largest = min(np.iinfo(dtype).max, LARGEST_INTEGER)
        if not all(cell.is_integer() and abs(cell) <= largest for cell in cells.flat):
            raise NotUnderstoodError("stores a fraction or too large a number among integers")
        return np.asarray(_integers(cells), dtype=object)
    if dtype == "float32":
        return cells.astype(np.float32).astype(float).astype(object)
    return cells if dtype == "object" else np.asarray(_floats(cells), dtype=object)


def numbers(value: Value, source: Source) -> np.ndarray:
    """Return the cells that `numpy.array` makes of a number, an array, or nested lists of these."""
    cells = _nested(value, source, 0)
    return cells if isinstance(value, Array) else of_one_type(cells)


def _nested(value: Value, source: Source, depth: int) -> np.ndarray:
    source.check_depth(depth)
    known(value)
    if isinstance(value, Frame):
        return _nested(ListValue(list(value.fields.values())), source, depth + 1).T.copy()
    if isinstance(value, Array) and type(value) in (NumpyArray, NumberColumn) and value.cells.size:
        source.allocate(value.cells.size)
        return value.cells.copy()
    if isinstance(value, float):
        return np.array(value, dtype=object)
    if not isinstance(value, ListValue) or isinstance(value, Lazy):
        raise NotUnderstoodError("computes it from something other than plain numbers")
    source.spend(STEP + len(value.items))
    if all(isinstance(entry, float) for entry in value.items):
        return np.array(value.items, dtype=object)
    rows = [_nested(entry, source, depth + 1) for entry in value.items]
    if len({row.shape for row in rows}) > 1:
        raise NotUnderstoodError("makes an array of rows that differ in length")
    return np.stack(rows)


def typed(cells: np.ndarray) -> np.ndarray:
    """Convert an object array to int64 if its cells are `Integer`, and otherwise to float64."""
    return cells.astype(np.int64 if is_of_integers(cells) else float)


def wrap(cells: Any) -> Value:
    """Convert a numpy result to a parser's value: a new array, or a number."""
    cells = np.asarray(cells)
    if cells.dtype != object:
        is_integer, cells = cells.dtype.kind == "i", cells.astype(float).astype(object)
        cells = converted(cells, "int64") if is_integer else cells
    return NumpyArray(cells) if cells.ndim else cells.item()


def type_name(dtype: Value) -> str:
    """Return numpy's name for a type that is given as `float`, `numpy.float64` or text."""
    if isinstance(dtype, Imported):
        dtype = dtype.name.removeprefix("builtins.").removeprefix("numpy.")
    if not isinstance(dtype, str) or dtype not in _TYPES:
        raise NotUnderstoodError("converts it to another type")
    return _TYPES[dtype]


def new_array(value: Value, dtype: Value, source: Source) -> NumpyArray:
    """Return `numpy.array(value, dtype)`."""
    name = None if dtype is None else type_name(dtype)
    is_widened = isinstance(known(value), OtherArray) and name == "float64"
    if isinstance(value, Array) and (isinstance(value, Matrix) or is_widened):
        value = NumpyArray(value.cells)
    cells = numbers(value, source)
    if name == "object" and isinstance(value, ListValue):
        cells = _nested(value, source, 0)
    kind = NumpyArray if name in (None, "float64", "int64") and cells.ndim else OtherArray
    return kind(converted(cells, name) if name else cells)


def operate(sign: ast.operator, left: Value, right: Value, source: Source) -> Value:
    """Return the result of an arithmetic operator."""
    known(left)
    known(right)
    if isinstance(sign, OldDivision):
        sign = _true_division(left, right, source)
    if type(sign) not in _ARITHMETIC:
        raise NotUnderstoodError(_NOT_MATCHED)
    if isinstance(left, float) and isinstance(right, float):
        source.spend(4 * STEP)
        if isinstance(sign, ast.Pow) and abs(left) > 1:
            math.pow(abs(left), right)  # It overflows before an integer could fill the memory.
        return number(_ARITHMETIC[type(sign)](native(left), native(right)))
    if isinstance(left, Frame) or isinstance(right, Frame):
        raise NotUnderstoodError(_NOT_MATCHED)
    if isinstance(left, Matrix) or isinstance(right, Matrix):
        return _scaled_matrix(sign, left, right, source)
    if not isinstance(left, Array) and not isinstance(right, Array):
        return _join_lists(sign, left, right, source)
    cells = _elementwise(sign, numbers(left, source), numbers(right, source), source)
    if not (columns := [side for side in (left, right) if isinstance(side, NumberColumn)]):
        return NumpyArray(cells)
    is_aligned = columns[0].index == columns[-1].index and cells.shape == columns[0].cells.shape
    if not is_aligned or isinstance(sign, ast.FloorDiv | ast.Mod):
        raise NotUnderstoodError("combines columns by their labels")
    return NumberColumn(cells, index=columns[0].index)


def _true_division(left: Value, right: Value, source: Source) -> ast.Div:
    """Return Python 3's `/` in place of Python 2's, and refuse operands for which they differ."""
    x, y = (s.cells if isinstance(s, Array) else numbers(s, source) for s in (left, right))
    if is_of_integers(x) and is_of_integers(y) and np.any(typed(x) % typed(y)):
        raise NotUnderstoodError("divides integers, which Python 2 rounds down")
    return ast.Div()


def _elementwise(sign: ast.operator, x: np.ndarray, y: np.ndarray, source: Source) -> np.ndarray:
    source.allocate(math.prod(np.broadcast_shapes(x.shape, y.shape)))
    source.spend(4 * STEP + 3 * max(x.size, y.size))
    work = _ARITHMETIC[type(sign)]
    cells = work(*(typed(side) if side.ndim else native(side.item()) for side in (x, y)))
    if cells.dtype.kind == "i":
        size = np.abs(work(x.astype(float), y.astype(float)))
        if not np.all(size <= LARGEST_INTEGER):
            raise NotUnderstoodError("computes an integer that is too large")
        return converted(cells.astype(float).astype(object), "int64")
    return cells.astype(object)


def _scaled_matrix(sign: ast.operator, left: Value, right: Value, source: Source) -> Matrix:
    """Return a `numpy.matrix` that is multiplied or divided by a number."""
    if isinstance(sign, ast.Mult) and isinstance(left, float):
        left, right = right, left
    is_scaling = isinstance(sign, ast.Mult | ast.Div) and isinstance(right, float)
    if not is_scaling or not isinstance(left, Matrix):
        raise NotUnderstoodError("computes with a numpy matrix, whose operators are not supported")
    return Matrix(_elementwise(sign, left.cells, numbers(right, source), source))


def _join_lists(sign: ast.operator, left: Value, right: Value, source: Source) -> ListValue:
    if isinstance(sign, ast.Mult) and isinstance(left, float):
        left, right = right, left
    if isinstance(left, ListValue) and type(left) in (ListValue, Tuple):
        if isinstance(sign, ast.Add) and isinstance(right, ListValue) and type(right) is type(left):
            source.allocate(len(left.items) + len(right.items))
            return type(left)(left.items + right.items)
        if isinstance(sign, ast.Mult):
            source.allocate(len(left.items) * max(whole(right), 0), limits.MAX_GENERATED_CELLS)
            return type(left)(left.items * whole(right))
    raise NotUnderstoodError(_NOT_MATCHED)


def position(subscript: Any) -> Any:
    """Return a subscript with its numbers converted to `int`, so that it can index an array."""
    if isinstance(subscript, tuple):
        return tuple(map(position, subscript))
    if isinstance(subscript, slice):
        ends = (subscript.start, subscript.stop, subscript.step)
        return slice(*(None if end is None else whole(end) for end in ends))
    return whole(subscript)


def store(array: Array, where: Any, value: Value, source: Source) -> None:
    """Carry out `array[where] = value`, which keeps the array's type."""
    dtype = "int64" if is_of_integers(array.cells) else "float64"
    cells = converted(numbers(value, source), dtype)
    part = np.asarray(array.cells[where], dtype=object)
    if cells.ndim > part.ndim:
        raise NotUnderstoodError("stores a list in one cell")
    source.spend(part.size)
    array.cells[where] = cells if cells.ndim else cells.item()
