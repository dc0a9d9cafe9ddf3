"""What wind farms and solar plants have in common: a forecast or a distribution, and costs."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, get_args

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    Path,
    check,
    idle,
    known,
    rows,
)
from wattfront.scenarios.components._shared import P_MAX
from wattfront.scenarios.parts import (
    Fraction,
    NonNegative,
    NonNegativeSeries,
    Number,
    Part,
    TableRow,
    field,
)

FORECASTS = "renewable_forecasts"
"""The hourly table that holds the forecasts of power, with a column for each plant."""


class RenewablePlant(TableRow):
    """A plant whose available output is either forecast, or random with a known distribution."""

    weather: ClassVar[str]
    """The field that holds the forecast of the weather, such as `speed`."""
    distributions: ClassVar[tuple[tuple[str, ...], ...]]
    """For each distribution that the weather may have, the fields that hold its parameters."""
    curve: ClassVar[tuple[str, ...]]
    """The fields of the curve that turns the weather into power."""
    hourly_headings: ClassVar[str]
    """A pattern for the headings, such as `PV`, that this kind of plant has in an hourly table."""

    rated_power: NonNegative | None = field(
        "MW",
        "Greatest output. Only a plant with a `forecast` may omit it.",
        None,
        headings=f"wr prated {P_MAX}",
    )
    forecast: NonNegativeSeries = field(
        "MW", "Output that is available in each period.", (), series=FORECASTS
    )
    tolerance: Fraction | None = field(
        "", "Accepted probability of less output than is counted on.", None, short="tolerance"
    )
    direct_cost: Number = field(
        "$/MWh", "Price of the scheduled output.", 0.0, headings="costlinear price bid"
    )
    reserve_cost: NonNegative | None = field(
        "$/MWh",
        "Price of the expected shortfall below the schedule.",
        None,
        short="reserve_cost",
        headings="kr overestimationcost",
    )
    penalty_cost: NonNegative = field(
        "$/MWh",
        "Price of the expected surplus above the schedule.",
        0.0,
        short="penalty_cost",
        headings="kp underestimationcost",
    )
    emission_linear: Number = field(
        "E/MWh", "Emission of the scheduled output.", 0.0, headings="emission emissionfactor"
    )

    def gives(self, key: str) -> bool:
        """Return whether the field `key` has a value."""
        return getattr(self, key) not in (None, ())

    @property
    def sources(self) -> list[tuple[str, ...]]:
        """The ways in which the plant gives its available output. A valid plant has exactly one.

        Each way is a tuple of field names, such as `("forecast",)` or `("mu", "sigma")`.
        """
        ways = (("forecast",), (self.weather,), *self.distributions)
        return [keys for keys in ways if any(map(self.gives, keys))]

    @property
    def is_uncertain(self) -> bool:
        """Whether the available output is random, and not forecast."""
        return any(keys in self.distributions for keys in self.sources)

    @property
    def has_expected_costs(self) -> bool:
        """Whether the plant pays for its expected shortfall or surplus."""
        return self.is_uncertain and (self.reserve_cost is not None or self.penalty_cost != 0)

    @property
    def has_emission(self) -> bool:
        return self.emission_linear != 0


class RenewableOptions(Part):
    """The option that says whether forecast output must be taken in full."""

    curtailment: bool = field(
        "", "Wind and solar plants with a forecast may deliver less than it.", False
    )


class Renewables(Component):
    """The component for the option, checks and results that wind and solar plants share."""

    component = ComponentSpec(
        "renewables",
        "wattfront.models.renewables:add",
        options=RenewableOptions,
        follows=("wind", "solar"),
    )


@cache
def renewable_tables(scenario: type[Component]) -> Mapping[str, type[RenewablePlant]]:
    """Return the row class of each table of renewable plants, by the table's name."""
    return {
        table: part
        for table, declared in scenario.model_fields.items()
        for part in get_args(declared.annotation)
        if isinstance(part, type) and issubclass(part, RenewablePlant)
    }


def _plants(scenario: Component) -> Iterator[tuple[Path, Any]]:
    for table in renewable_tables(type(scenario)):
        yield from (((table, index), row) for index, row in enumerate(rows(scenario, table)))


@check(Renewables)
def _one_whole_source(scenario: Renewables) -> Iterator[Fault]:
    """Require each plant to give its available output in exactly one way, and completely."""
    for path, plant in _plants(scenario):
        sources = plant.sources
        if not sources:
            ways = ", or ".join(" and ".join(keys) for keys in plant.distributions)
            cause = f"{plant.name} has no output; give forecast, or {plant.weather}, or {ways}"
            yield Fault(path, cause)
        elif len(sources) > 1:
            first, second = (next(filter(plant.gives, keys)) for keys in sources[:2])
            if known(getattr(plant, first), getattr(plant, second)):
                yield Fault((*path, second), f"{plant.name} has {first} and {second}; give one")
        elif not plant.gives("forecast"):
            missing = (key for key in (*sources[0], *plant.curve) if not plant.gives(key))
            yield from (Fault((*path, key), f"{key} is missing") for key in missing)
            if plant.is_uncertain and plant.tolerance is None and plant.reserve_cost is None:
                cause = "tolerance is missing; an uncertain plant needs it, or a reserve_cost"
                yield Fault((*path, "tolerance"), cause)


@check(Renewables)
def _forecast_within_rating(scenario: Renewables) -> Iterator[Fault]:
    for path, plant in _plants(scenario):
        if plant.rated_power is None or not known(plant.rated_power, plant.forecast):
            continue
        for index, power in enumerate(plant.forecast):
            if power > plant.rated_power:
                cause = (
                    f"the forecast of {plant.name} for period {index + 1} is {power:.12g} MW, "
                    f"which is above its rated_power of {plant.rated_power:.12g} MW"
                )
                yield Fault((*path, "forecast", index), cause)
                break


@idle(Renewables)
def _no_forecast(scenario: Renewables, path: Path) -> str | None:
    if path != ("options", "curtailment") or any(not p.is_uncertain for _, p in _plants(scenario)):
        return None
    return "no wind or solar plant has a forecast"


@idle(Renewables)
def _nothing_uncertain(scenario: Renewables, path: Path) -> str | None:
    """Return why the field at `path` has no effect on a plant with a forecast, or else None."""
    if path[0] not in renewable_tables(type(scenario)):
        return None
    plant, key = getattr(scenario, str(path[0]))[path[1]], str(path[2])
    if key in ("tolerance", "reserve_cost", "penalty_cost") and not plant.is_uncertain:
        return f"the output of {plant.name} is forecast, and not uncertain"
    if key in plant.curve and key not in RenewablePlant.model_fields and plant.forecast:
        return f"the forecast of {plant.name} is given as power"
    return None
