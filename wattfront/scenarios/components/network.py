"""A network of buses and lines, with the data for a DC or an AC power flow."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from wattfront import tolerances
from wattfront.errors import InputError
from wattfront.scenarios import limits
from wattfront.scenarios.component import (
    UNREADABLE,
    Component,
    ComponentSpec,
    Fault,
    Path,
    check,
    completion,
    idle,
    known,
    names,
    oddity,
    rows,
)
from wattfront.scenarios.components._shared import INDEX
from wattfront.scenarios.fields import specs, tables
from wattfront.scenarios.parts import (
    Name,
    NonNegative,
    Number,
    Part,
    Positive,
    Series,
    TableRow,
    TableSpec,
    field,
)

# The reciprocal of a reactance must stay small enough for solvers to treat it as finite.
_LEAST_REACTANCE = 1e-12

AC = "power_flow=ac"
"""The option without which the AC data have no effect."""


class Bus(TableRow):
    """A node of the network, with a power balance of its own."""

    table = TableSpec("bus", titles="bus busses busdata nodes", size="demand")

    name: Name = field(
        "", "Name, unique among buses.", headings=f"bus busi busno busid busnumber node {INDEX}"
    )
    demand: Series = field(
        "MW",
        "Load in each period, or one for all periods. A negative load is a fixed injection.",
        (),
        series="demand",
        headings="load pd pl pload",
    )
    shunt: Number = field(
        "MW", "Power that its shunt draws at 1 p.u.", 0.0, headings="gs shuntconductance"
    )
    reference: bool = field(
        "",
        "Whether its angle is fixed at zero. An island without such a bus uses its first bus.",
        False,
        needs="network",
        headings="slack slackbus referencebus ref",
    )
    reactive_demand: Series = field(
        "MVAr",
        "Reactive load in each period, or one for all periods. It is scaled with `demand`.",
        (),
        series="reactive_demand",
        with_demand=True,
        grows=1,
        only_with=AC,
        headings="qd ql qload reactiveload",
    )
    v_min: Number = field("p.u.", "Least voltage.", 0.95, only_with=AC)
    v_max: Number = field("p.u.", "Greatest voltage.", 1.05, only_with=AC)
    shunt_susceptance: Number = field(
        "MVAr", "What its fixed shunt injects at 1 p.u.", 0.0, grows=1, only_with=AC, headings="bs"
    )
    compensation_min: Number | None = field(
        "MVAr",
        "Least setting of a controlled shunt, as what it injects at 1 p.u.",
        None,
        at_most="compensation_max",
        grows=1,
        only_with=AC,
        headings="qcmin",
    )
    compensation_max: Number | None = field(
        "MVAr", "Greatest setting of that shunt.", None, grows=1, only_with=AC, headings="qcmax"
    )


class Line(TableRow):
    """A line or transformer. Its flow is positive from `from` to `to`, and any tap is at `from`."""

    table = TableSpec("line", titles="line linedata branch branches branchdata", size="limit")

    name: Name | None = field(
        "",
        "Name, unique among lines; by default `4-5`, and `4-5#2` for a second such line.",
        None,
        headings=f"line lineno branch branchno {INDEX}",
    )
    from_bus: Name = field(
        "",
        "Bus that a positive flow leaves.",
        alias="from",
        refers_to="buses",
        needs="network",
        headings="frombus fbus busfrom fromnode bus0",
    )
    to_bus: Name = field(
        "",
        "Bus that a positive flow enters.",
        alias="to",
        refers_to="buses",
        needs="network",
        headings="tobus tbus busto tonode",
    )
    reactance: Number = field(
        "",
        "Series reactance, per unit on `line_base_mva`; negative for a series capacitor.",
        grows=-1,
        needs="network",
        headings="x xpu brx",
    )
    limit: NonNegative = field(
        "MW",
        "Greatest flow in either direction; 0 means no limit. Under the AC power flow it limits "
        "the MVA at both ends.",
        0.0,
        short="line_limit",
        needs="network",
        headings="rating ratea capacity linelimit flowlimit max fmax",
    )
    tap: NonNegative = field(
        "", "Turns ratio of a transformer; 0 means 1.", 1.0, needs="network", headings="ratio"
    )
    phase_shift: Number = field(
        "deg", "Delay of the angle by a transformer.", 0.0, needs="network", headings="shift angle"
    )
    angle_min: Number | None = field(
        "deg",
        "Least value of the angle at `from` minus the angle at `to`.",
        None,
        at_most="angle_max",
        needs="network",
        headings="angmin",
    )
    angle_max: Number | None = field(
        "deg",
        "Greatest value of the angle at `from` minus the angle at `to`.",
        None,
        needs="network",
        headings="angmax",
    )
    in_service: bool = field(
        "", "Whether it is connected.", True, needs="network", headings="status brstatus"
    )
    resistance: Number = field(
        "", "Series resistance, per unit.", 0.0, grows=-1, only_with=AC, headings="r rpu brr"
    )
    charging: Number = field(
        "", "Total charging susceptance, per unit.", 0.0, grows=1, only_with=AC, headings="brb"
    )
    tap_min: Positive | None = field(
        "",
        "Least ratio of a controlled tap, which then replaces `tap`.",
        None,
        at_most="tap_max",
        only_with=AC,
        headings="tmin",
    )
    tap_max: Positive | None = field(
        "", "Greatest ratio of a controlled tap.", None, only_with=AC, headings="tmax"
    )


class NetworkOptions(Part):
    """The option that switches the lines of the network on or off."""

    network: bool = field(
        "", "Include the lines. Without them, all buses share one balance.", True, needs="buses"
    )


class Network(Component):
    """The component for a network of buses and lines, under the DC power flow."""

    component = ComponentSpec(
        "network", "wattfront.models.network:add", options=NetworkOptions, stage="delivery"
    )

    buses: tuple[Bus, ...] = field("", "Buses of a network.", ())
    lines: tuple[Line, ...] = field("", "Lines and transformers between buses.", ())
    line_base_mva: Positive = field(
        "MVA", "Base of the lines' reactances.", 100.0, needs="lines", headings="basemva"
    )

    @property
    def has_network(self) -> bool:
        """Whether each bus has a balance of its own."""
        return bool(rows(self, "buses")) and getattr(self.options, "network", True) is not False

    @property
    def is_ac(self) -> bool:
        """Whether the lines follow the AC power flow, and not the DC one."""
        return self.has_network and getattr(self.options, "power_flow", "dc") == "ac"

    @property
    def reference_buses(self) -> list[str]:
        """The name of the bus in each island whose angle is zero."""
        return [self.buses[island[0]].name for island in islands(self)]

    @property
    def periods(self) -> int:
        if buses := rows(self, "buses"):
            return len(buses[0].demand) if known(buses[0].demand) else 0
        return super().periods

    @property
    def place_table(self) -> str:
        return "buses" if self.has_network else super().place_table

    def demands(self) -> Iterator[tuple[str | None, tuple[float, ...]]]:
        if self.has_network:
            yield from ((bus.name, bus.demand) for bus in self.buses)
        elif buses := rows(self, "buses"):
            yield None, tuple(map(math.fsum, zip(*(bus.demand for bus in buses), strict=True)))
        else:
            yield from super().demands()

    def place_of(self, plant: Any) -> str | None:
        if not self.has_network:
            return super().place_of(plant)
        if not hasattr(plant, "bus"):
            raise InputError(f"{self.name}: {plant.table.noun} {plant.name} cannot feed a bus")
        return str(plant.bus)


def islands(scenario: Network) -> list[list[int]]:
    """Return the islands of the network: the groups of buses that lines in service connect.

    Each island is a list of indices into `scenario.buses`, which starts with its reference bus.
    """
    index = {bus.name: i for i, bus in enumerate(scenario.buses)}
    neighbours = defaultdict(list)
    for line in scenario.lines:
        if line.in_service:
            neighbours[index[line.from_bus]].append(index[line.to_bus])
            neighbours[index[line.to_bus]].append(index[line.from_bus])
    found, seen = [], set()
    for start in sorted(index.values(), key=lambda i: scenario.buses[i].reference is not True):
        if start not in seen:
            seen.add(start)
            found.append(island := [start])
            for bus in island:  # The loop also visits the buses that it appends.
                island += (fresh := sorted(set(neighbours[bus]) - seen))
                seen.update(fresh)
    return found


def _plant_tables(scenario: Network) -> list[str]:
    """Return the tables whose rows feed a bus."""
    return [table for table, part in tables(type(scenario)).items() if "bus" in specs(part)]


@completion(Network)
def _loads_by_period(scenario: Network) -> dict[str, Any]:
    """Give each bus a load in each period. A total demand is shared in proportion to the loads."""
    buses, total = rows(scenario, "buses"), scenario.demand
    if not buses:
        return {}
    series = [total, *(bus.demand for bus in buses)]
    if not known(*series) or not all(known(*values) for values in series):
        unread = tuple(bus.model_copy(update={"demand": UNREADABLE}) for bus in buses)
        return {"buses": unread, "demand": ()}
    periods = max(map(len, series))
    if periods * len(buses) > limits.MAX_UNIT_PERIODS:
        return {}
    loads = [bus.demand or (0.0,) * (periods > 0) for bus in buses]
    loads = [own * periods if len(own) == 1 else own for own in loads]
    factors = _scaling_to(total, loads)
    completed = []
    for bus, own in zip(buses, loads, strict=True):
        reactive = bus.reactive_demand
        if known(reactive) and known(*reactive):
            reactive = _scaled(reactive * periods if len(reactive) == 1 else reactive, factors)
        update = {"demand": _scaled(own, factors), "reactive_demand": reactive}
        is_same = all(getattr(bus, key) == value for key, value in update.items())
        completed.append(bus if is_same else bus.model_copy(update=update))
    return {"buses": tuple(completed), "demand": () if factors else total}


def _scaling_to(total: tuple[float, ...], loads: list[tuple[float, ...]]) -> list[float]:
    """Return the factor, for each period, that makes the buses' loads add up to `total`.

    Return no factors if there is no total, if the numbers of periods differ, or if the loads of a
    period have no positive sum.
    """
    if not total or any(len(own) != len(total) for own in loads):
        return []
    sums = list(map(math.fsum, zip(*loads, strict=True)))
    return [new / old for new, old in zip(total, sums, strict=True)] if min(sums) > 0 else []


def _scaled(series: tuple[float, ...], factors: list[float]) -> tuple[float, ...]:
    """Multiply a series by the factors, if it has one value for each of them."""
    if len(series) != len(factors):
        return series
    return tuple(value * factor for value, factor in zip(series, factors, strict=True))


@completion(Network)
def _line_names(scenario: Network) -> dict[str, Any]:
    """Name each line that has no name after its buses: `4-5`, then `4-5#2` for a parallel one."""
    lines = rows(scenario, "lines")
    taken = {line.name for line in lines}
    if None not in taken:
        return {}
    circuits: Counter[str] = Counter()

    def name_of(line: Line) -> Any:
        if not known(line.from_bus, line.to_bus):
            return UNREADABLE
        name = ends = f"{line.from_bus}-{line.to_bus}"
        while name in taken:
            circuits[ends] += 1
            name = f"{ends}#{circuits[ends] + 1}"
        taken.add(name)
        return name

    named = (
        line if line.name else line.model_copy(update={"name": name_of(line)}) for line in lines
    )
    return {"lines": tuple(named)}


@check(Network)
def _size(scenario: Network) -> Iterator[Fault]:
    buses = rows(scenario, "buses")
    series = (scenario.demand, *(bus.demand for bus in buses))
    periods = max((len(values) for values in series if known(values)), default=0)
    if periods * len(buses) > limits.MAX_UNIT_PERIODS:
        cause = f"{len(buses):,} buses over {periods:,} periods; the limit on their product is "
        yield Fault(("buses",), f"{cause}{limits.MAX_UNIT_PERIODS:,}")


@check(Network)
def _plants(scenario: Network) -> Iterator[Fault]:
    """Require each plant to name a bus if there are buses.

    Without buses, refuse a unit whose `p_min` or `p_max` is negative.
    """
    for table in _plant_tables(scenario):
        for index, plant in enumerate(rows(scenario, table)):
            if plant.bus is None and rows(scenario, "buses"):
                cause = "a bus is required, since the scenario has buses"
                yield Fault((table, index, "bus"), cause)
    # In a network, a unit with a negative output is a dispatchable load. Without a network, a
    # negative limit is a mistake.
    for index, unit in enumerate(rows(scenario, "units") if scenario.buses == () else ()):
        for key in ("p_min", "p_max"):
            if known(limit := getattr(unit, key)) and limit < 0:
                yield Fault(("units", index, key), f"{key} is {limit:.12g}; it must be at least 0")


@check(Network)
def _lines(scenario: Network) -> Iterator[Fault]:
    for index, line in enumerate(rows(scenario, "lines")):
        if line.in_service is False:
            continue
        if line.from_bus == line.to_bus and known(line.to_bus):
            yield Fault(("lines", index, "to"), f"the line joins bus '{line.to_bus}' to itself")
        if not known(line.reactance, line.resistance, line.tap):
            continue
        if scenario.is_ac:
            if abs(complex(line.resistance, line.reactance)) < _LEAST_REACTANCE:
                cause = "the line has no impedance; give it a small one, or merge its two buses"
                yield Fault(("lines", index, "reactance"), cause)
        elif abs(line.reactance * (line.tap or 1)) < _LEAST_REACTANCE:
            cause = (
                f"reactance is {line.reactance:.12g}, so the angles do not give the line's flow; "
                "give it a small reactance, or merge its two buses"
            )
            yield Fault(("lines", index, "reactance"), cause)


@check(Network)
def _other_components(scenario: Any) -> Iterator[Fault]:
    """Refuse what cannot be combined with buses: areas, losses, or negative loads in a market."""
    if not (buses := rows(scenario, "buses")):
        return
    if rows(scenario, "areas"):
        yield Fault(("buses",), "give areas or buses, not both")
    if not scenario.has_network:
        return
    if rows(scenario, "losses") and getattr(scenario.options, "losses", True) is True:
        own = (
            "an AC network has losses of its own"
            if scenario.is_ac
            else "a DC network has no losses"
        )
        cause = f"{own}; set the option losses or the option network to off"
        yield Fault(("losses", 0), cause)
    for index, bus in enumerate(buses if scenario.market is not None else ()):
        if known(bus.demand) and min(bus.demand, default=0) < 0:
            cause = "a market sells up to the load of each bus, so none may be negative"
            yield Fault(("buses", index, "demand"), cause)


@check(Network)
def _islands(scenario: Any) -> Iterator[Fault]:
    """Refuse a network in which the plants of some island cannot match that island's load.

    A network that is all one island is not checked here, since the solver explains why it is
    infeasible.
    """
    if not (scenario.has_network and is_whole(scenario)) or len(found := islands(scenario)) == 1:
        return
    # AC losses and demand response each make the load depend on the dispatch.
    if scenario.is_ac or scenario.shift_share or scenario.shed_share:
        return
    least, most = _generation_by_bus(scenario)
    for island in found:
        buses = [scenario.buses[index] for index in island]
        low, high = (math.fsum(by_bus[bus.name] for bus in buses) for by_bus in (least, most))
        shunts = math.fsum(bus.shunt for bus in buses)
        for t in range(scenario.periods):
            load = math.fsum(bus.demand[t] for bus in buses) + shunts
            if (shunts if scenario.market else load) > high + tolerances.FEASIBILITY:
                has_plants = any(bus.name in _fed_buses(scenario) for bus in buses)
                supply = f"its plants give at most {high:.12g} MW" if has_plants else "no plant"
            elif load < low - tolerances.FEASIBILITY:
                supply = f"its plants give at least {low:.12g} MW"
            else:
                continue
            when = f" in period {t + 1}" if scenario.periods > 1 else ""
            cause = f"{island_name(buses)} cannot balance{when}: it has a load of {load:.12g} MW"
            yield Fault(("buses", island[0]), f"{cause}, and {supply}")
            break


def is_whole(scenario: Any) -> bool:
    """Return whether all the data that the check of islands needs are readable and consistent."""
    owners = ("lines", *_plant_tables(scenario))
    buses = names(scenario, "buses") or {}
    if not known(scenario.options, scenario.market, *(getattr(scenario, t) for t in owners)):
        return False
    every = [row for table in ("buses", *owners) for row in rows(scenario, table)]
    ends = (end for line in scenario.lines for end in (line.from_bus, line.to_bus))
    return (
        len(buses) == len(scenario.buses)
        and all(known(*vars(row).values()) for row in every)
        and all(len(bus.demand) == scenario.periods for bus in scenario.buses)
        and buses.keys() >= {*ends, *_fed_buses(scenario)}
    )


def _fed_buses(scenario: Network) -> set[str]:
    return {plant.bus for table in _plant_tables(scenario) for plant in rows(scenario, table)}


def _generation_by_bus(scenario: Any) -> tuple[dict[str, float], dict[str, float]]:
    """Return two maps from bus name to MW: the least and the greatest output of its plants."""
    least, most = defaultdict[str, float](float), defaultdict[str, float](float)
    for table in _plant_tables(scenario):
        for plant in rows(scenario, table):
            # A plant with neither limit, such as a store or a grid connection, may take power.
            low = (
                getattr(plant, "p_min", 0.0 if hasattr(plant, "rated_power") else -math.inf) or 0.0
            )
            high = getattr(plant, "p_max", getattr(plant, "rated_power", None))
            is_uncapped = table == "solar" and scenario.options.solar_cap is False
            high = math.inf if high is None or is_uncapped else high
            if table == "units" and scenario.options.switching:
                low, high = min(low, 0.0), max(high, 0.0)
            least[plant.bus] += low
            most[plant.bus] += high
    return least, most


def island_name(buses: list[Bus]) -> str:
    if len(buses) == 1:
        return f"bus {buses[0].name}, which no line connects,"
    more = f" and {len(buses) - 5:,} more" if len(buses) > 5 else ""
    return f"the island of buses {', '.join(bus.name for bus in buses[:5])}{more}"


@oddity(Network)
def _several_references(scenario: Network) -> Iterator[Fault]:
    """Warn of each reference bus in an island that has one already."""
    if sum(bus.reference for bus in scenario.buses) < 2 or not scenario.has_network:
        return
    for first, *others in islands(scenario):
        for index in (index for index in others if scenario.buses[index].reference):
            remark = (
                f"bus {scenario.buses[first].name} is already the reference of this island, so "
                "this bus's angle is left free; MATPOWER fixes both, so its cost can be higher"
            )
            yield Fault(("buses", index, "reference"), remark)


@idle(Network)
def _one_bus(scenario: Network, path: Path) -> str | None:
    return "network is off" if path == ("line_base_mva",) and not scenario.has_network else None
