"""Writing a scenario as files that people can edit, and that `load` reads back unchanged."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from wattfront._files import write_atomically
from wattfront.errors import InputError
from wattfront.scenarios.bundled import SCENARIO_FILE
from wattfront.scenarios.component import holders
from wattfront.scenarios.components.losses import Losses
from wattfront.scenarios.fields import Spec, row_type, sections, series_tables, specs, tables, terms
from wattfront.scenarios.loading import File, load
from wattfront.scenarios.parts import Part, TableRow
from wattfront.scenarios.reading.document import OPTIONAL_SECTIONS
from wattfront.scenarios.schema import Scenario, portable_data
from wattfront.tables.writing import csv_file_text, csv_text, number_text, workbook_bytes

Rows = list[list[object]]

_NOT_WRITTEN = (".csv", ".xls", ".ods", ".json")


def export(scenario: Scenario | File, path: File, *, overwrite: bool = False) -> tuple[Path, ...]:
    """Write a scenario as editable files, and return their paths. The file to load comes first.

    A `path` that ends in `.xlsx` gives a workbook, and one that ends in `.toml` gives a single
    file. Any other `path` is a folder, which receives `scenario.toml` and a CSV file for each
    table. Unless `overwrite` is set, nothing is written if a file with other content would be
    replaced.
    """
    scenario, path = load(scenario), Path(path)
    suffix = path.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise InputError(f"{path}: give a folder, or a file ending in .xlsx or .toml")
    if suffix == ".xlsx":
        files = {path: workbook_bytes(_sheets(scenario))}
    elif suffix == ".toml":
        files = {path: _toml(_settings(scenario) | _inline(scenario)).encode()}
    else:
        files = {path / name: text.encode() for name, text in _folder(scenario).items()}
    return write_files(files, overwrite=overwrite)


def write_files(files: Mapping[Path, bytes], *, overwrite: bool) -> tuple[Path, ...]:
    """Write each file atomically, and return the paths. The first file is the one to open.

    Unless `overwrite` is set, nothing is written if a file with other content would be replaced.
    """
    taken = [str(file) for file, content in files.items() if _holds_other(file, content)]
    if taken and not overwrite:
        raise InputError(
            f"{', '.join(taken)}: already there, so nothing was written; "
            "choose another place, or give overwrite (--force)"
        )
    # The first file goes last, so that it never names a file that is not there yet.
    for file in reversed(list(files)):
        write_atomically(file, files[file])
    return tuple(files)


def _holds_other(file: Path, content: bytes) -> bool:
    """Return whether `file` exists with other content than `content`, or cannot be read."""
    if not os.path.lexists(file):
        return False
    try:
        return file.stat().st_size != len(content) or file.read_bytes() != content
    except OSError:
        return True


def _settings(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's values and sections, without its tables.

    Options are included even at their defaults, so that a user can find and change them.
    """
    settings: dict[str, Any] = {"version": scenario.version, "name": scenario.name}
    settings |= _values(scenario, scenario)
    data = portable_data(scenario)
    for key in sorted(sections(Scenario), key=lambda key: key != "options"):
        section = getattr(scenario, key)
        if key in ("options", "measures"):
            settings[key] = data[key]
        elif section and (values := _values(section, scenario)):
            settings[key] = values
    return settings


def _values(part: Part, scenario: Scenario) -> dict[str, Any]:
    """Return the fields of `part` that differ from their defaults and are not written as tables."""
    values = {}
    for key, spec in specs(type(part)).items():
        value = getattr(part, spec.attribute)
        is_plain = spec.kind not in ("section", "table") and not _is_hourly(spec, scenario)
        if is_plain and value != spec.default:
            values[key] = value[0] if spec.series else value
    return values


def _is_hourly(spec: Spec, scenario: Scenario) -> bool:
    """Return whether a field is exported in a table that has a row for each hour.

    That holds for every series, except that a scenario with one period has no demand table. The
    values of that table are then written as plain numbers.
    """
    return bool(spec.series) and (scenario.periods > 1 or spec.series not in specs(Scenario))


def _inline(scenario: Scenario) -> dict[str, Any]:
    """Return the tables and hourly values in the form in which a single TOML file holds them."""
    keys = {
        key
        for key, spec in specs(Scenario).items()
        if spec.kind == "table" or _is_hourly(spec, scenario) or key in OPTIONAL_SECTIONS
    }
    data = scenario.model_dump(include=keys, by_alias=True, exclude_defaults=True)
    for table in filter(data.get, tables(Scenario)):
        part = row_type(getattr(scenario, table))
        for row, record in zip(getattr(scenario, table), data[table], strict=True):
            if part.table.prefix:
                record["name"] = row.name  # Without it, the reader would number the row.
            for term in map(terms(part).__getitem__, part.table.essential):
                if record.keys().isdisjoint(term):  # A table without any cost is refused.
                    record |= {key: 0.0 for key in term if not specs(part)[key].rare}
            # The reader takes a pollutant with only one coefficient for a misprint, so write them
            # all.
            for key in row.model_extra or ():
                term = terms(part)[specs(part)[key].term]
                record |= {k: getattr(row, k) for k in term if not specs(part)[k].rare}
            for key, value in record.items():
                if specs(part)[key].kind == "ranges":
                    record[key] = _cell(value, "ranges")
    for record in data.get("losses", ()):
        if len(record["b"]) > 1:
            record["b"] = csv_text(record["b"])  # TOML lists would take a line for each number.
    return data


def _tables(scenario: Scenario) -> dict[str, Rows]:
    """Map the name of each table to its rows, of which the first holds the headings.

    Empty tables and the losses are left out.
    """
    found = {
        name: _records(rows, scenario)
        for name in tables(Scenario)
        if (rows := getattr(scenario, name))
    }
    for name, fields in series_tables(Scenario).items():
        columns = {
            holder.name if owner in tables(Scenario) else spec.key: values
            for owner, spec in fields
            for _, holder in holders(scenario, owner)
            if _is_hourly(spec, scenario) and (values := getattr(holder, spec.attribute))
        }
        if columns:
            found[name] = _series(columns)
    return found


def _records(parts: Sequence[TableRow], scenario: Scenario) -> Rows:
    """Return a row of headings, and a row of cells for each of `parts`.

    Unused columns are omitted.
    """
    kind = row_type(parts)
    fields = specs(kind)
    used = {"name"} | {
        key
        for key, spec in fields.items()
        if any(getattr(part, spec.attribute) != spec.default for part in parts)
    }
    for name, term in terms(kind).items():
        if name in kind.table.essential or used.intersection(term):
            used.update(key for key in term if not fields[key].rare)
    shown = [spec for key, spec in fields.items() if key in used and not _is_hourly(spec, scenario)]
    rows: Rows = [[spec.key for spec in shown]]
    for part in parts:
        rows.append([_cell(getattr(part, spec.attribute), spec.kind) for spec in shown])
    return rows


def _cell(value: Any, kind: str) -> object:
    if kind == "ranges":
        return ";".join("-".join(number_text(abs(end)) for end in zone) for zone in value)
    if kind == "numbers" and isinstance(value, tuple):
        return value[0] if len(value) == 1 else ";".join(map(number_text, value))
    return value


def _series(columns: Mapping[str, Sequence[float]]) -> Rows:
    by_hour = enumerate(zip(*columns.values(), strict=True), 1)
    return [["hour", *columns], *([hour, *values] for hour, values in by_hour)]


def _numbered(name: str, scenario: Scenario, index: int) -> str:
    return name if len(scenario.losses) == 1 else f"{name}_{index + 1}"


def _folder(scenario: Scenario) -> dict[str, str]:
    """Return the text of each file of an exported folder, by the file's name."""
    written = _tables(scenario)
    settings = _settings(scenario) | {name: f"{name}.csv" for name in written}
    sets = []
    for index, losses in enumerate(scenario.losses):
        entries = losses.model_dump(exclude_defaults=True)
        for key, rows in (("b", losses.b), ("b0", [losses.b0])):
            if key in entries:
                name = _numbered(f"loss_{key}", scenario, index)
                written[name], entries[key] = [list(row) for row in rows], f"{name}.csv"
        sets.append(entries)
    if sets:
        settings["losses"] = sets if scenario.areas else sets[0]
    files = {SCENARIO_FILE: _toml(settings)}
    for name, table in written.items():
        files[f"{name}.csv"] = csv_file_text(table)
    return files


def _toml(data: dict[str, Any]) -> str:
    return tomli_w.dumps(data, multiline_strings=True)


def _sheets(scenario: Scenario) -> dict[str, Rows]:
    """Return the rows of each sheet of an exported workbook, by the sheet's name."""
    settings: Rows = [["key", "value"]]
    for key, value in _settings(scenario).items():
        if isinstance(value, dict):
            settings += ([f"{key}.{name}", item] for name, item in value.items())
        else:
            settings.append([key, *value] if isinstance(value, tuple) else [key, value])
    sheets = {"scenario": settings, **_tables(scenario)}
    for index, losses in enumerate(scenario.losses):
        sheets[_numbered("loss_b", scenario, index)] = _loss_sheet(losses)
    return sheets


def _loss_sheet(losses: Losses) -> Rows:
    rows: Rows = [["area", losses.area]] if losses.area else []
    rows += map(list, losses.b)
    if losses.b0:
        rows.append(["B0", *losses.b0])
    if losses.b00:
        rows.append(["B00", losses.b00])
    return rows
