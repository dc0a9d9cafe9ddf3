"""A program that reads an .xls or .ods workbook on its input and writes its cells as JSON.

It runs in a process of its own, because calamine ends the process when a damaged file asks for
more memory than there is. It imports nothing of wattfront, so that it starts quickly.

calamine gives a cell with an error, such as `#REF!`, as empty or as zero, so a limit or an hour
would vanish. Such a cell is given as the error's text instead, as it is from an .xlsx workbook.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from typing import Any

_MEMORY = 2**30  # bytes
_ATTRIBUTE = re.compile(rb"""\s+([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_ODS_CELL = re.compile(
    rb"<table:table-cell(?P<attributes>(?:%b)*)\s*(?:/>|>(?P<content>.*?)</table:table-cell>)"
    % _ATTRIBUTE.pattern,
    re.DOTALL,
)
_SHOWN_ERROR = re.compile(rb"<text:p>(#[^#<\s][^<\s]*|Err:\d+)</text:p>")


def main(most_cells: int) -> None:
    """Read the workbook on standard input, and print its sheets as JSON.

    Once the sheets exceed `most_cells` cells in total, each further sheet is given as null.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has the limit.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    data = sys.stdin.buffer.read()
    is_ods = data.startswith(b"PK")
    book = CalamineWorkbook.from_filelike(io.BytesIO(_ods_with_errors(data) if is_ods else data))
    sheets: dict[str, Any] = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            most_cells -= (sheet.total_height + 1) * (sheet.total_width + 1)
            sheets[about.name] = sheet.to_python(skip_empty_area=False) if most_cells > 0 else None
    if not is_ods and most_cells > 0:
        _add_xls_errors(data, sheets)
    json.dump(sheets, sys.stdout, default=str)


def _add_xls_errors(data: bytes, sheets: dict[str, list[list[Any]]]) -> None:
    """Write the text of each error of an .xls workbook into its place in `sheets`."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(cell.value, "#N/A")
                    sheets[sheet.name][row][column] = text


def _ods_with_errors(data: bytes) -> bytes:
    """Return a copy of an .ods workbook in which each cell with an error holds it as text."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(
                name, _ODS_CELL.sub(_ods_cell, content) if name == "content.xml" else content
            )
    return copy.getvalue()


def _ods_cell(cell: re.Match[bytes]) -> bytes:
    """Return a cell's XML, as text if it has an error or a formula that was never calculated."""
    if b"formula" not in cell["attributes"] and b"error" not in cell["attributes"]:
        return cell[0]
    given = {key: one or other for key, one, other in _ATTRIBUTE.findall(cell["attributes"])}
    kind, content = given.get(b"office:value-type"), cell["content"] or b""
    # LibreOffice marks an error. Older programs store a zero, and only show the error's text.
    if shown := _SHOWN_ERROR.search(content):
        text = shown[1]
    elif b"error" in (kind, given.get(b"calcext:value-type")):
        text = b"#N/A"
    elif b"table:formula" in given and kind is None and not content:
        text = b"=..."
    else:
        return cell[0]
    return (
        b'<table:table-cell table:number-columns-repeated="%b" office:value-type="string">'
        b"<text:p>%b</text:p></table:table-cell>"
    ) % (given.get(b"table:number-columns-repeated", b"1"), text)


if __name__ == "__main__":
    main(int(sys.argv[1]))
