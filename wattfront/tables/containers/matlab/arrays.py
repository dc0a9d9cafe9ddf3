"""MATLAB's operations on known values. Any that is not supported raises `NotUnderstoodError`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wattfront.tables import limits
from wattfront.tables.containers.values import (
    STEP,
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Value,
)

ALL = ":"
"""The subscript that takes a whole row or column."""

CONSTANTS = {
    "pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan,
    "true": True, "false": False,
}  # fmt: skip
_ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "<": np.less, ">": np.greater,
    "<=": np.less_equal, ">=": np.greater_equal, "&": np.logical_and, "&&": np.logical_and,
    "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip
_LOGICAL = ("&", "&&", "|", "||")
_REARRANGEMENTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "transpose": np.transpose, "full": np.copy, "sparse": np.copy,
    "fliplr": np.fliplr, "flipud": np.flipud,
    "triu": lambda x: np.triu(x.astype(float)), "tril": lambda x: np.tril(x.astype(float)),
}  # fmt: skip
_SIZES: dict[str, Callable[[np.ndarray], Any]] = {
    "numel": np.size, "length": lambda x: max(x.shape) if x.size else 0, "size": np.shape,
}  # fmt: skip
# Each of these gives NaN where MATLAB gives a complex number.
_REAL_FUNCTIONS = {"abs": np.abs, "sqrt": np.sqrt, "sin": np.sin, "acos": np.arccos}
FUNCTIONS = {
    "zeros", "ones", "eye", "repmat", "reshape", "diag", "cell", "horzcat", "vertcat", "strcmp",
    "struct", "double", "sum", *CONSTANTS, *_REARRANGEMENTS, *_SIZES, *_REAL_FUNCTIONS,
}  # fmt: skip
"""The names that `call` evaluates."""
_COMPLEX = "computes a number that is not real"


class Logical(Array):
    """Truth values as ones and zeros. As a subscript they are a mask, and not positions."""


class CellVector(ListValue):
    """A cell array of one row or one column."""


class CellMatrix(ListValue):
    """A cell array of several rows and columns, as a list of its rows."""


class Texts(ListValue):
    """A string array, or the rows of a character matrix."""


class String(str):
    """A text in double quotes, which MATLAB does not join to its neighbours in brackets."""

    __slots__ = ()


def is_structure_array(value: Value) -> bool:
    return type(value) is ListValue


def numbers(value: Value) -> np.ndarray:
    """Return a number, truth value or array as a two-dimensional array, for use in arithmetic."""
    if isinstance(value, Array):
        return value.cells
    if isinstance(value, float | bool):
        return np.array([[value if isinstance(value, float) else float(value)]], dtype=object)
    raise NotUnderstoodError("computes it from something other than numbers")


def matrix(value: Value) -> np.ndarray:
    """Return a number or array as a two-dimensional array, and refuse truth values.

    This is for operations, such as indexing, in which MATLAB treats truth values unlike numbers.
    """
    if isinstance(value, Logical | bool):
        raise NotUnderstoodError("uses truth values where only numbers are understood")
    return numbers(value)


def transposed(value: Value) -> Value:
    if isinstance(value, Logical):
        return Logical(value.cells.T)
    if isinstance(value, CellVector) or is_structure_array(value):
        return value  # A list is the same as a row and as a column.
    if isinstance(value, Texts) and all(isinstance(text, String) for text in value.items):
        return value
    return wrap(matrix(value).T)


def wrap(cells: Any) -> Value:
    """Convert a numpy result to a parser's value: a number, a truth value or an `Array`."""
    cells = np.atleast_2d(cells)
    if cells.dtype.kind in "iu":
        cells = cells.astype(float)
    if cells.size == 1:
        cell = cells.item()
        return float(cell) if type(cell) is int else cell
    if cells.dtype == bool:
        raise NotUnderstoodError("computes it from a comparison")
    return Array(cells)


def whole(value: Value) -> int:
    if isinstance(value, float) and value.is_integer() and 0 <= value < 1e9:
        return int(value)
    raise NotUnderstoodError("uses a size that is not a count")


def copied(value: Value, source: Source, depth: int = 0) -> Value:
    """Return a deep copy of `value`, since MATLAB's assignment copies."""
    source.check_depth(depth)
    source.spend(value.cells.size if isinstance(value, Array) else STEP)
    if isinstance(value, Array):
        return type(value)(value.cells.copy())
    if isinstance(value, ListValue):
        return type(value)([copied(entry, source, depth + 1) for entry in value.items])
    if isinstance(value, Record):
        fields = {key: copied(entry, source, depth + 1) for key, entry in value.fields.items()}
        return Record(fields, dict(value.spans))
    return value


def operate(sign: str, left: Value, right: Value, source: Source) -> Value:
    x, y = numbers(left), numbers(right)
    source.spend(4 * STEP + x.size + y.size)
    x, y = x.astype(float), y.astype(float)
    if sign == "*" and x.size != 1 and y.size != 1:
        source.allocate(x.size * y.shape[1])
        return wrap(x @ y)
    if sign == "*" or (sign == "/" and y.size == 1) or (sign == "^" and x.size == y.size == 1):
        sign = "." + sign
    if sign not in _ELEMENTWISE:
        raise NotUnderstoodError(f"computes it with '{sign}'")
    source.allocate(math.prod(np.broadcast_shapes(x.shape, y.shape)))
    if sign == ".^" and (x < 0).any() and (y % 1 != 0).any():
        raise NotUnderstoodError(_COMPLEX)
    if sign in _LOGICAL and (np.isnan(x).any() or np.isnan(y).any() or not x.size * y.size):
        raise NotUnderstoodError("takes NaN or an empty matrix as a truth value")
    return wrap(_ELEMENTWISE[sign](x, y))


def span(start: Value, step: Value, stop: Value, source: Source) -> Value:
    """Return the row `start:step:stop`."""
    if not (isinstance(start, float) and isinstance(step, float) and isinstance(stop, float)):
        raise NotUnderstoodError("uses a range whose ends are not numbers")
    steps = (stop - start) / step
    # MATLAB and Octave allow for a rounding error at the end, but not by the same rule.
    shortfall = math.ceil(steps) - steps
    if 2 * math.ulp(steps) < shortfall < 1e-12 * max(abs(start / step), abs(stop / step), 1):
        raise NotUnderstoodError("uses a range whose length depends on rounding")
    count = max(math.floor(steps + 2 * math.ulp(steps)) + 1, 0)
    source.allocate(count, limits.MAX_GENERATED_CELLS)
    return wrap(np.clip(start + step * np.arange(count), min(start, stop), max(start, stop)))


def concatenate(rows: Sequence[Sequence[Value]], source: Source) -> Value:
    """Return `[a b; c d]`."""
    entries = [entry for row in rows for entry in row]
    if all(isinstance(entry, float) for entry in entries):
        return _joined_numbers(rows, source)
    if all(isinstance(entry, str) for entry in entries):
        return _joined_texts([[str(e) if type(e) is str else String(e) for e in r] for r in rows])
    if all(isinstance(entry, Record) for entry in entries):
        names = {frozenset(entry.fields) for entry in entries if isinstance(entry, Record)}
        if len(names) > 1 or len(rows) not in (1, len(entries)):
            raise NotUnderstoodError("joins structures that do not make one list")
        return ListValue(entries) if len(entries) > 1 else entries[0]
    return _joined_blocks(rows, source)


def _joined_numbers(rows: Sequence[Sequence[Value]], source: Source) -> Value:
    """Return the matrix whose entries are single numbers, as in `[1 2; 3 4]`."""
    if len(set(map(len, rows))) > 1:
        usual = len(rows[0])
        number, odd = next((n, len(row)) for n, row in enumerate(rows, 1) if len(row) != usual)
        raise NotUnderstoodError(f"has {odd} values in row {number} and {usual} in row 1")
    source.allocate(count := sum(map(len, rows)))
    return wrap(np.array(rows, dtype=object)) if count else Array(np.empty((0, 0)))


def _joined_blocks(rows: Sequence[Sequence[Value]], source: Source) -> Value:
    """Return the matrix that is put together from smaller ones, as in `[A B; C D]`."""
    entries = [entry for row in rows for entry in row]
    # `[]` and empty vectors are left out. Any other empty matrix has a size that must fit.
    blocks = [[cells for entry in row if sum((cells := numbers(entry)).shape) > 1] for row in rows]
    source.allocate(sum(cells.size for row in blocks for cells in row))
    if not any(blocks):
        if any(numbers(entry).shape != (0, 0) for entry in entries):
            raise NotUnderstoodError("joins only empty vectors")
        return Array(np.empty((0, 0)))
    joined = np.vstack([np.hstack(row) for row in blocks if row])
    if all(isinstance(entry, Logical | bool) for entry in entries):
        return Logical(joined) if joined.size > 1 else bool(joined.item())
    return wrap(joined)


def _joined_texts(rows: list[list[str]]) -> Value:
    """Return the value of texts in square brackets, such as `['ab' 'c']`.

    As in MATLAB, texts in single quotes are joined into one along each row.
    """
    if not any(isinstance(text, String) for row in rows for text in row):
        rows = [["".join(row)] for row in rows]
    texts: list[Value] = [text for row in rows for text in row]
    if len(rows) not in (1, len(texts)):
        raise NotUnderstoodError("makes a matrix of texts")
    return Texts(texts) if len(texts) > 1 else texts[0]


def cell_array(rows: Sequence[Sequence[Value]]) -> ListValue:
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return CellVector([entry for row in rows for entry in row])
    if len(set(map(len, rows))) > 1:
        raise NotUnderstoodError("has rows of different lengths")
    return CellMatrix([CellVector(list(row)) for row in rows])


def _is_all(subscript: Value) -> bool:
    return isinstance(subscript, str) and subscript == ALL


def positions(subscript: Value, length: int) -> np.ndarray:
    """Convert a MATLAB subscript to indices that count from 0. `:` gives all `length` of them."""
    if _is_all(subscript):
        return np.arange(length)
    places = matrix(subscript).astype(float).ravel(order="F")
    if ((places < 1) | (places > 1e9) | (places % 1 != 0)).any():
        raise NotUnderstoodError("uses a subscript that is not a position")
    return places.astype(int) - 1


def select(value: Value, subscripts: Sequence[Value], source: Source) -> Value:
    """Return `value(i)` or `value(i, j)`."""
    cells = matrix(value)
    if len(subscripts) == 2:
        down, across = map(positions, subscripts, cells.shape)
        source.allocate(len(down) * len(across) + len(down) + len(across))
        return wrap(cells[np.ix_(down, across)])
    (subscript,) = subscripts
    chosen = positions(subscript, cells.size)
    source.allocate(len(chosen))
    picked = cells.T.flat[chosen]
    if isinstance(subscript, str):
        return wrap(picked[:, None])
    shape = matrix(subscript).shape
    if 1 in shape and 1 in cells.shape and cells.size > 1:
        shape = (1, -1) if len(cells) == 1 else (-1, 1)
    return wrap(picked.reshape(shape, order="F"))


def _row_and_column(cells: np.ndarray, subscripts: Sequence[Value]) -> Sequence[Value]:
    """Return an assignment's row and column subscripts, even if a vector was given only one."""
    if len(subscripts) == 2:
        return subscripts
    if len(subscripts) != 1:
        raise NotUnderstoodError("gives it more than two dimensions")
    if len(cells) > 1 and cells.shape[1] == 1:
        return subscripts[0], ALL
    if len(cells) == 1:
        return ALL, subscripts[0]
    if cells.shape == (0, 0) and not _is_all(subscripts[0]):
        return 1.0, subscripts[0]
    raise NotUnderstoodError("changes it by a single subscript")


def delete(old: Value, subscripts: Sequence[Value], source: Source) -> Value:
    """Return `old` after `old(subscripts) = []`, which takes out whole rows or whole columns."""
    cells = matrix(old)
    source.spend(cells.size)
    subscripts = _row_and_column(cells, subscripts)
    for axis in (0, 1):
        if _is_all(subscripts[1 - axis]) and not _is_all(subscripts[axis]):
            return wrap(np.delete(cells, positions(subscripts[axis], 0), axis=axis))
    raise NotUnderstoodError("deletes a part that is not some of its rows or columns")


def store(old: Value, subscripts: Sequence[Value], new: Value, source: Source) -> Value:
    """Return `old` after `old(subscripts) = new`, which may change it in place."""
    cells = np.empty((0, 0), dtype=object) if old is None else matrix(old)
    given = numbers(new) if cells.size else matrix(new)
    extent = cells.shape
    if extent == (0, 0):  # A colon then takes its length from what is assigned.
        is_whole = all(map(_is_all, subscripts)) or 1 not in given.shape
        extent = given.shape if is_whole else (given.size, given.size)
    down, across = map(positions, _row_and_column(cells, subscripts), extent)
    source.allocate(len(down) * len(across) + len(down) + len(across))
    if given.size != 1 and 1 in given.shape and 1 in (len(down), len(across)):
        given = given.reshape(len(down), len(across))
    if given.size != 1 and given.shape != (len(down), len(across)):
        raise NotUnderstoodError("assigns a part of another size")
    height, width = max(len(cells), down.max() + 1), max(cells.shape[1], across.max() + 1)
    if (height, width) != cells.shape or cells.dtype != object:
        source.allocate(int(height) * int(width))
        grown = np.full((height, width), 0.0, dtype=object)
        grown[: cells.shape[0], : cells.shape[1]] = cells
        cells = grown
    cells[np.ix_(down, across)] = given
    return wrap(cells)


def call(name: str, arguments: Sequence[Value], source: Source) -> Value:
    """Return the result of a call of one of the `FUNCTIONS`, such as `zeros` or `repmat`."""
    source.spend(sum(given.cells.size for given in arguments if isinstance(given, Array)))
    match name, arguments:
        case _, [] if name in CONSTANTS:
            return CONSTANTS[name]
        case (("zeros" | "ones" | "eye"), [_, *_]):
            shape = _shape(arguments)
            source.allocate(math.prod(shape), limits.MAX_GENERATED_CELLS)
            return wrap(np.eye(*shape) if name == "eye" else np.full(shape, float(name == "ones")))
        case "repmat", [block, _, *_]:
            shape = _shape(arguments[1:])
            source.allocate(math.prod(shape) * matrix(block).size, limits.MAX_GENERATED_CELLS)
            return wrap(np.tile(matrix(block), shape))
        case "reshape", [block, _, *_]:
            # A size that is left as `[]` is understood only where the result is square.
            sizes = [size for size in arguments[1:] if matrix(size).size]
            return wrap(matrix(block).reshape(_shape(sizes), order="F"))
        case "diag", [block] if matrix(block).size:
            cells = matrix(block).astype(float)
            if 1 not in cells.shape:
                return wrap(np.diag(cells)[:, None])
            source.allocate(cells.size**2)
            return wrap(np.diag(cells.ravel()))
        case "size", [block, (1.0 | 2.0) as axis]:
            return float(numbers(block).shape[whole(axis) - 1])
        case "cell", [_, *_] if 1 in (shape := _shape(arguments)):
            source.allocate(math.prod(shape), limits.MAX_GENERATED_CELLS)
            return CellVector([None] * math.prod(shape))
        case "horzcat", _:
            return concatenate([arguments], source)
        case "vertcat", _:
            return concatenate([[block] for block in arguments], source)
        case "strcmp", [str(one), str(other)]:
            return one == other
        case "struct", _:
            return _structure(arguments)
        case _, [block]:
            return _of_one_matrix(name, block)
    raise NotUnderstoodError(f"uses '{name}'")


def _of_one_matrix(name: str, block: Value) -> Value:
    if name in _SIZES:
        return wrap(_SIZES[name](numbers(block)))
    if name in _REARRANGEMENTS:
        return wrap(_REARRANGEMENTS[name](matrix(block)))
    if name == "double":
        return wrap(numbers(block).copy())
    if name == "sum" and (cells := numbers(block)).size:
        # The terms are added in their order, as Octave adds them.
        return wrap(np.cumsum((cells.T if len(cells) == 1 else cells).astype(float), axis=0)[-1])
    if name not in _REAL_FUNCTIONS:
        raise NotUnderstoodError(f"uses '{name}'")
    cells = numbers(block).astype(float)
    result = _REAL_FUNCTIONS[name](cells)
    if (np.isnan(result) & ~np.isnan(cells)).any():
        raise NotUnderstoodError(_COMPLEX)
    return wrap(result)


def _shape(sizes: Sequence[Value]) -> tuple[int, int]:
    if len(sizes) > 1 and any(matrix(size).size != 1 for size in sizes):
        raise NotUnderstoodError("uses a size that is not a count")
    counts = [whole(size) for given in sizes for size in matrix(given).ravel()[:3].tolist()]
    if len(counts) not in (1, 2):
        raise NotUnderstoodError("gives it more than two dimensions")
    return counts[0], counts[-1]


def _structure(arguments: Sequence[Value]) -> Value:
    """Return `struct('a', 1, ...)`; cell arrays among the values make a structure array."""
    fields = {str(key): value for key, value in zip(arguments[::2], arguments[1::2], strict=True)}
    if not all(isinstance(key, str) and key.isidentifier() for key in arguments[::2]):
        raise NotUnderstoodError("gives 'struct' something other than the name of a field")
    if any(isinstance(value, CellMatrix) for value in fields.values()):
        raise NotUnderstoodError("makes a matrix of structures")
    lengths = {len(value.items) for value in fields.values() if isinstance(value, CellVector)}
    if not lengths:
        return Record(fields)
    (length,) = lengths
    records: list[Value] = [
        Record({k: v.items[i] if isinstance(v, CellVector) else v for k, v in fields.items()})
        for i in range(length)
    ]
    return records[0] if length == 1 else ListValue(records)
