"""The library's calls that write a report: `write_report`, and `study` with its page."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from joblib import Parallel, cpu_count, delayed

from wattfront._layout import Layout
from wattfront.auditing import Audit, PublishedAudit
from wattfront.baselines import Front
from wattfront.errors import InputError
from wattfront.reporting.describe.results import describe
from wattfront.reporting.render.files import Mapper, write_page
from wattfront.studies import Study, open_study
from wattfront.validation.sweeps import Sweep
from wattfront.validation.verification import Verification

_FIGURES_PER_PROCESS = 5
"""The fewest figures for which it is worth starting another process."""


def write_report(
    result: Front | Sweep | Study | Verification | Audit | PublishedAudit,
    folder: str | os.PathLike[str],
    *,
    width: str | None = None,
    titles: bool | None = None,
    font: str | None = None,
    font_size: float | None = None,
    mapper: Mapper = map,
) -> Path:
    """Write `report.html` into `folder`, and return its path.

    Its tables also go into `tables/` as CSV and LaTeX, and its figures into `figures/` as PDF
    and PNG. An audit's certificate is stored beside the page. An earlier report in the same folder
    is replaced.

    Args:
        result: A front, a sweep, a study, a verification or an audit.
        folder: The folder for the page and its files.
        width: The width of figures and LaTeX tables, such as "8.4cm". The presets "column" and
            "page" are for a two-column paper, and also set the next three arguments.
        titles: Whether each figure has a title of its own.
        font: The font of figures: "serif", "sans-serif", or the name of an installed font.
        font_size: The size of the text in points.
        mapper: The function through which figures are drawn, such as a process pool's `map`.
    """
    if not isinstance(result, Front | Sweep | Study | Verification | Audit | PublishedAudit):
        kind = type(result).__name__
        kinds = "a front, a sweep, a study, a verification or an audit"
        raise InputError(f"a report is of {kinds}, not of a {kind}")
    document = describe(result)
    layout = document.layout.changed(width, titles, font, font_size)
    return write_page(replace(document, layout=layout), Path(folder), mapper)


def study(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    seeds: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    report: bool = True,
    width: str | None = None,
    titles: bool | None = None,
    font: str | None = None,
    font_size: float | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Study:
    """Run every algorithm on every scenario with every seed, and compare them with the baseline.

    Each run is stored in `out` as it ends, and is not done again while its data, settings and
    code stay the same. So calling this again resumes. A run that fails is listed in `failures`,
    and does not stop the others.

    Args:
        source: A study file, or the name of a bundled study.
        out: The folder for the runs, `results.json` and the report.
        workers: The number of processes on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler whose workers do the work instead.
        seeds: Use seeds 1 to this number, whatever the study file says.
        evaluations: The most evaluations of each run, whatever the study file says.
        time_limit: The seconds allowed for each baseline, whatever the study file says.
        report: Whether to write the page, the tables, the figures and the exported runs.
        width: As for `write_report`. This and the next three override the study file's `report`.
        titles: As for `write_report`.
        font: As for `write_report`.
        font_size: As for `write_report`.
        progress: Called with the name of a stage, how much of it is done, and its total.
    """
    tell = progress or (lambda stage, done, total: None)
    changes: dict[str, Any] = {"seeds": seeds, "evaluations": evaluations, "time_limit": time_limit}
    Layout().changed(width, titles, font, font_size)  # A bad setting is refused before any run.
    with open_study(source, Path(out), workers, scheduler, tell, export=report, **changes) as found:
        result = replace(found, layout=found.layout.changed(width, titles, font, font_size))
        if report:
            tell("report", 0, 1)
            write_report(result, result.folder, mapper=partial(_in_parallel, workers))
            tell("report", 1, 1)
    return result


def _in_parallel(
    workers: int | None, draw: Callable[[Any], Any], charts: Iterable[Any]
) -> Iterable[Any]:
    """Apply `draw` to each chart, in several processes if there are enough charts."""
    calls = list(map(delayed(draw), charts))
    processes = min(int(workers or cpu_count()), len(calls) // _FIGURES_PER_PROCESS)
    return Parallel(max(processes, 1), max_nbytes=None)(calls)
