"""Gather the errors, questions and notes of one reading, so that the user sees them all at once."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wattfront._text import shell_word
from wattfront.errors import AmbiguousInputError, InputError, WattfrontWarning
from wattfront.scenarios.component import Path
from wattfront.scenarios.reading.draft import UnclearUnitsError, UnitsDraft

_MOST_SHOWN = 100


@dataclass
class ReadingReport:
    """What the readers have to tell the user about one source.

    An error makes the reading fail, but only at its end, so that all errors are found. A question
    is an error that comes with a likely answer. Together these answers form the *suggested
    reading*, which the user can accept by passing keywords to `load`. A note becomes a warning, and
    stops nothing.
    """

    source: str
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    """The messages in `errors` that are questions. Any other error rules out a suggestion."""
    answers: dict[str, Any] = field(default_factory=dict)
    """The keywords of `load` with which the user can accept the suggested reading."""
    reservations: list[str] = field(default_factory=list)
    """The reasons why a suggested reading would be unsafe. They matter only if there are errors."""
    draft: UnitsDraft = field(default_factory=UnitsDraft)
    """The units that were found, which the user gets to edit if no reading is suggested."""
    _shown: list[str] = field(default_factory=list)
    _places: dict[Path, str | Callable[[Path], str]] = field(default_factory=dict)

    def clear(self) -> None:
        """Forget everything, so that the source can be read again."""
        vars(self).update(vars(ReadingReport(self.source)))

    def error(self, place: str, cause: str) -> None:
        self.errors.append(f"{place}: {cause}")

    def note(self, place: str, remark: str) -> None:
        self.notes.append(f"{place}: {remark}")

    def ask(self, place: str, cause: str, **answers: Any) -> None:
        """Record a question, with the keywords of `load` that give its likeliest answer.

        The caller goes on with that answer, so that one error can show the whole suggested reading.
        """
        self.error(place, cause)
        self.questions.append(self.errors[-1])
        self.settle(**answers)

    def withhold(self, place: str, reason: str) -> None:
        """Record a reason not to suggest a reading. On its own, this does not stop the reading."""
        self.reservations.append(f"{place}: {reason}")

    def settle(self, **answers: Any) -> None:
        """Record keywords of `load` with which the user can confirm what was guessed."""
        if columns := answers.pop("columns", None):
            answers["columns"] = self.answers.get("columns", {}) | columns
        self.answers |= answers

    def show(self, place: str, rows: Sequence[tuple[str, str, str]]) -> None:
        """Add a table to the text of the suggested reading, to show how `place` was read.

        Each of `rows` describes one column of the source: its name, its field and its first values.
        """
        rows = [("column", "read as", "values"), *rows]
        first, second = (max(len(row[index]) for row in rows) for index in (0, 1))
        self._shown.append(f"The best reading of {place}:")
        self._shown += (f"  {a:{first}}  {b:{second}}  {c}".rstrip() for a, b, c in rows)

    def state(self, place: str, remark: str) -> None:
        """Record a note, and also show it as a part of the suggested reading."""
        self.note(place, remark)
        self._shown.append(self.notes[-1])

    def remember(self, path: Path, place: str | Callable[[Path], str]) -> None:
        """Record where in the source the value at `path` was read, for later messages.

        For a table, `place` may be a function. It gets the rest of a longer path, such as the row
        and the field, and returns the place of that cell.
        """
        self._places[path] = place

    def place(self, path: Path) -> str:
        """Return where in the source the value at `path` was read, as closely as is known."""
        for length in range(len(path), 0, -1):
            if place := self._places.get(path[:length]):
                return place if isinstance(place, str) else place(path[length:])
        return self.source

    def warn(self) -> None:
        """Issue the notes gathered so far as warnings, and then forget them."""
        notes, self.notes = list(dict.fromkeys(self.notes)), []
        for note in notes[:_MOST_SHOWN]:
            warnings.warn(_printable(note), WattfrontWarning, stacklevel=4)

    def failure(self) -> InputError:
        """Return one exception that lists all the errors.

        It is an `AmbiguousInputError`, which shows the suggested reading, if all errors are
        questions, there are answers to suggest, and `withhold` was not called. If a suggestion was
        withheld, it is an `UnclearUnitsError` with a table of the units for the user to edit.
        Otherwise it is a plain `InputError`.
        """
        errors = list(dict.fromkeys(self.errors))
        lines = [_printable(error) for error in errors[:_MOST_SHOWN]]
        if len(errors) > _MOST_SHOWN:
            lines.append(f"and {len(errors) - _MOST_SHOWN:,} more")
        heading = [f"{len(errors):,} errors in {self.source}:"] * (len(errors) != 1)
        message = "\n  ".join([*heading, *lines])
        is_stopped = self.answers or not set(self.questions).issuperset(errors)
        if self.reservations and self.draft.columns and is_stopped:
            reasons = map(_printable, self.reservations[:_MOST_SHOWN])
            withheld = "\n  ".join(["No reading is suggested, since it might be wrong:", *reasons])
            return UnclearUnitsError(f"{message}\n{withheld}", self.draft.text())
        if self.reservations or not self.answers or not set(self.questions).issuperset(errors):
            return InputError(message)
        self.notes.clear()  # The user sees the notes after accepting the reading.
        reading = "\n".join([message, *map(_printable, self._shown)])
        return AmbiguousInputError(reading, self.answers, arguments(self.answers, quoted=False))


def arguments(keywords: Mapping[str, Any], quoted: bool = True) -> list[str]:
    """Return keywords of `load` as command-line arguments, by default quoted for a shell."""
    found: list[str] = []
    for keyword, value in keywords.items():
        if keyword == "columns":
            found += (part for pair in value.items() for part in ("--column", "=".join(pair)))
        else:
            text = ",".join(value) if isinstance(value, list) else str(value)
            found += ["--" + keyword.replace("_", "-"), text]
    return list(map(shell_word, found)) if quoted else found


def _printable(message: str) -> str:
    """Return `message` with control characters escaped, so that they cannot act on a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda sign: repr(sign[0])[1:-1], message)
