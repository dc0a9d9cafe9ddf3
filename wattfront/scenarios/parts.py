"""The building blocks for declaring a component: types of values, fields, sections and tables."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias, TypedDict, Unpack

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

# The largest magnitude of any number: far above real data, and its cube is still finite.
LARGEST_NUMBER = 1e15


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _text(text: str) -> str:
    """Normalise spaces, line ends and accents, so that texts that look alike compare equal."""
    if sign := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text):
        raise ValueError(f"holds the control character {sign[0]!r}")
    text = text.replace("\xa0", " ").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).strip()


def _name(text: str) -> str:
    if not (name := " ".join(_text(text).split())):
        raise ValueError("must not be empty")
    return name


def _as_series(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


Number = Annotated[
    float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)
]
"""A finite number, at most 1e15 in size."""
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)]
"""A `Number` that is zero or more."""
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER), BeforeValidator(_no_truth_value)]
"""A `Number` above zero."""
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_truth_value)]
"""A number from 0 to 1."""
Count = Annotated[int, Field(ge=0, le=10**6), BeforeValidator(_no_truth_value)]
"""A whole number from 0 to a million."""
SignedCount = Annotated[int, Field(ge=-(10**6), le=10**6), BeforeValidator(_no_truth_value)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_name)]
"""One line of text that is not empty, of at most 200 characters."""
Text = Annotated[str, Field(max_length=30_000), AfterValidator(_text)]
Series = Annotated[tuple[Number, ...], BeforeValidator(_as_series)]
"""A `Number` for each period."""
NonNegativeSeries = Annotated[tuple[NonNegative, ...], BeforeValidator(_as_series)]
"""A `NonNegative` for each period."""

_ONE_OR_MORE = (
    Field(min_length=1),
    BeforeValidator(_as_series),
    AfterValidator(lambda values: values[0] if len(values) == 1 else values),
    PlainSerializer(lambda value: value, return_type=Any),
)
if TYPE_CHECKING:
    HourlyNumber: TypeAlias = float | tuple[float, ...]
    HourlyNonNegative: TypeAlias = float | tuple[float, ...]
    HourlyPositive: TypeAlias = float | tuple[float, ...]
else:
    HourlyNumber = Annotated[tuple[Number, ...], *_ONE_OR_MORE]
    """One `Number` for all periods, or a tuple with one for each."""
    HourlyNonNegative = Annotated[tuple[NonNegative, ...], *_ONE_OR_MORE]
    """One `NonNegative` for all periods, or a tuple with one for each."""
    HourlyPositive = Annotated[tuple[Positive, ...], *_ONE_OR_MORE]
    """One `Positive` for all periods, or a tuple with one for each."""


def in_period(value: float | tuple[float, ...], period: int) -> float:
    """Return the value that a field with `hourly=True` has in a period, counted from 1."""
    return value[period - 1] if isinstance(value, tuple) else value


def each_value(value: float | tuple[float, ...] | None) -> tuple[float, ...]:
    """Return the numbers of a field with `hourly=True`: none, one, or one for each period."""
    return () if value is None else tuple(_as_series(value))


class Traits(TypedDict, total=False):
    """What a field may declare besides its type, unit, description and default."""

    headings: str
    """Other headings that its column may have, separated by spaces. Each is written in lower-case
    letters and digits alone, so `pmax` matches `P_max (MW)`."""
    term: str
    """The part of a curve that this coefficient belongs to, such as `cost` or `valve`. The columns
    of one term are written together."""
    rare: bool
    """Whether most curves lack this coefficient. Its column is then written only if it is used."""
    series: str
    """For a field with a value for each period, the name of the hourly table that holds it, such
    as `demand`. A field of a `TableRow` needs an hourly table of its own, with a column for each
    row: `inflows` has a column for each hydro plant."""
    hourly: bool
    """Whether each cell of its column may hold either one number for all periods, or one for each.
    Its type is then `HourlyNumber`, `HourlyNonNegative` or `HourlyPositive`."""
    refers_to: str
    """The table whose rows it names, such as `units`. A name that is not there is refused."""
    at_most: str
    """Another field of the same row or section, which this one may not exceed."""
    needs: str
    """The option, table or section without which the field has no effect. If that is off or
    missing, `--set` refuses the field."""
    only_with: str
    """An option with a value, such as `power_flow=ac`. Under any other value the field has no
    effect: `--set` refuses it, and the fingerprint leaves it out."""
    with_demand: bool
    """For a series of an area or a bus, whether it is scaled whenever that place's demand is."""
    short: str
    """A key of `--set` that needs no prefix, such as `tie_limit`. It sets the field in its section,
    or in every row that has the field."""
    grows: int
    """How it grows when `copies` repeats the system: it is multiplied by the number of copies to
    this power. The default is 1 for a quantity in MW or MWth, and 0 for any other."""
    replaces: str
    """Another field of the same row or section, which goes back to its default when `--set` gives
    this one."""


def field(
    unit: str,
    description: str,
    default: Any = ...,
    *,
    alias: str | None = None,
    **traits: Unpack[Traits],
) -> Any:
    """Declare a field, with its unit of measure, its description and its default.

    In `unit`, the letters `$`, `E` and `V` stand for the scenario's currency, emitted mass and
    volume of water. `alias` is the field's name in files, if that is no Python name. The further
    keywords say how the field is read, checked and changed.
    """
    extra: dict[str, Any] = {"unit": unit, **traits}
    return Field(default, description=description, alias=alias, json_schema_extra=extra)


class Part(BaseModel):
    """A section of a scenario: a frozen pydantic model that refuses unknown fields and NaN."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle exactly the fields that this process knows, giving new ones their defaults.

        The pickle may come from an earlier release, or from a process with other components.
        """
        stored, fields = state["__dict__"], type(self).model_fields
        values = {name: stored.get(name, info.default) for name, info in fields.items()}
        internal = {name: value for name, value in stored.items() if name.startswith("_")}
        super().__setstate__(state | {"__dict__": values | internal})

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """Order the fields as the bases are listed. Pydantic starts with the last base."""
        super().__pydantic_init_subclass__(**keywords)
        fields = cls.model_fields
        inherited = (name for base in cls.__bases__ for name in getattr(base, "model_fields", ()))
        for name in dict.fromkeys([*inherited, *fields]):
            fields[name] = fields.pop(name)


@dataclass(frozen=True)
class TableSpec:
    """What a table declares besides its columns."""

    noun: str
    """What messages call one row, such as `wind farm`."""
    titles: str = ""
    """Other names that its file or sheet may have, separated by spaces. Each is written in
    lower-case letters and digits alone."""
    loose_titles: str = ""
    """Further names that are ambiguous, such as `emissions`. A sheet with such a name is read as
    this table only if it has at least two of the table's headings."""
    prefix: str = ""
    """The prefix for rows that have no name: `G` gives G1, G2 and so on."""
    plants: bool = False
    """Whether its rows are plants. No two plants may have the same name, whatever their tables."""
    keeps_power_unit: bool = False
    """Whether a scenario that has this table stays in kW, if its headings give the demand and all
    other powers in kW. Otherwise the values are converted to MW, unless the scenario states its
    unit of power."""
    in_losses: bool = False
    """Whether the B matrix of losses may have rows for its plants, after those of the units."""
    essential: tuple[str, ...] = ()
    """The terms, such as `cost`, that every row must state. Their columns are always exported, and
    an empty cell in them is never read as zero."""
    letters: bool = False
    """Whether the papers' letters (a, b, c, α, β, γ) may head its cost and emission columns."""
    size: str = "p_max"
    """The field by which a last row of totals is recognised: in such a row, this field is the sum
    of its values in the rows above."""


class TableRow(Part):
    """One row of a table. A subclass declares the columns as fields, and a `TableSpec` as `table`.

    If it has a field `name` that refers to no other table, the names must be unique.
    """

    table: ClassVar[TableSpec]

    @classmethod
    def with_fields(cls, keys: Iterable[str]) -> type["TableRow"]:
        """Return a row class that also declares the extra fields that `keys` call for.

        A plant that can emit accepts the fields of any pollutant, such as `so2_linear`. Other
        classes accept no extra fields, and return themselves.
        """
        return cls

    def known_as(self) -> tuple[str, ...]:
        """Return the names by which `--set` finds this row, if it has any."""
        return (name,) if (name := getattr(self, "name", None)) else ()
