"""The AC power flow in rectangular voltages, with MATPOWER's branches (Zimmerman et al., 2011).

Every constraint is quadratic. Voltages are per unit, and powers are in MW and MVAr.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pyomo.environ import ConcreteModel, Constraint, Expression, Set, Var, quicksum

from wattfront.models._ac_results import report_network
from wattfront.models._algebra import (
    Term,
    declare_controls,
    measured_in,
    report_special,
    weighted_sum,
)
from wattfront.models._voltage_profile import VoltageProfile
from wattfront.models.balance import Carrier, add_demand, add_to_supply
from wattfront.models.objectives import add_to_total
from wattfront.scenarios import Bus, Line, Scenario
from wattfront.scenarios.components.ac_network import WIDEST_ANGLE_LIMIT
from wattfront.scenarios.components.network import islands

REACTIVE = Carrier(
    "reactive_demand", "reactive_supply", "reactive_balance", "reactive_buses", "MVAr"
)
ENDS = ("from", "to")

_ROOM = 1.05
"""The factor by which bounds that the constraints already imply are widened. Otherwise such a bound
could be active together with its constraint, and a local solver could give the constraint's
multiplier to the bound."""


class Phasor(NamedTuple):
    """A complex number whose parts are Pyomo expressions."""

    real: Term
    imag: Term

    def times_conjugate(self, other: "Phasor") -> "Phasor":
        """Return this number times the complex conjugate of `other`."""
        return Phasor(
            self.real * other.real + self.imag * other.imag,
            self.imag * other.real - self.real * other.imag,
        )

    def squared_magnitude(self) -> Term:
        """Return the square of the absolute value."""
        return self.real**2 + self.imag**2


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add voltages, reactive power and the lines, if the scenario asks for the AC power flow."""
    if not scenario.is_ac:
        return
    buses = {bus.name: bus for bus in scenario.buses}
    lines = {str(line.name): line for line in scenario.lines if line.in_service}
    generation = quicksum(supply.expr for supply in model.supply.values())
    zeros = (0.0,) * scenario.periods
    add_demand(model, REACTIVE, {name: bus.reactive_demand or zeros for name, bus in buses.items()})
    add_voltages(model, buses)
    add_taps(model, buses, lines)
    add_flows(model, lines, scenario.line_base_mva)
    add_ratings(model, lines)
    add_angle_limits(model, lines)
    add_shunts(model, buses)
    add_reactive_power(model, scenario)
    add_further_objectives(model, scenario, generation)
    choose_controls(model, scenario)
    report_network(model, scenario)
    limits = {name: (bus.v_min, bus.v_max) for name, bus in buses.items()}
    report_special(model, "voltage", VoltageProfile(limits))


def add_voltages(model: ConcreteModel, buses: Mapping[str, Bus]) -> None:
    """Add each bus's complex voltage, and its magnitude `voltage[bus, period]` within its limits.

    The voltage of a reference bus is real and positive.
    """
    index = model.buses, model.periods
    reach = {name: _ROOM * bus.v_max for name, bus in buses.items()}
    flat = {name: min(max(1.0, bus.v_min), bus.v_max) for name, bus in buses.items()}
    references = set(model.scenario.reference_buses)

    def start(model: ConcreteModel, bus: str, t: int) -> float:
        return flat[bus]

    model.voltage = Var(
        *index, bounds=lambda _, i, t: (buses[i].v_min, buses[i].v_max), initialize=start
    )
    model.voltage_real = Var(
        *index,
        bounds=lambda _, i, t: (0 if i in references else -reach[i], reach[i]),
        initialize=start,
    )
    model.voltage_imag = Var(*index, bounds=lambda _, i, t: (-reach[i], reach[i]), initialize=0.0)
    for bus in references:
        model.voltage_imag[bus, :].fix(0.0)

    @model.Constraint(*index)
    def voltage_magnitude(model: ConcreteModel, bus: str, t: int) -> Term:
        return voltage_at(model, bus, t).squared_magnitude() == model.voltage[bus, t] ** 2


def voltage_at(model: ConcreteModel, bus: str, t: int) -> Phasor:
    """Return the complex voltage of a bus."""
    return Phasor(model.voltage_real[bus, t], model.voltage_imag[bus, t])


def add_taps(model: ConcreteModel, buses: Mapping[str, Bus], lines: Mapping[str, Line]) -> None:
    """Add `tap[line, period]` for each controlled tap, and the voltage behind that tap.

    The voltage of the line's first bus is the tap times the voltage behind it.
    """
    ranges = {name: (line.tap_min, line.tap_max) for name, line in lines.items() if line.tap_min}
    model.tap_changers = Set(initialize=list(ranges))
    index = model.tap_changers, model.periods

    def box(model: ConcreteModel, name: str, t: int) -> tuple[float, float]:
        reach = _ROOM * buses[lines[name].from_bus].v_max / model.tap[name, t].lb
        return -reach, reach

    model.tap = Var(*index, bounds=lambda _, k, t: ranges[k])
    model.tapped_real = Var(*index, bounds=box)
    model.tapped_imag = Var(*index, bounds=box, initialize=0.0)
    for key, tap in model.tap.items():
        tap.value = (tap.lb + tap.ub) / 2
        model.tapped_real[key].value = min(1 / tap.value, model.tapped_real[key].ub)

    @model.Constraint(*index)
    def tap_ratio_real(model: ConcreteModel, name: str, t: int) -> Term:
        behind = model.tapped_real[name, t]
        return model.tap[name, t] * behind - model.voltage_real[lines[name].from_bus, t] == 0

    @model.Constraint(*index)
    def tap_ratio_imag(model: ConcreteModel, name: str, t: int) -> Term:
        behind = model.tapped_imag[name, t]
        return model.tap[name, t] * behind - model.voltage_imag[lines[name].from_bus, t] == 0


def admittances(line: Line, base_mva: float) -> dict[str, tuple[complex, complex]]:
    """Map each end of a line, "from" and "to", to its pair of admittances (own, other).

    The current that enters at an end is `own` times that end's voltage, plus `other` times the
    voltage of the other end. The admittances are scaled by `base_mva`, so that they give powers in
    MVA. A controlled tap is left out.
    """
    series = base_mva / complex(line.resistance, line.reactance)
    own = series + 0.5j * base_mva * line.charging
    ratio = cmath.rect(1.0 if line.tap_min else line.tap or 1.0, math.radians(line.phase_shift))
    return {
        "from": (own / abs(ratio) ** 2, -series / ratio.conjugate()),
        "to": (own, -series / ratio),
    }


def entering_power(near: Phasor, far: Phasor, own: complex, other: complex) -> Phasor:
    """Return the complex power that enters a line at the end whose voltage is `near`.

    The current there is `own * near + other * far`.
    """
    square, across = near.squared_magnitude(), near.times_conjugate(far)
    return Phasor(
        weighted_sum([(own.real, square), (other.real, across.real), (other.imag, across.imag)]),
        weighted_sum([(-own.imag, square), (other.real, across.imag), (-other.imag, across.real)]),
    )


def add_flows(model: ConcreteModel, lines: Mapping[str, Line], base_mva: float) -> None:
    """Add the expressions `active_flow` and `reactive_flow[line, end, period]`.

    Each is the power that enters the line at that end, and is taken from the bus there.
    """
    model.lines = Set(initialize=list(lines))
    model.active_flow = Expression(model.lines, ENDS, model.periods)
    model.reactive_flow = Expression(model.lines, ENDS, model.periods)
    for name, line in lines.items():
        of_end = admittances(line, base_mva)
        for t in model.periods:
            first, second = voltage_at(model, line.from_bus, t), voltage_at(model, line.to_bus, t)
            if name in model.tap_changers:
                first = Phasor(model.tapped_real[name, t], model.tapped_imag[name, t])
            sides = ("from", line.from_bus, first, second), ("to", line.to_bus, second, first)
            for end, bus, near, far in sides:
                key = name, end, t
                model.active_flow[key], model.reactive_flow[key] = entering_power(
                    near, far, *of_end[end]
                )
                add_to_supply(model, bus, t, -model.active_flow[key])
                add_to_supply(model, bus, t, -model.reactive_flow[key], REACTIVE)


def add_ratings(model: ConcreteModel, lines: Mapping[str, Line]) -> None:
    """Add `line_rating[line, end, period]`, which limits the apparent power at both ends.

    The flows of a rated line get variables P and Q, so that the limit is quadratic. It is written
    as (P² + Q²) / (2 × rating) ≤ rating / 2, so that a small violation equals the overload in MVA.
    """
    ratings = {name: line.limit for name, line in lines.items() if line.limit}
    index = list(ratings), ENDS, model.periods

    def box(model: ConcreteModel, name: str, end: str, t: int) -> tuple[float, float]:
        return -_ROOM * ratings[name], _ROOM * ratings[name]

    model.rated_active = Var(*index, bounds=box, initialize=0.0)
    model.rated_reactive = Var(*index, bounds=box, initialize=0.0)

    @model.Constraint(*index)
    def rated_active_flow(model: ConcreteModel, *key: Any) -> Term:
        return model.rated_active[key] == model.active_flow[key]

    @model.Constraint(*index)
    def rated_reactive_flow(model: ConcreteModel, *key: Any) -> Term:
        return model.rated_reactive[key] == model.reactive_flow[key]

    @model.Constraint(*index)
    def line_rating(model: ConcreteModel, *key: Any) -> Term:
        rating, flow = ratings[key[0]], Phasor(model.rated_active[key], model.rated_reactive[key])
        return flow.squared_magnitude() / (2 * rating) <= rating / 2


def add_angle_limits(model: ConcreteModel, lines: Mapping[str, Line]) -> None:
    """Add `angle_limit[line, side, period]` for each limit that is within 90 degrees of zero.

    The angle across a line is that of V_from × conj(V_to), so each constraint keeps this product in
    a half-plane. It is scaled so that, at voltages near 1, a small violation is in degrees.
    """
    rows = {}
    for name, line in lines.items():
        for side, sign, limit in (("min", -1, line.angle_min), ("max", 1, line.angle_max)):
            for t in () if limit is None or abs(limit) >= WIDEST_ANGLE_LIMIT else model.periods:
                first = voltage_at(model, line.from_bus, t)
                across = first.times_conjugate(voltage_at(model, line.to_bus, t))
                turn = cmath.rect(math.degrees(sign), math.radians(limit or 0.0))
                beyond = weighted_sum([(turn.real, across.imag), (-turn.imag, across.real)])
                rows[name, side, t] = beyond <= 0
    if rows:
        model.angle_limit = Constraint(list(rows), rule=rows)
        measured_in(model, "deg", model.angle_limit)


def add_shunts(model: ConcreteModel, buses: Mapping[str, Bus]) -> None:
    """Add the fixed shunts, and `compensation[bus, period]` for each controlled one.

    A shunt is an admittance, so its power is its value at 1 p.u. times the square of the voltage.
    """
    for name, bus in buses.items():
        for t in model.periods if bus.shunt or bus.shunt_susceptance else ():
            square = voltage_at(model, name, t).squared_magnitude()
            add_to_supply(model, name, t, weighted_sum([(-bus.shunt, square)]))
            add_to_supply(model, name, t, weighted_sum([(bus.shunt_susceptance, square)]), REACTIVE)

    own = {name: bus for name, bus in buses.items() if bus.compensation_min is not None}
    model.compensated_buses = Set(initialize=list(own))
    index = model.compensated_buses, model.periods

    def squares(model: ConcreteModel, bus: str, t: int) -> tuple[float, float]:
        return (own[bus].v_min / _ROOM) ** 2, (own[bus].v_max * _ROOM) ** 2

    def powers(model: ConcreteModel, bus: str, t: int) -> tuple[float, float]:
        most = max(map(abs, model.compensation[bus, t].bounds)) * squares(model, bus, t)[1]
        return -most, most

    model.compensation = Var(
        *index, bounds=lambda _, i, t: (own[i].compensation_min, own[i].compensation_max)
    )
    model.voltage_squared = Var(*index, bounds=squares)
    model.compensation_power = Var(*index, bounds=powers)

    @model.Constraint(*index)
    def squared_voltage(model: ConcreteModel, bus: str, t: int) -> Term:
        return model.voltage_squared[bus, t] == voltage_at(model, bus, t).squared_magnitude()

    @model.Constraint(*index)
    def compensator(model: ConcreteModel, *key: Any) -> Term:
        return model.compensation_power[key] == model.compensation[key] * model.voltage_squared[key]

    for (name, t), power in model.compensation_power.items():
        add_to_supply(model, name, t, power, REACTIVE)


def add_reactive_power(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `reactive_power[unit, period]` of the thermal units, which is zero while one is off.

    All other plants run at a power factor of 1.
    """
    ranges = reactive_ranges(scenario)
    switching = scenario.options.switching

    def bounds(model: ConcreteModel, name: str, t: int) -> tuple[float, float]:
        low, high = ranges[name]
        return (min(low, 0.0), max(high, 0.0)) if switching else (low, high)

    model.reactive_power = Var(list(ranges), model.periods, bounds=bounds)
    for unit in scenario.units:
        for t in model.periods:
            add_to_supply(model, unit.bus, t, model.reactive_power[unit.name, t], REACTIVE)
    if not switching:
        return

    @model.Constraint(list(ranges), ("min", "max"), model.periods)
    def reactive_limit(model: ConcreteModel, name: str, side: str, t: int) -> Term:
        power, on, (low, high) = model.reactive_power[name, t], model.on[name, t], ranges[name]
        return power >= low * on if side == "min" else power <= high * on

    measured_in(model, "MVAr", model.reactive_limit)


def reactive_ranges(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Return each unit's least and greatest reactive power, in MVAr.

    A missing limit is replaced by the most that the unit's bus can exchange with its lines, shunts,
    load and other units, so that every variable has finite bounds.
    """
    buses = {bus.name: bus for bus in scenario.buses}
    given = {limit.name: (limit.q_min, limit.q_max) for limit in scenario.reactive_limits}
    most = {}
    for name, bus in buses.items():
        shunts = (bus.shunt_susceptance, bus.compensation_min, bus.compensation_max)
        most[name] = max(map(abs, bus.reactive_demand), default=0.0)
        most[name] += sum(abs(each or 0.0) for each in shunts) * bus.v_max**2
    for line in (line for line in scenario.lines if line.in_service):
        voltage = max(buses[line.from_bus].v_max / (line.tap_min or 1), buses[line.to_bus].v_max)
        of_end = admittances(line, scenario.line_base_mva)
        for end, name in zip(ENDS, (line.from_bus, line.to_bus), strict=True):
            most[name] += sum(map(abs, of_end[end])) * voltage**2
    for unit in scenario.units:
        most[str(unit.bus)] += sum(abs(end or 0.0) for end in given.get(unit.name, ()))
    ranges = {}
    for unit in scenario.units:
        (low, high), reach = given.get(unit.name, (None, None)), _ROOM * most[str(unit.bus)]
        ranges[unit.name] = -reach if low is None else low, reach if high is None else high
    return ranges


def choose_controls(model: ConcreteModel, scenario: Scenario) -> None:
    """Declare the controls that metaheuristics search, and the variables that a power flow gives.

    As in the papers, the controls are the units' outputs, their buses' voltages, the taps and the
    shunts. The output of each island's slack unit is computed instead, and balances the power. The
    slack unit is the one with the widest range at the reference bus or, if none there can move, in
    the island.

    At each bus with units, the unit with the widest reactive range holds the voltage, so its
    reactive power is computed. The reactive power of the other units is searched. If units may be
    switched off, only the slack unit holds a voltage.
    """
    spans = {name: high - low for name, (low, high) in reactive_ranges(scenario).items()}
    slacks = []
    for island in islands(scenario):
        buses = [scenario.buses[place].name for place in island]
        own = [unit for unit in scenario.units if unit.bus in buses and unit.p_min < unit.p_max]
        own = [unit for unit in own if unit.bus == buses[0]] or own
        slacks += sorted(own, key=lambda unit: unit.p_min - unit.p_max)[:1]
    able = slacks if scenario.options.switching else scenario.units
    rising = sorted(able, key=lambda unit: spans[unit.name])
    holders = {unit.bus: unit.name for unit in rising if spans[unit.name] > 0}
    searched = (
        (model.power, [unit.name for unit in scenario.units if unit not in slacks]),
        (model.voltage, list(holders)),
        (model.reactive_power, [name for name in spans if name not in holders.values()]),
    )
    members = [own[name, t] for own, names in searched for name in names for t in model.periods]
    parts = model.voltage_real, model.voltage_imag, model.tapped_real, model.tapped_imag
    dependents = [model.power, model.voltage, model.reactive_power, *parts]
    declare_controls(model, [*members, model.tap, model.compensation], dependents)


def add_further_objectives(model: ConcreteModel, scenario: Scenario, generation: Term) -> None:
    """Offer the objectives `loss` and `voltage_deviation`, which count only if they are named.

    The loss is the net `generation` of all plants less what is delivered, so it includes what the
    shunts draw. The deviation is the sum of the distances from 1 p.u. of the voltages at the buses
    without a thermal unit.
    """
    # With the demand in place of the supply, a nodal price would count further load as a loss.
    loss = generation - quicksum(model.supply.values())
    add_to_total(model, "loss", [loss], "MWh", on_request=True)
    regulated = {unit.bus for unit in scenario.units}
    deviations = (abs(v - 1) for (bus, _), v in model.voltage.items() if bus not in regulated)
    add_to_total(model, "voltage_deviation", deviations, "p.u.", on_request=True)
    model.outputs.units["loss"] = "MW" if len(model.periods) == 1 else "MWh"
    model.outputs.units["voltage_deviation"] = "p.u."
