"""Wind farms."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known, rows
from wattfront.scenarios.components._shared import INDEX, PLANT_NAME, area_fed, bus_fed
from wattfront.scenarios.components.renewables import RenewablePlant
from wattfront.scenarios.parts import (
    HourlyPositive,
    Name,
    NonNegative,
    NonNegativeSeries,
    Positive,
    TableRow,
    TableSpec,
    field,
)


class _WindData(TableRow):
    """The columns that only wind farms have. They come first in the table."""

    name: Name = field("", PLANT_NAME, "W1", headings=f"farm {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    weibull_shape: HourlyPositive | None = field(
        "", "Shape of the wind speed's distribution.", None, headings="shape k", hourly=True
    )
    weibull_scale: HourlyPositive | None = field(
        "m/s", "Scale of the wind speed's distribution.", None, headings="scale c", hourly=True
    )
    speed: NonNegativeSeries = field(
        "m/s", "Forecast wind speed in each period.", (), series="wind_speeds", headings="windspeed"
    )
    cut_in: NonNegative | None = field(
        "m/s", "Speed at which output starts.", None, headings="vin vci cutinspeed"
    )
    rated_speed: Positive | None = field(
        "m/s",
        "Speed at which output reaches the rated power.",
        None,
        at_most="cut_out",
        headings="vr vrated",
    )
    cut_out: Positive | None = field(
        "m/s", "Speed above which the turbines stop.", None, headings="vout vco cutoutspeed"
    )


class WindFarm(_WindData, RenewablePlant):
    """A wind farm, with a forecast of its output or of the wind speed, or a distribution."""

    table = TableSpec("wind farm", prefix="W", plants=True, size="rated_power")
    weather = "speed"
    distributions = (("weibull_shape", "weibull_scale"),)
    curve = ("cut_in", "rated_speed", "cut_out", "rated_power")
    hourly_headings = "wind|wt|pwt?|pwind|wind(turbine|farm)"


class WindFarms(Component):
    """The component for wind farms."""

    component = ComponentSpec("wind", "wattfront.models.wind:add")

    wind: tuple[WindFarm, ...] = field("", "Wind farms.", ())


@check(WindFarms)
def _speeds(scenario: WindFarms) -> Iterator[Fault]:
    for index, farm in enumerate(rows(scenario, "wind")):
        speeds = farm.cut_in, farm.rated_speed
        if known(*speeds) and None not in speeds and farm.cut_in >= farm.rated_speed:
            cause = f"cut_in {farm.cut_in:g} is not below rated_speed {farm.rated_speed:g}"
            yield Fault(("wind", index, "cut_in"), cause)
