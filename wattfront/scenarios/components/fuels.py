"""Units that burn different fuels in different ranges of output."""

from collections.abc import Iterator
from typing import Literal

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    Path,
    check,
    idle,
    known,
    oddity,
    rows,
)
from wattfront.scenarios.components._shared import P_MAX, P_MIN
from wattfront.scenarios.components._unit_curves import by_unit, given_twice, unit_named
from wattfront.scenarios.components.thermal import ThermalUnit, as_for_units, huge_exponents
from wattfront.scenarios.parts import Name, NonNegative, Number, Part, TableRow, TableSpec, field


class FuelRange(TableRow):
    """A range of a unit's output, and the curves of the fuel that it burns there."""

    table = TableSpec(
        "fuel range", titles="fuel fuelranges fueltypes", essential=("cost",), letters=True
    )

    name: Name = unit_named("Unit that burns the fuel.")
    fuel: Name = field("", "Name or number of the fuel.", headings="fueltype type fuelno")
    p_min: NonNegative = field("MW", "Start of the range.", at_most="p_max", headings=P_MIN)
    p_max: NonNegative = field("MW", "End of the range, where the next starts.", headings=P_MAX)
    cost_const: Number = as_for_units("cost_const")
    cost_linear: Number = as_for_units("cost_linear")
    cost_quadratic: Number = as_for_units("cost_quadratic")
    cost_cubic: Number = as_for_units("cost_cubic")
    valve_amplitude: Number = as_for_units("valve_amplitude")
    valve_frequency: Number = as_for_units("valve_frequency")
    emission_const: Number = as_for_units("emission_const")
    emission_linear: Number = as_for_units("emission_linear")
    emission_quadratic: Number = as_for_units("emission_quadratic")
    emission_cubic: Number = as_for_units("emission_cubic")
    emission_exp_scale: Number = as_for_units("emission_exp_scale")
    emission_exp_rate: Number = as_for_units("emission_exp_rate")

    def as_unit(self) -> ThermalUnit:
        """Return a thermal unit that has this range as its limits, and this fuel's curves."""
        return ThermalUnit.model_construct(**{k: v for k, v in self if k != "fuel"})

    @property
    def has_valve_points(self) -> bool:
        return self.as_unit().has_valve_points

    @property
    def has_emission(self) -> bool:
        return self.as_unit().has_emission


class FuelOptions(Part):
    """The option that says how the valve points of a fuel are placed."""

    valve_from: Literal["range", "unit"] = field(
        "",
        "Whether a fuel's ripple starts at the `p_min` of its range or of its unit.",
        "range",
        needs="fuels",
    )


class Fuels(Component):
    """The component for units that burn different fuels in different ranges of output."""

    component = ComponentSpec(
        "fuels", "wattfront.models.fuels:add", options=FuelOptions, follows=("thermal",)
    )

    fuels: tuple[FuelRange, ...] = field("", "Fuels of units, a row for each range of output.", ())


@check(Fuels)
def _ranges_cover_the_limits(scenario: Fuels) -> Iterator[Fault]:
    """Require each unit's fuel ranges to cover p_min to p_max, with no gap and no overlap."""
    for unit, own in by_unit(scenario, "fuels"):
        if not all(known(r.p_min, r.p_max) and r.p_min <= r.p_max for r in own.values()):
            continue
        ranges = sorted(own.items(), key=lambda item: (item[1].p_min, item[1].p_max))
        for index, row in ranges if len(ranges) > 1 else ():
            if row.p_min == row.p_max:
                cause = f"{unit.name}'s range {_span(row.p_min, row.p_max)} has no width"
                yield Fault(("fuels", index, "p_max"), cause)
        reached = ranges[0][1].p_max
        for index, row in ranges[1:]:
            if row.p_min > reached:
                cause = f"a gap: {unit.name} has no fuel from {_span(reached, row.p_min)}"
                yield Fault(("fuels", index, "p_min"), cause)
            elif row.p_min < reached:
                shared = _span(row.p_min, min(reached, row.p_max))
                cause = f"an overlap: {unit.name} has two fuels from {shared}"
                yield Fault(("fuels", index, "p_min"), cause)
            reached = max(reached, row.p_max)
        first, last = ranges[0], max(ranges, key=lambda item: item[1].p_max)
        if known(unit.p_min) and unit.p_min < first[1].p_min:
            cause = f"{unit.name} has no fuel from its p_min, {_span(unit.p_min, first[1].p_min)}"
            yield Fault(("fuels", first[0], "p_min"), cause)
        if known(unit.p_max) and unit.p_max > reached:
            cause = f"{unit.name} has no fuel from {_span(reached, unit.p_max)}, its p_max"
            yield Fault(("fuels", last[0], "p_max"), cause)


def _span(low: float, high: float) -> str:
    return f"{low:.15g} to {high:.15g} MW"


@check(Fuels)
def _curves(scenario: Fuels) -> Iterator[Fault]:
    yield from given_twice(scenario, "fuels")
    yield from huge_exponents(scenario, "fuels")


@oddity(Fuels)
def _without_effect(scenario: Fuels) -> Iterator[Fault]:
    """Warn of a fuel that has only one valve coefficient, or that alone lacks emission data."""
    for index, row in enumerate(scenario.fuels):
        if (row.valve_amplitude == 0) != (row.valve_frequency == 0):
            remark = "one of valve_amplitude and valve_frequency is 0, so there are no valve points"
            yield Fault(("fuels", index), remark)
    for unit, own in by_unit(scenario, "fuels"):
        if any(row.has_emission for row in own.values()):
            for index in (index for index, row in own.items() if not row.has_emission):
                remark = (
                    f"has no emission data, unlike {unit.name}'s other fuels, so it emits nothing"
                )
                yield Fault(("fuels", index), remark)


@idle(Fuels)
def _no_valve_points(scenario: Fuels, path: Path) -> str | None:
    if path != ("options", "valve_from"):
        return None
    if not any(row.has_valve_points for row in rows(scenario, "fuels")):
        return "no fuel has valve points"
    is_off = scenario.options.valve_from == "unit" and not scenario.options.valve_points
    return "valve_points is off" if is_off else None
