"""Tie lines between areas (Hazra et al., equations 5 and 6)."""

from pyomo.environ import ConcreteModel, Set, Var

from wattfront.models._algebra import measured_in, report
from wattfront.models._network_bounds import IDLE_LIMIT
from wattfront.models.balance import add_to_supply, most_generated
from wattfront.models.outputs import Flows, TableStyle
from wattfront.scenarios import Scenario


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `tie_flow[tie, period]` in MW. On the tie "A1-A2" it is positive from A1 to A2."""
    if not scenario.ties:
        return
    # Unless power runs in a circle, which gains nothing, no tie carries more than this.
    needed = most_generated(model) + sum(max(map(abs, area.demand)) for area in scenario.areas)
    limits = {tie.name: min(tie.limit, IDLE_LIMIT * needed) for tie in scenario.ties}
    model.ties = Set(initialize=list(limits))
    model.tie_flow = Var(
        model.ties, model.periods, bounds=lambda _, name, t: (-limits[name], limits[name])
    )
    for tie in scenario.ties:
        for t in model.periods:
            add_to_supply(model, tie.from_area, t, -model.tie_flow[tie.name, t])
            add_to_supply(model, tie.to_area, t, model.tie_flow[tie.name, t])
    ends = {tie.name: (tie.from_area, tie.to_area) for tie in scenario.ties}
    flows = Flows(r"t|pt|tl|ties?|tieline|tieflow|flow", ends, tuple(model.areas))
    report(model, "ties", model.tie_flow, TableStyle("Tie flows", flows=flows, bare_names=True))
    measured_in(model, "MW", model.tie_flow)
