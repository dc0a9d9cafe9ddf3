"""The AC power flow on a network: its option, the units' reactive limits, and its checks.

The AC data of buses and lines are further columns of their tables, in `network.py`.
"""

from collections.abc import Iterator
from typing import Any, Literal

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
from wattfront.scenarios.components.network import AC, is_whole, island_name, islands
from wattfront.scenarios.parts import Name, Number, Part, TableRow, TableSpec, field

WIDEST_ANGLE_LIMIT = 90.0
"""An angle limit is applied only if its size, in degrees, is below this. A wider one cannot be
stated as a half-plane, and no network is run at such an angle."""


class ReactiveLimit(TableRow):
    """The range of a thermal unit's reactive power. A unit without a row has no such limit."""

    table = TableSpec("reactive limit", titles="qlimits reactivepowerlimits", size="q_max")

    name: Name = field("", "Unit that it limits.", refers_to="units", headings="unit generator")
    q_min: Number | None = field(
        "MVAr", "Least reactive power.", None, at_most="q_max", only_with=AC, headings="qgmin"
    )
    q_max: Number | None = field(
        "MVAr", "Greatest reactive power.", None, only_with=AC, headings="qgmax"
    )


class PowerFlowOptions(Part):
    """The option that chooses the equations of a network."""

    power_flow: Literal["dc", "ac"] = field(
        "",
        "The equations of the lines. `ac` adds voltages, reactive power and losses.",
        "dc",
        needs="buses",
    )


class AcNetwork(Component):
    """The component for the AC power flow, which replaces the DC one if the option asks for it."""

    component = ComponentSpec(
        "ac_network", "wattfront.models.ac_network:add", options=PowerFlowOptions, stage="delivery"
    )

    reactive_limits: tuple[ReactiveLimit, ...] = field(
        "", "Limits on the units' reactive power.", (), only_with=AC
    )


@check(AcNetwork)
def _limits_given_once(scenario: AcNetwork) -> Iterator[Fault]:
    seen = set()
    for index, limit in enumerate(rows(scenario, "reactive_limits")):
        if known(limit.name) and limit.name in seen:
            cause = f"the reactive limits of {limit.name} are given twice"
            yield Fault(("reactive_limits", index, "name"), cause)
        seen.add(limit.name)


@check(AcNetwork)
def _buses(scenario: Any) -> Iterator[Fault]:
    for index, bus in enumerate(rows(scenario, "buses") if scenario.is_ac else ()):
        if known(bus.v_min, bus.v_max) and not (0 <= bus.v_min <= bus.v_max and bus.v_max):
            limits = f"the voltage limits are {bus.v_min:g} and {bus.v_max:g} p.u."
            cause = f"{limits}; v_max must be positive, and v_min between 0 and v_max"
            yield Fault(("buses", index, "v_min"), cause)
        yield from _half_a_range(bus, ("buses", index), "compensation")


@check(AcNetwork)
def _lines(scenario: Any) -> Iterator[Fault]:
    for index, line in enumerate(rows(scenario, "lines") if scenario.is_ac else ()):
        yield from _half_a_range(line, ("lines", index), "tap")


def _half_a_range(row: Any, path: tuple[str, int], control: str) -> Iterator[Fault]:
    """Yield a fault if `row` gives only one of `<control>_min` and `<control>_max`."""
    ends = {key: getattr(row, key) for key in (f"{control}_min", f"{control}_max")}
    if len(missing := [key for key, end in ends.items() if end is None]) == 1:
        cause = f"{missing[0]} is missing; a controlled {control} needs both ends of its range"
        yield Fault((*path, missing[0]), cause)


@check(AcNetwork)
def _slack_buses(scenario: Any) -> Iterator[Fault]:
    """Require a reference bus in each island, since a power flow takes up its losses there."""
    for island in islands(scenario) if scenario.is_ac and is_whole(scenario) else ():
        buses = [scenario.buses[index] for index in island]
        if not buses[0].reference:
            cause = f"{island_name(buses)} has no slack bus, which an AC power flow needs"
            remedy = "mark a bus with a unit as the reference (type 3 in a MATPOWER case)"
            if {unit.bus for unit in scenario.units}.isdisjoint(bus.name for bus in buses):
                remedy = (
                    "it has no unit either, so connect it by a line in service, or leave it out "
                    "(type 4 in a MATPOWER case)"
                )
            yield Fault(("buses", island[0], "reference"), f"{cause}; {remedy}")


@idle(AcNetwork)
def _controlled_tap(scenario: Any, path: Path) -> str | None:
    if not (scenario.is_ac and path[0] == "lines" and path[2] == "tap"):
        return None
    line = scenario.lines[int(path[1])]
    reason = f"the tap of line {line.name} is controlled; to fix it, set both tap_min and tap_max"
    return reason if line.tap_min else None


@oddity(AcNetwork)
def _wide_angle_limits(scenario: Any) -> Iterator[Fault]:
    """Warn of the first angle limit that excludes some angles, but is too wide to be applied."""
    wide = [
        ("lines", index, key)
        for index, line in enumerate(scenario.lines if scenario.is_ac else ())
        for key in ("angle_min", "angle_max")
        if line.in_service and WIDEST_ANGLE_LIMIT <= abs(getattr(line, key) or 0.0) < 180
    ]
    if wide:
        remark = (
            f"the AC power flow applies no angle limit of {WIDEST_ANGLE_LIMIT:g} degrees or more "
            f"in size; the network has {len(wide):,} of them"
        )
        yield Fault(wide[0], remark)
