"""Names that a package offers, but imports only when they are first used."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any


def import_on_use(package: str, homes: Mapping[str, Sequence[str]], name: str) -> Any:
    """Return the object called `name`, for the module-level `__getattr__` of `package`.

    `homes` maps modules of the package to the names that each of them defines.
    """
    for home, names in homes.items():
        if name in names:
            return getattr(import_module(f"{package}.{home}"), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
