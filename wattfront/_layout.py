"""The width, titles and fonts of a report's figures and LaTeX tables."""

import re
from dataclasses import dataclass, replace
from numbers import Real

from wattfront._names import unknown
from wattfront.errors import InputError

POINTS_PER_INCH = 72.27
"""The size of TeX's point, in which journals state the widths of their columns."""

_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / POINTS_PER_INCH}
_WIDTHS = 2.5, 20.0
_FONT_SIZES = 5, 16

# Both come with matplotlib, so figures look the same on every machine. STIX resembles Times.
_FONTS = {"serif": "STIXGeneral", "sans-serif": "DejaVu Sans"}


@dataclass(frozen=True)
class Layout:
    """How figures and LaTeX tables are set."""

    width: float | None = None
    """The width in inches. None means figures of 7 inches, and tables for the class `article`."""
    titles: bool = True
    """Whether each figure has a title of its own. In a paper the caption takes its place."""
    font: str = _FONTS["sans-serif"]
    """The font family of figures. Tables use the font of the paper that includes them."""
    font_size: float = 9.0
    """The size of the text in points."""

    def changed(
        self,
        width: str | None = None,
        titles: bool | None = None,
        font: str | None = None,
        font_size: float | None = None,
    ) -> "Layout":
        """Return a copy of the layout in which each argument that is not None replaces a setting.

        `width` is a length such as "8.4cm", or one of the presets "column" and "page". A preset
        replaces the whole layout, before the other arguments apply. Raises InputError for a setting
        that cannot be used.
        """
        layout = self
        if width is not None:
            layout = PRESETS.get(str(width)) or replace(layout, width=_inches(width))
        if titles is not None:
            if titles not in (True, False):
                raise InputError(f"titles must be true or false; got {titles!r}")
            layout = replace(layout, titles=bool(titles))
        if font is not None:
            layout = replace(layout, font=_family(str(font)))
        if font_size is not None:
            least, most = _FONT_SIZES
            if not (isinstance(font_size, Real) and least <= float(font_size) <= most):
                raise InputError(
                    f"the font size must be from {least} to {most} points; got {font_size!r}"
                )
            layout = replace(layout, font_size=float(font_size))
        return layout


# IEEEtran's columns are 252 points wide, and its text is 516 points wide.
PRESETS = {
    "column": Layout(252 / POINTS_PER_INCH, False, _FONTS["serif"], 8.0),
    "page": Layout(516 / POINTS_PER_INCH, False, _FONTS["serif"], 8.0),
}


def _inches(width: object) -> float:
    """Convert a length such as "8.4cm" into inches."""
    match = re.fullmatch(r"\s*(\d+\.?\d*) *(in|cm|mm|pt)\s*", str(width))
    if not match:
        raise InputError(
            f"the width must be {', '.join(PRESETS)}, or a length in cm, mm, in or pt, such as "
            f"8.4cm; got {width!r}"
        )
    inches = float(match[1]) * _INCHES[match[2]]
    if not _WIDTHS[0] <= inches <= _WIDTHS[1]:
        raise InputError(f"the width must be from {_WIDTHS[0]}in to {_WIDTHS[1]:g}in; got {width}")
    return inches


def _family(font: str) -> str:
    """Return the exact name of the installed font family `font`, ignoring letter case.

    "serif" and "sans-serif" stand for two fonts that come with matplotlib.
    """
    if font in _FONTS:
        return _FONTS[font]
    from matplotlib.font_manager import get_font_names

    installed = {name.casefold(): name for name in sorted(get_font_names())}
    if font.casefold() not in installed:
        raise InputError(unknown("font", font, [*_FONTS, *installed.values()]))
    return installed[font.casefold()]
