"""Raise a clear InputError when a public function fails on an argument of the wrong type.

The arguments are compared with the annotations only after the call has failed. So every call that
works is accepted, such as one with a `Decimal` for a number. The comparison is loose: any number
will do for a number, and any collection for a list.
"""

import inspect
import reprlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, wraps
from numbers import Integral, Real
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from wattfront.errors import InputError, WattfrontError

_NAMES = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    Callable: "a function",
    NoneType: "None",
}


@cache
def with_checked_arguments(function: Any) -> Any:
    """Wrap a function so that a failure caused by an argument's type is raised as InputError.

    Anything that is not a function, such as a class, is returned unchanged.
    """
    if not inspect.isfunction(function):
        return function
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = dict(zip(signature.parameters, arguments, strict=False)) | keywords
        typed = {name: (value, _annotation(function, name)) for name, value in given.items()}
        with blaming_arguments(function.__name__, **typed):
            return function(*arguments, **keywords)

    checked.__module__ = __package__  # This is where pickle finds it.
    return checked


@contextmanager
def blaming_arguments(function: str, /, **arguments: tuple[object, Any]) -> Iterator[None]:
    """Turn an unexpected error into InputError if an argument of `function` has the wrong type.

    `function` is the name to give in the message. `arguments` maps each parameter's name to the
    pair (value, annotation).
    """
    try:
        yield
    except WattfrontError:
        raise
    except (TypeError, AttributeError, ValueError, LookupError) as error:
        for name, (value, annotation) in arguments.items():
            if not _fits(value, annotation):
                kind = "" if value is None else f"the {type(value).__name__} "
                cause = f"{name} must be {_described(annotation)}, not {kind}{reprlib.repr(value)}"
                raise InputError(f"{function}: {cause}") from error
        raise


def _annotation(function: Any, name: str) -> Any:
    """Return the type against which a parameter is checked, or `Any` if it is not checked.

    A first parameter that takes a scenario or a result is not checked here. The function checks
    that one itself, and gives a more helpful message.
    """
    annotation = function.__annotations__.get(name, Any)
    try:
        if isinstance(annotation, str):
            annotation = eval(annotation, function.__globals__)
    except NameError:  # It names a model or a problem, which is imported only when it is needed.
        return Any
    homes = (part.__module__ for part in get_args(annotation))
    is_first = name == function.__code__.co_varnames[0]
    return Any if is_first and any(home.startswith("wattfront.") for home in homes) else annotation


def _fits(value: Any, annotation: Any) -> bool:
    """Return whether `value` loosely matches `annotation`, as a tuple does for `list[int]`."""
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if kind is Any or not isinstance(kind, type):
        return True
    if kind in (bool, int, float):
        return _is_number(value, kind)
    if issubclass(kind, PathLike):
        return isinstance(value, PathLike)
    if kind is Mapping:
        return hasattr(value, "items") and all(
            _fits(key, parts[0]) and _fits(item, parts[1]) for key, item in value.items()
        )
    if parts and issubclass(kind, Iterable):
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            return False
        # Looking at the items of an iterator would use them up.
        return not isinstance(value, Collection) or all(_fits(item, parts[0]) for item in value)
    return isinstance(value, kind)


def _is_number(value: Any, kind: type) -> bool:
    """Return whether `value` can serve as a `kind`, as 1e4 can for an int and 1 for a bool."""
    if getattr(value, "shape", None) == ():  # It is one of numpy's scalars.
        value = value.item()
    if kind is bool:
        return isinstance(value, Integral) and value in (0, 1)
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return kind is float or value % 1 == 0


def _described(annotation: Any) -> str:
    """Return an annotation in words, such as "a number or None"."""
    kind, parts = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Union, UnionType):
        *others, last = dict.fromkeys(map(_described, parts))
        return f"{', '.join(others)} or {last}" if others else last
    if kind in _NAMES:
        return _NAMES[kind]
    if issubclass(kind, PathLike):
        return "a path"
    if kind is Mapping:
        values = "" if parts[1] is object else f", each value {_described(parts[1])}"
        return f"a dictionary (each key {_described(parts[0])}{values})"
    if parts and issubclass(kind, Iterable):
        return "a list" + ("" if parts[0] is object else f" (each item {_described(parts[0])})")
    return f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
