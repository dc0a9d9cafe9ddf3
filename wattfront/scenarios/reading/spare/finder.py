"""Choose the demand and the B matrix among the sheets and variables that a reader left unused."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceDocument, SourceEntry, Units
from wattfront.scenarios.reading.names import listed, nearest, setting_of
from wattfront.scenarios.reading.spare import demand, losses
from wattfront.tables.containers import Item


class _Sought(NamedTuple):
    """How to look for one kind of data: either the demand or the B matrix."""

    keyword: str
    """The keyword of `load` with which the user names the right item."""
    noun: str
    """What messages call the data."""
    candidates: Callable[[Sequence[Item], Units, str], tuple[list[Item], bool]]
    """Returns the items that may hold the data, and whether their names say that they do."""
    fits: Callable[[Item, Units], bool]
    """Tells whether an item suits the units. Such an item is preferred."""
    numbers: Callable[[Item], Sequence[object]]
    """Returns the numbers of an item. Items with equal numbers count as one candidate."""
    is_optional: bool
    """Whether a scenario can be solved without the data."""


_DEMAND = _Sought("demand", "the demand", demand.candidates, demand.fits, demand.demands_in, False)
_B = _Sought("losses", "the B matrix", losses.candidates, losses.fits, losses.rows_of, True)


def complete_from_spare(document: SourceDocument, units: Units, context: Context) -> None:
    """Give `document` the demand, losses and settings that it lacks, from `context.spare`.

    An item that the user has named as the demand or the losses is always used.
    """
    chosen = _chosen_items(document, context)
    if not context.spare:
        return
    item, b = chosen.get("demand"), chosen.get("losses")
    lacks_demand = not {"demand", "areas", "buses"} & document.entries.keys()
    if item:
        document.entries["demand"] = SourceEntry(item, item.place)
    elif lacks_demand and (item := _find(_DEMAND, units, document.owner, context)):
        document.entries["demand"] = demand.demand_entry(item, units, context)
    if not b and units and document.wants_losses and not any("b" in s for s in document.losses):
        b = _find(_B, units, document.owner, context)
    if b:
        given = document.losses[0] if document.losses else {}
        document.losses = [losses.loss_entries(b, context.spare, given, context)]
    _add_settings(document, context)


def _chosen_items(document: SourceDocument, context: Context) -> dict[str, Item]:
    """Return the items of `context.spare` that the user has named, under `demand` and `losses`.

    A name that no item has is reported as an error.
    """
    by_name = {item.name: item for item in reversed(context.spare)}
    for keyword, name in document.chosen.items():
        if name not in by_name:
            cause = f"'{name}' is neither a file, nor a sheet or variable of the source"
            context.report.error(option(keyword), cause)
    return {key: by_name[name] for key, name in document.chosen.items() if name in by_name}


def _find(sought: _Sought, units: Units, owner: str, context: Context) -> Item | None:
    """Return the item of `context.spare` that most likely holds the `sought` data, or None.

    The user is asked to confirm the choice if candidates with different numbers compete, or if
    the item's name does not say what it holds. `owner` is the structure that holds the units.
    """
    found, is_named = sought.candidates(context.spare, units, owner)
    if not found:
        return None
    item = max(found, key=lambda each: (not each.doubt, sought.fits(each, units)))
    report, give = context.report, f"give {option(sought.keyword)}"
    answer = {sought.keyword: item.name}
    if item.doubt and sought.is_optional:
        report.note(item.place, f"to solve without it, {give} as none")
    elif found[1:] and len({str(sought.numbers(each) or each.name) for each in found}) > 1:
        report.ask(item.place, f"{sought.noun} may be any of {listed(found)}; {give}", **answer)
    elif not is_named:
        how = " as its name, or as none" if sought.is_optional else ""
        report.ask(item.place, f"may be {sought.noun}; {give}{how}", **answer)
    return item


def _add_settings(document: SourceDocument, context: Context) -> None:
    """Move the variables that are named as settings, such as `spinning_reserve`, to `document`."""
    for item in nearest(list(filter(setting_of, context.spare)), document.owner):
        if (setting := setting_of(item)) and setting not in document.entries:
            values = [row.cells[-1] for row in item.grid(headings=False).rows]
            document.entries[setting] = SourceEntry(values if values[1:] else values[0], item.place)
            context.report.state(item.place, f"read as {setting}")
            context.spare.remove(item)
