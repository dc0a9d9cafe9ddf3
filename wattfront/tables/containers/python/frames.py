"""DataFrames and their columns. Only operations on which pandas 2 and 3 agree are supported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wattfront.tables.containers.python.arrays import (
    entries,
    link,
    numbers,
    of_one_type,
    position,
    root,
)
from wattfront.tables.containers.python.kinds import (
    Dictionary,
    Frame,
    Integer,
    NumberColumn,
    TextColumn,
    key_text,
    known,
)
from wattfront.tables.containers.python.scope import ClassInstance
from wattfront.tables.containers.values import ListValue, NotUnderstoodError, Record, Source, Value

_BY_LABELS = "combines columns by their labels"


def counting(length: int) -> tuple[float, ...]:
    """Return the labels that pandas gives by default."""
    return tuple(map(Integer, range(length)))


def column(cells: Sequence[Value], index: Sequence[Value]) -> Value:
    if len(cells) != len(index):
        raise NotUnderstoodError("makes a DataFrame of lists that do not match")
    if all(isinstance(cell, float) for cell in cells):
        return NumberColumn(of_one_type(np.array(cells, dtype=object)), index=tuple(index))
    return TextColumn(list(cells))


def element(owner: NumberColumn, subscript: Any) -> Value:
    """Return `owner[subscript]`. A slice counts positions, and anything else is a label."""
    if isinstance(subscript, slice):
        part = position(subscript)
        return NumberColumn(owner.cells[part], root(owner), index=owner.index[part])
    if not isinstance(known(subscript), float | str) or owner.index.count(subscript) != 1:
        raise NotUnderstoodError("looks up a label that is missing or repeated")
    return owner.cells[owner.index.index(subscript)]


def set_column(frame: Frame, key: Value, value: Value, source: Source) -> None:
    """Carry out `frame[key] = value`."""
    if isinstance(value, Frame) or (isinstance(value, NumberColumn) and value.index != frame.index):
        raise NotUnderstoodError(_BY_LABELS)
    cells = numbers(value, source)
    if cells.shape not in ((), (len(frame.index),)) or not isinstance(key, str):
        raise NotUnderstoodError("sets a column to a list of another length")
    frame.put(key, column(np.broadcast_to(cells, len(frame.index)).tolist(), frame.index))


def copied(frame: Frame, source: Source) -> Frame:
    copy = Frame(labels=frame.labels, index=frame.index)
    for key, cells in frame.pairs():
        copy.put(key, column(entries(cells, source), frame.index))
    return copy


def transposed(frame: Frame, source: Source) -> Frame:
    rows = zip(*(entries(cells, source) for cells in frame.fields.values()), strict=True)
    turned = _assembled(frame.index, list(rows), entries(frame, source), is_labelled=True)
    source.spend(len(turned.fields) * len(frame.fields))
    for cells in turned.fields.values():
        link(cells, *frame.fields.values())
    return turned


def new_frame(given: Mapping[str, Value], source: Source) -> Frame:
    """Return `pandas.DataFrame(**given)`."""
    if given.keys() - {"data", "index", "columns"} or "data" not in given:
        raise NotUnderstoodError("makes a DataFrame in a way that is not understood")
    index, headings = (
        entries(given[name], source) if name in given else None for name in ("index", "columns")
    )
    data = known(given["data"])
    if isinstance(data, Frame | NumberColumn | TextColumn):
        raise NotUnderstoodError(_BY_LABELS)
    is_by_column = isinstance(data, Dictionary)
    lines = list(data.fields.values()) if isinstance(data, Dictionary) else entries(data, source)
    cells, inner = _rectangle(lines, source)
    keys: Sequence[Value]
    if is_by_column:
        if inner is not None and index not in (None, inner):
            raise NotUnderstoodError(_BY_LABELS)
        keys, index = entries(data, source), index if inner is None else inner
    else:
        cells = _rows_to_columns(cells, lines, has_headings=bool(headings))
        keys = inner or headings or counting(len(cells))
    if headings is not None and headings != list(keys):
        keys, cells = headings, [cells[keys.index(heading)] for heading in headings]
    labels = counting(len(cells[0])) if index is None else index
    frame = _assembled(keys, cells, labels, is_labelled=tuple(labels) != counting(len(labels)))
    for own in frame.fields.values():
        link(own, data)
    return frame


def _rows_to_columns(
    cells: list[list[Value]], rows: list[Value], has_headings: bool
) -> list[list[Value]]:
    """Transpose the `cells` of some `rows`. Refuse rows that pandas would match by their labels."""
    columns = [list(line) for line in zip(*cells, strict=True)]
    is_tuple = any(isinstance(row, ClassInstance) for row in rows)
    if any(isinstance(row, NumberColumn) for row in rows) or (is_tuple and has_headings):
        raise NotUnderstoodError(_BY_LABELS)
    return columns


def _rectangle(lines: list[Value], source: Source) -> tuple[list[list[Value]], list[Value] | None]:
    """Return the cells of `lines`, which are a DataFrame's rows or columns, and the cells' labels.

    The cells are a list for each line. The labels are the lines' keys or index, or None if the
    lines have neither.
    """
    if any(isinstance(known(line), TextColumn | Frame) for line in lines):
        raise NotUnderstoodError(_BY_LABELS)
    if any(isinstance(line, Record) for line in lines):
        records = [dict(_pairs(line)) for line in lines]
        labels = list({key: None for record in records for key in record})
        source.allocate(len(labels) * len(records))
        return [[record.get(key) for key in labels] for record in records], labels
    indexes = {line.index for line in lines if isinstance(line, NumberColumn)}
    if len(indexes) > 1:
        raise NotUnderstoodError(_BY_LABELS)
    return [entries(line, source) for line in lines], list(indexes.pop()) if indexes else None


def _pairs(line: Value) -> list[tuple[Value, Value]]:
    if isinstance(line, Dictionary):
        return line.pairs()
    if isinstance(line, ClassInstance) and line.kind and line.kind.form != "plain":
        return [(name, line.fields[name]) for name in line.kind.field_names]
    raise NotUnderstoodError("makes a DataFrame of lists that do not match")


def _assembled(
    keys: Sequence[Value],
    cells: Sequence[Sequence[Value]],
    index: Sequence[Value],
    is_labelled: bool,
) -> Frame:
    if any(isinstance(key, ListValue) for key in (*keys, *index)):
        raise NotUnderstoodError("makes a DataFrame with several levels of labels")
    labels = tuple(map(key_text, index))
    frame = Frame(labels=labels if is_labelled else (), index=tuple(index))
    for key, line in zip(keys, cells, strict=True):
        frame.put(key, column(line, index))
    if len(frame.fields) < len(keys):
        raise NotUnderstoodError("gives two columns one heading")
    return frame
