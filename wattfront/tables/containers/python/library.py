"""The functions, methods and attributes whose results are reproduced exactly.

A function is recognised by its full name, with its module. Whatever is not listed here raises
`NotUnderstoodError`.
"""

import ast
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wattfront.tables import limits
from wattfront.tables.containers.python import arrays, frames
from wattfront.tables.containers.python.arrays import entries, link, numbers, view, wrap
from wattfront.tables.containers.python.kinds import (
    Dictionary,
    Frame,
    Integer,
    Lazy,
    Matrix,
    NumberColumn,
    NumpyArray,
    OtherArray,
    TextColumn,
    Tuple,
    known,
    native,
    number,
    whole,
)
from wattfront.tables.containers.python.scope import Class
from wattfront.tables.containers.values import (
    STEP,
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Value,
)

CONSTANTS = {
    f"{module}.{name}": getattr(math, name.lower())
    for module in ("math", "numpy")
    for name in ("pi", "inf", "Inf", "nan")
}
CONSUMERS = {
    *(f"builtins.{name}" for name in ("dict", "enumerate", "len", "list", "max", "min", "sum")),
    *("builtins.tuple", "builtins.zip", "collections.OrderedDict", "pandas.DataFrame"),
}
"""The functions that take an iterator as they take a list."""
_FRAME_ATTRIBUTES = """
    T abs add agg aggregate align all any append apply applymap asfreq asof assign astype at
    attrs axes bfill bool boxplot clip columns combine compare copy corr corrwith count cov
    cummax cummin cumprod cumsum describe diff div divide dot drop droplevel dropna dtypes
    duplicated empty eq equals eval ewm expanding explode ffill fillna filter first flags
    floordiv ge get groupby gt head hist iat idxmax idxmin iloc index info insert interpolate
    isetitem isin isna isnull items iterrows itertuples join keys kurt kurtosis last le loc
    lookup lt map mask max mean median melt merge min mod mode mul multiply ndim ne nlargest
    notna notnull nsmallest nunique pad pipe pivot plot pop pow prod product quantile query radd
    rank rdiv reindex rename replace resample rfloordiv rmod rmul rolling round rpow rsub
    rtruediv sample select sem shape shift size skew sparse squeeze stack std style sub subtract
    sum swaplevel tail take transform transpose truediv truncate unstack update values var where
    xs
""".split()  # noqa: SIM905
"""In `frame.size`, these names mean an attribute of pandas, and not a column."""

Named = Mapping[str, Value]


def call(path: str, given: Sequence[Value], named: Named, source: Source) -> Value:
    """Return the result of the function with this dotted name."""
    module, _, name = path.rpartition(".")
    result: Value = None
    if module == "builtins" and name != "dict" and not named:
        result = _builtin(name, [known(value) for value in given], source)
    elif module == "numpy" and named.keys() <= {"dtype"}:
        given = [known(value) for value in given]
        result = _numpy_constructor(name, given, named.get("dtype"), source)
        result = _numpy_function(name, given, source) if result is None and not named else result
    else:
        result = _other(path, given, named, source)
    if result is None:
        raise NotUnderstoodError(f"uses '{name}'")
    return result


def _builtin(name: str, given: Sequence[Value], source: Source) -> Value:
    match name, given:
        case (("list" | "tuple"), [values]):
            return (ListValue if name == "list" else Tuple)(entries(values, source))
        case "len", [values] if not isinstance(values, Frame):
            return Integer(len(entries(values, source)))
        case "float", [float(value) | str(value)]:
            return float(value)
        case "int", [float(value)]:
            return number(int(value))
        case (("sum" | "min" | "max"), [values]):
            cells = [known(cell) for cell in entries(values, source)]
            terms = [native(cell) for cell in cells if isinstance(cell, float)]
            total: Any = {"sum": sum, "min": min, "max": max}[name]
            return number(total(terms)) if len(terms) == len(cells) else None
        case "range", _:
            steps = range(*map(whole, given))
            source.allocate(len(steps), limits.MAX_GENERATED_CELLS)
            return Tuple(list(map(Integer, steps)))
        case "zip", _:
            rows = zip(*(entries(values, source) for values in given), strict=False)
            return Lazy([Tuple(list(row)) for row in rows], tuple(given))
        case "enumerate", [values, *start]:
            pairs = enumerate(entries(values, source), *map(whole, start))
            return Lazy([Tuple([number(count), entry]) for count, entry in pairs], (values,))
    return None


def _numpy_constructor(name: str, given: Sequence[Value], dtype: Value, source: Source) -> Value:
    match name, given:
        case (("array" | "asarray" | "matrix" | "mat"), [values, dtype]):
            return _numpy_constructor(name, [values], dtype, source)
        case "array", [values]:
            return arrays.new_array(values, dtype, source)
        case "asarray", [values]:
            return _as_array(values, dtype, source)
        case (("matrix" | "mat"), [values]):
            array = arrays.new_array(values, dtype, source)
            if type(array) is NumpyArray and array.cells.ndim <= 2:
                matrix = Matrix(np.atleast_2d(array.cells))
                return link(matrix, *_memory(values)) if name == "mat" else matrix
        case (("zeros" | "ones"), [shape]):
            return _numpy_constructor("full", [shape, float(name == "ones")], dtype, source)
        case "full", [shape, float(value)]:
            counts = _counts(shape, source)
            source.allocate(math.prod(counts), limits.MAX_GENERATED_CELLS)
            cells = np.empty(counts, dtype=object)
            cells.fill(value)
            return arrays.new_array(NumpyArray(cells), dtype, source)
        case "arange", _ if all(isinstance(end, Integer) for end in given):
            return arrays.new_array(_builtin("range", given, source), dtype, source)
    return None


def _as_array(values: Value, dtype: Value, source: Source) -> Value:
    """Return `numpy.asarray(values, dtype)`, which copies an array only to change its type."""
    array = arrays.new_array(values, dtype, source)
    if type(values) is NumpyArray and type(array) is NumpyArray:
        is_same = arrays.is_of_integers(values.cells) == arrays.is_of_integers(array.cells)
        return values if is_same else array
    return link(array, *_memory(values))


def _memory(value: Value) -> list[Value]:
    return list(value.fields.values()) if isinstance(value, Frame) else [value]


def _numpy_function(name: str, given: Sequence[Value], source: Source) -> Value:
    # pandas has its own versions of numpy's functions, which keep labels and skip NaN.
    is_plain = not any(isinstance(value, NumberColumn | Frame) for value in given)
    match name, given:
        case (("sum" | "min" | "max"), [values]):
            cells = arrays.typed(numbers(values, source))
            if cells.ndim == 1 and (is_plain or not np.isnan(cells).any()):
                is_small = cells.dtype == float or np.abs(cells).sum(dtype=float) < 2**62
                return number(getattr(np, name)(cells).item()) if is_small else None
        case "diag", [values] if (cells := numbers(values, source)).ndim == 1:
            source.allocate(cells.size**2)
            return wrap(np.diag(arrays.typed(cells)))
        case (("tile" | "repeat"), [values, times]) if is_plain:
            cells, counts = numbers(values, source), _counts(times, source)
            source.allocate(cells.size * math.prod(counts), limits.MAX_GENERATED_CELLS)
            return wrap(getattr(np, name)(cells, counts))
        case (("vstack" | "hstack" | "column_stack" | "concatenate"), [parts]):
            blocks = [numbers(part, source) for part in entries(parts, source)]
            cells = getattr(np, name)(blocks)
            has_floats = not all(map(arrays.is_of_integers, blocks))
            return wrap(arrays.converted(cells, "float64") if has_floats else cells)
        case "multiply", [left, right] if is_plain:
            left, right = (wrap(numbers(side, source)) for side in (left, right))
            return arrays.operate(ast.Mult(), left, right, source)
        case "transpose", [values] if is_plain:
            array = values if isinstance(values, Array) else arrays.new_array(values, None, source)
            return attribute(array, "T", source)
    return None


def _other(path: str, given: Sequence[Value], named: Named, source: Source) -> Value:
    match path, given:
        case (("builtins.dict" | "collections.OrderedDict"), [] | [_]):
            return _dictionary(given, named, source)
        case "types.SimpleNamespace", []:
            return Record(dict(named))
        case "pandas.DataFrame", _ if len(given) <= 3:
            arguments = dict(zip(("data", "index", "columns"), given, strict=False), **named)
            return frames.new_frame(arguments, source)
        case _ if named:
            pass
        case "pandas.Series", [values] if type(values) in (ListValue, Tuple, NumpyArray):
            cells = entries(values, source)
            return link(frames.column(cells, frames.counting(len(cells))), values)
        case "copy.deepcopy", [Array() as array]:
            return method(array, "copy", [], {}, source)
        case "collections.namedtuple", [str(name), fields]:
            is_text = isinstance(fields, str)
            keys = str(fields).replace(",", " ").split() if is_text else entries(fields, source)
            if all(isinstance(key, str) for key in keys):
                return Class(name, Record(), list(map(str, keys)), form="named tuple")
        case (("gurobipy.multidict" | "pyscipopt.multidict"), [Dictionary() as table]):
            keys = entries(table, source)
            columns = zip(*(entries(row, source) for row in table.fields.values()), strict=True)
            pairs = (
                ListValue([Tuple([*pair]) for pair in zip(keys, c, strict=True)]) for c in columns
            )
            return ListValue([ListValue(keys), *(_dictionary([p], {}, source) for p in pairs)])
    return None


def attribute(owner: Value, name: str, source: Source) -> Value:
    """Return an attribute of an array, a DataFrame or an object."""
    match known(owner), name:
        case NumberColumn() as column, "values":
            return view(column, column.cells)
        case NumberColumn(), "T":
            return owner
        case NumpyArray() as array, "T":
            return type(array)(array.cells.T, arrays.root(array))
        case Array() as array, "shape":
            return Tuple([Integer(length) for length in array.cells.shape])
        case Frame() as frame, "T":
            return frames.transposed(frame, source)
        case Frame() as frame, _ if name not in _FRAME_ATTRIBUTES and frame.keys.get(name) == name:
            return frame.fields[name]
        case Dictionary(), _:
            pass
        case Record() as record, _ if name in record.fields:
            return record.fields[name]
    raise NotUnderstoodError(f"uses '{name}'")


def element(owner: Value, subscript: Any, source: Source) -> Value:
    """Return `owner[subscript]`."""
    known(owner)
    if isinstance(owner, Dictionary):
        return owner.fields[owner.name_of(as_key(subscript))]
    if isinstance(owner, NumberColumn):
        return frames.element(owner, subscript)
    if type(owner) is NumpyArray:
        return view(owner, owner.cells[arrays.position(subscript)])
    if isinstance(owner, ListValue) and type(owner) in (ListValue, Tuple):
        part = owner.items[arrays.position(subscript)]
        source.spend(len(part) if isinstance(part, list) else 0)
        return type(owner)(part) if isinstance(part, list) else part
    raise NotUnderstoodError("takes a part of it in a way that is not understood")


def as_key(subscript: Any) -> Value:
    return Tuple(list(subscript)) if isinstance(subscript, tuple) else subscript


def method(owner: Value, name: str, given: Sequence[Value], named: Named, source: Source) -> Value:
    """Return the result of a method that leaves its object as it is."""
    result: Value = None
    match known(owner), name, given:
        case _ if named:
            pass
        case ((NumberColumn() | Frame()), ("to_numpy" | "as_matrix"), []):
            result = _as_array(owner, None, source)
        case Array() as array, _, _:
            result = _array_method(array, name, given, source)
        case ListValue() as series, "copy", [] if type(series) is ListValue:
            result = ListValue(entries(series, source))
        case Frame() as frame, "copy", []:
            result = frames.copied(frame, source)
        case Frame() | TextColumn(), _, _:
            pass
        case Dictionary() as table, "copy", []:
            result = _dictionary([table], {}, source)
            result.spans = dict(table.spans)
        case Dictionary() as table, ("keys" | "values" | "items"), []:
            source.spend(STEP * len(table.fields))
            part = {"keys": 0, "values": 1}.get(name)
            items = [Tuple([*pair]) if part is None else pair[part] for pair in table.pairs()]
            result = Lazy(items, (table,))
    if result is None:
        raise NotUnderstoodError(f"uses '{name}'")
    return result


def _array_method(array: Array, name: str, given: Sequence[Value], source: Source) -> Value:
    source.allocate(array.cells.size)
    match name, given:
        case "tolist", []:
            return _lists(array.cells)
        case "transpose", []:
            return attribute(array, "T", source)
        case "copy", [] if isinstance(array, NumberColumn):
            return NumberColumn(array.cells.copy(), index=array.index)
        case "copy", []:
            return type(array)(array.cells.copy())
        case "astype", [dtype] if dtype is not None and not isinstance(array, Matrix):
            new = arrays.new_array(array, dtype, source)
            if not isinstance(array, NumberColumn):
                return new
            return (
                None if isinstance(new, OtherArray) else NumberColumn(new.cells, index=array.index)
            )
        case _ if type(array) is not NumpyArray:
            pass
        case "flatten", []:
            return wrap(array.cells.flatten())
        case ("ravel", []) | ("reshape", [_, *_]):
            shape = [whole(n) for size in given for n in numbers(size, source).flat] or [-1]
            cells = array.cells.reshape(shape)
            # Whether the result is a view depends on the layout, unless the array is a vector.
            if array.cells.ndim == 1 and (name == "reshape" or array.base is None):
                return view(array, cells)
            return link(wrap(cells.copy()), array)
    return None


def _lists(cells: np.ndarray) -> ListValue:
    return ListValue(cells.tolist() if cells.ndim == 1 else [_lists(row) for row in cells])


def _counts(value: Value, source: Source) -> list[int]:
    counts = [whole(count) for count in numbers(value, source).flat]
    if len(counts) > 3 or min(counts) < 1:
        raise NotUnderstoodError("makes an array of a size that is not understood")
    return counts


def _dictionary(given: Sequence[Value], named: Named, source: Source) -> Dictionary:
    made = Dictionary()
    for start in given:
        if isinstance(start, Frame):
            raise NotUnderstoodError("makes a dictionary of a DataFrame")
        keys = entries(start, source)
        pairs = (
            start.pairs() if isinstance(start, Dictionary) else [entries(p, source) for p in keys]
        )
        for key, value in pairs:
            made.put(key, value)
    for key, value in named.items():
        made.put(key, value)
    return made
