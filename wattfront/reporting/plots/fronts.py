"""Draw fronts together with their bounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats
from wattfront.baselines import Envelope, Front
from wattfront.compiler import Objective
from wattfront.reporting.plots.look import (
    GREY,
    INK,
    PALE,
    add_legend,
    axis_label,
    group_thousands,
    hollow,
    label,
    new_figure,
    series,
    style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SAMPLES = 600
_MOST_NAMED = 20
_NARROWEST = 1e-4
"""In a figure of one objective, the least range of the axis, relative to the values on it."""
_SAME = 1e-6
"""Values whose relative difference is below this count as equal when an axis is scaled."""


@style()
def front_figure(
    front: Front, others: Mapping[str, ArrayLike] | None = None, *, title: str | None = None
) -> Figure:
    """Draw a baseline front with its bounds, and other points over it.

    `others` maps a label to an array of shape (points, objectives), whose values are as users see
    them: a profit is not negated. The second objective runs along the x-axis, since the bounds are
    functions of it.

    With one objective, the figure has a row for each label. With three or more, it has a panel for
    each objective after the first. The bound in a panel puts no cap on the objectives that the
    panel does not show.
    """
    count = len(front.objectives)
    sets = {name: np.asarray(v, float).reshape(-1, count) for name, v in (others or {}).items()}
    if count == 1:
        figure = new_figure(1.7 + 0.3 * len(sets))
        _draw_rows(figure.subplots(), front, sets)
    else:
        figure, panels = _panels(front.objectives)
        for axes, other in panels:
            _draw_points(axes, front, sets, other)
            _draw_bounds(axes, front, sets, other)
    figure.axes[0].set_title(label(front.scenario if title is None else title, 80))
    add_legend(figure)
    return figure


@style()
def family_figure(scenario: str, key: str, fronts: Sequence[tuple[str, Front]]) -> Figure:
    """Draw the fronts of a sweep with several objectives, one for each value of `key`."""
    figure, panels = _panels(fronts[0][1].objectives)
    feasible = [(name, front) for name, front in fronts if front.points]
    every = 1 + len(feasible) // _MOST_NAMED
    for index, (name, front) in enumerate(feasible):
        text = label(f"{key} = {name}") if index % every == 0 else None
        for axes, other in panels:
            look = series(index)
            look.update({"linestyle": "none"} if len(panels) > 1 else {})
            axes.plot(*front.values.T[[other, 0]], **look, lw=0.8, ms=3.5, label=text)
    figure.axes[0].set_title(label(scenario, 80))
    figure.axes[0].locator_params(axis="y", nbins=8)
    add_legend(figure)
    return figure


def _panels(objectives: Sequence[Objective]) -> tuple[Figure, list[tuple[Axes, int]]]:
    """Return a figure with a panel for each objective after the first.

    Also return each panel's axes, with the index of the objective on its x-axis. The first
    objective is on every y-axis.
    """
    others = range(1, len(objectives))
    figure = new_figure(1.8 + 3.0 * len(others))
    panels = list(zip(figure.subplots(len(others), squeeze=False)[:, 0], others, strict=True))
    for axes, other in panels:
        axes.set(xlabel=axis_label(objectives[other]), ylabel=axis_label(objectives[0]))
        group_thousands(axes)
        axes.locator_params(axis="x", nbins=7)
    return figure, panels


def _draw_points(axes: Axes, front: Front, sets: Mapping[str, Floats], other: int) -> None:
    if front.points:
        name = f"baseline ({front.status.value})"
        axes.plot(*front.values.T[[other, 0]], ".", color=INK, markersize=5, zorder=4, label=name)
    for index, (name, values) in enumerate(sets.items()):
        axes.plot(*values.T[[other, 0]], **hollow(index), zorder=3, label=label(name))


def _draw_bounds(axes: Axes, front: Front, sets: Mapping[str, Floats], other: int) -> None:
    """Draw the bounds in the panel of objective `other`, and shade the impossible region."""
    first, second = front.objectives[0], front.objectives[other]
    # The points decide the view: a bound is very steep near its end, and may be far below.
    values = np.vstack([front.values, *sets.values()])
    if not len(values):
        return
    loosest = second.sign * (second.sign * values[:, other]).max()
    bounds = [
        float(_bound(each, loosest, other)) for each in (front.envelope, front.smooth_envelope)
    ]
    axes.set_xlim(_padded(values[:, other]))
    axes.set_ylim(_padded(np.r_[values[:, 0], bounds]))

    if front.envelope.proven:
        x, y = _curve(front.envelope, axes, other)
        kind = "smooth" if front.envelope == front.smooth_envelope else "proven"
        axes.plot(x, y, color=INK, lw=0.9, label=f"{kind} bound ({front.basis})")
        beyond = axes.get_ylim()[first.sign < 0]
        axes.fill_between(x, y, beyond, color=PALE, lw=0, zorder=0, label="proven impossible")
    if front.smooth_envelope.proven and front.smooth_envelope != front.envelope:
        x, y = _curve(front.smooth_envelope, axes, other)
        axes.plot(x, y, "--", color=GREY, lw=1.1, label="smooth bound")
    _mark_ranges(axes, front)


def _padded(values: Floats) -> tuple[float, float]:
    """Return limits for an axis that shows all the finite values, with a margin."""
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = 0.06 * (high - low) if high - low > _SAME * abs(high) else 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def _bound(envelope: Envelope, levels: ArrayLike, other: int) -> Floats:
    """Return the bound on the first objective when only objective `other` is capped at `levels`."""
    if not envelope.proven:
        return np.full(np.shape(levels), np.nan)
    return envelope.bound(*(sign * np.inf for sign in envelope.signs[1:other]), levels)


def _curve(envelope: Envelope, axes: Axes, other: int) -> tuple[Floats, Floats]:
    """Return the x and y coordinates of the bound across the visible part of the axes.

    Where no dispatch is feasible, the curve runs outside the view.
    """
    x = np.linspace(*axes.get_xlim(), _SAMPLES)
    # The bound touches the front at each cap, and jumps where the other objective is at its best.
    corners = [lines[0][other - 1] for lines in envelope.proofs]
    corners += [floor := envelope.floors[other - 1], np.nextafter(floor, -np.inf)]
    x = np.union1d(x, np.clip(envelope.signs[other] * np.array(corners), x[0], x[-1]))
    low, high = axes.get_ylim()
    return x, _bound(envelope, x, other).clip(2 * low - high, 2 * high - low)


def _mark_ranges(axes: Axes, front: Front) -> None:
    """Mark the breaks in the front and its non-convex parts as two strips along the x-axis."""
    for ranges, name, bottom, colour, hatch in (
        (front.gaps, "proven gap in the front", 0.0, INK, ""),
        (front.nonconvex, "non-convex stretch", 0.022, "white", "//////"),
    ):
        if ranges:
            axes.broken_barh(
                [(low, high - low) for low, high in ranges],
                (bottom, 0.018),
                transform=axes.get_xaxis_transform(),
                edgecolor=INK,
                linewidth=0.5,
                label=name,
                facecolor=colour,
                hatch=hatch,
            )


def _draw_rows(axes: Axes, front: Front, sets: Mapping[str, Floats]) -> None:
    """Draw the results for one objective, with a row for each label and the bounds as lines."""
    axes.plot(front.values[:, 0], np.zeros(len(front.points)), "o", color=INK)
    for index, values in enumerate(sets.values()):
        axes.plot(values[:, 0], np.full(len(values), index + 1), **hollow(index))
    anywhere = front.envelope.signs[1] * np.inf
    for envelope, name, dashes in (
        (front.envelope, f"proven bound ({front.basis})", "-"),
        (front.smooth_envelope, "smooth bound", "--"),
    ):
        if envelope.proven and (dashes == "--" or envelope != front.smooth_envelope):
            axes.axvline(float(envelope.bound(anywhere)), color=GREY, ls=dashes, label=name)
    # A view that zoomed in on rounding would put a proven optimum far from its bound.
    low, high = axes.get_xlim()
    margin = max(0.0, _NARROWEST * abs(high) - (high - low)) / 2
    axes.set_xlim(low - margin, high + margin)
    axes.set_yticks(range(len(sets) + 1), ["baseline", *map(label, sets)])
    axes.set(ylim=(len(sets) + 0.6, -0.6), xlabel=axis_label(front.objectives[0]))
    group_thousands(axes, "x")
    axes.locator_params(axis="x", nbins=6)
