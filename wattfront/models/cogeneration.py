"""Combined heat and power (Guo, Henwood and van Ooijen, 1996).

A cogeneration unit runs within the convex hull of its region. If the region is not convex,
binaries choose one of the convex pieces that cover it. Power and heat stay the only continuous
variables, and the relaxation is the hull itself.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.environ import Binary, ConcreteModel, Constraint, Expression, Set, Var, quicksum

from wattfront._polygons import Cover, HalfPlane, Polygon, cover
from wattfront.models._algebra import (
    Term,
    measured_in,
    report,
    report_also,
    report_special,
    weighted_sum,
)
from wattfront.models.balance import Carrier, add_demand, add_generation, add_to_supply
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.models.regions import OperatingRegions
from wattfront.models.thermal import emission
from wattfront.scenarios import ChpUnit, HeatUnit, Scenario
from wattfront.scenarios.components.cogeneration import polygons

HEAT = Carrier("heat_demand", "heat_supply", "heat_balance", "heat_places", "MWth")


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the demand for heat, and the cogeneration units and boilers that meet it."""
    if not scenario.heat_demand:
        return
    add_demand(model, HEAT, {None: scenario.heat_demand})
    model.outputs.totals[HEAT.demand] = "heat(demand|load)|hd"
    names = (*(u.name for u in scenario.chp_units), *(u.name for u in scenario.heat_units))
    model.outputs.styles["heat"] = TableStyle(
        "Heat",
        "stacked",
        (Numbering("h|t|heat", names),),
        bare_names=True,
        supplies=HEAT.demand,
        all_or_none=True,
    )
    if scenario.chp_units:
        add_chp_units(model, scenario)
    if scenario.heat_units:
        add_boilers(model, scenario)


def chp_cost(unit: ChpUnit, power: Term, heat: Term) -> Term:
    """Return the hourly cost at `power` MW and `heat` MWth."""
    return weighted_sum(
        [
            (unit.cost_const, 1),
            (unit.cost_power_linear, power),
            (unit.cost_power_quadratic, power**2),
            (unit.cost_heat_linear, heat),
            (unit.cost_heat_quadratic, heat**2),
            (unit.cost_power_heat, power * heat),
        ]
    )


def chp_emission(unit: ChpUnit, power: Term, heat: Term) -> Term:
    """Return the hourly emission at `power` MW and `heat` MWth."""
    of_heat = [(unit.emission_heat_linear, heat), (unit.emission_heat_quadratic, heat**2)]
    return emission(unit, power) + weighted_sum(of_heat)


def boiler_cost(unit: HeatUnit, heat: Term) -> Term:
    """Return the hourly cost at `heat` MWth."""
    return weighted_sum(
        [(unit.cost_const, 1), (unit.cost_linear, heat), (unit.cost_quadratic, heat**2)]
    )


def add_chp_units(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `chp_power[unit, period]` in MW and `chp_heat` in MWth, with their cost and emission."""
    units, regions = {unit.name: unit for unit in scenario.chp_units}, polygons(scenario)
    regions = {name: regions[name] for name in units}
    spans = {
        name: [(min(axis), max(axis)) for axis in zip(*region, strict=True)]
        for name, region in regions.items()
    }
    model.chp_units = Set(initialize=list(units))
    index = (model.chp_units, model.periods)
    model.chp_power = power = Var(*index, bounds=lambda _, name, t: spans[name][1])
    model.chp_heat = heat = Var(*index, bounds=lambda _, name, t: spans[name][0])
    add_generation(model, units.values(), power)
    _add_heat(model, heat, Numbering("hc|hchp", tuple(units)))
    _report_power(model, scenario)
    add_regions(model, regions)

    costs = {(n, t): chp_cost(units[n], power[n, t], heat[n, t]) for n, t in power}
    model.chp_cost = Expression(*index, initialize=costs)
    _count(model, "cost", model.chp_cost, scenario.measures.currency)
    if scenario.has_emission:
        emitted = {(n, t): chp_emission(units[n], power[n, t], heat[n, t]) for n, t in power}
        model.chp_emission = Expression(*index, initialize=emitted)
        _count(model, "emission", model.chp_emission, scenario.measures.emission)
    _add_pollutants(model, units, power)


def add_regions(model: ConcreteModel, regions: Mapping[str, Polygon]) -> None:
    """Add the constraints that keep each unit's point (heat, power) within its region.

    The constraints are scaled so that a violation is a distance in MW.
    """
    covers = {name: cover(region) for name, region in regions.items()}
    counts = {name: len(each.pieces) for name, each in covers.items()}
    # A region of two pieces needs only one binary: the second piece is chosen if the first is not.
    binaries = [(name, k + 1) for name, n in counts.items() for k in range(1 if n == 2 else n)]
    if binaries:
        model.in_piece = Var(binaries, model.periods, domain=Binary)
        model.outputs.hidden.append(model.in_piece.name)
        measured_in(model, "", model.in_piece)

    stated = {
        "region_hull": _hull_rows(model, covers),
        "region_piece": _piece_rows(model, covers, regions),
        "one_piece": _choice_rows(model, counts),
    }
    for name in (names := [name for name, rows in stated.items() if rows]):
        model.add_component(name, Constraint(list(stated[name]), rule=stated[name]))
        measured_in(model, "" if name == "one_piece" else "MW", model.component(name))
    components = (model.chp_heat.name, model.chp_power.name, *names, *["in_piece"] * bool(binaries))
    unit = model.scenario.measures.power
    report_special(
        model, "region", OperatingRegions(("heat", "dispatch"), regions, components, unit)
    )
    model.outputs.breaches["region"] = "is missed: the point lies {size} outside it"


def _along(model: ConcreteModel, side: HalfPlane, name: str, t: int) -> Term:
    """Return the left side of a half-plane's inequality, at a unit's heat and power."""
    return weighted_sum([(side.a, model.chp_heat[name, t]), (side.b, model.chp_power[name, t])])


def _hull_rows(model: ConcreteModel, covers: Mapping[str, Cover]) -> dict[Any, Term]:
    """Return the constraints that keep each unit within the convex hull of its region."""
    return {
        (name, j, t): _along(model, side, name, t) <= side.limit
        for name, each in covers.items()
        for j, side in enumerate(each.hull, 1)
        if side.a and side.b  # A horizontal or vertical side is already a bound of a variable.
        for t in model.periods
    }


def _piece_rows(
    model: ConcreteModel, covers: Mapping[str, Cover], regions: Mapping[str, Polygon]
) -> dict[Any, Term]:
    """Return the constraints that keep each unit within the convex piece that is chosen.

    If a piece is not chosen, each of its sides moves out just far enough to admit the whole region.
    """

    def not_chosen(name: str, k: int, t: int) -> Term:
        is_other = k == len(covers[name].pieces) == 2
        return model.in_piece[name, 1, t] if is_other else 1 - model.in_piece[name, k, t]

    return {
        (name, k, j, t): _along(model, side, name, t) - reach * not_chosen(name, k, t) <= side.limit
        for name, each in covers.items()
        for k, piece in enumerate(each.pieces, 1)
        for j, side in enumerate(piece, 1)
        for reach in [max(map(side.excess, regions[name]))]
        for t in model.periods
    }


def _choice_rows(model: ConcreteModel, counts: Mapping[str, int]) -> dict[Any, Term]:
    """Return the constraints that choose exactly one piece of a region of more than two."""
    return {
        (name, t): quicksum(model.in_piece[name, k + 1, t] for k in range(count)) == 1
        for name, count in counts.items()
        if count > 2
        for t in model.periods
    }


def add_boilers(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `boiler_heat[boiler, period]` in MWth, with its cost and emission."""
    units = {unit.name: unit for unit in scenario.heat_units}
    model.boilers = Set(initialize=list(units))
    index = (model.boilers, model.periods)
    model.boiler_heat = heat = Var(*index, bounds=lambda _, n, t: (units[n].h_min, units[n].h_max))
    _add_heat(model, heat, Numbering("hb|hh|ho|b|boiler", tuple(units)))

    model.boiler_cost = Expression(*index, rule=lambda _, n, t: boiler_cost(units[n], heat[n, t]))
    _count(model, "cost", model.boiler_cost, scenario.measures.currency)
    if scenario.has_emission:
        emitted = {(name, t): emission(units[name], heat[name, t]) for name, t in heat}
        model.boiler_emission = Expression(*index, initialize=emitted)
        _count(model, "emission", model.boiler_emission, scenario.measures.emission)
    _add_pollutants(model, units, heat)


def _add_pollutants(
    model: ConcreteModel, units: Mapping[str, ChpUnit | HeatUnit], output: Var
) -> None:
    for pollutant in model.scenario.pollutants:
        terms = (emission(units[name], output[name, t], pollutant) for name, t in output)
        add_to_total(model, pollutant, terms, model.scenario.measures.emission)


def _add_heat(model: ConcreteModel, heat: Var, numbering: Numbering) -> None:
    """Add `heat` to the supply of heat, and show it in the result table `heat`."""
    for t in model.periods:
        add_to_supply(model, None, t, quicksum(heat[name, t] for name in numbering.names), HEAT)
    report_also(model, "heat", heat, numbering)
    measured_in(model, HEAT.unit, heat)


def _report_power(model: ConcreteModel, scenario: Scenario) -> None:
    """Show the power of cogeneration units in the table `dispatch`.

    Papers either continue the numbering of the thermal units, or start again at `Pc1`. Both kinds
    of heading are declared.
    """
    own, style = tuple(model.chp_units), model.outputs.style("dispatch")
    thermal, *others = style.numberings
    running_on = replace(thermal, names=(*(unit.name for unit in scenario.units), *own))
    numberings = (running_on, *others, Numbering("pc|pchp|chp", own))
    report(model, "dispatch", model.chp_power, replace(style, numberings=numberings))
    measured_in(model, "MW", model.chp_power)


def _count(model: ConcreteModel, total: str, hourly: Expression, measure: str) -> None:
    """Add the values of `hourly` to the total named `total`, and record their unit."""
    add_to_total(model, total, hourly.values(), measure)
    measured_in(model, f"{measure}/h", hourly)
