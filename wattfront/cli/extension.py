"""`--extend FILE.py`: a user's function `extend(model)`, which changes the Pyomo model."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattfront._user_code import after_extension, importable_from, read_source, run_file
from wattfront.errors import InputError

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def load_extensions(paths: Sequence[Path]) -> Callable[["ConcreteModel"], "ConcreteModel"]:
    """Run the files, and return a function that applies each one's `extend` in turn."""
    functions = [(path, _function_in(path)) for path in paths]

    def extend(model: "ConcreteModel") -> "ConcreteModel":
        for path, function in functions:
            with _running(path):
                returned = function(model)
            model = after_extension(model, returned, path)
        return model

    return extend


def _function_in(path: Path) -> Callable[[Any], object]:
    source = read_source(path)
    with _running(path):
        function = getattr(run_file(path, source), "extend", None)
    if not callable(function):
        raise InputError(f"{path}: defines no function extend(model)")
    return function


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """Let the file import its neighbours, and name its line in any error."""
    try:
        with importable_from(path.resolve().parent):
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
