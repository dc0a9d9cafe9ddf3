"""Balances: for each carrier, place and period, a demand and the supply that must meet it.

A carrier is what is balanced, such as power or heat, and a place is an area or a bus. The supply
starts at zero, and each component adds its terms to it: generation, losses, tie flows. Demand,
supply and balance are indexed by (place, period), or by period if there is one place.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.environ import ConcreteModel, Constraint, Expression, Param, Set, Var, quicksum

from wattfront.models._algebra import Term, measured_in


class Carrier(NamedTuple):
    """Something that has a balance, such as power or heat, given by names in the Pyomo model."""

    demand: str
    """The name of the mutable parameter that holds the demand. It is also the key of its price."""
    supply: str
    """The name of the expression that sums the supply."""
    balance: str
    """The name of the constraint that makes supply equal demand."""
    places: str
    """The name of the set of places, which exists only if the places have names."""
    unit: str
    """The unit of measure of demand and supply."""


POWER = Carrier("demand", "supply", "balance", "areas", "MW")


def at(place: str | None, period: int) -> int | tuple[str, int]:
    """Return the index of a balance: (place, period), or the period alone if `place` is None."""
    return period if place is None else (place, period)


def add_demand(
    model: ConcreteModel, carrier: Carrier, demands: Mapping[str | None, Sequence[float]]
) -> None:
    """Start a balance: add the demand of each place, and a supply that is still zero.

    `demands` maps each place to its demand in every period. If there is only one place, the only
    key is None.
    """
    index = [model.periods]
    if None not in demands:
        model.add_component(carrier.places, places := Set(initialize=list(demands)))
        index = [places, model.periods]
    values = {at(place, t): own[t - 1] for place, own in demands.items() for t in model.periods}
    model.add_component(carrier.demand, demand := Param(*index, initialize=values, mutable=True))
    model.add_component(carrier.supply, supply := Expression(*index, initialize=0.0))
    measured_in(model, carrier.unit, demand, supply)
    model.ledger.carriers.append(carrier)


def most_generated(model: ConcreteModel) -> float:
    """Return an upper bound, in MW, on the sum of all plants' absolute outputs in one period.

    A change of demand counts as the output of a plant.
    """
    changes: dict[int, float] = defaultdict(float)
    for (_, t), change in model.ledger.demand_changes.items():
        changes[t] += max(map(abs, compute_bounds_on_expr(change)))
    return max(changes.values(), default=0.0) + float(
        sum(
            max(abs(end) for t in model.periods for end in output[name, t].bounds)
            for name, output in model.ledger.generation.items()
        )
    )


def add_to_supply(
    model: ConcreteModel, place: str | None, period: int, term: Term, carrier: Carrier = POWER
) -> None:
    """Add `term` to the supply of a place in a period. A load is a negative term.

    `scenario.place_of(plant)` gives the place of a plant. The carrier is power unless given.
    """
    model.component(carrier.supply)[at(place, period)].expr += term


def add_to_demand(model: ConcreteModel, place: str | None, period: int, term: Term) -> None:
    """Add `term`, in MW, to the demand for power of a place in a period.

    Unlike a load that is taken from the supply, this also changes a reserve that is a share of the
    demand, and what a market can buy. The term's variables need finite bounds.
    """
    changes = model.ledger.demand_changes
    changes[place, period] = changes.get((place, period), 0) + term


def resulting_demand(model: ConcreteModel, period: int) -> Term:
    """Return the whole system's demand for power in a period, in MW.

    It includes the terms that `add_to_demand` has added so far, such as shifted load.
    """
    return quicksum(
        model.demand[at(place, period)] + model.ledger.demand_changes.get((place, period), 0)
        for place, _ in model.scenario.demands()
    )


def add_generation(model: ConcreteModel, plants: Iterable[Any], output: Var) -> None:
    """Add each plant's `output[name, period]`, in MW, to the supply of its area or bus.

    The variable is also recorded in `model.ledger.generation`, where the components for losses and
    networks look it up.
    """
    members = defaultdict(list)
    for plant in plants:
        members[model.scenario.place_of(plant)].append(plant.name)
        model.ledger.generation[plant.name] = output
    for place, names in members.items():
        for t in model.periods:
            add_to_supply(model, place, t, quicksum(output[name, t] for name in names))


def add_balance(model: ConcreteModel, carrier: Carrier, *, at_most: bool = False) -> None:
    """Require that supply equals demand or, for a seller, is `at_most` the demand."""
    supply, demand = model.component(carrier.supply), model.component(carrier.demand)

    changes = model.ledger.demand_changes if carrier.demand == POWER.demand else {}

    def rule(model: ConcreteModel, *index: str | int) -> Term:
        # The stated demand stands alone on the right, so that the row's multiplier is its price.
        net = supply[index] - changes.get(index if len(index) > 1 else (None, *index), 0)
        return net <= demand[index] if at_most else net == demand[index]

    model.add_component(carrier.balance, balance := Constraint(demand.index_set(), rule=rule))
    model.outputs.prices[carrier.demand] = carrier.balance
    measured_in(model, carrier.unit, balance)


def add_balances(model: ConcreteModel) -> None:
    """Add the balance of each carrier for which no component has stated its own."""
    for carrier in model.ledger.carriers:
        if model.component(carrier.balance) is None:
            add_balance(model, carrier)
