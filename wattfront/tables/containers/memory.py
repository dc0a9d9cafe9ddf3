"""Reading DataFrames, arrays, lists and dictionaries. pandas itself is never imported."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from wattfront.tables import limits
from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.values import Array, ListValue, Record, Source, TableValue, Value


def from_memory(data: object, name: str = "the data") -> Contents:
    """List a DataFrame, a Series, an array, or lists and dictionaries of these.

    `name` stands for the file in messages. Missing values become empty cells.
    """
    source = Source(name)
    return list_contents(source, "memory", [("", to_value(data, source))])


def to_value(data: Any, source: Source, depth: int = 0) -> Value:
    """Convert a Python, numpy or pandas object to one of the types that the parsers produce."""
    source.spend(4)
    if data is None or isinstance(data, bool | str):
        return data
    if isinstance(data, np.bool_):
        return bool(data)
    if isinstance(data, Real | Decimal):
        return _number(data)
    source.check_depth(depth)
    if hasattr(data, "columns") and hasattr(data, "index"):
        return _frame(data, source, depth)
    if hasattr(data, "to_numpy") and hasattr(data, "index"):
        cells = [to_value(cell, source, depth + 1) for cell in data.to_numpy()]
        if labels := _labels(data.index):
            return TableValue({"0": ListValue(cells)}, labels=labels)
        return ListValue(cells)
    if isinstance(data, np.ndarray):
        return _array(data, source, depth)
    if hasattr(data, "_asdict"):
        data = data._asdict()
    if isinstance(data, Mapping):
        return Record({str(k): to_value(v, source, depth + 1) for k, v in data.items()})
    if isinstance(data, Sequence) and not isinstance(data, bytes):
        return ListValue([to_value(entry, source, depth + 1) for entry in data])
    return None if type(data).__name__ in ("NAType", "NaTType") else str(data)


def _number(number: Any) -> float | None:
    if isinstance(number, np.float32 | np.float16):
        number = str(number)  # the decimal that it stands for
    try:
        value = number if isinstance(number, float) else float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
    return None if math.isnan(value) else value


def _array(data: np.ndarray, source: Source, depth: int) -> Value:
    if data.size > limits.MAX_CELLS:
        raise source.error(f"more than the limit of {limits.MAX_CELLS:,} cells")
    if data.dtype.names:
        return TableValue(
            {name: to_value(data[name], source, depth + 1) for name in data.dtype.names}
        )
    if np.ma.is_masked(data) or not data.ndim:
        return to_value(data.tolist(), source, depth + 1)
    data = np.asarray(data)
    if data.dtype.kind in "iu" or (data.dtype == float and not np.isnan(data).any()):
        return Array(data.astype(float))
    return to_value(list(data), source, depth + 1)


def _frame(frame: Any, source: Source, depth: int) -> TableValue:
    table = TableValue(labels=_labels(frame.index))
    for index, column in enumerate(frame.columns):
        heading = " ".join(map(str, column)) if isinstance(column, tuple) else str(column)
        if heading in table.fields:
            raise source.error(f"two columns are headed '{heading}'")
        table.fields[heading] = to_value(list(frame.iloc[:, index].to_numpy()), source, depth + 1)
    return table


def _labels(index: Any) -> tuple[str, ...]:
    """Return the row names in a pandas index, or none if it is an unnamed index of integers."""
    if index.name is None and index.dtype.kind in "iu":
        return ()
    return tuple(map(str, index))
