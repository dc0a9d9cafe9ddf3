"""The entry point of the `wattfront` program, and the list of its commands."""

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from wattfront._version import VERSION
from wattfront.cli.audit import audit
from wattfront.cli.baselines import front, solve, sweep
from wattfront.cli.check import check
from wattfront.cli.command import INTERRUPTED, command, flag
from wattfront.cli.run import run
from wattfront.cli.study import study
from wattfront.cli.terminal import Terminal
from wattfront.cli.tools import doctor, export, list_
from wattfront.cli.verify import verify

COMMANDS: dict[str, Callable[..., int | None]] = {
    "verify": verify,
    "solve": solve,
    "front": front,
    "run": run,
    "sweep": sweep,
    "audit": audit,
    "check": check,
    "study": study,
    "list": list_,
    "export": export,
    "doctor": doctor,
}

_ALLOCATIONS_PER_COLLECTION = 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, by default the process's own, and return its exit status."""
    owns_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if owns_process:
        # Most objects are long-lived modules and models, so frequent garbage collection wastes
        # time.
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        atexit.register(gc.freeze)
    terminal = Terminal(owns_process=owns_process)
    terminal.arguments = arguments
    try:
        program(terminal)(arguments or ["--help"], prog_name="wattfront")
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 0
        if terminal.accepted:
            return main([*arguments, *terminal.accepted])
        if status and "--json" in arguments and not terminal.json:
            # The parser refused the line, or was stopped, before any command saw the flag.
            stopped = status == INTERRUPTED
            error = "interrupted by Ctrl-C" if stopped else "bad usage; see standard error"
            terminal.json = True
            terminal.document({"error": error, "exit_status": status})
        return status
    return 0


def program(terminal: Terminal) -> typer.Typer:
    """Return the parser of all commands. The commands print to `terminal`."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_overview)
    for name, function in COMMANDS.items():
        app.command(name)(command(function, terminal))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wattfront {VERSION}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        flag("--version", text="Print the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Economic and emission dispatch with proven bounds. Start with: wattfront verify eed40

    Exit status: 0 done; 1 infeasible, or an audit or a check found a fault; 2 bad input.
    """
