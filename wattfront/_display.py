"""The methods by which every result shows itself in Python and in a notebook.

The package `reporting` makes the tables and figures, but the packages that define results may not
import it. So a result calls a `Presenter`, which `wattfront/__init__.py` supplies.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presenter(Protocol):
    """Turns any result into a table, a figure, a sentence or HTML."""

    def to_frame(self, result: Any) -> Any: ...

    def plot(self, result: Any) -> "Figure": ...

    def summary(self, result: Any) -> str: ...

    def to_html(self, result: Any) -> str: ...


class Displayed:
    """The base of every result that can show itself."""

    _presenter: ClassVar[Callable[[], Presenter]]

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a `__repr__` of every field, unless the class has one of its own.
        cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]

    def to_frame(self) -> Any:
        """Return the result's main table as a pandas `DataFrame`, in full precision."""
        return Displayed._presenter().to_frame(self)

    def plot(self) -> "Figure":
        """Return the result's main figure. A notebook shows it, and `savefig` stores it."""
        return Displayed._presenter().plot(self)

    def __repr__(self) -> str:
        return Displayed._presenter().summary(self)

    def _repr_html_(self) -> str:
        return Displayed._presenter().to_html(self)


def show_results_with(presenter: Callable[[], Presenter]) -> None:
    """Set the function that returns the presenter. It is called only when a result is shown."""
    Displayed._presenter = presenter
