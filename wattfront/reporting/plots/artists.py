"""Subclasses of matplotlib's classes.

Importing this module imports matplotlib, so the other modules import it only inside functions.
"""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        self.savefig(content := io.BytesIO(), format="png", dpi=192)
        return content.getvalue(), {"width": round(96 * self.get_figwidth())}


class GroupedFormatter(ScalarFormatter):
    """A tick formatter that separates thousands, as in 121,400."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        digits = text.lstrip("-−").partition(".")[0]
        return text.replace(digits, f"{int(digits):,}", 1) if digits.isdigit() else text
