"""Read a file of runs into tables of numbers. Nothing here knows the model's variables."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wattfront._arrays import Floats, Ints, Mask
from wattfront.errors import InputError
from wattfront.tables import Grid, fold, is_placeholder, read_label
from wattfront.tables.containers import Item
from wattfront.tables.delimited import read_delimited
from wattfront.tables.files import read_contents
from wattfront.tables.numbers import DecimalMark, Stored, read_number
from wattfront.tables.text import decode, read_bytes

SELECTORS = ("scenario", "objective", "algorithm")
"""The headings of the columns of text that say to which case and algorithm a row belongs."""

_MOST_BYTES = 256 * 2**20
_CELLS = 200_000
"""A text file is split into cells in parts of about this size, so that it needs little memory."""
_MOST_DECIMALS = 16
_PLAIN_CELLS = re.compile(r"[-0-9.]*")


def is_run(heading: str) -> bool:
    """Return whether a heading is that of the runs' numbers, such as `run` or `Trial no.`."""
    return bool(re.fullmatch(r"(run|trial)(s|no|number|id|index)?", read_label(heading).key))


@dataclass(frozen=True)
class RunTable:
    """One table of a file of runs. The arrays have a row for each row below the headings."""

    source: str
    """The file, and the sheet or the structure if there is one, as messages name them."""
    sheet: str
    headings: Sequence[str]
    """Each column's heading. The columns of a matrix all have the matrix's name."""
    rows: Ints
    """The number of each row in the file."""
    values: Floats
    """The number in each cell, or NaN if the cell is blank or holds text."""
    decimals: NDArray[np.int16]
    """The number of decimals with which each cell is written."""
    texts: Mapping[str, np.ndarray]
    """The cells of the columns "scenario", "objective" and "algorithm", keyed by heading, for those
    that the table has. These columns are not among the `headings`."""
    faults: Mapping[int, str]
    """Maps the index of each column that has a non-numeric cell to an error message about the first
    such cell."""

    def place(self, row: int, column: int | None = None) -> str:
        """Return the place of a row or a cell, given by its indices, for a message."""
        heading = "" if column is None else f", column '{self.headings[column]}'"
        return f"{self.source}, row {self.rows[row]}{heading}"

    def take(self, chosen: Mask | Ints) -> "RunTable":
        """Return the table with only the chosen rows."""
        return replace(
            self,
            rows=self.rows[chosen],
            values=self.values[chosen],
            decimals=self.decimals[chosen],
            texts={name: cells[chosen] for name, cells in self.texts.items()},
        )


def read_tables(path: Path) -> list[RunTable]:
    """Return the table of a text file, or the tables of a workbook or a .mat file."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return [_of_text(path)]
    contents = read_contents(path)
    if contents.is_code:
        return list(_of_variables(contents.items, str(path)))
    return [_of_grid(item.grid()) for item in contents.items]


def _of_text(path: Path) -> RunTable:
    """Read a text table of any length.

    To save memory, the lines are parsed in batches, each with a copy of the headings on top.
    """
    lines = decode(read_bytes(path, _MOST_BYTES), str(path)).split("\n")
    filled = (n for n, line in enumerate(lines, 1) if line.strip() and "sep=" not in line[:5])
    if (top := next(filled, None)) is None:
        raise InputError(f"{path}: the file is empty")
    width = max(map(lines[top - 1].count, ",;\t ")) + 1
    size = max(1, min(_CELLS // width, 20_000))
    parts: list[RunTable] = []
    for start in range(top, max(len(lines), top + 1), size):
        grid = read_delimited("\n".join(lines[:top] + lines[start : start + size]), str(path))
        if not parts or len(grid.rows) > 1:
            parts.append(_of_grid(grid, start - top))
    first = parts[0]
    return replace(
        first,
        rows=np.concatenate([part.rows for part in parts]),
        values=np.vstack([part.values for part in parts]),
        decimals=np.vstack([part.decimals for part in parts]),
        texts={name: np.concatenate([p.texts[name] for p in parts]) for name in first.texts},
        faults={key: text for part in reversed(parts) for key, text in part.faults.items()},
    )


def _of_grid(grid: Grid, skipped: int = 0) -> RunTable:
    """Convert a grid whose first row holds the headings into a table of runs.

    `skipped` is the number of the file's lines that were left out below the headings. It is added
    to each row's number, so that messages name the right line.
    """
    if len(grid.rows) < 2:
        raise InputError(f"{grid.source}: there is no row of runs below the headings")
    headings, *records = grid.rows
    rows = np.array([row.number + skipped for row in records])
    names: list[str] = []
    values, decimals, texts, faults = [], [], {}, {}
    for index, cells in enumerate(zip(*(row.cells for row in records), strict=True)):
        if not (heading := headings.cells[index]):
            row = rows[next(i for i, cell in enumerate(cells) if cell)]
            place = f"{grid.source}, row {row}, column {grid.columns[index]}"
            raise InputError(f"{place}: this column has no heading")
        if fold(heading) in SELECTORS:
            texts[fold(heading)] = np.array(cells, object)
            continue
        numbers, places, fault = _numbers(cells, grid.mark)
        if fault:
            faults[len(names)] = (
                f"{grid.source}, row {rows[fault[0]]}, column '{heading}': {fault[1]}"
            )
        names.append(heading)
        values.append(numbers)
        decimals.append(places)
    shape = len(names), len(rows)
    arrays = np.reshape(values, shape).T, np.reshape(decimals, shape).T.astype(np.int16)
    return RunTable(grid.source, grid.sheet or "", names, rows, *arrays, texts, faults)


def _numbers(
    cells: Sequence[str], mark: DecimalMark | None
) -> tuple[list[float], list[int], tuple[int, str] | None]:
    """Return the cells' values, their numbers of decimals, and the first error.

    A cell that is not a number gets the value NaN. The error is the pair (cell's index, message),
    or None if there is no such cell.
    """
    if mark == "point" and _PLAIN_CELLS.fullmatch("".join(cells)):
        with suppress(ValueError):  # Most columns hold only plain numbers, which are quick to read.
            return list(map(float, cells)), [len(cell.partition(".")[2]) for cell in cells], None
    values: list[float] = []
    decimals, fault = [], None
    for cell in cells:
        try:
            value, places = _number(cell, mark)
        except ValueError as error:
            value, places, fault = math.nan, 0, fault or (len(values), str(error))
        values.append(value)
        decimals.append(places)
    return values, decimals, fault


def _number(cell: str, mark: DecimalMark | None) -> tuple[float, int]:
    """Return a cell's value and its decimals. MATLAB writes a blank as NaN, so both give NaN."""
    if not cell:
        return math.nan, 0
    if (mark == "point" or "." not in cell or isinstance(cell, Stored)) and "_" not in cell:
        try:
            digits, _, power = cell.lower().partition("e")
            return float(cell), len(digits.partition(".")[2]) - (int(power) if power else 0)
        except ValueError:
            pass  # The general reader knows more forms, such as 1,234.5.
    if is_placeholder(cell):
        return math.nan, 0
    number = read_number(cell, mark)
    return number.value, number.decimals


def _of_variables(items: Sequence[Item], path: str) -> Iterator[RunTable]:
    """Yield a table for the variables of a file, and one for the fields of each structure."""
    groups: defaultdict[str, list[Item]] = defaultdict(list)
    owners = {item.name.rpartition(".")[0] for item in items}
    for item in items:
        # A structure is listed as a whole too, beside its fields. An array of structures is not.
        if item.name not in owners:
            for each in _fields(item) if item.headed_by == "keys" else [item]:
                groups[each.name.rpartition(".")[0]].append(each)
    for owner, members in groups.items():
        yield _side_by_side(members, f"{path}, {owner}" if owner else path, owner)


def _fields(records: Item) -> Iterator[Item]:
    """Yield each field of an array of structures as a variable, with a row for each structure."""
    rows = records.grid(headings=False).rows
    for index, field in enumerate(records.headings, bool(records.labels)):
        cells = [row.cells[index] for row in rows]
        place = f"{records.place}, field '{field}'"
        parts = [[cell] if fold(field) in SELECTORS else cell.split(";") for cell in cells]
        if len(set(map(len, parts))) > 1:
            raise InputError(f"{place}: it must have the same length in every structure")
        body = np.array(parts, object)
        with suppress(ValueError):  # Text stays, and gets a message where a number is needed.
            body = body if fold(field) in SELECTORS else body.astype(float)
        yield Item(f"{records.name}.{field}", place, body)


def _side_by_side(items: Sequence[Item], source: str, owner: str) -> RunTable:
    """Return a table whose columns are the given variables of a script or a .mat file.

    Each variable must have as many rows as the variable `run`, or else be a single value, which is
    repeated in every row. `owner` is the name of the structure that holds the variables, or "".
    """
    named = {item.name.rpartition(".")[2]: item for item in items}
    if (run := next((item for name, item in named.items() if is_run(name)), None)) is None:
        raise InputError(
            f"{source}: there is no variable 'run', only {', '.join(named)}; it numbers the run of "
            "each row, as in run = (1:30)'"
        )
    if fold(owner.rpartition(".")[2]) == "history":
        named = _unrolled(named, run.shape[0])
        run = next(item for name, item in named.items() if is_run(name))
    count, texts = run.shape[0], {}
    headings: list[str] = []
    columns: list[Floats] = []
    for name, item in named.items():
        is_text = fold(name) in SELECTORS
        cells = np.asarray(item.body, object).astype(str) if is_text else item.array()
        cells = cells.T if count == 1 and cells.shape[1] == 1 else cells
        if len(cells) != count and cells.size != 1:
            raise InputError(f"{item.place}: it has {len(cells):,} rows, but 'run' has {count:,}")
        cells = np.broadcast_to(cells, (count, cells.shape[1]))
        if is_text:
            texts[fold(name)] = np.char.strip(cells[:, 0]).astype(object)
        else:
            headings += [name] * cells.shape[1]
            columns.append(cells)
    values, rows = np.hstack(columns), np.arange(1, count + 1)
    return RunTable(source, owner, headings, rows, values, _decimals(values), texts, {})


def _unrolled(named: dict[str, Item], runs: int) -> dict[str, Item]:
    """Reshape the fields of a structure `history` into columns, with a row per run and checkpoint.

    This applies if the values are matrices of shape (runs, checkpoints), and the vector
    `evaluations` gives the count of evaluations at each checkpoint. Fields in any other form are
    returned unchanged.
    """
    counts = next((name for name in named if fold(name) == "evaluations"), None)
    if counts is None or (stages := named[counts].shape[0]) == 1:
        return named
    shape = (runs, stages) if runs > 1 else (stages, 1)
    values = [
        name for name in named if not (name == counts or is_run(name) or fold(name) in SELECTORS)
    ]
    if named[counts].shape[1] > 1 or not values or any(named[n].shape != shape for n in values):
        return named

    def column(name: str, item: Item) -> Item:
        cells = np.asarray(item.body, object) if fold(name) in SELECTORS else item.array()
        if name in values or cells.size == 1:
            return replace(item, body=cells.reshape(-1, 1))
        spread = np.tile(cells, (runs, 1)) if name == counts else cells.repeat(stages, axis=0)
        return replace(item, body=spread)

    return {name: column(name, item) for name, item in named.items()}


def _decimals(values: Floats) -> NDArray[np.int16]:
    """Return the fewest decimals with which each stored number can be written exactly."""
    decimals = np.full(values.shape, _MOST_DECIMALS, np.int16)
    with np.errstate(all="ignore"):
        for count in reversed(range(_MOST_DECIMALS)):
            decimals[values.round(count) == values] = count
    return decimals
