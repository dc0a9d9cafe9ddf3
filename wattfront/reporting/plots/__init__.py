"""Figures, as matplotlib `Figure` objects. Nothing here uses pyplot or needs a display.

matplotlib is imported when the first figure is drawn, so that naming a chart costs nothing.
"""

from wattfront.reporting.plots.fronts import family_figure, front_figure
from wattfront.reporting.plots.gaps import (
    box_figure,
    convergence_figure,
    gap_figure,
    objective_figure,
    target_figure,
)
from wattfront.reporting.plots.look import drawn, laid_out, render
from wattfront.reporting.plots.planes import plane_figure
from wattfront.reporting.plots.schedules import dispatch_figure, schedule_figure

__all__ = [
    "box_figure", "convergence_figure", "dispatch_figure", "drawn", "family_figure",
    "front_figure", "gap_figure", "laid_out", "objective_figure", "plane_figure", "render",
    "schedule_figure", "target_figure",
]  # fmt: skip
