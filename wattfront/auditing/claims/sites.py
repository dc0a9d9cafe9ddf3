"""Read the headings that name a quantity by its bus or branch, such as `VG13`, `T11` or `T6-9`.

Here a "site" or a "place" is a bus, or the two buses at the ends of a branch.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wattfront.auditing.claims.claim import Key
from wattfront.models.outputs import Sites
from wattfront.tables import fold

_MEASURES = {
    "": "",
    "ratio": "",
    "pu": "p.u.",
    "mw": "MW",
    "kw": "kW",
    "mvar": "MVAr",
    "deg": "deg",
}
_TAIL = re.compile(r"(?:slack|swing|ref)?(?:bus)?(?:in)?(?P<measure>.*?)(?:slack|swing)?(?:bus)?")
_JOINTS = re.compile(r"to|t|line|branch|(?:at)?bus(?:es)?|")
_PREFIX_END = re.compile(r"(?:at|of)?(?:bus|line|branch)?(?:no)?$")
_WAYS = ("place", "number", "joined", "order")
"""The ways to read a single number in a heading, in the order of preference.

`place` is the number of a bus, and `number` is the quantity's own number, such as that of a branch.
`joined` is two buses with nothing between them, as in `T412`. `order` is the quantity's position in
the system's data.
"""


class SiteHeading(NamedTuple):
    """The parts of a heading: `T11 (6-9), p.u.` has `t`, the numbers 11, 6 and 9, and `p.u.`."""

    prefix: str
    numbers: tuple[int, ...]
    measure: str | None
    """The unit of measure, or None if what follows the numbers is not understood."""


class SiteReader:
    """Matches headings such as `VG13` with the quantities that a model declares in its `Sites`."""

    def __init__(self, sites: Sequence[Sites]) -> None:
        self._sites = sites

    def parts(self, heading: str) -> SiteHeading | None:
        """Split a heading with a known prefix and a number, such as `VG13`; else return None."""
        if not self._sites:
            return None
        first, *rest = re.split(r"([0-9]{1,9})", unicodedata.normalize("NFKC", heading[:300]))
        prefix = _PREFIX_END.sub("", fold(first))
        if not (rest and self._with_prefix(prefix)):
            return None
        tail = _TAIL.fullmatch(fold(rest[-1]))
        is_plain = tail and all(_JOINTS.fullmatch(fold(joint)) for joint in rest[1:-1:2])
        measure = (
            _MEASURES.get(tail["measure"]) if tail and is_plain and "%" not in heading else None
        )
        return SiteHeading(prefix, tuple(map(int, rest[::2])), measure)

    def keys(self, headings: Sequence[SiteHeading]) -> list[Key | None]:
        """Return the quantity of each heading of one table, or None where there is none.

        The numbers of all headings with one prefix are read in the same way, for example all as
        buses. It is the first of `_WAYS` that fits the most headings. If several quantities share a
        site, repeated headings name them in their order.
        """
        groups = defaultdict(list)
        for index, heading in enumerate(headings):
            groups[heading.prefix].append(index)
        found: dict[int, Key | None] = {}
        for members in groups.values():
            readings = (list(self._read([headings[i] for i in members], way)) for way in _WAYS)
            found.update(zip(members, min(readings, key=lambda own: own.count(None)), strict=True))
        return [found[index] for index in range(len(headings))]

    def key(self, heading: SiteHeading) -> Key | None:
        """Return the quantity of a single heading, or None if it names none.

        Without the other headings, its number is never read as a position in the system's data.
        """
        ways = (way for way in _WAYS[:-1] if way != "number" or self._has_two_places(heading))
        return next(filter(None, (next(self._read([heading], way)) for way in ways)), None)

    def usual_heading(self, key: Key) -> str:
        """Return the heading under which papers print a quantity, such as `QC10`."""
        for sites in self._sites:
            if sites.table == key.table and (place := sites.places.get(key.name)):
                twins = [name for name, own in sites.places.items() if own == place]
                index = f"#{twins.index(key.name) + 1}" * (key.name != twins[0])
                hour = f"[{key.period}]" * bool(key.period)
                return f"{sites.symbol}{'-'.join(map(str, place))}{index}{hour}"
        return str(key)

    def examples(self) -> list[str]:
        """Return one usual heading of each table."""
        firsts = ((each.table, name) for each in self._sites for name in list(each.places)[:1])
        names = dict(reversed(list(firsts)))
        return [self.usual_heading(Key(*pair)) for pair in reversed(names.items())]

    def alternatives(self, heading: SiteHeading) -> list[str]:
        """Return the usual headings of all quantities that have the prefix of `heading`."""
        own = self._with_prefix(heading.prefix)
        return [self.usual_heading(Key(each.table, name)) for each in own for name in each.places]

    def _with_prefix(self, prefix: str) -> list[Sites]:
        return [each for each in self._sites if re.fullmatch(each.prefixes, prefix)]

    def _has_two_places(self, heading: SiteHeading) -> bool:
        own = self._with_prefix(heading.prefix)
        return any(len(place) == 2 for each in own for place in each.places.values())

    def _read(self, headings: Sequence[SiteHeading], way: str) -> Iterator[Key | None]:
        """Yield the quantity of each heading, or None, reading single numbers in the given `way`.

        A heading that fits two tables, as `Q5` may, also gives None.
        """
        seen = Counter[tuple[int, ...]]()
        for prefix, numbers, measure in headings:
            fitting = [
                Key(each.table, names[seen[numbers] % len(names)])
                for each in self._with_prefix(prefix)
                if (names := _names(each, numbers, way))
            ]
            seen[numbers] += 1
            yield fitting[0] if len(fitting) == 1 and measure is not None else None


def _names(sites: Sites, numbers: tuple[int, ...], way: str) -> list[str]:
    """Return the names of the quantities in `sites` that the `numbers` of a heading may mean.

    A single number is read in the given `way`. Several numbers may be a place, as in `T6-9`. The
    place may follow the quantity's own number or its position, as in `T11 (6-9)`. Or it may be
    followed by a number that chooses among the quantities at that place, as in `T4-18#2`.
    """
    if len(numbers) == 1:
        return [name for name, own in _numbered(sites, way).items() if own == numbers[0]]
    if names := _at(sites, numbers):
        return names
    if there := _at(sites, numbers[1:]):
        for own in (sites.numbers, _numbered(sites, "order")):
            if names := [name for name in there if own.get(name) == numbers[0]]:
                return names
    return _at(sites, numbers[:-1])[max(numbers[-1], 1) - 1 : numbers[-1]]


def _at(sites: Sites, place: tuple[int, ...]) -> list[str]:
    """Return the names at a place. Papers give the two ends of a branch in either order."""
    return [name for name, own in sites.places.items() if place in (own, own[::-1])]


def _numbered(sites: Sites, way: str) -> Mapping[str, int]:
    """Return a map from each quantity's name to the number that stands for it in this `way`."""
    if way == "number":
        return sites.numbers
    if way == "order":
        return {name: position for position, name in enumerate(sites.places, 1)}
    count = 1 if way == "place" else 2
    places = sites.places.items()
    return {name: int("".join(map(str, own))) for name, own in places if len(own) == count}
