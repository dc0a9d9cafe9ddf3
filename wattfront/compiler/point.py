"""An evaluated dispatch, as every command reports it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront._display import Displayed
from wattfront.compiler.structure import TOLERANCE
from wattfront.models.outputs import TableStyle
from wattfront.models.special import SpecialResult

Series = float | tuple[float, ...]
"""One number in a one-period problem; otherwise one for each period."""

Table = Series | Mapping[str, Series]
"""A table of labels, such as `fuel`, has texts in place of the numbers."""


@dataclass(frozen=True)
class Objective:
    name: str
    sign: int
    """1 if minimised, -1 if maximised: `sign * value` is always to be made small."""
    unit: str


@dataclass(frozen=True)
class Violation:
    """A constraint, or a variable's bound or integrality, that a point does not meet."""

    name: str
    size: float
    unit: str


@dataclass(frozen=True)
class Metadata:
    """What the model says about its points, so that a result can be shown without the model."""

    scenario: str = ""
    objectives: tuple[Objective, ...] = ()
    """All of the model's, whether optimised or not."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The key of a table, or of a constraint that has a price, to its unit of measure."""
    styles: Mapping[str, TableStyle] = field(default_factory=dict)
    """The key of a table to its title and the way in which it is drawn."""
    demands: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """The price key of each balance (`demand`) to the total that is demanded in each period."""
    violation_unit: str = ""
    """The unit of all the constraints, or nothing if they differ."""
    special: Mapping[str, SpecialResult] = field(default_factory=dict)
    """The results that carry their own checks and figures, by key."""


@dataclass(frozen=True)
class Point(Displayed):
    """A dispatch with the values that the Pyomo model itself gives it."""

    objectives: Mapping[str, float] = field(default_factory=dict)
    max_violation: float = float("inf")
    """The most that any constraint or bound is off by, in that constraint's own unit."""
    dispatch: Mapping[str, Series] = field(default_factory=dict)
    """Unit name to MW. For a model written from nothing, variable name to value."""
    details: Mapping[str, Table] = field(default_factory=dict)
    """The model's other tables, such as `loss` and `ties`, and a user's own `variables`."""
    vector: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """The values of the model's free variables, in the order of their declaration."""
    metadata: Metadata = field(default_factory=Metadata, repr=False, compare=False, kw_only=True)

    @property
    def feasible(self) -> bool:
        return self.max_violation <= TOLERANCE

    @property
    def cost(self) -> float | None:
        return self._total("cost")

    @property
    def emission(self) -> float | None:
        return self._total("emission")

    @property
    def profit(self) -> float | None:
        return self._total("profit")

    def _total(self, name: str) -> float | None:
        value = self.objectives.get(name, self.details.get(name))
        return value if isinstance(value, float) else None

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: objectives by name, `max_violation`, `dispatch`, then the details."""
        own = {**self.objectives, "max_violation": self.max_violation, "dispatch": self.dispatch}
        return as_json(own | {key: table for key, table in self.details.items() if key not in own})


def as_json(value: Any) -> Any:
    """Plain dictionaries and lists, with null for the numbers that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return value
