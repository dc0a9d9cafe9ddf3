"""Tell a search and its worker processes when to stop: at a deadline, or after Ctrl-C."""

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
"""A result without a feasible point is of little use, so the search for a first point may pass the
time limit by this share of the limit."""
_LEAST_OVERTIME = 10.0
"""The seconds by which that search may pass the limit, however short the limit is."""


def _overtime_of(seconds: float) -> float:
    """Return how long the search for a first point may go on after a limit of `seconds`."""
    return max(_OVERTIME_SHARE * seconds, _LEAST_OVERTIME)


@dataclass(frozen=True)
class Clock:
    """A deadline that can be sent to other processes, and that Ctrl-C can end early.

    The default clock never expires.
    """

    deadline: float = float("inf")
    """When the time is up, in seconds since the epoch, so that all processes agree on it."""
    stop_file: Path | None = None
    """A file that is created on Ctrl-C, which is how worker processes learn of it."""
    last_deadline: float = float("inf")
    """When to give up even if no feasible point has been found, in seconds since the epoch."""

    @property
    def interrupted(self) -> bool:
        """Whether the user has pressed Ctrl-C."""
        return self.stop_file is not None and os.access(self.stop_file, os.F_OK)

    @property
    def remaining(self) -> float:
        """The seconds that are left. This is 0 after the deadline, and after Ctrl-C."""
        return 0.0 if self.interrupted else max(self.deadline - time.time(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed, or the user has pressed Ctrl-C."""
        return self.remaining == 0

    def share(self, fraction: float) -> "Clock":
        """Return a clock that expires after `fraction` of the time that is left."""
        return replace(self, deadline=time.time() + min(fraction, 1.0) * self.remaining)

    def restarted(self, seconds: float) -> "Clock":
        """Return a clock that expires `seconds` from now. Ctrl-C stops it as it stops this one."""
        deadline = time.time() + seconds
        return replace(self, deadline=deadline, last_deadline=deadline + _overtime_of(seconds))

    def overtime(self) -> "Clock":
        """Return the clock for finding a first feasible point, which may run past the limit."""
        return replace(self, deadline=self.last_deadline)

    def without_overtime(self) -> "Clock":
        """Return a clock that allows no extra time for finding a first feasible point."""
        return replace(self, last_deadline=0.0)

    def at_most(self, seconds: float) -> "Clock":
        """Return a clock that expires `seconds` from now, or with this one if that is sooner."""
        return replace(self, deadline=min(self.deadline, time.time() + seconds))


@contextmanager
def running_clock(seconds: float, started: float | None = None) -> Iterator[Clock]:
    """Yield a clock that expires after `seconds`, or at the first Ctrl-C.

    A second Ctrl-C raises KeyboardInterrupt as usual. The seconds count from now, or from
    `started`, which is a time in seconds since the epoch.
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
