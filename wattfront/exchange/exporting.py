"""`export`, which writes a scenario's data or its problem, as the file's ending asks."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, cast

from wattfront.errors import InputError
from wattfront.scenarios import Scenario, exporting

if TYPE_CHECKING:
    from wattfront.compiler import Source

_PROBLEM_FILES = (".m", ".nl", ".gms")


def export(
    scenario: "Source",
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    objective: str | None = None,
    caps: Mapping[str, float] | None = None,
    time_limit: float | None = None,
) -> tuple[Path, ...]:
    """Write a scenario's data or its problem, and return the paths. The file to open comes first.

    A `path` that ends in `.xlsx` or `.toml` receives the data, which you can edit and load again.
    One that ends in `.m` receives the problem as a function for MATLAB and Octave, and one that
    ends in `.nl` or `.gms` receives it for AMPL's solvers or for GAMS. Any other `path` is a
    folder, which receives `scenario.toml` and a CSV file for each table.

    Args:
        scenario: A scenario, its name or its path. For a problem, a Pyomo model will also do.
        path: The file or folder to write.
        overwrite: Unless this is set, nothing is written if a file with other content is there.
        objective: The one objective of the problem. By default a `.m` file has them all, and the
            other files have the first.
        caps: Limits on objectives, by name, which become constraints of the problem.
        time_limit: The seconds in which to find the optima that a `.m` file states; by default 10.
            With 0, the file states none.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if time_limit is not None and suffix != ".m":
        raise InputError(f"{path}: a time limit applies only to a file that ends in .m")
    if suffix not in _PROBLEM_FILES:
        is_model = hasattr(scenario, "component_objects") or hasattr(scenario, "structure")
        if objective is not None or caps or is_model:
            raise InputError(
                f"{path} would hold only a scenario's data, and no objective, cap, extension or "
                "model; to export those, give a file that ends in .m, .nl or .gms"
            )
        return exporting.export(cast("Scenario | str", scenario), path, overwrite=overwrite)

    if suffix == ".m":
        from wattfront.exchange.matlab import function_file

        is_data = isinstance(scenario, Scenario | str | PathLike)
        texts = {path: function_file(scenario, path, objective, caps, time_limit, is_data=is_data)}
    else:
        from wattfront.exchange.solver_files import solver_files

        texts = solver_files(scenario, path, objective, caps)
    files = {file: text.encode() for file, text in texts.items()}
    return exporting.write_files(files, overwrite=overwrite)
