"""Kinds of columns, and the ways in which they write numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from wattfront import tolerances
from wattfront._text import MISSING, number, percent
from wattfront.compiler import Objective
from wattfront.reporting.document import Column


def count(heading: str) -> Column:
    """Return a column of whole numbers, written with thousands separators."""
    return Column(heading, "{:,}".format)


def share(heading: str, **more: Any) -> Column:
    """Return a column of fractions, which are displayed in percent."""
    return Column(heading, percent, **more)


def ratio(heading: str, **more: Any) -> Column:
    """Return a column of ratios, which are displayed with five decimals."""
    return Column(heading, "{:.5f}".format, **more)


def small(heading: str, **more: Any) -> Column:
    """Return a column of numbers of any size, which are displayed to three significant digits."""
    return Column(heading, brief, **more)


def amount(objective: Objective, prefix: str = "") -> Column:
    """Return a column for an objective's values, headed by `prefix`, its name and its unit."""
    return Column(f"{prefix} {objective.name}".strip(), number, unit=objective.unit)


def aligned(
    heading: str, values: Iterable[float | None], **more: Any
) -> tuple[Column, list[float | None]]:
    """Return a column that shows all `values` with the same decimals, and the values as a list."""
    values = list(values)
    size = max((abs(value) for value in values if value is not None), default=0.0)
    return Column(heading, partial(number, like=size), **more), values


def brief(value: float) -> str:
    """Write a number to three significant digits, or as a whole number from 1,000 up."""
    if abs(value) == float("inf"):
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def with_unit(value: float | None, unit: str, like: float | None = None) -> str:
    """Write a number and its unit. If `like` is given, use the decimals that `like` would get."""
    return MISSING if value is None else f"{number(value, like=like)} {unit}".rstrip()


def named_amounts(
    objectives: Sequence[Objective], values: Mapping[str, float], sizes: Sequence[float] = ()
) -> list[str]:
    """Write a text such as "cost 1,875.00 $/h" for each objective that has a finite value.

    `sizes` gives the usual size of each objective. A value that is nearly zero beside that size is
    written with the decimals of the size, so that rounding noise is not displayed.
    """
    like = {
        each.name: size
        for each, size in zip(objectives, sizes, strict=False)
        if abs(values.get(each.name, math.nan)) < tolerances.NEAR_ZERO_OBJECTIVE * size
    }
    known = [each for each in objectives if math.isfinite(values.get(each.name, math.nan))]
    return [f"{o.name} {with_unit(values[o.name], o.unit, like.get(o.name))}" for o in known]


def attained(ratio: float) -> str:
    """Write a ratio in percent, rounded down so that a text such as "at least 98.81%" is true."""
    return f"{math.floor(round(ratio * 10_000, 6)) / 100:.2f}%"


def sentence(text: str) -> str:
    """Return `text` with a capital first letter and a final full stop."""
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '?')) else '.'}"


def settings_text(settings: Mapping[str, Any]) -> str:
    """Write a run's settings, from `Settings.to_dict`, without the budget and the objective."""
    own = {key: settings[key] for key in ("population", "preset", "sweep", "sweep_points")}
    own["static_penalty"] = settings.get("static_penalty")
    pairs = (*own.items(), *settings["parameters"].items())
    return ", ".join(f"{key} = {value}" for key, value in pairs if value is not None)


_indicator = partial(ratio, screen_show="{:z.4f}".format)

INDICATORS = {
    "hypervolume_ratio": _indicator("hypervolume ratio", screen_heading="hypervolume / best known"),
    "envelope_ratio": _indicator("envelope ratio", screen_heading="hypervolume / proven envelope"),
    "median_gap": share("median gap", screen_heading="median proven gap"),
    "max_gap": share("largest gap", screen_heading="largest proven gap"),
    "igd_plus": small("IGD+"),
    "additive_epsilon": small("additive epsilon"),
    "spacing": small("spacing"),
}
"""The column for each quality indicator of a front, by its attribute name in `Score`."""
