"""The headings that papers and users give to the columns of each field.

Headings are compared in folded form, without case, spaces and punctuation: see `tables.fold`.
"""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from wattfront.scenarios.components._shared import SUBSCRIPTS
from wattfront.scenarios.fields import all_fields, specs, tables
from wattfront.scenarios.parts import Part
from wattfront.scenarios.schema import Scenario
from wattfront.tables import fold

SERIES = {
    heading: spec.key
    for owner, spec in all_fields(Scenario)
    if spec.series and owner not in tables(Scenario)
    for heading in (*spec.headings.split(), fold(spec.key))
}
SERIES |= {
    word + name: field for name, field in SERIES.items() for word in ("forecast", "forecasted")
}
REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "description", "source"}
REMARKS |= {"reference", "bus", "busno", "fuel", "fueltype", "type", "owner", "location"}

LATIN = ("a", "b", "c", "d", "e", "f", "a0", "a1", "a2", "c0", "c1", "c2")
GREEK = ("alpha", "beta", "gamma", "xi", "zeta", "eta", "delta", "lambda", "epsilon")
LETTERS = {letter + index: letter for letter in LATIN + GREEK for index in SUBSCRIPTS} | {
    spelling: letter
    for letter in LATIN + GREEK
    for quantity in ("cost", "emission", "valve")
    for spelling in (quantity + letter, letter + quantity)
}


_QUANTITY_WORDS = {"cost": "cost|fuel", "emission": "emis|pollut"}


def quantity_in(text: str) -> str | None:
    """Return `cost` or `emission` if `text` mentions exactly one of the two, or else None."""
    found = [name for name, words in _QUANTITY_WORDS.items() if re.search(words, text.casefold())]
    return found[0] if len(found) == 1 else None


@cache
def field_names(part: type[Part]) -> Mapping[str, str]:
    """Map each folded heading to the field of `part` that it names."""
    names = {other: key for key, spec in specs(part).items() for other in spec.headings.split()}
    return names | {fold(key): key for key in specs(part)}


def by_fold(names: Iterable[str]) -> dict[str, str]:
    """Map the folded form of each name to the name, leaving out names that share a folded form."""
    groups: dict[str, set[str]] = {}
    for name in names:
        groups.setdefault(fold(name), set()).add(name)
    return {key: group.pop() for key, group in groups.items() if key and len(group) == 1}
