"""Thermal units, with their valve points, ramp limits, prohibited zones and commitment."""

from collections.abc import Iterator
from copy import copy
from itertools import pairwise
from typing import Any, Self

from pydantic import model_validator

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
from wattfront.scenarios.components._shared import (
    INDEX,
    P_MAX,
    P_MIN,
    PLANT_NAME,
    area_fed,
    bus_fed,
    exponent_too_large,
)
from wattfront.scenarios.components.pollutants import Polluter
from wattfront.scenarios.fields import tables
from wattfront.scenarios.parts import (
    Count,
    Name,
    NonNegative,
    Number,
    Part,
    SignedCount,
    TableSpec,
    field,
)

_COMMITMENT_FIELDS = (
    "initial_hours", "min_up", "min_down", "cold_startup_cost", "shutdown_cost", "must_run",
)  # fmt: skip
"""If a unit sets any of these fields, the option `switching` is on by default."""


class ThermalUnit(Polluter):
    """A fuel-burning generator. P is its output in MW."""

    table = TableSpec(
        "unit",
        titles="unit generators thermal thermalunits",
        prefix="G",
        plants=True,
        in_losses=True,
        essential=("cost",),
        letters=True,
    )

    name: Name = field(
        "",
        PLANT_NAME,
        headings=f"unit units unitname unitno unitid generator generatorno gen genno {INDEX}",
    )
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    p_min: Number = field(
        "MW",
        "Least output while running. It may be negative only if there are buses.",
        at_most="p_max",
        headings=P_MIN,
    )
    p_max: Number = field("MW", "Greatest output.", headings=P_MAX)
    cost_const: Number = field(
        "$/h",
        "Constant term of the fuel cost.",
        0.0,
        term="cost",
        headings="costconstant fixedcost noloadcost",
    )
    cost_linear: Number = field(
        "$/MWh", "Coefficient of P in the fuel cost.", 0.0, term="cost", headings="linearcost"
    )
    cost_quadratic: Number = field(
        "$/MW²h",
        "Coefficient of P² in the fuel cost.",
        0.0,
        term="cost",
        headings="costquad quadraticcost",
    )
    cost_cubic: Number = field(
        "$/MW³h",
        "Coefficient of P³ in the fuel cost.",
        0.0,
        term="cost",
        rare=True,
        headings="cubiccost",
    )
    valve_amplitude: Number = field(
        "$/h", "Height of the valve-point ripple.", 0.0, term="valve", needs="valve_points"
    )
    valve_frequency: Number = field(
        "rad/MW", "Frequency of the valve-point ripple.", 0.0, term="valve", needs="valve_points"
    )
    emission_const: Number = field(
        "E/h", "Constant term of the emission.", 0.0, term="emission", headings="emissionconstant"
    )
    emission_linear: Number = field(
        "E/MWh", "Coefficient of P in the emission.", 0.0, term="emission"
    )
    emission_quadratic: Number = field(
        "E/MW²h",
        "Coefficient of P² in the emission.",
        0.0,
        term="emission",
        headings="emissionquad",
    )
    emission_cubic: Number = field(
        "E/MW³h", "Coefficient of P³ in the emission.", 0.0, term="emission", rare=True
    )
    emission_exp_scale: Number = field(
        "E/h", "Factor of the exponential emission term.", 0.0, term="exponential"
    )
    emission_exp_rate: Number = field(
        "1/MW", "Coefficient of P in the exponent of the emission term.", 0.0, term="exponential"
    )
    ramp_up: NonNegative | None = field(
        "MW/h",
        "Greatest rise from one period to the next.",
        None,
        headings="ur uri ru rui upramp rampuprate rampuplimit",
    )
    ramp_down: NonNegative | None = field(
        "MW/h",
        "Greatest fall from one period to the next.",
        None,
        headings="dr dri rd rdi downramp rampdownrate rampdownlimit",
    )
    p_initial: NonNegative | None = field(
        "MW",
        "Output before the first period, from which the ramp limits start.",
        None,
        headings="p0 pi0 p0i pinit initialoutput initialpower",
    )
    prohibited_zones: tuple[tuple[NonNegative, NonNegative], ...] = field(
        "MW",
        "Ranges of output that are forbidden; their ends are allowed.",
        (),
        headings="poz pozs zones prohibitedzone prohibitedoperatingzones",
    )
    startup_cost: NonNegative = field(
        "$",
        "Cost of each start. If `cold_startup_cost` is given, the cost of a hot start.",
        0.0,
        needs="switching",
        headings="startcost hotstartcost hotstartupcost hotcost hsc",
    )
    initially_on: bool = field(
        "", "Whether it runs before the first period.", True, needs="switching"
    )
    initial_hours: SignedCount | None = field(
        "h",
        "Hours that it has run before the first period. A negative number counts hours off.",
        None,
        needs="switching",
        headings="initialstatus initialstate inistate initstatus inistatus",
    )
    min_up: Count = field(
        "h",
        "Least time for which it runs after a start.",
        1,
        needs="switching",
        headings="mut ut minuptime minimumuptime minon minontime uptime",
    )
    min_down: Count = field(
        "h",
        "Least time for which it is off after a stop.",
        1,
        needs="switching",
        headings="mdt dt mindowntime minimumdowntime minoff minofftime downtime",
    )
    cold_startup_cost: NonNegative | None = field(
        "$",
        "Cost of a start after more than `min_down` + `cold_hours` hours off.",
        None,
        needs="switching",
        headings="coldstartcost coldcost csc",
    )
    cold_hours: Count = field(
        "h",
        "Hours beyond `min_down` for which a start is still hot.",
        0,
        needs="switching",
        headings="coldstarthours coldstarthrs coldstarttime cshours cshrs csh tcold",
    )
    shutdown_cost: NonNegative = field(
        "$", "Cost of each stop.", 0.0, needs="switching", headings="stopcost"
    )
    must_run: bool = field("", "Whether it runs in every period.", False, needs="switching")

    @property
    def is_initially_off(self) -> bool:
        return not self.initially_on or (self.initial_hours or 0) < 0

    @property
    def has_valve_points(self) -> bool:
        return self.valve_amplitude != 0 and self.valve_frequency != 0

    @property
    def has_emission(self) -> bool:
        return any(
            (
                self.emission_const,
                self.emission_linear,
                self.emission_quadratic,
                self.emission_cubic,
                self.emission_exp_scale,
            )
        )


def as_for_units(key: str) -> Any:
    """Declare a field with the same unit, description and default as `key` of `ThermalUnit`."""
    return copy(ThermalUnit.model_fields[key])


class ThermalOptions(Part):
    """The options for the valve points and the commitment of thermal units."""

    valve_points: bool = field("", "Include the valve-point ripple in the cost.", True)
    signed_valve: bool = field("", "Take the ripple without its absolute value.", False)
    switching: bool = field(
        "",
        "Units may switch off, and then cost and emit nothing. Unless it is given, it is on if a "
        "unit has minimum times, initial hours, a cold start or shut-down cost, or must run.",
        False,
    )


class ThermalUnits(Component):
    """The component for thermal units."""

    component = ComponentSpec("thermal", "wattfront.models.thermal:add", options=ThermalOptions)

    units: tuple[ThermalUnit, ...] = field("", "Thermal units.", ())

    @model_validator(mode="after")
    def _switch_if_implied(self) -> Self:
        """Turn `switching` on if it is not given and some unit has commitment data.

        Otherwise a table with minimum times would be solved as if every unit had to run.
        """
        if self.options is None or "switching" in self.options.model_fields_set:
            return self
        defaults = {name: ThermalUnit.model_fields[name].default for name in _COMMITMENT_FIELDS}
        if any(getattr(unit, name) != defaults[name] for unit in self.units for name in defaults):
            object.__setattr__(self, "options", self.options.model_copy(update={"switching": True}))
        return self


@check(ThermalUnits)
def _zones(scenario: ThermalUnits) -> Iterator[Fault]:
    """Refuse prohibited zones that are reversed, that overlap, or that forbid every output."""
    for index, unit in enumerate(rows(scenario, "units")):
        if not known(unit.prohibited_zones):
            continue
        path = ("units", index, "prohibited_zones")
        limits_hold = known(unit.p_min, unit.p_max) and unit.p_min <= unit.p_max
        for low, high in unit.prohibited_zones:
            zone = f"zone {low:g}-{high:g}"
            if low >= high:
                yield Fault(path, f"{zone} must start below its end")
            elif limits_hold and low < unit.p_min and high > unit.p_max:
                yield Fault(path, f"{zone} forbids all of {unit.p_min:g} to {unit.p_max:g} MW")
        for (a, b), (c, d) in pairwise(sorted(unit.prohibited_zones)):
            if c < b:
                yield Fault(path, f"zones {a:g}-{b:g} and {c:g}-{d:g} overlap")


@check(ThermalUnits)
def _exponents(scenario: ThermalUnits) -> Iterator[Fault]:
    return huge_exponents(scenario, "units")


def huge_exponents(scenario: Component, table: str) -> Iterator[Fault]:
    """Yield a fault for each row of `table` whose exponential emission term is absurdly large."""
    for index, row in enumerate(rows(scenario, table)):
        rate, p_max = row.emission_exp_rate, row.p_max
        if known(rate, p_max) and (cause := exponent_too_large(rate, p_max)):
            yield Fault((table, index, "emission_exp_rate"), cause)


@check(ThermalUnits)
def _initial_state(scenario: ThermalUnits) -> Iterator[Fault]:
    for index, unit in enumerate(rows(scenario, "units")):
        if unit.initially_on is False and known(unit.p_initial) and unit.p_initial:
            cause = f"p_initial is {unit.p_initial:g} MW, but the unit is not initially on"
            yield Fault(("units", index, "p_initial"), cause)


@check(ThermalUnits)
def _initial_hours(scenario: ThermalUnits) -> Iterator[Fault]:
    """Refuse an `initial_hours` that is zero, or that contradicts the unit's other data."""
    for index, unit in enumerate(rows(scenario, "units")):
        hours, output = unit.initial_hours, unit.p_initial
        if hours is None or not known(hours, output, unit.p_min, unit.min_down):
            continue
        path, stated = ("units", index, "initial_hours"), f"initial_hours is {hours}"
        if hours == 0:
            yield Fault(path, f"{stated}; give the hours on, or minus the hours off")
        elif hours > 0 and unit.initially_on is False:
            yield Fault(path, f"{stated}, but the unit is not initially on; write {-hours}")
        elif hours > 0 and output == 0 and unit.p_min > 0:
            yield Fault(path, f"{stated}, so the unit runs, but p_initial is 0 MW")
        elif hours < 0 and output:
            yield Fault(path, f"{stated}, so the unit is off, but p_initial is {output:g} MW")
        elif 0 < -hours < unit.min_down and unit.must_run is True:
            cause = f"{stated} and min_down is {unit.min_down}, so it cannot run in period 1"
            yield Fault(("units", index, "must_run"), f"the unit must run, but {cause}")


@oddity(ThermalUnits)
def _without_effect(scenario: ThermalUnits) -> Iterator[Fault]:
    """Warn of zones, valve coefficients and start-up data that are probably not meant as given."""
    for index, unit in enumerate(scenario.units):
        for low, high in unit.prohibited_zones:
            if high <= unit.p_min or low >= unit.p_max:
                remark = (
                    f"zone {low:g}-{high:g} lies outside the unit's limits, so it has no effect"
                )
                yield Fault(("units", index, "prohibited_zones"), remark)
        if (unit.valve_amplitude == 0) != (unit.valve_frequency == 0):
            remark = "one of valve_amplitude and valve_frequency is 0, so there are no valve points"
            yield Fault(("units", index), remark)
        if unit.cold_startup_cost is None and unit.cold_hours:
            remark = "there is no cold_startup_cost, so cold_hours has no effect"
            yield Fault(("units", index, "cold_hours"), remark)
        if unit.cold_startup_cost is not None and unit.cold_startup_cost < unit.startup_cost:
            remark = "a cold start costs less than a hot one; cold_startup_cost is its whole cost"
            yield Fault(("units", index, "cold_startup_cost"), remark)


@idle(ThermalUnits)
def _initial_hours_decide(scenario: ThermalUnits, path: Path) -> str | None:
    if path[0] != "units" or path[2] != "initially_on":
        return None
    unit = scenario.units[int(path[1])]
    overruled = unit.initially_on and unit.is_initially_off
    return f"the initial_hours of {unit.name} say that it is off" if overruled else None


@idle(ThermalUnits)
def _no_cold_starts(scenario: ThermalUnits, path: Path) -> str | None:
    if path[0] != "units" or path[2] != "cold_hours":
        return None
    unit = scenario.units[int(path[1])]
    return f"{unit.name} has no cold_startup_cost" if unit.cold_startup_cost is None else None


@idle(ThermalUnits)
def _no_valve_points(scenario: ThermalUnits, path: Path) -> str | None:
    if path not in (("options", "valve_points"), ("options", "signed_valve")):
        return None
    every = (row for table in tables(type(scenario)) for row in rows(scenario, table))
    if not any(getattr(row, "has_valve_points", False) for row in every):
        return "no unit has valve points"
    options = scenario.options
    if path[1] == "signed_valve" and options.signed_valve and not options.valve_points:
        return "valve_points is off"
    return None


@idle(ThermalUnits)
def _no_ramps(scenario: ThermalUnits, path: Path) -> str | None:
    """Say why a unit's ramp limit or initial output has no effect, or return None if it has one."""
    if path[0] != "units":
        return None
    unit, name = scenario.units[int(path[1])], path[2]
    ramps = unit.ramp_up is not None or unit.ramp_down is not None
    if name == "p_initial" and unit.p_initial is not None and not ramps:
        return f"{unit.name} has no ramp limits"
    starts_off = scenario.options.switching and unit.is_initially_off
    no_step = scenario.periods == 1 and unit.p_initial is None and not starts_off
    if name in ("ramp_up", "ramp_down") and ramps and no_step:
        return f"there is one period, and {unit.name} has no p_initial"
    return None
