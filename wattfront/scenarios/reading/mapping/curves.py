"""Read a cost or emission curve that a cell gives as an equation, such as `0.04P^2 + 5P + 500`."""

import re
from contextlib import suppress

from wattfront.scenarios.reading.mapping.assignment import ColumnAssignment, Fields
from wattfront.scenarios.reading.mapping.words import read_heading
from wattfront.tables.measures import power_in
from wattfront.tables.polynomials import NUMBER, read_polynomial, tidy, to_float
from wattfront.tables.table import InputColumn

_TERMS = ("const", "linear", "quadratic", "cubic")
_VALVE = re.compile(
    rf"\+(?:\||abs\()?(?P<height>{NUMBER})\*?(?:\||abs\()?sin[(\[](?P<rate>{NUMBER})\*?"
    r"\((?:\w*min\w*-\w+|\w+-\w*min\w*)\)[)\]][|)]$",
    re.IGNORECASE,
)
_EXPONENTIAL = re.compile(
    rf"\+(?P<scale>{NUMBER})\*?(?:exp|e\^)\((?P<rate>{NUMBER})\*?[A-Za-z]\w*\)$"
)


def holds_equations(column: InputColumn) -> bool:
    """Return whether one of a column's first five cells holds an expression in the output P."""
    for cell in column.cells[:5]:
        if isinstance(cell, str) and re.search(r"\+|[\d.] ?\*? ?[Px]\b|\^", cell):
            with suppress(ValueError):
                return len(read_curve(cell, "cost").keys() - {"cost_const"}) > 0
            if re.search(r"\d ?\*? ?[Px]\w* ?(\+|\^|²)", cell):
                return True
    return False


def add_curves(found: ColumnAssignment, fields: Fields, column: InputColumn, quantity: str) -> None:
    """Parse the equation in each cell of `column`, and add a column to `fields` for each term.

    `quantity` is `cost` or `emission`.
    """
    said = read_heading(found.part, column.heading).words
    is_slope = "linear" in said or "/d" in column.heading.casefold()
    read = found.read(column, lambda cell: read_curve(str(cell), quantity, is_slope))
    curves: list[dict[str, float]] = [curve or {} for curve in read]
    if is_slope:
        found.note(column, "read as the slope of the curve, whose constant is then 0")
    elif (
        "rate" in said
        and "curve" not in said
        and all(read)
        and not any(f"{quantity}_quadratic" in c for c in curves)
    ):
        found.error(
            column, "may be a curve or its slope; put 'curve' or 'incremental' in its heading"
        )
    unit = column.unit if power_in(column.unit) else ""
    for key in dict.fromkeys([f"{quantity}_linear", *(key for curve in curves for key in curve)]):
        found.add(fields, key, column, [curve.get(key, 0.0) for curve in curves], unit)


def read_curve(text: str, quantity: str, is_slope: bool = False) -> dict[str, float]:
    """Return a map from fields, such as `cost_linear`, to their values in the equation `text`.

    `quantity` is `cost` or `emission`. With `is_slope`, the text is the curve's derivative. It is
    then integrated, and the result has no constant term. Raise `ValueError` if the text cannot be
    read.
    """
    found, rest = {}, tidy(text)
    if quantity == "cost" and (valve := _VALVE.search(rest)):
        found = {"valve_amplitude": valve["height"], "valve_frequency": valve["rate"]}
        text = rest[: valve.start()]
    elif quantity == "emission" and (term := _EXPONENTIAL.search(rest)):
        found = {"emission_exp_scale": term["scale"], "emission_exp_rate": term["rate"]}
        text = rest[: term.start()]
    fields = {key: to_float(number) for key, number in found.items()}
    for power, coefficient in read_polynomial(text).items():
        if power + is_slope >= len(_TERMS):
            raise ValueError(f"'{text[:60]}' is of a higher degree than a curve may have")
        size = coefficient / (power + 1) if is_slope else coefficient
        fields[f"{quantity}_{_TERMS[power + is_slope]}"] = size
    return fields
