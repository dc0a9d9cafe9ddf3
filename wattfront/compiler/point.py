"""An evaluated dispatch, as every command reports it."""

import math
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
"""A single number in a one-period problem, or else a tuple with a number for each period."""

Table = Series | Mapping[str, Series]
"""One series, or a series for each name. A table of labels, such as `fuel`, has texts in place of
the numbers."""


@dataclass(frozen=True)
class Objective:
    """The name, the sense and the unit of measure of an objective."""

    name: str
    sign: int
    """1 if the objective is minimised and -1 if it is maximised, so a lower `sign * value` is
    always better."""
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
    """All objectives of the model, whether they were optimised or not."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of measure of each table, and of each constraint that has a price, by key."""
    styles: Mapping[str, TableStyle] = field(default_factory=dict)
    """The title of each table and the way in which it is drawn, by key."""
    demands: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """The total demand in each period, by the key of the balance's price, such as `demand`."""
    violation_unit: str = ""
    """The unit that all constraints share, or an empty string if their units differ."""
    special: Mapping[str, SpecialResult] = field(default_factory=dict)
    """The results that are more than a table and bring their own checks and figures, such as
    operating regions, by key."""


@dataclass(frozen=True)
class Point(Displayed):
    """A dispatch with the values that the Pyomo model itself gives it."""

    objectives: Mapping[str, float] = field(default_factory=dict)
    max_violation: float = float("inf")
    """The largest violation of any constraint or bound, in that constraint's own unit."""
    dispatch: Mapping[str, Series] = field(default_factory=dict)
    """Each unit's output in MW, by name. For a model that was not built from a scenario, each
    variable's value."""
    details: Mapping[str, Table] = field(default_factory=dict)
    """The model's other tables, such as `loss` and `ties`, and a user's own `variables`."""
    vector: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """The values of the model's free variables, in the order of their declaration."""
    metadata: Metadata = field(default_factory=Metadata, repr=False, compare=False, kw_only=True)

    @property
    def feasible(self) -> bool:
        """Whether no constraint or bound is violated by more than the feasibility tolerance."""
        return self.max_violation <= TOLERANCE

    @property
    def cost(self) -> float | None:
        """The total cost, or None if the model has none."""
        return self._total("cost")

    @property
    def emission(self) -> float | None:
        """The total emission, or None if the model has none."""
        return self._total("emission")

    @property
    def profit(self) -> float | None:
        """The total profit, or None if the model has none."""
        return self._total("profit")

    def _total(self, name: str) -> float | None:
        value = self.objectives.get(name, self.details.get(name))
        return value if isinstance(value, float) else None

    def to_dict(self) -> dict[str, Any]:
        """Return the point for JSON: its objectives, `max_violation`, `dispatch` and details."""
        own = {**self.objectives, "max_violation": self.max_violation, "dispatch": self.dispatch}
        return as_json(own | {key: table for key, table in self.details.items() if key not in own})


def as_json(value: Any) -> Any:
    """Return `value` as plain dictionaries and lists, with None for infinite numbers and NaN."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return value
