"""Checks of the options that `solve` and `front` share."""

from os import PathLike
from pathlib import Path

from wattfront.baselines.local.executable import locate
from wattfront.compiler import Source
from wattfront.errors import InputError
from wattfront.models.size import check_memory, check_time
from wattfront.scenarios import Scenario, load

_SHORTEST_REFUSED = 30.0
"""Seconds. A model that is built in less time is not refused, however short the time limit is."""


def check_limits(gap: float, time_limit: float | None) -> float:
    """Check the gap and the time limit, and return the time limit in seconds.

    A time limit of None means no limit, and is returned as infinity. Raises InputError if either
    value is out of range.
    """
    if not 0 <= gap < 1:
        raise InputError(f"the gap is a fraction, and must be at least 0 and below 1; got {gap}")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be more than 0 seconds; got {time_limit}")
    return float("inf") if time_limit is None else time_limit


def within_reach(source: Source, seconds: float) -> Source:
    """Return the source, after loading it if it is a name or a path.

    Raises InputError for a scenario whose model would not fit in memory, or could not be built
    within `seconds`.
    """
    if isinstance(source, Scenario | str | PathLike):
        source = load(source)
        check_memory(source)
        check_time(source, max(seconds, _SHORTEST_REFUSED))
    return source


def ipopt_path(ipopt: str | Path | None) -> Path | None:
    """Return the path of the Ipopt executable that is named, or None for the built-in Ipopt."""
    return None if ipopt is None else locate(ipopt)
