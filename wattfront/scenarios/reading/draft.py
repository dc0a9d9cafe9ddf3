"""Write the units that were found as a CSV table, the *draft*, for the user to edit and load.

The user gets a draft if a source is ambiguous and no interpretation is safe to suggest. Each column
whose meaning is uncertain has a heading that starts with `EDIT:`. A table is refused while it has
such a heading, so a guess is never mistaken for the user's decision.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from wattfront.errors import InputError
from wattfront.scenarios.values import to_number
from wattfront.tables import Grid
from wattfront.tables.table import InputColumn, Table
from wattfront.tables.writing import csv_text

OPEN = "EDIT:"
HOW_TO_EDIT = (
    f"Replace each heading that starts with {OPEN} by the field that its column holds, such as "
    "p_min or cost_linear, or delete the column"
)
_SEARCHED_ROWS = 10


class UnclearUnitsError(InputError):
    """The error raised if no reading of the units is safe to suggest.

    Its attribute `units_table` holds what was found, as CSV text for the user to edit.
    """

    def __init__(self, reasons: str, units_table: str) -> None:
        super().__init__(reasons, units_table)
        self.reasons, self.units_table = reasons, units_table

    def __str__(self) -> str:
        way_out = "The attribute units_table of this error holds what was found, as CSV."
        return f"{self.reasons}\n{way_out} {HOW_TO_EDIT}, and load that table."


class _DraftColumn(NamedTuple):
    heading: str
    cells: list[object]


@dataclass
class UnitsDraft:
    """The rows of one or more tables of units, under common headings."""

    columns: list[_DraftColumn] = field(default_factory=list)

    def add_rows(self, table: Table, headings: dict[InputColumn, str]) -> None:
        """Append the rows of `table`. `headings` maps each column to keep to its new heading."""
        above = max((len(column.cells) for column in self.columns), default=0)
        unfilled = {column.heading: column for column in self.columns}
        for column, heading in headings.items():
            cells = [_plain(cell, table) for cell in column.cells]
            if same := unfilled.pop(heading, None):
                same.cells.extend(cells)
            else:
                self.columns.append(_DraftColumn(heading, [*[None] * above, *cells]))
        for each in self.columns:
            each.cells.extend([None] * (above + len(table.row_places) - len(each.cells)))

    def text(self) -> str:
        """Return the draft as CSV text, in which at least one heading starts with `EDIT:`."""
        headings = [column.heading for column in self.columns]
        if not any(heading.startswith(OPEN) for heading in headings):
            headings[-1] = f"{OPEN} {headings[-1]}"
        return csv_text([headings, *zip(*(each.cells for each in self.columns), strict=True)])


def open_heading(column: InputColumn, likely: str | None = None) -> str:
    """Return a heading that asks the user to name `column`, as `EDIT: x - perhaps p_max` does.

    The last part appears only if a `likely` field is given.
    """
    name = column.heading or f"{column.group} {column.label}".strip()
    return f"{OPEN} {name}" + (f" - perhaps {likely}" if likely else "")


def refuse_unedited(grid: Grid) -> None:
    """Raise `InputError` if one of the first rows of `grid` still has a heading with `EDIT:`."""
    for row in grid.rows[:_SEARCHED_ROWS]:
        if any(OPEN in cell for cell in row.cells):
            raise InputError(f"{grid.place(row)}: this table is not finished. {HOW_TO_EDIT}.")


def _plain(cell: object, table: Table) -> object:
    """Return a cell as a float if it holds a number, so that it is written with a decimal point."""
    with suppress(ValueError):
        return to_number(cell, table.mark)
    return cell
