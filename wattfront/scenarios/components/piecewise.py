"""Units whose cost runs in straight lines between points."""

from collections.abc import Iterator

from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    check,
    known,
    oddity,
    rows,
)
from wattfront.scenarios.components._unit_curves import (
    by_unit,
    curve_tables,
    curves_of,
    given_twice,
    unit_named,
)
from wattfront.scenarios.parts import Name, Number, TableRow, TableSpec, field


class CostPoint(TableRow):
    """A point of a unit's piecewise-linear cost."""

    table = TableSpec(
        "cost point", titles="costpoint costcurves piecewise breakpoints", size="power"
    )

    name: Name = unit_named("Unit whose cost it is.")
    power: Number = field("MW", "Output.", headings="p mw output")
    cost: Number = field("$/h", "Cost at that output.", term="cost", headings="f totalcost")


class PiecewiseCosts(Component):
    """The component for units whose cost is given by points, joined by straight lines."""

    component = ComponentSpec("piecewise", "wattfront.models.piecewise:add", follows=("thermal",))

    cost_points: tuple[CostPoint, ...] = field(
        "", "Piecewise-linear costs, two points or more for a unit.", ()
    )


@check(PiecewiseCosts)
def _points(scenario: PiecewiseCosts) -> Iterator[Fault]:
    """Require at least two cost points for a unit, each at a different output."""
    yield from given_twice(scenario, "cost_points")
    for unit, own in by_unit(scenario, "cost_points"):
        if len(own) == 1:
            cause = f"{unit.name} has only one cost point; it needs at least two"
            yield Fault(("cost_points", min(own)), cause)
        seen = set()
        for index, point in own.items():
            if known(point.power) and point.power in seen:
                cause = f"{unit.name} has a second cost at {point.power:.15g} MW"
                yield Fault(("cost_points", index, "power"), f"{cause}; for a jump, use fuels")
            if known(point.power) and point.power < 0 and not rows(scenario, "buses"):
                cause = f"power is {point.power:.12g}; it must be at least 0"
                yield Fault(("cost_points", index, "power"), cause)
            seen.add(point.power)


@oddity(PiecewiseCosts)
def _extended(scenario: PiecewiseCosts) -> Iterator[Fault]:
    """Warn if a unit's cost points do not reach its limits, so that the cost is extrapolated."""
    for unit, own in by_unit(scenario, "cost_points"):
        first, *_, last = sorted(own, key=lambda index: own[index].power)
        for index, key, beyond in (
            (first, "p_min", unit.p_min < own[first].power),
            (last, "p_max", unit.p_max > own[last].power),
        ):
            if beyond:
                remark = f"{unit.name}'s cost is extended in a straight line to its {key}"
                yield Fault(("cost_points", index), f"{remark}, {getattr(unit, key):g} MW")


@oddity(PiecewiseCosts)
def _free_of_charge(scenario: PiecewiseCosts) -> Iterator[Fault]:
    """Warn of a unit that has no cost in any table.

    If costs stand in `fuels` or `cost_points`, a unit's rows there can be forgotten without leaving
    an empty cell that the reader would notice.
    """
    given = [table for table in curve_tables(scenario) if rows(scenario, table)]
    priced = {row.name for table in given for row in rows(scenario, table)}
    for index, unit in enumerate(rows(scenario, "units") if given else ()):
        if unit.name not in priced and "a cost" not in curves_of(unit):
            remark = (
                f"{unit.name} has no cost here and no rows in {' or '.join(given)}, so it is free"
            )
            yield Fault(("units", index), remark)
