"""Display results in Python and in notebooks. The methods of `Displayed` call these functions."""

from typing import TYPE_CHECKING, Any

from wattfront._text import printable
from wattfront.errors import InputError
from wattfront.reporting.describe.results import describe
from wattfront.reporting.plots import drawn
from wattfront.reporting.render.html import fragment_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(result: object) -> str:
    """Return the one-line `repr` of a result."""
    document = describe(result)
    name = f"{type(result).__name__} {document.title}".rstrip()
    return printable(f"<{name}: {document.verdict.removesuffix('.')}>")


def to_html(result: object) -> str:
    """Return the HTML that a notebook shows for a result."""
    return fragment_html(describe(result))


def to_frame(result: object) -> Any:
    """Return a result's main table as a pandas DataFrame."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    table = describe(result).table
    headings, *rows = table.data() if table else [[]]
    return pandas.DataFrame(rows, columns=list(headings))


def plot(result: object) -> "Figure":
    """Return a result's main figure. Raises InputError if the result has none."""
    document = describe(result)
    if document.chart is None:
        advice = "; an audit with `with_baseline=True` has its front" * (document.kind == "Audit")
        raise InputError(f"{summary(result)} has nothing to draw{advice}")
    return drawn(document.chart.draw, document.layout)
