"""Draw the values of one table side by side within their limits, as a voltage profile does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from wattfront._text import measured
from wattfront.compiler import Point
from wattfront.models.special import Profile
from wattfront.reporting.plots.look import (
    GREY,
    PALE,
    add_legend,
    fitting,
    label,
    new_figure,
    style,
)
from wattfront.reporting.plots.planes import marks
from wattfront.reporting.quantities import quantities_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICK_LETTERS = 100
"""About how many characters of tick labels, with the spaces between them, fit across a figure."""


@style()
def profile_figure(points: Mapping[str, Point], profile: Profile, *, title: str = "") -> Figure:
    """Draw one table's values, such as the voltage of each bus, over a band of their limits.

    `points` maps a label to a dispatch or a schedule, which gets a mark for each entry of the table
    in each period.
    """
    names = list(profile.limits)
    places, (low, high) = np.arange(len(names)), np.array(list(profile.limits.values())).T
    figure = new_figure(3.0)
    axes = figure.add_subplot()
    edges = np.r_[places, len(names)] - 0.5
    band = axes.stairs(high, edges, baseline=low, fill=True, color=PALE, label="allowed", zorder=0)
    band.sticky_edges.y.clear()  # This leaves room for the marks that lie on a limit.
    for limit in (low, high):
        axes.stairs(limit, edges, baseline=None, color=GREY, linewidth=0.9)
    for (text, point), look in zip(points.items(), marks(points), strict=True):
        own = {q.name: q for q in quantities_of(point) if q.table == profile.table}
        values = np.array([own[name].values for name in names])
        if len(names) > fitting(60):
            look |= {"ms": look["ms"] / 2, "markeredgewidth": 0.8}
        x = np.repeat(places, values.shape[1])
        axes.plot(x, values.ravel(), label=label(text or profile.quantity), **look)
        axes.set_ylabel(label(measured(profile.quantity, own[names[0]].unit)))
    ticks = [label(name, 12) for name in names]
    step = -(-len(names) * (max(map(len, ticks)) + 1) // fitting(_TICK_LETTERS))
    axes.set_xticks(places[::step], ticks[::step])
    axes.set(xlabel=label(profile.across), xlim=(edges[0], edges[-1]))
    axes.grid(False, axis="x")
    if title:
        axes.set_title(label(title, 80))
    add_legend(figure)
    return figure
