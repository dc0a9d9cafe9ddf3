"""A scenario: all the data of one dispatch problem, checked and frozen."""

import hashlib
import json
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from wattfront._arguments import blaming_arguments
from wattfront.scenarios.checks import Inconsistent, faults
from wattfront.scenarios.component import LABELS, complete
from wattfront.scenarios.components.areas import Areas
from wattfront.scenarios.components.cogeneration import Cogeneration
from wattfront.scenarios.components.fuels import FuelOptions, Fuels
from wattfront.scenarios.components.hydro import HydroOptions, HydroPlants
from wattfront.scenarios.components.losses import LossOptions, TransmissionLosses
from wattfront.scenarios.components.market import MarketOptions, Sales
from wattfront.scenarios.components.network import Network, NetworkOptions
from wattfront.scenarios.components.piecewise import PiecewiseCosts
from wattfront.scenarios.components.pollutants import Pollutants
from wattfront.scenarios.components.spinning_reserve import SpinningReserve
from wattfront.scenarios.components.thermal import ThermalOptions, ThermalUnits
from wattfront.scenarios.components.wind import WindFarms
from wattfront.scenarios.overrides import override
from wattfront.scenarios.parts import field


class Options(
    ThermalOptions,
    FuelOptions,
    HydroOptions,
    LossOptions,
    MarketOptions,
    NetworkOptions,
):
    """Choices of formulation. They leave the data as it is."""


class Scenario(
    # The list of components. Their equations are added in this order, so plants come first.
    ThermalUnits,
    Fuels,
    PiecewiseCosts,
    Pollutants,
    HydroPlants,
    WindFarms,
    Cogeneration,
    TransmissionLosses,
    Areas,
    Network,
    Sales,
    SpinningReserve,  # It reads the whole supply of power, so it follows all that add to that.
):
    """One dispatch problem over one or more periods of an hour. Its parts combine freely."""

    options: Options = field("", "Choices of formulation.", Options())

    @model_validator(mode="after")
    def _check(self) -> Self:
        complete(self)
        if found := list(faults(self)):
            raise Inconsistent(found)
        return self

    def with_options(self, options: Mapping[str, object]) -> "Scenario":
        """Return a copy with some values changed, as by `--set KEY=VALUE`.

        Values may be text. Raises `InputError` for a key that is unknown or has no effect here.
        """
        with blaming_arguments("with_options", options=(options, Mapping[str, object])):
            return override(self, options)

    def fingerprint(self) -> str:
        """Hash the data and options, but not the scenario's name, notes or other labels.

        Fields at their defaults are left out, so a field added later changes no hash.
        """
        data = self.model_dump(mode="json", exclude=set(LABELS), exclude_defaults=True)
        text = json.dumps(data, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


COMPONENTS = Scenario.__bases__
