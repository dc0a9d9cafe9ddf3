"""Turning a parser's values into items: deciding which are tables, and finding their headings."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wattfront.tables import limits
from wattfront.tables.containers.comments import comments_of, headings_in
from wattfront.tables.containers.contents import Contents, Item, Kind
from wattfront.tables.containers.values import (
    Array,
    ListValue,
    Opaque,
    Record,
    Source,
    Span,
    TableValue,
    Unknown,
    Value,
    cell_text,
    doubt_of,
    last_known,
    vector_of,
)

_NUMBERED = re.compile(r"(\D*)\d+")
_NOTHING = np.empty((0, 0))
_FEWEST_COLUMNS = 3  # The number of columns from which vectors of equal length count as a table.


def list_contents(source: Source, kind: Kind, scopes: Iterable[tuple[str, Value]]) -> Contents:
    """Return the contents of a file, with an item for each table, vector and number in `scopes`.

    `scopes` holds pairs of (name, variables): first the file's top level, named "", and then each
    function. If the whole file is one list or table, as JSON may be, that value stands in place of
    the variables.
    """
    lister = _Lister(source)
    is_script = kind in ("matlab", "mat", "python", "gams")
    for name, value in scopes:
        start = len(lister.items)
        if is_script and isinstance(value, Record):
            lister.members(name, value, None, value.doubt, 0)
        else:
            lister.add(name, value, None, None, 0)
        if is_script and name:
            # What a function computes from its arguments is no data of the file.
            lister.items[start:] = [item for item in lister.items[start:] if item.shape[0]]
    return Contents(source.name, kind, tuple(lister.items), tuple(source.notes))


class _Lister:
    """Walks through nested values, and collects an `Item` for each table, vector and number."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.items: list[Item] = []
        self.seen: dict[int, Value] = {}
        self.doubt: str | None = None
        """Why the value of the item being made is unknown, or None. The first reason found is
        kept."""

    def members(
        self, prefix: str, record: Record, span: Span | None, doubt: str | None, depth: int
    ) -> None:
        """List each field of `record` under the name `prefix.field`."""
        own: dict[str, int] = {}
        for key, value in record.fields.items():
            name, index = f"{prefix}.{key}" if prefix else key, len(self.items)
            self.add(name, value, record.spans.get(key, span), doubt, depth + 1)
            if index < len(self.items) and self.items[index].name == name:
                own[key] = index
        self._name_columns(record, own)

    def add(
        self, name: str, value: Value, span: Span | None, doubt: str | None, depth: int
    ) -> None:
        """Add the items for one value: the value as a whole, its members, or both.

        `doubt` is the reason why the container that holds the value is unknown, or None.
        """
        self.source.check_depth(depth)
        self.source.spend()
        self.doubt = doubt = doubt or doubt_of(value)
        value = last_known(value)
        if isinstance(value, Record | ListValue | Array) and not vector_of(value):
            if id(value) in self.seen and not doubt:
                return  # Another name for a table that is listed.
            self.seen[id(value)] = value
        if isinstance(value, Record):
            self._record(name, value, span, doubt, depth)
        elif isinstance(value, ListValue):
            self._series(name, value, span, doubt, depth)
        elif isinstance(value, Array):
            self._array(name, value.cells, span)
        elif value is not None and not isinstance(value, Opaque):
            self._emit(name, span, [[value]])
        elif doubt:
            self._emit(name, span, _NOTHING)

    def _array(self, name: str, cells: np.ndarray, span: Span | None) -> None:
        cells = cells.squeeze()
        if cells.ndim > 2:
            self.doubt = self.doubt or f"it has {cells.ndim} dimensions"
            self._emit(name, span, _NOTHING)
        elif cells.size or self.doubt:
            self._emit(name, span, cells if cells.ndim == 2 else cells.reshape(-1, 1))

    def _series(
        self, name: str, series: ListValue, span: Span | None, doubt: str | None, depth: int
    ) -> None:
        entries = self._entries(series) or []
        if not entries:
            self._array(name, _NOTHING, span)
        elif all(map(_is_single, entries)):
            self._emit(name, span, [[entry] for entry in entries])
        elif len(entries) == 1 and not isinstance(entries[0], Record):
            self.add(name, entries[0], span, self.doubt, depth + 1)
        elif not self._rows(name, span, entries, ()):
            for number, entry in enumerate(series.items, 1):
                self.add(f"{name}.{number}".lstrip("."), entry, span, doubt, depth + 1)

    def _record(
        self, name: str, record: Record, span: Span | None, doubt: str | None, depth: int
    ) -> None:
        """Add a record as a table if it has that shape, and add each of its fields as an item.

        The fields are not added if the record is a DataFrame or the like, if they are the rows of
        the table, or if they are numbers under keys such as 1, 2, 3.
        """
        keys = tuple(record.fields)
        entries = [self._known(value) for value in record.fields.values()]
        lengths = {self._length(entry) for entry in entries}
        if isinstance(record, TableValue):
            self._table(name, record, span, entries)
            return
        if len(keys) > 1 and all(map(_is_single, entries)):
            if name and all(isinstance(entry, float) for entry in entries):
                self._emit(name, span, [[entry] for entry in entries], (), keys)
                if all(map(str.isdecimal, keys)):
                    return
        elif len(keys) > 1 and len(lengths) == 1 and None not in lengths and not _is_numbered(keys):
            self._emit(name, span, self._rectangle([self._cells(e) for e in entries]).T, keys)
        elif _may_be_rows(keys, entries) and self._rows(name, span, entries, keys):
            return
        self.members(name, record, span, doubt, depth)

    def _table(self, name: str, table: TableValue, span: Span | None, columns: list[Value]) -> None:
        """List a DataFrame or the like. Headings that only count from 0 are dropped."""
        keys = tuple(table.fields)
        rows = self._rectangle([self._cells(column) for column in columns]).T
        labels = table.labels if len(table.labels) == len(rows) else ()
        self._emit(name, span, rows, () if _is_numbered(keys) and keys[0] == "0" else keys, labels)

    def _rows(
        self, name: str, span: Span | None, entries: list[Value], labels: tuple[str, ...]
    ) -> bool:
        """List `entries` as the rows of one table, if they are all records or all lists.

        Return whether they were listed. `labels` names the rows, and may be empty.
        """
        present = [entry for entry in entries if entry is not None]
        if not present or any(map(self._holds_table, present)):
            return False
        if all(isinstance(entry, ListValue | Array) for entry in present):
            if ranges := self._ranges(entries):
                self._emit(name, span, [[text] for text in ranges], (), labels)
                return True
            self._emit(name, span, [self._cells(entry) for entry in entries], (), labels)
            return True
        are_records = all(isinstance(entry, Record) for entry in present)
        return are_records and self._record_rows(name, span, entries, labels)

    def _record_rows(
        self, name: str, span: Span | None, entries: list[Value], labels: tuple[str, ...]
    ) -> bool:
        """Add the records `entries` as the rows of a table, and return whether that was done.

        The table has a column for each field. If the rows have names (`labels`), it is added only
        if some field occurs in all of them.
        """
        rows = [self._flat(entry, 0) if isinstance(entry, Record) else {} for entry in entries]
        keys = tuple({key: None for row in rows for key in row})
        if labels and not any(all(key in row for row in rows if row) for key in keys):
            return False
        self._check_size(len(rows) * len(keys))
        body = self._rectangle([[row.get(key) for key in keys] for row in rows])
        if labels and _is_numbered(keys) and not _is_numbered(labels):
            self._emit(name, span, body.T, labels, () if keys[0] == "0" else keys)
        else:
            self._emit(name, span, body, keys, labels)
        return True

    def _ranges(self, entries: list[Value]) -> list[str] | None:
        """Return the text of one cell for each entry, such as `[90 110] [140 160]`.

        Return None unless the entries are lists of pairs, as prohibited zones are.
        """
        lists = [self._entries(entry) or [] for entry in entries]
        if all(_is_single(member) for members in lists for member in members):
            return None
        pairs = [
            ListValue([e] if self._length(e) else m) for e, m in zip(entries, lists, strict=True)
        ]
        if all(self._length(pair) == 2 for series in pairs for pair in series.items):
            return [cell_text(self._cell(series)) for series in pairs]
        return None

    def _holds_table(self, value: Value) -> bool:
        """Return whether a value holds a table of its own, and so cannot be one row of a table.

        An example is one entry in a list of whole test systems.
        """
        if isinstance(value, TableValue):
            return True
        is_record = isinstance(value, Record)
        members = list(value.fields.values()) if isinstance(value, Record) else self._entries(value)
        lengths = []
        for member in map(last_known, members or ()):
            lengths.append(self._length(member))
            inner = member.fields.values() if isinstance(member, Record) else self._entries(member)
            for row in map(last_known, inner or ()):
                size = len(row.fields) if isinstance(row, Record) else self._length(row)
                if (size or 0) > _FEWEST_COLUMNS:
                    return True
        longest = max((length or 0 for length in lengths), default=0)
        singles = lengths.count(None)
        alike = lengths.count(longest) if longest > 1 else 0
        return is_record and alike > _FEWEST_COLUMNS and alike > singles

    def _flat(self, record: Record, depth: int) -> dict[str, object]:
        """Return a record as one row of cells.

        The field `b` of an inner record `a` becomes `a_b`.
        """
        self.source.check_depth(depth)
        cells: dict[str, object] = {}
        for key, value in record.fields.items():
            if isinstance(value := self._known(value), Record):
                cells |= {f"{key}_{k}": cell for k, cell in self._flat(value, depth + 1).items()}
            else:
                cells[key] = self._cell(value)
        return cells

    def _cells(self, value: Value) -> list[object]:
        return [self._cell(entry) for entry in self._entries(value) or ()]

    def _cell(self, value: Value, depth: int = 0) -> object:
        """Write a list in one cell, as `1;2;3` or `[90 110] [140 160]`."""
        if _is_single(value):
            return value
        self.source.check_depth(depth)
        if isinstance(value, Record):
            entries = [self._known(entry) for entry in value.fields.values()]
        else:
            entries = self._entries(value) or []
        if len(entries) == 1 and _is_single(entries[0]):
            return entries[0]
        texts = [cell_text(self._cell(entry, depth + 1)) for entry in entries]
        self.source.spend(sum(map(len, texts)))
        if all(map(_is_single, entries)):
            return ";".join(texts)
        return " ".join(f"[{text.replace(';', ' ')}]" for text in texts)

    def _known(self, value: Value) -> Value:
        """Return `value` or, if it is unknown, its last known value.

        If it is unknown, the reason is kept in `self.doubt`, unless that already holds one.
        """
        self.source.spend(2)
        if isinstance(value, Opaque):
            self.doubt = self.doubt or "it holds a name that the file gives no value"
            return None
        if not _is_single(value):
            self.doubt = self.doubt or doubt_of(value)
        value = last_known(value)
        return value.cells.item() if isinstance(value, Array) and value.cells.size == 1 else value

    def _entries(self, value: Value) -> list[Value] | None:
        if isinstance(value, ListValue):
            return [self._known(entry) for entry in value.items]
        if not isinstance(value, Array):
            return None
        self.source.spend(2 * value.cells.size)
        cells = np.atleast_1d(value.cells.squeeze())
        if not cells.size:
            return []
        return cells.tolist() if cells.ndim == 1 else [Array(row) for row in cells]

    def _length(self, value: Value) -> int | None:
        """Return the length of a list of single values, or None for any other value."""
        entries = self._entries(value)
        return len(entries) if entries and all(map(_is_single, entries)) else None

    def _check_size(self, cells: int) -> None:
        if cells > limits.MAX_CELLS:
            raise self.source.error(f"more than the limit of {limits.MAX_CELLS:,} cells")
        self.source.spend(cells)

    def _rectangle(self, rows: Sequence[Sequence[object]]) -> np.ndarray:
        width = max(map(len, rows), default=0)
        self._check_size(len(rows) * width)
        body = np.full((len(rows), width), None, dtype=object)
        for index, row in enumerate(rows):
            body[index, : len(row)] = row
        return body

    def _emit(
        self,
        name: str,
        span: Span | None,
        rows: np.ndarray | Sequence[Sequence[object]],
        keys: tuple[str, ...] = (),
        labels: tuple[str, ...] = (),
    ) -> None:
        """Add one item. `keys` are its column headings, and `labels` the names of its rows."""
        if len(self.items) >= limits.MAX_ITEMS:
            raise self.source.error(f"more than the limit of {limits.MAX_ITEMS:,} variables")
        body = rows if isinstance(rows, np.ndarray) else self._rectangle(rows)
        comments = comments_of(self.source, span) if span else []
        parts = (self.source.name, self.source.where(span.first) if span else "", name)
        place, comment = ", ".join(filter(None, parts)), "\n".join(comments)
        item = Item(name, place, body, keys, None, labels, comment, doubt=self.doubt)
        if keys:
            item = replace(item, headed_by="keys")
        elif body.shape[1] > 1 and (headings := headings_in(comments, body.shape[1])):
            item = replace(item, headings=headings, headed_by="comment")
        self.items.append(item)

    def _name_columns(self, record: Record, own: dict[str, int]) -> None:
        """Name the columns of each matrix in `record` after the vectors that equal them.

        For example, `pmin = data(:, 1)` gives the first column of `data` the heading `pmin`. `own`
        maps each field of the record to the index of its item.
        """
        vectors = self._vector_names(record, own)
        changed = {
            numbers: (line, key)
            for key, (line, numbers) in record.first_vectors.items()
            if numbers not in vectors and key in own
        }
        for key, index in own.items() if vectors or changed else ():
            item = self.items[index]
            body = item.body
            if item.headed_by == "keys" or min(item.shape) < 2 or not isinstance(body, np.ndarray):
                continue
            self.source.spend(2 * body.size)
            columns, rows = ([tuple(line) for line in b.tolist()] for b in (body.T, body))
            names, across = _match(columns, vectors), _match(rows, vectors)
            if sum(map(bool, across)) > max(sum(map(bool, names)), 2) and not item.labels:
                item = replace(item, body=body.T, headings=(), headed_by=None)
                names, columns = across, rows
            for name in filter(None, names):
                self.items[own[name]] = replace(self.items[own[name]], origin=item.name)
            for number, column in enumerate(columns, 1):
                line, name = changed.get(column, (0, ""))
                if key in record.spans and line >= record.spans[key].first and any(column):
                    doubt = self._changed_column(record, name, number, line)
                    item = replace(item, doubt=item.doubt or doubt)
            self.items[index] = _headed(item, names)

    def _vector_names(
        self, record: Record, own: dict[str, int]
    ) -> dict[tuple[float, ...], list[str]]:
        """Return a map from each known vector's numbers to the fields of `record` that hold it.

        `own` maps each field of the record to the index of its item.
        """
        vectors: dict[tuple[float, ...], list[str]] = {}
        for key, index in own.items():
            if not self.items[index].doubt and (numbers := vector_of(record.fields[key])):
                vectors.setdefault(numbers, []).append(key)
        return vectors

    def _changed_column(self, record: Record, name: str, number: int, line: int) -> str:
        change = doubt_of(record.fields[name]) or "a later statement changes that"
        return f"{self.source.where(line)} takes its column {number} as '{name}', and {change}"


def _match(lines: list[tuple], vectors: dict[tuple[float, ...], list[str]]) -> list[str]:
    """Return, for each row or column in `lines`, the name of a vector that equals it, or "".

    If several lines are equal, they take the names of the matching vectors in order.
    """
    left = {line: iter(vectors[line]) for line in lines if line in vectors}
    return [next(left[line], "") if line in left else "" for line in lines]


def _headed(item: Item, names: list[str]) -> Item:
    named = sum(map(bool, names))
    if not named or (item.headings and named < _FEWEST_COLUMNS):
        return item
    spare = [word if word not in names else "" for word in item.headings] or [""] * len(names)
    headings = tuple(name or word for name, word in zip(names, spare, strict=True))
    return replace(item, headings=headings, headed_by="slices")


def _may_be_rows(keys: Sequence[str], entries: list[Value]) -> bool:
    """Return whether a record's fields may be the rows of a table.

    They may if their keys are numbered, as G1, G2, G3 are, or if they are two or more records.
    """
    are_records = len(keys) > 1 and all(isinstance(entry, Record) for entry in entries)
    return are_records or _is_numbered(keys)


def _is_single(value: Value) -> bool:
    return not isinstance(value, Array | ListValue | Record | Unknown)


def _is_numbered(keys: Sequence[str]) -> bool:
    """Return whether all keys are one prefix followed by a number, as 1, 2, 3 or G1, G2, G3 are."""
    stems = {found[1] if (found := _NUMBERED.fullmatch(key)) else None for key in keys}
    return len(stems) == 1 and None not in stems
