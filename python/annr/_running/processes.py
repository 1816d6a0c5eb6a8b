"""A pool of local processes in which a dead or hung worker costs only its own evaluation.

The process pools of the standard library and of loky end all their workers when one dies.
"""

from __future__ import annotations

import atexit
import multiprocessing
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from annr._running import forks
from annr._running.evaluation import (
    Job,
    Outcome,
    Task,
    describe,
    is_shutdown,
    logger,
    timed_out,
    worker_death,
)
from annr._running.parallel import Finished, Pool
from annr._running.process_tree import adopt_orphans, kill_trees, reap
from annr._running.run import Run
from annr._running.windows import JobObject, readable
from annr._running.worker import EXIT_SECONDS, READY, serve, watch

_CHECKUP_SECONDS = 0.5  # How often workers are looked at for what their pipes do not tell.
_STUCK_CHECKUPS = 2  # One look may fall between two threads handing over.


class Recipe(NamedTuple):
    """How to start a worker."""

    context: Any
    prepare: Callable[[], object] | None = None
    environment: Mapping[str, str] | None = None  # Only loky's processes take one.
    lifetime: int | None = None  # In tasks.


@dataclass
class _Worker:
    process: Any
    pipe: Any
    job_object: JobObject
    task: Task | None = None
    tasks_done: int = 0
    ready_at: float | None = None  # Its start does not count towards the timeout.
    stuck_checkups: int = 0


class ProcessPool:
    def __init__(self, run: Run, job: Job, size: int, recipe: Recipe) -> None:
        self.breakage: BaseException | None = None
        self._run = run
        self._job = job
        self._size = size
        self._recipe = recipe
        self._forks = recipe.context.get_start_method() == "fork"
        self._openmp_libraries = forks.loaded_gnu_openmp()
        self._workers: list[_Worker] = []
        self._warden: _Worker | None = None
        self._next_checkup = 0.0
        self._is_exiting = False
        self._closed = threading.Event()
        atexit.register(self._end_at_exit)

    def running(self) -> list[Task]:
        return [worker.task for worker in self._workers if worker.task]

    def has_room(self) -> bool:
        return self.breakage is None and len(self.running()) < self._size

    def submit(self, task: Task) -> None:
        for worker in [worker for worker in self._workers if worker.task is None]:
            if worker.process.is_alive() and worker.tasks_done != self._recipe.lifetime:
                break
            self._bury(worker)
        else:
            worker = self._start_worker()
        with suppress(OSError):  # If it has just died, collect() says so.
            worker.pipe.send(task.points)
        worker.task = task

    def wait(self, seconds: float) -> None:
        readable([worker.pipe for worker in self._workers if worker.task], seconds)
        if self._is_exiting:
            raise SystemExit

    def collect(self) -> Finished:
        busy = [(worker, worker.task) for worker in self._workers if worker.task]
        # The clock first, or a pause of this process would count against f.
        now, timeout = time.monotonic(), self._run.plan.timeout
        spoken = readable([worker.pipe for worker, _ in busy], 0)
        if checkup := now > self._next_checkup:
            self._next_checkup = now + _CHECKUP_SECONDS
        finished: Finished = []
        for worker, task in busy:
            outcome: Outcome | None
            # A child of f may keep a dead worker's pipe open.
            if worker.pipe in spoken or (checkup and not worker.process.is_alive()):
                message = self._listen(worker)
                if isinstance(message, str):
                    assert message == READY
                    worker.ready_at = time.monotonic()
                    continue
                outcome = message
            elif timeout and worker.ready_at and now > max(worker.ready_at, task.started) + timeout:
                self._bury(worker, 0)
                outcome = timed_out(timeout)
            elif checkup and (libraries := self._stuck_in(worker)):
                self._bury(worker, 0)
                self._break_for(" or ".join(libraries))
                outcome = None
            else:
                continue
            worker.task = None
            worker.tasks_done += 1
            finished.append((task, outcome))
        return finished

    def cancel_unstarted(self) -> None:
        """Every task starts as it is submitted."""

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()
            if worker.task:
                worker.process.terminate()
        deadline = time.monotonic() + EXIT_SECONDS
        for worker in list(self._workers):
            self._bury(worker, max(0.0, deadline - time.monotonic()))
        if self._warden is not None:
            self._warden.pipe.close()
            _end(self._warden, 0)
        atexit.unregister(self._end_at_exit)
        self._closed.set()

    def _end_at_exit(self) -> None:
        """End a daemon thread's run, or Python would wait for its workers for ever."""
        self._is_exiting = True
        self._closed.wait(2 * EXIT_SECONDS)

    def replacement(self) -> Pool:
        """Fresh interpreters, in place of forks that f cannot run in."""
        assert self.breakage is not None
        try:
            recipe = _fresh_interpreters()
            sys.modules["cloudpickle"].dumps(self._job)
        except Exception as error:
            raise RuntimeError(
                f"{self.breakage}, and fresh ones cannot be used ({describe(error)}). Install annr "
                'with the extra "parallel" and give an f that can be pickled; or call f only after '
                "the run; or pass executor=ThreadPoolExecutor(n)"
            ) from None
        logger.warning(
            "%s. annr goes on with fresh processes. They import modules anew, without what this "
            "program has changed in them.",
            self.breakage,
        )
        recipe = recipe._replace(prepare=self._recipe.prepare)
        return ProcessPool(self._run, self._job, self._size, recipe)

    def _break_for(self, library: str) -> None:
        self.breakage = RuntimeError(
            f"{library} has started threads in this process, so f cannot run in forked workers"
        )

    def _stuck_in(self, worker: _Worker) -> list[str]:
        """The libraries for whose lost threads the worker may be waiting, once it plainly does."""
        libraries = forks.libraries_with_threads() if self._forks else []
        is_stuck = bool(libraries) and forks.waits_for_itself(worker.process.pid)
        worker.stuck_checkups = worker.stuck_checkups + 1 if is_stuck else 0
        return libraries if worker.stuck_checkups >= _STUCK_CHECKUPS else []

    def _listen(self, worker: _Worker) -> Outcome | str | None:
        """The worker's message, or what its death means."""
        with suppress(EOFError, OSError):
            if worker.pipe.poll():
                message: Outcome | str = worker.pipe.recv()
                return message
        self._bury(worker)
        code = worker.process.exitcode
        if is_shutdown(code) and self._forks and forks.numba_ends_forks():
            if not self._run.shutdown.is_under_way():
                self._break_for("numba")
            return None
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        if worker.ready_at is None and code > 0 and not is_shutdown(code):
            self._run.abort(RuntimeError(f"a worker could not start ({cause}); see its output"))
            return None
        return worker_death(cause, is_shutdown(code))

    def _start_worker(self) -> _Worker:
        preparations = [self._recipe.prepare] if self._recipe.prepare else []
        if self._run.plan.timeout is not None:
            preparations.append(adopt_orphans)
        with self._run.forking():
            self._warden = self._warden or self._start(watch, [])
            self._workers.append(self._start(serve, preparations, self._job))
        self._inform_warden()
        return self._workers[-1]

    def _start(
        self, program: Callable[..., None], preparations: list[Callable[[], object]], *more: Any
    ) -> _Worker:
        context, environment = self._recipe.context, self._recipe.environment
        ours, theirs = context.Pipe()
        if self._forks:
            pipes = [ours, *(other.pipe for other in (self._warden, *self._workers) if other)]
            repair = partial(forks.repair_after_fork, pipes, self._openmp_libraries)
            preparations = [repair, *preparations]
        process = context.Process(
            target=program,
            args=(theirs, preparations, *more),
            name="annr-worker",
            **({"env": environment} if environment else {}),
        )
        with theirs:
            process.start()
        return _Worker(process, ours, JobObject(process.pid))

    def _inform_warden(self) -> None:
        if self._warden is not None:
            with suppress(OSError):
                self._warden.pipe.send([worker.process.pid for worker in self._workers])

    def _bury(self, worker: _Worker, seconds: float = EXIT_SECONDS) -> None:
        self._workers.remove(worker)
        worker.pipe.close()
        _end(worker, seconds)
        self._inform_warden()


def _end(worker: _Worker, seconds: float) -> None:
    """Wait this long for a process to end by itself."""
    process = worker.process
    if process.is_alive() and seconds:
        process.join(seconds)
    must_kill = process.is_alive()
    descendants = kill_trees([process.pid]) if must_kill else []
    worker.job_object.close(kill=must_kill)
    process.join()
    reap(descendants)


def default_recipe() -> Recipe:
    """A way to start workers that accepts lambdas and needs no `__main__` guard."""
    if sys.platform == "linux":
        return Recipe(multiprocessing.get_context("fork"))
    try:
        return _fresh_interpreters()
    except ImportError:
        raise ImportError(
            "workers= and timeout= need loky on this platform: "
            'install annr with the extra "parallel"'
        ) from None


def _fresh_interpreters() -> Recipe:
    from loky.backend import get_context

    return Recipe(get_context("loky"))
