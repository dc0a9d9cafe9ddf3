"""Reading any supported file, as grids of text cells or as named tables, vectors and numbers.

Scripts are recognised by their suffix, and other files by their content.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.containers import Contents, Item
from wattfront.tables.containers.formulas import find_formulas
from wattfront.tables.containers.gams import read_gams
from wattfront.tables.containers.json_file import read_json
from wattfront.tables.containers.mat import read_mat
from wattfront.tables.containers.matlab.script import read_matlab
from wattfront.tables.containers.python.script import read_notebook, read_python
from wattfront.tables.containers.python.syntax import notebook_code
from wattfront.tables.containers.values import Source
from wattfront.tables.delimited import read_delimited
from wattfront.tables.grid import Grid
from wattfront.tables.numbers import DecimalMark
from wattfront.tables.text import decode, read_bytes
from wattfront.tables.workbook import is_workbook, read_workbook

_PARSERS: dict[str, Callable[[str, str], Contents]] = {
    ".m": read_matlab,
    ".py": read_python,
    ".ipynb": read_notebook,
    ".json": read_json,
    ".gms": read_gams,
    ".inc": read_gams,
}
# These patterns recognise a MATLAB script or a JSON document that has another suffix. No table
# starts in these ways.
_STARTS = {
    ".m": re.compile(
        r"(?:\s|%[^\n]*+)*+(?:function [^\n=]*+=|(?:clc|clear(?: all)?)[ \t]*+[;,\n])"
    ),
    ".json": re.compile(r'\s*+(?:\[\s*+)?\{\s*+"[^"\n]*+"\s*+:'),
}


def read_contents(
    path: str | Path, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> Contents:
    """Return the variables of a script or data file, the sheets of a workbook, or a text table.

    Raises `InputError` if the file cannot be read, is past the limits, or holds nothing.
    """
    source, suffix = str(path), Path(path).suffix.lower()
    data = read_bytes(Path(path))
    if data.startswith(b"%PDF"):
        raise InputError(f"{source}: a PDF; paste its table into a text file")
    if is_workbook(data):
        contents = Contents(source, "workbook", _items(read_workbook(data, source, decimal)))
    elif data.startswith(b"MATLAB ") or (suffix == ".mat" and _is_mat(data)):
        contents = read_mat(data, source)
    else:
        contents = _read_text(data, source, suffix, encoding, decimal)
    if not contents.items:
        cause = (
            "no numbers or tables are written in it" if contents.is_code else "the file is empty"
        )
        raise InputError(f"{source}: {cause}")
    return contents


def read_grids(
    path: str | Path, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> list[Grid]:
    """Return a file's tables as grids of text cells.

    A text table gives one grid. Any other file gives one for each sheet or variable that is not
    empty. Raises `InputError` as `read_contents` does, and if the value of a script's variable
    cannot be worked out.
    """
    items = read_contents(path, encoding=encoding, decimal=decimal).items
    return [item.grid() for item in [item for item in items if item.shape[0]] or items]


def _is_mat(data: bytes) -> bool:
    """Return whether a .mat file is in MATLAB's or Octave's own format.

    `save -ascii` writes a plain table of numbers under the same suffix.
    """
    return b"\0" in data[:200] or data.startswith(b"# Created by Octave")


def _read_text(
    data: bytes, source: str, suffix: str, encoding: str | None, decimal: DecimalMark | None
) -> Contents:
    text = decode(data, source, encoding)
    if suffix not in _PARSERS:
        suffix = next((known for known, start in _STARTS.items() if start.match(text)), suffix)
    is_bare_table = suffix == ".m" and "=" not in text
    if suffix not in _PARSERS or is_bare_table or not text.strip():
        return Contents(source, "text", _items([read_delimited(text, source, decimal)]))
    if suffix != ".ipynb" and len(text) > limits.MAX_SCRIPT_BYTES:
        raise InputError(f"{source}: more than the limit of {limits.MAX_SCRIPT_BYTES // 2**20} MiB")
    contents = _PARSERS[suffix](text, source)
    if not contents.is_program:
        return contents
    lines = Source(source)
    code = notebook_code(text, lines) if suffix == ".ipynb" else text
    return replace(contents, formulas=find_formulas(code, contents.kind, lines.where))


def _items(grids: list[Grid]) -> tuple[Item, ...]:
    return tuple(Item(grid.sheet or "", grid.source, grid) for grid in grids if grid.rows)
