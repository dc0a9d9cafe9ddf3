"""Typed, validated scenario data; its readers and writers; and the bundled test systems.

`Scenario`, and the names that depend on it, are imported on first use. This avoids a circular
import: composing `Scenario` imports the components of other packages, which import this package.
"""

from functools import partial
from typing import TYPE_CHECKING

from wattfront._lazy import import_on_use
from wattfront.scenarios.bundled import bundled_names
from wattfront.scenarios.component import Measures
from wattfront.scenarios.components._emission_curves import EmissionCurve
from wattfront.scenarios.components.areas import Area, Tie
from wattfront.scenarios.components.cogeneration import ChpUnit, HeatUnit, RegionVertex
from wattfront.scenarios.components.fuels import FuelRange
from wattfront.scenarios.components.grid import GridConnection
from wattfront.scenarios.components.hydro import HydroPlant
from wattfront.scenarios.components.losses import Losses
from wattfront.scenarios.components.market import Market
from wattfront.scenarios.components.network import Bus, Line
from wattfront.scenarios.components.piecewise import CostPoint
from wattfront.scenarios.components.solar import SolarPlant
from wattfront.scenarios.components.storage import Store, Trip, VehicleFleet
from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.components.wind import WindFarm

if TYPE_CHECKING:
    from wattfront.scenarios.exporting import export
    from wattfront.scenarios.loading import load
    from wattfront.scenarios.schema import Options, Scenario
else:
    _HOMES = {"exporting": ["export"], "loading": ["load"], "schema": ["Options", "Scenario"]}
    __getattr__ = partial(import_on_use, __name__, _HOMES)

__all__ = [
    "Area",
    "Bus",
    "ChpUnit",
    "CostPoint",
    "EmissionCurve",
    "FuelRange",
    "GridConnection",
    "HeatUnit",
    "HydroPlant",
    "Line",
    "Losses",
    "Market",
    "Measures",
    "Options",
    "RegionVertex",
    "Scenario",
    "SolarPlant",
    "Store",
    "ThermalUnit",
    "Tie",
    "Trip",
    "VehicleFleet",
    "WindFarm",
    "bundled_names",
    "export",
    "load",
]
