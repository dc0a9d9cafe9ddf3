"""Thermal units: their output, fuel cost and emission."""

from collections.abc import Callable
from functools import partial

from pyomo.environ import ConcreteModel, Expression, Param, Set, Var, exp, sin

from wattfront.models._algebra import Term, measured_in, report, weighted_sum
from wattfront.models.balance import add_generation
from wattfront.scenarios import Options, Scenario, ThermalUnit


def fuel_cost(unit: ThermalUnit, power: Term, options: Options) -> Term:
    """Return the hourly cost at `power` MW, with the ripple of Walters and Sheble (1993)."""
    cost = weighted_sum(
        [(unit.cost_const, 1), (unit.cost_linear, power), (unit.cost_quadratic, power**2)]
    )
    if not (options.valve_points and unit.has_valve_points):
        return cost
    ripple = unit.valve_amplitude * sin(unit.valve_frequency * (unit.p_min - power))
    return cost + (ripple if options.signed_valve else abs(ripple))


def emission(unit: ThermalUnit, power: Term) -> Term:
    """Return the hourly emission at `power` MW."""
    exponent = weighted_sum([(unit.emission_exp_rate, power)])
    return weighted_sum(
        [
            (unit.emission_const, 1),
            (unit.emission_linear, power),
            (unit.emission_quadratic, power**2),
            (unit.emission_exp_scale, exp(exponent)),
        ]
    )


def add_thermal_units(model: ConcreteModel, scenario: Scenario) -> None:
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
    """Add the expression `fuel_cost[unit, period]`."""
    model.fuel_cost = _per_unit(model, scenario, partial(fuel_cost, options=scenario.options))
    measured_in(model, f"{scenario.measures.currency}/h", model.fuel_cost)


def add_emission(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the expression `unit_emission[unit, period]`."""
    if scenario.has_emission:
        model.unit_emission = _per_unit(model, scenario, emission)
        measured_in(model, f"{scenario.measures.emission}/h", model.unit_emission)


def _per_unit(
    model: ConcreteModel, scenario: Scenario, curve: Callable[[ThermalUnit, Term], Term]
) -> Expression:
    """Take `curve` at each unit's loading. It counts for nothing while the unit is off."""
    units = {unit.name: unit for unit in scenario.units}
    loading = model.loading if scenario.options.reserve else model.power

    def rule(model: ConcreteModel, name: str, t: int) -> Term:
        running = curve(units[name], loading[name, t])
        if not scenario.options.switching:
            return running
        # A unit that is off has no loading, so this equals on × curve. Unlike that product, it
        # is a sum of terms in one variable each, on which bounds can be proven.
        refund = weighted_sum([(curve(units[name], 0.0), 1 - model.on[name, t])])
        # Negated, the curve stays one sum of its own, and so cancels exactly.
        return -(refund - running)

    return Expression(model.units, model.periods, rule=rule)
