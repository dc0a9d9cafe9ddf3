"""Demand that is shifted to other periods, or shed."""

from collections.abc import Mapping, Sequence

from pyomo.environ import ConcreteModel, Constraint, Var, quicksum

from wattfront.models._algebra import measured_in, report, signed_rates
from wattfront.models.balance import add_to_demand
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.scenarios import Scenario

Demands = Mapping[str | None, Sequence[float]]


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Let the demand of each responsive place be shifted and shed, as far as is allowed."""
    if not (scenario.shift_share or scenario.shed_share):
        return
    chosen = scenario.responsive_places
    demands = {
        place: demand
        for place, demand in scenario.demands()
        if max(demand) > 0 and (place in chosen or not chosen)
    }
    if demands and scenario.shift_share:
        add_shifting(model, scenario, demands)
    if demands and scenario.shed_share:
        add_shedding(model, scenario, demands)


def add_shifting(model: ConcreteModel, scenario: Scenario, demands: Demands) -> None:
    """Add `demand_shifted`: the MW moved out of a period, which is negative if moved into it."""
    out, into = scenario.shift_share, scenario.shift_in_share
    model.demand_shifted = shifted = _relief(model, demands, -(out if into is None else into), out)
    sums = {
        place or "system": quicksum(shifted[_at(place, t)] for t in model.periods) == 0
        for place in demands
    }
    model.shift_balance = Constraint(list(sums), rule=sums)
    for place in demands:
        for t in model.periods:
            add_to_demand(model, place, t, -shifted[_at(place, t)])
    costs = [signed_rates(each, 0.0, scenario.shift_cost) for each in shifted.values()]
    add_to_total(model, "cost", costs, scenario.measures.currency)
    report(model, "shifted", shifted, _style("Demand shifted", "shift(ed)?"))
    measured_in(model, "MW", shifted)
    measured_in(model, "MWh", model.shift_balance)


def add_shedding(model: ConcreteModel, scenario: Scenario, demands: Demands) -> None:
    """Add `demand_shed`: the MW that are not served."""
    model.demand_shed = shed = _relief(model, demands, 0.0, scenario.shed_share)
    for place in demands:
        for t in model.periods:
            add_to_demand(model, place, t, -shed[_at(place, t)])
    costs = [scenario.shed_cost * each for each in shed.values()]
    add_to_total(model, "cost", costs, scenario.measures.currency)
    report(model, "shed", shed, _style("Demand shed", "shed(ding)?"))
    measured_in(model, "MW", shed)


def _at(place: str | None, period: int) -> int | tuple[str, int]:
    """Return the index of a place and a period. A system without places has only the period."""
    return period if place is None else (place, period)


def _relief(model: ConcreteModel, demands: Demands, least: float, most: float) -> Var:
    """Return a variable, in MW, by which the demand of each place and period is lowered.

    It lies between `least` and `most` times that demand.
    """
    limits = {
        _at(place, t): (least * max(demand[t - 1], 0.0), most * max(demand[t - 1], 0.0))
        for place, demand in demands.items()
        for t in model.periods
    }
    index = [model.periods] if None in demands else [list(demands), model.periods]
    return Var(*index, bounds=limits)


def _style(title: str, word: str) -> TableStyle:
    """Return the style of a table that papers head with `word`, as in `Load shed`."""
    headings = Numbering(f"(p|load|demand)?{word}(load|demand)?", number_optional=True)
    return TableStyle(title, "stacked", (headings,), supplies="demand")
