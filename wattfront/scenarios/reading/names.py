"""Interpret the names of a source's items, which are its variables and its sheets.

The owner of a variable is the structure or function that holds it: `mpc` owns `mpc.gen`.
"""

from collections.abc import Sequence

from wattfront.scenarios.fields import specs
from wattfront.scenarios.schema import Scenario
from wattfront.tables import Grid, fold
from wattfront.tables.containers import Item

_MOST_LISTED = 8


def own_name(item: Item) -> str:
    """Return an item's name without the structures that hold it: `gen` for `mpc.gen`.

    A name that says nothing alone keeps the part before it, so `demand.value` gives `demand value`.
    """
    if is_sheet(item):
        return item.name
    *owners, name = item.name.split(".")
    is_plain = fold(name) in ("value", "values", "data", "mw", "total") or name.isdigit()
    return f"{owners[-1]} {name}" if owners and is_plain else name


def owner_of(item: Item) -> str:
    """Return the name of the structure or function that holds an item, or "" if none does."""
    return "" if is_sheet(item) else item.name.rpartition(".")[0]


def is_sheet(item: Item) -> bool:
    """Return whether an item is a sheet or a part of one, whose headings are among its rows."""
    return isinstance(item.body, Grid)


def nearest(items: list[Item], owner: str) -> list[Item]:
    """Return the items that are closest to the structure called `owner`.

    Return the items inside `owner`, if there are any. Otherwise try each enclosing structure in
    turn, and then the top level of the file. If that has no items either, return all of them.
    """
    while owner:
        if own := [item for item in items if item.name.startswith(f"{owner}.")]:
            return own
        owner = owner.rpartition(".")[0]
    return [item for item in items if not owner_of(item)] or items


def setting_of(item: Item) -> str | None:
    """Return the key of the system-wide setting that a variable is named after, or None.

    An example is `spinning_reserve`. The demand does not count, since `spare.demand` finds it.
    """
    name = fold(own_name(item))
    for key, spec in specs(Scenario).items() if not is_sheet(item) and item.shape[1] <= 1 else ():
        # Abbreviations count only for vectors, since a single number may be a share and not MW.
        names = (fold(key), *spec.headings.split() * item.is_vector)
        if name in names and key != "demand" and (spec.series or spec.replaces):
            return key
    return None


def listed(items: Sequence[Item]) -> str:
    """Return the names of the first few items, separated by commas, for use in a message."""
    names = list(dict.fromkeys(item.name for item in items))
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
