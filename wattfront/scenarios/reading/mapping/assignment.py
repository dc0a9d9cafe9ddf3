"""The record of what each column of a table is read as, and of what the user must confirm."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.parts import LARGEST_NUMBER, TableRow
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.mapping.magnitudes import Values
from wattfront.scenarios.values import to_number
from wattfront.tables import fold, is_placeholder
from wattfront.tables.table import InputColumn, Table

Fields = dict[str, InputColumn]

IGNORE = "ignore"
_SAMPLED_ROWS = 300
_SHOWN_VALUES = 4


def values_of(table: Table, column: InputColumn) -> Values | None:
    """Return the numbers in the first 300 rows of a column, with 0 for an empty cell.

    Return None if those rows are all empty, or if one of them holds something other than a number.
    """
    cells = column.cells[:_SAMPLED_ROWS]
    with suppress(ValueError):
        if not all(map(_is_blank, cells)):
            return Values([0.0 if _is_blank(cell) else _number(cell, table) for cell in cells])
    return None


def _is_blank(cell: object) -> bool:
    return cell in (None, "") or is_placeholder(str(cell))


def _number(cell: object, table: Table) -> float:
    has_unit = isinstance(cell, str) and cell.endswith("MW")
    number = to_number(str(cell).removesuffix("MW") if has_unit else cell, table.mark)
    if not abs(number) <= LARGEST_NUMBER:
        raise ValueError(f"{number:g} is too large")
    return number


@dataclass
class ColumnAssignment:
    """What each column of one table is read as so far, and which of that is only guessed.

    What a column is read as is its *target*: a field, `ignore`, or a quantity from which fields are
    computed, such as `heat_rate`. `part` is the type of the table's rows.
    """

    table: Table
    part: type[TableRow]
    context: Context
    targets: dict[InputColumn, str] = field(default_factory=dict)
    """The target of each column that has one so far."""
    chosen: set[InputColumn] = field(default_factory=set)
    """The columns that the user has named with an option."""
    guessed: dict[InputColumn, str] = field(default_factory=dict)
    """The columns whose targets the user must confirm, each mapped to a guessed unit or ""."""
    by_values: set[InputColumn] = field(default_factory=set)
    """The columns whose targets were guessed from the magnitudes of their values alone."""
    orders: dict[str, str] = field(default_factory=dict)
    """The guessed order of columns such as a, b, c, under `cost_order` and `emission_order`."""

    @property
    def fields(self) -> Fields:
        """A map from each target to its column, or to the first if several columns have it."""
        given = (column for column in reversed(self.table.columns) if column in self.targets)
        return {self.targets[column]: column for column in given}

    @property
    def is_units(self) -> bool:
        """Whether the table holds thermal units in columns, as opposed to keys of a TOML file.

        Only in such a table are fields derived from other columns, or guessed from values.
        """
        return issubclass(self.part, ThermalUnit) and not self.table.inline

    @property
    def free(self) -> list[InputColumn]:
        """The columns that have no target yet."""
        return [column for column in self.table.columns if column not in self.targets]

    def columns_of(self, target: str) -> list[InputColumn]:
        return [column for column in self.table.columns if self.targets.get(column) == target]

    def values(self, column: InputColumn | None) -> Values | None:
        return values_of(self.table, column) if column else None

    def known(self) -> dict[str, Values]:
        """Return a map from each target to its column's numbers, if the column has only numbers."""
        found = ((key, self.values(c)) for key, c in self.fields.items() if key != IGNORE)
        return {key: values for key, values in found if values}

    def guess(self, column: InputColumn, target: str, unit: str = "") -> None:
        """Read `column` as `target`, in `unit` if given, and mark this for the user to confirm."""
        self.targets[column], self.guessed[column] = target, unit
        column.unit = unit or column.unit

    def ask(self, column: InputColumn | None, cause: str) -> None:
        self.context.report.ask(self.table.at(None, column), cause)

    def confirm(self, column: InputColumn, target: str, cause: str) -> None:
        """Guess that `column` holds `target`, and ask the user with the message `cause`."""
        self.guess(column, target)
        self.ask(column, cause)

    def error(self, column: InputColumn, cause: str) -> None:
        self.context.report.error(self.table.at(None, column), cause)

    def note(self, column: InputColumn | None, remark: str) -> None:
        self.context.report.note(self.table.at(None, column), remark)

    def read(self, column: InputColumn, read: Callable[[Any], Any]) -> list[Any]:
        """Return `read(cell)` for each cell. A cell that it refuses is reported, and gives None."""
        values = []
        for row, cell in enumerate(column.cells):
            try:
                values.append(read(cell))
            except ValueError as error:
                self.context.report.error(self.table.at(row, column), str(error))
                values.append(None)
        return values

    def numbers(self, column: InputColumn, blank: bool = False) -> list[float]:
        """Return the numbers of a column. A bad cell is reported, and gives 0.

        An empty cell counts as bad, unless `blank` is set.
        """

        def read(cell: object) -> float:
            return 0.0 if blank and _is_blank(cell) else _number(cell, self.table)

        return [number or 0.0 for number in self.read(column, read)]

    def add(
        self, fields: Fields, key: str, source: InputColumn, cells: list[Any], unit: str = ""
    ) -> None:
        """Add a column of computed `cells` to `fields`, under `key`.

        Messages about it will point to the column `source`, from which it was computed.
        """
        if key in fields:
            self.error(source, f"gives {key} again, after {fields[key].label}")
        fields[key] = replace(source, cells=cells, unit=unit)

    def answer(self, column: InputColumn) -> str:
        """Return what the user would write in `columns` or `headings` to confirm this column.

        That is its target, followed by any guessed unit of measure, as in `p_min/share`.
        """
        target, unit = self.targets.get(column, IGNORE), self.guessed.get(column)
        return f"{target}/{unit}" if unit else target

    def suggest(self) -> None:
        """Add the columns' targets to the report, with the keywords of `load` that confirm them."""
        report, columns = self.context.report, self.table.columns
        if self.is_units or self.guessed:
            report.show(self.table.place, [self._shown(column) for column in columns])
        counts = Counter(key for column in columns for key in {column.key, fold(column.heading)})
        by_name = all(
            c.key and counts[fold(c.heading)] == 1 and "=" not in c.heading for c in self.guessed
        )
        by_name &= not (self.table.is_positional or self.context.reading.headings)
        if not self.guessed or by_name or not self.is_units:
            answers = {
                column.heading: self.answer(column) for column in columns if column in self.guessed
            }
            report.settle(columns=answers, **self.orders)
        else:
            report.settle(headings=[self.answer(column) for column in columns])

    def _shown(self, column: InputColumn) -> tuple[str, str, str]:
        """Return a column's name, its target and its first values, as the suggestion shows them."""
        cells = [str(cell)[:16] for cell in column.cells[: _SHOWN_VALUES + 1]]
        values = ", ".join(cells[:_SHOWN_VALUES] + ["..."] * (len(cells) > _SHOWN_VALUES))
        name = column.heading[:30] or f"{column.group[:20]} {column.label}".strip()
        answer = self.answer(column)
        return name, "(skipped)" if answer == IGNORE else answer, values
