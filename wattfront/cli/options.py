"""Options that several commands share."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from wattfront._files import refuse_to_replace
from wattfront.cli.command import flag
from wattfront.cli.source import assignments
from wattfront.errors import InputError


def baseline_option(name: str, metavar: str, text: str) -> Any:
    """Return an option that the help lists under "Baseline"."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Baseline")


def search_option(*flags: str, metavar: str, text: str) -> Any:
    """Return an option that the help lists under "Metaheuristic"."""
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel="Metaheuristic")


Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="Write tables, JSON and figures here."),
]
Objective = Annotated[
    str | None,
    typer.Option(
        "--objective",
        metavar="NAME",
        help="Optimise only this objective, such as cost or combined.",
    ),
]
Objectives = Annotated[
    str | None,
    typer.Option(
        "--objectives", metavar="A,B,C", help="The objectives of the front; by default all."
    ),
]
Caps = Annotated[
    list[str] | None,
    typer.Option("--cap", metavar="NAME=VALUE", help="A limit on an objective. Repeatable."),
]
Dispatch = Annotated[
    bool, flag("--dispatch", text="Also print the best compromise's dispatch or schedule.")
]

Points = Annotated[
    int, baseline_option("--points", "N", "The most points of a front, including its two ends.")
]
Gap = Annotated[
    float, baseline_option("--gap", "G", "Stop when the relative gap to the bound is this small.")
]
TimeLimit = Annotated[
    float,
    baseline_option("--time-limit", "S", "Stop after this many seconds. Give inf for no limit."),
]
Smooth = Annotated[
    bool,
    baseline_option(
        "--smooth", "", "Skip the global search: give only local solutions and the smooth bound."
    ),
]
Ipopt = Annotated[
    str | None,
    baseline_option(
        "--ipopt", "PATH", "Use this Ipopt executable. Give idaes for the one that IDAES installs."
    ),
]
Workers = Annotated[
    int | None,
    baseline_option("--workers", "N", "The most processes to use; by default one for each core."),
]

Seed = Annotated[int, search_option("--seed", metavar="N", text="The seed of all random draws.")]


@dataclass(frozen=True)
class SearchOptions:
    """The command-line options that set up a metaheuristic run."""

    seed: Seed = 0
    evaluations: Annotated[
        float | None,
        search_option(
            "--evaluations",
            metavar="N",
            text="The most evaluations; by default 50,000, or those of the preset.",
        ),
    ] = None
    population: Annotated[
        int | None,
        search_option(
            "--population", metavar="N", text="The population size; by default the algorithm's own."
        ),
    ] = None
    preset: Annotated[
        str | None,
        search_option(
            "--preset", metavar="NAME", text="Use a paper's settings (see: wattfront list NAME)."
        ),
    ] = None
    parameters: Annotated[
        list[str] | None,
        search_option(
            "--param",
            "-p",
            metavar="KEY=VALUE",
            text="An algorithm's parameter (see: wattfront list NAME). Repeatable.",
        ),
    ] = None
    sweep: Annotated[
        str | None,
        search_option(
            "--sweep",
            metavar="KIND",
            text="Build a front from one-objective runs: shared, penalty, normalised or epsilon.",
        ),
    ] = None
    static_penalty: Annotated[
        float | None,
        search_option(
            "--static-penalty",
            metavar="W",
            text="Do not repair candidates: add W times their violations to each objective.",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Return the options as keyword arguments for `run` or `verify`."""
        return vars(self) | {"parameters": assignments("--param", self.parameters)}


Certificate = Annotated[
    Path | None,
    baseline_option("--certificate", "FILE", "Write the proof, for `wattfront check` to confirm."),
]


def read_caps(texts: list[str] | None) -> dict[str, float]:
    """Return the limits that `--cap` gives, by objective."""
    caps = {}
    for name, text in assignments("--cap", texts).items():
        try:
            caps[name] = float(text)
        except ValueError:
            raise InputError(f"--cap {name}: '{text}' is not a number") from None
    return caps


def check_certificate_file(file: Path | None, out: Path | None) -> None:
    """Raise InputError if the file of `--certificate` cannot be written. Nothing is created."""
    if file is None:
        return
    from wattfront.certificates.format import FORMAT

    refuse_to_replace(file, FORMAT)
    check_writable(file.parent, "--certificate")
    beside_results = out is not None and file.resolve().parent == out.resolve()
    if beside_results and (file.suffix != ".json" or file.stem in ("solution", "front", "audit")):
        raise InputError(f"--certificate {file}: --out may write that file; call it proof.json")


def check_writable(folder: Path | None, flag: str = "--out") -> None:
    """Raise InputError if the folder that `flag` names cannot be written. Nothing is created."""
    if folder is None:
        return
    try:
        nearest = next(p for p in (folder, *folder.parents) if p.exists() or p.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{flag} {folder}: {nearest} is not a folder")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{flag} {folder}: cannot write: {error.strerror}") from error
