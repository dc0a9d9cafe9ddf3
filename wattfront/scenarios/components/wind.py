"""Wind farms."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known, rows
from wattfront.scenarios.components._shared import INDEX, PLANT_NAME, area_fed, bus_fed
from wattfront.scenarios.parts import (
    Fraction,
    Name,
    NonNegative,
    Positive,
    TableRow,
    TableSpec,
    field,
)


class WindFarm(TableRow):
    """A wind farm whose wind speed has a Weibull distribution, the same in every period."""

    table = TableSpec("wind farm", prefix="W", plants=True, size="rated_power")

    name: Name = field("", PLANT_NAME, "W1", headings=f"farm {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    weibull_shape: Positive = field(
        "", "Shape of the wind speed's distribution.", headings="shape k"
    )
    weibull_scale: Positive = field(
        "m/s", "Scale of the wind speed's distribution.", headings="scale c"
    )
    cut_in: NonNegative = field(
        "m/s", "Speed at which output starts.", headings="vin vci cutinspeed"
    )
    rated_speed: Positive = field(
        "m/s",
        "Speed at which output reaches the rated power.",
        at_most="cut_out",
        headings="vr vrated",
    )
    cut_out: Positive = field(
        "m/s", "Speed above which the turbines stop.", headings="vout vco cutoutspeed"
    )
    rated_power: NonNegative = field("MW", "Greatest output.", headings="wr prated")
    tolerance: Fraction = field(
        "", "Accepted probability of less wind than is counted on.", short="tolerance"
    )


class WindFarms(Component):
    """The component for wind farms, whose output is uncertain."""

    component = ComponentSpec("wind", "wattfront.models.wind:add")

    wind: tuple[WindFarm, ...] = field("", "Wind farms.", ())


@check(WindFarms)
def _speeds(scenario: WindFarms) -> Iterator[Fault]:
    for index, farm in enumerate(rows(scenario, "wind")):
        if known(farm.cut_in, farm.rated_speed) and farm.cut_in >= farm.rated_speed:
            cause = f"cut_in {farm.cut_in:g} is not below rated_speed {farm.rated_speed:g}"
            yield Fault(("wind", index, "cut_in"), cause)
