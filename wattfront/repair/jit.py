"""Compile loops with numba, which is imported only when the first such loop runs.

A compiled function is called a kernel. A kernel allocates no memory, and works in the arrays that
it is given. That keeps compiling short, and avoids reference counting in every call.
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
"""The type of indices. It is unsigned, so that a kernel need not test for negative indices."""

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_unregistered: list[tuple[Callable[..., Any], bool]] = []


def records(**columns: ArrayLike) -> Records:
    """Return a structured array with these equally long columns as its fields.

    Each column must already have the type that the kernel needs: float, bool or `INDEX`.
    """
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    fields = np.dtype([(name, array.dtype) for name, array in arrays.items()], align=True)
    table = np.zeros(len(next(iter(arrays.values()))), fields)
    for name, array in arrays.items():
        table[name] = array
    return table


def indices(values: ArrayLike) -> np.ndarray:
    """Return `values` as an array of the type `INDEX`."""
    return np.asarray(values, np.intp).astype(INDEX)


def starts(owners: ArrayLike, count: int) -> np.ndarray:
    """Return the offsets at which each group starts, once the entries are sorted by group.

    `owners` gives each entry's group, from 0 to `count - 1`. The last offset is the number of
    entries, as in the `indptr` of a sparse matrix. For example, the owners [2, 0, 0] with a `count`
    of 3 give [0, 2, 2, 3].
    """
    return indices(np.r_[0, np.bincount(np.asarray(owners, np.intp), minlength=count).cumsum()])


def inlined(function: _Function) -> _Function:
    """Mark `function` as one that kernels may call, and whose code is copied into each caller."""
    _unregistered.append((function, True))
    return function


def subroutine(function: _Function) -> _Function:
    """Mark `function` as one that kernels may call, and that is compiled only once."""
    _unregistered.append((function, False))
    return function


def kernel(function: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Return a wrapper that compiles `function` at its first call, or loads it from the cache."""
    compiled: Any = None

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> None:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, arguments)
        compiled(*arguments, **keywords)

    return call


def _compile(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Return `function` compiled for the types of these `arguments`, cached on disk if possible."""
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        helper, inline = _unregistered.pop()
        register_jitable(forceinline=inline, **_OPTIONS)(helper)
    named = FunctionType(function.__code__, function.__globals__, function.__name__)
    try:
        # numba notices changes only in the kernel's own file. A new name makes it compile again.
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
    """Return a hash of a kernel's source, and of the functions and numbers that it uses."""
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
