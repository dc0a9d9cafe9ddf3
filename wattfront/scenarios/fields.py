"""What the schema says about each field, in the form that readers, writers and docs need."""

from collections.abc import Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from wattfront.scenarios.parts import Part, TableRow

Kind = Literal[
    "number", "true or false", "text", "choice", "numbers", "names", "ranges", "matrix", "mapping",
    "section", "table",
]  # fmt: skip


class Spec(NamedTuple):
    """Everything that is declared about one field, such as its name, type, unit and default."""

    key: str
    """The field's name in files."""
    attribute: str
    """The field's name in Python. It differs from `key` for a keyword such as `from`."""
    kind: Kind
    unit: str
    description: str
    required: bool
    default: Any
    choices: tuple[Any, ...]
    part: Any
    """The class of a section, or of a table's rows."""
    # The rest are the `Traits` of the field.
    headings: str = ""
    term: str = ""
    rare: bool = False
    series: str = ""
    hourly: bool = False
    refers_to: str = ""
    at_most: str = ""
    needs: str = ""
    only_with: str = ""
    with_demand: bool = False
    short: str = ""
    grows: int | None = None
    replaces: str = ""

    def applies_under(self, options: object) -> bool:
        """Return whether the field counts under these `options` of a scenario.

        A field that is declared `only_with="power_flow=ac"`, for example, counts only with that
        value. A field without `only_with` always counts.
        """
        option, _, value = self.only_with.partition("=")
        return not option or getattr(options, option) == value

    @property
    def copies_exponent(self) -> int:
        """The exponent e such that n copies of a system multiply this field by n ** e.

        It applies only to fields that all copies share, such as the demand.
        """
        return int(self.unit in ("MW", "MWth")) if self.grows is None else self.grows

    @property
    def power_exponent(self) -> int:
        """The power of MW in the field's unit: 1 for a limit, -2 for a quadratic coefficient."""
        above, _, below = self.unit.partition("/")
        return ("MW" in above) - ("MW" in below) - ("MW²" in below) - 2 * ("MW³" in below)


@cache
def specs(part: type[Part]) -> Mapping[str, Spec]:
    """Return the `Spec` of each field of `part`, keyed by its name in files, in declared order."""
    found = {}
    for attribute, info in part.model_fields.items():
        annotation = _bare(info.annotation)
        kind = _kind(annotation)
        extra: Any = info.json_schema_extra or {"unit": ""}
        key = info.alias or attribute
        found[key] = Spec(
            key=key,
            attribute=attribute,
            kind=kind,
            description=info.description or "",
            required=info.is_required(),
            default=info.default,
            choices=get_args(annotation) if kind == "choice" else (),
            part=get_args(annotation)[0] if kind == "table" else annotation,
            **extra,
        )
    return found


@cache
def tables(scenario: type[Part]) -> Mapping[str, type[TableRow]]:
    """Return the row class of each table of a scenario class, keyed by the table's name.

    `losses` is not included, because its entries hold matrices and are not rows of columns.
    """
    fields = specs(scenario).values()
    return {s.key: s.part for s in fields if s.kind == "table" and issubclass(s.part, TableRow)}


@cache
def sections(scenario: type[Part]) -> Mapping[str, type[Part]]:
    """Return the class of each section, such as `options` and `market`."""
    return {key: spec.part for key, spec in specs(scenario).items() if spec.kind == "section"}


class Located(NamedTuple):
    """A field, with the name of the table or section that owns it.

    `owner` is empty for a field at the top level of the scenario.
    """

    owner: str
    spec: Spec


@cache
def all_fields(scenario: type[Part]) -> tuple[Located, ...]:
    """Return every field that holds a value: at the top, in a section or in a table's rows."""
    found = []
    for key, spec in specs(scenario).items():
        if spec.kind in ("section", "table"):
            found += [Located(key, inner) for inner in specs(spec.part).values()]
        else:
            found.append(Located("", spec))
    return tuple(found)


@cache
def series_tables(scenario: type[Part]) -> Mapping[str, list[Located]]:
    """Map the name of each hourly table, such as `inflows`, to the fields that it holds."""
    found: dict[str, list[Located]] = {}
    for located in all_fields(scenario):
        if located.spec.series:
            found.setdefault(located.spec.series, []).append(located)
    return found


@cache
def terms(part: type[Part]) -> Mapping[str, tuple[str, ...]]:
    """Map each term of a curve, such as `cost` or `valve`, to the keys of its coefficients.

    For example, `valve` has `valve_amplitude` and `valve_frequency`. The columns of one term are
    written together in a table.
    """
    found: dict[str, tuple[str, ...]] = {}
    for key, spec in specs(part).items():
        if spec.term:
            found[spec.term] = (*found.get(spec.term, ()), key)
    return found


def row_type(rows: Sequence[TableRow]) -> type[TableRow]:
    """Return a class that declares every field of these rows, including their pollutants.

    There must be at least one row.
    """
    return type(rows[0]).with_fields(key for row in rows for key in row.model_extra or ())


def has_own_names(part: type[Part]) -> bool:
    """Return whether the field `name` of these rows names the row itself.

    That is so for a unit. It is not so for a fuel range, whose `name` refers to a unit.
    """
    name = specs(part).get("name")
    return name is not None and not name.refers_to


def _bare(annotation: Any) -> Any:
    """Return the plain type in an annotation, without its constraints and without `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = next(arg for arg in get_args(annotation) if arg is not NoneType)
    return annotation


def _kind(annotation: Any) -> Kind:
    origin = get_origin(annotation)
    if origin is Literal:
        return "choice"
    if origin is dict:
        return "mapping"
    if origin is tuple:
        item = _bare(get_args(annotation)[0])
        if get_origin(item) is tuple:
            return "matrix" if ... in get_args(item) else "ranges"
        return "numbers" if item is float else "names" if item is str else "table"
    simple: dict[type, Kind] = {float: "number", int: "number", bool: "true or false", str: "text"}
    return simple.get(annotation, "section")
