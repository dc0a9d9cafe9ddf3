"""Find the quantity that a heading stands for, such as `P_1`, `Fuel cost ($/h)` or `T21`."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from wattfront.auditing.claims.claim import ClaimEntry, Key
from wattfront.auditing.claims.headings import statistic_readings
from wattfront.auditing.claims.sites import SiteHeading, SiteReader
from wattfront.models.outputs import Flows, Numbering, Outputs
from wattfront.tables import Printed, fold, read_label
from wattfront.tables.measures import multiple_of, power_in, split_power_of_ten

IGNORE = "ignore"
"""The value for `--read-as` that leaves the numbers under a heading out of the audit."""

# A 2 between letters stands for "to", as in V2G.
_NUMBERED = re.compile(r"(?:no)?((?:[a-z]|(?<=[a-z])2(?=[a-z]))*?)(?:no)?([0-9]{0,9})")
_PERIOD = re.compile(r"(.+?)\s*[\[(]([0-9]{1,9})[\])]")
# Text from a PDF may have Cyrillic or Greek letters that look like Latin ones.
_LOOKALIKES = str.maketrans(
    "\u0420\u0440\u0421\u0441\u0422\u041d\u0415\u0435\u043e\u03a1\u03a4\u0397\u0395",
    "PpCcTHEeoPTHE",
)


class Meaning(NamedTuple):
    """What a heading stands for: a quantity of the model, and how to convert its numbers."""

    key: Key
    factor: float = 1.0
    weight: float = 1.0
    """How sure it is, from 0 to 1, that the cell is a heading.

    It is below 1 for a cell such as `Minimum cost`, which may also be a claim's label.
    """
    measure: str = ""
    """The unit of measure in the heading, without its power of ten."""
    statistic: str = ""
    """The kind of statistic that the heading names, or "" if it names none.

    For a heading such as `Mean`, which names no objective, the table of `key` is empty.
    """
    heading: str = ""
    is_assumed: bool = False
    """Whether the heading has this meaning only because the user said so."""
    megawatts: float = 1.0
    """The size in MW of the heading's unit of power, such as 0.001 for kW.

    `factor` already includes the conversion from this unit.
    """

    @property
    def subject(self) -> tuple[Key, str]:
        """The quantity and the statistic, which are equal for two headings that mean the same."""
        return self.key, self.statistic

    def entry(self, number: Printed, place: str) -> ClaimEntry:
        """Return a number that stands under this heading as an entry of a claim."""
        details = self.measure, self.statistic, self.heading, self.is_assumed
        return ClaimEntry(self.key, number, self.factor, place, *details)


@dataclass(frozen=True)
class Vocabulary:
    """The names of one model's quantities, with which the headings of claims are interpreted."""

    objectives: tuple[str, ...]
    totals: tuple[str, ...]
    """The quantities that have one value for the whole horizon, including the objectives."""
    tables: Mapping[str, Sequence[str]]
    """The names in each result table that is not a total, such as the units of `dispatch`.

    A table with one quantity for the whole system has a single empty name.
    """
    periods: int
    notes: Outputs = field(default_factory=Outputs)
    """The model's declarations of its tables, including the headings that papers use for them."""
    measures: Mapping[str, str] = field(default_factory=dict)
    """The model's unit of measure for each table."""
    maximised: tuple[str, ...] = ()
    """The objectives whose best value is their greatest."""
    demand: float = 0.0
    """What the units supply in all periods together, in MW; 0 if that is not known."""
    answers: Mapping[str, str] = field(default_factory=dict)
    """For headings that the user has explained: the quantity that each names, or `ignore`."""

    def answer_for(self, heading: str) -> str | None:
        """Return what the user has said that `heading` stands for, if anything."""
        return self._answers.get(" ".join(heading.casefold().split())) if self.answers else None

    @cached_property
    def _answers(self) -> dict[str, str]:
        return {" ".join(key.casefold().split()): own for key, own in self.answers.items()}

    @property
    def megawatts(self) -> Decimal:
        """The size in MW of the model's unit of power."""
        return Decimal(power_in(self.notes.power) or 1)

    @property
    def numbered_units(self) -> int:
        """The number of units that a heading which is a bare number, such as `3`, may stand for."""
        bare = (each for _, each in self._numberings if re.fullmatch(each.prefixes, ""))
        return sum(len(each.names) for each in bare)

    def is_of_labels(self, heading: str) -> bool:
        """Return whether `heading` names a result table of texts, or one row of such a table.

        These texts follow from the dispatch, so they are not judged.
        """
        return heading.partition(".")[0].strip().casefold() in self.notes.labels

    def looks_like_a_unit(self, heading: str) -> bool:
        """Return whether `heading` looks like a numbered unit, even one that the model lacks."""
        parts = _NUMBERED.fullmatch(read_label(heading).key)
        patterns = (each.prefixes for each in self.notes.style("dispatch").numberings)
        return bool(parts and parts[2] and any(re.fullmatch(each, parts[1]) for each in patterns))

    def meanings(self, headings: Sequence[str]) -> list[Meaning | None]:
        """Return the meaning of each heading of one table, or None for one that names nothing.

        The headings are read together, since they number the units in the same way. With units G11
        to G44, `P11` is G11 if all the headings match such names, and is otherwise the eleventh
        unit.
        """
        by_name = [self.meaning(heading) for heading in headings]
        by_place = [self.meaning(heading, by_place=True) for heading in headings]
        sited = self.sited(headings)
        best = min(by_name, by_place, key=lambda meanings: meanings.count(None))
        return [sited.get(index, own) for index, own in enumerate(best)]

    def sited(self, headings: Sequence[str]) -> dict[int, Meaning | None]:
        """Return the meaning of each heading that names a bus or a branch, such as `VG1` or `T6-9`.

        The result maps the heading's index to its meaning, which is None if the model has no such
        quantity. The headings are read together, since `T1` to `T4` may count the taps in their
        order.
        """
        parts = {i: own for i, each in enumerate(headings) if (own := self.site_heading(each))}
        keys = self.sites.keys(list(parts.values()))
        return {
            i: key and self._of_site(headings[i], own, key)
            for (i, own), key in zip(parts.items(), keys, strict=True)
        }

    @cached_property
    def sites(self) -> SiteReader:
        """The reader of the headings that name quantities by their buses or branches."""
        return SiteReader(self.notes.sites)

    def site_heading(self, heading: str) -> SiteHeading | None:
        """Return the parts of a heading that looks like `QC10`, whether or not it fits the model.

        Return None for any other heading. Also return None for one that is the model's own name for
        a quantity, or that the user has explained.
        """
        if not self.notes.sites or heading in self._exact or self.answer_for(heading):
            return None
        return self.sites.parts(split_power_of_ten(self._without_period(heading)[0])[0])

    def _without_period(self, heading: str) -> tuple[str, int]:
        """Split `VG1[3]` into its name and its period, which is 0 if there is none."""
        indexed = _PERIOD.fullmatch(heading) if self.periods > 1 else None
        return (indexed[1], int(indexed[2])) if indexed else (heading, 0)

    def _of_site(self, heading: str, parts: SiteHeading, key: Key) -> Meaning | None:
        """Return the meaning of a heading that names `key`, or None if its unit is wrong."""
        name, period = self._without_period(heading)
        measure, own = parts.measure or "", self.measures.get(key.table, "")
        size = _megawatts(measure)
        if measure not in ("", "p.u.", own) and not (size and _megawatts(own)):
            return None
        size = size or self.megawatts
        factor = 10.0 ** min(split_power_of_ten(name)[1] or 0, 300) * float(size / self.megawatts)
        key = key._replace(period=period)
        return Meaning(key, factor, measure=measure, heading=heading, megawatts=float(size))

    def meaning(self, heading: str, *, by_place: bool = False) -> Meaning | None:
        """Return what `heading` stands for, or None if it names nothing in the model.

        If `by_place` is true, the number in a heading such as `P11` is the unit's position, and not
        a part of its name.
        """
        if (answer := self.answer_for(heading)) == IGNORE:
            return None
        meaning = self._of_heading(heading, by_place)
        if answer is not None:
            text, exponent = split_power_of_ten(heading)
            unit = read_label(text).unit
            named = self._of_heading(f"{answer} ({unit})" if unit else answer, by_place)
            if named and meaning and not (meaning.key.table or named.statistic):
                named = named._replace(statistic=meaning.statistic)  # "Mean" stays a mean.
            scale = 10.0 ** min(exponent or 0, 300)
            meaning = named and named._replace(factor=named.factor * scale, is_assumed=True)
        if meaning is None:
            return None
        size = _megawatts(meaning.measure) or self.megawatts
        return meaning._replace(heading=heading, megawatts=float(size))

    def _of_heading(self, heading: str, by_place: bool) -> Meaning | None:
        """Return a heading's meaning with its period, unit and power of ten, ignoring `answers`."""
        if key := self._exact.get(heading):
            return Meaning(key)
        if parts := self.site_heading(heading):
            key = self.sites.key(parts)
            return key and self._of_site(heading, parts, key)
        if indexed := _PERIOD.fullmatch(heading):
            name, index = indexed[1], int(indexed[2])
            meaning = self._of_heading(name, by_place)
            if meaning and self.periods > 1:
                return meaning._replace(key=meaning.key._replace(period=index))
            if meaning and index == 1:
                return meaning
            heading = f"{name} {index}"
        printed, (heading, exponent) = heading, split_power_of_ten(heading)
        word, unit = read_label(heading)
        meaning = self._of_word(fold(heading), by_place)
        if meaning and meaning.statistic and fold(unit):
            unit = ""  # The brackets of "Cost (mean)" hold no unit of measure.
        meaning = meaning or self._of_word(word, by_place)
        if meaning is None:
            latin = printed.translate(_LOOKALIKES)
            return None if latin == printed else self._of_heading(latin, by_place)
        factor = meaning.factor * 10.0 ** min(exponent or 0, 300)
        if exponent is not None and not (unit and meaning.key.table in self.totals):
            factor /= multiple_of(self.measures.get(meaning.key.table, ""))
        if megawatts := _megawatts(unit):
            factor *= float(megawatts / self.megawatts)
        return self._of_share(meaning._replace(factor=factor, measure=unit), heading)

    def _of_share(self, meaning: Meaning, heading: str) -> Meaning:
        """Convert the meaning of a heading such as `SOC (%)` or `SOC (MWh)` to the stored energy.

        For a percentage or per unit, the factor is scaled by the store's capacity. Any other
        meaning is returned unchanged.
        """
        key = meaning.key
        table = self.notes.other_forms.get(key.table, key.table)
        full = self.notes.style(table).full.get(key.name)
        if full is None or not (meaning.measure or "%" in heading):
            return meaning
        share = 0.01 if "%" in heading else 1.0 if fold(meaning.measure) == "pu" else 0.0
        factor = meaning.factor * (share * full or 1.0)
        return meaning._replace(key=key._replace(table=table), factor=factor)

    def _of_word(self, word: str, by_place: bool) -> Meaning | None:
        """Return the meaning of a heading in lower case, without spaces, punctuation or unit."""
        if key := self._folded.get(word):
            return Meaning(key)
        if total := self._total(word):
            return Meaning(Key(total))
        if meaning := self._of_statistic(word):
            return meaning
        if (place := re.fullmatch(r"(?:f|obj|objective)([1-9])", word)) and (
            name := self.objectives[int(place[1]) - 1 : int(place[1])]
        ):
            return Meaning(Key(name[0]))
        for prefixes, flows in self._flows:
            if (after := re.fullmatch(f"(?:{prefixes})(?P<ends>.+)", word)) and after[
                "ends"
            ] in flows:
                return flows[after["ends"]]
            # Bare numbers are units, so those of a flow count only after its prefix.
            if word in flows and not word.isdigit():
                return flows[word]
        return self._numbered(word, by_place) or self._power_of_named(word)

    def _power_of_named(self, word: str) -> Meaning | None:
        """Read a heading such as `P_MT` or `Diesel output`, which has a plant's name in it."""
        for name in (word.removeprefix("p"), re.sub("(power)?(output)?$", "", word)):
            key = self._folded.get(name)
            if key and (
                key.table == "dispatch" or self.notes.style(key.table).supplies == "demand"
            ):
                return Meaning(key)
        return None

    def _total(self, word: str) -> str | None:
        """Return the total that a heading such as `fuelcost` names, or None if it names none."""
        for table, pattern in self.notes.totals.items():
            known = table in ("demand", *self.notes.prices, *self.totals, *self.tables)
            if known and re.fullmatch(f"(total)?({pattern})(total)?", word):
                return table
        return next((name for name in self.objectives if fold(name) == word), None)

    def _of_statistic(self, word: str) -> Meaning | None:
        """Read a heading such as `Mean cost`, `Optimal loss` or just `Worst`."""
        for kind, rest in statistic_readings(word):
            if kind and not rest:
                return Meaning(Key(""), weight=0.1, statistic=kind)
            if (total := self._total(rest)) in self.objectives:
                return Meaning(Key(total or ""), weight=0.6, statistic=kind)
            if total and kind in ("", "best", "min", "max"):
                return Meaning(Key(total), weight=0.6)
        return None

    def _numbered(self, word: str, by_place: bool) -> Meaning | None:
        """Return the meaning of a heading such as `p3`, which is a known prefix and a number."""
        if not (word and (parts := _NUMBERED.fullmatch(word))):
            return None
        for (table, numbering), own in zip(self._numberings, self._own_numbers, strict=True):
            if not re.fullmatch(numbering.prefixes, parts[1]):
                continue
            names = numbering.names
            if not parts[2]:
                is_alone = numbering.number_optional and len(names) == 1
                return Meaning(Key(table, names[0])) if is_alone else None
            number = int(parts[2])
            if own and not by_place:
                if number in own:
                    return Meaning(Key(table, own[number]))
            elif 1 <= number <= len(names):
                return Meaning(Key(table, names[number - 1]))
        return None

    @cached_property
    def _numberings(self) -> list[tuple[str, Numbering]]:
        tables = self.tables.items()
        return [(key, each) for key, names in tables for each in self.notes.numberings(key, names)]

    @cached_property
    def _own_numbers(self) -> list[dict[int, str]]:
        """For each way of numbering, a map from the number in each name to that name: 11 to G11.

        The map is empty unless every name has a different number.
        """
        found = []
        for _, each in self._numberings:
            own = {int(n): name for name in each.names if (n := _digits(name)[:9])}
            found.append(own if len(own) == len(each.names) else {})
        return found

    def _spellings(self) -> Iterator[tuple[str, Key]]:
        """Yield a pair (heading, key) for each name that the model itself has for a quantity.

        The headings that wattfront writes, such as `dispatch.G1`, come before bare names, such as
        `G1`. If a heading is yielded twice, the first meaning holds.
        """
        yield from ((total, Key(total)) for total in self.totals)
        for table, names in self.tables.items():
            yield from ((f"{table}.{name}".rstrip("."), Key(table, name)) for name in names)
        bare = [table for table in self.tables if self.notes.style(table).bare_names]
        for table in (*bare, "variables"):
            yield from ((name, Key(table, name)) for name in self.tables.get(table, ()))

    @cached_property
    def _exact(self) -> dict[str, Key]:
        return dict(reversed(list(self._spellings())))

    @cached_property
    def _folded(self) -> dict[str, Key]:
        keys = defaultdict(set)
        for spelling, key in self._exact.items():
            keys[fold(spelling)].add(key)
        return {word: found.pop() for word, found in keys.items() if word and len(found) == 1}

    @cached_property
    def _flows(self) -> list[tuple[str, dict[str, Meaning]]]:
        """A pair for each table of flows, with which to read its headings.

        The first item is the pattern that starts the headings. The second is a map from the text
        that names two ends, such as `12`, to that flow.
        """
        styles = ((table, self.notes.style(table).flows) for table in self.tables)
        return [(flows.prefixes, _by_ends(table, flows)) for table, flows in styles if flows]


def _by_ends(table: str, flows: Flows) -> dict[str, Meaning]:
    """Return a map from each text that may name two ends, such as `12` or `21`, to their flow.

    The ends may be given by name or by number. If they are reversed, the flow is negated. A text
    that could mean two flows is left out: `112` may join 1 and 12 or 11 and 2, and lines may run in
    parallel.
    """
    found = defaultdict(set)
    places = {place: str(number) for number, place in enumerate(flows.places, 1)}
    for name, ends in flows.ends.items():
        numbers = [_digits(end) for end in ends]
        if not all(numbers):
            numbers = [places[end] for end in ends]
        for start, end in (map(fold, ends), numbers):
            found[start + end].add(Meaning(Key(table, name)))
            if end + start != start + end:
                found[end + start].add(Meaning(Key(table, name), -1.0))
    return {ends: meanings.pop() for ends, meanings in found.items() if len(meanings) == 1}


def _megawatts(unit: str) -> Decimal | None:
    """Return the size in MW of a unit of power or of an hour's energy, or None for any other."""
    is_power = "/" not in unit and re.fullmatch("[kmg]w(h|th)?", fold(unit))
    return Decimal(power_in(unit) or 1) if is_power else None


def _digits(name: str) -> str:
    return re.sub("[^0-9]", "", name)
