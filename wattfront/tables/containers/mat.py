"""MATLAB's binary files, of versions 4 to 7.

scipy's reader trusts the sizes and type codes in a file, so a damaged one can crash the process
or exhaust its memory. Here each size is checked against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.matlab.arrays import cell_array
from wattfront.tables.containers.values import Array, ListValue, Record, Source, Unknown, Value

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_CELL, _STRUCT, _CHAR, _SPARSE, _SINGLE, _OPAQUE = 1, 2, 4, 5, 7, 17
_NUMERIC = range(6, 16)
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_OBJECT = "it is a MATLAB object, such as a table; save it as a matrix or a structure"

Element = tuple[int, memoryview]


def read_mat(data: bytes, name: str) -> Contents:
    """Return the variables of a binary .mat file. `name` names the file in messages."""
    source = Source(name)
    if data.startswith((b"\x89HDF", b"# Created by Octave")) or b"HDF5" in data[:116]:
        raise source.error("this form of .mat file is not read; save it with the option -v7")
    try:
        with np.errstate(all="ignore"):
            is_old = 0 in data[:4]
            variables = dict(_version_4(data, source) if is_old else _Version5(data, source))
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError, struct.error, zlib.error):
        raise source.error("not a readable .mat file; it may be damaged") from None
    variables.pop("", None)  # the workspace of MATLAB's objects
    return list_contents(source, "mat", [("", Record(variables))])


def _numbers(cells: np.ndarray, shape: list[int], source: Source) -> Value:
    if cells.size > limits.MAX_CELLS:
        return Unknown(f"it has more than the limit of {limits.MAX_CELLS:,} cells")
    source.spend(cells.size)
    cells = cells.astype(float).reshape(shape, order="F")
    return cells.item() if cells.size == 1 else Array(cells)


def _version_4(data: bytes, source: Source) -> Iterator[tuple[str, Value]]:
    """Yield the name and the value of each variable in a file of version 4."""
    at = 0
    while at < len(data):
        source.spend()
        order = "<" if 0 <= struct.unpack_from("<i", data, at)[0] < 1000 else ">"
        code, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", data, at)
        if code // 100 not in (0, 10):
            raise ValueError("unknown type")
        kind = np.dtype(order + _VERSION_4_TYPES[code // 10 % 10])
        name = data[at + 20 : at + 20 + length].rstrip(b"\0").decode("latin-1")
        at += 20 + length
        cells = np.frombuffer(data, kind, rows * columns, at)
        at += cells.nbytes * (2 if is_complex else 1)
        if is_complex or code % 10:
            yield name, Unknown("it is not a matrix of real numbers")
        else:
            yield name, _numbers(cells, [rows, columns], source)


class _Version5:
    """The variables of a file of versions 5 to 7, as MathWorks' "MAT-File Format" gives them."""

    def __init__(self, data: bytes, source: Source) -> None:
        self.data, self.source = memoryview(data), source
        self.order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
        self.unpacked = 0

    def __iter__(self) -> Iterator[tuple[str, Value]]:
        for kind, body in self._elements(self.data[_HEADER:]):
            if kind == _COMPRESSED:
                ((kind, body),) = self._elements(self._unpack(body))
            yield self._matrix((kind, body), 0)

    def _unpack(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        plain = stream.decompress(body, limits.MAX_FILE_BYTES - self.unpacked + 1)
        self.unpacked += len(plain)
        if self.unpacked > limits.MAX_FILE_BYTES:
            limit = limits.MAX_FILE_BYTES // 2**20
            raise self.source.error(f"unpacks to more than the limit of {limit} MiB")
        if not stream.eof:
            raise ValueError("cut short")
        return memoryview(plain)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            self.source.spend()
            kind, size = struct.unpack_from(f"{self.order}2I", data, at)
            if kind >> 16:  # Up to four bytes stand in the tag itself.
                kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start = at + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError("cut short")
            yield kind, data[start : start + size]
            at = end

    def _cells(self, element: Element) -> np.ndarray:
        return np.frombuffer(element[1], self.order + _TYPES[element[0]])

    def _matrix(self, element: Element, depth: int) -> tuple[str, Value]:
        """Return the name and the value of one variable, cell or field of the file."""
        self.source.check_depth(depth)
        if element[0] != _MATRIX:
            raise ValueError("no matrix")
        if not element[1]:
            return "", None
        flags, sizes, *rest = self._elements(element[1])
        word = int(self._cells(flags)[0])
        kind = word & 0xFF
        if kind == _OPAQUE:
            return bytes(sizes[1]).decode("latin-1"), Unknown(_OBJECT)
        name, parts = bytes(rest[0][1]).decode("latin-1"), rest[1:]
        shape = [int(size) for size in self._cells(sizes)[:65]]
        if min(shape) < 0 or len(shape) < 2:
            raise ValueError("no size")
        if word & _IS_COMPLEX or (kind == _SPARSE and word & _IS_LOGICAL):
            return name, Unknown("it is not a matrix of real numbers")
        return name, self._value(kind, shape, parts, depth)

    def _value(self, kind: int, shape: list[int], parts: list[Element], depth: int) -> Value:
        if not math.prod(shape):
            return None
        if kind in _NUMERIC:
            cells = self._cells(parts[0])
            if kind == _SINGLE and cells.size <= limits.MAX_GENERATED_CELLS:
                cells = cells.astype(np.float32).astype(str)  # the decimals that they stand for
            return _numbers(cells, shape, self.source)
        if kind == _CHAR:
            return self._text(parts[0], shape[0])
        if kind == _SPARSE:
            return self._sparse(parts, shape)
        if kind == _STRUCT:
            return self._structure(parts, math.prod(shape), depth)
        if kind != _CELL:
            return Unknown(_OBJECT)
        if len(parts) != math.prod(shape):
            raise ValueError("cells are missing")
        entries = [self._matrix(part, depth + 1)[1] for part in parts]
        return cell_array([entries[row :: shape[0]] for row in range(shape[0])])

    def _text(self, element: Element, rows: int) -> Value:
        self.source.spend(len(element[1]))
        if element[0] == _UTF8:
            text = bytes(element[1]).decode(errors="replace")
        else:
            text = self._cells(element).astype("<u2").tobytes().decode("utf-16-le", "replace")
        lines: list[Value] = [text[row::rows] for row in range(min(rows, len(text)))]
        return text if rows == 1 else ListValue(lines)

    def _sparse(self, parts: list[Element], shape: list[int]) -> Value:
        if math.prod(shape) > limits.MAX_CELLS:
            return Unknown(f"it has more than the limit of {limits.MAX_CELLS:,} cells")
        self.source.spend(math.prod(shape))
        rows, starts, values = map(self._cells, parts)
        counts = np.diff(starts.astype(np.int32).astype(int))
        if len(counts) != shape[1] or counts.min() < 0 or counts.sum() > len(rows):
            raise ValueError("entries are missing")
        cells, filled = np.zeros(shape), counts.sum()
        columns = np.repeat(np.arange(shape[1]), counts)
        cells[rows[:filled].astype(np.uint32), columns] = values[:filled]
        return Array(cells)

    def _structure(self, parts: list[Element], count: int, depth: int) -> Value:
        length, names = int(self._cells(parts[0])[0]), bytes(parts[1][1])
        if not names:
            return None
        if length < 1 or len(parts) - 2 != count * math.ceil(len(names) / length):
            raise ValueError("fields are missing")
        starts = range(0, len(names), length)
        keys = [names[at : at + length].partition(b"\0")[0].decode("latin-1") for at in starts]
        values = (self._matrix(part, depth + 1)[1] for part in parts[2:])
        records: list[Value] = [Record({key: next(values) for key in keys}) for _ in range(count)]
        return records[0] if count == 1 else ListValue(records)
