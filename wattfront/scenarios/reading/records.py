"""Read a table of units, plants, farms, areas or ties as one dictionary of fields for each row."""

import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

from wattfront.scenarios import limits
from wattfront.scenarios.component import UNREADABLE, Path
from wattfront.scenarios.fields import Spec, specs, terms
from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import scaled
from wattfront.scenarios.reading.mapping.columns import field_of, map_columns
from wattfront.scenarios.reading.mapping.pollutants import with_pollutants
from wattfront.scenarios.values import read_value, to_number
from wattfront.tables import fold, is_placeholder
from wattfront.tables.measures import (
    cents_factor,
    conversion,
    counted_in,
    is_mass,
    says_per_unit,
    says_power_of_ten,
)
from wattfront.tables.table import InputColumn, Table

Record = dict[str, Any]

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?")
_TOTALS = {"total", "totals", "sum", "grandtotal"}


def read_records(
    name: str, part: type[TableRow], table: Table, context: Context, costs_elsewhere: bool = False
) -> Any:
    """Return a dictionary of fields for each row of `table`, or `UNREADABLE` if it is too long.

    `name` is the table's name in the scenario, and `part` is the type of its rows. A required field
    without a column is reported as an error. A series needs no column, since it has a table of its
    own. Nor do the costs, if `costs_elsewhere` says that another table gives them.
    """
    report = context.report
    if len(table.row_places) > limits.MAX_UNITS + 1:
        report.error(
            table.place, f"{len(table.row_places):,} rows; the limit is {limits.MAX_UNITS:,}"
        )
        return UNREADABLE
    errors_before = len(report.errors) - len(report.questions)
    _drop_totals(table, part, context)
    part = with_pollutants(part, table, context)
    fields = map_columns(table, part, context)
    records: list[Record] = [{} for _ in table.row_places]
    if "name" not in fields and part.table.prefix:
        for number, record in enumerate(records, 1):
            record["name"] = f"{part.table.prefix}{number}"
    # After an error in the headings, a term that seems to be missing is probably that column.
    if len(report.errors) - len(report.questions) == errors_before:
        _check_terms(table, part, fields, context, costs_elsewhere)
    if "cost" in terms(part):
        _note_measures(table, part, fields, context)
    for key, spec in specs(part).items():
        if key in fields:
            _read_column(table, part, spec, fields, records, context)
        elif spec.required and not spec.series and records and key not in records[0]:
            report.error(table.place, f"{key} is missing")
            for record in records:
                record[key] = UNREADABLE
    for key, spec in specs(part).items():
        if spec.refers_to == name:
            _clear_dashes(records, key)
    hashed = [row for row, record in enumerate(records) if str(record.get("name"))[:1] in "#%"]
    if 0 < len(hashed) < len(records):
        report.note(
            table.at(hashed[0]),
            "this row is read, although it starts like a comment; delete it if it is one",
        )

    def place(path: Path) -> str:
        if not path:
            return table.place
        return table.at(int(path[0]), fields.get(str(path[1])) if len(path) > 1 else None)

    report.remember((name,), place)
    return records


def _drop_totals(table: Table, part: type[TableRow], context: Context) -> None:
    """Drop the last row of `table` if it is a row of totals.

    A row that is called "Total" is kept if its size, such as `p_max`, differs from the sum over the
    other rows.
    """
    if table.inline or len(table.row_places) < 3:
        return
    if not any(fold(str(column.cells[-1])) in _TOTALS for column in table.columns):
        return
    sizes = [c for c in table.columns if field_of(part, context, c.heading) == part.table.size]
    if not sizes:
        return
    is_total = not sizes[0].cells[-1]
    with suppress(ValueError):
        *others, last = (to_number(cell, table.mark) for cell in sizes[0].cells)
        is_total = math.isclose(last, sum(others), rel_tol=1e-3)
    if is_total:
        context.report.note(table.at(-1), "ignored the row of totals")
        table.drop_row(-1)
    else:
        context.report.note(table.at(-1), "this row is kept, since it is not the sum of the others")


def _check_terms(
    table: Table,
    part: type[TableRow],
    fields: dict[str, InputColumn],
    context: Context,
    costs_elsewhere: bool,
) -> None:
    """Report a table that has no cost, or that has only one of two fields that go together.

    An example is `valve_amplitude` without `valve_frequency`.
    """
    for name, term in terms(part).items():
        given = [key for key in term if key in fields]
        is_due = name == "cost" and name in part.table.essential and not costs_elsewhere
        if is_due and table.row_places and not given:
            letters = ", or a, b, c" if part.table.letters else ""
            context.report.error(table.place, f"there is no cost: give {', '.join(term)}{letters}")
        elif len(term) == 2 and len(given) == 1 and not table.inline:
            cause = f"{' and '.join(term)} go together, but only one is given"
            context.report.error(table.place, cause)


def _note_measures(
    table: Table, part: type[TableRow], fields: dict[str, InputColumn], context: Context
) -> None:
    """Record the currency and the unit of mass that the headings state, and warn of mixed ones.

    Also warn if the title mentions per-unit values or a power of ten that no option applies.
    """
    report, reading = context.report, context.reading
    if says_per_unit(table.title) and reading.base_mva is None:
        report.note(table.place, f"the file says per unit; if so, give {option('base_mva')}")
    if says_power_of_ten(table.title) and reading.emission_scale is None:
        remark = f"the power of ten in the title is not applied; see {option('emission_scale')}"
        report.note(table.place, remark)
    emitted = [key for key, spec in specs(part).items() if _is_emitted(spec)]
    for label, keys in (("currency", terms(part)["cost"]), ("emission", emitted)):
        measures = {counted_in(fields[key].unit) for key in keys if key in fields} - {""}
        if len(measures) == 1:
            context.measures[label] = measures.pop()
        elif measures and all(map(is_mass, measures)):
            context.measures[label] = mass = max(
                measures, key=lambda own: conversion(own, "kg") or 0
            )
            report.note(table.place, f"the headings mix masses, which are converted to {mass}")
        elif whole := [
            m for m in measures if all(cents_factor(m, o) in (1, 100) for o in measures)
        ]:
            context.measures[label] = min(whole)  # The columns in cents are converted to it.
        elif measures:
            mixed = " and ".join(sorted(measures))
            report.note(table.place, f"the headings mix {mixed}; the values are not converted")


def _read_column(
    table: Table,
    part: type[TableRow],
    spec: Spec,
    fields: dict[str, InputColumn],
    records: list[Record],
    context: Context,
) -> None:
    """Read the column of the field `spec` into `records`, converted to the field's unit."""
    key, column, report = spec.key, fields[spec.key], context.report
    by = _column_factor(table, spec, column, context)
    essential = spec.term in part.table.essential
    if essential and records and column.cells.count("") == len(column.cells):
        report.note(table.at(None, column), "is empty, so read as 0")
        return
    term = [fields[other] for other in terms(part).get(spec.term, ()) if other in fields]
    is_plain = spec.kind == "number" and by == 1 and table.mark == "point"
    for row, (cell, record) in enumerate(zip(column.cells, records, strict=True)):
        try:
            if is_plain and isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
                record[key] = float(cell)  # Most cells are plain numbers, so this is faster.
            elif cell is None or cell == "":
                _check_empty(spec, row, term, table, essential)
                if key == "emission_linear" and cell == "" and any(column.cells):
                    report.note(table.at(row), "has no emission data, so it emits nothing")
            elif not (spec.default == 0 and _is_dash(cell)):
                record[key] = scaled(read_value(spec, _bare(cell, spec, by), table.mark), by)
        except ValueError as error:
            report.error(table.at(row, column), str(error))
            record[key] = UNREADABLE


def _column_factor(table: Table, spec: Spec, column: InputColumn, context: Context) -> Decimal:
    """Return the factor that converts the cells of a column to the unit of its field."""
    by = Decimal(1)
    if spec.kind in ("number", "numbers", "ranges"):
        by = context.factor(spec, column.unit, table.at(None, column))
    if _is_emitted(spec) and context.reading.emission_scale:
        by *= Decimal(repr(context.reading.emission_scale))
        context.used.add("emission_scale")
    if _is_emitted(spec) and is_mass(column.unit) and "emission" in context.measures:
        factor = conversion(counted_in(column.unit), context.measures["emission"])
        by *= Decimal(f"{factor or 1:.12g}")
    return by


def _is_emitted(spec: Spec) -> bool:
    """Return whether a field is a coefficient of the emission's or a pollutant's polynomial."""
    return spec.unit.startswith("E/") and spec.key.startswith(f"{spec.term}_")


def _is_dash(cell: object) -> bool:
    """Return whether a cell holds only a dash or a similar sign that stands for no value."""
    return isinstance(cell, str) and is_placeholder(cell) and not fold(cell)


def _bare(cell: object, spec: Spec, by: Decimal) -> object:
    """Return a cell such as `100 MW` or `$33` without its unit, if that is the field's own unit."""
    if isinstance(cell, str) and spec.unit[:1] == cell[:1] == "$":
        return cell.strip("$")
    if isinstance(cell, str) and spec.unit and by == 1 and cell.endswith(spec.unit):
        return cell.removesuffix(spec.unit).strip() or cell
    return cell


def _check_empty(
    spec: Spec, row: int, term: list[InputColumn], table: Table, essential: bool
) -> None:
    """Raise `ValueError` unless an empty cell may be read as the default of its field.

    `term` holds the columns of the same formula as the field, such as both valve-point
    coefficients. `essential` says that every row must give that formula.
    """
    if spec.required:
        raise ValueError(f"{spec.key} is missing" if table.inline else "the cell is empty")
    # An empty cell counts as zero only if the row's other cells of that term are unused too.
    others = (column.cells[row] for column in term)
    in_use = any(cell not in ("", "0") and not _is_dash(cell) for cell in others)
    if not table.inline and (essential or in_use):
        raise ValueError("the cell is empty; write 0 if the term is absent")


def _clear_dashes(records: list[Record], key: str) -> None:
    """Remove the field `key` where it holds a dash in place of the name of another row.

    The dash is kept if a row of the table really has that name.
    """
    names = {record.get("name") for record in records}
    for record in records:
        other = record.get(key)
        if isinstance(other, str) and other not in names and is_placeholder(other):
            del record[key]
