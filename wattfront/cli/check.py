"""`wattfront check`: confirm a certificate."""

from pathlib import Path
from typing import Annotated

import typer

from wattfront.cli.options import Caps, Objectives, read_caps
from wattfront.cli.source import Extend, ScenarioOptions
from wattfront.cli.terminal import Terminal
from wattfront.errors import InputError

NOT_VALID = 1


def check(
    terminal: Terminal,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that --certificate wrote.")],
    options: ScenarioOptions,
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="The scenario that the proof must be about."),
    ] = None,
    objectives: Objectives = None,
    caps: Caps = None,
    extend: Extend = None,
) -> int:
    """Check a certificate, and print the verdict as JSON. Exits with 1 if it does not hold."""
    from wattfront.validation import checking

    terminal.json = True
    if scenario is None and (extend or objectives or caps or options != ScenarioOptions()):
        raise InputError("the options that read or change a scenario need a SCENARIO after FILE")
    problem = None if scenario is None else options.problem(scenario, extend)
    verdict = checking.check(file, problem, objectives=objectives, caps=read_caps(caps))
    terminal.document(verdict.to_dict())
    return 0 if verdict.valid else NOT_VALID
