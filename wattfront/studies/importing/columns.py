"""Find what each column of a table of runs stands for. Headings are read as in an audit."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.auditing.batch_check import Figures, figures_of
from wattfront.auditing.claims import Key, Vocabulary, conversion
from wattfront.auditing.claims.headings import claims_nothing
from wattfront.auditing.claims.names import Meaning
from wattfront.auditing.quantities import Quantities
from wattfront.errors import InputError
from wattfront.exchange.controls import Controls
from wattfront.studies.importing.files import RunTable, is_run
from wattfront.tables import read_label
from wattfront.tables.measures import power_in

_COUNTERS = {
    "evaluations": re.compile(r"(function)?eval(uation)?s|n?fes?|nfev"),
    "seconds": re.compile(r"seconds"),
    "hour": re.compile(r"hour|period"),
}
"""The pattern of headings for each column that holds bookkeeping instead of a value of the model.
These columns and `run` are called counters."""

_TIME = re.compile(r"(cpu|run|elapsed|execution|computation)?time")
_IN_SECONDS = re.compile(r"s|secs?|seconds?")

_NAMED = 6


class PrintedRows(NamedTuple):
    """A table of runs whose columns have been matched to the model's variables and totals.

    A schedule that the file gives as one row for each hour is a single row here.
    """

    table: RunTable
    runs: Ints
    evaluations: Floats
    """The evaluations that each row states, or NaN where it states none. `seconds` is alike."""
    seconds: Floats
    keys: Sequence[Key]
    figures: Figures
    unread: Sequence[str]
    """The headings of the columns that claim nothing about a dispatch, such as `iteration`."""


def _variable_keys(quantities: Quantities) -> list[Key]:
    """Return the key of each of the model's variables, in their order."""
    keys = {column: key for key, column in reversed(quantities.columns.items())}
    return [keys[column] for column in range(quantities.problem.structure.n)]


def interpret(table: RunTable, quantities: Quantities) -> PrintedRows:
    """Match a table's columns to the model's variables and totals, and convert their units.

    Raises InputError, with the place, if a column is not understood, if a generating unit has no
    column, or if a cell is not a number.
    """
    counters = _counters(table)
    vocabulary = quantities.vocabulary
    meanings, unread = _meanings(table, quantities, vocabulary, set(counters.values()))
    for column in (*counters.values(), *meanings):
        if column in table.faults:
            raise InputError(table.faults[column])
    for name, column in counters.items():
        _check_counter(table, name, column)
    if "hour" in counters:
        table, meanings = _by_hour(table, counters, meanings, quantities.periods)
    columns, keys = list(meanings), [meaning.key for meaning in meanings.values()]
    _check_keys(table, meanings, quantities)
    values = table.values[:, columns]
    _check_cells(table, [c for c in columns if meanings[c].key in quantities.columns])
    # An optimiser that has no feasible point yet gives its best value as infinite.
    values[np.isinf(values)] = np.nan
    factors = np.array([_factor(table, each, vocabulary) for each in meanings.values()])
    blank = np.full(len(values), np.nan)
    runs, evaluations, seconds = (
        table.values[:, counters[name]] if name in counters else blank
        for name in ("run", "evaluations", "seconds")
    )
    figures = figures_of(keys, values, table.decimals[:, columns], factors, vocabulary.totals)
    return PrintedRows(table, runs.astype(int), evaluations, seconds, keys, figures, unread)


def _counter(heading: str) -> str | None:
    """Return "run", "evaluations", "seconds" or "hour" if the heading means that, or else None.

    A heading such as `CPU time` means "seconds" only if it gives seconds as its unit.
    """
    label = read_label(heading)
    if is_run(heading):
        return "run"
    if _TIME.fullmatch(label.key) and _IN_SECONDS.fullmatch(label.unit.casefold()):
        return "seconds"
    return next((name for name, form in _COUNTERS.items() if form.fullmatch(label.key)), None)


def _counters(table: RunTable) -> dict[str, int]:
    """Return the column index of each of "run", "evaluations", "seconds" and "hour" in the table.

    Raises InputError if there is no column `run`, or if one of the four is given twice.
    """
    found: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        if (name := _counter(heading)) and found.setdefault(name, column) != column:
            raise InputError(f"{table.source}, column '{heading}': {name} is given twice")
    if "run" not in found:
        raise InputError(
            f"{table.source}: there is no column 'run'; the first row must hold the headings, "
            f"and they begin with {', '.join(table.headings[:_NAMED])}"
        )
    return found


def _check_counter(table: RunTable, name: str, column: int) -> None:
    """Raise InputError unless the column `name` holds whole numbers that are not negative.

    "seconds" may have fractions, and "seconds" and "evaluations" may have blank cells.
    """
    values = table.values[:, column]
    valid = (values >= 0) & (values < 2**53) & ((values == values.round()) | (name == "seconds"))
    valid |= np.isnan(values) & (name in ("evaluations", "seconds"))
    if not valid.all():
        row = int(valid.argmin())
        kind = "number" if name == "seconds" else "whole number"
        given = "it is blank" if np.isnan(values[row]) else f"got {values[row]:g}"
        raise InputError(f"{table.place(row, column)}: this must be a {kind} from 0 on; {given}")


def _meanings(
    table: RunTable, quantities: Quantities, vocabulary: Vocabulary, counters: set[int]
) -> tuple[dict[int, Meaning], list[str]]:
    """Return a map from column index to meaning, and a list of the headings that are not read.

    The map covers the columns of variables and totals. The list has headings such as `iteration`,
    which say nothing about a dispatch. The columns in `counters` are skipped. So is a column that
    is blank throughout, since it may belong to another scenario.
    """
    is_used = np.asarray(~np.isnan(table.values).all(axis=0))
    columns = [
        c for c in range(len(is_used)) if (is_used[c] or c in table.faults) and c not in counters
    ]
    headings = list(_spelled_out(table, quantities, vocabulary))
    names = dict(
        zip(quantities.problem.structure.variable_names, _variable_keys(quantities), strict=True)
    )
    meanings, unread = {}, []
    for column, found in zip(
        columns, vocabulary.meanings([headings[c] for c in columns]), strict=True
    ):
        heading = headings[column]
        meaning = Meaning(names[heading], heading=heading) if heading in names else found
        if meaning and meaning.key.table and meaning.statistic in ("", "best", "min", "max"):
            meanings[column] = meaning
        elif not meaning and (claims_nothing(heading) or vocabulary.is_of_labels(heading)):
            unread.append(heading)
        else:
            known = [*vocabulary.tables.get("dispatch", ())[:2], *vocabulary.objectives]
            raise InputError(
                f"{table.source}, column '{heading}': this is no variable or total of "
                f"{quantities.problem.name}; a file of runs has headings such as run, "
                f"evaluations, {', '.join(known)}"
            )
    return meanings, unread


def _spelled_out(table: RunTable, quantities: Quantities, vocabulary: Vocabulary) -> Iterator[str]:
    """Yield each column's heading, replacing the name of a matrix by the names of its variables.

    All columns of a matrix arrive with the same heading. Their number tells what they hold, in
    order: all the model's variables, the output of each unit, or the variables that the exported
    MATLAB function takes. Any other number raises InputError.
    """
    problem, names = quantities.problem, quantities.problem.structure.variable_names
    units = [f"dispatch.{name}" for name in vocabulary.tables.get("dispatch", ())]
    orders: dict[int, Sequence[str]] = {len(units): units, len(names): names}
    widths, seen = Counter(table.headings), Counter[str]()
    if set(widths.values()) - {1, *orders}:
        controls = [names[column] for column in Controls(problem).columns]
        orders.setdefault(len(controls), controls)
    for heading in table.headings:
        seen[heading] += 1
        meaning = vocabulary.meaning(heading) if widths[heading] > 1 else None
        if widths[heading] == 1:
            yield heading
        elif widths[heading] in orders and not meaning:
            yield orders[widths[heading]][seen[heading] - 1]
        else:
            raise InputError(
                f"{table.source}: {widths[heading]} columns are called '{heading}'; a matrix of "
                f"points of {problem.name} has {' or '.join(map(str, sorted(orders)))} columns, "
                "and any other heading may stand only once. A matrix of convergence curves belongs "
                "in a structure 'history', with the fields run, evaluations and "
                f"{problem.objectives[0].name}"
            )


def _by_hour(
    table: RunTable, counters: dict[str, int], meanings: dict[int, Meaning], periods: int
) -> tuple[RunTable, dict[int, Meaning]]:
    """Join the hourly rows of each schedule into one row, and return the new table and meanings.

    The rows must give the hours in order. A total, such as the cost, is taken to cover the whole
    horizon if each schedule gives it once, or gives the same value in every hour. Otherwise it is
    taken as the total of each hour.
    """
    at, runs = np.arange(len(table.rows)), table.values[:, counters["run"]]
    wrong = (table.values[:, counters["hour"]] != at % periods + 1) | (
        runs != runs[at - at % periods]
    )
    wrong[-1] |= len(at) % periods > 0
    if wrong.any():
        raise InputError(
            f"{table.place(int(wrong.argmax()), counters['hour'])}: each schedule needs a row for "
            f"each of the hours 1 to {periods}, in that order"
        )
    if periods == 1:
        return table, meanings
    width = len(table.headings)
    values = table.values.reshape(-1, periods, width).copy()
    decimals = table.decimals.reshape(-1, periods, width).copy()
    joined = {}
    for column, meaning in meanings.items():
        own = values[:, :, column]
        least, most = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
        if meaning.key.name or (least < most).any():
            for hour in range(periods):
                key = meaning.key._replace(period=hour + 1)
                joined[hour * width + column] = meaning._replace(key=key)
        else:
            values[:, 0, column], decimals[:, 0, column] = most, decimals[:, :, column].max(axis=1)
            joined[column] = meaning
    whole = replace(
        table,
        headings=[*table.headings] * periods,
        rows=table.rows[::periods],
        values=values.reshape(len(values), -1),
        decimals=decimals.reshape(len(values), -1),
    )
    return whole, joined


def _check_keys(table: RunTable, meanings: dict[int, Meaning], quantities: Quantities) -> None:
    """Raise InputError if the columns are repeated or incomplete.

    That is so if two columns give the same quantity, if an hourly quantity names no hour, or if
    some generating units have a column for their output and others do not.
    """
    seen: set[Key | int] = set()
    for column, (key, *_) in meanings.items():
        place = f"{table.source}, column '{table.headings[column]}'"
        if (identity := quantities.columns.get(key, key)) in seen:
            raise InputError(f"{place}: {key} is given twice")
        seen.add(identity)
        if not (
            key in quantities.members or quantities.rows(key) or key.table in quantities.demands
        ):
            raise InputError(
                f"{place}: {key} needs a value for each of the hours 1 to {quantities.periods}; "
                "add a column 'hour', or write the hour in the heading, as in P1[3]"
            )
    outputs = {
        key: quantities.members[key].parent_component().name
        for key in quantities.columns
        if quantities.notes.style(key.table).all_or_none
        and not quantities.results[quantities.columns[key]]
    }
    kinds = {kind for key, kind in outputs.items() if quantities.columns[key] in seen}
    missing = [
        k for k, kind in outputs.items() if kind in kinds and quantities.columns[k] not in seen
    ]
    if missing:
        more = f" and {len(missing) - _NAMED} more" * (len(missing) > _NAMED)
        names = ", ".join(map(str, missing[:_NAMED]))
        raise InputError(f"{table.source}: no column gives the output of {names}{more}")


def _check_cells(table: RunTable, variables: list[int]) -> None:
    """Raise InputError if a row gives some of the variables, but not a finite number for each."""
    values = table.values[:, variables]
    wrong = ~np.isfinite(values) & ~np.isnan(values).all(axis=1, keepdims=True)
    if wrong.any():
        row, column = np.argwhere(wrong)[0].tolist()
        cause = "blank" if np.isnan(values[row, column]) else "not finite"
        raise InputError(
            f"{table.place(row, variables[column])}: this value of the dispatch is {cause}"
        )


def _factor(table: RunTable, meaning: Meaning, vocabulary: Vocabulary) -> float:
    """Return the factor that converts a column to the model's unit of measure."""
    unit, factor = vocabulary.measures.get(meaning.key.table, ""), None
    if not (meaning.measure and unit) or meaning.measure == unit:
        factor = 1.0
    elif meaning.key.table in vocabulary.objectives or not power_in(meaning.measure):
        factor = conversion(meaning.measure, unit)
    elif power_in(meaning.measure) != "pu":
        factor = 1.0  # The meaning's own factor converts a power.
    if factor is None:
        raise InputError(
            f"{table.source}, column '{meaning.heading}': {meaning.measure} cannot be converted to "
            f"the model's {unit}"
        )
    return factor * meaning.factor
