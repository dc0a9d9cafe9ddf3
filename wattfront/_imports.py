"""Import Pyomo and SciPy in a way that saves about a second at start-up.

Pyomo installs an import hook that reacts to any import of SciPy by importing `scipy.stats`, and
with it most of SciPy. This module removes the hook while SciPy's top package loads, and then puts
it back. Nothing is lost: SciPy loads each subpackage when it is first used, and Pyomo runs the same
hook when it first uses SciPy itself.

Each package of wattfront whose modules import SciPy imports this module first.
"""

import gc
import sys
from importlib import import_module


def _import_pyomo_and_scipy() -> None:
    collecting = gc.isenabled()
    # Importing creates little garbage, but each collection would traverse all modules.
    gc.disable()
    try:
        # Pyomo must come first: if it finds SciPy already imported, it runs the hook at once.
        import_module("pyomo.environ")
        finders = sys.meta_path
        sys.meta_path = [f for f in finders if not type(f).__module__.startswith("pyomo.")]
        try:
            import_module("scipy")
        finally:
            sys.meta_path = finders
    finally:
        if collecting:
            gc.enable()


_import_pyomo_and_scipy()
