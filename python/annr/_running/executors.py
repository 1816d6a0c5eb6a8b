"""A user's executor as a pool."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Sized
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from annr._arguments import Array
from annr._notes import add_note
from annr._running.evaluation import Job, Outcome, Task, logger, timed_out, worker_death
from annr._running.parallel import Finished, Pool
from annr._running.processes import ProcessPool, Recipe
from annr._running.run import Run

# With every worker stuck past the timeout, the run waits this many timeouts, and at least so many
# seconds, for one to come back: enough to tell a slow evaluation from a hung one.
_STUCK_TIMEOUTS = 10
_LEAST_STUCK_SECONDS = 5.0

# The pools whose way of starting workers can be copied, by the module of their `submit`.
_STANDARD_POOL = "concurrent.futures.process"
_LOKY_POOLS = ("loky.", "joblib.externals.loky.")

Result = Future[Outcome | None]


class ExecutorPool:
    """Hands an executor no more tasks than it has workers, so that each point is chosen late."""

    _worker_deaths: tuple[type[BaseException], ...] = (SystemExit,)

    def __init__(self, run: Run, job: Job, executor: Any) -> None:
        self.breakage: BaseException | None = None
        self._run = run
        self._job = job
        self._executor = executor
        self._size = run.plan.workers
        self._tasks: dict[Result, Task] = {}
        self._starts: dict[Result, float] = {}  # When each was first seen to have a worker.
        self._overdue: set[Result] = set()  # Given up, and still holding a worker.
        self._last_progress = time.monotonic()
        self._news: SimpleQueue[object] = SimpleQueue()
        self._has_submitted = False
        self._clocks_agree = True
        # Others, such as ipyparallel's, let a running task be cancelled, and drop its result.
        self._knows_what_runs = isinstance(executor, (ThreadPoolExecutor, ProcessPoolExecutor))

    def running(self) -> list[Task]:
        return list(self._tasks.values())

    def has_room(self) -> bool:
        return self.breakage is None and len(self._tasks) + len(self._overdue) < self._capacity()

    def submit(self, task: Task) -> None:
        seconds_left = self._run.stopping.seconds_left() if self._clocks_agree else math.inf
        try:
            # A process pool forks its workers for its first task.
            with nullcontext() if self._has_submitted else self._run.forking():
                future = self._submit(task.points, time.time() + seconds_left)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
            self.breakage = error
        self._has_submitted = True
        self._tasks[future] = task
        future.add_done_callback(self._news.put)

    def _submit(self, points: Array, deadline: float) -> Result:
        future: Result = self._executor.submit(unless_late, self._job, points, deadline)
        return future

    def wait(self, seconds: float) -> None:
        with suppress(Empty):
            self._news.get(timeout=seconds)

    def collect(self) -> Finished:
        while not self._news.empty():
            self._news.get()
        now = time.monotonic()  # First, or a pause of this process would count against f.
        done = [future for future in self._tasks if future.done()]
        finished: Finished = [(self._tasks.pop(future), self._outcome(future)) for future in done]
        if not self._knows_what_runs:
            self._knows_what_runs = any(future.running() for future in self._tasks)
        if (timeout := self._run.plan.timeout) is not None:
            finished += self._give_up_overdue(now, timeout)
            if finished or self._starts or not self._overdue:
                self._last_progress = now
            elif now > self._last_progress + max(_STUCK_TIMEOUTS * timeout, _LEAST_STUCK_SECONDS):
                finished += self._give_up_all()
        return finished

    def _started(self) -> list[Result]:
        """The tasks that have a worker. Where the executor cannot say, the oldest have."""
        free = max(0, self._worker_count() - len(self._overdue))
        return [x for x in self._tasks if x.running() or not self._knows_what_runs][:free]

    def _give_up_overdue(self, now: float, timeout: float) -> Finished:
        self._overdue = {future for future in self._overdue if not future.done()}
        self._starts = {future: self._starts.get(future, now) for future in self._started()}
        late = [future for future, start in self._starts.items() if now - start > timeout]
        self._overdue.update(late)
        for future in late:
            self._interrupt(future)
        return [(self._tasks.pop(future), timed_out(timeout)) for future in late]

    def _give_up_all(self) -> Finished:
        self._run.abort(
            TimeoutError(
                "every worker is stuck in a call of f that timed out, and annr cannot end those. "
                "Pass a plain function and workers=, without an executor: these can be killed"
            )
        )
        for future in self._tasks:
            future.cancel()
        return [(self._tasks.pop(future), None) for future in list(self._tasks)]

    def _interrupt(self, future: Result) -> None:
        """Executors have no way to end a running task."""

    def cancel_unstarted(self) -> None:
        if self._knows_what_runs:
            for future in self._tasks:
                future.cancel()

    def close(self) -> None:
        for future in self._tasks:
            future.cancel()

    def replacement(self) -> Pool:
        """Processes like those of a broken process pool, which can die one at a time."""
        assert self.breakage is not None
        recipe = _recipe_of(self._executor)
        if recipe is None:
            add_note(self.breakage, "annr: cannot start workers like this executor's in its place")
            raise self.breakage
        logger.warning("A dead worker broke the executor: annr goes on with processes of its own.")
        return ProcessPool(self._run, self._job, self._capacity(), recipe)

    def _capacity(self) -> int:
        if self._size is None:
            self._size = _size_of(self._executor) or os.cpu_count() or 1
        return self._size

    def _worker_count(self) -> int:
        return _size_of(self._executor) or self._capacity()

    def _outcome(self, future: Result) -> Outcome | None:
        if future.cancelled():
            return None
        error = future.exception()
        if error is None:
            outcome = future.result()
            if outcome is None and not self._run.is_cut_short():
                self._clocks_agree = False  # The worker took the deadline to be past.
            return outcome
        if isinstance(error, self._worker_deaths):
            return worker_death(repr(error))
        if isinstance(error, BrokenExecutor):
            self.breakage = error
        else:
            self._run.abort(error)  # The executor's own errors are no failures of a point.
        return None


def unless_late(job: Callable[[Array], Outcome], points: Array, deadline: float) -> Outcome | None:
    """Runs in the worker, since not every executor can cancel a task that waits in its queue."""
    return job(points) if time.time() < deadline else None


def _size_of(executor: Any) -> int | None:
    """Executors have no common way to tell it. A wrong guess changes no value."""
    if isinstance(engines := getattr(executor, "view", None), Sized):  # ipyparallel
        return len(engines)
    counts = (getattr(executor, x, None) for x in ("_max_workers", "num_workers", "max_workers"))
    return next((count for count in counts if isinstance(count, int) and count), None)


def _recipe_of(executor: Any) -> Recipe | None:
    """How a process pool starts its workers, or None unless all of that is known.

    The pools keep it private. If they rename any of it, the run ends with their error, rather
    than going on with workers in which f could give other values.
    """
    module = getattr(executor.submit, "__module__", None) or ""
    try:
        if module == _STANDARD_POOL:
            context, environment = executor._mp_context, None
            lifetime = getattr(executor, "_max_tasks_per_child", None)  # From Python 3.11.
        elif module.startswith(_LOKY_POOLS):
            context, environment, lifetime = executor._context, executor._env, None
        else:
            return None
        prepare = executor._initializer and partial(executor._initializer, *executor._initargs)
    except AttributeError:
        return None
    return Recipe(context, prepare, environment, lifetime)
