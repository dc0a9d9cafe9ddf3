"""Messages for names that are not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and suggest the nearest one or list them all."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    message = f"unknown {kind} '{name}'"
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"{message}; did you mean '{by_folded[nearest[0]]}'?"
    if 0 < len(by_folded) <= 30:
        return f"{message}; choose from {', '.join(by_folded.values())}"
    return message
