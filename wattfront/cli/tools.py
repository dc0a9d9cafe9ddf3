"""The commands `wattfront list`, `export` and `doctor`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from wattfront._names import unknown
from wattfront.cli.command import BAD_INPUT, flag
from wattfront.cli.options import Caps, Objective, read_caps
from wattfront.cli.source import Extend, ScenarioName, ScenarioOptions
from wattfront.cli.terminal import Terminal
from wattfront.errors import InputError
from wattfront.reporting.document import Column, Table, Text

_KINDS = ("scenarios", "algorithms", "studies")


def list_(
    terminal: Terminal,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="scenarios, algorithms or studies; or one scenario or algorithm, for its details.",
        ),
    ] = None,
) -> None:
    """Show the bundled scenarios, algorithms and studies."""
    from wattfront.metaheuristics import ALGORITHMS, find_algorithm
    from wattfront.reporting.describe import catalogue
    from wattfront.scenarios import bundled_names, load
    from wattfront.scenarios.bundled import bundled_file
    from wattfront.studies import bundled_studies

    word = (name or "").casefold()
    if not word or word in _KINDS:
        everything = {
            "scenarios": [catalogue.scenario_entry(load(each)) for each in bundled_names()],
            "algorithms": list(map(catalogue.algorithm_entry, ALGORITHMS.values())),
            "studies": [{"name": n, "description": d} for n, d in bundled_studies().items()],
        }
        wanted = {kind: entries for kind, entries in everything.items() if word in ("", kind)}
        terminal.document(wanted)
        terminal.show(catalogue.describe_catalogue(wanted))
    elif bundled_file(word):
        terminal.document({"scenarios": [entry := catalogue.scenario_entry(load(word))]})
        terminal.show(catalogue.describe_scenario(entry))
    elif name and (word in ALGORITHMS or ":" in word):
        entry = catalogue.algorithm_entry(find_algorithm(name))
        terminal.document({"algorithms": [entry]})
        terminal.show(catalogue.describe_algorithm(entry))
    else:
        raise InputError(unknown("name", str(name), [*_KINDS, *bundled_names(), *ALGORITHMS]))


def export(
    terminal: Terminal,
    scenario: ScenarioName,
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A folder, or a file that ends in .xlsx or .toml, for the data. "
            "A file that ends in .m, .nl or .gms, for the problem in MATLAB, AMPL or GAMS.",
        ),
    ],
    options: ScenarioOptions,
    objective: Objective = None,
    caps: Caps = None,
    extend: Extend = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="S",
            help="Seconds in which to find the optima that a .m file states; by default 10.",
        ),
    ] = None,
    force: Annotated[bool, flag("--force", text="Replace files that are there.")] = False,
) -> None:
    """Write a scenario as files that you can edit and load again, or for other tools."""
    from wattfront.exchange import exporting

    files = exporting.export(
        options.source(scenario, extend),
        path,
        overwrite=force,
        objective=objective,
        caps=read_caps(caps),
        time_limit=time_limit,
    )
    terminal.document({"files": list(map(str, files))})
    terminal.show([Table("files", "", [Column("")], [[file] for file in files])])


def doctor(
    terminal: Terminal,
    ipopt: Annotated[
        str | None,
        typer.Option("--ipopt", metavar="PATH", help="An Ipopt executable to try, or idaes."),
    ] = None,
) -> int:
    """Try each solver on a small problem, and say how to get those that are missing."""
    import wattfront.baselines as baselines

    checks = baselines.doctor(ipopt)
    ready = all(check.works for check in checks if check.required)
    terminal.document({"ready": ready, "solvers": [asdict(check) for check in checks]})
    rows = [
        [check.name, "works", check.detail]
        if check.works
        else [
            check.name,
            "FAILS" if check.required else "absent",
            f"{check.detail}; {check.advice}",
        ]
        for check in checks
    ]
    table = Table("solvers", "", list(map(Column, ("solver", "state", "detail"))), rows)
    verdict = "All that is needed works." if ready else "A solver that is needed fails."
    terminal.show([table, Text(verdict)])
    return 0 if ready else BAD_INPUT
