"""These functions return matplotlib `Figure` objects, and need neither pyplot nor a display.

matplotlib is imported only when a figure is drawn, so importing this package stays quick.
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
from wattfront.reporting.plots.profiles import profile_figure
from wattfront.reporting.plots.schedules import dispatch_figure, schedule_figure

__all__ = [
    "box_figure", "convergence_figure", "dispatch_figure", "drawn", "family_figure",
    "front_figure", "gap_figure", "laid_out", "objective_figure", "plane_figure", "profile_figure",
    "render", "schedule_figure", "target_figure",
]  # fmt: skip
