"""Solar plants."""

from collections.abc import Iterator

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    Path,
    check,
    idle,
    known,
    oddity,
    rows,
)
from wattfront.scenarios.components._shared import INDEX, PLANT_NAME, area_fed, bus_fed
from wattfront.scenarios.components.renewables import RenewablePlant
from wattfront.scenarios.parts import (
    HourlyNonNegative,
    HourlyNumber,
    Name,
    NonNegative,
    NonNegativeSeries,
    Part,
    Positive,
    TableRow,
    TableSpec,
    each_value,
    field,
)

# A median irradiance of exp(20) W/m² is absurd, so such a `mu` is probably in W/m² itself.
_GREATEST_MU = 20
_GREATEST_SIGMA = 5


class _SolarData(TableRow):
    """The columns that only solar plants have. They come first in the table."""

    name: Name = field("", PLANT_NAME, "S1", headings=f"plant {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    mu: HourlyNumber | None = field(
        "", "Mean of ln G, for a lognormal irradiance G in W/m².", None, hourly=True
    )
    sigma: HourlyNonNegative | None = field(
        "", "Standard deviation of ln G. With 0, the irradiance is certain.", None, hourly=True
    )
    alpha: HourlyNonNegative | None = field(
        "", "First shape of a beta distribution of G. With 0, there is no sun.", None, hourly=True
    )
    beta: HourlyNonNegative | None = field(
        "", "Second shape of that beta distribution.", None, hourly=True
    )
    max_irradiance: Positive | None = field(
        "W/m²", "Upper end of that beta distribution; `standard_irradiance` if empty.", None
    )
    irradiance: NonNegativeSeries = field(
        "W/m²",
        "Forecast irradiance in each period.",
        (),
        series="irradiances",
        headings="radiation solarirradiance solarradiation ghi",
    )
    standard_irradiance: Positive = field(
        "W/m²", "Irradiance at which output reaches the rated power.", 1000.0, headings="gstd"
    )
    knee_irradiance: NonNegative = field(
        "W/m²",
        "Irradiance below which output grows with its square.",
        0.0,
        at_most="standard_irradiance",
        headings="rc",
    )


class SolarPlant(_SolarData, RenewablePlant):
    """A solar plant, with a forecast of its output or of the irradiance, or a distribution."""

    table = TableSpec(
        "solar plant",
        titles="solarplants",
        prefix="S",
        plants=True,
        keeps_power_unit=True,
        size="rated_power",
    )
    weather = "irradiance"
    distributions = (("mu", "sigma"), ("alpha", "beta"))
    curve = ("standard_irradiance", "knee_irradiance", "rated_power")
    hourly_headings = "p?pv|p?solar|solarpv|photovoltaics?"


class SolarOptions(Part):
    """The option that says whether strong sun gives more than the rated power."""

    solar_cap: bool = field(
        "", "The available solar output is capped at the rated power.", True, needs="solar"
    )


class SolarPlants(Component):
    """The component for solar plants."""

    component = ComponentSpec("solar", "wattfront.models.solar:add", options=SolarOptions)

    solar: tuple[SolarPlant, ...] = field("", "Solar plants.", ())


@check(SolarPlants)
def _lognormal_parameters(scenario: SolarPlants) -> Iterator[Fault]:
    for index, plant in enumerate(rows(scenario, "solar")):
        for key, most in (("mu", _GREATEST_MU), ("sigma", _GREATEST_SIGMA)):
            value = getattr(plant, key)
            if known(value) and abs(worst := max(each_value(value), key=abs, default=0)) > most:
                cause = f"{key} is {worst:g}, but it describes the logarithm of the irradiance"
                yield Fault(("solar", index, key), f"{cause}, so its size is at most {most}")


@check(SolarPlants)
def _beta_parameters(scenario: SolarPlants) -> Iterator[Fault]:
    """Refuse a `beta` of zero in an hour with sun, and a distribution that ends below the knee."""
    for index, plant in enumerate(rows(scenario, "solar")):
        if not known(plant.alpha, plant.beta, plant.max_irradiance, plant.knee_irradiance):
            continue
        alphas, betas = each_value(plant.alpha), each_value(plant.beta)
        count = max(len(alphas), len(betas))
        pairs = zip(alphas * count, betas * count, strict=False)
        if any(alpha > 0 and beta == 0 for alpha, beta in pairs):
            yield Fault(("solar", index, "beta"), "beta is 0; it must be above 0 where alpha is")
        if plant.max_irradiance is not None and plant.max_irradiance < plant.knee_irradiance:
            cause = f"max_irradiance {plant.max_irradiance:g} is below knee_irradiance"
            yield Fault(("solar", index, "max_irradiance"), cause)


@oddity(SolarPlants)
def _kilowatts_per_square_metre(scenario: SolarPlants) -> Iterator[Fault]:
    for index, plant in enumerate(scenario.solar):
        if 0 < max(plant.irradiance, default=0) < plant.standard_irradiance / 500:
            remark = f"the irradiance of {plant.name} is tiny; it is read in W/m², not in kW/m²"
            yield Fault(("solar", index, "irradiance"), remark)


@idle(SolarPlants)
def _without_irradiance(scenario: SolarPlants, path: Path) -> str | None:
    if path == ("options", "solar_cap") and all(plant.forecast for plant in scenario.solar):
        return "every solar forecast is given as power"
    if path[0] == "solar" and path[2] == "max_irradiance":
        plant = scenario.solar[int(path[1])]
        return f"{plant.name} has no beta distribution" if plant.alpha is None else None
    return None
