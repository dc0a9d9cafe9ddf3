"""A scenario: all the data of one dispatch problem, checked and frozen.

`Scenario` is composed of the built-in components listed here and of those that other packages have
installed. It has the fields of them all.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from wattfront._arguments import blaming_arguments
from wattfront.errors import InputError
from wattfront.scenarios.checks import Inconsistent, faults
from wattfront.scenarios.component import LABELS, Component, complete
from wattfront.scenarios.components.ac_network import AcNetwork, PowerFlowOptions
from wattfront.scenarios.components.areas import Areas
from wattfront.scenarios.components.cogeneration import Cogeneration
from wattfront.scenarios.components.combined import CombinedObjective
from wattfront.scenarios.components.demand_response import DemandResponse
from wattfront.scenarios.components.fuels import FuelOptions, Fuels
from wattfront.scenarios.components.grid import GridConnections
from wattfront.scenarios.components.hydro import HydroOptions, HydroPlants
from wattfront.scenarios.components.losses import LossOptions, TransmissionLosses
from wattfront.scenarios.components.market import MarketOptions, Sales
from wattfront.scenarios.components.network import Network, NetworkOptions
from wattfront.scenarios.components.piecewise import PiecewiseCosts
from wattfront.scenarios.components.pollutants import Pollutants
from wattfront.scenarios.components.renewables import RenewableOptions, Renewables
from wattfront.scenarios.components.solar import SolarOptions, SolarPlants
from wattfront.scenarios.components.spinning_reserve import SpinningReserve
from wattfront.scenarios.components.storage import Storage
from wattfront.scenarios.components.thermal import ThermalOptions, ThermalUnits
from wattfront.scenarios.components.wind import WindFarms
from wattfront.scenarios.fields import specs
from wattfront.scenarios.overrides import override
from wattfront.scenarios.parts import Part, field
from wattfront.scenarios.registry import (
    OutsideComponent,
    Registry,
    data_fields,
    in_order,
    is_declared,
    option_fields,
)


class _BuiltIn(
    ThermalUnits,
    Fuels,
    PiecewiseCosts,
    Pollutants,
    HydroPlants,
    WindFarms,
    SolarPlants,
    Renewables,
    Cogeneration,
    Storage,
    GridConnections,
    DemandResponse,
    TransmissionLosses,
    Areas,
    Network,
    AcNetwork,
    Sales,
    SpinningReserve,
    CombinedObjective,
):
    """The components that come with wattfront. They are bases so that mypy knows their fields."""


REGISTRY = Registry(_BuiltIn.__bases__)
REGISTRY.load_installed()

if TYPE_CHECKING:
    _Components = _BuiltIn

    class _ComponentOptions(
        ThermalOptions,
        FuelOptions,
        HydroOptions,
        SolarOptions,
        RenewableOptions,
        LossOptions,
        NetworkOptions,
        PowerFlowOptions,
        MarketOptions,
    ): ...

else:
    _Components = type("_Components", tuple(REGISTRY.components), {"__module__": __name__})
    _ComponentOptions = type(
        "_ComponentOptions",
        tuple(each.component.options for each in REGISTRY.components if each.component.options),
        {"__module__": __name__},
    )


class Options(_ComponentOptions):
    """The choices of how a problem is formulated, such as whether losses are included.

    An option changes the equations, and leaves the scenario's data as they are.
    """


class Scenario(_Components):
    """All the data of one dispatch problem, over one or more periods of an hour.

    A scenario is checked when it is made, and cannot be changed. Its components, such as losses,
    hydro plants and areas, can be combined.
    """

    options: Options = field("", "Choices of formulation.", Options())

    @model_validator(mode="before")
    @classmethod
    def _check_requirements(cls, data: Any) -> Any:
        """Report a missing component by name, before its fields are refused as unknown."""
        if isinstance(data, Mapping) and isinstance(data.get("requires"), list | tuple):
            refuse_unmet(data["requires"])
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        complete(self)
        requirements = tuple(each.requirement for each in outside_components(self))
        object.__setattr__(self, "requires", requirements)
        if found := list(faults(self)):
            raise Inconsistent(found)
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle a scenario, which may come from a process with other components installed."""
        refuse_unmet(state["__dict__"].get("requires", ()))
        super().__setstate__(state)

    def with_options(self, options: Mapping[str, object]) -> "Scenario":
        """Return a copy with some values changed, as by `--set KEY=VALUE`.

        Values may be text. Raises `InputError` for a key that is unknown or has no effect here.
        """
        with blaming_arguments("with_options", options=(options, Mapping[str, object])):
            return override(self, options)

    def fingerprint(self) -> str:
        """Hash the data and options, but not the scenario's name, notes or other labels.

        Fields at their defaults are left out, so neither a field added later nor an installed
        component that the scenario does not use changes the hash.
        """
        exclude = dict.fromkeys(LABELS, True) | _without_effect(self)
        data = self.model_dump(mode="json", exclude=exclude, exclude_defaults=True)
        text = json.dumps(data, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


def _without_effect(scenario: Scenario) -> dict[str, Any]:
    """Return the fields that the options switch off, in the form of pydantic's `exclude`.

    An example is a bus's `v_min` under the DC power flow.
    """
    exclude: dict[str, Any] = {}
    for key, spec in specs(type(scenario)).items():
        if not spec.applies_under(scenario.options):
            exclude[key] = True
        elif spec.kind == "table":
            columns = specs(spec.part).values()
            idle = {each.attribute for each in columns if not each.applies_under(scenario.options)}
            exclude |= {key: {"__all__": idle}} if idle else {}
    return exclude


def refuse_unmet(requirements: Any) -> None:
    """Raise InputError unless every entry of a scenario's `requires` names a usable component."""
    if causes := list(REGISTRY.unmet(requirements)):
        raise InputError("\n".join(causes))


def outside_components(scenario: Scenario) -> list[OutsideComponent]:
    """Return the components of other packages for which the scenario has data or options."""
    return [
        each
        for each in REGISTRY.outside.values()
        if _given(scenario, data_fields(each.schema))
        or _given(scenario.options, option_fields(each.schema))
    ]


def portable_data(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as JSON data, without the fields of outside components it does not use.

    These data can be read where only the components that the scenario `requires` are installed.
    """
    used = outside_components(scenario)
    unused = [each.schema for each in REGISTRY.outside.values() if each not in used]
    exclude: dict[str, Any] = {name: True for each in unused for name in data_fields(each)}
    exclude["options"] = {name for each in unused for name in option_fields(each)}
    return scenario.model_dump(mode="json", by_alias=True, exclude=exclude)


def components_of(scenario: Scenario) -> list[type[Component]]:
    """Return the components of a scenario, in the order in which their equations are added.

    A subclass of `Scenario` may have further components as bases. Raises InputError if the
    scenario has data that belong to no declared component, since no equations would use them.
    """
    bases = type(scenario).__mro__
    components = [each for each in bases if issubclass(each, Component) and is_declared(each)]
    declared = {name for each in components for name in each.model_fields}
    others = [name for name in type(scenario).model_fields if name not in declared]
    if orphans := _given(scenario, others):
        owner = next(c for c in reversed(bases) if orphans[0] in getattr(c, "model_fields", ()))
        raise InputError(
            f"{scenario.name}: no equations use its field '{orphans[0]}', because "
            f"{owner.__name__} is not a component with a ComponentSpec"
        )
    return in_order(components)


def _given(part: Part, names: list[str]) -> list[str]:
    """Return those of the named fields that are not at their defaults."""
    fields = type(part).model_fields
    return [name for name in names if getattr(part, name) != fields[name].default]
