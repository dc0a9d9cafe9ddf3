"""Draw the abatement cost curve of a front with two objectives."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wattfront._text import measured
from wattfront.baselines import Front
from wattfront.reporting.plots.look import (
    COLOURS,
    add_legend,
    axis_label,
    group_thousands,
    hollow,
    label,
    new_figure,
    style,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_LINEAR = 100
"""The axis of the costs is logarithmic if the largest is more than this many times the smallest."""


@style()
def abatement_figure(front: Front, unit: str) -> Figure:
    """Draw the abatement cost as a step between each two neighbouring points.

    The second objective improves from left to right, as is usual for such curves. The local price
    of each point is drawn too, where it has one. `unit` is the unit of both.
    """
    second, levels = front.objectives[1], front.values[:, 1]
    costs = np.array([point.abatement_cost for point in front.points[1:]], float)
    prices = np.array([point.prices.get(second.name) for point in front.points], float)
    figure = new_figure(4.2)
    axes = figure.subplots()
    steps = np.repeat(levels, 2)[1:-1], np.repeat(costs, 2)
    axes.plot(*steps, color=COLOURS[0], label="abatement cost between points")
    if np.isfinite(prices).any():
        axes.plot(levels, prices, **hollow(1), clip_on=False, label="local price at a point")
    least = np.nanmin(costs)
    if least > 0 and np.nanmax(np.r_[costs, prices]) > _WIDEST_LINEAR * least:
        # The axis is linear below the least cost, so that it can show a price of zero.
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        axes.yaxis.set_major_formatter("{x:,.12g}")
    axes.set_ylim(bottom=min(0.0, least))
    axes.xaxis.set_inverted(second.sign > 0)
    axes.set(xlabel=axis_label(second), ylabel=label(measured("abatement cost", unit)))
    axes.set_title(label(front.scenario, 80))
    axes.locator_params(axis="x", nbins=7)
    group_thousands(axes, "x")
    add_legend(figure)
    return figure
