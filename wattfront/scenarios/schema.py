"""A scenario: all the data of one dispatch problem, checked and frozen."""

import hashlib
import json
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from wattfront.scenarios.checks import Inconsistent, faults
from wattfront.scenarios.parts import (
    Area,
    HydroPlant,
    Losses,
    Market,
    Measures,
    Name,
    NonNegativeSeries,
    Options,
    Part,
    Text,
    ThermalUnit,
    Tie,
    WindFarm,
    field,
)

_LABELS = {"name", "description", "citation", "notes", "siblings", "measures"}


class Scenario(Part):
    """One dispatch problem over one or more periods of an hour. Its parts combine freely."""

    version: Literal[1] = field("", "Version of the scenario format.", 1)
    name: Name = field("", "Name shown in results; a file gives its own by default.", "scenario")
    description: Text = field("", "One line on what the system is.", "")
    citation: Text = field("", "Where the data was published.", "")
    notes: Text = field("", "Known discrepancies and other remarks.", "")
    siblings: tuple[Name, ...] = field(
        "", "Bundled data sets that the literature confuses with this one.", ()
    )
    demand: NonNegativeSeries = field(
        "MW", "Demand in each period; empty if there are areas, which have their own.", ()
    )
    measures: Measures = field("", "Labels for the units of measure.", Measures())
    options: Options = field("", "Choices of formulation.", Options())
    units: tuple[ThermalUnit, ...] = field("", "Thermal units, at least one.")
    losses: tuple[Losses, ...] = field("", "Loss coefficients: one set, or one an area.", ())
    areas: tuple[Area, ...] = field("", "Areas, each with its own balance.", ())
    ties: tuple[Tie, ...] = field("", "Lines between areas.", ())
    wind: tuple[WindFarm, ...] = field("", "Wind farms.", ())
    hydro: tuple[HydroPlant, ...] = field("", "Hydro plants.", ())
    market: Market | None = field("", "Prices, for a problem of profit.", None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if found := list(faults(self)):
            raise Inconsistent(found)
        return self

    @property
    def periods(self) -> int:
        """Number of periods."""
        return len(self.areas[0].demand if self.areas else self.demand)

    @property
    def total_demand(self) -> tuple[float, ...]:
        """Demand of the whole system in each period, in MW."""
        if not self.areas:
            return self.demand
        return tuple(map(sum, zip(*(area.demand for area in self.areas), strict=True)))

    @property
    def has_emission(self) -> bool:
        return any(unit.has_emission for unit in self.units)

    def loss_sources(self, losses: Losses) -> tuple[str, ...]:
        """Name the generator of each row of `losses.b`: units, then hydro plants if any."""
        names = [unit.name for unit in self.units if unit.area == losses.area]
        names += [plant.name for plant in self.hydro if plant.area == losses.area]
        return tuple(names[: len(losses.b)])

    def with_options(self, options: Mapping[str, object]) -> "Scenario":
        """Return a copy with some values changed, as by `--set KEY=VALUE`.

        Values may be text. Raises `InputError` for a key that is unknown or has no effect here.
        """
        from wattfront.scenarios.overrides import override

        return override(self, options)

    def fingerprint(self) -> str:
        """Hash the data and options, but not the scenario's name, notes or other labels.

        Fields at their defaults are left out, so a field added later changes no hash.
        """
        data = self.model_dump(mode="json", exclude=_LABELS, exclude_defaults=True)
        text = json.dumps(data, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()
