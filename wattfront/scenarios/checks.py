"""The checks that follow from the declarations of fields and tables, such as `at_most`.

Each component adds further checks of its own with `@check`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from wattfront._names import unknown
from wattfront.scenarios import limits
from wattfront.scenarios.component import (
    Component,
    Fault,
    check,
    holders,
    known,
    names,
    rows,
)
from wattfront.scenarios.fields import all_fields, has_own_names, specs, tables

# The search for a similar name reads all names, so it is made only this often for a table.
_MOST_SUGGESTIONS = 50


class Inconsistent(ValueError):
    """The error that lists all faults of a scenario. Pydantic passes it on as a `ValueError`."""

    def __init__(self, found: list[Fault]) -> None:
        super().__init__("; ".join(f"{'.'.join(map(str, f.path))}: {f.cause}" for f in found))
        self.faults = found


def faults(scenario: Component) -> Iterator[Fault]:
    """Yield every inconsistency of `scenario`, some of whose values may be `UNREADABLE`."""
    if too_large := list(_size(scenario)):
        yield from too_large
        return
    for each in (_unique_names, _ordered_limits, _demand, _series_lengths, _references):
        yield from in_own_unit(scenario, each(scenario))
    for own in check.of(scenario):
        yield from in_own_unit(scenario, own(scenario))


def in_own_unit(scenario: Component, found: Iterable[Fault]) -> Iterator[Fault]:
    """Yield the faults `found`, with "MW" in their messages replaced by the scenario's unit."""
    measures = scenario.measures
    is_stated = known(measures) and known(measures.power)
    for path, cause in found:
        yield Fault(path, measures.relabelled(cause) if is_stated else cause)


def _size(scenario: Component) -> Iterator[Fault]:
    """Refuse a scenario that has no plant, or that exceeds the limits on size."""
    plants = 0
    if all(getattr(scenario, t) == () for t, p in tables(type(scenario)).items() if p.table.plants):
        yield Fault(("units",), "there must be at least one unit, or a plant of another kind")
    for table, part in tables(type(scenario)).items():
        if (count := len(rows(scenario, table))) > limits.MAX_UNITS:
            yield Fault((table,), f"{count:,} rows; the limit is {limits.MAX_UNITS:,}")
        plants += count if part.table.plants else 0
    periods = scenario.periods
    if periods > limits.MAX_PERIODS:
        yield Fault(("demand",), f"{periods:,} periods; the limit is {limits.MAX_PERIODS:,}")
    elif plants * periods > limits.MAX_UNIT_PERIODS:
        yield Fault(
            ("units",),
            f"{plants:,} generators over {periods:,} periods; "
            f"the limit on their product is {limits.MAX_UNIT_PERIODS:,}",
        )


def _unique_names(scenario: Component) -> Iterator[Fault]:
    plants: set[str] = set()
    for table, part in tables(type(scenario)).items():
        seen = plants if part.table.plants else set()
        for index, row in enumerate(rows(scenario, table) if has_own_names(part) else ()):
            if row.name in seen and known(row.name):
                yield Fault((table, index, "name"), f"duplicate name '{row.name}'")
            seen.add(row.name)


def _ordered_limits(scenario: Component) -> Iterator[Fault]:
    """Refuse a value above the field that it is declared to be `at_most`: p_min above p_max."""
    for owner, spec in all_fields(type(scenario)):
        low, high = spec.key, spec.at_most
        for path, holder in holders(scenario, owner) if high else ():
            least, most = getattr(holder, spec.attribute), getattr(holder, high)
            if known(least, most) and None not in (least, most) and least > most:
                yield Fault((*path, low), f"{low} {least:.12g} is above {high} {most:.12g}")


def _demand(scenario: Component) -> Iterator[Fault]:
    """Require the demand to be given in one way: as a total, or for each area or bus."""
    places = [table for table, part in tables(type(scenario)).items() if "demand" in specs(part)]
    if not known(scenario.demand, *(getattr(scenario, table) for table in places)):
        return
    given = [table for table in places if rows(scenario, table)]
    if not given and not scenario.demand:
        yield Fault(("demand",), "no demand is given; give demand (--demand MW)")
    for table in given:
        if scenario.demand:
            noun = tables(type(scenario))[table].table.noun
            yield Fault(("demand",), f"with {table}, give the demand of each {noun} and no total")
        for path, place in holders(scenario, table):
            if place.demand == ():
                yield Fault((*path, "demand"), "no demand is given")


def _series_lengths(scenario: Component) -> Iterator[Fault]:
    """Require each field that varies over time to have one value for each period."""
    periods = scenario.periods
    for owner, spec in all_fields(type(scenario)):
        # `_demand` already reports a demand that is missing, and a total that is given beside the
        # demands of areas or buses.
        is_demand = spec.key == "demand"
        if not (periods and (spec.series or spec.hourly)) or (is_demand and not owner):
            continue
        for path, holder in holders(scenario, owner):
            values = getattr(holder, spec.attribute)
            is_due = values or (spec.required and not is_demand)
            if isinstance(values, tuple) and is_due and len(values) != periods:
                cause = f"{len(values)} values of {spec.key} for {periods} period(s)"
                yield Fault((*path, spec.key), cause)


def _references(scenario: Component) -> Iterator[Fault]:
    """Refuse a name that is not in the table that its field `refers_to`."""
    strangers: Counter[str] = Counter()
    for owner, spec in all_fields(type(scenario)):
        table = spec.refers_to
        if not table or (present := names(scenario, table)) is None:
            continue
        noun = tables(type(scenario))[table].table.noun
        for path, holder in holders(scenario, owner):
            name = getattr(holder, spec.attribute)
            if name is not None and known(name) and name not in present:
                strangers[table] += 1
                cause = unknown(
                    noun, name, present if strangers[table] <= _MOST_SUGGESTIONS else ()
                )
                hint = "" if present else f"; the scenario has no {table} table"
                yield Fault((*path, spec.key), cause + hint)
