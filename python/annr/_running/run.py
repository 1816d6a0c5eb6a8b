"""What every run decides, however f is called: what to evaluate and what to keep."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._by_output import MisfitError
from annr._ledger import Ledger
from annr._noisy import split
from annr._notes import add_note
from annr._running.evaluation import Failure, Outcome, Success, Task, describe, logger
from annr._running.interrupts import Interrupts
from annr._running.plan import Plan
from annr._running.progress import Progress
from annr._running.shutdown import Shutdown
from annr._storage import checkpoints_of

_NOT_FINITE = "the value is NaN or infinite"


class Run:
    """The core's `Stopping` holds the limits; this adds what only Python has."""

    def __init__(self, ledger: Ledger, plan: Plan) -> None:
        self.ledger = ledger
        self.plan = plan
        limits = plan.budget, plan.tol, plan.max_time, plan.target_error
        self.stopping = _core.Stopping(ledger.learner, *limits)
        self.shutdown = Shutdown(ledger.journal)
        self.interrupts = Interrupts(self.shutdown.signal_arrived)
        self.progress = Progress(ledger, plan, self.stopping)
        self.halted: str | None = None  # Why no more points are asked for, limits aside.
        self.last_limit: str | None = None
        self.error: BaseException | None = None  # Raised when the running evaluations are in.
        self.last_failure = _NOT_FINITE
        self._waiting: deque[Task] = deque()
        self._open_points = 0  # Asked for by this run, and not yet recorded.
        self._owes_callback = False
        if plan.retry_failed:
            self._queue(ledger.learner.failed(), is_retry=True)

    def stop_reason(self) -> str | None:
        """Why no new point should be asked for now."""
        limit = None
        if self.halted is None:
            if self.plan.target_error is not None:  # The first value fixes the form.
                self.stopping.set_real_parts(self.ledger.outputs.real_parts)
            limit = self.interrupts.allowing(self.stopping.reason, self._open_points)
        if limit is None:
            return self.halted
        self.last_limit = limit.name
        return limit.name

    def is_cut_short(self) -> bool:
        """Whether even points that were asked for should no longer be started."""
        return self.halted not in (None, "exhausted") or self.stopping.is_cut_short()

    def is_over(self) -> bool:
        """Whether there is nothing left to start."""
        return self.is_cut_short() if self._waiting else self.stop_reason() is not None

    def is_going_well(self) -> bool:
        return not (self._waiting or self.halted or self.stopping.failures_in_a_row())

    def next_task(self) -> Task | None:
        self.shutdown.settle()
        if self.shutdown.expects_signal() and not self._open_points and self.is_over():
            self.interrupts.allowing(self.shutdown.wait_for_signal)
            self.shutdown.settle()
        if not self._waiting and self.stop_reason() is None:
            self._ask(min(self.plan.batch_size, self.stopping.room(self._open_points)))
        if not self._waiting or self.is_cut_short():
            return None
        task = self._waiting.popleft()
        task.started = time.monotonic()
        return task

    def _ask(self, count: int) -> None:
        asked: list[Array] = []
        try:
            # No signal handler can run between the two C functions, and strand pending points.
            self.interrupts.allowing(asked.extend, map(self.ledger.learner.ask, [count]))
        except _core.DomainExhausted:
            if count > 1:
                self._ask(count // 2)
            else:
                self.halted = "exhausted"
        finally:
            for points in asked:
                self.adopt(points)
                self._queue(points)

    def _queue(self, points: Array, is_retry: bool = False) -> None:
        size = self.plan.batch_size if self.plan.vectorized else 1
        starts = range(0, len(points), size)
        self._waiting.extend(Task(points[start : start + size], is_retry) for start in starts)

    def adopt(self, points: Array) -> None:
        """Answer for pending points until they are recorded or withdrawn."""
        self._open_points += len(points)

    def _close(self, task: Task) -> None:
        self._open_points -= 0 if task.is_retry else len(task.points)

    def put_back(self, task: Task) -> None:
        self._waiting.appendleft(task)

    def put_back_lost(self, task: Task) -> None:
        """For a task that its pool has lost, as a pool does when a shutdown ends its workers."""
        self.put_back(task)
        self._owes_callback |= self.shutdown.has_come_during(task)

    def withdraw_waiting(self) -> None:
        while self._waiting:
            task = self._waiting.popleft()
            self.ledger.journal.take_back(task.points)
            self._close(task)

    @contextmanager
    def forking(self) -> Iterator[None]:
        """Stop annr's own threads: a fork would copy their locks, held, without them."""
        with ExitStack() as stack:
            for checkpoint in checkpoints_of(self.ledger):
                stack.enter_context(checkpoint.paused())
            yield

    def receive(self, results: Iterable[tuple[Task, Outcome]], still_running: int = 0) -> None:
        """Record all of `results`, and only then do what may raise or take long."""
        recorded = [outcome for task, outcome in results if self.record(task, outcome)]
        # A signal handler that only sets a flag relies on the callback to end the run.
        calls, self._owes_callback = len(recorded) or int(self._owes_callback), False
        try:
            dearest = max((outcome.seconds for outcome in recorded), default=0.0)
            for checkpoint in checkpoints_of(self.ledger):
                checkpoint.results_arrived(dearest, still_running)
            self.progress.update()
            self.ledger.penalty_watch.check()
            for _ in range(calls):
                self._call_back()
        except Exception as error:
            self.abort(error)

    def abort(self, error: BaseException) -> None:
        self.halted = "error"
        if self.error is None:
            self.error = error

    def _call_back(self) -> None:
        if self.plan.callback is not None and self.halted not in ("callback", "error"):
            verdict = self.interrupts.allowing(self.plan.callback)
            if verdict is True or verdict is np.True_:
                self.halted = "callback"

    def record(self, task: Task, outcome: Outcome, *, values_only: bool = False) -> bool:
        """Whether the outcome settled the task's points, as known or as failed."""
        if not isinstance(outcome, Failure):
            try:
                return self._record_result(task, outcome, values_only)
            except Exception as error:  # The result is no value, or does not fit the model.
                outcome = Failure(error, outcome.seconds, outcome.process_ended)
        return not self._excused(task, outcome, values_only) and self._record_error(task, outcome)

    def _record_result(self, task: Task, outcome: Success, values_only: bool) -> bool:
        ledger, (result, std) = self.ledger, split(outcome.result)
        values = ledger.outputs.encode(
            result, len(task.points), "the result of f", batched=self.plan.vectorized
        )
        valid = ledger.journal.valid_rows(values)
        if not any(valid):
            return self._record_nan(task, outcome, values_only)
        deviations = ledger.deviations(std, values, "the std of f's Noisy")
        if not all(valid):  # The failures go first, so that the batch's values end a streak.
            mask = np.array(valid)
            self._record_nan(replace(task, points=task.points[~mask]), outcome, values_only)
            task.points, values = task.points[mask], values[mask]
            deviations = None if deviations is None else deviations[mask]
        try:
            ledger.tell(task.points, values, deviations)
        except ValueError as error:
            raise ValueError(f"f returned {values.squeeze()}: {error}") from None
        self._close(task)
        return True

    def _excused(self, task: Task, outcome: Outcome, regardless: bool) -> bool:
        """Put a task back if its failure is no fault of f."""
        if regardless or self.shutdown.excuses(task, outcome):
            self.put_back(task)
            self._owes_callback = True
            return True
        return False

    def _record_nan(self, task: Task, outcome: Outcome, values_only: bool) -> bool:
        if self._excused(task, outcome, values_only):
            return False
        self._fail(task, _NOT_FINITE, outcome)
        return True

    def _record_error(self, task: Task, failure: Failure) -> bool:
        task.attempts += 1
        is_misfit = isinstance(failure.error, MisfitError)
        if task.attempts <= self.plan.retries and not is_misfit:
            self.put_back(task)
        elif self.plan.on_error == "raise" or is_misfit:
            add_note(failure.error, f"annr: f failed at {_where(task.points)}")
            self.put_back(task)
            self.abort(failure.error)
        elif len(task.points) > 1:  # Find out which points of the batch are to blame.
            for point in task.points[::-1]:
                self.put_back(Task(point[np.newaxis], task.is_retry))
        else:
            logger.info("f failed at %s", _where(task.points), exc_info=failure.error)
            self._fail(task, describe(failure.error), failure)
            return True
        return False

    def _fail(self, task: Task, reason: str, outcome: Outcome) -> None:
        self.shutdown.fail(task.points, reason, outcome)
        self._close(task)
        self.last_failure = reason


def _where(points: Array) -> str:
    if len(points) == 1:
        return f"x = {points[0].tolist()}"
    return f"one of these {len(points)} points:\n{np.array2string(points, floatmode='unique')}"
