"""Tell the user which sheets and variables of a source were not read."""

import re

from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceDocument
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.names import (
    is_sheet,
    listed,
    own_name,
    owner_of,
)
from wattfront.tables import fold
from wattfront.tables.containers import Item
from wattfront.tables.layout import HOURS

_OF_A_DISPATCH = re.compile(r"loss|reserve|^sr$|price|ramp|wind|solar|emis|zone", re.IGNORECASE)


def note_unread(document: SourceDocument, context: Context) -> list[Item]:
    """Tell the user which sheets and variables were not read, and return those variables."""
    if not context.spare:
        return []
    entries = (*document.entries.values(), *(e for each in document.losses for e in each.values()))
    used = {entry.value for entry in entries if isinstance(entry.value, Item)}
    owners, report = {item.name for item in used}, context.report
    variables = []
    for item in (each for each in context.spare if each not in used):
        if is_sheet(item):
            is_replaced = is_demand(item.name) or item.name == "B"
            reason = "an option replaces it" if is_replaced else "it is not a table of a scenario"
            report.state(item.place, f"ignored, since {reason}")
        elif not (item.origin or (owner_of(item) or None) in owners):
            variables.append(item)
    if notable := list(filter(_may_matter, variables)):
        context.unread = listed(notable)
        report.state(report.source, f"not read: {context.unread}")
    for item in used:
        _note_unread_keys(item, context)
    return variables


def _note_unread_keys(item: Item, context: Context) -> None:
    """Tell the user which columns of `item` were not read, if only its demand and hours were.

    This applies to an item whose columns are named by keys, such as a data frame.
    """
    others = [key for key in item.headings if not (is_demand(key) or HOURS.fullmatch(fold(key)))]
    if item.headed_by == "keys" and 0 < len(others) < len(item.headings):
        context.report.state(item.place, f"not read: {', '.join(others[:8])}")


def _may_matter(item: Item) -> bool:
    """Return whether an unread variable deserves a note: it has rows, or a name like `ramp`."""
    if item.shape[0] > 1 and not item.doubt:
        return True
    return bool(_OF_A_DISPATCH.search(own_name(item))) and (item.is_number or item.shape[0] > 1)
