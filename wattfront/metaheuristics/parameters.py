"""An algorithm's parameters, read from its signature and checked by pydantic."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from wattfront._names import unknown
from wattfront.errors import InputError

Value = bool | int | float | str | None


@dataclass(frozen=True)
class Parameter:
    """One setting of an algorithm."""

    name: str
    default: Any
    """The default value, or `inspect.Parameter.empty` if the user must give a value."""

    description: str
    annotation: Any = field(repr=False)

    @property
    def choices(self) -> tuple[Value, ...]:
        """The allowed values of a parameter that is annotated as a `Literal`; otherwise empty."""
        kind = self.annotation
        kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
        return get_args(kind) if get_origin(kind) is Literal else ()

    def parse(self, value: object) -> Any:
        """Convert `value`, which may be text, to this parameter's type.

        Raise InputError if the value has the wrong type or is out of range.
        """
        config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
        if self.default is None and isinstance(value, str) and value.casefold() == "none":
            return None
        try:
            return TypeAdapter(self.annotation, config=config).validate_python(value)
        except ValidationError as error:
            if self.choices:
                reason = unknown("value", str(value), map(str, self.choices))
            else:
                reason = error.errors()[0]["msg"].replace("Input", repr(value), 1)
            raise InputError(f"parameter {self.name}: {reason}") from None


def parameters_of(function: Callable[..., object]) -> tuple[Parameter, ...]:
    """Return the named arguments of `function` after the first, which is the search."""
    try:
        signature = inspect.signature(function, eval_str=True)
    except (NameError, AttributeError):
        # Annotations that exist only for a type checker: go by the defaults.
        signature = inspect.signature(function)
    arguments = list(signature.parameters.values())
    if not arguments or arguments[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError("an algorithm takes the search as its first argument")
    return tuple(
        _parameter(argument)
        for argument in arguments[1:]
        if argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD)
    )


def _parameter(argument: inspect.Parameter) -> Parameter:
    annotation = argument.annotation
    if annotation is argument.empty or isinstance(annotation, str):
        annotation = _type_like(argument.default)
    notes = [note.description for note in get_args(annotation) if isinstance(note, FieldInfo)]
    return Parameter(argument.name, argument.default, " ".join(filter(None, notes)), annotation)


def _type_like(default: object) -> Any:
    """Guess the type of a parameter that has no annotation from its default value.

    A whole-numbered default such as 1 also allows fractions such as 0.5.
    """
    if isinstance(default, bool | str | float):
        return type(default)
    if isinstance(default, int):
        return int | float
    return Annotated[int | float | Any, FieldInfo(union_mode="left_to_right")]
