"""Typed, validated scenario data; its readers and writers; and the bundled test systems."""

from wattfront.scenarios.bundled import bundled_names
from wattfront.scenarios.exporting import export
from wattfront.scenarios.loading import load
from wattfront.scenarios.parts import (
    Area,
    HydroPlant,
    Losses,
    Market,
    Measures,
    Options,
    ThermalUnit,
    Tie,
    WindFarm,
)
from wattfront.scenarios.schema import Scenario

__all__ = [
    "Area",
    "HydroPlant",
    "Losses",
    "Market",
    "Measures",
    "Options",
    "Scenario",
    "ThermalUnit",
    "Tie",
    "WindFarm",
    "bundled_names",
    "export",
    "load",
]
