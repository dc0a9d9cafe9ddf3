"""Figures of how far runs are from the bound: along the front, over time, and across seeds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats
from wattfront.baselines import Front
from wattfront.compiler import Objective
from wattfront.reporting.plots.look import (
    GREY,
    INK,
    add_legend,
    axis_label,
    group_thousands,
    hollow,
    label,
    new_figure,
    series,
    style,
)
from wattfront.validation.convergence import Convergence
from wattfront.validation.verification import Scorer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEAST_GAP = 1e-7
"""The smallest gap on a log axis, which has no zero. Smaller gaps are drawn at this value."""

# The ticks in each decade. The first key above the ratio of largest to smallest value applies.
_TICK_STEPS = {4: (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), 30: (1, 2, 5), np.inf: (1,)}


@style()
def gap_figure(baseline: Front, fronts: Mapping[str, ArrayLike], title: str) -> Figure:
    """Draw the proven gap of each point against its second objective.

    `fronts` maps a label to an array of shape (points, objectives), in which a profit is not
    negated.
    """
    figure, axes = _figure(_height(len(fronts)), title)
    first, second, *_ = baseline.objectives
    scorer = Scorer.of(baseline, *fronts.values())

    def placed(values: ArrayLike) -> tuple[Floats, Floats]:
        points = np.reshape(values, (-1, len(baseline.objectives)))
        return points[:, 1], np.maximum(scorer.score(points).gaps, LEAST_GAP)

    axes.plot(*placed(baseline.values), ".", color=INK, markersize=4, label="baseline")
    for index, (name, values) in enumerate(fronts.items()):
        axes.plot(*placed(values), **hollow(index), label=label(name))
    axes.set(xlabel=axis_label(second), ylabel=label(f"proven gap in {first.name}"))
    group_thousands(axes, "x")
    axes.locator_params(axis="x", nbins=7)
    _percent_scale(axes, "y")
    add_legend(figure)
    return figure


@style()
def convergence_figure(curves: Mapping[str, Convergence], is_front: bool, title: str) -> Figure:
    """Draw how each algorithm's median distance from the bound falls with the evaluations.

    A band around each line spans the quartiles. Without a proven bound, the distance is from the
    best known result.
    """
    figure, axes = _figure(_height(len(curves)), title)
    for index, (name, curve) in enumerate(curves.items()):
        quartiles = [_drawn(each) for each in (curve.lower, curve.median, curve.upper)]
        _draw_quartiles(axes, index, name, curve.evaluations, quartiles)
    proven = all(curve.proven for curve in curves.values())
    against = "the proven bound" if proven else "the best known"
    what = "hypervolume short of\n" if is_front else "gap to "
    axes.set(xlabel="evaluations", ylabel=what + against)
    axes.set_xlim(0, 1.01 * max(curve.evaluations[-1] for curve in curves.values()))
    group_thousands(axes, "x")
    _percent_scale(axes, "y")
    add_legend(figure)
    return figure


@style()
def objective_figure(
    curves: Mapping[str, Convergence], objective: Objective, bound: float | None, title: str
) -> Figure:
    """Draw each algorithm's median value of the objective, in its own unit, against evaluations.

    A band around each line spans the quartiles. The proven `bound`, if there is one, is a line.
    """
    figure, axes = _figure(_height(len(curves)), title)
    for index, (name, curve) in enumerate(curves.items()):
        if curve.values:
            quartiles = np.where(np.isfinite(curve.values), curve.values, np.nan)
            _draw_quartiles(axes, index, name, curve.evaluations, list(quartiles))
    if bound is not None:
        axes.axhline(bound, color=INK, lw=0.8, zorder=1.5, label="proven bound")
    axes.set(xlabel="evaluations", ylabel=axis_label(objective))
    axes.set_xlim(0, 1.01 * max(curve.evaluations[-1] for curve in curves.values()))
    group_thousands(axes)
    add_legend(figure)
    return figure


@style()
def target_figure(evaluations: ArrayLike, shares: Mapping[str, Floats | None]) -> Figure:
    """Draw the share of targets that each algorithm has reached after each number of evaluations.

    A target is a relative gap to the proven bound, such as 1%. `shares` maps an algorithm's label
    to its share at each of `evaluations`. An algorithm whose shares are None is not drawn, but
    keeps its colour from other figures.
    """
    from matplotlib.ticker import PercentFormatter, StrMethodFormatter

    figure, axes = _figure(_height(len(shares)), "Targets reached")
    for index, (name, share) in enumerate(shares.items()):
        if share is not None:
            axes.plot(
                evaluations,
                share,
                drawstyle="steps-post",
                markevery=[-1],
                label=label(name),
                **series(index),
            )
    axes.set(xscale="log", xlabel="evaluations", ylabel="targets reached", ylim=(-0.02, 1.02))
    # The axis starts just before the first target is reached.
    started = np.any([share for share in shares.values() if share is not None], axis=0)
    axes.set_xlim(left=np.asarray(evaluations)[max(0, int(started.argmax()) - 1)])
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure)
    return figure


def _draw_quartiles(
    axes: Axes, index: int, name: str, evaluations: Sequence[int], quartiles: Sequence[Floats]
) -> None:
    """Draw series number `index` as a line for its median, in a band between its quartiles."""
    lower, median, upper = quartiles
    look, marks = series(index), slice(len(median) - 1 - index % 6, None, -6)
    axes.plot(evaluations, median, **look, markevery=marks, label=label(name))
    axes.fill_between(evaluations, lower, upper, color=look["color"], alpha=0.15, lw=0)


@style()
def box_figure(samples: Mapping[str, Sequence[float]], caption: str, title: str) -> Figure:
    """Draw a box plot of each algorithm's relative gaps, with whiskers that span all its runs."""
    figure, axes = _figure(1.1 + 0.38 * len(samples), title)
    for index, values in enumerate(samples.values()):
        drawn = np.maximum(values, LEAST_GAP)
        if len(drawn):
            low, q1, median, q3, high = np.quantile(drawn, [0, 0.25, 0.5, 0.75, 1])
            axes.hlines(index, low, high, color=GREY, lw=0.9)
            axes.barh(index, q3 - q1, 0.56, q1, color="white", edgecolor=GREY, lw=0.9, zorder=2)
            axes.vlines(median, index - 0.28, index + 0.28, color=INK, lw=2, zorder=4)
        # Each run has a height of its own, so that equal results stay countable.
        heights = index + np.linspace(-0.22, 0.22, len(drawn) + 2)[1:-1]
        axes.plot(drawn, heights, **hollow(index), markersize=3.5, zorder=3)
    axes.set_yticks(range(len(samples)), [label(name, 30) for name in samples])
    axes.set(ylim=(len(samples) - 0.4, -0.6), xlabel=caption)
    axes.grid(False, axis="y")
    _percent_scale(axes, "x")
    return figure


def _figure(height: float, title: str) -> tuple[Figure, Axes]:
    figure = new_figure(height)
    axes = figure.subplots()
    axes.set_title(label(title, 80))
    return figure, axes


def _height(count: int) -> float:
    """Return a figure's height in inches, with room for a legend of `count` series."""
    return 3.4 + 0.2 * (count // 4)


def _drawn(distances: Sequence[float]) -> Floats:
    """Return distances for a log axis: at least `LEAST_GAP`, and NaN where they are infinite."""
    return np.where(np.isfinite(distances), np.maximum(distances, LEAST_GAP), np.nan)


def _percent_scale(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, in percent, with a labelled tick at each end."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    column = "xy".index(which)
    values = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])[:, column]
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.01, 1.0)
    steps = next(steps for span, steps in _TICK_STEPS.items() if high / low < span)
    ticks = np.outer(10.0 ** np.arange(-8, 20), steps).ravel()
    ends = ticks[ticks <= low * 1.001][-1], ticks[min(np.searchsorted(ticks, high), len(ticks) - 1)]
    margin = max((ends[1] / ends[0]) ** 0.04, 1.05)
    axes.set(**{f"{which}lim": (ends[0] / margin, ends[1] * margin)})
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_percent_tick))


def _percent_tick(share: float, _: object) -> str:
    text = np.format_float_positional(100 * share, 3, fractional=False, trim="-")
    return f"{'≤' if np.isclose(share, LEAST_GAP, atol=0) else ''}{text}%"
