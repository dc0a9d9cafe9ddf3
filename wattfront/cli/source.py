"""The argument SCENARIO, and the options that say how to read, change and extend the scenario."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from wattfront._files import write_atomically
from wattfront.cli.extension import load_extensions
from wattfront.errors import InputError

if TYPE_CHECKING:
    from wattfront.compiler import Problem
    from wattfront.scenarios import Scenario

SCENARIO_HELP = (
    "A bundled name (see: wattfront list), or a file: TOML, a table, a workbook or a script."
)


def _changing(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Changing the scenario")


def _reading(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading your own tables")


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP, show_default=False)
]
Extend = Annotated[
    list[Path] | None,
    _changing("--extend", "FILE.py", "Call the file's extend(model) on the model. Repeatable."),
]


@dataclass(frozen=True)
class ScenarioOptions:
    """The command-line options that are passed on to `wattfront.load`."""

    demand: Annotated[
        str | None, _changing("--demand", "MW", "The demand, or the file or variable that has it.")
    ] = None
    losses: Annotated[
        str | None,
        _changing("--losses", "FILE", "The B matrix in 1/MW: a file, a variable, or none."),
    ] = None
    tolerance: Annotated[
        float | None,
        _changing("--tolerance", "P", "Accepted probability of a wind or solar shortfall."),
    ] = None
    changes: Annotated[
        list[str] | None,
        _changing(
            "--set",
            "KEY=VALUE",
            "Change a value, as in valve_points=false or G1.p_max=90. Repeatable.",
        ),
    ] = None
    loss_b0: Annotated[
        str | None, _reading("--loss-b0", "FILE", "The linear loss terms B0, or the word none.")
    ] = None
    loss_b00: Annotated[
        float | None, _reading("--loss-b00", "MW", "The constant loss term B00.")
    ] = None
    cost_order: Annotated[
        str | None,
        _reading(
            "--cost-order",
            "ORDER",
            "The order of the cost terms a, b, c: constant-first or quadratic-first.",
        ),
    ] = None
    emission_order: Annotated[
        str | None,
        _reading(
            "--emission-order",
            "ORDER",
            "The order of the emission terms alpha, beta, gamma, as for --cost-order.",
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        _reading(
            "--column",
            "HEADING=FIELD",
            "The field that a column holds, or the word ignore. Repeatable.",
        ),
    ] = None
    headings: Annotated[
        str | None,
        _reading(
            "--headings",
            "F1,F2,...",
            "The field of each column in order; write ignore to skip one.",
        ),
    ] = None
    table: Annotated[
        str | None, _reading("--table", "NAME", "The sheet or variable that holds the units.")
    ] = None
    base_mva: Annotated[
        float | None, _reading("--base-mva", "MVA", "The base power of per-unit data.")
    ] = None
    loss_base_mva: Annotated[
        float | None,
        _reading("--loss-base-mva", "MVA", "The base power, if only the losses are per unit."),
    ] = None
    loss_scale: Annotated[
        float | None,
        _reading("--loss-scale", "FACTOR", "Multiply the B matrix by this, such as 1e-4."),
    ] = None
    emission_scale: Annotated[
        float | None,
        _reading("--emission-scale", "FACTOR", "Multiply the emission polynomial by this."),
    ] = None
    encoding: Annotated[
        str | None, _reading("--encoding", "NAME", "Encoding of text files, such as cp1253.")
    ] = None
    decimal: Annotated[
        str | None, _reading("--decimal", "MARK", "The decimal mark: point or comma.")
    ] = None

    def arguments(self) -> list[str]:
        """Return the words that give these options on a command line."""
        words = []
        for each in fields(self):
            value, flag = getattr(self, each.name), get_args(each.type)[1].default
            for item in value if isinstance(value, list) else [value] * (value is not None):
                words += [flag, str(item)]
        return words

    def load(self, name: str) -> "Scenario":
        """Read the scenario with these options."""
        with _saving_drafts(name):
            return self._load(name)

    def _load(self, name: str) -> "Scenario":
        from wattfront.scenarios import load

        keywords = dict(vars(self))
        changes = list(keywords.pop("changes") or ())
        if (tolerance := keywords.pop("tolerance")) is not None:
            changes.append(f"tolerance={tolerance!r}")
        keywords["columns"] = assignments("--column", self.columns)
        return load(name, options=assignments("--set", changes), **keywords)

    def load_for_sweep(self, name: str, swept: Mapping[str, Sequence[object]]) -> "Scenario":
        """Read the scenario for a sweep, in which each key of `swept` takes each of its values.

        Raises InputError if the command line also gives such a key a fixed value.
        """
        fixed = {*map(str.casefold, assignments("--set", self.changes))}
        fixed |= {word for word in ("demand", "tolerance") if getattr(self, word) is not None}
        for key in swept:
            if key.casefold() in fixed:
                raise InputError(f"{key} is swept, so it cannot also be given one value")
        if not (values := {key.casefold(): each for key, each in swept.items()}.get("demand")):
            return self.load(name)
        try:
            return self._load(name)
        except InputError:
            # A units table has no demand of its own.
            return replace(self, demand=str(values[0])).load(name)

    def source(self, name: str, extensions: list[Path] | None) -> "Scenario | Problem":
        """Return the scenario, or its compiled problem if there are `extensions` to apply.

        Without extensions, building the model is left to the library, so that it counts towards the
        time limit.
        """
        return self.problem(name, extensions) if extensions else self.load(name)

    def problem(self, name: str, extensions: list[Path] | None) -> "Problem":
        """Read the scenario, build its model, extend it and compile it."""
        scenario = self.load(name)

        from wattfront.compiler import Problem
        from wattfront.models import build

        return Problem(load_extensions(extensions or ())(build(scenario)))


@contextmanager
def _saving_drafts(source: str) -> Iterator[None]:
    """Turn an `UnclearUnitsError` in the block into an InputError that offers a table to edit.

    That error means that the units in the file `source` could not be read with certainty. The units
    that were found are saved as a CSV file in the working folder, and the message names it. If the
    folder cannot be written to, the message contains the table itself.
    """
    from wattfront.scenarios.reading.draft import HOW_TO_EDIT, UnclearUnitsError

    try:
        yield
    except UnclearUnitsError as error:
        try:
            path = _save_new(f"{Path(source).stem}_units", error.units_table.encode())
            saved = f"The units that were found are in {path}."
        except (OSError, InputError):
            saved = f"This folder cannot be written to, so save these lines:\n{error.units_table}"
        raise InputError(
            f"{error.reasons}\n{saved} {HOW_TO_EDIT}. Then load that table in place of {source}. "
            "It has only the units, so give --demand and any --losses, which may name a script."
        ) from None


def _save_new(stem: str, content: bytes) -> Path:
    """Write `content` to `{stem}.csv` in the working folder, and return the file's path.

    No file is replaced. If the name is taken by a file with other content, `{stem}_2.csv` is tried,
    and so on.
    """
    for number in count(1):
        path = Path(f"{stem}.csv" if number == 1 else f"{stem}_{number}.csv")
        try:
            path.touch(exist_ok=False)  # This claims the name, even against another process.
        except FileExistsError:
            if path.is_file() and path.read_bytes() == content:
                break
        else:
            try:
                write_atomically(path, content)
            except InputError:
                path.unlink()
                raise
            break
    return path


def assignments(flag: str, texts: Iterable[str] | None) -> dict[str, str]:
    """Return the KEY=VALUE texts of a repeatable option as a dictionary.

    Raises InputError for a text of another form, or a key that is given two different values.
    """
    values: dict[str, str] = {}
    for text in texts or ():
        key, sign, value = (part.strip() for part in text.rpartition("="))
        if not (key and sign):
            raise InputError(f"{flag} takes a name, '=' and a value; got '{text}'")
        if values.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice: as {values[key]} and as {value}")
    return values
