"""Compiling loops with numba, which is imported only when the first of them runs.

A kernel allocates nothing: it works in the arrays that it is given. That keeps compiling short,
and spares every call the counting of references.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from wattfront import tolerances

_Arguments = ParamSpec("_Arguments")
_Function = TypeVar("_Function", bound=Callable[..., Any])

Records = Any
"""A one-dimensional structured array. In a kernel, a row's fields read as attributes."""

INDEX = np.uint32
"""Unsigned, so that a kernel need not test for an index that counts from the end."""

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_unregistered: list[tuple[Callable[..., Any], bool]] = []


def records(**columns: ArrayLike) -> Records:
    """Join equally long columns. Each must already have its type: float, bool or `INDEX`."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    fields = np.dtype([(name, array.dtype) for name, array in arrays.items()], align=True)
    table = np.zeros(len(next(iter(arrays.values()))), fields)
    for name, array in arrays.items():
        table[name] = array
    return table


def indices(values: ArrayLike) -> np.ndarray:
    """`values` as a column of `INDEX`."""
    return np.asarray(values, np.intp).astype(INDEX)


def starts(owners: ArrayLike, count: int) -> np.ndarray:
    """Where the entries of each of `count` owners start once sorted, and where the last end."""
    return indices(np.r_[0, np.bincount(np.asarray(owners, np.intp), minlength=count).cumsum()])


def inlined(function: _Function) -> _Function:
    """Let kernels call `function`, and copy its code into theirs."""
    _unregistered.append((function, True))
    return function


def subroutine(function: _Function) -> _Function:
    """Let kernels call `function`, which is compiled once."""
    _unregistered.append((function, False))
    return function


def kernel(function: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Compile `function` at its first call, or load it from numba's cache on disk."""
    compiled: Any = None

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> None:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, arguments)
        compiled(*arguments, **keywords)

    return call


def _compile(function: Any, arguments: tuple[Any, ...]) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        helper, inline = _unregistered.pop()
        register_jitable(forceinline=inline, **_OPTIONS)(helper)
    named = FunctionType(function.__code__, function.__globals__, function.__name__)
    try:
        # numba would notice a change only in the kernel's own file, but the name keys its cache.
        named.__qualname__ = f"{function.__name__}_{_digest(function)}"
        cached = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(named)
        signature = tuple(map(numba.typeof, arguments))
        try:
            cached.compile(signature)
        except Exception:  # Unpickling a damaged cache can raise an error of any kind.
            cached.recompile()  # This empties the cache's index, so its files are written anew.
            cached.compile(signature)
    except (OSError, RuntimeError):
        # No folder can be written, or the disk is full.
        return numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(named)
    return cached


def _digest(function: Any) -> str:
    """A hash of what a kernel is made of: its code, and the code and numbers that it names."""
    parts, pending, seen = [], [function], {function}
    while pending:
        current = pending.pop()
        parts.append(inspect.getsource(current))
        names = current.__code__.co_names
        for scope in (current.__globals__, vars(tolerances)):
            for found in (scope[name] for name in names if name in scope):
                if isinstance(found, int | float):
                    parts.append(repr(found))
                elif isinstance(found, FunctionType) and found not in seen:
                    seen.add(found)
                    pending.append(found)
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]
