"""The options that set the width, titles and fonts of figures and LaTeX tables."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from wattfront._layout import Layout


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, show_default=False, rich_help_panel="Figures and tables"
    )


@dataclass(frozen=True)
class LayoutOptions:
    """The command-line options that are passed on to `Layout.changed`."""

    width: Annotated[
        str | None,
        _option(
            "--width", "W", "A length such as 8.4cm; or column or page, for two-column papers."
        ),
    ] = None
    titles: Annotated[
        bool | None, _option("--titles/--no-titles", "", "Whether figures have titles.")
    ] = None
    font: Annotated[
        str | None, _option("--font", "NAME", "serif, sans-serif, or an installed font.")
    ] = None
    font_size: Annotated[
        float | None, _option("--font-size", "PT", "The size of the text, in points.")
    ] = None

    def layout(self) -> Layout:
        """Return the layout that the options ask for. Raises InputError for a bad value."""
        return Layout().changed(**vars(self))
