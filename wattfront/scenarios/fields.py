"""What the schema says about each field, in the form that readers, writers and docs need."""

from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from wattfront.scenarios.parts import Part

Kind = Literal[
    "number", "true or false", "text", "choice", "numbers", "names", "ranges", "matrix", "mapping",
    "section", "table",
]  # fmt: skip

TERMS = {
    "cost": ("cost_const", "cost_linear", "cost_quadratic"),
    "valve": ("valve_amplitude", "valve_frequency"),
    "emission": ("emission_const", "emission_linear", "emission_quadratic"),
    "exponential": ("emission_exp_scale", "emission_exp_rate"),
    "hydro": ("c1", "c2", "c3", "c4", "c5", "c6"),
}
"""The fields that make one term of a curve, and so stand together in a table."""


class Spec(NamedTuple):
    key: str
    """The field's name in files."""
    attribute: str
    kind: Kind
    unit: str
    description: str
    required: bool
    default: Any
    choices: tuple[Any, ...]
    part: Any
    """The class of a section, or of a table's rows."""

    @property
    def power_exponent(self) -> int:
        """The power of MW in the field's unit: 1 for a limit, -2 for a quadratic coefficient."""
        above, _, below = self.unit.partition("/")
        return ("MW" in above) - ("MW" in below) - ("MW²" in below)


@cache
def specs(part: type[Part]) -> Mapping[str, Spec]:
    """Return the fields of a part by their names in files, in the order declared."""
    found = {}
    for attribute, info in part.model_fields.items():
        annotation = _bare(info.annotation)
        kind = _kind(annotation)
        extra = info.json_schema_extra
        key = info.alias or attribute
        found[key] = Spec(
            key=key,
            attribute=attribute,
            kind=kind,
            unit=str(extra["unit"]) if isinstance(extra, dict) else "",
            description=info.description or "",
            required=info.is_required(),
            default=info.default,
            choices=get_args(annotation) if kind == "choice" else (),
            part=get_args(annotation)[0] if kind == "table" else annotation,
        )
    return found


def _bare(annotation: Any) -> Any:
    """Strip constraints and `| None`."""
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
