"""The command `wattfront study`, which compares algorithms over scenarios and seeds."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wattfront._text import counted
from wattfront.cli.command import BAD_INPUT, INFEASIBLE, INTERNAL_ERROR, INTERRUPTED
from wattfront.cli.layout import LayoutOptions
from wattfront.cli.terminal import Terminal


def _where(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Where it runs")


def _instead(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel="Overriding the study file"
    )


def study(
    terminal: Terminal,
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A study file (TOML), or a bundled study's name."),
    ],
    out: Annotated[
        Path,
        typer.Option("--out", "-o", metavar="DIR", help="The folder for the runs and the report."),
    ],
    layout: LayoutOptions,
    workers: Annotated[
        int | None,
        _where("--workers", "N", "Processes on this machine; by default one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, _where("--scheduler", "ADDRESS", "Use the workers of this Dask scheduler.")
    ] = None,
    seeds: Annotated[int | None, _instead("--seeds", "N", "Use seeds 1 to N.")] = None,
    evaluations: Annotated[
        float | None, _instead("--evaluations", "N", "The most evaluations of each run.")
    ] = None,
    time_limit: Annotated[
        float | None, _instead("--time-limit", "S", "The time limit for each baseline, in seconds.")
    ] = None,
) -> int:
    """Compare algorithms over scenarios and seeds, with statistics and a report.

    Each run is stored as it ends. Give the same command again to resume.
    """
    from wattfront.metaheuristics.settings import whole_number
    from wattfront.reporting import report
    from wattfront.reporting.describe.study import describe_study
    from wattfront.reporting.describe.study_tables import failures
    from wattfront.reporting.render.files import PAGE

    budget = None if evaluations is None else whole_number("evaluations", evaluations, 1)
    try:
        with terminal.progress() as progress:
            result = report.study(
                file,
                out,
                workers=workers,
                scheduler=scheduler,
                seeds=seeds,
                evaluations=budget,
                time_limit=time_limit,
                **vars(layout),
                progress=progress,
            )
    except KeyboardInterrupt:
        advice = f"the finished runs are kept in {out}; give the same command to resume"
        terminal.fail("stopped", f"interrupted by Ctrl-C; {advice}", INTERRUPTED)
        return INTERRUPTED
    terminal.document(result.to_dict())
    terminal.show(describe_study(result).on_screen())
    for case, algorithm, failed, message in failures(result).rows:
        terminal.warn(f"{case}: {algorithm} failed{failed and f' with seeds {failed}'}: {message}")
    terminal.note(f"Did {counted(result.performed, 'new run')}. Wrote {result.folder / PAGE}")
    if result.defective:
        return INTERNAL_ERROR
    if result.infeasible:
        return INFEASIBLE
    return 0 if result.finished else BAD_INPUT
