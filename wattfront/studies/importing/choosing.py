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
    """Return the items of `names` that match the name of a sheet or of a MATLAB structure.

    An exact match is returned alone. Otherwise case and punctuation are ignored, so that the MATLAB
    name `eed10_wind` matches `eed10-wind`. A nested structure, such as `eed10.history`, also
    matches the name of the outer one.
    """
    if sheet in names:
        return [sheet]
    words = {fold(part) for part in (sheet, sheet.partition(".")[0])} - {""}
    return [name for name in names if fold(name) in words]


class RunFiles:
    """Reads each file of imported runs once, and tracks which rows the study's cases have used.

    `names` maps "scenario", "objective" and "algorithm" each to a collection of names. A sheet with
    one of these names holds runs of that scenario, objective or algorithm only.
    """

    def __init__(self, folder: Path, names: Mapping[str, Collection[str]]) -> None:
        self.folder, self.names = folder, names
        self.tables: dict[Path, list[RunTable]] = {}
        self._used: dict[tuple[int, str], Mask] = {}
        """Maps (`id` of a table, algorithm's label) to a mask of the rows chosen so far."""

    def choose(self, names: Sequence[str], wanted: Mapping[str, str]) -> list[RunTable]:
        """Return the tables in the files `names`, reduced to the rows that match `wanted`.

        `wanted` maps "scenario", "objective" and "algorithm" each to one name. Raises InputError if
        no row matches, or if a matching row was already chosen for another case.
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
        """Return a mask of the rows that belong to the `wanted` scenario, objective and algorithm.

        Both the name of the table's sheet and any columns with these three headings must agree.
        """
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
