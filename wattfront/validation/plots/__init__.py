"""Figures, as matplotlib `Figure` objects. Nothing here uses pyplot or needs a display."""

from wattfront.validation.plots.fronts import add_legend, axis_label, front_figure, hollow
from wattfront.validation.plots.look import group_thousands, label, render, save, series, style

__all__ = [
    "add_legend",
    "axis_label",
    "front_figure",
    "group_thousands",
    "hollow",
    "label",
    "render",
    "save",
    "series",
    "style",
]
