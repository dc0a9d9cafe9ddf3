"""Print results to standard output, and everything else to standard error.

Everything is printed as plain text, so a name is never read as markup or as an escape sequence.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, TextIO

from wattfront._text import printable, shell_word
from wattfront.reporting.document import Block
from wattfront.reporting.render.text import text_lines

if TYPE_CHECKING:
    from rich.console import Console

ProgressCallback = Callable[[str, int, int], None]
"""A progress callback. It takes the name of a stage, the steps done, and the total steps."""


class Terminal:
    """Prints a command's output, either as text or, with `--json`, as one JSON document.

    A command calls both `show` and `document`. Only the one that suits the mode prints anything.
    """

    def __init__(self, *, owns_process: bool = False) -> None:
        self.json = False
        self.quiet = False
        self.arguments: list[str] = []
        """The command line, without the program's name."""
        self.accepted: list[str] = []
        """The arguments that the user has agreed to add, with which the command is run again."""
        self._owns_process = owns_process
        self._stdout: TextIO = sys.stdout
        self._documented = False
        self._printed = False
        self._warned: set[str] = set()

    def document(self, data: Mapping[str, Any]) -> None:
        """Print `data` as JSON if `--json` was given. Only the first call prints."""
        if self.json and not self._documented:
            text = json.dumps(data, indent=2, allow_nan=False)
            self._documented = True
            self._print(text)

    def show(self, blocks: Iterable[Block]) -> None:
        """Print text and tables, laid out for the terminal's width."""
        if self.json:
            return
        for text, style in text_lines(blocks, self._out.width):
            if style and self._out.is_terminal:
                self._out.out(text, style=style, highlight=False)
            elif text or self._printed:
                self._print(text)
            self._printed |= bool(text)

    def note(self, text: str) -> None:
        """Print a remark on standard error, such as which file was written, unless quiet."""
        if not self.quiet:
            self._aside("", text, "")

    def warn(self, text: str) -> None:
        """Print a warning on standard error, unless the same one was printed before."""
        if text not in self._warned:
            self._warned.add(text)
            self._aside("warning: ", text, "yellow")

    def fail(self, label: str, message: str, exit_status: int, /, **more: object) -> None:
        """Report why a command has no result."""
        self._aside(f"{label}: ", message, "bold red")
        self.document({"error": message, "exit_status": exit_status, **more})

    def offer(self, reading: str, suggestion: list[str], exit_status: int) -> None:
        """Show the likeliest reading of an ambiguous file, and the command that accepts that
        reading.

        If a user is at the terminal, ask whether to accept it now. If they agree, the arguments in
        `suggestion` are stored in `accepted`.
        """
        command = " ".join(map(shell_word, ["wattfront", *self.arguments, *suggestion]))
        message = f"{reading}\nTo accept this reading, run:\n  {command}"
        if self.json or not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
            self.fail("error", message, exit_status, suggestion=suggestion)
            return
        self._aside("", message, "")
        print("Go on with this reading? [y/N] ", end="", file=sys.stderr, flush=True)
        with suppress(KeyboardInterrupt):
            if sys.stdin.readline().strip().casefold() in ("y", "yes"):
                self.accepted = suggestion

    @contextmanager
    def progress(self) -> Iterator[ProgressCallback]:
        """Yield a callback that shows progress.

        A terminal gets a bar for each stage. A log file gets one line as each stage begins.
        """
        from rich import progress

        bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._err,
            transient=True,
            refresh_per_second=4,
        )
        live = self._err.is_interactive and not self.quiet
        tasks: dict[str, progress.TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(printable(stage), total=None)
                if not live:
                    self.note(f"{stage} ...")
            # A stage of one step has no share to show, so its bar pulses.
            if total > 1 or done:
                bars.update(tasks[stage], completed=done, total=total)

        with ExitStack() as stack:
            if live:
                stack.enter_context(bars)
            yield report

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep standard output for the JSON document, if `--json` was given.

        Whatever else is printed, by Python, by C code or by a child process, goes to standard
        error.
        """
        if self._owns_process:
            with suppress(AttributeError):
                sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        if self.json and self._owns_process:
            # This is never undone, since threads, exit handlers and C buffers can write after the
            # end.
            sys.stdout.flush()
            self._stdout = os.fdopen(os.dup(1), "w")
            os.dup2(2, 1)
        with redirect_stdout(sys.stderr if self.json else sys.stdout):
            yield

    @cached_property
    def _out(self) -> "Console":
        from rich.console import Console

        # In a file or a pipe the layout does not depend on the window it was made in.
        return Console(file=self._stdout, width=None if self._stdout.isatty() else 80)

    @cached_property
    def _err(self) -> "Console":
        from rich.console import Console

        return Console(file=sys.stderr)

    def _print(self, text: str) -> None:
        try:
            print(text, file=self._stdout, flush=True)
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough. Files are still to be written.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stdout.fileno())

    def _aside(self, label: str, text: str, style: str) -> None:
        """Print `text` on standard error, after a `label` in the given style."""
        from rich.text import Text

        lines = "\n".join(map(printable, text.split("\n")))
        self._err.print(Text.assemble((label, style), lines), soft_wrap=True)
