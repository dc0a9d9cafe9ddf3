"""What all commands share: groups of options, and turning errors into exit statuses."""

import inspect
import logging
import os
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Annotated, Any

import typer

from wattfront.cli.terminal import Terminal
from wattfront.errors import (
    AmbiguousInputError,
    DefectError,
    InfeasibleError,
    WattfrontError,
    WattfrontWarning,
)

INFEASIBLE = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130


def flag(*names: str, text: str, **more: Any) -> Any:
    """Return an option that takes no value. Its help hides the `<bool>` that typer would show."""
    return typer.Option(*names, metavar="", help=text, **more)


_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_OUTPUT_FLAGS = [
    inspect.Parameter(
        name, _KEYWORD, default=False, annotation=Annotated[bool, flag(*flags, text=text)]
    )
    for name, flags, text in (
        ("json", ["--json"], "Print one JSON document, and nothing else, on standard output."),
        ("quiet", ["--quiet", "-q"], "Show no progress."),
    )
]


def command(function: Callable[..., int | None], terminal: Terminal) -> Callable[..., None]:
    """Wrap a command's `function` so that typer can call it.

    The function may return an exit status. Its first parameter receives the terminal, and is
    replaced on the command line by `--json` and `--quiet`. A parameter that is annotated with a
    dataclass is replaced by one option for each field of that class.
    """
    _, *parameters = inspect.signature(function, eval_str=True).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
    }
    flat = [parameter for parameter in parameters if parameter.name not in groups]
    for group in groups.values():
        flat += inspect.signature(group).parameters.values()

    def invoke(json: bool, quiet: bool, **values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        terminal.json, terminal.quiet = json, quiet
        with terminal.reserved(), _warnings_to(terminal):
            status = _guarded(lambda: function(terminal, **values), terminal)
        raise typer.Exit(status)

    flat = [parameter.replace(kind=_KEYWORD) for parameter in flat] + _OUTPUT_FLAGS
    invoke.__dict__["__signature__"] = inspect.Signature(flat)
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    invoke.__doc__ = function.__doc__
    return invoke


def _guarded(work: Callable[[], int | None], terminal: Terminal) -> int:
    """Run `work`, and return its exit status.

    Any error is printed as a message with no traceback.
    """
    try:
        return work() or 0
    except typer.Exit:
        raise
    except InfeasibleError as error:
        terminal.fail(
            "infeasible", str(error), INFEASIBLE, status="infeasible", message=str(error), points=[]
        )
        return INFEASIBLE
    except AmbiguousInputError as error:
        terminal.offer(error.reading, error.suggestion, BAD_INPUT)
        return BAD_INPUT
    except DefectError as error:
        label, message, status = "internal error", str(error), INTERNAL_ERROR
    except WattfrontError as error:
        label, message, status = "error", str(error), BAD_INPUT
    except SystemExit as error:
        label, message, status = "error", f"your code called exit({error.code!r})", BAD_INPUT
    except KeyboardInterrupt:
        label, message, status = "stopped", "interrupted by Ctrl-C", INTERRUPTED
    except Exception as error:
        if os.environ.get("WATTFRONT_TRACEBACK"):
            traceback.print_exc()
        label, status = "internal error", INTERNAL_ERROR
        message = (
            f"{type(error).__name__}: {error}\n"
            "This is a bug. To see where it is, run again with WATTFRONT_TRACEBACK=1."
        )
    terminal.fail(label, message, status)
    return status


@contextmanager
def _warnings_to(terminal: Terminal) -> Iterator[None]:
    """Show warnings and log records as plain lines on standard error.

    Without this, Pyomo would log to standard output.
    """

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            # Pyomo logs an error just before it raises it, and the raised one is reported.
            if record.levelno < logging.ERROR or not record.name.startswith("pyomo"):
                terminal.warn(record.getMessage())

    handler = Handler(logging.WARNING)
    logging.root.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", WattfrontWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
            yield
    finally:
        logging.root.removeHandler(handler)
