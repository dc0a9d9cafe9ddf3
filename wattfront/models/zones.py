"""Prohibited operating zones."""

from pyomo.environ import ConcreteModel

from wattfront.models._algebra import Term, measured_in
from wattfront.scenarios import Scenario


def add_prohibited_zones(model: ConcreteModel, scenario: Scenario) -> None:
    """Keep each output out of its zones: `prohibited_zone[unit, "low-high", period]`.

    The constraint requires a least distance from the middle of the zone. It therefore needs no
    binary variable, and its violation is the distance in MW to the nearest allowed output.
    """
    zones = {
        (unit.name, f"{low:.15g}-{high:.15g}"): (low, high)
        for unit in scenario.units
        for low, high in sorted(unit.prohibited_zones)
        if low < unit.p_max and high > unit.p_min
    }
    if not zones:
        return

    @model.Constraint(list(zones), model.periods)
    def prohibited_zone(model: ConcreteModel, name: str, zone: str, t: int) -> Term:
        low, high = zones[name, zone]
        return abs(model.power[name, t] - (low + high) / 2) >= (high - low) / 2

    measured_in(model, "MW", model.prohibited_zone)
    model.outputs.breaches["prohibited_zone"] = "has an output {size} inside the zone"
