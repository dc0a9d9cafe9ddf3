"""Draw a one-period dispatch as bars, and a schedule as panels over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count, groupby
from textwrap import wrap
from typing import TYPE_CHECKING, Any

import numpy as np

from wattfront._text import measured
from wattfront.baselines import Solution
from wattfront.compiler import Point
from wattfront.models.outputs import DISPATCH
from wattfront.reporting.plots.look import (
    COLOURS,
    GREY,
    INK,
    add_legend,
    fitting,
    group_thousands,
    label,
    new_figure,
    series,
    style,
)
from wattfront.reporting.quantities import Quantity, periods_of, quantities_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HATCHES = ("", "/////", ".....", "\\\\\\\\\\", "xxxxx")
_MOST_PANELS = 7
_MOST_LAYERS = 14
_MOST_LINES = 10
_MOST_TICKS = 40
_MOST_BARS = 150
_MOST_IN_ALL = 200
"""The most bars of all dispatches together that are wide enough for an outline and hatching."""
_LABEL_WIDTH = 16
"""The number of characters that fit in one line of a low panel's y-axis label."""


@style()
def dispatch_figure(
    points: Mapping[str, Point],
    *,
    title: str = "",
    note: str = "",
    colours: Mapping[str, int] | None = None,
) -> Figure:
    """Draw one-period dispatches as bars, side by side. `points` gives them by their labels.

    The plants' outputs get a panel, and so does each other table that has several entries, such as
    the tie flows. `note` is printed under the bars. `colours` maps a run's label to the number of
    its colour, so that the run looks as it does in other figures. By default the runs take the
    colours in turn. If there are many tables, those that a screen abridges are left out.
    """
    tables = [_with_all_plants(_tables(point)) for point in points.values()]
    shared = [key for key in tables[0] if all(key in own for own in tables)]
    keys = [key for key in shared if key == "dispatch" or len(tables[0][key]) > 1]
    if len(keys) > _MOST_PANELS:  # The figure would not fit on a page.
        keys = [k for k in keys if k == "dispatch" or not tables[0][k][0].style.abridged]
    figure = new_figure(1.2 + 2.0 * len(keys))
    width = 0.8 / len(points)
    # As in the figure of the fronts, the baseline has no colour and the runs have theirs in turn.
    runs = [name for name, point in points.items() if not isinstance(point, Solution)]
    colours = colours or dict(zip(runs, count()))
    fills = [
        _fill(colours[name]) if name in runs else _fill(0) | {"facecolor": GREY} for name in points
    ]
    for key, axes in zip(keys, figure.subplots(len(keys), squeeze=False)[:, 0], strict=True):
        names = [label(column.name, 20) for column in tables[0][key]]
        for index, (name, own, fill) in enumerate(zip(points, tables, fills, strict=True)):
            heights = [column.values[0] for column in own[key]]
            places = np.arange(len(heights)) + (index + 0.5) * width - 0.4
            if len(heights) <= _MOST_BARS and len(heights) * len(points) <= fitting(_MOST_IN_ALL):
                axes.bar(places, heights, width, label=label(name), **fill)
            else:  # One artist for all, and no outlines, which would cover such thin bars.
                colour, thickness = fill["facecolor"], max(0.2, fitting(350) * width / len(heights))
                axes.vlines(places, 0, heights, colour, label=label(name), lw=thickness)
        every = -(-len(names) // fitting(_MOST_TICKS))
        upright = len(names) * max(map(len, names)) > fitting(70)
        axes.set_xticks(range(0, len(names), every), names[::every], rotation=90 * upright)
        axes.set(xlim=(-0.7, len(names) - 0.3), ylabel=_caption(tables[0][key][0]))
        axes.axhline(0, color=GREY, lw=0.8)
        axes.grid(False, axis="x")
        group_thousands(axes, "y")
    figure.axes[0].set_title(label(title, 80))
    if note:
        figure.axes[-1].set_xlabel(
            "\n".join(wrap(label(note, 600), fitting(100))), color=GREY, fontsize="small"
        )
    if len(points) > 1:
        add_legend(figure)
    return figure


@style()
def schedule_figure(point: Point, *, title: str = "") -> Figure:
    """Draw a schedule over its hours.

    For each demand, a panel stacks the outputs that meet it. Each other table, such as the
    reservoir volumes, gets a panel below.
    """
    periods = periods_of(point)
    tables = _tables(point, periods)
    stacks: dict[str, list[Quantity]] = {}  # By the balance that they supply.
    for key, members in list(tables.items()):
        if members[0].style.drawing == "stacked":
            stacks.setdefault(members[0].style.supplies or key, []).extend(tables.pop(key))
    heights = [2.8] * len(stacks) + [1.0 + 0.5 * (len(each) > 1) for each in tables.values()]
    figure = new_figure(0.6 + sum(heights))
    panels = list(
        figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    )
    hours = np.arange(1, periods + 1)
    for (balance, members), axes in zip(stacks.items(), panels, strict=False):
        _draw_stack(axes, members, point.metadata.demands.get(balance, ()))
        first = members[0]  # Without thermal units, its table is not `dispatch`.
        axes.set_ylabel(_caption(first._replace(style=DISPATCH) if balance == "demand" else first))
    for columns, axes in zip(tables.values(), panels[len(stacks) :], strict=True):
        lines = _caption(columns[0]).replace(" (", "\n(").splitlines()
        axes.set_ylabel("\n".join(part for line in lines for part in wrap(line, _LABEL_WIDTH)))
        binary = np.isin([column.values for column in columns], (0, 1)).all()
        if binary and (columns[0].style.drawing == "switches" or not columns[0].unit):
            _draw_switches(axes, columns)
        else:
            _draw_lines(axes, hours, columns)
    panels[0].set_title(label(title, 80))
    panels[-1].set(xlabel="hour", xlim=(0.5, periods + 0.5))
    panels[-1].locator_params(axis="x", nbins=13, integer=True, steps=[1, 2, 3, 6, 10])
    figure.align_ylabels()
    return figure


def _tables(point: Point, periods: int = 1) -> dict[str, list[Quantity]]:
    """Return a point's numeric quantities that have `periods` values, by their table's key."""
    drawn = (q for q in quantities_of(point) if len(q.values) == periods and q.is_numeric)
    return {key: list(each) for key, each in groupby(drawn, lambda quantity: quantity.table)}


def _with_all_plants(tables: dict[str, list[Quantity]]) -> dict[str, list[Quantity]]:
    """Return `tables` with the power of all plants, such as wind farms, in the table `dispatch`."""
    merged: dict[str, list[Quantity]] = {}
    for key, members in tables.items():
        is_output = members[0].style.supplies == "demand" and members[0].style.bare_names
        own = [each._replace(style=DISPATCH) for each in members] if is_output else members
        merged.setdefault("dispatch" if is_output else key, []).extend(own)
    return merged


def _caption(quantity: Quantity) -> str:
    title = quantity.style.title
    return label(measured(title[:1].lower() + title[1:], quantity.unit))


def _fill(index: int) -> dict[str, Any]:
    """Return the colour and the hatching of bar or layer number `index`."""
    hatch = _HATCHES[index % len(_HATCHES)]
    colour = COLOURS[index % len(COLOURS)]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0.3}


def _legend_beside(axes: Axes, *, reverse: bool = False) -> None:
    columns = 1 + (not reverse and len(axes.get_legend_handles_labels()[1]) > 6)
    axes.legend(
        loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", reverse=reverse, ncols=columns
    )


def _layer_name(column: Quantity) -> str:
    """Return the legend's name for one layer of stacked outputs.

    A plant goes by its name alone. Other quantities have their table's key first, as in `shed A1`.
    """
    return column.name if column.style.bare_names else f"{column.table} {column.name}".strip()


def _draw_stack(axes: Axes, columns: Sequence[Quantity], demand: Sequence[float]) -> None:
    """Draw outputs stacked by the hour, with the demand as a line. Many small ones are summed."""
    layers = [(label(_layer_name(column), 20), np.array(column.values)) for column in columns]
    if len(layers) > _MOST_LAYERS:
        layers.sort(key=lambda layer: -np.abs(layer[1]).sum())
        rest = np.sum([values for _, values in layers[_MOST_LAYERS - 1 :]], axis=0)
        layers[_MOST_LAYERS - 1 :] = [(f"{len(layers) - _MOST_LAYERS + 1} others", rest)]
    edges = np.arange(len(layers[0][1]) + 1) + 0.5
    above, below = np.zeros((2, len(edges) - 1))
    for index, (name, values) in enumerate(layers):
        top, bottom = above + values.clip(min=0), below + values.clip(max=0)
        axes.stairs(top, edges, baseline=above, fill=True, label=name, **_fill(index))
        if values.min() < 0:  # What takes power, as a store that charges does, hangs below zero.
            axes.stairs(bottom, edges, baseline=below, fill=True, **_fill(index))
        above, below = top, bottom
    if len(demand) == len(above):
        axes.stairs(demand, edges, baseline=None, color=INK, lw=1.3, label="demand")
    axes.set_ylim(1.05 * below.min(), 1.05 * max(*above, *demand) or 1.0)
    group_thousands(axes, "y")
    _legend_beside(axes, reverse=True)


def _draw_lines(axes: Axes, hours: np.ndarray, columns: Sequence[Quantity]) -> None:
    for index, column in enumerate(columns):
        look = series(index) if len(columns) <= _MOST_LINES else {"color": GREY, "lw": 0.6}
        every = 1 + len(hours) // 49
        axes.plot(hours, column.values, label=label(column.name, 20), ms=3, markevery=every, **look)
    group_thousands(axes, "y")
    if columns[0].name and len(columns) <= _MOST_LINES:
        _legend_beside(axes)


def _draw_switches(axes: Axes, columns: Sequence[Quantity]) -> None:
    """Draw on/off values as a row for each unit, filled in the hours in which the value is 1."""
    for row, column in enumerate(columns):
        hours = [(hour + 0.55, 0.9) for hour, value in enumerate(column.values) if value]
        axes.broken_barh(hours, (row - 0.35, 0.7), color=GREY, linewidth=0)
    every = -(-len(columns) // _MOST_LINES)
    names = [label(column.name, 12) for column in columns[::every]]
    axes.set_yticks(range(0, len(columns), every), names)
    axes.set_ylim(len(columns) - 0.5, -0.5)
    axes.grid(False)
