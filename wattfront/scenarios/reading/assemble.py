"""From a document to a scenario: every table is read, and every error reported at once."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from wattfront.scenarios.checks import Inconsistent
from wattfront.scenarios.component import UNREADABLE, Fault
from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.fields import all_fields, series_tables, specs, tables, terms
from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.reading import headings
from wattfront.scenarios.reading.beside import split_off
from wattfront.scenarios.reading.choices import Reading, option
from wattfront.scenarios.reading.companions import add_companions
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import scaled
from wattfront.scenarios.reading.document import (
    OPTIONAL_SECTIONS,
    RECORD_TABLES,
    SERIES_TABLES,
    Document,
    Entry,
    settings,
)
from wattfront.scenarios.reading.draft import refuse_unedited
from wattfront.scenarios.reading.entries import entry_grid, entry_value, names_table
from wattfront.scenarios.reading.losses import read_losses
from wattfront.scenarios.reading.mapping.columns import field_of
from wattfront.scenarios.reading.plausibility import note_oddities
from wattfront.scenarios.reading.records import read_records
from wattfront.scenarios.reading.report import Report
from wattfront.scenarios.reading.series import Slot, Slots, abandon, read_series
from wattfront.scenarios.reading.unheaded import find_unheaded
from wattfront.scenarios.schema import REGISTRY, Scenario
from wattfront.scenarios.validate import salvage, validate
from wattfront.scenarios.values import read_value, to_number
from wattfront.tables import Grid
from wattfront.tables.pieces import Words, find_whole_table
from wattfront.tables.table import Table, heading_counts, without_comments

_NEEDS = {
    "cost_order": "no cost columns are headed by letters",
    "emission_order": "no emission columns are headed by letters",
    "emission_scale": "there is no emission data",
    "loss_base_mva": "there are no losses",
    "loss_scale": "there are no losses",
    "headings": "the units are no table with columns",
    "table": "the source has no sheets or variables to choose among",
}


def read_choices(entries: Mapping[str, Entry], report: Report) -> Reading:
    """Return the reading that the entries `reading.*` ask for, or raise `InputError`."""
    values, errors_before = {}, len(report.errors)
    for key, spec in specs(Reading).items():
        if entry := entries.get(f"reading.{key}"):
            report.remember(("reading", key), entry.place)
            try:
                values[key] = read_value(spec, entry.value, entry.mark)
            except ValueError as error:
                report.error(entry.place, str(error))
    found: list[Fault] = []
    reading: Reading = salvage(Reading, values, ("reading",), found)
    for path, cause in found:
        report.error(report.place(path), cause)
    if len(report.errors) > errors_before:
        raise report.failure()
    return reading


def assemble(document: Document, context: Context) -> Scenario:
    """Return the scenario of `document`, or raise `InputError`. Notes are left in the report."""
    report = context.report
    _check_version(document, report)
    _check_requirements(document, report)
    given = (name for name in RECORD_TABLES if name in document.entries)
    data = {name: _read_table(name, document, context) for name in given}
    add_companions(document, _records(data, "units"), context)
    data = document.records | _read_settings(document, context) | data
    if "units" not in data:
        report.error(report.source, "there is no table of units")
        data["units"] = UNREADABLE
    _settle_areas(data, document, report)
    _read_series_tables(data, document, context)
    data = document.fallbacks | data
    _tell_numbers_apart(data, report)
    data["losses"] = [
        read_losses(index, entries, data, document.folder, context)
        for index, entries in enumerate(document.losses)
    ]
    data["measures"] = context.measures | data.get("measures", {})
    _check_choices_used(context)
    try:
        scenario = validate(Scenario, data)
    except Inconsistent as error:
        for path, cause in error.faults:
            if path == ("market", "price") and set(data.get("market", ())) == {"reserve"}:
                cause += (
                    "; a reserve that must be held, and is not sold, is headed spinning_reserve"
                )
            is_missing = path == ("demand",) and "demand" not in document.entries
            (report.ask if is_missing else report.error)(report.place(path), cause)
        raise report.failure() from None
    if set(report.errors) <= set(report.questions):
        note_oddities(scenario, context)
    if report.errors:
        raise report.failure()
    return scenario


def _check_version(document: Document, report: Report) -> None:
    """Stop at a later format, whose keys would only give misleading errors."""
    newest = max(settings()["version"].choices)
    version = 0.0
    if entry := document.entries.get("version"):
        with suppress(ValueError):
            version = to_number(entry.value)
        if version > newest:
            report.errors.clear()
            cause = f"format version {version:g} is newer than {newest}; upgrade wattfront"
            report.error(entry.place, cause)
            raise report.failure()


def _check_requirements(document: Document, report: Report) -> None:
    """Stop at a component that is not installed, whose keys would only be called unknown."""
    if entry := document.entries.get("requires"):
        causes = []
        with suppress(ValueError):  # `_read_settings` reports a value that is no list of names.
            causes = list(REGISTRY.unmet(read_value(settings()["requires"], entry.value)))
        if causes:
            report.errors.clear()
            for cause in causes:
                report.error(entry.place, cause)
            raise report.failure()


def _read_settings(document: Document, context: Context) -> dict[str, Any]:
    name = "".join(filter(str.isprintable, document.name))[:200].strip()
    data: dict[str, Any] = {"name": name} if name else {}
    data |= {section: {} for section in OPTIONAL_SECTIONS if section in document.entries}
    for key, entry in document.entries.items():
        spec = settings().get(key)
        if spec is None or key.startswith("reading.") or _is_series_table(key, entry):
            continue
        value = entry_value(entry, spec, context)
        if spec.power_exponent:
            value = scaled(value, context.factor(spec, entry.unit, entry.place))
        section, _, field = key.rpartition(".")
        (data.setdefault(section, {}) if section else data)[field] = value
        context.report.remember(tuple(key.split(".")), entry.place)
    return data


def _is_series_table(key: str, entry: Entry) -> bool:
    return key in SERIES_TABLES and (key not in settings() or names_table(entry.value))


def _read_table(name: str, document: Document, context: Context) -> Any:
    entry = document.entries[name]
    part = tables(Scenario)[name]
    table = entry.value if isinstance(entry.value, Table) else None
    if table is None and (grid := entry_grid(entry, name, document.folder, context)):
        table = _find_table(grid, part, document, context)
    if table is None:
        return UNREADABLE
    return read_records(name, part, table, context, _has_costs_elsewhere(name, document))


def _find_table(
    grid: Grid, part: type[TableRow], document: Document, context: Context
) -> Table | None:
    if not context.reading.headings:
        refuse_unedited(grid)
    known = partial(field_of, part, context)
    # An exported name may start with any sign, but then it is unlike those of the other rows.
    stems = {re.sub(r"\d", "", row.cells[0]) for row in grid.rows[:100]}

    def is_name(cell: str) -> bool:
        return not document.is_bare and re.sub(r"^[#%!/]+ ?|\d", "", cell) not in stems

    grid = without_comments(grid, context.report, is_name)
    if issubclass(part, ThermalUnit):
        grid, items = split_off(grid, known)
        context.spare += items
        is_headed = any(count > 1 for count in heading_counts(grid, known))
        if not is_headed and (table := find_unheaded(grid, context)):
            return table
    expected = ", ".join([key for key, spec in specs(part).items() if spec.required][:3])
    words = Words(known, headings.quantity_in, headings.LETTERS.__contains__)
    return find_whole_table(grid, words, expected, context.report)


def _has_costs_elsewhere(table: str, document: Document) -> bool:
    """Whether the document has another table that gives costs for the rows of `table`."""
    return any(
        owner in document.entries and "cost" in terms(tables(Scenario)[owner])
        for owner, _ in _references(table)
        if owner != table
    )


def _references(table: str) -> list[tuple[str, str]]:
    """Return the table and key of each column that names rows of `table`."""
    fields = (each for each in all_fields(Scenario) if each.owner in RECORD_TABLES)
    return [(owner, spec.key) for owner, spec in fields if spec.refers_to == table]


def _records(data: dict[str, Any], table: str) -> list[dict[str, Any]]:
    rows = data.get(table, [])
    return [] if rows is UNREADABLE else rows


def _settle_areas(data: dict[str, Any], document: Document, report: Report) -> None:
    """Accept names in another letter case, and a lone units table that still has its areas."""
    for table in filter(_references, RECORD_TABLES):
        names = {row["name"] for row in _records(data, table) if isinstance(row.get("name"), str)}
        by_case = {name.casefold(): name for name in headings.by_fold(names).values()}
        for owner, key in _references(table):
            for row in _records(data, owner):
                if isinstance(name := row.get(key), str) and name not in names:
                    row[key] = by_case.get(name.casefold(), name)
    if document.is_bare and _drop(data, "area"):
        report.note(report.place(("units",)), "ignored the areas: all units meet one demand")
    if "buses" not in data and _drop(data, "bus"):
        report.note(report.place(("units",)), "ignored the buses, since there is no network")


def _drop(data: dict[str, Any], key: str) -> bool:
    """Remove a field from all units, and tell whether any had it."""
    return bool([unit.pop(key) for unit in _records(data, "units") if key in unit])


def _tell_numbers_apart(data: dict[str, Any], report: Report) -> None:
    """Make H1 of plant 1, and W1 of farm 1, if there is a unit 1: papers number each from 1."""
    taken: set[Any] = set()
    for table, part in tables(Scenario).items():
        names = {row.get("name") for row in _records(data, table) if part.table.plants}
        prefix = part.table.prefix
        are_numbers = all(isinstance(name, str) and name.isdecimal() for name in names)
        if prefix and names & taken and are_numbers:
            for owner, key in ((table, "name"), *_references(table)):
                for row in _records(data, owner):
                    if row.get(key) in names:
                        row[key] = prefix + row[key]
            remark = (
                f"put {prefix} before these names, since other generators have the same numbers"
            )
            report.note(report.place((table,)), remark)
        else:
            taken |= names


def _read_series_tables(data: dict[str, Any], document: Document, context: Context) -> None:
    sections = {section: data.get(section, {}) for section in OPTIONAL_SECTIONS}
    for name, fields in series_tables(Scenario).items():
        entry = document.entries.get(name)
        if entry is None or not _is_series_table(name, entry):
            continue
        owners = [owner for owner, _ in fields if owner in RECORD_TABLES]
        if len(owners) == len(fields) and not any(owner in data for owner in owners):
            noun = tables(Scenario)[owners[0]].table.noun
            context.report.error(entry.place, f"there are {name}, but no {noun}s")
            continue
        slots = _slots(name, data, sections)
        grid = entry_grid(entry, name, document.folder, context)
        if grid is None or any(data.get(owner) is UNREADABLE for owner in owners):
            abandon(slots)
        else:
            read_series(grid, slots, context)
        if name == "demand" and slots.named and data.get("demand") is UNREADABLE:
            del data["demand"]
    data |= {section: values for section, values in sections.items() if values}


def _slots(table: str, data: dict[str, Any], sections: dict[str, dict[str, Any]]) -> Slots:
    """Return the columns that a table of series may have.

    That of the demand may also have every series that belongs to no row, such as the prices.
    """
    named, fixed = {}, {}
    for owner, spec in all_fields(Scenario):
        if owner in RECORD_TABLES:
            for index, row in enumerate(_records(data, owner) if spec.series == table else ()):
                if isinstance(name := row.get("name"), str):
                    named[" ".join(name.split())] = Slot((owner, index, spec.key), spec, row)
        elif spec.series and table in (spec.series, "demand"):
            path = (owner, spec.key) if owner else (spec.key,)
            fixed[spec.key] = Slot(path, spec, sections[owner] if owner else data)
    return Slots(named, fixed)


def _check_choices_used(context: Context) -> None:
    report, reading = context.report, context.reading
    for keyword, reason in _NEEDS.items():
        if getattr(reading, keyword) and keyword not in context.used and not report.errors:
            report.note(report.source, f"{option(keyword)} has no effect: {reason}")
    place = report.place(("reading", "columns"))
    for heading in reading.columns or {}:
        if heading not in context.matched:
            report.error(place, f"no table has a column '{heading}'")
