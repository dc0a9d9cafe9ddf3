"""Draw the best value of each objective against the settings that a sweep varies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wattfront.reporting.plots.look import (
    add_legend,
    axis_label,
    group_thousands,
    hollow,
    label,
    new_figure,
    series,
    style,
)
from wattfront.validation.sweeps import Sweep, SweepCase, value_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 20


@style()
def optima_figure(sweep: Sweep) -> Figure:
    """Draw a panel for each objective, with its best value against the first setting swept.

    If two settings are swept, each value of the second gets a line. A case with no point is left
    out.
    """
    lines: dict[str, list[SweepCase]] = {}
    for case in sweep.cases:
        lines.setdefault(value_label(case.second_value), []).append(case)
    is_numeric = all(isinstance(case.value, int | float) for case in sweep.cases)
    figure = new_figure(1.8 + 2.4 * len(sweep.objectives))
    panels = figure.subplots(len(sweep.objectives), sharex=True, squeeze=False)[:, 0]
    for column, (axes, objective) in enumerate(zip(panels, sweep.objectives, strict=True)):
        for index, (value, cases) in enumerate(lines.items()):
            cases = sorted(cases, key=lambda case: case.value) if is_numeric else cases
            x = [case.value if is_numeric else label(case.label) for case in cases]
            signed = [objective.sign * case.front.values[:, column] for case in cases]
            best = [objective.sign * each.min() if len(each) else np.nan for each in signed]
            is_named = sweep.second_key and index % (1 + len(lines) // _MOST_NAMED) == 0
            name = label(f"{sweep.second_key} = {value}") if is_named else None
            axes.plot(x, best, **(series if is_numeric else hollow)(index), label=name)
        axes.set_ylabel(f"best {axis_label(objective)}")
        group_thousands(axes, "xy" if is_numeric else "y")
    panels[-1].set_xlabel(label(sweep.key))
    panels[0].set_title(label(sweep.scenario, 80))
    add_legend(figure)
    return figure
