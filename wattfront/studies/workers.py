"""The processes in which jobs run, on this machine or under a Dask worker.

Each thread that gives out jobs has a process of its own, so that a crash harms no other run.
"""

import multiprocessing
import pickle
import re
import threading
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

from wattfront._processes import Worker
from wattfront.errors import DefectError, WattfrontError

_lock = threading.Lock()
_workers: dict[tuple[str, int], Worker] = {}
"""The worker processes, keyed by the name of their study and the id of their thread."""
_ended: set[str] = set()


class Answer(NamedTuple):
    """The outcome of a call in a worker process. `done` is false if the call failed."""

    done: bool
    value: Any
    """What the call returned, or else a message on what went wrong."""
    defect: bool = False
    """Whether what went wrong is a contradiction in wattfront's own results."""


def perform(study: str, call: bytes) -> Answer:
    """Run a call in the worker process of this study and thread, and return its outcome.

    `call` is a pickled pair of a function and its argument.
    """
    key = study, threading.get_ident()
    with _lock:
        if study in _ended:
            return Answer(False, "the study has ended")
        # A Dask worker is a daemon process, which Python forbids to have children because they
        # might outlive it. Our workers end with their parent, so the flag can be cleared.
        multiprocessing.current_process().daemon = False
        future = _workers.setdefault(key, Worker()).submit(answer, call)
    try:
        return future.result()
    except BrokenExecutor as error:
        return Answer(False, f"the worker process died{_cause(error)}")


def dismiss(study: str) -> None:
    """Stop the processes of `study`, busy or not."""
    with _lock:
        _ended.add(study)
        for key in [key for key in _workers if key[0] == study]:
            _workers.pop(key).kill()


def answer(call: bytes) -> Answer:
    """Run a pickled call in this process, and turn any exception into a failed `Answer`.

    SystemExit is caught too, because a user's algorithm may call `sys.exit`.
    """
    try:
        function, argument = pickle.loads(call)
        return Answer(True, function(argument))
    except BaseException as error:
        kind = "" if isinstance(error, WattfrontError) else f"{type(error).__name__}: "
        return Answer(False, f"{kind}{error}", isinstance(error, DefectError))


def _cause(error: Exception) -> str:
    """Return the signal or exit status with which a worker died, as text, or "" if it is unknown.

    The loky library gives this only in its error message, as `{EXIT(9)}` or `{SIGSEGV(-11)}`.
    """
    if (found := re.search(r"\{(\w+)\((-?\d+)\)", str(error))) is None:
        return ""
    return f" (signal {found[1]})" if int(found[2]) < 0 else f" (exit status {found[2]})"
