"""Everything that one reading has to say, gathered so that it is said at once."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios.checks import Path

_MOST_SHOWN = 100


@dataclass
class Report:
    source: str
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _places: dict[Path, str | Callable[[Path], str]] = field(default_factory=dict)

    def error(self, place: str, cause: str) -> None:
        self.errors.append(f"{place}: {cause}")

    def note(self, place: str, remark: str) -> None:
        self.notes.append(f"{place}: {remark}")

    def remember(self, path: Path, place: str | Callable[[Path], str]) -> None:
        """Record where the value at `path` was read. A function gets the rest of a longer path."""
        self._places[path] = place

    def place(self, path: Path) -> str:
        """Say where the value at `path` was read, as closely as is known."""
        for length in range(len(path), 0, -1):
            if place := self._places.get(path[:length]):
                return place if isinstance(place, str) else place(path[length:])
        return self.source

    def warn(self) -> None:
        """Give the notes as warnings."""
        for note in list(dict.fromkeys(self.notes))[:_MOST_SHOWN]:
            warnings.warn(_printable(note), WattfrontWarning, stacklevel=3)

    def failure(self) -> InputError:
        """Return one error that lists them all."""
        errors = list(dict.fromkeys(self.errors))
        lines = [_printable(error) for error in errors[:_MOST_SHOWN]]
        if len(errors) > _MOST_SHOWN:
            lines.append(f"and {len(errors) - _MOST_SHOWN:,} more")
        if len(errors) == 1:
            return InputError(lines[0])
        return InputError("\n  ".join([f"{len(errors):,} errors in {self.source}:", *lines]))


def _printable(message: str) -> str:
    """Keep a file's control characters away from the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda sign: repr(sign[0])[1:-1], message)
