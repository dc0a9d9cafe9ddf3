"""Make sure that no number of the input which looks like a result is dropped in silence.

The module `inventory` lists every number. If a reader of claims has taken a number, it is judged.
If its heading shows that it is no result, it is listed in a note. If it is not understood, but has
neither the heading nor the size of a result, it is listed in a warning. In every other case, the
audit stops and asks the user what the number is.
"""

import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from wattfront.auditing.claims.claim import SPREADS, ClaimDraft, Key
from wattfront.auditing.claims.headings import is_no_result_measure, names_limits, names_no_result
from wattfront.auditing.claims.inventory import FoundNumber
from wattfront.auditing.claims.names import IGNORE, Vocabulary
from wattfront.auditing.claims.sizes import UsualSizes
from wattfront.errors import AmbiguousInputError, WattfrontWarning
from wattfront.tables import read_label
from wattfront.tables.labels import split_words
from wattfront.tables.measures import multiple_of, split_power_of_ten

_SUM = re.compile(r"total|sum|tp|pt|pg?total|sigmap\w*|totalpg?")
_NO_RECORD = re.compile(r"pg?i?(min|max)|(lower|upper|min|max)limit|prices|caps")
_COUNTED = re.compile(r"(?i)-?(units?|generators?|bus(es)?|iter\w*|eval\w*|runs?|trials?)\W*")
_YEAR = re.compile(r"(19[6-9]|20[0-4])[0-9]")
_PARTS = {"start", "startup", "shutdown", "wind", "solar", "penalty", "reserve", "area"}
_FUEL = {"fuel", "production", "thermal", "generation"}
_COMBINED = {"total", "combined", "ceed", "weighted"}
"""These words head a cost to which the priced emission is added."""
_WITH_LOSSES = 0.12
"""The share by which a printed total output may differ from the outputs' sum, due to the loss."""
_MOST_LISTED = 12


class Account(NamedTuple):
    """The further claims and the notes that come from the numbers which no reader has taken."""

    drafts: list[ClaimDraft]
    """A claim for each unread number that the user has said is the value of an objective."""
    notes: tuple[str, ...]


def account_for(
    numbers: Iterable[FoundNumber], drafts: Sequence[ClaimDraft], sizes: UsualSizes, source: str
) -> Account:
    """Turn each number that no reader has taken into a further claim, a note or a warning.

    `numbers` are all the numbers of the input, and `drafts` are the claims that were read from it.
    Raises `AmbiguousInputError` if an unread number looks like a result, and the user has not said
    what it is.
    """
    sizes.narrow_to(drafts)
    judge = _Classifier(drafts, sizes)
    extra: list[ClaimDraft] = []
    doubtful: dict[str, list[FoundNumber]] = defaultdict(list)
    no_results: dict[str, None] = {}
    unknown: dict[str, None] = {}
    numbers = list(numbers)
    _refuse_unknown_sites(numbers, drafts, sizes.vocabulary)
    for number in map(judge.with_sure_heading, judge.unread(numbers)):
        answer = sizes.vocabulary.answer_for(number.heading)
        if answer not in (None, IGNORE) and (draft := _as_result(number, sizes.vocabulary)):
            extra.append(draft)
        elif answer is not None or IGNORE in map(sizes.vocabulary.answer_for, number.beside):
            no_results[number.heading] = None
        elif limit := judge.limit_of(number):
            no_results[limit] = None
        elif judge.is_no_result(number):
            no_results |= {} if number.in_text else {number.heading: None}
        elif judge.looks_like_a_result(number):
            doubtful[number.heading].append(number)
        elif not number.in_text:
            unknown[number.heading] = None
    if doubtful:
        raise _question(doubtful, judge)
    notes = []
    if unknown and drafts:
        message = f"{source}: not audited, as the model has no such quantity: {_listed(unknown)}"
        warnings.warn(message, WattfrontWarning, stacklevel=2)
    if left_out := no_results | unknown:
        notes.append(f"The numbers under these headings are not judged: {_listed(left_out)}.")
    return Account(extra, tuple(notes))


def _refuse_unknown_sites(
    numbers: Sequence[FoundNumber], drafts: Sequence[ClaimDraft], vocabulary: Vocabulary
) -> None:
    """Raise `AmbiguousInputError` if a heading looks like `QC11`, and names nothing in the model.

    Such a heading is probably a control. If it were ignored, the claim would be judged on another
    network than the one that its authors used.
    """
    read = {entry.heading for draft in drafts for entry in draft.entries}
    lines = {}
    for number in numbers:
        heading = number.heading
        if number.in_text or heading in read or heading in lines:
            continue
        if (parts := vocabulary.site_heading(heading)) and not vocabulary.meaning(heading):
            known = vocabulary.sites.alternatives(parts)
            has = f"which has {_listed(known)}" if known else "which has none of that kind"
            cause = f"names no single quantity of this system, {has}"
            if parts.measure is None or vocabulary.sites.key(parts):
                cause = "has a unit or other words that are not understood"
            lines[heading] = f"{number.place}: '{heading}' {cause}. What does it stand for?"
    if lines:
        answers = dict.fromkeys(lines, IGNORE)
        advice = (
            "Check that the claim is for this network. A heading can be read as another one, or "
            f"as '{IGNORE}' to judge the claim without it."
        )
        suggestion = [word for pair in answers.items() for word in ("--read-as", "=".join(pair))]
        text = "\n".join([*list(lines.values())[:_MOST_LISTED], advice])
        raise AmbiguousInputError(text, {"read_as": answers}, suggestion)


class _Classifier:
    """Tells which numbers of an input were not read, and which of those may be results."""

    def __init__(self, drafts: Sequence[ClaimDraft], sizes: UsualSizes) -> None:
        self._drafts, self._sizes, self._vocabulary = drafts, sizes, sizes.vocabulary
        self.meaning = cache(sizes.vocabulary.meaning)
        objectives = sizes.vocabulary.objectives
        self.could_combine = "emission" in objectives and "combined" not in objectives
        self._names_no_result = cache(self._by_words)
        sums: dict[tuple[int, int], float] = defaultdict(float)
        for index, draft in enumerate(drafts):
            for entry in (entry for entry in draft.entries if entry.key.table == "dispatch"):
                for period in {0, entry.key.period}:
                    sums[index, period] += entry.value
        self._supplies = {*sums.values(), self._vocabulary.demand}

    def unread(self, numbers: Iterable[FoundNumber]) -> list[FoundNumber]:
        """Return the numbers of the input that no reader has taken.

        Numbers are matched by their absolute values: if 300 occurs three times and was read twice,
        one 300 is returned. Among equal numbers, those under a known heading are the first to count
        as read.
        """
        read = {id(e.number): e.number.value for draft in self._drafts for e in draft.entries}
        left, unread = Counter(map(abs, read.values())), []
        headings = {entry.heading for draft in self._drafts for entry in draft.entries}

        def doubt(number: FoundNumber) -> tuple[bool, bool]:
            is_known = number.heading in headings or self.meaning(number.heading)
            return bool(self.limit_of(number)), not is_known

        for number in sorted(numbers, key=doubt):
            left[abs(number.printed.value)] -= 1
            if left[abs(number.printed.value)] < 0:
                unread.append(number)
        return unread

    def limit_of(self, number: FoundNumber) -> str:
        """Return the label, such as `Min`, that makes `number` a limit of a control, or else ""."""
        labels = number.beside if self._vocabulary.site_heading(number.heading) else ()
        return next(filter(names_limits, labels), "")

    def with_sure_heading(self, number: FoundNumber) -> FoundNumber:
        """Return `number`, renamed after its row or column if its heading may be a neighbour's.

        In a table that is aligned by spaces, a cost can slip under a heading such as `Time`, and
        would then be dismissed. So a number is renamed if it has the size of a result, but its
        heading says that it is none.
        """
        value = number.printed.value
        if not number.line or value.is_integer() or self._vocabulary.answer_for(number.heading):
            return number
        is_excused = self.is_no_result(number) and not self._is_supply(value, _WITH_LOSSES)
        if is_excused and self.objective_of(number):
            return number._replace(heading=number.line, beside=(), measure="")
        return number

    def is_no_result(self, number: FoundNumber) -> bool:
        """Return whether the words beside `number` show that it is no value of an objective."""
        heading, value = number.heading, number.printed.value
        labels = [read_label(label).key for label in number.beside]
        if (
            not value
            or is_no_result_measure(number.measure)
            or any(map(_NO_RECORD.fullmatch, labels))
        ):
            return True
        if number.in_text:
            return self._is_no_result_in_text(number)
        if (meaning := self.meaning(heading)) and meaning.key.table in self._vocabulary.objectives:
            # A row of sums may repeat the only result, or add up the results of several cases.
            entries = (entry for draft in self._drafts for entry in draft.entries)
            above = (entry.number.value for entry in entries if entry.heading == heading)
            is_sum = any(map(_SUM.fullmatch, labels))
            return is_sum and math.isclose(value, sum(above), rel_tol=1e-6)
        if meaning and meaning.key.table:
            return True
        if meaning:  # It is headed "Mean" or the like, perhaps below "Time".
            return any(map(self._names_no_result, number.beside))
        if _SUM.fullmatch(read_label(heading).key):
            return self._is_supply(value, _WITH_LOSSES) or not self.objective_of(number)
        return self._names_no_result(heading) or self._is_supply(value, 1e-5)

    def looks_like_a_result(self, number: FoundNumber) -> bool:
        """Return whether `number` has the heading or the size of a value of an objective."""
        meaning = self.meaning(number.heading)
        if meaning and meaning.key.table not in ("", *self._vocabulary.objectives):
            meaning = None
        is_count = number.printed.text.isdecimal() and number.printed.value < 100
        if meaning and meaning.statistic in SPREADS:
            return bool(meaning.key.table)
        if is_count and number.in_text:  # It is the number of a table, a case or a reference.
            return False
        if meaning and (meaning.key.table or not is_count):
            return True
        if self._names_another_total(number.heading):
            return False
        return bool(self.objective_of(number)) or self._is_only_amount(number)

    def _is_only_amount(self, number: FoundNumber) -> bool:
        """Return whether `number` has the unit of the first objective, which no claim states."""
        objective = self._vocabulary.objectives[0]
        unit = number.measure or read_label(number.heading).unit
        has_unit = bool(unit) and unit == self._vocabulary.measures.get(objective)
        return has_unit and not (number.in_text or self._states(objective))

    def _states(self, objective: str) -> bool:
        return any(e.key.table == objective for draft in self._drafts for e in draft.entries)

    def objective_of(self, number: FoundNumber) -> str | None:
        """Return the objective that `number` could be a value of, by its size, or None.

        If several fit, one that the heading names is preferred, and then the nearest in size.
        """
        heading, exponent = split_power_of_ten(number.heading)
        scale = multiple_of(number.measure or read_label(heading).unit)
        scale *= 10.0 ** min(exponent or 0, 300)
        value = number.printed.value
        fitting = self._sizes.fitting(value) or self._sizes.fitting(value * scale)
        named = [name for name in fitting if name in self._objectives_in(heading)]
        return next(iter(named or fitting), None)

    def _is_no_result_in_text(self, number: FoundNumber) -> bool:
        """Return whether a number in a sentence is a year, a count, the demand or the supply."""
        if re.match("[$€£]", number.measure):
            return False
        words = [word for word in number.heading.split() if word.casefold() not in ("of", "is")]
        last = words[-1] if words else ""
        if _YEAR.fullmatch(number.printed.text) and not self._objectives_in(last):
            return True
        is_counted = _COUNTED.fullmatch(number.measure) or self._names_no_result(last)
        # In "Best of 50 runs: 8234.07" a result follows the word "runs", so a count must be whole.
        is_whole = number.printed.value.is_integer()
        return bool(is_counted and is_whole) or self._is_supply(number.printed.value, 1e-5)

    def _by_words(self, heading: str) -> bool:
        """Return whether the words of a heading show that its numbers are no results."""
        if self._vocabulary.is_of_labels(heading):
            return True
        return names_no_result(heading, bool(self._objectives_in(heading)))

    def _names_another_total(self, heading: str) -> bool:
        """Return whether `heading` is that of a total that the model lacks, such as emission."""
        word, totals = read_label(heading).key, self._vocabulary.notes.totals
        patterns = (own for name, own in totals.items() if name not in self._vocabulary.objectives)
        return any(re.fullmatch(f"(total)?({pattern})", word) for pattern in patterns)

    def _objectives_in(self, heading: str) -> set[str]:
        """Return the objectives that single words of `heading` name."""
        meanings = filter(None, map(self.meaning, split_words(heading)[0]))
        return {meaning.key.table for meaning in meanings} & set(self._vocabulary.objectives)

    def _is_supply(self, value: float, share: float) -> bool:
        """Return whether `value` is the demand or a sum of outputs, to within `share` of it."""
        return any(math.isclose(value, each, rel_tol=share) for each in self._supplies)

    def best_reading(self, numbers: Sequence[FoundNumber]) -> str:
        """Return the likeliest answer to `--read-as` for the numbers under one heading.

        This is the quantity that they seem to be values of, or `ignore`.
        """
        number = min(numbers, key=lambda each: (not self.objective_of(each), each.printed.value))
        objective, meaning = self.objective_of(number), self.meaning(number.heading)
        headings = {entry.heading for draft in self._drafts for entry in draft.entries}
        if meaning and meaning.key.table and number.heading in headings:
            # To ignore the heading would also drop the numbers that were read under it.
            kind = meaning.statistic
            return f"{kind} {meaning.key.table}".strip()
        if meaning and meaning.statistic in SPREADS:
            return IGNORE
        if meaning and meaning.key.table and meaning.key.table != objective:
            return IGNORE if self._values_of(meaning.key) else meaning.key.table
        if not (number.printed.value % 1000 or self._objectives_in(number.heading) or meaning):
            return IGNORE  # So round a number is more likely a setting.
        objective = objective or self._vocabulary.objectives[0]
        return IGNORE if self._is_another_total(number, objective) else objective

    def _is_another_total(self, number: FoundNumber, objective: str) -> bool:
        """Return whether the heading of `number` names a part of the objective, or a larger sum.

        Examples are a start-up cost, and a total cost that includes priced emission.
        """
        words, vocabulary = set(split_words(number.heading)[0]), self._vocabulary
        has_other_costs = bool(
            vocabulary.notes.not_hourly or {"wind", "solar"} & {*vocabulary.tables}
        )
        if words & _PARTS or (words & _FUEL and has_other_costs):
            return True
        is_more = number.printed.value > min(self._values_of(Key(objective)), default=math.inf)
        return bool(words & _COMBINED) and is_more and len(vocabulary.objectives) > 1

    def _values_of(self, key: Key) -> list[float]:
        """Return the values that were read for `key`, without the statistics."""
        entries = (entry for draft in self._drafts for entry in draft.entries)
        return [entry.number.value for entry in entries if entry.key == key and not entry.statistic]


def _as_result(number: FoundNumber, vocabulary: Vocabulary) -> ClaimDraft | None:
    """Return a claim made of `number` alone, if the user has said that it is an objective's value.

    Otherwise return None.
    """
    meaning = vocabulary.meaning(number.heading)
    if not meaning or meaning.key.table not in vocabulary.objectives:
        return None
    if meaning.statistic in SPREADS:
        return None
    meaning = meaning._replace(statistic="")
    if not number.in_text:
        meaning = meaning._replace(measure=number.measure or meaning.measure)
    label = ", ".join(dict.fromkeys([*number.beside[-1:], number.heading]))
    return ClaimDraft(label, [meaning.entry(number.printed, number.place)], number.place)


def _question(doubtful: dict[str, list[FoundNumber]], judge: _Classifier) -> AmbiguousInputError:
    """Return the error that asks what some numbers are, and suggests a reading for each heading.

    `doubtful` maps each heading to its unread numbers that look like results.
    """
    answers = {heading: judge.best_reading(numbers) for heading, numbers in doubtful.items()}
    lines = [
        f"{numbers[0].place}: {numbers[0].printed.text}, under '{heading}', looks like a result, "
        "but it is not clear what it is. "
        + (
            "The best reading leaves it out."
            if answers[heading] == IGNORE
            else f"The best reading judges it as a claimed {answers[heading]}."
        )
        for heading, numbers in doubtful.items()
    ]
    lines.append(f"A heading can be read as an objective, or as '{IGNORE}' to leave it out.")
    if any(set(split_words(heading)[0]) & _COMBINED for heading in answers if judge.could_combine):
        lines.append(
            "If a total is cost + H × emission, give --objective combined and "
            "--set penalty_factor=H to have it judged."
        )
    suggestion = [word for pair in answers.items() for word in ("--read-as", "=".join(pair))]
    return AmbiguousInputError("\n".join(lines), {"read_as": answers}, suggestion)


def _listed(headings: Iterable[str]) -> str:
    quoted = [f"'{heading}'" for heading in headings]
    more = f" and {len(quoted) - _MOST_LISTED} more" * (len(quoted) > _MOST_LISTED)
    return ", ".join(quoted[:_MOST_LISTED]) + more
