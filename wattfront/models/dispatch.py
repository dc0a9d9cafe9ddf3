"""The whole problem, put together from its components."""

from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from types import ModuleType

from pyomo.common.gc_manager import PauseGC
from pyomo.environ import ConcreteModel, RangeSet, Var

from wattfront.errors import InputError
from wattfront.models._algebra import Term
from wattfront.models.balance import POWER, Carrier, add_balances, add_demand
from wattfront.models.objectives import add_objectives
from wattfront.models.outputs import Outputs
from wattfront.models.size import check_memory
from wattfront.scenarios import Scenario, load
from wattfront.scenarios.schema import COMPONENTS


@dataclass
class Ledger:
    """What the components have contributed so far. It lasts while the model is being built."""

    carriers: list[Carrier] = field(default_factory=list)
    generation: dict[str, Var] = field(default_factory=dict)
    """Each plant's name to the variable that has its power, indexed by (name, period)."""
    totals: dict[str, list[Term]] = field(default_factory=lambda: {"cost": []})
    """The terms of each total, in the order of the objectives."""


def build(scenario: Scenario | str | PathLike[str]) -> ConcreteModel:
    """State a scenario, given itself or by name or path, as a plain Pyomo model to extend.

    A component for which the scenario has no data adds nothing. docs/reference/model.md lists the
    variables and constraints. Raises InputError at once if the model cannot fit in memory.
    """
    scenario = load(scenario)
    _refuse_unlisted_components(scenario)
    check_memory(scenario)
    model = ConcreteModel(name=scenario.name)
    model.scenario, model.outputs, model.ledger = scenario, Outputs(), Ledger()

    model.periods = RangeSet(scenario.periods)
    add_demand(model, POWER._replace(places=scenario.place_table), dict(scenario.demands()))
    with PauseGC():  # Each collection would go through the whole model.
        for component in COMPONENTS:
            _equations_of(component).add(model, scenario)
        add_balances(model)
        add_objectives(model)

    del model.ledger
    return model


def _refuse_unlisted_components(scenario: Scenario) -> None:
    """Raise InputError if a subclass of `Scenario` holds data for which there are no equations."""
    for name, value in scenario:
        if name not in Scenario.model_fields and value not in (None, ()):
            owners = (c for c in type(scenario).__mro__ if name in getattr(c, "model_fields", ()))
            raise InputError(
                f"{scenario.name}: the component {list(owners)[-1].__name__} is not one of "
                f"wattfront's, so the model would leave out its '{name}'; build the scenario "
                "without it, and add its equations to that model"
            )


def _equations_of(component: type) -> ModuleType:
    """Return the module of this package that is named as the component's own file is."""
    return import_module(f"{__package__}.{component.__module__.rpartition('.')[2]}")
