"""When to stop: at a deadline, or after Ctrl-C, in this process and in its workers."""

import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

_OVERTIME_SHARE = 0.25
_LEAST_OVERTIME = 10.0
"""A result without a point is of little use. So the search for a first one may pass the limit by
this share of it, or by so many seconds if that is more."""


def _overtime_of(seconds: float) -> float:
    """Return how long the search for a first point may go on after a limit of `seconds`."""
    return max(_OVERTIME_SHARE * seconds, _LEAST_OVERTIME)


@dataclass(frozen=True)
class Clock:
    deadline: float = float("inf")
    """Seconds since the epoch, so that it means the same in every process."""
    stop_file: Path | None = None
    last_deadline: float = float("inf")
    """When even the search for a first point ends."""

    @property
    def interrupted(self) -> bool:
        return self.stop_file is not None and os.access(self.stop_file, os.F_OK)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self.deadline - time.time(), 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Clock":
        """A clock that runs out after `fraction` of the time that is left."""
        return replace(self, deadline=time.time() + min(fraction, 1.0) * self.remaining)

    def restarted(self, seconds: float) -> "Clock":
        """A clock with `seconds` to run from now, which the same Ctrl-C stops."""
        deadline = time.time() + seconds
        return replace(self, deadline=deadline, last_deadline=deadline + _overtime_of(seconds))

    def overtime(self) -> "Clock":
        """Return the clock for finding a first point, which may run past the limit."""
        return replace(self, deadline=self.last_deadline)

    def without_overtime(self) -> "Clock":
        """Return the clock for a search that is of use even if it finds no point."""
        return replace(self, last_deadline=0.0)

    def at_most(self, seconds: float) -> "Clock":
        return replace(self, deadline=min(self.deadline, time.time() + seconds))


@contextmanager
def running_clock(seconds: float, started: float | None = None) -> Iterator[Clock]:
    """Yield a clock that the first Ctrl-C runs out. A second one interrupts as usual.

    The `seconds` count from now, or from the time since the epoch at which the work `started`.
    """
    deadline = (time.time() if started is None else started) + seconds
    with tempfile.TemporaryDirectory(prefix="wattfront-") as folder:
        stop_file = Path(folder, "stop")
        listens = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

        def stop(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            with suppress(OSError):
                stop_file.touch()

        if listens:
            signal.signal(signal.SIGINT, stop)
        try:
            yield Clock(deadline, stop_file, max(deadline, time.time()) + _overtime_of(seconds))
        finally:
            if listens:
                signal.signal(signal.SIGINT, signal.default_int_handler)
