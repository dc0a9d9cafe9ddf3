"""The keys and tables of a source as they are written, before any of them is interpreted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from wattfront._names import unknown
from wattfront.scenarios.components.losses import Losses
from wattfront.scenarios.copying import Copying
from wattfront.scenarios.fields import Spec, sections, series_tables, specs, tables
from wattfront.scenarios.reading.choices import Reading
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.schema import Scenario
from wattfront.scenarios.values import TRUTH
from wattfront.tables import fold, read_label
from wattfront.tables.numbers import DecimalMark

RECORD_TABLES = tuple(tables(Scenario))
SERIES_TABLES = tuple(series_tables(Scenario))
SECTIONS = {**sections(Scenario), "reading": Reading}
OPTIONAL_SECTIONS = tuple(key for key in sections(Scenario) if specs(Scenario)[key].default is None)

Units = Sequence[dict[str, Any]]
"""The thermal units as they were read, each as a dictionary of its fields."""


class SourceEntry(NamedTuple):
    """One value or table of a source, with its place, unit of measure and decimal mark."""

    value: object
    """A TOML value, a cell's text, a `Path` to a table, or a table: a `Grid`, `Table` or `Item`."""
    place: str
    unit: str = ""
    mark: DecimalMark | None = "point"


@dataclass
class SourceDocument:
    """All that a reader has found in one source, from which `assemble` makes a scenario."""

    name: str
    """The scenario's name if no key gives one."""
    folder: Path | None = None
    """The folder in which to look for files that the source names; None if it may name none."""
    entries: dict[str, SourceEntry] = field(default_factory=dict)
    """The values and tables by their full keys, such as `demand` or `options.switching`."""
    records: dict[str, Any] = field(default_factory=dict)
    """Tables and values that need no interpreting, in the form that `Scenario` accepts."""
    fallbacks: dict[str, Any] = field(default_factory=dict)
    """Values to use only if the source lacks them, in the form that `Scenario` accepts."""
    losses: list[dict[str, SourceEntry]] = field(default_factory=list)
    """The entries of each set of loss coefficients, under the keys of `Losses`."""
    is_bare: bool = False
    """Whether the source is a units table and nothing else."""
    owner: str = ""
    """The name of the structure or function that holds a script's units, or "" if none does."""
    chosen: dict[str, str] = field(default_factory=dict)
    """The names of the variables or sheets that the user chose, under `demand` and `losses`."""
    wants_losses: bool = True
    """Whether to look for a B matrix. It is False if the user has said that there is none."""

    def add(self, written: str, entry: SourceEntry, report: ReadingReport) -> None:
        """Add `entry` under the full key that the spelling `written` stands for.

        An unknown or repeated key is reported as an error.
        """
        word, unit = read_label(written)
        key = _spellings().get(word)
        # A word such as `losses` or `reserve` names both an option and data.
        is_switch = isinstance(entry.value, bool) or fold(str(entry.value)[:9]) in TRUTH
        if is_switch and (switch := _spellings().get(f"options{word}")):
            key = switch
        if key is None:
            report.error(entry.place, _unknown_key(written))
            return
        holder = self.entries
        if key.startswith("losses."):
            self.losses = self.losses or [{}]
            holder, key = self.losses[0], key.removeprefix("losses.")
        if key in holder:
            report.error(entry.place, f"gives {key} again, after {holder[key].place}")
        holder[key] = entry._replace(unit=unit)


@cache
def settings() -> Mapping[str, Spec]:
    """Return the description of each field that takes a plain value, by its full key."""
    found = {
        k: spec for k, spec in specs(Scenario).items() if spec.kind not in ("section", "table")
    }
    found |= specs(Copying)
    for section, part in SECTIONS.items():
        found |= {f"{section}.{key}": spec for key, spec in specs(part).items()}
    return found


def is_key(written: str) -> bool:
    """Return whether `written` is an accepted spelling of one of a scenario's keys."""
    return read_label(written).key in _spellings()


@cache
def _spellings() -> dict[str, str]:
    """Map each accepted spelling of a key, without case or punctuation, to the full key."""
    keys = [*settings(), *RECORD_TABLES, *SERIES_TABLES]
    spellings = {
        heading: key for key, spec in specs(Scenario).items() for heading in spec.headings.split()
    }
    spellings |= {fold(key.rpartition(".")[2]): key for key in keys}
    for key in specs(Losses):
        spellings |= dict.fromkeys((f"loss{key}", f"losses{key}"), f"losses.{key}")
    spellings |= {"losses": "losses.b", "b0": "losses.b0", "b00": "losses.b00"}
    return spellings | {fold(key): key for key in keys}


def _unknown_key(written: str) -> str:
    """Return the message for an unknown key, with the closest known key if there is one."""
    keys = [*settings(), *RECORD_TABLES, *SERIES_TABLES, *(f"losses.{k}" for k in specs(Losses))]
    if "." not in written:
        keys = [key.rpartition(".")[2] for key in keys] + [*SECTIONS, "loss_b00"]
    return unknown("key", written, keys)
