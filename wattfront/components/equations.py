"""What a package needs to state the equations of a component. This is public API."""

from wattfront.models._algebra import (
    declare_controls,
    measured_in,
    report,
    report_also,
    report_formula,
    report_labels,
    report_parts,
    report_shares,
    report_special,
    signed_rates,
)
from wattfront.models.balance import (
    Carrier,
    add_demand,
    add_generation,
    add_to_demand,
    add_to_supply,
    resulting_demand,
)
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import Flows, Numbering, TableStyle
from wattfront.models.special import (
    CheckColumn,
    CrossCheck,
    Departure,
    Plane,
    Profile,
    SpecialResult,
)

__all__ = [
    "Carrier",
    "CheckColumn",
    "CrossCheck",
    "Departure",
    "Flows",
    "Numbering",
    "Plane",
    "Profile",
    "SpecialResult",
    "TableStyle",
    "add_demand",
    "add_generation",
    "add_to_demand",
    "add_to_supply",
    "add_to_total",
    "declare_controls",
    "measured_in",
    "report",
    "report_also",
    "report_formula",
    "report_labels",
    "report_parts",
    "report_shares",
    "report_special",
    "resulting_demand",
    "signed_rates",
]  # fmt: skip
