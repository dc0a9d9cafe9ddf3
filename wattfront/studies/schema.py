"""The study file: its keys, and a reader that reports every error at once."""

import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from wattfront._layout import Layout
from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.metaheuristics import DEFAULT_EVALUATIONS
from wattfront.tables.text import decode, read_bytes

FRONT = "front"
"""The word that a study file uses in place of an objective's name to ask for the whole front."""

MOST_SEEDS = 100_000


def _whole(value: object) -> object:
    """Convert a whole-numbered float to an int, because TOML reads 1e5 as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: object) -> object:
    """Wrap a single name or table in a list, so that the user may leave out the brackets."""
    return [value] if isinstance(value, str | dict) else value


def _counted(value: object) -> object:
    """Expand a count n into the seeds 1 to n, and leave a list of seeds as it is.

    If a user raises the count, the earlier seeds stay the same, so their finished runs are reused.
    """
    if isinstance(value, list):
        return value
    if type(count := _whole(value)) is not int or not 1 <= count <= MOST_SEEDS:
        raise ValueError(f"must be a number from 1 to {MOST_SEEDS:,}, or a list; got {value!r}")
    return list(range(1, count + 1))


def _distinct(values: list[Any]) -> list[Any]:
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"has {repeated[0]!r} twice")
    return values


def _printable(text: str) -> str:
    if not text.strip() or any(sign < " " or "\x7f" <= sign <= "\x9f" for sign in text):
        raise ValueError(f"must be one line of text; got {text!r}")
    return text


Line = Annotated[str, AfterValidator(_printable)]
Label = Annotated[str, Field(max_length=100), AfterValidator(_printable)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Names = Annotated[
    list[Line], BeforeValidator(_listed), Field(min_length=1), AfterValidator(_distinct)
]
Seeds = Annotated[
    list[Annotated[int, Field(ge=0)]],
    BeforeValidator(_counted),
    Field(min_length=1, max_length=MOST_SEEDS),
    AfterValidator(_distinct),
]


class _StrictTable(BaseModel):
    """A table of the study file, which refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class _NamedEntry(_StrictTable):
    """An item of `scenarios` or `algorithms`. A bare string is read as the item's name."""

    name: Line
    label: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value


class AlgorithmEntry(_NamedEntry):
    """An algorithm in a study file.

    `name` is the name of a bundled algorithm, or else `module:name` or `file.py:name`. If `runs` is
    given, nothing is run: `runs` lists the files that hold runs which another program made.
    """

    runs: Names | None = None
    preset: Line | None = None
    population: Count | None = None
    sweep: Line | None = None
    static_penalty: Annotated[float, Field(gt=0)] | None = None
    parameters: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _of_runs(cls, value: object) -> object:
        """Check an entry that imports `runs`, and set its `name` to its `label`.

        Such an entry needs a label, and may not have settings such as `population`.
        """
        if not isinstance(value, dict) or value.get("runs") is None:
            return value
        if not (label := value.get("label")):
            raise ValueError("runs that were made elsewhere need a label")
        own = ("name", "label", "runs")
        settings = [key for key in cls.model_fields if key not in own and value.get(key)]
        if others := ["name"] * (value.get("name", label) != label) + settings:
            raise ValueError(f"{others[0]} cannot be given for runs that were made elsewhere")
        return value | {"name": label}


class ScenarioEntry(_NamedEntry):
    """A scenario in a study file. `name` is a bundled scenario or a path.

    For this scenario, `objective`, `evaluations`, `seeds` and `algorithms` replace the values at
    the top of the file.
    """

    demand: Any = None
    losses: Line | None = None
    options: dict[str, Any] = {}
    extend: Line | None = None
    objectives: Names | None = None
    caps: dict[str, float] = {}
    objective: Names | None = None
    evaluations: Count | None = None
    seeds: Seeds | None = None
    algorithms: Names | None = None


class BaselineEntry(_StrictTable):
    """The `[baseline]` table of a study file, which says how precisely baselines are computed."""

    points: Annotated[Count, Field(ge=2, le=10_000)] = 100
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-5
    time_limit: Annotated[float, Field(gt=0)] = 120.0


class ReportEntry(_StrictTable):
    """The `[report]` table of a study file, which sets the layout of figures and LaTeX tables."""

    width: str | None = None
    titles: bool | None = None
    font: str | None = None
    font_size: float | None = None

    def layout(self) -> Layout:
        return Layout().changed(**self.model_dump())

    @model_validator(mode="after")
    def _check(self) -> "ReportEntry":
        try:
            self.layout()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


class StudyFile(_StrictTable):
    """The whole contents of a study file."""

    version: Literal[1] = 1
    name: Label | None = None
    description: str = ""
    notes: str = ""
    objective: Names = [FRONT]
    evaluations: Count = DEFAULT_EVALUATIONS
    seeds: Seeds = list(range(1, 11))
    hit_tolerance: Annotated[float, Field(gt=0, lt=1)] = 1e-5
    report: ReportEntry = ReportEntry()
    baseline: BaselineEntry = BaselineEntry()
    scenarios: Annotated[list[ScenarioEntry], BeforeValidator(_listed), Field(min_length=1)]
    algorithms: Annotated[list[AlgorithmEntry], BeforeValidator(_listed), Field(min_length=1)]


_TABLES: dict[str | int, type[_StrictTable]] = {
    "scenarios": ScenarioEntry,
    "algorithms": AlgorithmEntry,
    "baseline": BaselineEntry,
    "report": ReportEntry,
}


def read_study(path: Path) -> StudyFile:
    """Read a study file and check its keys and values.

    The scenarios and algorithms that it names are not looked up yet.
    """
    try:
        data = tomllib.loads(decode(read_bytes(path), str(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if type(version := data.get("version", 1)) is not int or version != 1:
        raise InputError(f"{path}: version is {version!r}, but this wattfront reads only version 1")
    try:
        return StudyFile.model_validate(data)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}{_fault(each)}" for each in error.errors())) from None


def _fault(error: ErrorDetails) -> str:
    """Return the place and cause of a validation error, as text to follow the file's name."""
    path = error["loc"]
    if error["type"] not in ("extra_forbidden", "missing"):
        cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if error["type"] in ("model_type", "dict_type"):
            cause = "should be a table"
        if error["type"] == "too_short":
            cause = "is empty"
        elif error["type"] != "value_error":
            cause += f"; got {repr(error['input'])[:60]}"
        return f"{_place(path)}: {cause}"
    key, table = str(path[-1]), _TABLES[path[0]] if len(path) > 1 else StudyFile
    if error["type"] == "missing":
        cause = f"{key} is missing"
    elif table is AlgorithmEntry and key in ("evaluations", "seeds", "objective"):
        cause = f"{key} is the same for all algorithms: set it at the top, or on a scenario"
    elif table is not StudyFile and key in StudyFile.model_fields:
        cause = f"{key} belongs at the top of the file, before any [table]"
    else:
        cause = unknown("key", key, table.model_fields)
    return f"{_place(path[:-1])}: {cause}"


def _place(path: tuple[str | int, ...]) -> str:
    """Describe a place in the file: ("scenarios", 0, "seeds") is ", scenarios entry 1, seeds"."""
    return "".join(f" entry {step + 1}" if isinstance(step, int) else f", {step}" for step in path)
