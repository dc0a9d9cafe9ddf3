"""Consistency checks between the fields of a scenario, one named function each.

A reader runs them on half-valid data too, so that every error is reported at once. A field that
failed its own validation then holds `UNREADABLE`, and the checks that need it are skipped.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from wattfront._names import unknown
from wattfront.scenarios import limits

if TYPE_CHECKING:
    from wattfront.scenarios.schema import Scenario

Path = tuple[str | int, ...]
"""Keys and indices that lead to a value, such as `("units", 2, "p_min")`."""

UNREADABLE: Any = object()
"""Stands for a value that failed its own validation, and was reported there."""

_GENERATORS = ("units", "hydro", "wind")
_LARGEST_EXPONENT = 200.0
_MOST_SUGGESTIONS = 50  # each costs a pass over all names


class Fault(NamedTuple):
    path: Path
    cause: str


class Inconsistent(ValueError):
    """Carries the faults of a scenario through pydantic."""

    def __init__(self, found: list[Fault]) -> None:
        super().__init__("; ".join(f"{'.'.join(map(str, f.path))}: {f.cause}" for f in found))
        self.faults = found


def faults(scenario: "Scenario") -> Iterator[Fault]:
    """Yield every inconsistency of `scenario`."""
    if too_large := list(_size(scenario)):
        yield from too_large
        return
    for check in (
        _unique_names,
        _ordered_limits,
        _zones,
        _exponents,
        _initial_state,
        _demand,
        _series_lengths,
        _area_membership,
        _ties,
        _losses,
        _cascade,
        _reserve,
    ):
        yield from check(scenario)


def _known(*values: object) -> bool:
    return all(value is not UNREADABLE for value in values)


def _rows(scenario: "Scenario", table: str) -> Sequence[Any]:
    rows = getattr(scenario, table)
    return rows if _known(rows) else ()


def _names(scenario: "Scenario", table: str) -> dict[str, None] | None:
    """The names in a table, in order; None if some are unreadable."""
    rows = getattr(scenario, table)
    if _known(rows) and _known(*(row.name for row in rows)):
        return dict.fromkeys(row.name for row in rows)
    return None


def _periods(scenario: "Scenario") -> int:
    """The number of periods; 0 if the demand does not tell."""
    series = [area.demand for area in _rows(scenario, "areas")] or [scenario.demand]
    return len(series[0]) if _known(series[0]) else 0


def _size(scenario: "Scenario") -> Iterator[Fault]:
    if scenario.units == ():
        yield Fault(("units",), "there must be at least one unit")
    for table in (*_GENERATORS, "areas", "ties"):
        if (count := len(_rows(scenario, table))) > limits.MAX_UNITS:
            yield Fault((table,), f"{count:,} rows; the limit is {limits.MAX_UNITS:,}")
    periods = _periods(scenario)
    generators = sum(len(_rows(scenario, table)) for table in _GENERATORS)
    if periods > limits.MAX_PERIODS:
        yield Fault(("demand",), f"{periods:,} periods; the limit is {limits.MAX_PERIODS:,}")
    elif generators * periods > limits.MAX_UNIT_PERIODS:
        yield Fault(
            ("units",),
            f"{generators:,} generators over {periods:,} periods; "
            f"the limit on their product is {limits.MAX_UNIT_PERIODS:,}",
        )


def _unique_names(scenario: "Scenario") -> Iterator[Fault]:
    for tables in (_GENERATORS, ("areas",)):
        seen = set()
        for table in tables:
            for index, row in enumerate(_rows(scenario, table)):
                if row.name in seen and _known(row.name):
                    yield Fault((table, index, "name"), f"duplicate name '{row.name}'")
                seen.add(row.name)


def _ordered_limits(scenario: "Scenario") -> Iterator[Fault]:
    for table, low, high in (
        ("units", "p_min", "p_max"),
        ("hydro", "p_min", "p_max"),
        ("hydro", "discharge_min", "discharge_max"),
        ("hydro", "volume_min", "volume_max"),
        ("wind", "rated_speed", "cut_out"),
    ):
        for index, row in enumerate(_rows(scenario, table)):
            least, most = getattr(row, low), getattr(row, high)
            if _known(least, most) and least > most:
                yield Fault((table, index, low), f"{low} {least:.12g} is above {high} {most:.12g}")
    for index, farm in enumerate(_rows(scenario, "wind")):
        if _known(farm.cut_in, farm.rated_speed) and farm.cut_in >= farm.rated_speed:
            cause = f"cut_in {farm.cut_in:g} is not below rated_speed {farm.rated_speed:g}"
            yield Fault(("wind", index, "cut_in"), cause)
    for index, plant in enumerate(_rows(scenario, "hydro")):
        least, most = plant.volume_min, plant.volume_max
        for key in ("volume_initial", "volume_final"):
            volume = getattr(plant, key)
            if _known(least, most, volume) and least <= most and not least <= volume <= most:
                cause = f"{key} {volume:g} is outside the volume limits, {least:g} to {most:g}"
                yield Fault(("hydro", index, key), cause)


def _zones(scenario: "Scenario") -> Iterator[Fault]:
    for index, unit in enumerate(_rows(scenario, "units")):
        if not _known(unit.prohibited_zones):
            continue
        path = ("units", index, "prohibited_zones")
        limits_hold = _known(unit.p_min, unit.p_max) and unit.p_min <= unit.p_max
        for low, high in unit.prohibited_zones:
            zone = f"zone {low:g}-{high:g}"
            if low >= high:
                yield Fault(path, f"{zone} must start below its end")
            elif limits_hold and low < unit.p_min and high > unit.p_max:
                yield Fault(path, f"{zone} forbids all of {unit.p_min:g} to {unit.p_max:g} MW")
        for (a, b), (c, d) in pairwise(sorted(unit.prohibited_zones)):
            if c < b:
                yield Fault(path, f"zones {a:g}-{b:g} and {c:g}-{d:g} overlap")


def _exponents(scenario: "Scenario") -> Iterator[Fault]:
    for index, unit in enumerate(_rows(scenario, "units")):
        rate, p_max = unit.emission_exp_rate, unit.p_max
        if _known(rate, p_max) and rate * p_max > _LARGEST_EXPONENT:
            yield Fault(
                ("units", index, "emission_exp_rate"),
                f"exp({rate:g} × {p_max:g} MW) is about 1e{rate * p_max / math.log(10):.0f}; "
                "if the coefficients are per unit, give base_mva (--base-mva)",
            )


def _initial_state(scenario: "Scenario") -> Iterator[Fault]:
    for index, unit in enumerate(_rows(scenario, "units")):
        if unit.initially_on is False and _known(unit.p_initial) and unit.p_initial:
            cause = f"p_initial is {unit.p_initial:g} MW, but the unit is not initially on"
            yield Fault(("units", index, "p_initial"), cause)


def _demand(scenario: "Scenario") -> Iterator[Fault]:
    if not _known(scenario.demand, scenario.areas):
        return
    if scenario.areas and scenario.demand:
        yield Fault(("demand",), "with areas, give the demand of each area and no total")
    if not scenario.areas and not scenario.demand:
        yield Fault(("demand",), "no demand is given; give demand (--demand MW)")
    for index, area in enumerate(scenario.areas):
        if area.demand == ():
            yield Fault(("areas", index, "demand"), "no demand is given")


def _series_lengths(scenario: "Scenario") -> Iterator[Fault]:
    periods = _periods(scenario)
    series: list[tuple[Path, Any]] = [
        (("areas", index, "demand"), area.demand)
        for index, area in enumerate(_rows(scenario, "areas"))
        if area.demand
    ]
    series += [(("hydro", i, "inflow"), p.inflow) for i, p in enumerate(_rows(scenario, "hydro"))]
    if (market := scenario.market) is not None and _known(market):
        series.append((("market", "price"), market.price))
        optional = ("reserve", "reserve_price")
        series += [(("market", k), getattr(market, k)) for k in optional if getattr(market, k)]
    for path, values in series:
        if periods and _known(values) and len(values) != periods:
            yield Fault(path, f"{len(values)} values of {path[-1]} for {periods} period(s)")


def _area_references(scenario: "Scenario") -> Iterator[tuple[Path, Any]]:
    for table in (*_GENERATORS, "losses"):
        for index, row in enumerate(_rows(scenario, table)):
            yield (table, index, "area"), row.area
    for index, tie in enumerate(_rows(scenario, "ties")):
        yield ("ties", index, "from"), tie.from_area
        yield ("ties", index, "to"), tie.to_area


def _area_membership(scenario: "Scenario") -> Iterator[Fault]:
    if (areas := _names(scenario, "areas")) is None:
        return
    strangers = 0
    for path, area in _area_references(scenario):
        if area is None and areas:
            yield Fault(path, "an area is required, since the scenario has areas")
        elif area is not None and _known(area) and area not in areas:
            strangers += 1
            cause = unknown("area", area, areas if strangers <= _MOST_SUGGESTIONS else ())
            yield Fault(path, cause if areas else f"{cause}; the scenario has no areas table")


def _ties(scenario: "Scenario") -> Iterator[Fault]:
    pairs, names = set(), set()
    for index, tie in enumerate(_rows(scenario, "ties")):
        if not _known(tie.from_area, tie.to_area):
            continue
        pair = frozenset((tie.from_area, tie.to_area))
        if len(pair) == 1:
            yield Fault(("ties", index, "to"), f"the tie joins '{tie.to_area}' to itself")
        elif pair in pairs:
            cause = f"a second tie between '{tie.from_area}' and '{tie.to_area}'; add the limits up"
            yield Fault(("ties", index, "to"), cause)
        elif tie.name in names:
            yield Fault(("ties", index, "to"), f"two ties are named '{tie.name}'; rename an area")
        pairs.add(pair)
        names.add(tie.name)


def _losses(scenario: "Scenario") -> Iterator[Fault]:
    areas = _names(scenario, "areas")
    members: dict[str, dict[Any, int]] = {"units": {}, "hydro": {}}
    for table, counts in members.items():
        for row in _rows(scenario, table):
            counts[row.area] = counts.get(row.area, 0) + 1
    places = {*members["units"], *members["hydro"]}
    countable = _known(scenario.units, scenario.hydro) and places <= set(areas or [None])
    seen = set()
    for index, losses in enumerate(_rows(scenario, "losses")):
        if losses.area in seen and _known(losses.area):
            yield Fault(("losses", index), "a second set of losses for the same units")
        seen.add(losses.area)
        if not _known(losses.b):
            continue
        size = len(losses.b)
        if ragged := [row for row in losses.b if len(row) != size]:
            cause = f"B has {size} row(s) but {len(ragged[0])} column(s); it must be square"
            yield Fault(("losses", index, "b"), cause)
            continue
        units, plants = (counts.get(losses.area, 0) for counts in members.values())
        fits = size > 0 and size in (units, units + plants)
        if countable and losses.area in (areas or [None]) and not fits:
            cause = f"B is {size} by {size}, but there are {units} unit(s)"
            cause += f" and {plants} hydro plant(s)" if plants else ""
            yield Fault(("losses", index, "b"), cause + (f" in '{losses.area}'" if areas else ""))
        elif _known(losses.b0) and len(losses.b0) not in (0, size):
            cause = f"B0 has {len(losses.b0)} value(s), but B is {size} by {size}"
            yield Fault(("losses", index, "b0"), cause)


def _cascade(scenario: "Scenario") -> Iterator[Fault]:
    if (names := _names(scenario, "hydro")) is None:
        return
    below = {plant.name: plant.downstream for plant in scenario.hydro}
    visited: set[str] = set()
    for index, plant in enumerate(scenario.hydro):
        path = ("hydro", index, "downstream")
        if _known(plant.downstream) and plant.downstream and plant.downstream not in names:
            yield Fault(path, unknown("hydro plant", plant.downstream, names))
        river: list[str] = []
        name: Any = plant.name
        while name in below and name not in visited:
            visited.add(name)
            river.append(name)
            name = below[name]
        if name in river:
            cycle = " -> ".join([*river[river.index(name) :], name])
            yield Fault(path, f"the cascade has a cycle: {cycle}")


def _reserve(scenario: "Scenario") -> Iterator[Fault]:
    market, options = scenario.market, scenario.options
    if not _known(market, options):
        return
    if market is not None and not _known(market.reserve, market.reserve_fraction):
        return
    if market is not None and market.reserve and market.reserve_fraction is not None:
        yield Fault(("market", "reserve_fraction"), "give reserve or reserve_fraction, not both")
    stated = market is not None and (market.reserve or market.reserve_fraction is not None)
    if options.reserve is True and not stated:
        cause = "selling reserve needs a market with reserve or reserve_fraction"
        yield Fault(("options", "reserve"), cause)
