"""Other processes that do work for this one, through the executor of joblib's loky."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any, TypeVar

Result = TypeVar("Result")

# One thread, since threads change the order of a sum; and one order of iteration over sets.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
}

_IDLE_SECONDS = 120
"""After so long without work a process ends. The next call starts another."""

WORTH_WORKERS = 2.0
"""Seconds of work below which it is over before a new process could share in it."""


class Worker:
    """One process, which makes one call at a time.

    A pool loses every call in hand when one of its processes dies. A call that crashes a `Worker`
    harms no other, and is known to be the cause.
    """

    def __init__(self) -> None:
        self._executor: Any = None

    def submit(self, function: Callable[..., Result], *arguments: Any) -> "Future[Result]":
        """Begin a call. If the process dies, its result raises `BrokenExecutor`."""
        from joblib.externals.loky import ProcessPoolExecutor

        if self._executor is not None:
            with suppress(BrokenExecutor):
                return _submit(self._executor, function, *arguments)
        self._executor = ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, env=_ENVIRONMENT, initializer=_begin, initargs=(os.getpid(),)
        )
        return _submit(self._executor, function, *arguments)

    def kill(self) -> None:
        """End the process, busy or not."""
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(kill_workers=True)


_kept = threading.local()
"""Each thread's workers, which later calls of `share_out` use again."""


def start_workers(processes: int, *modules: str) -> list[tuple[Worker, "Future[None]"]]:
    """Have all of `processes` but this one import modules, without waiting for them."""
    if processes < 2 or multiprocessing.current_process().daemon:  # A daemon has no children.
        return []
    workers = vars(_kept).setdefault(str(os.getpid()), [])  # A fork has none of its parent's.
    workers += [Worker() for _ in range(processes - 1 - len(workers))]
    return [(worker, worker.submit(_prepare, *modules)) for worker in workers[: processes - 1]]


def share_out(
    function: Callable[..., Result],
    calls: Sequence[Sequence[Any]],
    processes: int,
    *,
    at_once: bool = False,
) -> Iterator[Result]:
    """Yield `function(*arguments)` for each of `calls`, in order, from at most `processes`.

    This process is one of them, so no time is lost in waiting for the others to start. They are
    started `at_once`, or else when the calls so far show that it pays.
    """
    results: list[Future[Result]] = [Future() for _ in calls]
    waiting = list(range(len(calls)))[::-1]
    busy: set[Worker] = set()

    def feed(worker: Worker, ready: "Future[None]") -> None:
        # A process that fails to start leaves its share to the others.
        with suppress(IndexError):
            while ready.exception() is None:
                index = waiting.pop()
                busy.add(worker)
                try:
                    results[index].set_result(worker.submit(function, *calls[index]).result())
                except BaseException as error:
                    results[index].set_exception(error)
                    return
                finally:
                    busy.discard(worker)

    begun, started = time.monotonic(), False
    try:
        for result in results:
            while not result.done() and (left := len(waiting)):
                each = (time.monotonic() - begun) / max(len(calls) - left, 1)
                if not started and (at_once or each * left > WORTH_WORKERS):
                    started = True
                    for pair in start_workers(min(processes, left), function.__module__):
                        threading.Thread(target=feed, args=pair, daemon=True).start()
                try:
                    index = waiting.pop()
                except IndexError:
                    break
                results[index].set_result(function(*calls[index]))
            yield result.result()
    finally:
        waiting.clear()
        if not all(result.done() for result in results):
            for worker in list(busy):
                worker.kill()


def _submit(executor: Any, *call: Any) -> Any:
    """A process that starts here inherits a block on Ctrl-C, which is its parent's to handle."""
    if not hasattr(signal, "pthread_sigmask"):
        return executor.submit(*call)
    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return executor.submit(*call)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _begin(parent: int) -> None:
    def leave_with_parent() -> None:
        _wait_for_end_of(parent)
        os._exit(0)  # It was killed: leave even in the middle of a call.

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # With loky's method as the default, a lock of Pyomo's would be reported as leaked after a kill.
    multiprocessing.set_start_method(None, force=True)
    os.dup2(2, 1)  # Standard output may be kept for JSON.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _wait_for_end_of(parent: int) -> None:
    """Return once the process that started this one has ended."""
    if sys.platform == "win32":
        # There, `getppid` still gives a parent that has ended, and in a virtual environment it
        # gives the launcher that stands between the two processes.
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


def _prepare(*modules: str) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()  # Spares each later collection, and the end of the process, the modules.
