"""Read the tables that have a row for each period, such as demands, prices and inflows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from wattfront._names import unknown
from wattfront.scenarios import limits
from wattfront.scenarios.component import UNREADABLE, Path
from wattfront.scenarios.fields import tables
from wattfront.scenarios.reading import headings
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import scaled
from wattfront.scenarios.reading.document import OPTIONAL_SECTIONS, RECORD_TABLES
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.plant_columns import PlantColumns, Slot
from wattfront.scenarios.reading.spare.demand import without_hours
from wattfront.scenarios.schema import Scenario
from wattfront.scenarios.values import to_number
from wattfront.tables import Grid, fold, is_number, read_label
from wattfront.tables.containers import Item
from wattfront.tables.labels import split_words
from wattfront.tables.layout import HOURS
from wattfront.tables.table import InputColumn, Table, find_table


@dataclass
class Slots:
    """The fields that the columns of one table of series can fill."""

    named: Mapping[str, Slot]
    """The series that belong to one area or plant, by the name of that area or plant."""
    fixed: Mapping[str, Slot]
    """The series of the whole system, by their keys, such as `demand` and `price`."""
    plants: PlantColumns | None = None
    """The series of plants that may stand beside the demand."""

    @cached_property
    def _folded(self) -> dict[str, str]:
        return headings.by_fold(self.named)

    def find(self, heading: str) -> Slot | None:
        """Return the field that the column with this heading fills, or None if it fills none."""
        if (name := " ".join(heading.split())) in self.named:
            return self.named[name]
        key = read_label(heading).key
        bare = next((key.removeprefix(fold(slot.spec.key)) for slot in self.named.values()), key)
        for candidate in (fold(heading), key, bare):
            if candidate in self._folded:
                return self.named[self._folded[candidate]]
        slot = self.fixed.get(headings.SERIES.get(key) or "demand" * is_demand(heading))
        # A price belongs to a plant that needs one, unless the scenario has a market already.
        if self.plants and (
            slot is None or (slot.path[0] in OPTIONAL_SECTIONS and not slot.holder)
        ):
            return self.plants.find(heading) or slot
        return slot


def read_series(grid: Grid, slots: Slots, context: Context) -> None:
    """Store each column of the table in `grid` in the field of `slots` that its heading names."""
    report = context.report

    def find(heading: str) -> Slot | None:
        return slots.find(context.chosen_field(heading) or heading)

    def is_heading(text: str) -> bool:
        return find(text) is not None or _is_hour(read_label(text).key)

    known = [*slots.named, *slots.fixed]
    table = _bare_list(grid, known[0]) if slots.fixed and not slots.named else None
    table = table or find_table(grid, is_heading, ", ".join(["hour", *known[:3]]), report)
    if table is not None and len(table.row_places) > limits.MAX_PERIODS:
        count = len(table.row_places)
        report.error(table.place, f"{count:,} periods; the limit is {limits.MAX_PERIODS:,}")
        table = None
    if table is None:
        abandon(slots)
        return
    columns = [c for c in table.columns if context.chosen_field(c.heading) != "ignore"]
    if hours := _hour_column(columns, slots):
        columns.remove(hours)
        if len(hours.cells) > 1 and fold(str(hours.cells[-1])) in ("total", "sum"):
            report.note(table.at(-1), "ignored the row of totals")
            table.drop_row(-1)
        _check_hours(table, hours, context)
    for column, slot in [(column, find(column.heading)) for column in columns]:
        if slot is None:
            _report_unknown(table, column, slots, context)
        elif slot.spec.key in slot.holder:
            cause = f"gives {slot.spec.key} again, after {report.place(slot.path)}"
            report.error(table.at(None, column), cause)
        else:
            by = context.factor(slot.spec, _unit_of(column, slots), table.at(None, column))
            slot.holder[slot.spec.key] = scaled(_numbers(table, column, context), by)
            if slots.plants and slot.path[0] in RECORD_TABLES:
                slot = _claim_for_plant(slot, slots, table, column, context)
            report.remember(slot.path, partial(_place, table, column))


def _claim_for_plant(
    slot: Slot, slots: Slots, table: Table, column: InputColumn, context: Context
) -> Slot:
    """Add the plant that `slot` belongs to if it is new, and tell the user so.

    Return the slot, whose path then points to the plant's row.
    """
    context.has_plant_columns = True
    if not (slots.plants and (new := slots.plants.adopt(slot))):
        return slot
    name, place = new.holder["name"], table.at(None, column)
    noun = tables(Scenario)[str(new.path[0])].table.noun
    context.report.remember(new.path[:2], place)
    context.report.note(
        place,
        f"read as the forecast, in {context.power}, of a {noun} {name}. It costs nothing unless "
        f"you set {name}.direct_cost. To skip it, give {option('columns')} as {name}=ignore",
    )
    return new


def _report_unknown(table: Table, column: InputColumn, slots: Slots, context: Context) -> None:
    """Report a column that fills no field.

    A column of remarks gets a note. For a heading that resembles nothing known, the user is asked
    whether to skip the column, unless the table has columns for named areas or plants. Anything
    else is an error.
    """
    report, place = context.report, table.at(None, column)
    cause = unknown("column", column.heading, [*slots.named, *slots.fixed])
    if column.key in headings.REMARKS:
        report.note(place, "ignored, since this table has no such field")
    elif column.key == "lossb00":
        cause = f"is not a demand; give it as {option('loss_b00')}, or load the folder"
        report.error(place, cause)
    elif slots.plants and (hint := slots.plants.hint(column.heading)):
        report.error(place, f"'{column.heading}' {hint}, or skip it with {option('columns')}")
    elif "did you mean" in cause or not column.key or slots.named:
        report.error(place, cause)
    else:
        report.ask(place, cause, columns={column.heading: "ignore"})
        report.state(place, "would be skipped")


def _unit_of(column: InputColumn, slots: Slots) -> str:
    """Return the unit of measure of a column, or an empty string if it states none."""
    if column.heading not in slots.named:
        return column.unit or split_words(column.heading)[1]
    # What looks like a unit of measure may be part of the name of an area or a plant.
    return "" if read_label(column.heading).unit else column.unit


def with_series_beside(grid: Grid, item: Item, slots: Slots, context: Context) -> Grid:
    """Return the demand `grid`, widened by the hourly columns of plants that `item` also holds.

    `item` is the data frame from which the demand was taken. A column that names another series,
    such as a market's price, is left out with a note.
    """
    if item.headed_by != "keys" or len(grid.columns) > 1 or sum(map(is_demand, item.headings)) != 1:
        return grid
    whole, kept = item.grid(), []
    for index, heading in enumerate(whole.rows[0].cells):
        chosen = context.chosen_field(heading) or heading
        slot = None if chosen == "ignore" else slots.find(chosen)
        if is_demand(heading) or (slot and slot.path[0] in RECORD_TABLES):
            kept.append(index)
        elif slot or (slots.plants and slots.plants.hint(chosen)):
            context.report.note(item.place, f"ignored the column '{heading}' beside the demand")
    return whole.with_columns(kept) if len(kept) > 1 else grid


def abandon(slots: Slots) -> None:
    """Mark the fields of `slots` as `UNREADABLE`, so that they are not also reported as missing.

    This is for a table that could not be read.
    """
    for slot in (*slots.named.values(), *slots.fixed.values()):
        if slot.path[0] not in OPTIONAL_SECTIONS or slot.holder:
            slot.holder.setdefault(slot.spec.key, UNREADABLE)


def _bare_list(grid: Grid, heading: str) -> Table | None:
    """Return a list of numbers without headings as a table of one column, called `heading`.

    The list may be a row or a column, alone or after the hours. Return None for any other grid.
    """
    grid = without_hours(grid.transposed() if len(grid.rows) == 1 else grid)
    if len(grid.columns) > 1 or not all(is_number(row.cells[0]) for row in grid.rows):
        return None
    label = f"{'row' if grid.is_transposed else 'column'} {grid.columns[0]}"
    column = InputColumn(heading, fold(heading), "", [row.cells[0] for row in grid.rows], label)
    return Table(grid.source, [column], [grid.place(row) for row in grid.rows], grid.mark)


def _is_hour(key: str) -> bool:
    return HOURS.fullmatch(key) is not None or key in ("date", "datetime", "timestamp", "timestep")


def _hour_column(columns: list[InputColumn], slots: Slots) -> InputColumn | None:
    """Return the column that numbers or dates the periods, or None if there is none."""
    for index, column in enumerate(columns):
        repeated = any(other.heading == column.heading for other in columns[index + 1 : index + 2])
        spare = len(columns) > len(slots.named) and index == 0
        is_free = slots.find(column.heading) is None or repeated or spare
        if (_is_hour(column.key) or (index == 0 and not column.heading)) and is_free:
            return column
    return None


def _check_hours(table: Table, hours: InputColumn, context: Context) -> None:
    """Report a missing, repeated or misplaced hour. Labels such as 01:00 are not checked."""
    try:
        numbers = [to_number(cell) for cell in hours.cells]
    except ValueError:
        return
    for row, number in enumerate(numbers):
        if number != numbers[0] + row:
            cause = f"hour {number:g} follows hour {numbers[row - 1]:g}; give each once, in order"
            context.report.error(table.at(row, hours), cause)
            return
    if numbers and numbers[0] not in (0, 1):
        context.report.note(table.at(0, hours), f"hour {numbers[0]:g} is taken as period 1")


def _numbers(table: Table, column: InputColumn, context: Context) -> tuple[Any, ...]:
    """Return the numbers of a column. A bad cell is reported, and is `UNREADABLE`."""
    values = []
    for row, cell in enumerate(column.cells):
        try:
            values.append(to_number(cell, table.mark))
        except ValueError as error:
            context.report.error(table.at(row, column), str(error))
            values.append(UNREADABLE)
    return tuple(values)


def _place(table: Table, column: InputColumn, path: Path) -> str:
    return table.at(int(path[0]) if path else None, column)
