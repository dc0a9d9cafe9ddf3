"""Check whether the variables that were not read look like more generators, or like their costs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from wattfront.errors import InputError
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.draft import open_heading
from wattfront.scenarios.reading.mapping.magnitudes import MOST_COLUMNS
from wattfront.scenarios.reading.mapping.reservations import speaks_of_cost, speaks_of_limit
from wattfront.scenarios.reading.names import is_sheet, listed, own_name, owner_of
from wattfront.scenarios.reading.unheaded import likeliest
from wattfront.scenarios.reading.variables.pieces import joined, meaning, piece_of
from wattfront.scenarios.reading.variables.systems import CONVINCING, COSTS
from wattfront.tables.containers import Item

_RESERVE = re.compile(r"reserve|spin|^sr(?:_?req\w*)?$", re.IGNORECASE)
_AMOUNT = re.compile(r"(?:start|stop|shut|fuel|fixed)\w*(?:cost|price)|reserve", re.IGNORECASE)
_SHARED_FIELDS = ("name", "p_min", "p_max")
_MOST_TABLES = 200  # At most this many tables are examined for further generators.
_WHOLE_UNIT = {"p_min", "p_max", "cost_const", "cost_linear", "cost_quadratic"}


def review_left_over(
    unread: Sequence[Item], units: Sequence[dict[str, Any]], owner: str, context: Context
) -> None:
    """Check whether the `unread` variables hold data that would change the result.

    More generators are reported as an error. A cost or a reserve is recorded as a reason not to
    suggest a reading. `owner` is the structure or function that holds the units. Nothing is checked
    if the option `table` names the units, since the rest is then left out on purpose.
    """
    report = context.report
    if context.reading.table or "table" in report.answers:
        return
    data = [item for item in unread if not is_sheet(item) and _is_written_out(item)]
    capacities = {top for unit in units if isinstance(top := unit.get("p_max"), float)}
    near = [item for item in data if owner_of(item) in ("", owner) or not owner]
    for fleet in (each for each in _fleets(near, context) if not _repeats(each, capacities)):
        cause = "looks like more generators, which cannot be joined to the units"
        usage = f"to solve without them, name the units as {option('table')}"
        report.error(fleet[0].place, f"{cause}; {usage}")
        report.withhold(report.source, f"{listed(fleet)} would be left out")
        _add_to_draft(fleet, context)
        data = [item for item in data if item not in fleet]
    for item in data:
        if any(speaks_of_cost(text) for text in _names(item)):
            report.withhold(item.place, "looks like a cost, and would be skipped")
        elif _RESERVE.search(own_name(item)):
            report.withhold(item.place, "looks like a reserve, and would be skipped")


def _add_to_draft(fleet: Sequence[Item], context: Context) -> None:
    """Add the generators in the variables `fleet` to the table that the user may get to edit."""
    with suppress(InputError):  # Pieces whose labels differ make no table.
        table = joined([piece_of(item, context) for item in fleet])
        fields = {column: meaning(column.heading) or "" for column in table.columns}
        headings = {
            c: key if key in _SHARED_FIELDS else open_heading(c) for c, key in fields.items()
        }
        context.report.draft.add_rows(table, headings)


def _is_written_out(item: Item) -> bool:
    """Return whether an item holds real data, rather than working values of the script.

    Arrays of only 0, 1 and infinity do not count. A single number counts only if it is named as a
    cost or a reserve.
    """
    if item.doubt or (item.shape == (1, 1) and not _AMOUNT.search(own_name(item))):
        return False
    return any(cell not in (0.0, 1.0, np.inf) for cell in np.asarray(item.body).flat)


def _names(item: Item) -> list[str]:
    return [own_name(item), *item.headings]


def _fleets(items: Sequence[Item], context: Context) -> list[list[Item]]:
    """Return the groups of variables that look like generators.

    A group is either one table, or several vectors of equal length.
    """
    vectors = defaultdict(list)
    for item in (each for each in items if each.is_vector):
        vectors[owner_of(item), item.labels or item.shape].append(item)
    tables = [item for item in items if not item.is_vector][:_MOST_TABLES]
    found = [[item] for item in tables if _name_generators([item]) or _is_bare_fleet(item, context)]
    return found + list(filter(_name_generators, vectors.values()))


def _name_generators(items: Sequence[Item]) -> bool:
    """Return whether the items' names mention a maximum output, and a minimum output or a cost."""
    names = [text for item in items for text in (*_names(item), *item.labels[:MOST_COLUMNS])]
    return any(speaks_of_limit(text, "max") for text in names) and any(
        meaning(text) in COSTS or speaks_of_cost(text) or speaks_of_limit(text, "min")
        for text in names
    )


def _is_bare_fleet(item: Item, context: Context) -> bool:
    """Return whether a table's numbers alone look like `p_min`, `p_max` and three cost terms.

    At most one column may be left unexplained, since some columns of a wide table, such as a
    network's buses, fit by chance.
    """
    if not len(_WHOLE_UNIT) <= item.shape[1] <= MOST_COLUMNS:
        return False
    table = piece_of(item, context).table
    score, fields = likeliest(table)
    is_whole = _WHOLE_UNIT.issubset(fields.values()) and len(fields) >= len(table.columns) - 1
    return is_whole and score > CONVINCING


def _repeats(fleet: Sequence[Item], capacities: set[float]) -> bool:
    """Return whether the variables `fleet` only repeat the units that were read.

    They are taken to do so if they contain all `capacities`, which are the units' values of
    `p_max`.
    """
    return capacities <= {cell for item in fleet for cell in np.asarray(item.body).flat}
