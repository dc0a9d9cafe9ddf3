"""Results printed in five papers, as data. `index.toml` says what each table's file holds."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class PublishedTable:
    """The results of one table of a paper, on one data set."""

    paper: str
    """The paper's authors, and its year if that is known."""
    citation: str
    table: str
    scenario: str
    """The bundled system that has the paper's data."""
    file: Path
    """The file of claims, each of which has a label of the form `method: description`."""
    options: Mapping[str, float] = field(default_factory=dict)
    """Changes to the scenario, as for `--set`."""
    note: str = ""
    """A note on where the file differs from the printed table, and on what it leaves out."""


def published_tables() -> tuple[PublishedTable, ...]:
    """Return all the bundled tables, in the order of `index.toml`."""
    index = tomllib.loads((_FOLDER / "index.toml").read_text(encoding="utf-8"))
    return tuple(
        PublishedTable(
            paper["name"], paper["citation"], **table | {"file": _FOLDER / table["file"]}
        )
        for paper in index["papers"]
        for table in paper["tables"]
    )
