"""Numbers and names as people read them, in the terminal and in figures."""

import math
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import PurePath

MISSING = "-"


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot move the cursor or break a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shell_word(text: str) -> str:
    """Quote one argument of a suggested command, so that this platform's shell passes it whole."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w+=:./\\-]+", text):
        return text
    # cmd and PowerShell share only double quotes. A backslash before one would escape it.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'


def shareable_command(arguments: Iterable[str]) -> str:
    """Return a `wattfront` command for a report that others will read.

    An absolute path is cut down to its last name, since its folders could name the user.
    """

    def shortened(word: str) -> str:
        flag = match[0] if (match := re.match(r"--[\w-]+=", word)) else ""
        path = PurePath(word.removeprefix(flag))
        return flag + path.name if path.is_absolute() else word

    return " ".join(map(shell_word, ["wattfront", *map(shortened, arguments)]))


def number(value: float | None, *, like: float | None = None, digits: int = 6) -> str:
    """Write `value` with at least two decimals and `digits` significant digits.

    If `like` is given, the number of decimals is chosen for that number instead of for `value`, so
    that a column lines up.
    """
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(value if like is None or not math.isfinite(like) else like)
    if size and not 1e-5 <= size < 1e13:
        return f"{value:.{digits - 1}e}"
    whole = math.floor(math.log10(size)) + 1 if size else digits
    return f"{value:z,.{max(2, digits - whole)}f}"


def percent(share: float | None) -> str:
    """Write a gap in percent, to at least two significant digits.

    The figure is rounded up, so that the printed gap is never smaller than the proven one.
    """
    if share is None or not math.isfinite(share):
        return MISSING
    if share == 0:
        return "0%"
    if abs(share) < 1e-8:
        return "<0.000001%" if share > 0 else ">-0.000001%"
    decimals = max(2, 1 - math.floor(math.log10(abs(100 * share))))
    steps = math.ceil(round(share * 10 ** (decimals + 2), 6))
    if steps == 100 and decimals > 2:
        steps, decimals = 10, decimals - 1
    return f"{steps / 10**decimals:.{decimals}f}%"


def measured(name: str, unit: str) -> str:
    """Write a quantity's name with its unit, if it has one."""
    return f"{name} ({unit})" if unit else name


def counted(count: int, noun: str) -> str:
    """Write "1 point" or "2 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
