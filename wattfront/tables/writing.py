"""Writing CSV files and workbooks in which a spreadsheet cannot mistake text for a formula."""

import io
from collections.abc import Iterable, Mapping
from numbers import Integral, Real

from wattfront.errors import InputError

# Text that starts with one of these gets a leading apostrophe. They are the signs that start a
# formula (OWASP, "CSV Injection"), and the apostrophe itself, so that reading can undo the change.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return `rows` as CSV: numbers in full precision, None as an empty cell, and text as text.

    Text that a spreadsheet would take for a formula gets a leading apostrophe, which `read_grids`
    removes. The string `"-1"` gets one too, so pass numbers as numbers.
    """
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in rows)


def csv_file_text(rows: Iterable[Iterable[object]]) -> str:
    """Return `csv_text` as the content of a file, with a byte-order mark unless it is ASCII.

    Without the mark, Excel reads UTF-8 as a legacy code page and garbles names. ASCII needs no
    mark, and goes without because some programs take it for a part of the first heading.
    """
    text = csv_text(rows)
    return text if text.isascii() else "\ufeff" + text


def unguard(text: str) -> str:
    """Remove the apostrophe that `csv_text` puts before text that looks like a formula."""
    return text[1:] if text[:1] == "'" and text[1:].startswith(_GUARDED) else text


def number_text(value: float) -> str:
    """Return the shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def workbook_bytes(sheets: Mapping[str, Iterable[Iterable[object]]]) -> bytes:
    """Return an .xlsx workbook with the given rows on each sheet."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if not (text := _text(value)):
                    continue
                if ILLEGAL_CHARACTERS_RE.search(text):
                    raise InputError(f"a workbook cannot hold the control characters in {text!r}")
                # Left to itself, openpyxl rounds to 16 digits and makes "=..." a formula.
                cell = sheet.cell(row, column, text)
                cell.data_type = "n" if _is_number(value) else "s"
                if isinstance(value, str):
                    cell.number_format = "@"  # or an edited zone "10-12" becomes a date
                widths[column] = max(widths.get(column, 8), min(len(text), 60))
        for column, width in widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = width + 2
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real) and not isinstance(value, Integral):
        return number_text(float(value))
    return str(value)


def _csv_cell(value: object) -> str:
    text = _text(value)
    if _is_number(value):
        return text
    if text.startswith(_GUARDED) or text.lstrip().startswith(_GUARDED):
        text = "'" + text
    # Other separators are quoted too: a spreadsheet set to one would split the cell there.
    if any(sign in text for sign in ',;\t|&"\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
