"""Read a scenario file in TOML as a document."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.scenarios import limits
from wattfront.scenarios.components.losses import Losses
from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.document import (
    OPTIONAL_SECTIONS,
    RECORD_TABLES,
    SECTIONS,
    SourceDocument,
    SourceEntry,
)
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.tables import fold
from wattfront.tables.table import inline_table
from wattfront.tables.text import decode, read_bytes

_NAMES = {fold(name): name for name in (*SECTIONS, *RECORD_TABLES)}
_HEADER = re.compile(r"\s*\[\[?\s*([A-Za-z][\w-]*)[^\],]*\]\]?\s*(?:#.*)?$")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*[=.]""")
_FENCE = re.compile(r"\A\s*```\w*|```\s*\Z")
_PASTED = str.maketrans({"\xa0": " ", "−": "-", "–": "-", "“": '"', "”": '"'})


class _KeyLines:
    """The line number of each key of a TOML file, for use in messages.

    `tomllib` gives no line numbers, so they are found by a simple search that may miss some keys.
    """

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.numbers: dict[tuple[str, int, str], int] = {}
        section, seen = "", Counter({"": 1})
        for number, line in enumerate(text.split("\n"), 1):
            if header := _HEADER.match(line):
                section = header[1]
                seen[section] += 1
                self.numbers.setdefault(("", 0, section), number)
                self.numbers[section, seen[section] - 1, ""] = number
            elif key := _KEY.match(line):
                self.numbers.setdefault((section, seen[section] - 1, key[1]), number)

    def place(self, section: str, index: int, key: str) -> str:
        """Return the file and line of `key` in the TOML table called `section`.

        `index` counts from 0 among tables with that name, such as the entries of `[[units]]`.
        """
        number = self.numbers.get((section, index, key)) or self.numbers.get(("", 0, section))
        return f"{self.source}, line {number}" if number else self.source


def read_toml(path: Path, encoding: str | None, report: ReadingReport) -> SourceDocument:
    """Return the document of a TOML file, or raise `InputError` if it is empty or not TOML."""
    text = _FENCE.sub("", decode(read_bytes(path, limits.MAX_TOML_BYTES), str(path), encoding))
    data = _parse(text, str(path))
    if not data:
        raise InputError(f"{path}: the file is empty")
    lines = _KeyLines(text, str(path))
    document = SourceDocument(path.stem, path.parent)
    for key, value in data.items():
        word, place = _NAMES.get(fold(key), fold(key)), lines.place("", 0, key)
        if word in SECTIONS and isinstance(value, dict):
            if word in OPTIONAL_SECTIONS:
                document.entries[word] = SourceEntry(None, place)
            for name, item in value.items():
                entry = SourceEntry(item, f"{lines.place(key, 0, name)}, key {name}")
                document.add(f"{word}.{name}", entry, report)
        elif word == "losses" and (sets := _rows(value)):
            document.losses += (_loss_set(row, lines, key, i, report) for i, row in enumerate(sets))
        elif word in RECORD_TABLES and (rows := _rows(value)):
            places = [f"{lines.place(key, i, '')}, {key} entry {i + 1}" for i in range(len(rows))]
            document.add(
                key, SourceEntry(inline_table(rows, f"{place}, {key}", places), place), report
            )
        elif word in SECTIONS:
            report.error(place, f"{key} must be a table, headed [{word}]")
        elif value != []:
            document.add(key, SourceEntry(value, f"{place}, key {key}"), report)
    return document


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        pass
    try:
        # Text that is copied from a web page or a PDF has dashes and quotes that TOML refuses.
        return tomllib.loads(text.translate(_PASTED))
    except RecursionError:
        raise InputError(f"{source}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        hint = "; write a path with / or in single quotes" if "\\" in str(error) else ""
        raise InputError(f"{source}: not valid TOML: {error}{hint}") from None


def _rows(value: object) -> list[dict[str, Any]]:
    """Return the rows that `[[units]]`, `[units.G1]` or a single `[wind]` give, as dictionaries.

    The list is empty if `value` has none of these forms.
    """
    if isinstance(value, list):
        return value if all(isinstance(row, dict) for row in value) else []
    if not isinstance(value, dict) or not value:
        return []
    if all(isinstance(row, dict) for row in value.values()):
        return [{"name": name, **row} for name, row in value.items()]
    return [value]


def _loss_set(
    row: dict[str, Any], lines: _KeyLines, section: str, index: int, report: ReadingReport
) -> dict[str, SourceEntry]:
    """Return the entries of one `[losses]` table, and report unknown or repeated keys."""
    entries = {}
    for key, value in row.items():
        place = f"{lines.place(section, index, key)}, key {key}"
        word = "area" if key == "name" else fold(key)  # as in [losses.A1]
        if word not in specs(Losses):
            report.error(place, unknown("key", key, specs(Losses)))
        elif word in entries:
            report.error(place, f"gives {word} again")
        else:
            entries[word] = SourceEntry(value, place)
    return entries
