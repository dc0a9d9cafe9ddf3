"""Stores of energy: batteries and the like, and fleets of electric vehicles with their trips."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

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
from wattfront.scenarios.components._shared import INDEX, P_MAX, PLANT_NAME, area_fed, bus_fed
from wattfront.scenarios.parts import (
    Count,
    Fraction,
    Name,
    NonNegative,
    Number,
    TableRow,
    TableSpec,
    field,
)

_ROUNDING = 1e-9
"""The tolerance for rounding errors in checks of a store's limits, as a share of its capacity."""

_NEED_CAPACITY = (
    "energy_min", "energy_initial", "energy_final", "end", "charge_efficiency",
    "discharge_efficiency", "self_discharge",
)  # fmt: skip
"""The fields that have no effect on a store whose energy is not limited."""


class Store(TableRow):
    """A battery or another store. Its power is measured at the grid, and negative in charging."""

    table = TableSpec(
        "store",
        titles="stores batteries battery bess ess energystorage",
        prefix="ES",
        plants=True,
        keeps_power_unit=True,
    )

    name: Name = field("", PLANT_NAME, headings=f"store battery fleet unit {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    p_max: NonNegative = field(
        "MW",
        "Greatest power of discharge.",
        headings=P_MAX.replace("capacity", "dischargemax maxdischarge pdmax pdchmax pdismax"),
    )
    charge_max: NonNegative | None = field(
        "MW", "Greatest power of charge; `p_max` if empty.", None, headings="maxcharge pcmax pchmax"
    )
    energy_min: NonNegative = field(
        "MWh", "Least stored energy.", 0.0, at_most="energy_max", headings="emin minenergy"
    )
    energy_max: NonNegative | None = field(
        "MWh",
        "Greatest stored energy. If it is empty, the energy is neither limited nor tracked.",
        None,
        headings="emax maxenergy energycapacity",
    )
    energy_initial: NonNegative | None = field(
        "MWh",
        "Energy at the start. If it is empty, the horizon is a cycle that starts as it ends.",
        None,
        headings="e0 eini einit einitial initialenergy",
    )
    energy_final: NonNegative | None = field(
        "MWh",
        "Energy at the end of the last period; that at the start if empty.",
        None,
        headings="eend efin efinal finalenergy",
    )
    end: Literal["exact", "at_least", "free"] = field(
        "", "Whether the final energy must be met exactly, may be exceeded, or is free.", "exact"
    )
    charge_efficiency: Fraction = field(
        "", "Share of the charge that is stored.", 1.0, headings="etac etach etacharge"
    )
    discharge_efficiency: Fraction = field(
        "",
        "Share of the energy drawn that reaches the grid.",
        1.0,
        headings="etad etadch etadis etadischarge",
    )
    self_discharge: Fraction = field(
        "1/h", "Share of the stored energy that is lost in each hour.", 0.0, headings="standingloss"
    )
    cost_linear: Number = field(
        "$/MWh", "Cost of the signed power, which charging earns back.", 0.0, headings="bid"
    )
    charge_cost: Number = field("$/MWh", "Cost of each MWh charged.", 0.0)
    discharge_cost: Number = field("$/MWh", "Cost of each MWh discharged, such as wear.", 0.0)
    emission_linear: Number = field(
        "E/MWh", "Emission of the signed power, which charging earns back.", 0.0
    )

    @property
    def has_emission(self) -> bool:
        """Whether its power counts toward the emission."""
        return bool(self.emission_linear)

    @property
    def power_limits(self) -> tuple[float, float]:
        """The least and the greatest signed power in MW, while all of the store is connected."""
        return -(self.p_max if self.charge_max is None else self.charge_max), self.p_max

    def energy_drawn(self, power: float) -> float:
        """Return the MWh by which an hour at this signed power lowers the stored energy."""
        return power / self.discharge_efficiency if power > 0 else power * self.charge_efficiency


class VehicleFleet(Store):
    """A fleet of electric vehicles, taken as one store that is away on its `trips`."""

    table = TableSpec(
        "vehicle fleet", titles="fleets evs pevs", prefix="EV", plants=True, keeps_power_unit=True
    )

    energy_max: NonNegative = field(
        "MWh", "Greatest stored energy.", headings="emax maxenergy energycapacity"
    )
    feeds_back: bool = field(
        "", "Whether the fleet may discharge into the grid.", True, headings="v2g"
    )

    @property
    def power_limits(self) -> tuple[float, float]:
        """The least and the greatest signed power in MW, while all of the fleet is connected."""
        least, most = super().power_limits
        return least, most if self.feeds_back else 0.0


class Trip(TableRow):
    """Some hours in which a fleet, or a share of it, is away from the grid."""

    table = TableSpec("trip", size="")

    name: Name = field("", "Fleet that makes the trip.", refers_to="vehicles", headings="fleet")
    first_hour: Count = field(
        "", "First period away, counted from 1.", at_most="last_hour", headings="hour departure"
    )
    last_hour: Count | None = field("", "Last period away; `first_hour` if empty.", None)
    energy: NonNegative = field(
        "MWh", "Energy that the trip uses, in equal parts in each of its hours.", 0.0
    )
    energy_required: NonNegative = field(
        "MWh",
        "Least energy that the whole fleet must hold when the trip starts.",
        0.0,
        headings="requiredenergy requiredcharge",
    )
    share: Fraction = field(
        "", "Share of the fleet that is away. The limits of power shrink by this share.", 1.0
    )

    @property
    def hours(self) -> range:
        """The periods of the trip, counted from 1."""
        return range(self.first_hour, (self.last_hour or self.first_hour) + 1)


class StoreHour(NamedTuple):
    """A store's limits on its signed power in one period, in MW, and what its trips need."""

    least_power: float
    most_power: float
    used: float
    """The MWh that trips use in this period."""
    required: float
    """The least MWh that trips require at the start of this period."""


class Storage(Component):
    """The component for stores of energy and fleets of vehicles."""

    component = ComponentSpec("storage", "wattfront.models.storage:add")

    storage: tuple[Store, ...] = field("", "Batteries and other stores of energy.", ())
    vehicles: tuple[VehicleFleet, ...] = field("", "Fleets of electric vehicles.", ())
    trips: tuple[Trip, ...] = field("", "Trips of the fleets.", ())

    def store_hours(self, store: Store) -> list[StoreHour]:
        """Return the limits and the trips of a store or a fleet in each period."""
        away, used, required = ([0.0] * self.periods for _ in range(3))
        for trip in (trip for trip in self.trips if trip.name == store.name):
            required[trip.first_hour - 1] = max(required[trip.first_hour - 1], trip.energy_required)
            for hour in trip.hours:
                away[hour - 1] += trip.share
                used[hour - 1] += trip.energy / len(trip.hours)
        least, most = store.power_limits
        connected = [1 - share if share < 1 - _ROUNDING else 0.0 for share in away]
        return [
            StoreHour(share * least + 0.0, share * most, *needs)
            for share, *needs in zip(connected, used, required, strict=True)
        ]


@check(Storage)
def _stores(scenario: Storage) -> Iterator[Fault]:
    """Refuse contradictory data of stores and trips, and energy targets that cannot be met."""
    wrong_trips = list(_trip_faults(scenario))
    yield from wrong_trips
    trips_usable = known(scenario.trips) and all(map(_is_read, scenario.trips)) and not wrong_trips
    for table in ("storage", "vehicles"):
        for index, store in enumerate(rows(scenario, table)):
            if not _is_read(store):
                continue
            faults = [Fault((table, index, key), cause) for key, cause in _contradictions(store)]
            yield from faults
            if not faults and trips_usable and scenario.periods:
                yield from _impossible_duty(scenario, store, (table, index))


def _is_read(row: TableRow) -> bool:
    """Return whether every value of the row could be read."""
    return known(*(getattr(row, key) for key in type(row).model_fields))


def _contradictions(store: Store) -> Iterator[tuple[str, str]]:
    """Yield (key, message) for each field of the store that contradicts its other fields."""
    for key in ("charge_efficiency", "discharge_efficiency"):
        if getattr(store, key) == 0:
            yield key, f"{key} must be above 0"
    if store.energy_max is None:
        for key in _NEED_CAPACITY:
            if getattr(store, key) != Store.model_fields[key].default:
                yield key, f"{key} needs energy_max, without which the energy is not tracked"
        return
    least, most = store.energy_min, store.energy_max
    for key in ("energy_initial", "energy_final"):
        energy = getattr(store, key)
        if energy is not None and least <= most and not least <= energy <= most:
            yield key, f"{key} {energy:g} is outside the energy limits, {least:g} to {most:g} MWh"
    if store.energy_initial is None and store.energy_final is not None:
        yield "energy_final", "energy_final needs energy_initial; leave both empty for a cycle"
    elif store.energy_initial is None and store.end != "exact":
        yield "end", f"end = {store.end} needs energy_initial, since a cycle ends as it starts"
    elif store.end == "free" and store.energy_final is not None:
        yield "energy_final", "energy_final is given, but the end is free"


def _trip_faults(scenario: Storage) -> Iterator[Fault]:
    """Refuse a trip outside the horizon, and trips that take more than the whole fleet at once."""
    away: dict[tuple[str, int], float] = {}
    periods = scenario.periods
    for index, trip in enumerate(rows(scenario, "trips")):
        if not (_is_read(trip) and periods):
            continue
        for key in ("first_hour", "last_hour"):
            if (hour := getattr(trip, key)) is not None and not 1 <= hour <= periods:
                yield Fault(("trips", index, key), f"{key} {hour} is not from 1 to {periods}")
                break
        else:
            for hour in trip.hours:
                away[trip.name, hour] = away.get((trip.name, hour), 0.0) + trip.share
            if full := [hour for hour in trip.hours if away[trip.name, hour] > 1 + _ROUNDING]:
                cause = f"with this trip, more than all of {trip.name} is away in hour {full[0]}"
                yield Fault(("trips", index, "first_hour"), cause)


def _impossible_duty(scenario: Storage, store: Store, path: Path) -> Iterator[Fault]:
    """Yield a fault for the first requirement on its energy that the store cannot meet.

    The requirements are the energy that a trip needs at its start, `energy_min` and the final
    energy. One is refused only if it is missed even when the store charges or discharges all it
    can.
    """
    if store.energy_max is None or store.energy_min > store.energy_max:
        return
    hours, slack = scenario.store_hours(store), _ROUNDING * store.energy_max
    start = store.energy_initial
    if start is None:
        # A cycle cannot start with more than it can end with, even after a full start.
        start = max(_most_energy(store, hours, store.energy_max)[-1], store.energy_min)
    most = _most_energy(store, hours, start)
    own = [(i, trip) for i, trip in enumerate(scenario.trips) if trip.name == store.name]
    for t in range(1, len(hours) + 1):
        for index, trip in own:
            if trip.first_hour == t and trip.energy_required > most[t - 1] + slack:
                cause = (
                    f"{store.name} must hold {trip.energy_required:g} MWh at the start of "
                    f"hour {t}, but can hold at most {most[t - 1]:g} MWh by then"
                )
                yield Fault(("trips", index, "energy_required"), cause)
                return
        if most[t] < store.energy_min - slack:
            left = (
                f"at most {most[t]:g} MWh is left after hour {t}, "
                f"and energy_min is {store.energy_min:g} MWh"
            )
            if using := [index for index, trip in own if t in trip.hours and trip.energy]:
                cause = f"{store.name} cannot make this trip: {left}"
                yield Fault(("trips", using[0], "energy"), cause)
            else:
                yield Fault((*path, "self_discharge"), f"charging cannot make up the loss: {left}")
            return
    if cause := _unreachable_end(store, hours, most[-1], slack):
        yield Fault((*path, "energy_final"), cause)


def _most_energy(store: Store, hours: list[StoreHour], start: float) -> list[float]:
    """Return the energy at the start and after each period, if the store charges all it can."""
    energy = [start]
    for hour in hours:
        reached = _energy_after(store, hour, energy[-1], hour.least_power)
        energy.append(min(reached, store.energy_max or 0.0))
    return energy


def _energy_after(store: Store, hour: StoreHour, before: float, power: float) -> float:
    """Return the energy after a period at the signed `power`, whatever the energy limits."""
    return (1 - store.self_discharge) * before - store.energy_drawn(power) - hour.used


def _unreachable_end(store: Store, hours: list[StoreHour], most: float, slack: float) -> str:
    """Return why the store cannot end as it must, or an empty string if it may be able to.

    `most` is the greatest energy that it can have at the end.
    """
    if store.energy_initial is None:
        # Of all starts, the lowest gains the most over the horizon.
        if _most_energy(store, hours, store.energy_min)[-1] < store.energy_min - slack:
            return (
                f"{store.name} uses more energy than it can charge, so it cannot end as it starts"
            )
        return ""
    final = store.energy_initial if store.energy_final is None else store.energy_final
    if store.end != "free" and final > most + slack:
        return f"{store.name} must end with {final:g} MWh, but can hold at most {most:g} by then"
    least = store.energy_initial
    for hour in hours:
        least = _energy_after(store, hour, max(least, hour.required), hour.most_power)
        least = max(least, store.energy_min)
    if store.end == "exact" and final < least - slack:
        return f"{store.name} must end with {final:g} MWh, but still holds at least {least:g}"
    return ""


@idle(Storage)
def _without_effect(scenario: Storage, path: Path) -> str | None:
    if path[0] != "vehicles" or len(path) != 3:
        return None
    fleet = scenario.vehicles[int(path[1])]
    if not fleet.feeds_back and path[2] in ("discharge_efficiency", "discharge_cost"):
        return f"{fleet.name} does not feed back"
    return None
