"""`load`: from a name, a file or a folder to a scenario."""

import os
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from wattfront._names import unknown
from wattfront.errors import AmbiguousInputError, InputError, WattfrontWarning
from wattfront.scenarios.bundled import (
    SCENARIO_FILE,
    bundled_file,
    bundled_names,
    bundled_variant,
    system_of,
    variants_of,
)
from wattfront.scenarios.copying import copied
from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.assemble import InKilowatts, assemble, read_choices, stated_measure
from wattfront.scenarios.reading.assumptions import check_own_demand, state_assumptions
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceDocument, SourceEntry
from wattfront.scenarios.reading.entries import names_table
from wattfront.scenarios.reading.matpower import find_case, read_case
from wattfront.scenarios.reading.plausibility import note_idle_data, note_unchosen_options
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.reading.sheets import read_folder, read_sheets
from wattfront.scenarios.reading.toml_file import read_toml
from wattfront.scenarios.reading.variables.units import read_variables
from wattfront.scenarios.schema import Options, Scenario
from wattfront.scenarios.values import read_value, to_number
from wattfront.tables import fold
from wattfront.tables.containers import Contents, Item, from_memory
from wattfront.tables.files import read_contents
from wattfront.tables.formats import refuse_foreign

File = str | os.PathLike[str]
Data = Any
"""A DataFrame, an array, or lists and dictionaries of numbers."""

_IN_MEMORY = "the data"
_FOR_OWN_TABLES = (
    "headings",
    "table",
    "cost_order",
    "emission_order",
    "columns",
    "base_mva",
    "emission_scale",
)


def load(
    source: File | Scenario | Data,
    *,
    demand: float | Sequence[float] | File | Data | None = None,
    losses: File | Data | None = None,
    options: Mapping[str, object] | None = None,
    loss_b0: File | Sequence[float] | None = None,
    loss_b00: float | None = None,
    cost_order: str | None = None,
    emission_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    headings: Sequence[str] | str | None = None,
    table: str | None = None,
    base_mva: float | None = None,
    loss_base_mva: float | None = None,
    loss_scale: float | None = None,
    emission_scale: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scenario:
    """Read a bundled system, a scenario file, a workbook, a folder, a table, a script or arrays.

    Args:
        source: A bundled name; a path; the units as a DataFrame, an array, or a dictionary of
            arrays; or a scenario to which `demand` and `options` are applied.
        demand: In MW, or the scenario's own unit of power: a number, one for each period, a file,
            or the name of a variable or sheet of `source`. Replaces the source's own.
        losses: The B matrix in 1/MW: an array, a file, the name of a variable or sheet of
            `source`, or `none`. A file may also have B0 and B00. Replaces the source's own.
        options: Values to change, as for `Scenario.with_options`.
        loss_b0: The linear loss coefficients, their file, or `none`.
        loss_b00: The constant loss, in MW unless a base is given.
        cost_order: `constant-first` or `quadratic-first`, for columns headed a, b, c.
        emission_order: `constant-first` or `quadratic-first`, for columns headed α, β, γ.
        columns: Maps a heading in the source to the field that it stands for, or to `ignore`.
        headings: For each column of the table of units, in order, its field or `ignore`.
        table: The sheet or variable that holds the units.
        base_mva: Base of per-unit data. Columns whose headings say MW stay as they are.
        loss_base_mva: Base of B and B00, if only they are per unit.
        loss_scale: Factor printed before the B matrix, such as 1e-4.
        emission_scale: Factor on the emission polynomial; not on the exponential term.
        encoding: Encoding of text files that have no byte-order mark.
        decimal: `point` or `comma`, for numbers such as 1,200.

    Raises `InputError` with every fault that was found. If the source is merely ambiguous, the
    error shows the likeliest reading. To accept that reading, pass the error's `keywords` to
    `load`. If no reading is safe to suggest, the error's `units_table` holds the units that were
    found, as CSV to edit and load. Anything that had to be interpreted, or that looks wrong, is
    reported as a `WattfrontWarning`.
    """
    changes = dict(options or {})
    if demand is not None and "demand" in changes:
        raise InputError("the demand is given twice, as demand (--demand) and as an option")
    choices = _entries(
        cost_order=cost_order,
        emission_order=emission_order,
        columns=dict(columns) if columns else None,
        headings=headings.split(",") if isinstance(headings, str) else headings,
        table=table,
        base_mva=base_mva,
        loss_base_mva=loss_base_mva,
        loss_scale=loss_scale,
        emission_scale=emission_scale,
        encoding=encoding,
        decimal=decimal,
    )
    loss_entries = _entries(losses=losses, loss_b0=_as_path(loss_b0), loss_b00=loss_b00)
    if demand is not None:
        changes = {"demand": demand, **changes}
    if isinstance(source, Scenario):
        if unusable := [*choices, *loss_entries]:
            raise InputError(f"{unusable[0]} applies to files; this scenario is already read")
        return source.with_options(changes) if changes else source

    report = _report_on(source)
    try:
        scenario = _read(source, choices, loss_entries, changes, report)
    except AmbiguousInputError as question:
        if not (fault := _fault_after(source, choices, loss_entries, changes, question.keywords)):
            raise
        doubts = question.reading.partition("\nThe best reading")[0]
        reason = f"No reading is suggested, since the likeliest one fails: {fault}"
        raise InputError(f"{doubts}\n{reason}") from None
    finally:
        report.warn()
    if not (isinstance(source, str) and bundled_file(source)):
        note_idle_data(scenario, report)
        report.warn()
    return scenario


def _report_on(source: File | Data) -> ReadingReport:
    return ReadingReport(os.fspath(source) if isinstance(source, str | os.PathLike) else _IN_MEMORY)


def _read(
    source: File | Data,
    choices: dict[str, SourceEntry],
    losses: dict[str, SourceEntry],
    changes: dict[str, object],
    report: ReadingReport,
) -> Scenario:
    """Return the scenario of `source` with the `changes` applied."""
    try:
        return _read_once(source, choices, losses, changes, report)
    except InKilowatts:
        report.clear()
        report.note(
            report.source,
            "its headings are in kW, so all values are read and shown in kW; "
            "--set measures.power=MW reads those without a unit as MW",
        )
        return _read_once(source, choices, losses, changes | {"measures.power": "kW"}, report)


def _read_once(
    source: File | Data,
    choices: dict[str, SourceEntry],
    losses: dict[str, SourceEntry],
    changes: dict[str, object],
    report: ReadingReport,
) -> Scenario:
    changes, given = dict(changes), {*changes.keys() & {"demand"}, *losses}
    document, context = _open(source, choices, changes, report)
    if not (isinstance(source, str) and bundled_file(source)):
        _add_measures(document, changes, report)
    context.power = stated_measure(document, "power") or "MW"
    context.currency = stated_measure(document, "currency")
    _add_losses(document, losses, context)
    _add_demand(document, changes, context)
    document.fallbacks = _other_demands(changes)
    copies = document.entries.pop("copies", None)
    scenario = _as_variant(assemble(document, context), source, given)
    note_unchosen_options(scenario, changes, report)
    was_read = "demand" in given and "demand" not in changes
    if was_read and (copies or "copies" in (key.strip().casefold() for key in changes)):
        # A demand in the source is that of one copy. A demand that the caller gives is that of all
        # copies together, so it is set again after copying.
        changes["demand"] = scenario.total_demand
    if copies:
        scenario = _copied(scenario, copies)
    scenario = scenario.with_options(changes) if changes else scenario
    if context.has_code:
        state_assumptions(scenario, context)
    # A demand that is the name of a variable is still the file's own.
    is_own = "demand" not in given or "demand" in document.chosen
    if context.is_script and is_own and changes.keys() <= specs(Options).keys():
        check_own_demand(scenario, context)
    return scenario


def _as_variant(scenario: Scenario, source: File | Data, given: Collection[str]) -> Scenario:
    """Return `scenario` with the changes of the bundled variant that `source` names, if any.

    `given` holds the keywords that the caller passed, such as `demand`. The variant does not change
    those values.
    """
    if not (variant := isinstance(source, str) and bundled_variant(source)):
        return scenario
    changes = {key: value for key, value in variant.changes.items() if key not in given}
    if variant.losses and "losses" not in given:
        terms = {key: value for key, value in variant.losses.items() if f"loss_{key}" not in given}
        sets = tuple(own.model_validate(own.model_dump() | terms) for own in scenario.losses)
        scenario = scenario.model_copy(update={"losses": sets})
    description = f"{system_of(variant.name)} {variant.description}"
    labels = {"name": variant.name, "description": description}
    return scenario.with_options(changes).model_copy(update=labels)


def _fault_after(
    source: File | Data,
    choices: dict[str, SourceEntry],
    losses: dict[str, SourceEntry],
    changes: dict[str, object],
    answers: dict[str, Any],
) -> str | None:
    """Try reading `source` with the suggested `answers`, and return the first error that remains.

    `answers` holds keywords of `load`. Return None if the source can then be read, or if all that
    it still lacks is a demand.
    """
    answers, report = dict(answers), _report_on(source)
    if "columns" in answers and "columns" in choices:
        answers["columns"] = cast(dict[str, str], choices["columns"].value) | answers["columns"]
    changes = changes | ({"demand": answers.pop("demand")} if "demand" in answers else {})
    losses = losses | _entries(losses=answers.pop("losses", None))
    with warnings.catch_warnings(action="ignore", category=WattfrontWarning):
        try:
            _read(source, choices | _entries(**answers), losses, changes, report)
        except InputError as error:
            if not report.errors or report.errors != report.questions or report.answers:
                return (report.errors or [str(error)])[0]
    return None


def _copied(scenario: Scenario, copies: SourceEntry) -> Scenario:
    try:
        return copied(scenario, to_number(copies.value, copies.mark))
    except ValueError as error:
        raise InputError(f"{copies.place}: {error}") from None


def _entries(**keywords: object) -> dict[str, SourceEntry]:
    """Wrap each keyword that is not None as a `SourceEntry`, keyed by the keyword's name.

    Messages about such an entry name the option, as in `base_mva (--base-mva)`.
    """
    return {
        key: SourceEntry(value, option(key)) for key, value in keywords.items() if value is not None
    }


def _as_path(value: object) -> object:
    """Return `value` as a `Path` if it names a file, and otherwise unchanged.

    The readers look for a plain string beside the scenario file, but take a `Path` as it is.
    """
    if isinstance(value, os.PathLike) or (isinstance(value, str) and names_table(value)):
        return Path(value)
    return value


def _peak(demand: object) -> float | None:
    """Return the greatest value of `demand`, or None if the demand is not given as numbers."""
    with suppress(ValueError):
        return max(read_value(specs(Scenario)["demand"], demand), default=None)
    return None


def _open(
    source: File | Data,
    choices: dict[str, SourceEntry],
    changes: Mapping[str, object],
    report: ReadingReport,
) -> tuple[SourceDocument, Context]:
    """Read `source` with the reader for its format, and return its document and a new context.

    The context's `reading` holds the options that the source itself states, overridden by the
    caller's `choices`.
    """
    given = {f"reading.{key}": entry for key, entry in choices.items()}
    context = Context(read_choices(given, report), report, peak=_peak(changes.get("demand")))
    context.is_ac = any(
        fold(key) in ("powerflow", "optionspowerflow") and fold(str(value)) == "ac"
        for key, value in changes.items()
    )
    reading = context.reading
    if not isinstance(source, str | os.PathLike):
        document = _document(from_memory(source, _IN_MEMORY), "scenario", context)
    elif (path := _readable(_locate(source, choices, report), choices)).is_dir():
        document = read_folder(path, context)
    elif path.suffix.lower() == ".toml":
        document = read_toml(path, reading.encoding, report)
    else:
        contents = read_contents(path, encoding=reading.encoding, decimal=reading.decimal)
        document = _document(contents, path.stem, context)
    own = document.entries.get("reading.columns")
    if own and isinstance(own.value, dict) and reading.columns:
        given["reading.columns"] = given["reading.columns"]._replace(
            value=own.value | reading.columns
        )
    return document, replace(context, reading=read_choices(document.entries | given, report))


def _readable(path: Path, choices: Mapping[str, SourceEntry]) -> Path:
    """Return `path`, or raise InputError if it is in a format that wattfront does not read.

    If the user has named the file's columns or its table, the file is not refused for its content.
    """
    refuse_foreign(path, by_content=not choices.keys() & {"columns", "headings", "table"})
    return path


def _document(contents: Contents, name: str, context: Context) -> SourceDocument:
    if case := find_case(contents, context):
        return read_case(case, name, contents.notes, context.report, is_ac=context.is_ac)
    return (read_variables if contents.is_code else read_sheets)(contents, name, context)


def _locate(source: File, choices: Mapping[str, SourceEntry], report: ReadingReport) -> Path:
    """Return the file or folder that `source` stands for, which may be a bundled system's file."""
    text = os.fspath(source)
    path = Path(text)
    exists = bool(text.strip()) and os.path.lexists(path)
    inner = path / SCENARIO_FILE
    has_file = exists and os.path.lexists(inner)
    bundled = bundled_file(text)
    if bundled and (isinstance(source, str) or not exists):
        if has_file:
            report.note(text, f"this is the bundled system; for the folder, write ./{text}")
        for key in _FOR_OWN_TABLES:
            if key in choices:
                raise InputError(f"{option(key)} is for your own tables; {text} is bundled")
        return bundled
    if exists:
        return inner if has_file else path
    if ":" in text and (variants := variants_of(system_of(text))):
        raise InputError(unknown("variant", text, [variant.name for variant in variants]))
    if not path.suffix and len(path.parts) <= 1:
        raise InputError(unknown("scenario", text, bundled_names()))
    raise InputError(f"{text}: no such file")


def _add_measures(
    document: SourceDocument, changes: dict[str, object], report: ReadingReport
) -> None:
    """Move keys such as `measures.power` from `changes` into the document, before it is read."""
    for key in [key for key in changes if key.strip().casefold().startswith("measures.")]:
        if document.records:
            raise InputError(f"{key}: the format of {report.source} fixes its units of measure")
        document.add(key, SourceEntry(changes.pop(key), key), report)


def _add_losses(
    document: SourceDocument, entries: dict[str, SourceEntry], context: Context
) -> None:
    """Put the loss terms that the caller gave into the document, in place of the source's own."""
    report = context.report
    given = {"b" if key == "losses" else key.removeprefix("loss_"): e for key, e in entries.items()}
    if "b" in given:
        b = given["b"].value
        if isinstance(b, str) and b.casefold() == "none" and not os.path.lexists(b):
            document.losses, document.wants_losses = [], False
            return
        if _names_a_variable(b, context):
            document.chosen["losses"] = str(b)
            del given["b"]
            document.losses = []
        else:
            value = Path(b) if isinstance(b, str | os.PathLike) else _in_memory(b, "losses")
            given["b"] = given["b"]._replace(value=value)
    if "b" in given or (given and not document.losses):
        document.losses = [given]
    elif given and len(document.losses) > 1:
        report.error(report.source, "loss_b0 and loss_b00 need a single set of losses")
    elif given:
        document.losses[0] |= given
    if "b" in given and "b0" not in given and isinstance(path := given["b"].value, Path):
        beside = path.parent / f"{path.stem}0{path.suffix}"
        if os.path.lexists(beside):
            remark = f"is not read; give it as {option('loss_b0')}, and B00 as {option('loss_b00')}"
            report.note(str(beside), remark)


def _add_demand(document: SourceDocument, changes: dict[str, object], context: Context) -> None:
    """Move the caller's demand from `changes` into the document, where it is read with the rest.

    If the demand is given as numbers and the source has a demand too, it stays in `changes`, and is
    applied afterwards as `--set demand=...` would be.
    """
    demand = changes.get("demand")
    has_own = "demand" in document.entries or "areas" in document.entries
    own = document.entries.get("demand")
    if own and isinstance(own.value, list) and document.folder is None:
        # A list of demands in a script often holds separate cases, and not periods.
        has_own = "areas" in document.entries
    if _names_a_variable(demand, context) and not has_own:
        document.chosen["demand"] = str(changes.pop("demand"))
    elif isinstance(path := _as_path(demand), Path) or hasattr(demand, "columns"):
        table = path if isinstance(path, Path) else _in_memory(demand, "demand")
        document.entries["demand"] = SourceEntry(table, option("demand"))
        del changes["demand"]
    elif demand is not None and not has_own:
        given = changes.pop("demand")
        document.entries["demand"] = SourceEntry(given, option("demand"), unit=context.power)


def _other_demands(changes: Mapping[str, object]) -> dict[str, object]:
    """Return the entries of `changes` that are demands for something other than electric power.

    An example is `heat_demand`. The source then need not give these demands itself.
    """
    found = {}
    for key, value in changes.items():
        spec = specs(Scenario).get(key.strip().casefold().replace("-", "_"))
        if spec and spec.series == "demand" and spec.key.endswith("_demand"):
            try:
                found[spec.key] = read_value(spec, value)
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
    return found


def _names_a_variable(value: object, context: Context) -> bool:
    """Return whether `value` names a variable, sheet or row of the source, and not a file."""
    if not isinstance(value, str) or os.path.lexists(value):
        return False
    return (
        any(item.name == value for item in context.spare)
        or value in ("demand", "B")
        or bool(re.fullmatch(r"row\d+", value))
    )


def _in_memory(data: Data, keyword: str) -> Item:
    items = from_memory(data, keyword).items
    if not items:
        raise InputError(f"{keyword}: expected numbers or the name of a file")
    return items[0]
