"""The equations of carbon-capture plants."""

from typing import Any

from pyomo.environ import ConcreteModel, Var

from wattfront import Scenario
from wattfront.components.equations import (
    Numbering,
    TableStyle,
    add_to_supply,
    add_to_total,
    measured_in,
    report,
)

_LOAD = TableStyle("Capture load", numberings=(Numbering("pc|capture"),), bare_names=True)


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `capture_load[plant, period]`: the MW that each plant draws from the supply."""
    if not (plants := {plant.name: plant for plant in scenario.capture}):
        return
    index = (list(plants), model.periods)
    model.capture_load = Var(*index, bounds=lambda _, name, t: (0, plants[name].p_max))

    @model.Expression(*index)
    def captured(model: ConcreteModel, name: str, t: int) -> Any:
        return plants[name].removal * model.capture_load[name, t]

    @model.Constraint(*index)
    def capture_limit(model: ConcreteModel, name: str, t: int) -> Any:
        emitted = model.unit_emission[plants[name].unit, t]
        return model.captured[name, t] <= plants[name].share_max * emitted

    units, measures = {unit.name: unit for unit in scenario.units}, scenario.measures
    for (name, t), load in model.capture_load.items():
        plant, amount = plants[name], model.captured[name, t]
        add_to_supply(model, scenario.place_of(units[plant.unit]), t, -load)
        add_to_total(model, "emission", [-amount], measures.emission)
        add_to_total(model, "cost", [plant.storage_cost * amount], measures.currency)

    report(model, "capture_load", model.capture_load, _LOAD)
    report(model, "captured", model.captured, TableStyle("Captured"))
    measured_in(model, "MW", model.capture_load)
    measured_in(model, f"{measures.emission}/h", model.captured, model.capture_limit)
