"""A cell with an error is refused alike in every kind of workbook."""

import io

import openpyxl
import pytest
import xlwt

from tests.tables.containers.samples import ods_archive, ods_content
from wattfront.tables import read_grids

ROWS = [["p_min", "p_max", "cost_linear", "ramp_up"], [0, 80, 10, 5], [0, 90, 20]]
PLACE = "row 3, column ramp_up: '#REF!' is not a number"
ODS_ERRORS = [
    'table:formula="of:=#REF!" office:value-type="string" office:string-value="" '
    'calcext:value-type="error"',
    'table:formula="of:=IF([.A1]>0;#REF!)" office:value-type="float" office:value="0"',
    "office:value-type='error'",
]


def ods_with(cells):
    end = b"</table:table-row></table:table>"
    return ods_archive(ods_content(ROWS).replace(end, cells.encode() + end))


def test_xlsx(write, refusal):
    book = openpyxl.Workbook()
    for row in (*ROWS[:-1], [*ROWS[-1], "#REF!"]):
        book.active.append(row)
    book.save(path := write("book.xlsx", b""))
    assert PLACE in refusal(path, demand=100)


def test_xls(write, refusal):
    book = xlwt.Workbook()
    sheet = book.add_sheet("units")
    for down, row in enumerate(ROWS):
        for across, value in enumerate(row):
            sheet.write(down, across, value)
    sheet.row(2).set_cell_error(3, "#REF!")
    book.save(file := io.BytesIO())
    assert PLACE in refusal(write("book.xls", file.getvalue()), demand=100)


def test_an_xls_error_past_all_other_cells_is_kept(write):
    book = xlwt.Workbook()
    sheet = book.add_sheet("demand")
    sheet.write(1, 1, 100)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(file := io.BytesIO())
    (grid,) = read_grids(write("book.xls", file.getvalue()))
    assert [row.cells for row in grid.rows] == [("100",), ("#DIV/0!",)]


@pytest.mark.parametrize("attributes", ODS_ERRORS)
def test_ods(write, refusal, attributes):
    cell = f"<table:table-cell {attributes}><text:p>#REF!</text:p></table:table-cell>"
    assert PLACE in refusal(write("book.ods", ods_with(cell)), demand=100)


def test_an_ods_formula_gives_its_result_and_is_not_empty_without_one(write):
    cells = (
        '<table:table-cell table:formula="of:=1" table:number-columns-repeated="2"/>'
        '<table:table-cell table:formula="of:=3+4" office:value-type="float" office:value="7">'
        "<text:p>###</text:p></table:table-cell>"
    )
    (grid,) = read_grids(write("book.ods", ods_with(cells)))
    assert grid.rows[-1].cells[3:] == ("=...", "=...", "7")
