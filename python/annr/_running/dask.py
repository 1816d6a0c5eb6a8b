"""A Dask client, or an executor made from one, as a pool."""

from __future__ import annotations

import sys
import time
import uuid
from contextlib import suppress
from typing import Any

from annr._arguments import Array
from annr._running.evaluation import Job, Outcome
from annr._running.executors import ExecutorPool, Result, unless_late
from annr._running.run import Run

_RECOUNT_SECONDS = 1.0  # Workers take longer than this to start, and each count is a request.

_called_off: set[str] = set()  # In a worker: the rounds whose waiting tasks must not start.


def is_dask(executor: Any) -> bool:
    dask = sys.modules.get("distributed")
    return dask is not None and isinstance(executor, (dask.Client, dask.cfexecutor.ClientExecutor))


class DaskPool(ExecutorPool):
    """Follows a cluster as it grows and shrinks."""

    def __init__(self, run: Run, job: Job, executor: Any) -> None:
        dask = sys.modules["distributed"]
        if isinstance(executor, dask.Client):
            executor = executor.get_executor(pure=False)
        # Tasks go through the user's executor, with all its options. Its private attributes serve
        # only to count workers and to call tasks off.
        self._client: Any = getattr(executor, "_client", None)
        self._options = getattr(executor, "_kwargs", {})
        if self._client is None:
            raise TypeError("annr cannot use this version of Dask's executor")
        if self._client.asynchronous:
            raise TypeError("executor must be a synchronous Dask Client")
        super().__init__(run, job, executor)
        self._worker_deaths = (SystemExit, dask.KilledWorker)
        self._round: str | None = None  # Names the tasks since the last were called off.
        self._threads = 0
        self._next_count = 0.0

    def _submit(self, points: Array, deadline: float) -> Result:
        self._round = self._round or uuid.uuid4().hex
        arguments = self._job, points, deadline, self._round, uuid.uuid4().hex
        future: Result = self._executor.submit(evaluate_f, *arguments)
        return future

    def cancel_unstarted(self) -> None:
        """Dask's own way cancels running tasks too, and their results would be lost."""
        with suppress(Exception):
            if self._worker_count():  # Else nothing runs.
                if self._round is not None:
                    self._client.run(_call_off, self._round, on_error="ignore")
                    self._round = None
                return
        self.close()

    def _capacity(self) -> int:
        return self._size or self._worker_count() or 1

    def _worker_count(self) -> int:
        """In threads. Zero while the cluster's jobs wait in a scheduler's queue."""
        if time.monotonic() >= self._next_count:
            if self._options.keys().isdisjoint(("workers", "resources")):
                self._threads = sum(self._client.nthreads().values())
            else:
                workers = self._client.scheduler_info(n_workers=-1)["workers"]
                self._threads = sum(_slots(x, self._options) for x in workers.items())
            self._next_count = time.monotonic() + _RECOUNT_SECONDS
        return self._threads


def _slots(entry: tuple[str, dict[str, Any]], options: dict[str, Any]) -> int:
    """How many tasks with an executor's options a worker runs at a time."""
    address, worker = entry
    wanted = options.get("workers")
    if wanted is not None and not options.get("allow_other_workers"):
        names = wanted if isinstance(wanted, (list, tuple, set)) else [wanted]
        aliases = {str(worker["name"]), worker["host"], address, address.split("://")[-1]}
        if aliases.isdisjoint(map(str, names)):
            return 0
    needs = (options.get("resources") or {}).items()
    shares = (worker["resources"].get(name, 0) // amount for name, amount in needs if amount)
    return int(min([worker["nthreads"], *shares]))


def evaluate_f(job: Job, points: Array, deadline: float, round_: str, _: str) -> Outcome | None:
    """The last argument is unique, or Dask would answer a retry with the first attempt's result."""
    return None if round_ in _called_off else unless_late(job, points, deadline)


def _call_off(round_: str) -> None:
    _called_off.add(round_)
