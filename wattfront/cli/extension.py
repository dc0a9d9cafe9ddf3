"""`--extend FILE.py`: a user's function `extend(model)`, which changes the Pyomo model."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattfront._user_code import (
    after_extension,
    blamed,
    extension_in,
    importable_from,
    read_source,
    run_file,
)

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def load_extensions(paths: Sequence[Path]) -> Callable[["ConcreteModel"], "ConcreteModel"]:
    """Run the files, and return a function that applies each one's `extend` in turn."""
    functions = [(path, _function_in(path)) for path in paths]

    def extend(model: "ConcreteModel") -> "ConcreteModel":
        for path, function in functions:
            with blamed(path), importable_from(path.resolve().parent):
                returned = function(model)
            model = after_extension(model, returned, path)
        return model

    return extend


def _function_in(path: Path) -> Callable[[Any], object]:
    """Run a user's file, and return the function `extend` that it defines."""
    source = read_source(path)
    with blamed(path):
        module = run_file(path, source)
    return extension_in(module, path)
