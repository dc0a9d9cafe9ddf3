"""Hydro plants in a cascade."""

from collections.abc import Iterator
from typing import Any, Literal

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known, names, rows
from wattfront.scenarios.components._shared import (
    INDEX,
    P_MAX,
    P_MIN,
    PLANT_NAME,
    area_fed,
    bus_fed,
    indexed,
)
from wattfront.scenarios.parts import (
    Count,
    Name,
    NonNegative,
    Number,
    Part,
    Series,
    TableRow,
    TableSpec,
    field,
)


class HydroPlant(TableRow):
    """A reservoir and its turbines. V is the volume and Q the discharge."""

    table = TableSpec("hydro plant", prefix="H", plants=True, in_losses=True, essential=("hydro",))

    name: Name = field("", PLANT_NAME, headings=f"plant reservoir unit {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    p_min: NonNegative = field("MW", "Least output.", 0.0, at_most="p_max", headings=P_MIN)
    p_max: NonNegative = field("MW", "Greatest output.", headings=P_MAX)
    volume_min: NonNegative = field(
        "V", "Least volume.", at_most="volume_max", headings=indexed("v", "min")
    )
    volume_max: NonNegative = field("V", "Greatest volume.", headings=indexed("v", "max"))
    volume_initial: NonNegative = field(
        "V",
        "Volume at the start of the first period.",
        headings=indexed("v", "ini", "init", "initial", "begin", "start", "0") + " initialvolume",
    )
    volume_final: NonNegative = field(
        "V",
        "Volume required at the end of the last period.",
        headings=indexed("v", "end", "fin", "final") + " vhjt finalvolume",
    )
    discharge_min: NonNegative = field(
        "V/h", "Least discharge.", at_most="discharge_max", headings=indexed("q", "min")
    )
    discharge_max: NonNegative = field("V/h", "Greatest discharge.", headings=indexed("q", "max"))
    downstream: Name | None = field(
        "", "Plant whose reservoir receives the discharge.", None, refers_to="hydro"
    )
    delay_hours: Count = field(
        "h", "Time that the discharge takes to reach `downstream`.", 0, headings="delay"
    )
    c1: Number = field(
        "MW/V²", "Coefficient of V² in the output.", 0.0, term="hydro", headings="c1j c1i"
    )
    c2: Number = field(
        "MWh²/V²", "Coefficient of Q² in the output.", 0.0, term="hydro", headings="c2j c2i"
    )
    c3: Number = field(
        "MWh/V²", "Coefficient of V·Q in the output.", 0.0, term="hydro", headings="c3j c3i"
    )
    c4: Number = field(
        "MW/V", "Coefficient of V in the output.", 0.0, term="hydro", headings="c4j c4i"
    )
    c5: Number = field(
        "MWh/V", "Coefficient of Q in the output.", 0.0, term="hydro", headings="c5j c5i"
    )
    c6: Number = field("MW", "Constant term of the output.", 0.0, term="hydro", headings="c6j c6i")
    inflow: Series = field("V/h", "Natural inflow in each period.", series="inflows")


class HydroOptions(Part):
    """The option that says which reservoir volume a plant's output depends on."""

    volume_at: Literal["start", "end"] = field(
        "",
        "Whether hydro output follows the volume at the start or end of the hour.",
        "end",
        needs="hydro",
    )


class HydroPlants(Component):
    """The component for hydro plants, each of which may discharge into another's reservoir."""

    component = ComponentSpec("hydro", "wattfront.models.hydro:add", options=HydroOptions)

    hydro: tuple[HydroPlant, ...] = field("", "Hydro plants.", ())


@check(HydroPlants)
def _volumes(scenario: HydroPlants) -> Iterator[Fault]:
    for index, plant in enumerate(rows(scenario, "hydro")):
        least, most = plant.volume_min, plant.volume_max
        for key in ("volume_initial", "volume_final"):
            volume = getattr(plant, key)
            if known(least, most, volume) and least <= most and not least <= volume <= most:
                cause = f"{key} {volume:g} is outside the volume limits, {least:g} to {most:g}"
                yield Fault(("hydro", index, key), cause)


@check(HydroPlants)
def _cascade(scenario: HydroPlants) -> Iterator[Fault]:
    """Refuse a cascade in which water would flow back into a reservoir that it has left."""
    if names(scenario, "hydro") is None:
        return
    below = {plant.name: plant.downstream for plant in scenario.hydro}
    visited: set[str] = set()
    for index, plant in enumerate(scenario.hydro):
        path = ("hydro", index, "downstream")
        river: list[str] = []
        name: Any = plant.name
        while name in below and name not in visited:
            visited.add(name)
            river.append(name)
            name = below[name]
        if name in river:
            cycle = " -> ".join([*river[river.index(name) :], name])
            yield Fault(path, f"the cascade has a cycle: {cycle}")
