"""Dispatch problems as Pyomo models: every equation of the package, by component.

These names are imported on first use, so that a component of another package can import the
helpers in this package while `Scenario` is still being composed.
"""

from functools import partial
from typing import TYPE_CHECKING

from wattfront._lazy import import_on_use

if TYPE_CHECKING:
    from wattfront.models.dispatch import build
    from wattfront.models.epsilon import epsilon_constraint
    from wattfront.models.shortfall import Shortfall
    from wattfront.models.wind import estimate_shortfalls, usable_wind
else:
    _HOMES = {
        "dispatch": ["build"],
        "epsilon": ["epsilon_constraint"],
        "shortfall": ["Shortfall"],
        "wind": ["estimate_shortfalls", "usable_wind"],
    }
    __getattr__ = partial(import_on_use, __name__, _HOMES)

__all__ = ["Shortfall", "build", "epsilon_constraint", "estimate_shortfalls", "usable_wind"]
