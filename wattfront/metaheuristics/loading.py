"""Find an algorithm by its name: a bundled one, `module:name` or `file.py:name`."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from types import ModuleType

from wattfront._names import unknown
from wattfront._user_code import blamed, importable_from, read_source, run_file
from wattfront.errors import InputError
from wattfront.metaheuristics.registry import ALGORITHMS, Algorithm

AlgorithmLike = str | Algorithm | Callable[..., object]


def find_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """Return the `Algorithm` for a bundled name, a function, or a reference to a user's code.

    A reference has the form `module:name` or `file.py:name`. Loading it runs the code of that
    module or file.
    """
    if isinstance(algorithm, Algorithm):
        return algorithm
    if callable(algorithm):
        return Algorithm(getattr(algorithm, "__name__", type(algorithm).__name__), algorithm)
    if not isinstance(algorithm, str):
        raise InputError(f"an algorithm is a name or a function, not {algorithm!r}")
    if ":" in algorithm:
        return _load(algorithm)
    if algorithm.casefold() in ALGORITHMS:
        return ALGORITHMS[algorithm.casefold()]
    if algorithm.endswith(".py"):
        raise InputError(f"algorithm '{algorithm}': name the function too, as {algorithm}:NAME")
    raise InputError(unknown("algorithm", algorithm, ALGORITHMS))


def _load(reference: str) -> Algorithm:
    """Import the algorithm `module:name` or `file.py:name`. Its errors will name that source."""
    source, _, name = reference.rpartition(":")
    module = _import(source)
    if not hasattr(module, name):
        public = [key for key, value in vars(module).items() if _is_algorithm(value)]
        raise InputError(f"{source}: {unknown('function', name, public)}")
    if not _is_algorithm(target := getattr(module, name)):
        raise InputError(f"algorithm '{reference}': {name} is not a function")
    found = find_algorithm(target)

    @wraps(found.function)
    def function(*arguments: object, **parameters: object) -> object:
        with blamed(reference):
            return found.function(*arguments, **parameters)

    return replace(found, name=reference, function=function)


def _is_algorithm(value: object) -> bool:
    return callable(value) or isinstance(value, Algorithm)


def _import(source: str) -> ModuleType:
    """Run a Python file, or import a module with the current folder on the search path."""
    if source.endswith(".py"):
        text = read_source(Path(source))
        with blamed(source):
            return run_file(Path(source), text)
    importlib.invalidate_caches()
    with blamed(source), importable_from(Path.cwd()):
        return importlib.import_module(source)
