"""Choose what a screen shows of tables that are too long to read, such as a network's flows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront.compiler import Point
from wattfront.reporting.quantities import Quantity, quantities_of

_MOST_NAMES = 20


class Excerpt(NamedTuple):
    """The quantities that a screen leaves out, with a note that tells the reader so."""

    hidden: set[tuple[str, str]]
    """The table and name of each quantity that is left out."""
    note: str
    """Sentences that name the quantities at their limits, and say what is left out."""


def excerpt_of(points: Iterable[Point]) -> Excerpt:
    """Choose what a screen leaves out of the points' long tables.

    Only prices, and tables that the model marks as abridged, are shortened. Such a table keeps the
    first few entries that are at their limits, such as full lines. If no entry is at a limit, it
    keeps the lowest and the highest.
    """
    tables: dict[str, list[Quantity]] = {}
    for point in points:
        for each in quantities_of(point):
            if each.name and (each.is_price or each.style.abridged):
                tables.setdefault(each.table, []).append(each)
    hidden, sentences, shortened = set(), [], []
    for table, members in tables.items():
        names, title = dict.fromkeys(each.name for each in members), members[0].style.title
        full = list(dict.fromkeys(each.name for each in members if _is_at_limit(each)))
        if full:
            more = f" and {len(full) - _MOST_NAMES:,} more" * (len(full) > _MOST_NAMES)
            sentences.append(f"{title} at their limits: {', '.join(full[:_MOST_NAMES])}{more}.")
        if len(names) > _MOST_NAMES:
            shown = full[:_MOST_NAMES] or list(_extremes(members))
            hidden |= {(table, name) for name in names if name not in shown}
            if full:
                sentences.append(f"Only these of {len(names):,} are shown.")
            else:
                shortened.append(f"{title[:1].lower()}{title[1:]} ({len(names):,})")
    if shortened:
        sentences.append(f"Only the lowest and the highest are shown for: {', '.join(shortened)}.")
    if hidden:
        sentences.append("Use --json or --out to get them all.")
    return Excerpt(hidden, " ".join(sentences))


def _is_at_limit(quantity: Quantity) -> bool:
    limit = quantity.style.limits.get(quantity.name)
    return limit is not None and max(map(abs, quantity.values)) >= limit * (1 - tolerances.AT_LIMIT)


def _extremes(members: Sequence[Quantity]) -> Iterator[str]:
    """Yield the name of the quantity with the lowest value in any period, then the highest."""
    for sign in (1, -1):
        values = (sign * np.array(each.values, float) for each in members)
        yield members[int(np.argmin([np.fmin.reduce(v, initial=np.inf) for v in values]))].name
