"""Sheets of an .xlsx, .xls or .ods workbook as grids. Formulas give their stored results."""

import io
import json
import re
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.grid import Grid, make_grid
from wattfront.tables.numbers import DecimalMark, Stored

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FIXED_FORMAT = re.compile(r"[#,]*0\.(0+)")
_LAST_ROW = 1_048_576  # of any spreadsheet
_ARCHIVE, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS = 120  # calamine needs only a few seconds, even for the largest accepted workbook.


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ARCHIVE, _OLD_EXCEL))


def read_workbook(data: bytes, source: str, decimal: DecimalMark | None = None) -> list[Grid]:
    """Return a grid for each sheet."""
    if data.startswith(_OLD_EXCEL):
        return _read_apart(data, source, decimal, ".xls workbook, or it has a password")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(archive, source)
            if "content.xml" in archive.namelist():
                return _read_apart(data, source, decimal, ".ods workbook")
            sheets = (name for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in sheets)
        import openpyxl

        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; none holds a value.
            warnings.filterwarnings("ignore", module="openpyxl")
            results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = has_formulas and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            return [
                make_grid(
                    f"{source}, sheet '{sheet.title}'",
                    sheet.title,
                    _lines(sheet, formulas[sheet.title] if formulas else None),
                    decimal,
                    usual=None,
                )
                for sheet in results.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl alike.
        raise InputError(f"{source}: not a readable .xlsx workbook ({error})") from error


def _check_size(archive: zipfile.ZipFile, source: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        limit = limits.MAX_UNPACKED_BYTES // 2**20
        raise InputError(f"{source}: unpacks to more than the limit of {limit} MiB")


def _read_apart(data: bytes, source: str, decimal: DecimalMark | None, kind: str) -> list[Grid]:
    """Read a workbook with calamine, in a separate process, since a damaged file can crash it."""
    program = Path(__file__).with_name("_calamine.py")
    command = [sys.executable, "-P", str(program), str(limits.MAX_CELLS)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(f"{source}: not read within the limit of {_SECONDS} s") from None
    if b"ModuleNotFoundError" in done.stderr:
        raise InputError(f"{source}: reading it needs the packages python-calamine and xlrd")
    if done.returncode:
        raise InputError(f"{source}: not a readable {kind}; save it as .xlsx or .csv")
    grids = []
    for title, rows in json.loads(done.stdout).items():
        if rows is None:
            raise InputError(f"{source}: more than the limit of {limits.MAX_CELLS:,} cells")
        lines = enumerate(([_plain_text(value) for value in row] for row in rows), 1)
        grids.append(make_grid(f"{source}, sheet '{title}'", title, lines, decimal, usual=None))
    return grids


def _lines(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs state a sheet's size wrongly, and openpyxl would cut it to that.
    sheet.reset_dimensions()
    written: Any = repeat(())
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    for number, cells, originals in zip(
        range(1, _LAST_ROW + 1), sheet.iter_rows(), written, strict=False
    ):
        texts = [_text(cell) for cell in cells]
        for index, original in enumerate(originals):
            # A formula that was never calculated must not pass for an empty cell.
            if original.data_type == "f" and not texts[index] and cells[index].data_type == "n":
                texts[index] = original.value if isinstance(original.value, str) else "=..."
        yield number, texts


def _text(cell: Any) -> str:
    text = _plain_text(cell.value)
    if isinstance(text, Stored) and (fixed := _FIXED_FORMAT.fullmatch(cell.number_format or "")):
        # Zeros that the sheet shows are printed digits; digits that it hides are still data.
        shown = f"{cell.value:.{len(fixed[1])}f}"
        return Stored(shown) if float(shown) == cell.value else text
    return text


def _plain_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value).strip()
    return Stored(repr(value).removesuffix(".0"))
