"""The look of every figure: legible in print, in grey and to colour-blind readers."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wattfront._text import measured, printable
from wattfront.compiler import Objective

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito (2008), without their yellow, which is lost on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
INK = "#1a1a1a"
GREY = "#6e6e6e"
PALE = "#e9e9e9"

WIDTH = 7.0
"""The width of every figure in inches, which is the text width of a two-column paper."""

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
    "svg.hashsalt": "wattfront",
    "text.parse_math": False,  # "$/h" and users' names are text.
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def style() -> Iterator[None]:
    """Apply wattfront's plot style, whatever the user's own matplotlib settings are.

    Use it in a `with` statement, or as the decorator `@style()`.
    """
    import matplotlib

    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS):
        yield


def series(index: int) -> dict[str, Any]:
    """Return the keywords of `Axes.plot` for series number `index`.

    Series differ in their markers and dashes too, so that colour is never needed to tell them
    apart.
    """
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def label(text: str, most: int = 48) -> str:
    """Return a user's text as a title, tick or legend label of at most `most` characters.

    A leading `_` gets a space before it, since matplotlib would leave that label out of a legend.
    """
    text = printable(text)
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
    return f" {text}" if text.startswith("_") else text


def new_figure(height: float) -> Figure:
    """Return an empty figure of the usual width. `height` is in inches."""
    from wattfront.reporting.plots.artists import NotebookFigure

    return NotebookFigure(figsize=(WIDTH, height))


def hollow(index: int) -> dict[str, Any]:
    """Return the keywords of `Axes.plot` for hollow markers, which hide no other points."""
    return series(index) | {"linestyle": "none", "markerfacecolor": "none", "markeredgewidth": 0.9}


def add_legend(figure: Figure) -> None:
    """Put the first axes' legend below the figure, where it hides no data."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        columns = max(1, min(4, 100 // (8 + max(map(len, labels)))))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def axis_label(objective: Objective) -> str:
    return label(measured(objective.name, objective.unit))


def group_thousands(axes: Axes, which: str = "xy") -> None:
    """Write ticks as 121,400, as the tables do."""
    from wattfront.reporting.plots.artists import GroupedFormatter

    for name in which:
        getattr(axes, f"{name}axis").set_major_formatter(GroupedFormatter(useOffset=False))


def render(figure: Figure, kind: str) -> bytes:
    """Return the figure as a `png`, `pdf` or `svg` file. The same figure gives the same bytes."""
    content = io.BytesIO()
    with style(), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format=kind, metadata=_UNDATED.get(kind))
    return content.getvalue()
