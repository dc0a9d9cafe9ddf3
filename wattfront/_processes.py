"""Running function calls in worker processes, which joblib's loky executor starts."""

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

# These settings make results repeatable. Several threads would change the order of a sum, and a
# random hash seed would change the order in which sets are iterated.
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
"""A worker's process ends after this many seconds without work. The next call starts another."""

WORTH_WORKERS = 2.0
"""The least work, in seconds, for which workers are started. Less work would be finished before a
new process was ready."""


class Worker:
    """One worker process, which makes one call at a time.

    When a process of an ordinary pool dies, all the pool's pending calls fail. With a separate
    `Worker` for each process, a crash harms no other call, and shows which call caused it.
    """

    def __init__(self) -> None:
        self._executor: Any = None

    def submit(self, function: Callable[..., Result], *arguments: Any) -> "Future[Result]":
        """Start `function(*arguments)` in the process, and return its future.

        If the process dies, the future's `result()` raises `BrokenExecutor`.
        """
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
    """Start `processes` - 1 workers, and have each of them import `modules`.

    Return at once, with each worker and a future that completes when its imports are done.
    """
    # A daemon process is not allowed to start children.
    if processes < 2 or multiprocessing.current_process().daemon:
        return []
    # A forked process must not use its parent's workers.
    workers = vars(_kept).setdefault(str(os.getpid()), [])
    workers += [Worker() for _ in range(processes - 1 - len(workers))]
    return [(worker, worker.submit(_prepare, *modules)) for worker in workers[: processes - 1]]


def share_out(
    function: Callable[..., Result],
    calls: Sequence[Sequence[Any]],
    processes: int,
    *,
    at_once: bool = False,
) -> Iterator[Result]:
    """Yield `function(*arguments)` for each of `calls`, in order, using several processes.

    At most `processes` are used. That includes the calling process, which makes calls itself while
    the workers start. With `at_once`, the workers are started immediately. Otherwise they are
    started only if the calls made so far suggest that more than `WORTH_WORKERS` seconds of work
    remain.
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
    """Submit a call to `executor` while Ctrl-C is blocked, and return the call's future.

    A worker process that starts meanwhile inherits the block, so only the parent handles Ctrl-C.
    """
    if not hasattr(signal, "pthread_sigmask"):
        return executor.submit(*call)
    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return executor.submit(*call)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _begin(parent: int) -> None:
    """Prepare a new worker process: ignore Ctrl-C, redirect its streams, and end with `parent`."""

    def leave_with_parent() -> None:
        _wait_for_end_of(parent)
        os._exit(0)  # The parent is gone, so exit even in the middle of a call.

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # With loky's method as the default, a lock of Pyomo's would be reported as leaked after a kill.
    multiprocessing.set_start_method(None, force=True)
    os.dup2(2, 1)  # Print to standard error, since standard output may be reserved for JSON.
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
    gc.freeze()  # Later garbage collections, and the one at exit, then skip these modules.
