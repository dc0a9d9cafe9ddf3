"""The whole problem, put together from its components."""

from dataclasses import dataclass, field
from os import PathLike
from pkgutil import resolve_name

from pyomo.common.gc_manager import PauseGC
from pyomo.environ import ConcreteModel, RangeSet, Var

from wattfront.models._algebra import Term
from wattfront.models.balance import POWER, Carrier, add_balances, add_demand
from wattfront.models.combined import add_combined_total
from wattfront.models.objectives import add_objectives, add_to_total
from wattfront.models.outputs import Outputs
from wattfront.models.size import check_memory
from wattfront.scenarios import Scenario, load
from wattfront.scenarios.schema import components_of


@dataclass
class Ledger:
    """What the components have added so far. It is `model.ledger` until the model is built."""

    carriers: list[Carrier] = field(default_factory=list)
    generation: dict[str, Var] = field(default_factory=dict)
    """For each plant's name, the variable that holds its power, indexed by (name, period)."""
    demand_changes: dict[tuple[str | None, int], Term] = field(default_factory=dict)
    """For some places and periods, the MW by which the demand for power exceeds the stated one."""
    totals: dict[str, list[Term]] = field(default_factory=lambda: {"cost": []})
    """For each total, such as `cost` or `emission`, the terms that add up to it. The order of the
    keys becomes the order of the objectives."""


def build(scenario: Scenario | str | PathLike[str]) -> ConcreteModel:
    """Return the Pyomo model of a scenario, which may be given as an object, a name or a path.

    A component for which the scenario has no data adds nothing. docs/reference/model.md lists the
    variables and constraints. Raises InputError at once if the model cannot fit in memory.
    """
    scenario = load(scenario)
    check_memory(scenario)
    model = ConcreteModel(name=scenario.name)
    model.scenario, model.outputs, model.ledger = scenario, Outputs(), Ledger()

    model.periods = RangeSet(scenario.periods)
    add_demand(model, POWER._replace(places=scenario.place_table), dict(scenario.demands()))
    add_to_total(model, "cost", (), scenario.measures.currency)
    with PauseGC():  # Each garbage collection would traverse the whole model, which is slow.
        for each in components_of(scenario):
            add = each.component.add
            (resolve_name(add) if isinstance(add, str) else add)(model, scenario)
        add_balances(model)
        add_objectives(model)
        add_combined_total(model)

    del model.ledger
    notes, measures = model.outputs, scenario.measures
    notes.power = measures.power
    notes.units = {name: measures.relabelled(unit) for name, unit in notes.units.items()}
    return model
