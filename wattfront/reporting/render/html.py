"""Write a document as a self-contained web page, or as a fragment of HTML for a notebook."""

from collections.abc import Callable, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wattfront._text import printable
from wattfront._version import VERSION
from wattfront.reporting.document import Block, Document


def page_html(
    document: Document, files: Callable[[Block], Sequence[str]], image: Callable[[Any], str]
) -> str:
    """Return the document as a whole web page.

    `files` returns the paths of a block's own files, and `image` returns a chart's PNG in base64.
    """
    return _render("page.html", document=document, files=files, image=image)


def fragment_html(document: Document) -> str:
    """Return the HTML that a notebook shows, which has the same blocks as a terminal."""
    return _render("fragment.html", document=document)


def _render(template: str, **values: object) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"printable": printable, "kind": lambda block: type(block).__name__}
    return templates.get_template(template).render(**values, version=VERSION)
