"""Validation that reports all faults of a scenario at once.

Pydantic skips the checks across fields as soon as one field is invalid. Here the invalid values are
marked as unreadable, and those checks run on the rest.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from wattfront.scenarios.checks import Inconsistent, faults
from wattfront.scenarios.component import UNREADABLE, Component, Fault, Path, complete
from wattfront.scenarios.fields import specs
from wattfront.scenarios.parts import Part, TableRow

_Scenario = TypeVar("_Scenario", bound=Component)


def validate(schema: type[_Scenario], data: Mapping[str, Any]) -> _Scenario:
    """Return the scenario of `data`, or raise `Inconsistent` with all its faults.

    `data` has the schema's keys and nesting. Values that are `UNREADABLE` add no fault.
    """
    try:
        return schema.model_validate(data)
    except ValidationError:
        found: list[Fault] = []
        draft = salvage(schema, data, (), found)
        complete(draft)
        raise Inconsistent([*found, *faults(draft)]) from None


def salvage(part: type[Part], data: Any, path: Path, found: list[Fault]) -> Any:
    """Build an instance of `part` from `data`, validating each field by itself.

    A field that is invalid adds a fault to `found`, and takes the value `UNREADABLE`. `path` leads
    from the scenario to this part.
    """
    if data is UNREADABLE or data is None:
        return data
    values = {}
    declared = part.with_fields(data) if issubclass(part, TableRow) else part
    for key, spec in specs(declared).items():
        here, value = (*path, key), data.get(key, UNREADABLE)
        if key not in data and not spec.required:
            continue
        if key not in data:
            found.append(Fault(here, f"{key} is missing"))
        elif value is UNREADABLE:
            pass
        elif spec.kind == "section":
            value = salvage(spec.part, value, here, found)
        elif spec.kind == "table":
            value = tuple(salvage(spec.part, row, (*here, i), found) for i, row in enumerate(value))
        else:
            try:
                value = _adapter(declared, spec.attribute).validate_python(value)
            except ValidationError as error:
                fresh = (e for e in error.errors() if e["input"] is not UNREADABLE)
                found += (Fault((*here, *e["loc"]), f"{key} {_cause(e)}") for e in fresh)
                value = UNREADABLE
        values[spec.attribute] = value
    return part.model_construct(**values)


@cache
def _adapter(part: type[Part], attribute: str) -> TypeAdapter[Any]:
    info = part.model_fields[attribute]
    annotation: Any = Annotated[(info.annotation, None, *info.metadata)]
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def _cause(error: ErrorDetails) -> str:
    """Return one of pydantic's errors as a phrase that can follow the field's name."""
    value = error["input"]
    shown = f"{value:.12g}" if isinstance(value, float) else repr(value)[:40]
    limit = next(iter(error.get("ctx", {}).values()), None)
    match error["type"]:
        case "value_error":
            return str(limit)
        case "finite_number":
            return f"is {shown}, not a finite number"
        case "greater_than_equal":
            return f"is {shown}; it must be at least {limit:g}"
        case "greater_than":
            return f"is {shown}; it must be above {limit:g}"
        case "less_than_equal":
            return f"is {shown}; it must be at most {limit:g}"
        case "int_from_float":
            return f"is {shown}; it must be a whole number"
        case "string_too_long":
            return f"is longer than {limit} characters"
    return f"is {shown}: {error['msg'][0].lower()}{error['msg'][1:]}"
