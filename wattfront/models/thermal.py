"""Thermal units: their output, fuel cost and emission."""

from collections.abc import Callable
from functools import partial

from pyomo.environ import ConcreteModel, Expression, Param, Set, Var, exp, sin

from wattfront.models._algebra import Term, measured_in, report, weighted_sum
from wattfront.models.balance import add_generation
from wattfront.models.commitment import add_commitment
from wattfront.models.objectives import add_to_total
from wattfront.models.ramps import add_ramp_limits
from wattfront.models.reserve import add_reserve
from wattfront.models.starts import add_start_costs, add_starts
from wattfront.models.zones import add_prohibited_zones
from wattfront.scenarios import Options, Scenario, ThermalUnit
from wattfront.scenarios.components.pollutants import TERMS, Polluter


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the units, all that limits their output, and what they cost and emit."""
    add_output(model, scenario)
    add_reserve(model, scenario)
    add_commitment(model, scenario)
    add_starts(model, scenario)
    add_prohibited_zones(model, scenario)
    add_ramp_limits(model, scenario)
    add_fuel_cost(model, scenario)
    add_start_costs(model, scenario)
    add_emission(model, scenario)


def fuel_cost(unit: ThermalUnit, power: Term, options: Options) -> Term:
    """Return the hourly cost at `power` MW, with the ripple of Walters and Sheble (1993)."""
    cost = weighted_sum(
        [
            (unit.cost_const, 1),
            (unit.cost_linear, power),
            (unit.cost_quadratic, power**2),
            (unit.cost_cubic, power**3),
        ]
    )
    if not (options.valve_points and unit.has_valve_points):
        return cost
    ripple = unit.valve_amplitude * sin(unit.valve_frequency * (unit.p_min - power))
    return cost + (ripple if options.signed_valve else abs(ripple))


def emission(unit: Polluter, power: Term, of: str = "emission") -> Term:
    """Return the hourly emission at `power` MW, or that `of` a named pollutant."""
    const, linear, quadratic, cubic, scale, rate = (getattr(unit, f"{of}_{each}") for each in TERMS)
    exponent = weighted_sum([(rate, power)])
    return weighted_sum(
        [
            (const, 1),
            (linear, power),
            (quadratic, power**2),
            (cubic, power**3),
            (scale, exp(exponent)),
        ]
    )


def add_output(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `power[unit, period]` in MW, within each unit's limits."""
    model.units = Set(initialize=[unit.name for unit in scenario.units])
    model.p_min = Param(model.units, initialize={unit.name: unit.p_min for unit in scenario.units})
    model.p_max = Param(model.units, initialize={unit.name: unit.p_max for unit in scenario.units})
    model.power = Var(
        model.units, model.periods, bounds=lambda m, name, t: (m.p_min[name], m.p_max[name])
    )
    add_generation(model, scenario.units, model.power)
    report(model, "dispatch", model.power)
    measured_in(model, "MW", model.power)


def add_fuel_cost(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the expression `fuel_cost[unit, period]`, and count it toward the cost.

    A later component may assign to a member, to give that unit another curve.
    """
    model.fuel_cost = _per_unit(model, scenario, partial(fuel_cost, options=scenario.options))
    measured_in(model, f"{scenario.measures.currency}/h", model.fuel_cost)
    add_to_total(model, "cost", model.fuel_cost.values(), scenario.measures.currency)


def add_emission(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the expression `unit_emission[unit, period]`, and count it toward the emission."""
    if scenario.has_emission:
        model.unit_emission = _per_unit(model, scenario, emission)
        measured_in(model, f"{scenario.measures.emission}/h", model.unit_emission)
        add_to_total(model, "emission", model.unit_emission.values(), scenario.measures.emission)


def while_running(
    model: ConcreteModel, name: str, period: int, curve: Callable[[Term], Term]
) -> Term:
    """Return `curve` at a unit's loading while the unit runs, and zero while it is off.

    The loading is the unit's output, plus any reserve that it sells.
    """
    options = model.scenario.options
    running = curve((model.loading if options.reserve else model.power)[name, period])
    if not options.switching:
        return running
    # A unit that is off has no loading, so this equals on × curve. Unlike that product, it
    # is a sum of terms in one variable each, on which bounds can be proven.
    refund = weighted_sum([(curve(0.0), 1 - model.on[name, period])])
    # Written with a negation, Pyomo keeps the curve as a sum of its own. The refund then cancels it
    # exactly, without a rounding error, when the unit is off.
    return -(refund - running)


def _per_unit(
    model: ConcreteModel, scenario: Scenario, curve: Callable[[ThermalUnit, Term], Term]
) -> Expression:
    curves = {unit.name: partial(curve, unit) for unit in scenario.units}
    return Expression(
        model.units, model.periods, rule=lambda m, name, t: while_running(m, name, t, curves[name])
    )
