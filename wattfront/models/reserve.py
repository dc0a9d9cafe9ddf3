"""Reserve that the units sell in a market (Pasupulati et al., 2018)."""

from pyomo.environ import ConcreteModel, Var, quicksum

from wattfront.models._algebra import Term, measured_in, report
from wattfront.models.balance import resulting_demand
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.scenarios import Market, Scenario

_RESERVE = TableStyle("Reserve", numberings=(Numbering(r"rg?|reserves?(g|p|ps|unit)?"),))


def add_reserve(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `reserve[unit, period]`, and `loading`, the output plus the reserve, both in MW.

    Cost and emission are then taken at the loading, as if all reserve were called.
    """
    market = scenario.market
    if market is None or not scenario.options.reserve:
        return
    index = (model.units, model.periods)
    model.reserve = Var(*index, bounds=lambda m, name, t: (0, m.p_max[name] - m.p_min[name]))
    model.loading = Var(*index, bounds=lambda m, name, t: (m.p_min[name], m.p_max[name]))

    @model.Constraint(*index)
    def unit_loading(model: ConcreteModel, name: str, t: int) -> Term:
        return model.loading[name, t] == model.power[name, t] + model.reserve[name, t]

    report(model, "reserve", model.reserve, _RESERVE)
    model.outputs.hidden.append(model.loading.name)
    measured_in(model, "MW", model.reserve, model.loading, model.unit_loading)


def add_reserve_limit(model: ConcreteModel, market: Market) -> None:
    """Add `reserve_limit[period]`: the market buys a given amount, or a share of the demand."""

    @model.Constraint(model.periods)
    def reserve_limit(model: ConcreteModel, t: int) -> Term:
        offered = quicksum(model.reserve[name, t] for name in model.units)
        if market.reserve_fraction is None:
            return offered <= market.reserve[t - 1]
        return offered <= market.reserve_fraction * resulting_demand(model, t)

    measured_in(model, "MW", model.reserve_limit)
