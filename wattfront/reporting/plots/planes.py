"""Draw one quantity against another, such as power against heat, over each operating region."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import count
from typing import TYPE_CHECKING, Any

from wattfront._text import measured
from wattfront.baselines import Solution
from wattfront.compiler import Point
from wattfront.models.special import Outline, Plane
from wattfront.reporting.plots.look import (
    GREY,
    INK,
    PALE,
    add_legend,
    fitting,
    group_thousands,
    hollow,
    label,
    new_figure,
    style,
)
from wattfront.reporting.quantities import quantities_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 24
_MOST_APART = 8
"""If there are more units than this, those with the same operating region share a panel."""


@style()
def plane_figure(points: Mapping[str, Point], plane: Plane, *, title: str = "") -> Figure:
    """Draw the shaded areas of `plane`, such as units' operating regions, each in its own panel.

    `points` maps a label to a dispatch or a schedule. Each puts a mark in the panel for each
    period, at the values of the panel's units.
    """
    panels = _panels(plane)
    if len(panels) > _MOST_PANELS:
        title = f"{title} (the first {_MOST_PANELS} of {len(panels)} panels)".strip()
        panels = panels[:_MOST_PANELS]
    columns = 4 if len(panels) == 4 or len(panels) > 6 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = new_figure(0.9 + rows * (1.6 if columns == 4 else 2.1))
    tables = [{(q.table, q.name): q for q in quantities_of(point)} for point in points.values()]
    looks = marks(points)
    for place, (outline, names) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.fill(*zip(*outline, strict=True), facecolor=PALE, edgecolor=GREY, linewidth=0.9)
        for text, own, look in zip(points, tables, looks, strict=True):
            x, y = ([v for n in names for v in own[table, n].values] for table in plane.tables)
            axes.plot(x, y, label=label(text), **look)
        axes.set_title(label(", ".join(names), fitting(90) // columns))
        axes.margins(0.08)
        group_thousands(axes)
    axis_labels = []
    for table in plane.tables:
        first = tables[0][table, panels[0][1][0]]
        axis_labels.append(label(measured(first.style.title.lower(), first.unit)))
    for place, axes in enumerate(figure.axes):
        axes.set_xlabel(axis_labels[0] if place >= len(panels) - columns else "")
        axes.set_ylabel("" if place % columns else axis_labels[1])
    if title:
        figure.suptitle(label(title, 80), x=0.01, ha="left")
    if len(points) > 1:
        add_legend(figure)
    return figure


def marks(points: Mapping[str, Point]) -> list[dict[str, Any]]:
    """Return the keywords of `Axes.plot` that style the marks of each point, in their order.

    As in the other figures, the baseline is black and the runs take the colours in turn.
    """
    colours = map(hollow, count())
    looks = (
        hollow(0) | {"color": INK, "marker": "+", "ms": 9}
        if isinstance(point, Solution) and len(points) > 1
        else next(colours) | {"ms": 6}
        for point in points.values()
    )
    return [look | {"markeredgewidth": 1.4} for look in looks]


def _panels(plane: Plane) -> list[tuple[Outline, list[str]]]:
    """Return a pair for each panel: the corners of its shaded area, and the names of its units."""
    if len(plane.outlines) <= _MOST_APART:
        return [(outline, [name]) for name, outline in plane.outlines.items()]
    shared = defaultdict(list)
    for name, outline in plane.outlines.items():
        shared[outline].append(name)
    return list(shared.items())
