"""Turn a `SourceDocument`, as a reader found it, into a scenario. Report all errors at once."""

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
from wattfront.scenarios.reading.choices import Reading, option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import megawatts, scaled
from wattfront.scenarios.reading.document import (
    OPTIONAL_SECTIONS,
    RECORD_TABLES,
    SERIES_TABLES,
    SourceDocument,
    SourceEntry,
    settings,
)
from wattfront.scenarios.reading.draft import refuse_unedited
from wattfront.scenarios.reading.entries import entry_grid, entry_value, names_table
from wattfront.scenarios.reading.losses import read_losses
from wattfront.scenarios.reading.mapping.columns import field_of
from wattfront.scenarios.reading.plant_columns import PlantColumns, Slot
from wattfront.scenarios.reading.plausibility import note_oddities
from wattfront.scenarios.reading.records import read_records
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.reading.series import Slots, abandon, read_series, with_series_beside
from wattfront.scenarios.reading.spare.cutting import split_off
from wattfront.scenarios.reading.spare.finder import complete_from_spare
from wattfront.scenarios.reading.spare.unread import note_unread
from wattfront.scenarios.reading.unheaded import find_unheaded
from wattfront.scenarios.reading.variables.left_over import review_left_over
from wattfront.scenarios.schema import REGISTRY, Scenario
from wattfront.scenarios.validate import salvage, validate
from wattfront.scenarios.values import read_value, to_number
from wattfront.tables import Grid
from wattfront.tables.containers import Item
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


def read_choices(entries: Mapping[str, SourceEntry], report: ReadingReport) -> Reading:
    """Return the user's choices of how to read, from the entries whose keys start with `reading.`.

    Raise `InputError` if one of them has an invalid value.
    """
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


def stated_measure(document: SourceDocument, key: str) -> str:
    """Return the value that a document gives for `measures.<key>`, such as `kW` for `power`.

    Return an empty string if the value is absent or invalid.
    """
    if entry := document.entries.get(f"measures.{key}"):
        with suppress(ValueError):  # `_read_settings` reports a label that is not allowed.
            return str(read_value(settings()[f"measures.{key}"], entry.value))
    return ""


class InKilowatts(Exception):
    """The source's headings show that it is stated in kW, so it must be read again as such."""


def _is_in_kilowatts(data: Mapping[str, Any], document: SourceDocument, context: Context) -> bool:
    """Return whether the source must be read again, with kW as its unit of power.

    That is so for a microgrid whose headings give every power in kW, including the demand. A source
    counts as a microgrid if it has hourly columns of plants beside the demand, or a table that is
    declared with `keeps_power_unit`. Return False for a MATPOWER case, or if the unit of power or a
    per-unit base has been stated.
    """
    if "measures.power" in document.entries or document.records or context.reading.base_mva:
        return False
    keeping = {name for name, part in tables(Scenario).items() if part.table.keeps_power_unit}
    if "demand" not in context.powers or not (context.has_plant_columns or keeping & data.keys()):
        return False
    return all(sizes == {megawatts("kW", None)} for sizes in context.powers.values())


def assemble(document: SourceDocument, context: Context) -> Scenario:
    """Return the scenario that `document` describes, or raise `InputError` with all its faults.

    Notes stay in the context's report, for the caller to give as warnings. Raise `InKilowatts` if
    the headings show that the source must be read again in kW.
    """
    report = context.report
    _check_version(document, report)
    _check_requirements(document, report)
    given = (name for name in RECORD_TABLES if name in document.entries)
    data = {name: _read_table(name, document, context) for name in given}
    units = _records(data, "units")
    complete_from_spare(document, units, context)
    review_left_over(note_unread(document, context), units, document.owner, context)
    data = document.records | _read_settings(document, context) | data
    _settle_areas(data, document, report)
    _read_series_tables(data, document, context)
    if _is_in_kilowatts(data, document, context):
        raise InKilowatts
    if not any(table in data for table, part in tables(Scenario).items() if part.table.plants):
        report.error(report.source, "there is no table of units")
        data["units"] = UNREADABLE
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


def _check_version(document: SourceDocument, report: ReadingReport) -> None:
    """Raise `InputError` if the file is of a later format than this release can read.

    Earlier errors are dropped, since the keys of a later format would only give misleading ones.
    """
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


def _check_requirements(document: SourceDocument, report: ReadingReport) -> None:
    """Raise `InputError` if the file requires a component that is not installed.

    Earlier errors are dropped, since they would only call that component's keys unknown.
    """
    if entry := document.entries.get("requires"):
        causes = []
        with suppress(ValueError):  # `_read_settings` reports a value that is no list of names.
            causes = list(REGISTRY.unmet(read_value(settings()["requires"], entry.value)))
        if causes:
            report.errors.clear()
            for cause in causes:
                report.error(entry.place, cause)
            raise report.failure()


def _read_settings(document: SourceDocument, context: Context) -> dict[str, Any]:
    """Return the document's values that are not tables, nested by section.

    Powers are converted to the scenario's unit of power.
    """
    name = "".join(filter(str.isprintable, document.name))[:200].strip()
    data: dict[str, Any] = {"name": name} if name else {}
    data |= {section: {} for section in OPTIONAL_SECTIONS if section in document.entries}
    for key, entry in document.entries.items():
        spec = settings().get(key)
        if spec is None or key.startswith("reading.") or _is_series_table(key, entry):
            continue
        value = entry_value(entry, spec, context)
        if spec.power_exponent or spec.unit.startswith("$"):
            value = scaled(value, context.factor(spec, entry.unit, entry.place))
        section, _, field = key.rpartition(".")
        (data.setdefault(section, {}) if section else data)[field] = value
        context.report.remember(tuple(key.split(".")), entry.place)
    return data


def _is_series_table(key: str, entry: SourceEntry) -> bool:
    """Return whether an entry is a table with a row for each period, rather than plain numbers."""
    return key in SERIES_TABLES and (key not in settings() or names_table(entry.value))


def _read_table(name: str, document: SourceDocument, context: Context) -> Any:
    """Return the rows of the table `name` as dictionaries, or `UNREADABLE` after an error."""
    entry = document.entries[name]
    part = tables(Scenario)[name]
    table = entry.value if isinstance(entry.value, Table) else None
    if table is None and (grid := entry_grid(entry, name, document.folder, context)):
        table = _find_table(grid, part, document, context)
    if table is None:
        return UNREADABLE
    return read_records(name, part, table, context, _has_costs_elsewhere(name, document))


def _find_table(
    grid: Grid, part: type[TableRow], document: SourceDocument, context: Context
) -> Table | None:
    """Return the table in `grid` whose rows are of the type `part`, or None after an error.

    A demand or a B matrix that stands beside a table of units is moved to `context.spare`.
    """
    if not context.reading.headings:
        refuse_unedited(grid)
    known = partial(field_of, part, context)
    # In an exported file, a name may start with a comment sign such as #. The row is a comment only
    # if, without the sign and its digits, the name equals that of another row.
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


def _has_costs_elsewhere(table: str, document: SourceDocument) -> bool:
    """Return whether another table of the document gives the costs of the rows of `table`."""
    return any(
        owner in document.entries and "cost" in terms(tables(Scenario)[owner])
        for owner, _ in _references(table)
        if owner != table
    )


def _references(table: str) -> list[tuple[str, str]]:
    """Return a pair (table name, field key) for each column whose cells name rows of `table`.

    For example, `("units", "area")` is among the pairs for `areas`.
    """
    fields = (each for each in all_fields(Scenario) if each.owner in RECORD_TABLES)
    return [(owner, spec.key) for owner, spec in fields if spec.refers_to == table]


def _records(data: dict[str, Any], table: str) -> list[dict[str, Any]]:
    """Return the rows of `table`, or an empty list if it is absent or unreadable."""
    rows = data.get(table, [])
    return [] if rows is UNREADABLE else rows


def _settle_areas(data: dict[str, Any], document: SourceDocument, report: ReadingReport) -> None:
    """Tidy the names by which one table refers to another, such as the area of a unit.

    A name that differs from its target only in letter case is corrected. The units' field `area` is
    removed if the source is only a table of units. Their field `bus` is removed if there is no
    table of buses.
    """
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
    """Remove the field `key` from all units, and return whether any unit had it."""
    return bool([unit.pop(key) for unit in _records(data, "units") if key in unit])


def _tell_numbers_apart(data: dict[str, Any], report: ReadingReport) -> None:
    """Put a letter before names that are numbers, if another table uses the same numbers.

    Papers number each kind of generator from 1. If there is a unit 1, then hydro plant 1 becomes H1
    and wind farm 1 becomes W1.
    """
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


def _read_series_tables(data: dict[str, Any], document: SourceDocument, context: Context) -> None:
    """Read each table that has a row for each period, and store its columns in `data`."""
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
            if name == "demand" and isinstance(entry.value, Item):
                grid = with_series_beside(grid, entry.value, slots, context)
            read_series(grid, slots, context)
        if name == "demand" and slots.named and data.get("demand") is UNREADABLE:
            del data["demand"]
    data |= {section: values for section, values in sections.items() if values}


def _slots(table: str, data: dict[str, Any], sections: dict[str, dict[str, Any]]) -> Slots:
    """Return the fields that the columns of the hourly table called `table` may fill.

    The demand table may also hold every other series, such as prices and forecasts.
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
    return Slots(named, fixed, PlantColumns(data) if table == "demand" else None)


def _check_choices_used(context: Context) -> None:
    """Report each of the user's reading options that had no effect, or named no column."""
    report, reading = context.report, context.reading
    for keyword, reason in _NEEDS.items():
        if getattr(reading, keyword) and keyword not in context.used and not report.errors:
            report.note(report.source, f"{option(keyword)} has no effect: {reason}")
    place = report.place(("reading", "columns"))
    for heading in reading.columns or {}:
        if heading not in context.matched:
            report.error(place, f"no table has a column '{heading}'")
