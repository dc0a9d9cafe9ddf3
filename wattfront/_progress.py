"""Progress bars in a Jupyter notebook, for calls that are given no `progress` of their own."""

import html
import inspect
import sys
import time
from collections.abc import Callable
from functools import wraps
from typing import Any

_SECONDS_BETWEEN_UPDATES = 0.25


def with_notebook_progress(function: Any) -> Any:
    """Wrap a function that takes `progress`, so that it shows progress bars by default.

    Outside a notebook, or if it takes no `progress`, the function is returned unchanged.
    """
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel") and inspect.isfunction(function)):
        return function
    if "progress" not in inspect.signature(function).parameters:
        return function

    @wraps(function)
    def shown(*arguments: Any, progress: Callable[..., None] | None = None, **keywords: Any) -> Any:
        bars = _Bars(function.__name__)
        try:
            return function(*arguments, progress=progress or bars.update, **keywords)
        finally:
            bars.clear()

    return shown


class _Bars:
    """The progress bars of one call: one for each named part of its work, such as "runs".

    They are plain HTML, and need no widgets.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.stages: dict[str, tuple[int, int]] = {}
        self.handle: Any = None
        self.updated = 0.0

    def update(self, *report: Any) -> None:
        """Show progress that is reported as `(done, total)` or as `(stage, done, total)`."""
        *named, done, total = report
        stage = named[0] if named else self.name
        new = stage not in self.stages
        self.stages[stage] = done, total
        if new or done == total or time.monotonic() - self.updated > _SECONDS_BETWEEN_UPDATES:
            bars = (
                f'<div><progress value="{done}" max="{total}"></progress> {html.escape(name)}</div>'
                for name, (done, total) in list(self.stages.items())[-10:]
            )
            self._show("".join(bars))

    def clear(self) -> None:
        if self.handle is not None:
            self._show("")

    def _show(self, content: str) -> None:
        from IPython.display import display

        self.updated = time.monotonic()
        if self.handle is None:
            self.handle = display({"text/html": content}, raw=True, display_id=True)
        else:
            self.handle.update({"text/html": content}, raw=True)
