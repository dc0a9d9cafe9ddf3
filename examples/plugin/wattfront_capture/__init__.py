"""The data of carbon-capture plants, which use power to remove part of a unit's emission."""

from collections.abc import Iterator

from wattfront.components import (
    Component,
    ComponentSpec,
    Fault,
    Fraction,
    Name,
    NonNegative,
    Positive,
    TableRow,
    TableSpec,
    check,
    field,
    known,
    rows,
)


class CapturePlant(TableRow):
    """A plant that captures part of the emission of one thermal unit."""

    table = TableSpec("capture plant", titles="ccs captureplants", prefix="C")

    name: Name = field("", "Name of the plant.")
    unit: Name = field("", "Thermal unit whose flue gas it treats.", refers_to="units")
    p_max: NonNegative = field("MW", "Most power that it can draw.", headings="pmax")
    removal: Positive = field("E/MWh", "Emission that it captures with each MWh.")
    share_max: Fraction = field("", "Greatest share of the unit's emission that it captures.", 0.9)
    storage_cost: NonNegative = field("$/E", "Cost of storing what it captures.", 0.0)


class Capture(Component):
    component = ComponentSpec("capture", "wattfront_capture.equations:add", follows=("fuels",))

    capture: tuple[CapturePlant, ...] = field("", "Carbon-capture plants.", ())


@check(Capture)
def _one_plant_for_each_emitting_unit(scenario: Capture) -> Iterator[Fault]:
    treated = set()
    for index, plant in enumerate(rows(scenario, "capture")):
        if known(plant.unit) and plant.unit in treated:
            yield Fault(("capture", index, "unit"), f"{plant.unit} has a capture plant already")
        elif not scenario.has_emission:
            yield Fault(("capture", index, "unit"), "the units have no emission to capture")
        treated.add(plant.unit)
