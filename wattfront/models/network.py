"""The DC power flow, in the convention of MATPOWER (Zimmerman et al., 2011)."""

import math
from collections import defaultdict

from pyomo.environ import ConcreteModel, Constraint, Expression, Set, Var, quicksum

from wattfront.models._algebra import Term, measured_in, report
from wattfront.models._network_bounds import implied_bounds
from wattfront.models.balance import add_to_supply, most_generated
from wattfront.models.outputs import Flows, Numbering, TableStyle
from wattfront.scenarios import Line, Scenario

_ANGLES = TableStyle("Bus angles", numberings=(Numbering("angle|theta|va"),), abridged=True)


def susceptance(line: Line, base_mva: float) -> float:
    """Return the MW that a line carries for each degree of angle difference between its ends."""
    return math.radians(base_mva / (line.reactance * (line.tap or 1.0)))


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Take the shunts' power from the supply and, unless the network is off, add the lines."""
    add_shunts(model, scenario)
    lines = {str(line.name): line for line in scenario.lines if line.in_service}
    if scenario.has_network and lines:
        add_flows(model, scenario, lines)
        add_angle_limits(model, scenario, lines)


def add_shunts(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the constant `shunt_power[period]`, the MW that all shunt conductances draw."""
    if not (buses := [bus for bus in scenario.buses if bus.shunt]):
        return
    for bus in buses:
        for t in model.periods:
            add_to_supply(model, bus.name if scenario.has_network else None, t, -bus.shunt)
    model.shunt_power = Expression(model.periods, initialize=math.fsum(b.shunt for b in buses))
    report(model, "shunts", model.shunt_power, TableStyle("Drawn by shunts"))
    measured_in(model, "MW", model.shunt_power)


def add_flows(model: ConcreteModel, scenario: Scenario, lines: dict[str, Line]) -> None:
    """Add `line_flow[line, period]` in MW, and `bus_angle[bus, period]` in degrees."""
    b = {name: susceptance(line, _base(scenario)) for name, line in lines.items()}
    flow, angle = implied_bounds(scenario, lines, b, _most_injected(model, scenario))
    model.lines = Set(initialize=list(lines))
    model.line_flow = Var(model.lines, model.periods, bounds=lambda _, k, t: (-flow[k], flow[k]))
    model.bus_angle = Var(model.buses, model.periods, bounds=lambda _, i, t: (-angle[i], angle[i]))

    @model.Constraint(model.lines, model.periods)
    def power_flow(model: ConcreteModel, name: str, t: int) -> Term:
        line = lines[name]
        across = model.bus_angle[line.from_bus, t] - model.bus_angle[line.to_bus, t]
        return model.line_flow[name, t] == b[name] * (across - line.phase_shift)

    entering = defaultdict(list)
    for name, line in lines.items():
        entering[line.from_bus].append((-1, name))
        entering[line.to_bus].append((1, name))
    for bus, own in entering.items():
        for t in model.periods:
            add_to_supply(model, bus, t, quicksum(s * model.line_flow[name, t] for s, name in own))

    _report_flows(model, lines)


def _report_flows(model: ConcreteModel, lines: dict[str, Line]) -> None:
    """Declare the result tables of flows and angles, and how an audit words their violations."""
    ends = {name: (line.from_bus, line.to_bus) for name, line in lines.items()}
    flows = Flows(r"lineflow|line|flow|branch|pf|f", ends, tuple(model.buses))
    limits = {name: line.limit for name, line in lines.items() if line.limit}
    style = TableStyle("Line flows", flows=flows, bare_names=True, abridged=True, limits=limits)
    report(model, "flows", model.line_flow, style)
    report(model, "angles", model.bus_angle, _ANGLES)
    measured_in(model, "MW", model.line_flow, model.power_flow)
    measured_in(model, "deg", model.bus_angle)
    model.outputs.states += [model.line_flow.name, model.bus_angle.name]
    model.outputs.implied_bounds.append(model.bus_angle.name)
    model.outputs.breaches |= {
        "line_flow": "overloads its line by {size}",
        "balance": "is {how} once the flows balance all other buses",
    }


def add_angle_limits(model: ConcreteModel, scenario: Scenario, lines: dict[str, Line]) -> None:
    """Add `angle_limit[line, period]`, in degrees, where the line's rating does not imply it."""
    rows = {}
    for name, line in lines.items():
        b, low, high = susceptance(line, _base(scenario)), line.angle_min, line.angle_max
        reach = line.limit / abs(b) if line.limit else math.inf
        low = None if low is None or low <= line.phase_shift - reach else low
        high = None if high is None or high >= line.phase_shift + reach else high
        for t in () if low is None and high is None else model.periods:
            rows[name, t] = (low, model.line_flow[name, t] / b + line.phase_shift, high)
    if rows:
        model.angle_limit = Constraint(list(rows), rule=rows)
        measured_in(model, "deg", model.angle_limit)


def _most_injected(model: ConcreteModel, scenario: Scenario) -> float:
    """Return an upper bound, in MW, on the sum of the absolute injections of all buses."""
    plants = most_generated(model)
    return float(plants + sum(max(map(abs, b.demand)) + abs(b.shunt) for b in scenario.buses))


def _base(scenario: Scenario) -> float:
    """Return the base of the reactances in the scenario's unit of power."""
    return scenario.line_base_mva / scenario.measures.megawatts
