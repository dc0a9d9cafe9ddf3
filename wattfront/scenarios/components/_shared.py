"""Fields and headings that several components have."""

import math
from typing import Any

from wattfront.scenarios.parts import field

_LARGEST_EXPONENT = 200.0

SUBSCRIPTS = ("", "i", "j", "k", "n", "g", "h", "si", "gi", "ij", "gh", "gk", "hj", "hi")


def indexed(symbol: str, *marks: str) -> str:
    """Return the headings that papers use for a symbol with a mark such as `min`.

    The subscript may stand before or after the mark, so `indexed("p", "min")` includes `pmin`,
    `pimin` and `pmini`. The headings are separated by spaces.
    """
    return " ".join(f"{symbol}{i}{m} {symbol}{m}{i}" for m in marks for i in SUBSCRIPTS)


INDEX = "no nr number id index sno slno srno i"
"""The headings of a column that numbers the rows."""
P_MIN = f"{indexed('p', 'min')} minp min minimum minpower powermin"
P_MAX = f"{indexed('p', 'max')} maxp max maximum maxpower powermax capacity"
PLANT_NAME = "Name, unique among the plants of all tables."


def area_fed() -> Any:
    """Declare the field `area` of a plant."""
    description = "Area that it feeds; required if there are areas."
    return field("", description, None, refers_to="areas", headings="region")


def bus_fed() -> Any:
    """Declare the field `bus` of a plant."""
    description = "Bus that it feeds; required if there are buses."
    return field("", description, None, refers_to="buses", needs="network", headings="busno genbus")


def exponent_too_large(rate: float, p_max: float) -> str:
    """Return an error message if exp(rate × p_max) is absurdly large, or else an empty string."""
    if rate * p_max <= _LARGEST_EXPONENT:
        return ""
    return (
        f"exp({rate:g} × {p_max:g} MW) is about 1e{rate * p_max / math.log(10):.0f}; "
        "if the coefficients are per unit, give base_mva (--base-mva)"
    )
