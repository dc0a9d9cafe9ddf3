"""Join variables that are numbered by unit, such as `a1`, `a2` or `P1min`, `P2min`, into tables."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wattfront.scenarios.reading.names import own_name
from wattfront.tables.containers import Item

_NUMBERED = re.compile(r"(.*?[^\d._])_?(\d{1,3})(_?[^\d.]*)")


def stacked(items: Sequence[Item]) -> dict[Item, list[Item]]:
    """Join each family of numbered variables into one item. Map each such item to its members.

    For example, the numbers `a1`, `a2` and `a3` become a vector `a`, and the vectors `gen1` and
    `gen2` become the rows of a matrix `gen`. A family must be numbered from 1 without gaps.
    """
    families: dict[tuple[object, ...], dict[int, Item]] = defaultdict(dict)
    for item in items:
        if (item.is_number or item.is_vector) and (name := _NUMBERED.fullmatch(item.name[:100])):
            families[name[1] + name[3], item.shape, item.labels][int(name[2])] = item
    found = {}
    for (stem, *_), family in families.items():
        if len(family) > 1 and sorted(family) == list(range(1, len(family) + 1)):
            rows = [family[number] for number in sorted(family)]
            found[_stack(str(stem), rows)] = rows
    return found


def _stack(name: str, rows: list[Item]) -> Item:
    body = np.array([np.asarray(row.body, dtype=object)[:, 0] for row in rows], dtype=object)
    doubt = next((row.doubt for row in rows if row.doubt), None)
    place, keys = f"{rows[0].place} to {own_name(rows[-1])}", rows[0].labels
    return Item(name, place, body, keys, "keys" if keys else None, doubt=doubt)
