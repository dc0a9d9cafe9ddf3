"""The spinning reserve that the running thermal units must keep."""

from pyomo.environ import ConcreteModel, quicksum
from pyomo.repn import generate_standard_repn

from wattfront.models._algebra import Term, measured_in
from wattfront.models.balance import at, resulting_demand
from wattfront.scenarios import Scenario


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `spinning_reserve[period]`: the running units' spare capacity must cover the reserve."""
    fraction, options = scenario.spinning_reserve_fraction, scenario.options
    if not (fraction or any(scenario.spinning_reserve)):
        return
    places = [place for place, _ in scenario.demands()]
    loading = model.loading if options.reserve else model.power

    @model.Constraint(model.periods)
    def spinning_reserve(model: ConcreteModel, t: int) -> Term:
        demand = resulting_demand(model, t)
        required = fraction * demand if fraction else scenario.spinning_reserve[t - 1]
        capacity = quicksum(
            unit.p_max * (model.on[unit.name, t] if options.switching else 1)
            for unit in scenario.units
        )
        used = quicksum(loading[name, t] for name in model.units)
        supply = quicksum(model.supply[at(place, t)] for place in places)
        if options.switching and scenario.market is None and _vanishes(supply - used):
            # Because supply equals demand, this is equivalent to the general form below. It has
            # only the on/off variables, which gives far stronger cuts.
            return capacity >= demand + required
        return capacity - used >= required

    measured_in(model, "MW", model.spinning_reserve)


def _vanishes(expression: Term) -> bool:
    """Return whether the terms of `expression` cancel, so that it is always zero."""
    terms = generate_standard_repn(expression, quadratic=False)
    return bool(terms.is_constant() and terms.constant == 0)
