"""Units that may switch off."""

from pyomo.environ import Binary, ConcreteModel, Constraint, Var

from wattfront.models._algebra import Term, measured_in, report
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.scenarios import Scenario, ThermalUnit

_STATUS = TableStyle("Units running", "switches", (Numbering(r"(on|status)g?"),))


def add_commitment(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the binary `on[unit, period]`, and let a unit give nothing while it is off."""
    if not scenario.options.switching:
        return
    model.on = Var(model.units, model.periods, domain=Binary)
    report(model, "on", model.on, _STATUS)
    measured_in(model, "", model.on)

    _zero_while_off(model, model.power)
    if scenario.options.reserve:
        _zero_while_off(model, model.loading)


def was_on(model: ConcreteModel, unit: ThermalUnit, period: int) -> Term:
    """Return the status of `unit` in the period before `period`: 1 if it ran, and 0 if it was off.

    The status is a variable, except before period 1, where the unit's data give it.
    """
    if period > 1:
        return model.on[unit.name, period - 1]
    stands_still = unit.p_initial == 0 and unit.p_min > 0
    return int(not (unit.is_initially_off or stands_still))


def _zero_while_off(model: ConcreteModel, level: Var) -> None:
    """Widen the bounds of `level` to zero, and add p_min × on ≤ level ≤ p_max × on."""
    for member in level.values():
        member.bounds = (min(member.lb, 0.0), max(member.ub, 0.0))

    def least(model: ConcreteModel, name: str, t: int) -> Term:
        if model.p_min[name] == 0:
            return Constraint.Skip
        return model.p_min[name] * model.on[name, t] <= level[name, t]

    def most(model: ConcreteModel, name: str, t: int) -> Term:
        return level[name, t] <= model.p_max[name] * model.on[name, t]

    for suffix, rule in (("min", least), ("max", most)):
        limit = Constraint(model.units, model.periods, rule=rule)
        model.add_component(f"{level.local_name}_{suffix}", limit)
        measured_in(model, "MW", limit)
