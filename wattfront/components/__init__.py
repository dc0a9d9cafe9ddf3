"""What a package needs to declare the data of a component. This is public API.

`wattfront.components.equations` has the helpers for its equations. They are apart so that reading
a scenario does not have to import Pyomo.
"""

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    check,
    completion,
    copy_rule,
    idle,
    known,
    oddity,
    rows,
)
from wattfront.scenarios.components._shared import area_fed, bus_fed
from wattfront.scenarios.parts import (
    Count,
    Fraction,
    HourlyNonNegative,
    HourlyNumber,
    HourlyPositive,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Part,
    Positive,
    Series,
    TableRow,
    TableSpec,
    each_value,
    field,
    in_period,
)

__all__ = [
    "Component", "ComponentSpec", "Count", "Fault", "Fraction", "HourlyNonNegative", "HourlyNumber",
    "HourlyPositive", "Name", "NonNegative", "NonNegativeSeries", "Number", "Part", "Positive",
    "Series", "TableRow", "TableSpec", "area_fed", "bus_fed", "check", "completion", "copy_rule",
    "each_value", "field", "idle", "in_period", "known", "oddity", "rows",
]  # fmt: skip
