"""Areas that each have their own power balance, and the tie lines between them."""

from collections.abc import Iterator
from typing import Any

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    check,
    holders,
    known,
    names,
    rows,
)
from wattfront.scenarios.components._shared import INDEX
from wattfront.scenarios.fields import all_fields
from wattfront.scenarios.parts import (
    Name,
    NonNegative,
    NonNegativeSeries,
    TableRow,
    TableSpec,
    field,
)


class Area(TableRow):
    """A part of the network with a power balance of its own."""

    table = TableSpec("area", titles="area", size="demand")

    name: Name = field("", "Name, unique among areas.", headings=f"area region {INDEX}")
    demand: NonNegativeSeries = field(
        "MW", "Demand of the area in each period.", series="demand", headings="load pd"
    )


class Tie(TableRow):
    """A lossless line between two areas. Its flow is positive from `from` to `to`."""

    table = TableSpec("tie", titles="tielines")

    from_area: Name = field(
        "",
        "Area that a positive flow leaves.",
        alias="from",
        refers_to="areas",
        headings="fromarea",
    )
    to_area: Name = field(
        "", "Area that a positive flow enters.", alias="to", refers_to="areas", headings="toarea"
    )
    limit: NonNegative = field(
        "MW",
        "Greatest flow in either direction.",
        short="tie_limit",
        headings="capacity tielimit max tmax",
    )

    @property
    def name(self) -> str:
        return f"{self.from_area}-{self.to_area}"

    def known_as(self) -> tuple[str, ...]:
        return self.name, f"{self.to_area}-{self.from_area}"


class Areas(Component):
    """The component for a system of several areas, joined by tie lines."""

    component = ComponentSpec("areas", "wattfront.models.areas:add", stage="delivery")

    areas: tuple[Area, ...] = field("", "Areas, each with its own balance.", ())
    ties: tuple[Tie, ...] = field("", "Lines between areas.", ())

    def demands(self) -> Iterator[tuple[str | None, tuple[float, ...]]]:
        if areas := rows(self, "areas"):
            return ((area.name, area.demand) for area in areas)
        return super().demands()

    def place_of(self, plant: Any) -> str | None:
        return plant.area if self.areas else super().place_of(plant)


@check(Areas)
def _membership(scenario: Areas) -> Iterator[Fault]:
    """Require every plant and every set of losses to name its area, if there are areas."""
    if not names(scenario, "areas"):
        return
    for owner, spec in all_fields(type(scenario)):
        for path, holder in holders(scenario, owner) if spec.refers_to == "areas" else ():
            if getattr(holder, spec.attribute) is None:
                yield Fault((*path, spec.key), "an area is required, since the scenario has areas")


@check(Areas)
def _ties(scenario: Areas) -> Iterator[Fault]:
    """Refuse a tie from an area to itself, a second tie between two areas, and a repeated name."""
    pairs, taken = set(), set()
    for index, tie in enumerate(rows(scenario, "ties")):
        if not known(tie.from_area, tie.to_area):
            continue
        pair = frozenset((tie.from_area, tie.to_area))
        if len(pair) == 1:
            yield Fault(("ties", index, "to"), f"the tie joins '{tie.to_area}' to itself")
        elif pair in pairs:
            cause = f"a second tie between '{tie.from_area}' and '{tie.to_area}'; add the limits up"
            yield Fault(("ties", index, "to"), cause)
        elif tie.name in taken:
            yield Fault(("ties", index, "to"), f"two ties are named '{tie.name}'; rename an area")
        pairs.add(pair)
        taken.add(tie.name)
