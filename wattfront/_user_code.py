"""Running a user's own Python file: an extension or an algorithm."""

import hashlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from wattfront.errors import DefectError, InputError

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


_NOT_USERS = (
    "<",
    str(Path(__file__).parent) + os.sep,
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
)
"""A file whose name starts with one of these belongs to wattfront, to Python or to an installed
package, and so is not the user's code."""


@contextmanager
def blamed(origin: object) -> Iterator[None]:
    """Turn an error in a user's code into an `InputError`: "file.py, line 3: KeyError: ...".

    The message names the innermost line of the user's code in the traceback. If there is no such
    line, it names `origin`.
    """
    try:
        yield
    except DefectError:
        raise
    except (Exception, SystemExit) as error:
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        places = [frame for frame in frames if not frame[0].startswith(_NOT_USERS)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename and error.filename[0] != "<":
            places, cause = [(error.filename, error.lineno)], error.msg
        elif isinstance(error, KeyError) and " " in cause:
            cause = str(error.args[0])  # Pyomo's sentence, without the quotes of a key
        file, line = places[-1] if places else (origin, None)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        place = f"{file}, line {line}" if line else file
        raise InputError(f"{place}: {kind}{cause}") from error


def extension_in(module: ModuleType, origin: object) -> Callable[["ConcreteModel"], object]:
    """Return the module's function `extend(model)`."""
    if not callable(function := getattr(module, "extend", None)):
        raise InputError(f"{origin}: defines no function extend(model)")
    return function


def read_source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error


def run_file(path: Path, source: bytes) -> ModuleType:
    """Run the source as a module. Cached bytecode is never used: it can miss a quick edit."""
    # The module gets a unique name, so that a file called `random.py` replaces no other module.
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
    """Return the model to use after a user's `extend(model)` has returned the value `returned`.

    That function either changes the model in place and returns None, or returns another model.
    """
    from pyomo.environ import ConcreteModel

    if not isinstance(returned, ConcreteModel | None):
        kind = type(returned).__name__
        raise InputError(f"{origin}: extend(model) must return nothing or a model, not {kind}")
    return model if returned is None else returned
