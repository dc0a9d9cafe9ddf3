"""`--extend FILE.py`: a user's function `extend(model)`, which changes the Pyomo model."""

import sys
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from wattfront.errors import InputError

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def load_extensions(paths: Sequence[Path]) -> Callable[["ConcreteModel"], "ConcreteModel"]:
    """Run the files, and return a function that applies each one's `extend` in turn.

    An `extend` changes the model in place, or returns another to use in its stead.
    """
    from pyomo.environ import ConcreteModel

    functions = [(path, _function_in(path)) for path in paths]

    def extend(model: ConcreteModel) -> ConcreteModel:
        for path, function in functions:
            with _running(path):
                returned = function(model)
            if isinstance(returned, ConcreteModel):
                model = returned
            elif returned is not None:
                kind = type(returned).__name__
                raise InputError(
                    f"{path}: extend(model) must return nothing or a model, not {kind}"
                )
        return model

    return extend


def _function_in(path: Path) -> Callable[[Any], object]:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    # A name of its own, so that a file called `random.py` replaces nothing.
    module = ModuleType(f"_wattfront_extension_{uuid.uuid4().hex}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _running(path):
        exec(compile(source, str(path), "exec"), vars(module))
    function = getattr(module, "extend", None)
    if not callable(function):
        raise InputError(f"{path}: defines no function extend(model)")
    return function


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """Let the file import its neighbours, and name its line in any error."""
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, cause = [error.lineno], error.msg
        elif isinstance(error, KeyError) and " " in cause:
            cause = str(error.args[0])  # Pyomo's sentence, without the quotes of a key
        place = f"{path}, line {lines[-1]}" if lines and lines[-1] else str(path)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{cause}") from error
    finally:
        sys.path.remove(folder)
