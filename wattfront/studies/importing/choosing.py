"""Choose the files and the rows that hold one algorithm's runs in one case."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wattfront._arrays import Mask
from wattfront._text import counted
from wattfront.errors import InputError
from wattfront.studies.importing.files import RunTable, read_tables
from wattfront.tables import fold

_HOW = (
    "give the file a column 'scenario' or 'objective', write {scenario} or {objective} in its "
    "name, or list under each scenario the `algorithms` that it has"
)


def file_word(name: str) -> str:
    """Return a label as a part of a file's name, with `_` for each sign that may not be safe."""
    return re.sub(r"[^\w.+-]|^\.|\.$", "_", name)


def _named(sheet: str, names: Collection[str]) -> list[str]:
    """Return those of `names` for which a sheet or a structure stands.

    MATLAB allows no signs in a name, so `eed10_wind` stands for `eed10-wind`. A structure within
    another, such as `eed10.history`, goes by the outer one too.
    """
    if sheet in names:
        return [sheet]
    words = {fold(part) for part in (sheet, sheet.partition(".")[0])} - {""}
    return [name for name in names if fold(name) in words]


class RunFiles:
    """The files of runs that one study names. Each is read once, and each row must find its case.

    `names` gives the scenarios, the objectives and the algorithms after which a sheet may be named.
    """

    def __init__(self, folder: Path, names: Mapping[str, Collection[str]]) -> None:
        self.folder, self.names = folder, names
        self.tables: dict[Path, list[RunTable]] = {}
        self._used: dict[tuple[int, str], Mask] = {}
        """The rows that have been chosen so far, by the `id` of their table and by algorithm."""

    def choose(self, names: Sequence[str], wanted: Mapping[str, str]) -> list[RunTable]:
        """Return the rows of the named files that match the scenario, objective and algorithm.

        Raises InputError if there are none, or if they were chosen for another case too.
        """
        chosen, paths = [], []
        title = f"{wanted['scenario']}, {wanted['objective']}"
        for name in names:
            spelled = re.sub(r"\{(scenario|objective)\}", lambda m: file_word(wanted[m[1]]), name)
            paths.append(path := self.folder / spelled)
            if path not in self.tables:
                self.tables[path] = read_tables(path)
            for table in self.tables[path]:
                rows = self._matching(table, wanted)
                used = self._used.setdefault((id(table), wanted["algorithm"]), np.zeros_like(rows))
                if (used & rows).any():
                    raise InputError(
                        f"{table.source}: its runs would count for {title} and for another case; "
                        f"{_HOW}"
                    )
                used |= rows
                chosen += [table if rows.all() else table.take(rows)] if rows.any() else []
        if not chosen:
            files = " and ".join(map(str, paths))
            sheets = ", ".join(t.sheet for path in paths for t in self.tables[path] if t.sheet)
            raise InputError(
                f"{files}: no row holds runs of '{wanted['algorithm']}' on {title}"
                + f"; its tables are named {sheets}" * bool(sheets)
            )
        return chosen

    def _matching(self, table: RunTable, wanted: Mapping[str, str]) -> Mask:
        """Return which rows the table's name and its columns of text assign to `wanted`."""
        named = {kind: _named(table.sheet, names) for kind, names in self.names.items()}
        fits = all(wanted[kind] in own for kind, own in named.items() if own)
        rows = np.full(len(table.rows), fits)
        for name, cells in table.texts.items():
            rows &= cells == wanted[name]
        return rows

    def unused(self) -> Iterator[str]:
        """Yield a warning for each table with rows that belong to no case of the study."""
        for table in (table for tables in self.tables.values() for table in tables):
            used = np.any([rows for key, rows in self._used.items() if key[0] == id(table)], axis=0)
            if not used.all():
                first, rows = int(used.argmin()), counted(int((~used).sum()), "row")
                cells = "".join(f", {name} '{own[first]}'" for name, own in table.texts.items())
                yield (
                    f"{table.source}: no case of the study takes {rows}"
                    f"; the first is row {table.rows[first]}{cells}"
                )
