"""What every run decides, however f is called: what to evaluate, what to keep, when to stop."""

from __future__ import annotations

import math
import sys
import time
from collections import deque
from collections.abc import Iterable

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._ledger import NOT_FINITE, Ledger
from annr._running.evaluation import Failure, Outcome, Success, Task, add_note, describe, logger
from annr._running.interrupts import Interrupts
from annr._running.plan import Plan
from annr._running.progress import Progress
from annr._storage import Checkpoint

_PATIENCE_RANGE = (100, 500)  # Failures in a row that end a run: a tenth of the budget, in these.


class Run:
    def __init__(self, ledger: Ledger, plan: Plan, checkpoint: Checkpoint | None) -> None:
        self.ledger = ledger
        self.plan = plan
        self.checkpoint = checkpoint
        self.interrupts = Interrupts()
        self.progress = Progress(ledger, plan.budget, plan.progress)
        self.deadline = time.monotonic() + (math.inf if plan.max_time is None else plan.max_time)
        self.halted: str | None = None  # Why no more points are asked for.
        self.error: BaseException | None = None  # Raised when the running evaluations are in.
        self.failures_in_a_row = 0
        self.last_failure = NOT_FINITE
        self._waiting: deque[Task] = deque()
        self._open_points = 0  # Asked for by this run, and not yet recorded.

    def room(self) -> int:
        """How many more points the budget allows."""
        if self.plan.budget is None:
            return sys.maxsize
        return max(0, self.plan.budget - self.ledger.evaluated() - self._open_points)

    def stop_reason(self) -> str | None:
        """Why no new point should be asked for now."""
        if self.halted is not None:
            return self.halted
        if self.room() == 0:
            return "budget"
        if time.monotonic() >= self.deadline:
            return "max_time"
        tol = self.plan.tol
        if tol is not None and self.interrupts.allowing(self.ledger.learner.max_score) < tol:
            return "tol"
        return None

    def is_cut_short(self) -> bool:
        """Whether even points that were asked for should no longer be started."""
        return self.halted not in (None, "exhausted") or time.monotonic() >= self.deadline

    def is_going_well(self) -> bool:
        return not self._waiting and self.failures_in_a_row == 0

    def next_task(self) -> Task | None:
        if not self._waiting and self.stop_reason() is None:
            self._ask(min(self.plan.batch_size, self.room()))
        return self._waiting.popleft() if self._waiting and not self.is_cut_short() else None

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
                self._waiting.extend([Task(points)] if self.plan.vectorized else _singly(points))

    def adopt(self, points: Array) -> None:
        """Answer for pending points until they are recorded or withdrawn."""
        self._open_points += len(points)

    def put_back(self, task: Task) -> None:
        self._waiting.appendleft(task)

    def withdraw_waiting(self) -> None:
        if self._waiting:
            # Someone else may have told or withdrawn a point meanwhile.
            pending = {point.tobytes() for point in self.ledger.learner.pending()}
            rows = [x for task in self._waiting for x in task.points if x.tobytes() in pending]
            self.ledger.learner.withdraw(np.reshape(rows, (-1, self.ledger.domain.dimension)))
            self._open_points -= sum(len(task.points) for task in self._waiting)
            self._waiting.clear()

    def receive(self, results: Iterable[tuple[Task, Outcome]], still_running: int = 0) -> None:
        """Record all of `results`, and only then do what may raise or take long."""
        recorded = [outcome for task, outcome in results if self.record(task, outcome)]
        try:
            if recorded and self.checkpoint is not None:
                dearest = max(outcome.seconds for outcome in recorded)
                self.checkpoint.results_arrived(dearest, still_running)
            self.progress.update()
            for _ in recorded:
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

    def record(self, task: Task, outcome: Outcome) -> bool:
        """Whether the outcome settled the task's points, as known or as failed."""
        if isinstance(outcome, Failure):
            return self._record_failure(task, outcome.error)
        if not self.ledger.any_valid(outcome.values):
            self._fail(task, NOT_FINITE)
        elif error := self._misfit(outcome):
            return self._record_failure(task, error)
        else:
            self.ledger.tell(task.points, outcome.values)
            self._open_points -= len(task.points)
            self.failures_in_a_row = 0
            if self.halted == "all_failed":  # Failures often come back sooner than values.
                self.halted = None
        return True

    def _misfit(self, outcome: Success) -> ValueError | None:
        outputs, returned = self.ledger.learner.outputs(), outcome.values.shape[1]
        if outputs in (0, returned):
            return None
        return ValueError(
            f"f returned {returned} output(s) to a point, but the model has {outputs}: "
            f"{outcome.values.tolist() if len(outcome.values) == 1 else outcome.values}"
        )

    def _record_failure(self, task: Task, error: BaseException) -> bool:
        task.attempts += 1
        if task.attempts <= self.plan.retries:
            self.put_back(task)
        elif self.plan.on_error == "raise":
            add_note(error, f"annr: f failed at {_where(task.points)}")
            self.put_back(task)
            self.abort(error)
        elif len(task.points) > 1:  # Find out which points of the batch are to blame.
            self._waiting.extendleft(reversed(_singly(task.points)))
        else:
            logger.info("f failed at %s", _where(task.points), exc_info=error)
            self._fail(task, describe(error))
            return True
        return False

    def _fail(self, task: Task, reason: str) -> None:
        self.ledger.fail(task.points, reason)
        self._open_points -= len(task.points)
        self.failures_in_a_row += len(task.points)
        self.last_failure = reason
        if self.halted is None and self.failures_in_a_row >= self._patience():
            self.halted = "all_failed"

    def _patience(self) -> float:
        """The more often f failed before this streak, the less a streak says."""
        least, most = _PATIENCE_RANGE
        patience = (
            most if self.plan.budget is None else min(max(self.plan.budget / 10, least), most)
        )
        known = self.ledger.learner.known_count()
        if known == 0:
            return patience
        return patience * (self.ledger.evaluated() - self.failures_in_a_row) / known


def _singly(points: Array) -> list[Task]:
    return [Task(points[row : row + 1]) for row in range(len(points))]


def _where(points: Array) -> str:
    if len(points) == 1:
        return f"x = {points[0].tolist()}"
    return f"one of these {len(points)} points:\n{np.array2string(points, floatmode='unique')}"
