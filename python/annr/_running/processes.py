"""A pool of local processes in which a dead worker costs only its own evaluation.

The process pools of the standard library and of loky end all their workers when one dies.
"""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from annr._running.evaluation import Failure, Job, Outcome, Task
from annr._running.parallel import Finished

_EXIT_SECONDS = 1.0  # The time that a worker gets to clean up.
_LIVENESS_SECONDS = 0.5


@dataclass
class _Worker:
    process: Any
    pipe: Any
    task: Task | None = None


class ProcessPool:
    def __init__(
        self,
        job: Job,
        size: int,
        context: Any,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        self._job = job
        self._size = size
        self._context = context
        self._prepare = prepare
        self._openmp_libraries = _loaded_gnu_openmp()
        self._workers: list[_Worker] = []
        self._next_liveness_check = 0.0

    def running(self) -> list[Task]:
        return [worker.task for worker in self._workers if worker.task]

    def has_room(self) -> bool:
        return len(self.running()) < self._size

    def submit(self, task: Task) -> None:
        for worker in [worker for worker in self._workers if worker.task is None]:
            if worker.process.is_alive():
                break
            self._bury(worker)
        else:
            worker = self._start_worker()
        with suppress(OSError):  # If it has just died, collect() says so.
            worker.pipe.send(task.points)
        worker.task = task

    def wait(self, seconds: float) -> None:
        wait([worker.pipe for worker in self._workers if worker.task], seconds)

    def collect(self) -> Finished:
        busy = [(worker, worker.task) for worker in self._workers if worker.task]
        ready = wait([worker.pipe for worker, _ in busy], 0)
        if time.monotonic() > self._next_liveness_check:  # A child of f may keep a pipe open.
            self._next_liveness_check = time.monotonic() + _LIVENESS_SECONDS
            ready += [worker.pipe for worker, _ in busy if not worker.process.is_alive()]
        return [(task, self._outcome(worker)) for worker, task in busy if worker.pipe in ready]

    def cancel_unstarted(self) -> None:
        """Every task starts as it is submitted."""

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()
            if worker.task:
                worker.process.terminate()
        deadline = time.monotonic() + _EXIT_SECONDS
        for worker in list(self._workers):
            self._bury(worker, max(0.0, deadline - time.monotonic()))

    def _start_worker(self) -> _Worker:
        ours, theirs = self._context.Pipe()
        preparations = [self._prepare] if self._prepare else []
        if self._context.get_start_method() == "fork":
            pipes = [ours, *(worker.pipe for worker in self._workers)]
            preparations.insert(0, partial(_repair_after_fork, pipes, self._openmp_libraries))
        process = self._context.Process(
            target=_serve, args=(theirs, self._job, preparations), name="annr-worker"
        )
        with theirs:
            process.start()
        self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def _outcome(self, worker: _Worker) -> Outcome:
        worker.task = None
        with suppress(EOFError, OSError):
            if worker.pipe.poll():
                outcome: Outcome = worker.pipe.recv()
                return outcome
        self._bury(worker)
        code = worker.process.exitcode
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return Failure(RuntimeError(f"the worker died while evaluating f ({cause})"))

    def _bury(self, worker: _Worker, seconds: float = _EXIT_SECONDS) -> None:
        self._workers.remove(worker)
        worker.pipe.close()
        if worker.process.is_alive():
            worker.process.join(seconds)
        if worker.process.is_alive():
            os.kill(worker.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            worker.process.join()


def default_context() -> Any:
    """A way to start workers that accepts lambdas and needs no `__main__` guard."""
    if sys.platform == "linux":
        return multiprocessing.get_context("fork")
    try:
        from loky.backend import get_context
    except ImportError:
        raise ImportError(
            'workers= needs loky on this platform: install annr with the extra "parallel"'
        ) from None
    return get_context("loky")


def _serve(pipe: Any, job: Job, preparations: Sequence[Callable[[], object]]) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Unwinding lets f end its subprocesses and remove its files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for prepare in preparations:
        prepare()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            pipe.send(job(pipe.recv()))


def _repair_after_fork(parents_pipes: Sequence[Any], openmp_libraries: Sequence[Any]) -> None:
    for pipe in parents_pipes:  # Or no worker would see the parent die.
        pipe.close()
    signal.set_wakeup_fd(-1)  # Or the parent's event loop would get this worker's signals.
    if random := sys.modules.get("numpy.random"):
        random.seed()  # Or all workers would draw the same numbers.
    for library in openmp_libraries:  # It would wait for ever for the parent's threads.
        library.omp_set_num_threads(1)


def _loaded_gnu_openmp() -> list[ctypes.CDLL]:
    try:
        maps = Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines()
        paths = {line.split(maxsplit=5)[-1] for line in maps if "/libgomp" in line}
        return [ctypes.CDLL(path) for path in paths]
    except OSError:
        return []
