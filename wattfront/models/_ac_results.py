"""What the results of an AC network show, and under which headings papers print it."""

import math

from pyomo.environ import ConcreteModel, atan, sqrt

from wattfront.models._ac_headings import declare_headings
from wattfront.models._algebra import Term, measured_in, report
from wattfront.models.outputs import Flows, Numbering, TableStyle
from wattfront.scenarios import Scenario

_AUXILIARY = (
    "voltage_real", "voltage_imag", "tapped_real", "tapped_imag", "rated_active", "rated_reactive",
    "voltage_squared", "compensation_power",
)  # fmt: skip
"""The variables that follow from those that are shown, and whose bounds the constraints imply."""


def report_network(model: ConcreteModel, scenario: Scenario) -> None:
    """Declare the tables of voltages, angles, reactive power, controls and flows."""
    model.outputs.hidden += _AUXILIARY
    model.outputs.implied_bounds += _AUXILIARY
    declare_headings(model, scenario)
    _report_buses(model)
    report(model, "reactive_power", model.reactive_power, TableStyle("Reactive power"))
    if model.compensated_buses:
        limits = {bus: max(map(abs, own.bounds)) for (bus, _), own in model.compensation.items()}
        report(model, "compensation", model.compensation, TableStyle("Compensation", limits=limits))
    if model.tap_changers:
        report(model, "taps", model.tap, TableStyle("Taps"))
    if model.lines:
        _report_lines(model, scenario)
    measured_in(model, "p.u.", model.voltage, model.voltage_magnitude, model.squared_voltage)
    measured_in(model, "p.u.", model.voltage_real, model.voltage_imag, model.voltage_squared)
    measured_in(model, "p.u.", model.tapped_real, model.tapped_imag)
    measured_in(model, "p.u.", model.tap_ratio_real, model.tap_ratio_imag)
    measured_in(model, "", model.tap)
    measured_in(model, "MW", model.rated_active, model.rated_active_flow)
    measured_in(model, "MVA", model.line_rating)
    reactive = model.reactive_power, model.compensation, model.compensation_power, model.compensator
    measured_in(model, "MVAr", *reactive, model.rated_reactive, model.rated_reactive_flow)


def _report_buses(model: ConcreteModel) -> None:
    @model.Expression(model.buses, model.periods)
    def bus_angle(model: ConcreteModel, bus: str, t: int) -> Term:
        # The tangent of half the angle gives the angle in all four quadrants.
        real, imag = model.voltage_real[bus, t], model.voltage_imag[bus, t]
        return math.degrees(2) * atan(imag / (model.voltage[bus, t] + real))

    report(model, "voltages", model.voltage, TableStyle("Voltages", abridged=True))
    angles = TableStyle("Bus angles", numberings=(Numbering("angle|theta|va"),), abridged=True)
    report(model, "angles", model.bus_angle, angles)
    measured_in(model, "deg", model.bus_angle)


def _report_lines(model: ConcreteModel, scenario: Scenario) -> None:
    lines = {str(line.name): line for line in scenario.lines if line.in_service}
    index = model.lines, model.periods

    @model.Expression(*index)
    def line_flow(model: ConcreteModel, name: str, t: int) -> Term:
        return model.active_flow[name, "from", t]

    @model.Expression(*index)
    def line_reactive_flow(model: ConcreteModel, name: str, t: int) -> Term:
        return model.reactive_flow[name, "from", t]

    @model.Expression(*index)
    def line_loading(model: ConcreteModel, name: str, t: int) -> Term:
        first, second = (
            sqrt(model.active_flow[name, end, t] ** 2 + model.reactive_flow[name, end, t] ** 2)
            for end in ("from", "to")
        )
        return (first + second + abs(first - second)) / 2  # This is the greater of the two.

    ends = {name: (line.from_bus, line.to_bus) for name, line in lines.items()}
    flows = Flows(r"lineflow|line|flow|branch|pf|f", ends, tuple(model.buses))
    ratings = {name: line.limit for name, line in lines.items() if line.limit}
    report(model, "flows", model.line_flow, TableStyle("Line flows", flows=flows, abridged=True))
    reactive = TableStyle("Reactive flows", abridged=True)
    report(model, "reactive_flows", model.line_reactive_flow, reactive)
    loading = TableStyle("Line loading", abridged=True, limits=ratings)
    report(model, "line_loading", model.line_loading, loading)
    measured_in(model, "MW", model.line_flow)
    measured_in(model, "MVAr", model.line_reactive_flow)
    measured_in(model, "MVA", model.line_loading)
