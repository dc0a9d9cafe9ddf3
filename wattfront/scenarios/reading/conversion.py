"""Convert values to the scenario's unit of power, from a stated unit or from a per-unit base."""

import re
from decimal import Decimal
from typing import Any

from wattfront.scenarios.fields import Spec
from wattfront.scenarios.reading.choices import option
from wattfront.tables.measures import compact, power_in

_FACTOR = re.compile(r"10(\^|-|\*\*)|\de[-+]?\d|[x×*/]10|^1000|%|deg|°")
_PLAIN_UNITS = {
    "h": ("h", "hr", "hrs", "hour", "hours"),
    "m/s": ("m/s", "ms-1", "ms^-1"),
    "W/m²": ("w/m2", "w/m^2", "kw/m2", "kw/m^2"),
}
_POWER_OR_RAMP = re.compile(r"([kmg]w|mva|perunit)[eth]?(/(h|hr|hour|min\w*))?|.*pu.*")


def megawatts(unit: str, base_mva: float | None) -> Decimal:
    """Return how many MW one `unit` is, such as 0.001 for kW.

    If `unit` is per unit or names no unit of power, return `base_mva`. Without a base, raise
    `ValueError` in the first case, and return 1 in the second.
    """
    if isinstance(power := power_in(unit), Decimal):
        return power
    if power and base_mva is None:
        raise ValueError(f"the values are per unit; give {option('base_mva')}")
    return Decimal(repr(base_mva or 1))


def power_size(unit: str, base_mva: float | None, power: str) -> Decimal:
    """Return how many of the scenario's unit `power` make one `unit`: 1000 for MW and kW.

    If `unit` names no unit of power and there is no base, return 1. The values are then taken to be
    in the scenario's unit already.
    """
    if power_in(unit) is None and base_mva is None:
        return Decimal(1)
    return megawatts(unit, base_mva) / megawatts(power, None)


def factor(spec: Spec, unit: str, base_mva: float | None, power: str = "MW") -> Decimal:
    """Return the factor that converts a value in `unit` to the unit of the field `spec`.

    In the field's unit, MW stands for the scenario's unit of `power`.
    Raise `ValueError` for a unit that cannot be converted, such as one with a power of ten.
    """
    text = compact(unit)
    if _FACTOR.search(text) and "V" not in spec.unit and "pu" not in text:
        wanted = f" in {spec.unit}" if spec.unit else ""
        raise ValueError(f"cannot convert from '{unit}'; give the plain values{wanted}")
    if spec.unit == "W/m²" and text.startswith("kw"):
        return Decimal(1000)
    if not spec.power_exponent:
        return Decimal(1)
    per_minute = spec.unit == "MW/h" and "/min" in text
    return power_size(unit, base_mva, power) ** spec.power_exponent * (60 if per_minute else 1)


def doubt(spec: Spec, unit: str, power: str = "MW") -> str | None:
    """Return a warning if `unit` is not one that the field `spec` can have, or else None."""
    text = compact(unit)
    if spec.unit in ("MW", "MW/h"):
        fits = _POWER_OR_RAMP.fullmatch(text) is not None
    else:
        fits = text in _PLAIN_UNITS.get(spec.unit, (text,))
    if fits or not text:
        return None
    wanted = spec.unit.replace("MW", power)
    return f"'{unit}' is not a known unit of measure, so the values are read as {wanted}"


def product(first: float, second: float) -> float:
    """Multiply in decimal, so that 8.3 times 1.3 is exactly 10.79."""
    return float(Decimal(repr(first)) * Decimal(repr(second)))


def scaled(value: Any, by: Decimal) -> Any:
    """Return a number, or nested lists of numbers as tuples, multiplied by the factor `by`.

    The product is taken in decimal, so that 0.07 p.u. is exactly 7 MW. Values that are not floats
    are returned as they are.
    """
    if by == 1:
        return value
    if isinstance(value, tuple | list):
        return tuple(scaled(item, by) for item in value)
    return float(Decimal(repr(value)) * by) if isinstance(value, float) else value
