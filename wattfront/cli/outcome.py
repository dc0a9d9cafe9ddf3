"""The last step of a solving command: print the result, write its files, give the exit status."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wattfront._layout import Layout
from wattfront.cli.command import INFEASIBLE, INTERNAL_ERROR
from wattfront.cli.terminal import Terminal
from wattfront.reporting.document import Document


def conclude(
    terminal: Terminal,
    data: Mapping[str, Any],
    document: Document,
    out: Path | None,
    layout: Layout,
) -> int:
    """Print a result, write it into the folder `out` if one is given, and return the exit status.

    `data` is the result's JSON form, and `document` its description. The result is printed first,
    so that it is not lost if the files cannot be written.
    """
    # A defect may be a point that refutes the proof of infeasibility.
    defective = data.get("defective")
    infeasible = data.get("status") == "infeasible" and not defective
    terminal.document(data)
    if infeasible:
        terminal.fail("infeasible", data["message"], INFEASIBLE)
    else:
        terminal.show(document.on_screen())
    if out is not None:
        from wattfront.reporting.render.files import write_files

        # A file may be named by a whole argument, or by the value in --option=value.
        inputs = [*terminal.arguments, *(each.partition("=")[2] for each in terminal.arguments)]
        names = (
            path.name for path in write_files(replace(document, layout=layout), data, out, inputs)
        )
        terminal.note(f"Wrote to {out}: {', '.join(names)}")
    return INTERNAL_ERROR if defective else INFEASIBLE if infeasible else 0
