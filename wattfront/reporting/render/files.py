"""Write a document into a folder: its stored files, and its page with tables and figures."""

import base64
import json
import math
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from wattfront._files import refuse_to_replace, write_atomically
from wattfront._layout import Layout
from wattfront.certificates.format import FORMAT
from wattfront.errors import InputError
from wattfront.reporting.document import Block, Chart, Document, Table
from wattfront.reporting.plots import drawn, laid_out, render
from wattfront.reporting.render.html import page_html
from wattfront.reporting.render.latex import latex_text
from wattfront.tables.writing import csv_file_text

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""A function that works like `map`, such as the `map` of a process pool."""

PAGE = "report.html"
_MANIFEST = ".report.json"
_OWN_FILE = re.compile(
    r"tables/[a-z0-9-]+\.(csv|tex)|figures/[a-z0-9-]+\.(pdf|png)|audit-certificate[\w.-]*\.json"
)


def write_files(
    document: Document, data: Mapping[str, Any], folder: Path, inputs: Iterable[str] = ()
) -> list[Path]:
    """Write a result into `folder`, and return the paths of the main files.

    These are `data` as JSON, the tables and figures in `document.files`, and any web page with its
    certificates. `inputs` names the files from which the result was made, which are never replaced
    or removed.
    """
    writer = _Writer(folder, document.layout, inputs)
    text = json.dumps(data, indent=2, allow_nan=False) + "\n"
    writer.save(f"{document.kind.lower()}.json", text)
    for block in document.files:
        # What follows a dash is a user's label.
        kind, dash, label = block.name.partition("-")
        label = re.sub(r"[^a-z0-9_]+", "-", label.lower())[-40:].strip("-") or "algorithm"
        stem = f"{kind}-{label}" if dash else kind
        if isinstance(block, Table):
            writer.save(f"{_unused(stem, 'csv', writer.files)}.csv", _csv(block))
        else:
            writer.figure(stem, block)
    paths = [folder / name for name in writer.files]
    if document.report:
        paths += [writer.page(document), *(folder / name for name in document.certificates)]
    return paths


def write_page(document: Document, folder: Path, mapper: Mapper = map) -> Path:
    """Write the document's web page in place of any earlier one, and return its path.

    The figures are drawn through `mapper`, which may draw them in parallel.
    """
    return _Writer(folder, document.layout).page(document, mapper)


def charts_of(document: Document) -> list[Chart]:
    return [block for block in document.blocks if isinstance(block, Chart)]


class _Writer:
    """Writes the files of one document into a folder, and keeps a list of them."""

    def __init__(self, folder: Path, layout: Layout, inputs: Iterable[str] = ()) -> None:
        self.folder, self.layout = folder, layout
        self.inputs = list(filter(os.path.isfile, inputs))
        self.files: list[str] = []
        self.drawings: dict[int, Mapping[str, bytes]] = {}
        """The drawn files of each chart, by its `id`, so that a chart saved twice is drawn once."""

    def page(self, document: Document, mapper: Mapper = map) -> Path:
        """Write the web page with its tables, figures and certificates, and return its path."""
        for name, text in document.certificates.items():
            refuse_to_replace(self.folder / name, FORMAT)
            self.save(name, text)
        charts = [chart for chart in charts_of(document) if id(chart) not in self.drawings]
        drawings = mapper(partial(_draw, self.layout), charts)
        self.drawings.update(zip(map(id, charts), drawings, strict=True))
        write_atomically(self.folder / PAGE, page_html(document, self._block, self._image))
        self._remove_stale_files()
        return self.folder / PAGE

    def figure(self, stem: str, chart: Chart) -> list[str]:
        """Write a chart as PNG and PDF, and return the names of the two files."""
        if id(chart) not in self.drawings:
            self.drawings[id(chart)] = _draw(self.layout, chart)
        return [
            self.save(f"{stem}.{kind}", data) for kind, data in self.drawings[id(chart)].items()
        ]

    def save(self, name: str, content: str | bytes) -> str:
        """Write one file, and return its name. Raises InputError if that would replace an input."""
        if self._is_input(name):
            raise InputError(
                f"{self.folder / name}: this file is an input of the command, and is not replaced "
                "by its output; choose another folder for --out"
            )
        write_atomically(self.folder / name, content)
        self.files.append(name)
        return name

    def _is_input(self, name: str) -> bool:
        path = self.folder / name
        return any(path.exists() and path.samefile(each) for each in self.inputs)

    def _block(self, block: Block) -> list[str]:
        """Write the files of a table or a chart of the page, and return their names."""
        if isinstance(block, Chart):
            return self.figure(_unused(f"figures/{_plain(block.name)}", "png", self.files), block)
        if not isinstance(block, Table):
            return []
        stem = _unused(f"tables/{_plain(block.name)}", "csv", self.files)
        files = [self.save(f"{stem}.csv", _csv(block))]
        if "page" in block.media:
            latex = latex_text(block, stem.removeprefix("tables/"), self.layout)
            files.append(self.save(f"{stem}.tex", latex))
        return files

    def _image(self, chart: Chart) -> str:
        """Return a chart's PNG image in base64, for embedding in the page."""
        return base64.b64encode(self.drawings[id(chart)]["png"]).decode()

    def _remove_stale_files(self) -> None:
        """Remove the files that an earlier report wrote beside its page, and this one did not.

        They show other data, and could be mistaken for part of this report.
        """
        with suppress(OSError, ValueError, TypeError, KeyError):
            earlier = json.loads((self.folder / _MANIFEST).read_bytes())["files"]
            for name in filter(_OWN_FILE.fullmatch, set(earlier) - set(self.files)):
                if not self._is_input(name):
                    (self.folder / name).unlink(missing_ok=True)
        own = list(filter(_OWN_FILE.fullmatch, self.files))
        write_atomically(self.folder / _MANIFEST, json.dumps({"version": 1, "files": own}))


def _draw(layout: Layout, chart: Chart) -> dict[str, bytes]:
    """Draw a chart, and return a map from "png" and "pdf" to the contents of those files."""
    figure = drawn(chart.draw, layout)
    with laid_out(layout):
        image = render(figure, "png")
        figure.set_layout_engine("none")  # It is laid out now, which need not be done again.
        return {"png": image, "pdf": render(figure, "pdf")}


def _csv(table: Table) -> str:
    """Return a table as CSV text.

    A number that is not finite leaves its cell empty, since a spreadsheet would take -inf for a
    formula.
    """
    return csv_file_text(
        [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]
        for row in table.data()
    )


def _plain(name: str) -> str:
    """Return a name that is safe on every file system, in a URL and in LaTeX."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters))[:80]


def _unused(stem: str, suffix: str, taken: Collection[str]) -> str:
    """Return `stem`, with a number added if its file name is already taken."""
    numbered = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(each for each in numbered if f"{each}.{suffix}" not in taken)
