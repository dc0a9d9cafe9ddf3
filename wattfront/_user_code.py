"""Running a user's own Python file: an extension or an algorithm."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from wattfront.errors import InputError

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def read_source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error


def run_file(path: Path, source: bytes) -> ModuleType:
    """Run the source as a module. Cached bytecode is never used: it can miss a quick edit."""
    # A name of its own, so that a file called `random.py` replaces nothing.
    name = "_wattfront_user_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    with importable_from(path.resolve().parent):
        exec(compile(source, str(path), "exec"), vars(module))
    return module


@contextmanager
def importable_from(folder: Path) -> Iterator[None]:
    """Let `import` find the modules of a folder, unless an installed one has the same name."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.pop(len(sys.path) - 1 - sys.path[::-1].index(str(folder)))


def after_extension(model: "ConcreteModel", returned: object, origin: object) -> "ConcreteModel":
    """An `extend(model)` changes the model in place, or returns another to use in its stead."""
    from pyomo.environ import ConcreteModel

    if not isinstance(returned, ConcreteModel | None):
        kind = type(returned).__name__
        raise InputError(f"{origin}: extend(model) must return nothing or a model, not {kind}")
    return model if returned is None else returned
