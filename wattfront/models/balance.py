"""Demand, and the supply that must meet it.

`model.supply` starts at zero and each part adds its own term: generation, losses, tie flows.
Demand, supply and balance are indexed by (area, period), or by period if there are no areas.
"""

from collections import defaultdict
from collections.abc import Iterable

from pyomo.environ import ConcreteModel, Constraint, Expression, Param, Set, Var, quicksum

from wattfront.models._algebra import Term, measured_in
from wattfront.scenarios import HydroPlant, Scenario, ThermalUnit, WindFarm


def place(area: str | None, period: int) -> int | tuple[str, int]:
    """Return the index of the balance of `area`, which is None in a system without areas."""
    return period if area is None else (area, period)


def add_demand(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the mutable `demand` and an empty `supply`, both in MW."""
    demands: dict[str | None, tuple[float, ...]] = {None: scenario.demand}
    index = [model.periods]
    if scenario.areas:
        demands = {area.name: area.demand for area in scenario.areas}
        model.areas = Set(initialize=list(demands))
        index = [model.areas, model.periods]
    megawatts = {
        place(area, t): demand[t - 1] for area, demand in demands.items() for t in model.periods
    }
    model.demand = Param(*index, initialize=megawatts, mutable=True)
    model.supply = Expression(*index, initialize=0.0)
    measured_in(model, "MW", model.demand, model.supply)


def add_to_supply(model: ConcreteModel, area: str | None, period: int, term: Term) -> None:
    """Count `term`, in MW, toward the demand of an area."""
    model.supply[place(area, period)].expr += term


def add_generation(
    model: ConcreteModel, generators: Iterable[ThermalUnit | HydroPlant | WindFarm], output: Var
) -> None:
    """Count `output[name, period]` of each generator toward the demand of its area."""
    members = defaultdict(list)
    for generator in generators:
        members[generator.area].append(generator.name)
    for area, names in members.items():
        for t in model.periods:
            add_to_supply(model, area, t, quicksum(output[name, t] for name in names))


def add_power_balance(model: ConcreteModel, *, at_most: bool = False) -> None:
    """Require that supply equals demand or, for a seller, is `at_most` the demand."""

    def balance(model: ConcreteModel, *index: str | int) -> Term:
        supply, demand = model.supply[index], model.demand[index]
        return supply <= demand if at_most else supply == demand

    model.balance = Constraint(model.demand.index_set(), rule=balance)
    model.outputs.prices["demand"] = "balance"
    measured_in(model, "MW", model.balance)
