"""Read a workbook, a folder of CSV files or a single table of units as a document."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from itertools import dropwhile
from pathlib import Path

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.fields import series_tables, tables
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import (
    OPTIONAL_SECTIONS,
    RECORD_TABLES,
    SERIES_TABLES,
    SourceDocument,
    SourceEntry,
    is_key,
)
from wattfront.scenarios.reading.headings import by_fold
from wattfront.scenarios.reading.mapping.columns import field_of
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.reading.spare.losses import matrices
from wattfront.scenarios.reading.unheaded import find_unheaded, score
from wattfront.scenarios.schema import Scenario
from wattfront.tables import Grid, Row, fold, read_grids
from wattfront.tables.containers import Contents, Item
from wattfront.tables.table import heading_counts

_TABLES = ("scenario", *RECORD_TABLES, *SERIES_TABLES, "loss_b", "loss_b0")
_ROLES = {
    **{
        title: name
        for name, part in tables(Scenario).items()
        for title in part.table.titles.split()
    },
    # A table of series may be named after the section whose fields it holds.
    **{
        fold(owner): name
        for name, fields in series_tables(Scenario).items()
        for owner, _ in fields
        if owner in OPTIONAL_SECTIONS
    },
    **{fold(name).removesuffix("s"): name for name in SERIES_TABLES},
    **dict.fromkeys(("system", "settings", "options"), "scenario"),
    **dict.fromkeys(("b", "bmatrix", "loss", "losses"), "loss_b"),
    **{"b0": "loss_b0", "load": "demand"},
    **{fold(table): table for table in _TABLES},
}
_LOOSE_ROLES = {
    title: name
    for name, part in tables(Scenario).items()
    for title in part.table.loose_titles.split()
}
_PLANT_TABLES = {name for name, part in tables(Scenario).items() if part.table.plants}
_LEAST_UNIT_HEADINGS = 3
_KEY_HEADINGS = ("key", "setting", "option", "parameter", "field")


def role(title: str) -> str | None:
    """Return the scenario table that a sheet or file called `title` holds, or None if unknown.

    For example, a sheet called `load` holds the table `demand`.
    """
    if title.startswith("_"):
        return None
    if re.fullmatch(r"loss[ _-]?b[ _-][1-9]\d*", title.strip(), re.IGNORECASE):
        return "loss_b"
    return _ROLES.get(fold(title))


def _loose_role(title: str, grid: Grid, context: Context) -> str | None:
    """Return the scenario table that a sheet with an ambiguous `title` holds, or None.

    The ambiguous titles are those that a table declares as `loose_titles`. Such a title counts only
    if the sheet also has at least two headings of that table.
    """
    if title.startswith("_") or not (table := _LOOSE_ROLES.get(fold(title))):
        return None
    is_known = partial(field_of, tables(Scenario)[table], context)
    return table if max(heading_counts(grid, is_known)) >= 2 else None


def read_sheets(contents: Contents, name: str, context: Context) -> SourceDocument:
    """Return the document of a workbook with a sheet for each table, or of one table of units."""
    grids = {item.name: item.grid() for item in contents.items}
    if len(grids) > 1 or (context.reading.table and contents.kind == "workbook"):
        return _document(name, grids, context)
    (grid,) = grids.values()
    return SourceDocument(name, entries={"units": SourceEntry(grid, grid.source)}, is_bare=True)


def read_folder(path: Path, context: Context) -> SourceDocument:
    """Return the document of a folder that has a CSV file for each table."""
    reading = context.reading
    try:
        files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".csv")
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    if not any(role(file.stem) in _PLANT_TABLES for file in files):
        raise InputError(f"{path}: the folder has neither scenario.toml nor units.csv")
    grids = {}
    for file in files:
        if role(file.stem) or file.stem.casefold() in _LOOSE_ROLES:
            grids[file.stem] = read_grids(file, encoding=reading.encoding, decimal=reading.decimal)[
                0
            ]
        else:
            context.report.note(str(file), "ignored: " + unknown("table", file.stem, _TABLES))
    return _document(path.resolve().name, grids, context)


def _document(name: str, grids: Mapping[str, Grid], context: Context) -> SourceDocument:
    """Return a document in which each sheet is the table that its title names.

    `grids` maps the titles to the sheets. If no title names the units, their sheet is looked for.
    """
    report, document = context.report, SourceDocument(name)
    roles = {title: role(title) or _loose_role(title, grids[title], context) for title in grids}
    # If every sheet has its role and some hold plants, the system has no thermal units.
    is_whole = None not in roles.values() and not _PLANT_TABLES.isdisjoint(roles.values())
    if context.reading.table or not (is_whole or "units" in roles.values()):
        roles = {title: None if table == "units" else table for title, table in roles.items()}
        spare = {title: grid for title, grid in grids.items() if roles[title] is None}
        roles[_units_sheet(grids if context.reading.table else spare, context)] = "units"
    # Read the B matrices first. Each starts a set of losses, to which B0 and B00 are then added.
    for title in sorted(grids, key=lambda title: roles[title] != "loss_b"):
        grid, table = grids[title], roles[title]
        if table is None:
            _stray_sheet(title, grid, context)
        elif table == "loss_b":
            document.losses.append({"b": SourceEntry(grid, grid.source)})
        elif table == "scenario":
            _read_settings(grid, document, report)
        else:
            document.add(table, SourceEntry(grid, grid.source), report)
    if len(document.losses) > 1 and len(document.losses[0]) > 1:
        report.error(report.source, "with several B matrices, give B0 and B00 in rows below each")
    return document


def _units_sheet(grids: Mapping[str, Grid], context: Context) -> str:
    """Return the title of the sheet that holds the units.

    That is the sheet that the option `table` names, or else the only one with the headings of
    units. Otherwise the user is asked to confirm the likeliest, or `InputError` is raised if none
    is likely.
    """
    report = context.report
    if wanted := context.reading.table:
        context.used.add("table")
        title = wanted if wanted in grids else by_fold(grids).get(fold(wanted))
        if title is None:
            raise InputError(f"{report.source}: {unknown('sheet', wanted, grids)}")
        return title
    is_known = partial(field_of, ThermalUnit, context)
    known = {title: max(heading_counts(grid, is_known)) for title, grid in grids.items()}
    likely = [title for title in grids if known[title] >= _LEAST_UNIT_HEADINGS]
    if len(likely) == 1:
        return likely[0]
    blocks = {t: find_unheaded(grid, replace(context, spare=[])) for t, grid in grids.items()}
    scores = {title: score(table) for title, table in blocks.items() if table}
    titles = ", ".join(f"'{title}'" for title in grids)
    cause = f"name the sheet of the units 'units', or give {option('table')}; it has {titles}"
    if not (
        candidates := likely
        or [title for title in scores if scores[title] > 0 and not is_demand(title)]
    ):
        raise InputError(f"{report.source}: {cause}")
    best = max(candidates, key=lambda title: known[title] if likely else scores[title])
    report.ask(report.source, cause, table=best)
    return best


def _stray_sheet(title: str, grid: Grid, context: Context) -> None:
    """Add a sheet with an unknown name to `context.spare`, where the demand and B are looked for.

    If the name looks like a misspelling of a table's name, an error is reported instead.
    """
    if title.startswith("_"):
        return
    item = Item(title, grid.source, grid)
    nearest = get_close_matches(fold(title), _ROLES, n=1, cutoff=0.8)
    is_other = context.reading.table or "table" in context.report.answers
    if nearest and not (
        is_demand(title) or matrices([item]) or (is_other and _ROLES[nearest[0]] == "units")
    ):
        cause = f"unknown sheet; did you mean '{_ROLES[nearest[0]]}'? "
        context.report.error(
            grid.source, cause + "If it is not part of the data, start its name with _"
        )
    else:
        context.spare.append(item)


def _read_settings(grid: Grid, document: SourceDocument, report: ReadingReport) -> None:
    """Add the keys and values of a sheet of settings to `document`.

    The values may stand beside their keys, or below a row of keys.
    """
    if all(map(is_key, grid.rows[0].cells)) and not all(is_key(r.cells[0]) for r in grid.rows):
        grid = grid.transposed()
    rows, keys, values = _settings_layout(grid, report)
    for row in rows:
        key, filled = row.cells[keys], [row.cells[index] for index in values if row.cells[index]]
        if len(filled) > 1 and fold(key) == "demand":
            report.note(grid.place(row), f"read {len(filled)} demands as consecutive periods")
        if filled and not key:
            report.error(grid.place(row), f"'{filled[0][:40]}' has no key beside it")
        elif not key.startswith("#") and (filled or (key and not is_key(key))):
            value = filled[0] if len(filled) == 1 else filled
            document.add(
                key, SourceEntry(value, f"{grid.place(row)}, key {key}", mark=grid.mark), report
            )


def _settings_layout(grid: Grid, report: ReadingReport) -> tuple[Sequence[Row], int, Sequence[int]]:
    """Return the layout of a sheet of settings, as (rows, column of keys, columns of values).

    The rows exclude any title and headings. The columns are given as indices.
    """
    for top, row in enumerate(grid.rows):
        words = [fold(cell) for cell in row.cells]
        keys = [index for index, word in enumerate(words) if word in _KEY_HEADINGS]
        if keys and "value" in words:
            for index, word in enumerate(words):
                if word not in ("", "value") and index != keys[0]:
                    report.note(grid.place(row, row.cells[index]), "ignored")
            values = [index for index, word in enumerate(words) if word in ("", "value")]
            return grid.rows[top + 1 :], keys[0], values
        if is_key(row.cells[0]):
            break
    rows = list(dropwhile(_is_title, grid.rows))
    if not rows and len(grid.rows) > 1:
        report.error(grid.source, "found no key with its value beside it, such as demand, 850")
    return rows, 0, range(1, len(grid.columns))


def _is_title(row: Row) -> bool:
    return not is_key(re.split("[=:]", row.cells[0])[0]) and not any(row.cells[1:])
