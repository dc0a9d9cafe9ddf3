"""Completing a document with the demand and the losses that its source has beside the units."""

import re
from collections.abc import Sequence
from typing import Any

from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import Document, Entry
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.names import (
    is_sheet,
    listed,
    nearest,
    own_name,
    owner_of,
    setting_of,
)
from wattfront.scenarios.reading.other_demand import find_demand
from wattfront.scenarios.reading.other_losses import find_b, loss_entries
from wattfront.scenarios.reading.variables.left_over import review_left_over
from wattfront.tables import fold
from wattfront.tables.containers import Item
from wattfront.tables.layout import HOURS

_OF_A_DISPATCH = re.compile(r"loss|reserve|^sr$|price|ramp|wind|solar|emis|zone", re.IGNORECASE)


def add_companions(document: Document, units: Sequence[dict[str, Any]], context: Context) -> None:
    """Give `document` the demand and the losses that it lacks, and note what is left unread."""
    by_name = {item.name: item for item in reversed(context.spare)}
    chosen = {key: by_name[name] for key, name in document.chosen.items() if name in by_name}
    for key in document.chosen.keys() - chosen.keys():
        cause = f"'{document.chosen[key]}' is no file, and no part of the source"
        context.report.error(option(key), cause)
    if not context.spare:
        return
    if "demand" in chosen:
        document.entries["demand"] = Entry(chosen["demand"], chosen["demand"].place)
    elif not {"demand", "areas", "buses"} & document.entries.keys():
        demand = find_demand(units, document.owner, context)
        document.entries |= {"demand": demand} if demand else {}
    is_open = units and document.wants_losses and not any("b" in each for each in document.losses)
    if b := chosen.get("losses") or (
        find_b(len(units), document.owner, context) if is_open else None
    ):
        given = document.losses[0] if document.losses else {}
        document.losses = [loss_entries(b, context.spare, context) | given]
        context.borrowed_terms = {k: i for k, i in context.borrowed_terms.items() if k not in given}
    for item in nearest(list(filter(setting_of, context.spare)), document.owner):
        if (setting := setting_of(item)) and setting not in document.entries:
            values = [row.cells[-1] for row in item.grid(headings=False).rows]
            document.entries[setting] = Entry(values if values[1:] else values[0], item.place)
            context.report.state(item.place, f"read as {setting}")
            context.spare.remove(item)
    review_left_over(_note_unread(document, context), units, document.owner, context)


def _note_unread(document: Document, context: Context) -> list[Item]:
    """Say which sheets and variables were not read, and return those variables."""
    entries = (*document.entries.values(), *(e for each in document.losses for e in each.values()))
    used = {entry.value for entry in entries if isinstance(entry.value, Item)}
    owners, report = {item.name for item in used}, context.report
    unread = [item for item in context.spare if item not in used]
    for item in filter(is_sheet, unread):
        is_replaced = is_demand(item.name) or item.name == "B"
        reason = "an option replaces it" if is_replaced else "it is no table of a scenario"
        report.state(item.place, f"ignored, since {reason}")
    variables = [
        i for i in unread if not (is_sheet(i) or i.origin or (owner_of(i) or None) in owners)
    ]
    if notable := list(filter(_may_matter, variables)):
        context.unread = listed(notable)
        report.state(report.source, f"not read: {context.unread}")
    for item in used:
        others = [
            text for text in item.headings if not (is_demand(text) or HOURS.fullmatch(fold(text)))
        ]
        if item.headed_by == "keys" and 0 < len(others) < len(item.headings):
            report.state(item.place, f"not read: {', '.join(others[:8])}")
    return variables


def _may_matter(item: Item) -> bool:
    """Whether a variable is a table, or is named like data of a dispatch."""
    if item.shape[0] > 1 and not item.doubt:
        return True
    return bool(_OF_A_DISPATCH.search(own_name(item))) and (item.is_number or item.shape[0] > 1)
