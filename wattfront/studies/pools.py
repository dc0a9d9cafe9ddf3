"""Pools of workers that do a study's jobs, on this machine's cores or on a Dask cluster."""

import pickle
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from wattfront.errors import InputError, SolverError, WattfrontWarning
from wattfront.studies.workers import Answer, dismiss, perform

Item = TypeVar("Item")

_CONNECT_SECONDS = 10
_LOST = "lost the Dask scheduler; the finished runs are stored, so start the study again to resume"


@dataclass(frozen=True)
class WorkerPool:
    """The workers that are available to one study."""

    study: str
    """A unique name that tells this study's processes from those of others on the same cluster."""
    executor: Executor
    size: Callable[[], int]
    """Returns how many jobs can run at once. It is a function because a cluster can change size."""

    def answers(
        self, function: Callable[[Item], object], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Answer]]:
        """Call `function` on each item in a worker, and yield (item, answer) as each call ends.

        Only about two items for each worker are submitted at a time, however many items there are.
        """
        waiting, running = iter(items), dict[Future[Answer], Item]()
        while True:
            room = max(2 * self.size(), 2) - len(running)
            for item in islice(waiting, max(room, 0)):
                running[self._submit(function, item)] = item
            if not running:
                return
            # Keep no reference to a finished future, or Dask would redo its run if its worker died.
            yield from [
                (running.pop(future), _answer(future))
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done
            ]

    def _submit(self, function: Callable[[Item], object], item: Item) -> Future[Answer]:
        return self.executor.submit(perform, self.study, pickle.dumps((function, item)))


def _answer(future: Future[Answer]) -> Answer:
    """Return the answer of a finished future. Raise SolverError if the cluster was lost."""
    if future.cancelled():
        raise SolverError(_LOST)
    if error := future.exception():
        return Answer(False, f"{type(error).__name__}: {error}")
    return future.result()


@contextmanager
def local_pool(workers: int | None) -> Iterator[WorkerPool]:
    """Provide a pool of `workers` processes on this machine; by default, one for each core."""
    from joblib import cpu_count

    size, study = workers or cpu_count(), uuid.uuid4().hex
    with ThreadPoolExecutor(size) as threads:
        try:
            yield WorkerPool(study, threads, lambda: size)
        finally:
            dismiss(study)


@contextmanager
def cluster_pool(address: str) -> Iterator[WorkerPool]:
    """Provide a pool of the Dask workers at `address`, with a process for each of their threads."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError('a cluster needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def size() -> int:
        if client.status == "running":
            with suppress(OSError, AttributeError):  # The client may close at any moment.
                return sum(client.nthreads().values())
        raise SolverError(_LOST)

    study = uuid.uuid4().hex
    try:
        if not size():
            message = f"the scheduler has no workers yet; waiting for `dask worker {address}`"
            warnings.warn(message, WattfrontWarning, stacklevel=2)
        yield WorkerPool(study, client.get_executor(pure=False), size)
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.run(dismiss, study, on_error="ignore")
        client.close()
