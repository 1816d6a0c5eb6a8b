"""A user's executor or Dask client as a pool."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from annr._running.evaluation import Failure, Job, Outcome, Task, logger
from annr._running.parallel import Finished
from annr._running.processes import ProcessPool

_RECOUNT_SECONDS = 1.0

Abort = Callable[[BaseException], None]


def as_pool(job: Job, executor: Any, size: int | None, abort: Abort) -> ExecutorPool:
    dask = sys.modules.get("distributed")
    if dask is not None and isinstance(executor, dask.cfexecutor.ClientExecutor):
        executor = executor._client
    is_dask = dask is not None and isinstance(executor, dask.Client)
    return (DaskPool if is_dask else ExecutorPool)(job, executor, size, abort)


class ExecutorPool:
    """Hands an executor no more tasks than it has workers, so that each point is chosen late."""

    _worker_deaths: tuple[type[BaseException], ...] = (SystemExit,)

    def __init__(self, job: Job, executor: Any, size: int | None, abort: Abort) -> None:
        self.breakage: BaseException | None = None
        self._job = job
        self._executor = executor
        self._size = size
        self._abort = abort  # For the executor's own errors, which are no failures of a point.
        self._tasks: dict[Future[Outcome], Task] = {}
        self._news: SimpleQueue[object] = SimpleQueue()

    def running(self) -> list[Task]:
        return list(self._tasks.values())

    def has_room(self) -> bool:
        return self.breakage is None and len(self._tasks) < self._capacity()

    def submit(self, task: Task) -> None:
        try:
            future = self._executor.submit(self._job, task.points)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
            self.breakage = error
        self._tasks[future] = task
        future.add_done_callback(self._news.put)

    def wait(self, seconds: float) -> None:
        with suppress(Empty):
            self._news.get(timeout=seconds)

    def collect(self) -> Finished:
        while not self._news.empty():
            self._news.get()
        done = [future for future in self._tasks if future.done()]
        return [(self._tasks.pop(future), self._outcome(future)) for future in done]

    def cancel_unstarted(self) -> None:
        for future in self._tasks:
            future.cancel()

    def close(self) -> None:
        ExecutorPool.cancel_unstarted(self)

    def replacement(self) -> ProcessPool | None:
        """Processes like those of a broken process pool, which can die one at a time."""
        executor = self._executor
        context = getattr(executor, "_mp_context", None) or getattr(executor, "_context", None)
        if context is None or not hasattr(executor, "_initializer"):
            return None
        logger.warning("A dead worker broke the executor: annr goes on with processes of its own.")
        prepare = executor._initializer and partial(executor._initializer, *executor._initargs)
        return ProcessPool(self._job, self._capacity(), context, prepare)

    def _capacity(self) -> int:
        if self._size is None:
            names = ("_max_workers", "num_workers", "max_workers")
            counts = (getattr(self._executor, name, None) for name in names)
            self._size = next((n for n in counts if isinstance(n, int) and n), os.cpu_count() or 1)
        return self._size

    def _outcome(self, future: Future[Outcome]) -> Outcome | None:
        if future.cancelled():
            return None
        error = future.exception()
        if error is None:
            return future.result()
        if isinstance(error, self._worker_deaths):
            return Failure(RuntimeError(f"the worker died while evaluating f ({error!r})"))
        if isinstance(error, BrokenExecutor):
            self.breakage = error
        else:
            self._abort(error)
        return None


class DaskPool(ExecutorPool):
    """Follows a cluster as it grows and shrinks."""

    def __init__(self, job: Job, client: Any, size: int | None, abort: Abort) -> None:
        if client.asynchronous:
            raise TypeError("executor must be a synchronous Dask Client")
        super().__init__(job, client.get_executor(pure=False), size, abort)
        self._worker_deaths = (SystemExit, sys.modules["distributed"].KilledWorker)
        self._client = client
        self._threads = 0
        self._next_count = 0.0

    def cancel_unstarted(self) -> None:
        # Dask cancels running tasks too, and their results would be lost.
        with suppress(Exception):
            if self._count_threads():
                return
        super().cancel_unstarted()

    def _capacity(self) -> int:
        return self._size or self._count_threads() or 1

    def _count_threads(self) -> int:
        if time.monotonic() >= self._next_count:
            self._threads = sum(self._client.nthreads().values())
            self._next_count = time.monotonic() + _RECOUNT_SECONDS
        return self._threads
