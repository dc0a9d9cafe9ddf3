"""Read costs that are given as an amount of fuel and the price of that fuel."""

from dataclasses import replace
from decimal import Decimal
from statistics import median

from wattfront.scenarios.reading.conversion import product
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment, Fields
from wattfront.scenarios.reading.mapping.curves import add_curves, holds_equations
from wattfront.tables.measures import compact, counted_in, energy_in, power_in
from wattfront.tables.table import InputColumn

_CURVES = ("cost_linear", "cost_quadratic", "cost_curve")
_POLYNOMIAL = ("cost_const", "cost_linear", "cost_quadratic", "cost_cubic")
# A price without a unit that is above this, in $/MMBtu, may as well be for a MWh of output.
_DEAREST_FUEL = 15.0
# For heat rates without a unit: the factor to MMBtu/MWh, and the range of real values.
_HEAT_RATES = ((1.0, 3, 30), (0.001, 3_000, 30_000))


def has_cost(found: ColumnAssignment) -> bool:
    """Return whether the columns assigned so far give a cost that grows with the output."""
    return any(key in found.fields for key in (*_CURVES, "fuel_price"))


def settle_fuel(found: ColumnAssignment) -> None:
    """Decide how a fuel price, a heat rate and an efficiency combine with the other costs."""
    fields = found.fields
    price, rate = fields.get("fuel_price"), fields.get("heat_rate")
    curve = next((fields[key] for key in _CURVES if key in fields), None)
    if (efficiency := fields.get("efficiency")) and (rate or not price):
        found.targets[efficiency] = IGNORE
        found.note(efficiency, "ignored, since the cost does not depend on it")
    if not price:
        _settle_unpriced(found, rate, curve)
    elif price not in found.chosen:
        burnt = rate or efficiency
        if burnt and curve:
            _settle_both(found, price, burnt, curve)
        elif burnt:
            _settle_burnt(found, price, burnt)
        else:
            _settle_price(found, price, curve)


def _settle_unpriced(
    found: ColumnAssignment, rate: InputColumn | None, curve: InputColumn | None
) -> None:
    """Decide how to read the heat rate `rate` in a table that has no fuel price.

    If the table also has a cost, in the column `curve`, the heat rate is left unassigned, unless
    the user named it. Otherwise a heat rate of equations is suggested as the cost curve, and one of
    numbers is an error.
    """
    if rate and curve and rate not in found.chosen:
        del found.targets[rate]
    elif rate and holds_equations(rate):
        found.confirm(rate, "cost_curve", "is a heat rate without a fuel price; is the price 1?")
    elif rate:
        found.error(rate, "a heat rate needs a column fuel_price")
        found.targets[rate] = "cost_linear"  # so that no other column is taken for the cost


def _settle_both(
    found: ColumnAssignment, price: InputColumn, burnt: InputColumn, curve: InputColumn
) -> None:
    """Ask whether the cost in `curve` includes the fuel, or comes on top of it.

    `price` is the column of the fuel price, and `burnt` that of the heat rate or the efficiency.
    """
    own, prices = found.values(curve), found.values(price)
    is_upkeep = own and prices and own.size < 3 * prices.size
    if is_upkeep := is_upkeep and "cost_quadratic" not in found.fields:
        found.guess(curve, "variable_om")
    for column in (price, burnt):
        found.guess(column, found.targets[column] if is_upkeep else IGNORE)
    found.ask(price, f"the cost in {curve.label} may include the fuel or come on top of it")


def _settle_burnt(found: ColumnAssignment, price: InputColumn, burnt: InputColumn) -> None:
    """Ask whether a price is for the fuel or for a MWh of output, if its unit does not tell.

    `burnt` is the column of the heat rate or the efficiency.
    """
    prices, is_rate = found.values(price), found.targets[burnt] == "heat_rate"
    is_dear = not is_rate or (prices is not None and prices.size > _DEAREST_FUEL)
    is_open = compact(price.unit).endswith("wh") or (is_dear and "/" not in price.unit)
    if is_open and not holds_equations(burnt):
        cause = "may be the price of the fuel, or the cost of each MWh of output"
        found.confirm(price, "cost_linear" if is_rate else "fuel_price", cause)
        found.guess(burnt, IGNORE if is_rate else "efficiency")


def _settle_price(found: ColumnAssignment, price: InputColumn, curve: InputColumn | None) -> None:
    """Decide whether a fuel price without a heat rate multiplies a curve or is itself the cost."""
    is_per_output = power_in(price.unit) is not None
    if curve and not energy_in(curve.unit, above=True):
        other = "variable_om" if "cost_quadratic" not in found.fields else IGNORE
        cause = "may be a factor on the cost curve, or already be part of it"
        found.confirm(price, other if is_per_output else "fuel_price", cause)
    elif not curve and is_per_output:
        found.targets[price] = "cost_linear"
    elif not curve and energy_in(price.unit):
        found.error(price, "a fuel price needs a heat rate or an efficiency")
    elif not curve:
        cause = "may be the cost of each MWh, or a price that needs a heat rate"
        found.confirm(price, "cost_linear", cause)


def price_fuel(found: ColumnAssignment, fields: Fields) -> None:
    """Update the cost in `fields`: multiply the fuel burnt by its price, and add variable O&M."""
    if price := fields.get("fuel_price"):
        _apply_price(found, fields, price)
    if upkeep := fields.get("variable_om"):
        _add_upkeep(found, fields, upkeep)


def _apply_price(found: ColumnAssignment, fields: Fields, price: InputColumn) -> None:
    """Turn the fuel consumption in `fields` into a cost, by multiplying it by the fuel `price`.

    The consumption is given by a heat rate, by an efficiency, or by the cost polynomial itself.
    """
    rate = fields.get("heat_rate") or fields.get("efficiency")
    if rate and not holds_equations(rate):
        read = _by_heat_rate if "heat_rate" in fields else _by_efficiency
        burnt, by = read(found, rate, price)
        # The factor gives a cost for each MWh, whatever the scenario's unit of power is.
        found.add(fields, "cost_linear", rate, burnt, "/MWh" * (found.context.power != "MW"))
        keys = ["cost_linear"]  # A constant beside it is money already.
    else:
        if rate:
            add_curves(found, fields, rate, "cost")
        keys = [key for key in _POLYNOMIAL if key in fields]
        curve = rate or fields.get("cost_linear") or price
        heat, priced = energy_in(curve.unit, above=True), energy_in(price.unit)
        by = heat / priced if heat and priced else 1.0
    prices = [product(each, by) for each in found.numbers(price)]
    for key in keys:
        per = fields[key].unit.partition("/")[2] or fields[key].unit
        cells = list(map(product, found.numbers(fields[key]), prices))
        unit = f"{counted_in(price.unit)}/{per}" if per else ""
        fields[key] = replace(fields[key], cells=cells, unit=unit)
    found.note(price, "the cost is the fuel burnt times this price")


def _add_upkeep(found: ColumnAssignment, fields: Fields, upkeep: InputColumn) -> None:
    """Add the variable cost of operation and maintenance to the linear cost in `fields`."""
    linear = fields.get("cost_linear") or replace(upkeep, cells=[0.0] * len(upkeep.cells))
    if (power_in(upkeep.unit) or 1) != (power_in(linear.unit) or 1):
        found.error(upkeep, "is in another unit than the cost that it adds to")
    pairs = zip(found.numbers(linear), found.numbers(upkeep, blank=True), strict=True)
    sums = [float(Decimal(repr(first)) + Decimal(repr(second))) for first, second in pairs]
    fields["cost_linear"] = replace(linear, cells=sums)


def _by_efficiency(
    found: ColumnAssignment, rate: InputColumn, price: InputColumn
) -> tuple[list[float], float]:
    """Return the MWh of fuel that each unit burns for one MWh of output, and a factor.

    The factor converts a MWh of fuel to the unit of energy in which the fuel is priced.
    """
    numbers = found.numbers(rate)
    whole = 100 if median(numbers or [0]) > 1 else 1
    if not all(0 < number <= whole for number in numbers):
        found.error(rate, "an efficiency lies between 0 and 1, or 0 and 100%")
    return [whole / (number or 1) for number in numbers], 1 / (energy_in(price.unit) or 1)


def _by_heat_rate(
    found: ColumnAssignment, rate: InputColumn, price: InputColumn
) -> tuple[list[float], float]:
    """Return the heat rate of each unit, and a factor.

    The factor converts a heat rate to fuel per MWh, in the unit of energy in which the fuel is
    priced.
    """
    # A plant that buys no fuel needs no heat rate.
    cells = [
        cell or "0" * (not paid)
        for cell, paid in zip(rate.cells, found.numbers(price, blank=True), strict=True)
    ]
    numbers, output = found.numbers(replace(rate, cells=cells)), power_in(rate.unit)
    heat, priced = energy_in(rate.unit, above=True), energy_in(price.unit)
    burnt, bought = compact(rate.unit).partition("/")[0], compact(price.unit).partition("/")[2]
    if isinstance(output, Decimal) and (burnt == bought or (heat and priced)):
        by = heat / priced if heat and priced else 1.0
        return numbers, float(f"{by / float(output):.12g}")
    # Btu/kWh is to a price for each MMBtu as kJ/kWh is to one for each GJ.
    if bought in ("", "mmbtu", "mbtu", "gj") and burnt in ("", "btu", "mmbtu", "mbtu", "kj", "gj"):
        usual = median([number for number in numbers if number] or [0])
        for by, least, most in _HEAT_RATES:
            if least <= usual <= most:
                return numbers, by
    found.error(rate, "state the units of the heat rate and the price, as in (Btu/kWh), ($/MMBtu)")
    return numbers, 1.0
