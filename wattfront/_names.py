"""Messages for names that are not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the error message for a `name` that is not among the `known` names of its `kind`.

    The message suggests the most similar name. If none is similar, it lists them all, up to 30.
    """
    by_folded = {candidate.casefold(): candidate for candidate in known}
    message = f"unknown {kind} '{name}'"
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"{message}; did you mean '{by_folded[nearest[0]]}'?"
    if 0 < len(by_folded) <= 30:
        return f"{message}; choose from {', '.join(by_folded.values())}"
    return message


def edit_distance(first: str, second: str) -> int:
    """Return the fewest edits that turn one word into the other.

    An edit adds, drops or changes a letter, or swaps two neighbouring letters.
    """
    rows = [list(range(len(second) + 1))]
    for i, a in enumerate(first, 1):
        row = [i]
        for j, b in enumerate(second, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (a != b)))
            if i > 1 and j > 1 and (a, b) == (second[j - 2], first[i - 2]):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
