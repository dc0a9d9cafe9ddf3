"""Read claims from a table, which has a record for each claim or for each hour of a schedule."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from wattfront.auditing.claims.cells import (
    CellText,
    is_blank,
    is_meant_as_number,
    power_of,
    split_cell,
)
from wattfront.auditing.claims.claim import ClaimDraft, ClaimEntry
from wattfront.auditing.claims.headings import names_limits
from wattfront.auditing.claims.layout import POINTS, ClaimTable
from wattfront.auditing.claims.names import IGNORE, Meaning, Vocabulary
from wattfront.errors import InputError, WattfrontWarning
from wattfront.tables import Printed, Row, is_number, read_label
from wattfront.tables.layout import HOURS, carried_on
from wattfront.tables.measures import power_in

_LABELS = re.compile(r"labels?|names?|methods?|algorithms?|techniques?|approach(es)?|cases?")
_RUNS = re.compile(r"(runs?|trials?)(no|number)?")
_NO_RESULT = re.compile(r"pg?i?(min|max)|(lower|upper|min|max)limit|total|sum")
_HOUR = re.compile(r"(?:hour|hr|h|t|period)?\s*([0-9]{1,9})(?:\.0*)?", re.IGNORECASE)
_ALSO_RUN_TIME = ("t", "h", "time")
_WITH_SPREAD = re.compile(r"(?i)\((s\.?d|std?|standard)\b")
_DECIMAL_COMMA = re.compile(r"[^.,]*,([0-9]{1,2}|[0-9]{4,}|[0-9]+ ?[×xX*eE].*)")
_MEASURE = re.compile(r"[(\[]?([kMG]W|-|_|)[)\]]?")


def drafts_of(layout: ClaimTable, vocabulary: Vocabulary) -> list[ClaimDraft]:
    """Return the claims in a table whose headings have been found.

    Raises `InputError` for a cell that is no number, or a generating unit that the model lacks.
    """
    _check_headings(layout, vocabulary)
    return [
        draft._replace(label=", ".join(filter(None, [draft.label, name])))
        for name, part in layout.parts()
        for draft in _drafts(part, vocabulary)
    ]


def _drafts(layout: ClaimTable, vocabulary: Vocabulary) -> Iterator[ClaimDraft]:
    blocks = layout.blocks()
    whole = replace(blocks[0], records=[row for block in blocks for row in block.records])
    if _is_by_hour(whole, vocabulary):
        yield from _schedules(whole, vocabulary)
        return
    for block in blocks:
        yield from _results(block, vocabulary)


def _results(block: ClaimTable, vocabulary: Vocabulary) -> list[ClaimDraft]:
    """Return a claim for each record of a table.

    Records of limits and of sums are skipped. A record of each unit's share of a total, such as its
    cost, is joined to the claim before it.
    """
    drafts: list[ClaimDraft] = []
    counters = [i for i, own in enumerate(block.headings) if _RUNS.fullmatch(read_label(own).key)]
    for label, row in zip(_labels(block, _label_columns(block)), block.records, strict=True):
        if _NO_RESULT.fullmatch(read_label(label).key) or vocabulary.answer_for(label) == IGNORE:
            continue
        if not (entries := _entries(block, row)) or _is_footer(block, row, entries):
            continue
        if vocabulary.notes.sites and _gives_limits(label, entries):
            continue
        if drafts and (
            total := _total_of_shares(block, row, vocabulary.meaning(label), vocabulary)
        ):
            shares = [entry._replace(key=total.key, statistic="same") for entry in entries]
            note = f"The total of '{label}' is judged, but not each unit's share of it."
            own = drafts.pop()
            entries = [*own.entries, total, *shares]
            drafts.append(own._replace(entries=entries, notes=(*own.notes, note)))
        else:
            run = row.cells[counters[0]] if counters and not _counts_runs(block) else ""
            drafts.append(ClaimDraft(label, entries, block.grid.place(row), run=run))
    return drafts


def _gives_limits(label: str, entries: Sequence[ClaimEntry]) -> bool:
    """Return whether a record such as `Min` gives the limits of the controls, and no result."""
    return names_limits(label) and all(entry.key.name for entry in entries)


def _counts_runs(block: ClaimTable) -> bool:
    """Return whether a table has statistics such as a mean, so that `Runs` is a count of runs."""
    return any(own and own.statistic not in ("", "best", "min", "max") for own in block.meanings)


def _total_of_shares(
    layout: ClaimTable, row: Row, meaning: Meaning | None, vocabulary: Vocabulary
) -> ClaimEntry | None:
    """Return the total of a record that gives each unit's share of an objective, such as its cost.

    Return None for any other record.
    """
    if not meaning or meaning.statistic or meaning.key.table not in vocabulary.objectives:
        return None
    words = [read_label(heading).key for heading in layout.headings]
    sums = [i for i, word in enumerate(words) if word in ("total", "sum") and row.cells[i]]
    if not sums or not all(entry.key.name for entry in _entries(layout, row)):
        return None
    return _entry(layout, row, sums[0], meaning)


def _is_footer(layout: ClaimTable, row: Row, entries: Sequence[ClaimEntry]) -> bool:
    """Return whether a record is a footer, such as `Objective, 8234.07`, and not a dispatch.

    Its only number happens to stand in the column of a generating unit.
    """
    units = sum(bool(meaning and meaning.key.name) for meaning in layout.meanings)
    is_lone = len(entries) == 1 and bool(entries[0].key.name)
    return is_lone and units > 2 and row is not layout.records[0]


def _is_by_hour(layout: ClaimTable, vocabulary: Vocabulary) -> bool:
    """Return whether a table's records are the hours of a schedule, and not separate results."""
    keys, periods = [meaning.key for meaning in layout.meanings if meaning], vocabulary.periods
    if any(key.period for key in keys):
        return False
    if periods > 1 and any(key.name for key in keys):
        return True
    clock = _hour_column(layout)
    return clock is not None and _holds_hours(layout, clock, periods)


def _holds_hours(layout: ClaimTable, clock: int, periods: int) -> bool:
    """Return whether the column `clock` numbers hours, and not runs or run times.

    Raises InputError if it clearly gives several hours, and the system has only one.
    """
    cells = [row.cells[clock] for row in layout.records if _HOUR.fullmatch(row.cells[clock])]
    hours, word = sorted(set(_hours(layout, clock))), read_label(layout.headings[clock]).key
    is_sure = bool(HOURS.fullmatch(word)) and word not in _ALSO_RUN_TIME
    is_sure |= all(re.match("hour|hr|period", cell, re.IGNORECASE) for cell in cells)
    if periods == 1:
        if is_sure and len(hours) > 1:
            place = layout.grid.place(None, clock)
            raise InputError(f"{place}: there are {len(hours)} hours, and this system has one")
        return False
    is_horizon = hours in (list(range(periods)), list(range(1, periods + 1)))
    if hours and (is_sure or (is_horizon and word in _ALSO_RUN_TIME)):
        return True
    if is_horizon and not word:
        message = (
            f"{layout.grid.source}: read as {periods} results for the whole horizon; "
            "if they are hours, head their numbers with Hour"
        )
        warnings.warn(message, WattfrontWarning, stacklevel=2)
    return False


def _check_headings(layout: ClaimTable, vocabulary: Vocabulary) -> None:
    """Raise InputError if a column of numbers names a generating unit that the system lacks."""
    for column, (heading, meaning) in enumerate(zip(layout.headings, layout.meanings, strict=True)):
        place = layout.grid.place(None, column)
        if meaning or not any(is_number(row.cells[column]) for row in layout.records):
            continue
        if vocabulary.site_heading(heading):
            continue  # `accounting` asks about it.
        if vocabulary.looks_like_a_unit(heading) and not vocabulary.answer_for(heading):
            plants = vocabulary.tables.get("dispatch", ())
            known = f"{len(plants)}, from {plants[0]} to {plants[-1]}" if plants else "none"
            raise InputError(f"{place}: '{heading}' is no unit of this system, which has {known}")


def _first_named(layout: ClaimTable) -> int:
    """Return the index of the first column whose heading names a quantity."""
    return next(column for column, meaning in enumerate(layout.meanings) if meaning)


def _label_columns(layout: ClaimTable) -> list[int]:
    """Return the indices of the columns that hold the claims' labels.

    These are the columns with a heading such as `Method` or, if there are none, all columns of text
    before the first quantity.
    """
    words = [read_label(heading).key for heading in layout.headings]
    free = [column for column, meaning in enumerate(layout.meanings) if not meaning]
    if headed := [column for column in free if _LABELS.fullmatch(words[column])]:
        return headed
    return [
        column
        for column in free[: _first_named(layout)]
        if not POINTS.fullmatch(words[column])
        and any(row.cells[column] and not is_number(row.cells[column]) for row in layout.records)
    ]


def _labels(layout: ClaimTable, columns: Sequence[int]) -> list[str]:
    """Return the label of each record, joined from its cells in the given columns."""
    levels = [[row.cells[column] for row in layout.records] for column in columns]
    levels = [level for level in levels if not all(map(_MEASURE.fullmatch, level))]
    levels[:-1] = map(carried_on, levels[:-1])
    if len(levels) > 1:
        # What stands over every record, such as "Power output (MW)", tells none from another.
        levels = [level for level in levels[:-1] if len(set(level)) > 1] + levels[-1:]
    if not levels:
        return [""] * len(layout.records)
    return [", ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


def _entries(layout: ClaimTable, row: Row) -> list[ClaimEntry]:
    """Return the numbers of one record.

    Return an empty list if the row is a note, gives units of measure, or repeats the headings.
    """
    cells = {
        column: (meaning, cell)
        for column, (meaning, cell) in enumerate(zip(layout.meanings, row.cells, strict=True))
        if meaning
        and not is_blank(cell)
        # A word such as "Best" may head anything, so text under it is no fault.
        and (meaning.key.table or is_number(_parts(layout, row, column).number))
    }
    is_prose = not any(is_meant_as_number(cell) for _, cell in cells.values())
    if is_prose or row.cells == tuple(layout.headings):
        return []
    entries = []
    for column, (meaning, _) in cells.items():
        entries.append(entry := _entry(layout, row, column, meaning))
        if spread := _parts(layout, row, column).spread:
            number = _number(layout, row, column, spread)
            entries.append(entry._replace(number=number, statistic="sd"))
    return entries


def _parts(layout: ClaimTable, row: Row, column: int) -> CellText:
    return split_cell(row.cells[column], bool(_WITH_SPREAD.search(layout.headings[column])))


def _entry(layout: ClaimTable, row: Row, column: int, meaning: Meaning) -> ClaimEntry:
    """Read one cell. A unit of measure in the cell takes precedence over that of its heading."""
    text, _, measure = _parts(layout, row, column)
    meaning = meaning._replace(measure=measure or meaning.measure)
    if size := power_in(power_of(row.cells[column])):
        meaning = meaning._replace(factor=meaning.factor * float(size) / meaning.megawatts)
    return meaning.entry(_number(layout, row, column, text), _place(layout, row, column))


def _place(layout: ClaimTable, row: Row, column: int) -> str:
    return f"{layout.grid.place(row, column)} ({layout.headings[column]})"


def _number(layout: ClaimTable, row: Row, column: int, cell: str) -> Printed:
    try:
        number = layout.grid.number(cell)
    except ValueError as error:
        raise InputError(f"{_place(layout, row, column)}: {error}") from None
    if layout.grid.mark == "point" and _DECIMAL_COMMA.fullmatch(cell):
        message = f"{_place(layout, row, column)}: the comma in '{cell}' is read as a decimal mark"
        warnings.warn(message, WattfrontWarning, stacklevel=2)
    return number


def _hour_column(layout: ClaimTable) -> int | None:
    """Return the index of the column that may number the hours, or None if there is none."""
    free = [column for column, meaning in enumerate(layout.meanings) if not meaning]
    words = {column: read_label(layout.headings[column]).key for column in free}
    headed = (
        column
        for column, word in words.items()
        if HOURS.fullmatch(word) and (word not in _ALSO_RUN_TIME or _hours(layout, column))
    )
    counting = (c for c in free[: _first_named(layout)] if len(_hours(layout, c)) > 1)
    return next(headed, next(counting, None))


def _hours(layout: ClaimTable, column: int) -> list[int]:
    return [int(hour[1]) for row in layout.records if (hour := _HOUR.fullmatch(row.cells[column]))]


def _schedules(layout: ClaimTable, vocabulary: Vocabulary) -> Iterator[ClaimDraft]:
    """Yield a schedule for each label in a table that has a record for each hour.

    If no column numbers the hours, the records are taken to be in the order of the hours.
    """
    clock, periods = _hour_column(layout), vocabulary.periods
    columns = [column for column in _label_columns(layout) if column != clock]
    schedules: dict[str, list[Row]] = defaultdict(list)
    for label, row in zip(carried_on(_labels(layout, columns)), layout.records, strict=True):
        schedules[label].append(row)
    for label, rows in schedules.items():
        hours: list[tuple[int, Row]] = []
        entries: list[ClaimEntry] = []
        for row in rows:
            hour = None if clock is None else _HOUR.fullmatch(row.cells[clock])
            if clock is not None and not hour:
                entries += _totals(layout, row, clock, vocabulary)
            elif _entries(layout, row):
                hours.append((int(hour[1]) if hour else len(hours) + 1, row))
        numbers = [hour for hour, _ in hours]
        shift = sorted(numbers) == list(range(periods))
        for number, row in hours:
            if number > periods:
                place = layout.grid.place(row)
                raise InputError(f"{place}: hour {number} is past the last, which is {periods}")
            if period := number + shift:  # An hour 0 before all others is the state at the start.
                own = _entries(layout, row)
                entries += (e._replace(key=e.key._replace(period=period)) for e in own)
        if entries:
            yield ClaimDraft(label, entries, layout.grid.source)


def _totals(layout: ClaimTable, row: Row, clock: int, vocabulary: Vocabulary) -> list[ClaimEntry]:
    """Return the totals in a schedule's row whose cell in the column `clock` is not an hour.

    Such a row is titled `Total`, or `Total cost` or the like. Any other row gives no totals, and
    raises InputError if it looks like the record of an hour.
    """
    title = row.cells[clock]
    numbers = [column for column, cell in enumerate(row.cells) if is_number(cell)]
    meaning = vocabulary.meaning(title)
    if meaning and not meaning.key.table:
        meaning = None
    if meaning or read_label(title).key.startswith(("total", "sum")):
        return _row_of_totals(layout, row, meaning, numbers)
    if len(numbers) > 1 and _entries(layout, row) and not vocabulary.answer_for(title):
        raise InputError(f"{_place(layout, row, clock)}: '{title}' is not the number of an hour")
    return []


def _row_of_totals(
    layout: ClaimTable, row: Row, meaning: Meaning | None, numbers: Sequence[int]
) -> list[ClaimEntry]:
    """Return the totals in a row below a schedule.

    `meaning` is the quantity that the row's title names, or None for a title such as `Total`.
    `numbers` are the columns in which the row has a number.
    """
    entries = [entry for entry in _entries(layout, row) if not entry.key.name]
    if not (meaning and numbers) or (
        len(numbers) > 1 and any(entry.key == meaning.key for entry in entries)
    ):
        return entries
    # A title that spans several columns is followed by its own number, under any heading.
    under = layout.meanings[numbers[0]]
    if len(numbers) > 1 and under and under.key.name:
        return entries
    if under and under.key == meaning.key and not meaning.measure and meaning.factor == 1:
        meaning = under
    own = _entry(layout, row, numbers[0], meaning)
    return [own, *(entry for entry in entries if not under or entry.key != under.key)]
