"""A generating company that sells energy and reserve at given prices (Pasupulati et al., 2018)."""

from pyomo.environ import ConcreteModel

from wattfront.models._algebra import Term, measured_in
from wattfront.models.balance import POWER, add_balance, at
from wattfront.models.objectives import add_to_total
from wattfront.models.reserve import add_reserve_limit
from wattfront.scenarios import Scenario


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Sell the supply, up to the demand, and any reserve. Losses earn nothing."""
    if (market := scenario.market) is None:
        return
    if scenario.options.reserve:
        add_reserve_limit(model, market)
    add_balance(model, POWER, at_most=True)
    if scenario.ties or scenario.losses or scenario.buses:
        # Without this, power that nobody generated could be sent out, or be lost.
        @model.Constraint(model.supply.index_set())
        def export_limit(model: ConcreteModel, *index: str | int) -> Term:
            return model.supply[index] >= 0

        measured_in(model, "MW", model.export_limit)

    sales = [
        (market.price[t - 1], model.supply[at(place, t)])
        for t in model.periods
        for place, _ in scenario.demands()
    ]
    if scenario.options.reserve:
        price = market.reserve_price or market.price
        sales += [(price[t - 1], reserve) for (_, t), reserve in model.reserve.items()]
    revenue = (price * sold for price, sold in sales if price)
    add_to_total(model, "revenue", revenue, scenario.measures.currency)
