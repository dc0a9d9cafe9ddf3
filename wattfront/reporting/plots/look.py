"""The look of every figure: legible in print, in grey and to colour-blind readers."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from wattfront._layout import Layout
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
"""The width of a figure in inches, unless the layout gives another."""

_MOST_LEGEND_COLUMNS = 6

_USUAL = Layout()
_LAYOUT = ContextVar("layout", default=_USUAL)
"""The layout of the figure that is being drawn."""

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "figure.constrained_layout.use": True,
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
    layout = _LAYOUT.get()
    own: dict[Any, Any] = {
        "axes.titlesize": layout.font_size + 1,
        "figure.titlesize": layout.font_size + 1,
        "font.family": [*dict.fromkeys([layout.font, _USUAL.font])],  # The second has more signs.
        "font.size": layout.font_size,
    }
    if fitting(100) < 100:
        own |= {"lines.linewidth": 1.0, "lines.markersize": 3.5, "legend.columnspacing": 1.0}
    with matplotlib.rc_context(defaults | _SETTINGS | own):
        yield


@contextmanager
def laid_out(layout: Layout) -> Iterator[None]:
    """Give `layout` to the figures that are drawn or rendered within a `with` statement."""
    token = _LAYOUT.set(layout)
    try:
        yield
    finally:
        _LAYOUT.reset(token)


def drawn(draw: Callable[[], Figure], layout: Layout) -> Figure:
    """Return the figure that `draw` makes, with the width, titles and fonts of `layout`."""
    with laid_out(layout), style():
        figure = draw()
        titled = [axes for axes in figure.axes if axes.get_title("left")]
        # Several titles name the panels, and must stay.
        if figure.get_suptitle():
            figure.suptitle(figure.get_suptitle(), x=0.01, ha="left").set_visible(layout.titles)
        elif len(titled) == 1:
            title = titled[0].get_title("left") if layout.titles else ""
            titled[0].set_title(label(title, fitting(80)))
        if fitting(100) < 100:
            _thin_ticks(figure)
    return figure


def fitting(count: int) -> int:
    """Return how many characters or ticks fit across the figure that is being drawn.

    `count` is the number that fit at the default width and font size.
    """
    layout = _LAYOUT.get()
    room = (layout.width or WIDTH) / WIDTH * _USUAL.font_size / layout.font_size
    return max(1, round(count * room))


def _thin_ticks(figure: Figure) -> None:
    """Keep only every second or third tick of an x-axis whose labels would touch each other."""
    with _missing_glyphs_allowed():
        figure.draw_without_rendering()
        for axes in figure.axes:
            low, high = sorted(axes.get_xlim())
            texts = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
            boxes = [text.get_window_extent().padded(0.5) for text in texts if text.get_text()]
            step = 1
            while any(left.overlaps(right) for left, right in pairwise(boxes[::step])):
                step += 1
            if step > 1:
                kept = texts[::step]
                axes.set_xticks([t.get_position()[0] for t in kept], [t.get_text() for t in kept])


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
    """Return an empty figure of the layout's width.

    `height` is in inches, and is meant for the usual width. A narrower figure is made lower too,
    but less than in proportion, because its text needs nearly the same room.
    """
    from wattfront.reporting.plots.artists import NotebookFigure

    width = _LAYOUT.get().width or WIDTH
    return NotebookFigure(figsize=(width, height * (width / WIDTH) ** 0.45))


def hollow(index: int) -> dict[str, Any]:
    """Return the keywords of `Axes.plot` for hollow markers, which hide no other points."""
    return series(index) | {"linestyle": "none", "markerfacecolor": "none", "markeredgewidth": 0.9}


def add_legend(figure: Figure) -> None:
    """Put the first axes' legend below the figure, where it hides no data."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    # The legend gets the fewest rows with which it fits the figure's width.
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        with _missing_glyphs_allowed():
            if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
                return
        legend.remove()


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
    with style(), _missing_glyphs_allowed():
        figure.savefig(content, format=kind, metadata=_UNDATED.get(kind))
    return content.getvalue()


@contextmanager
def _missing_glyphs_allowed() -> Iterator[None]:
    """Silence the warning about a character that the font lacks, which is drawn as a box."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
