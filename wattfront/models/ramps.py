"""Limits on how fast a unit's output changes, between periods and from an initial output."""

from pyomo.environ import ConcreteModel, Constraint

from wattfront.models._algebra import Term, measured_in
from wattfront.models.commitment import was_on
from wattfront.scenarios import Scenario, ThermalUnit


def add_ramp_limits(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `ramp[unit, period]`: -ramp_down ≤ change of output ≤ ramp_up, in MW.

    A unit whose p_min exceeds its ramp limit could never start or stop. So if units may switch,
    `ramp` allows such a unit a step of p_min. The further constraints `ramp_up` and `ramp_down`
    then hold it to its ramp limits, except when it starts or stops.
    """
    switching = scenario.options.switching
    ramp, ramp_up, ramp_down = {}, {}, {}
    for unit in scenario.units:
        up, down = unit.ramp_up, unit.ramp_down
        if up is None and down is None:
            continue
        step = unit.p_min if switching else 0.0
        for t in model.periods:
            if (before := _output_before(model, unit, t, switching)) is None:
                continue
            index = (unit.name, t)
            change = model.power[index] - before
            ramp[index] = (
                None if down is None else -max(down, step),
                change,
                None if up is None else max(up, step),
            )
            if up is not None and up < step:
                ramp_up[index] = change <= step - (step - up) * was_on(model, unit, t)
            if down is not None and down < step:
                ramp_down[index] = -change <= step - (step - down) * model.on[index]

    for name, rows in (("ramp", ramp), ("ramp_up", ramp_up), ("ramp_down", ramp_down)):
        if rows:
            model.add_component(name, Constraint(list(rows), rule=rows))
            measured_in(model, "MW", model.component(name))


def _output_before(model: ConcreteModel, unit: ThermalUnit, period: int, switching: bool) -> Term:
    """Return the output in the period before `period`; None if it is not known."""
    if period > 1:
        return model.power[unit.name, period - 1]
    return 0.0 if switching and unit.is_initially_off else unit.p_initial
