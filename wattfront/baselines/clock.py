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


@dataclass(frozen=True)
class Clock:
    deadline: float = float("inf")
    """Seconds since the epoch, so that it means the same in every process."""
    stop_file: Path | None = None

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
        return replace(self, deadline=time.time() + seconds)

    def at_most(self, seconds: float) -> "Clock":
        return replace(self, deadline=min(self.deadline, time.time() + seconds))


@contextmanager
def running_clock(seconds: float) -> Iterator[Clock]:
    """A clock that the first Ctrl-C runs out. A second one interrupts as usual."""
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
            yield Clock(time.time() + seconds, stop_file)
        finally:
            if listens:
                signal.signal(signal.SIGINT, signal.default_int_handler)
