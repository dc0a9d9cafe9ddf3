"""The parts from which the description of a result is built: text, tables and charts.

They do not depend on how the result is displayed. All their text is plain, with no markup.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from wattfront._layout import Layout
from wattfront._text import MISSING, measured, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "plain", "warning", "bad", "quiet"]

Medium = Literal["screen", "page", "data"]
"""Where a block is shown.

`screen` is a terminal or a notebook, `page` is HTML or LaTeX, and `data` is CSV or pandas.
"""

Media = tuple[Medium, ...]
EVERYWHERE: Media = ("screen", "page", "data")
READ: Media = ("screen", "page")
REPORT: Media = ("page", "data")
SCREEN: Media = ("screen",)
DATA: Media = ("data",)

Rows = Sequence[Sequence[Any]]


class Bold(str):
    """The text of a table's cell that a page sets in bold, such as the best value of a row."""


@dataclass(frozen=True)
class Column:
    """A column of a `Table`: its heading, its unit, and how and where its values are shown."""

    heading: str
    show: Callable[[Any], str] | None = None
    """The function that writes a number for display, or None for a column of text.

    CSV files and data frames hold the number itself.
    """
    _: KW_ONLY
    unit: str = ""
    media: Media = EVERYWHERE
    key: str | None = None
    """The heading in CSV files and data frames. By default it is `heading` with the unit."""
    screen_heading: str | None = None
    screen_show: Callable[[Any], str] | None = None
    group: str = ""
    """The caption of the column's group. A screen shows each group as a table of its own."""
    prose: bool = False
    """Whether the column holds long text. A screen puts such a column last, and wraps it."""

    @property
    def label(self) -> str:
        return measured(self.heading, self.unit)

    def text(self, value: object, medium: Medium) -> str:
        """Return one of the column's values as the text to display in `medium`."""
        if value is None:
            return MISSING
        if isinstance(value, Bold):
            return Bold(printable(value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        show = (medium == "screen" and self.screen_show) or self.show
        return printable(show(value) if show and not isinstance(value, str) else str(value))


class Grid(NamedTuple):
    """A table whose values have been written as text, ready to be laid out."""

    caption: str
    headings: Sequence[str]
    """The headings, with a line break between a name and its unit. Empty if none are needed."""
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    """For each column, whether it is aligned right."""
    has_footer: bool = False
    """Whether the last row sums up the others."""


@dataclass(frozen=True)
class Table:
    """A table with a row for each record. Its first column holds the names of the records."""

    name: str
    """The name from which the names of the table's files are made."""
    caption: str
    columns: Sequence[Column]
    rows: Rows
    _: KW_ONLY
    note: str = ""
    """A note that tells the reader how to read the table."""
    media: Media = EVERYWHERE
    transposed: Media = ()
    """The media in which the table is turned on its side, so that each record is a column."""
    folded: bool = False
    """Whether the web page shows the table only after a click."""
    screen_rows: Rows | None = None
    """The rows that a screen shows, if they differ from `rows` in their choice or their order."""
    footer: Sequence[Any] = ()
    """A last row that sums up the others. It is displayed, but is no part of the data."""

    @classmethod
    def of(
        cls, name: str, caption: str, columns: Iterable[tuple[Column, Iterable[Any]]], **more: Any
    ) -> Self:
        """Make a table from pairs of a column and its values. `more` sets the other fields."""
        heads, values = zip(*columns, strict=True)
        return cls(name, caption, heads, list(zip(*values, strict=True)), **more)

    @property
    def full_caption(self) -> str:
        return f"{self.caption}. {self.note}".strip()

    def data(self) -> list[Sequence[Any]]:
        """Return the headings, and then the rows in full precision."""
        kept = self._kept("data")
        lines = [[self.columns[i].key or self.columns[i].label for i in kept]]
        lines += [[row[i] for i in kept] for row in self.rows]
        return list(zip(*lines, strict=True)) if "data" in self.transposed else list(lines)

    def grids(self, medium: Medium) -> Iterator[Grid]:
        """Yield the table as text: one grid or, on a screen, one for each group of columns."""
        first, *others = self._kept(medium)
        groups: dict[str, list[int]] = {}
        for index in sorted(others, key=lambda i: medium == "screen" and self.columns[i].prose):
            group = self.columns[index].group if medium == "screen" else ""
            groups.setdefault(group, []).append(index)
        for group, members in (groups or {"": []}).items():
            yield self._grid(group or self.caption, [first, *members], medium)

    def _kept(self, medium: Medium) -> list[int]:
        """Return the indices of the columns that are shown in `medium`."""
        return [index for index, column in enumerate(self.columns) if medium in column.media]

    def _grid(self, caption: str, kept: list[int], medium: Medium) -> Grid:
        """Return the columns whose indices are `kept` as a grid of text.

        The grid is turned on its side if `medium` is among those in `transposed`.
        """
        screen, columns = medium == "screen", [self.columns[index] for index in kept]
        rows = self.screen_rows if screen and self.screen_rows is not None else self.rows
        rows = [*rows, self.footer] if self.footer else rows
        texts = [[self.columns[i].text(row[i], medium) for i in kept] for row in rows]
        if screen:
            names = [c.heading if c.screen_heading is None else c.screen_heading for c in columns]
        else:
            names = [column.label for column in columns]
        names = list(map(printable, names))
        # A group's caption may have the unit already.
        units = [printable(c.unit) * (screen and f"({c.unit})" not in c.group) for c in columns]
        if medium not in self.transposed:
            headings = [f"{name}\n{unit}".strip() for name, unit in zip(names, units, strict=True)]
            numeric = [bool(column.show) for column in columns]
            return Grid(caption, headings * any(headings), texts, numeric, bool(self.footer))
        headings, *body = map(list, zip(names, *texts, *[units] * any(units), strict=True))
        numeric = [False, *[True] * len(texts), *[False] * any(units)]
        return Grid(caption, headings * any(headings), body, numeric)


@dataclass(frozen=True)
class Facts:
    """A list of labelled lines, such as "gap  0.01%", under a caption."""

    caption: str
    pairs: Sequence[tuple[str, str]]
    media: Media = READ

    def grids(self, medium: Medium) -> Iterator[Grid]:
        rows = [list(map(printable, pair)) for pair in self.pairs]
        yield Grid(self.caption, (), rows, (False, False))


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    lead: str = ""
    """A few words that head the paragraph."""
    tone: Tone = "plain"
    media: Media = READ
    is_command: bool = False
    """Whether the text is a command line, which a page sets in a font of fixed width."""


@dataclass(frozen=True)
class Chart:
    """A figure with its caption. The figure is drawn only when it is needed."""

    name: str
    """The name from which the names of the chart's files are made."""
    caption: str
    draw: Callable[[], "Figure"]
    """The function that draws the figure. It may run in another process, so it must pickle."""
    media: Media = REPORT


Block = Text | Facts | Table | Chart


@dataclass(frozen=True)
class Section:
    """A group of blocks under one title. A block is a text, a list of facts, a table or a chart."""

    title: str
    """The title, which only a page shows. On a screen the blocks' captions serve as headings."""
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """The whole description of one result, from which every form of output is made."""

    kind: str
    """The kind of result, such as Front or Verification. It also names the JSON file."""
    title: str
    verdict: str
    """The result in one sentence, which heads its page and is its `repr`."""
    evidence: Sequence[Block]
    """The blocks that support the verdict. They come first on a page, and last in a terminal."""
    sections: Sequence[Section] = ()
    _: KW_ONLY
    tone: Tone = "plain"
    report: bool = False
    """Whether the document gets a web page, as verifications, audits and studies do."""
    files: Sequence[Table | Chart] = ()
    """The tables and figures to store beside the JSON file.

    Users' scripts read these files, so their names and headings must not change.
    """
    table: Table | None = None
    """The result's main table, which `to_frame` returns."""
    chart: Chart | None = None
    """The result's main chart, which `plot` draws."""
    headline: str = ""
    """The sentence that heads the page, if that is not `verdict`."""
    certificates: Mapping[str, str] = field(default_factory=dict)
    """The text of each certificate to store beside the page, by the name of its file."""
    layout: Layout = field(default_factory=Layout)

    @property
    def blocks(self) -> list[Block]:
        """All the blocks: those of the sections, and then the evidence for the verdict."""
        return [*(block for each in self.sections for block in each.blocks), *self.evidence]

    def on_screen(self) -> list[Block]:
        """Return the blocks that a terminal or a notebook shows."""
        return [block for block in self.blocks if "screen" in block.media]


def first_chart(blocks: Iterable[Block]) -> Chart | None:
    """Return the first chart among the blocks, or None if there is none."""
    return next((block for block in blocks if isinstance(block, Chart)), None)
