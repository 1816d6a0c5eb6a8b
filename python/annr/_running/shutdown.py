"""Telling the failures of f from those that a shutdown causes.

A scheduler signals the processes of a job one after another. An evaluation may so fail a moment
before or after this process hears of the signal, and that says nothing about its point.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

from annr import _core
from annr._arguments import Array
from annr._running.evaluation import Failure, Outcome, Task

# Schedulers signal a whole job within a second; twice that allows for a loaded node.
_GRACE_SECONDS = 2.0
# A point gets no more excuses than this, or a signal that comes regularly would stall the run.
_MOST_INTERRUPTIONS = 3
_POLL_SECONDS = 0.05  # Short beside the grace.


@dataclass
class _ProvisionalFailure:
    """A failure that the model knows of, and its log does not yet."""

    points: Array
    reason: str
    was_signalled: bool
    deadline: float
    excused: bool = False


class Shutdown:
    def __init__(self, journal: _core.Journal) -> None:
        self._journal = journal
        self._last_signal = -math.inf
        self._provisional: deque[_ProvisionalFailure] = deque()
        self._settling = threading.Lock()
        self._hears_signals = threading.current_thread() is threading.main_thread()

    def signal_arrived(self) -> None:
        """Safe to call from a signal handler."""
        self._last_signal = now = time.monotonic()
        for failure in tuple(self._provisional):
            failure.excused |= now <= failure.deadline

    def is_under_way(self) -> bool:
        return time.monotonic() - self._last_signal < _GRACE_SECONDS

    def has_come_during(self, task: Task) -> bool:
        return self._last_signal >= task.started

    def excuses(self, task: Task, outcome: Outcome) -> bool:
        """Whether a signal that has come already explains a failure. Counts against the task."""
        if (
            self.has_come_during(task)
            or (outcome.process_ended and self.is_under_way())
            or (_was_signalled(outcome) and not self._hears_signals)
        ):
            task.interruptions += 1
            return task.interruptions <= _MOST_INTERRUPTIONS
        return False

    def fail(self, points: Array, reason: str, outcome: Outcome) -> None:
        """Record a failure; only provisionally if a signal that is still to come may explain it."""
        self._journal.fail(points, reason, outcome.process_ended)
        if outcome.process_ended:
            deadline = time.monotonic() + _GRACE_SECONDS
            failure = _ProvisionalFailure(points, reason, _was_signalled(outcome), deadline)
            self._provisional.append(failure)

    def settle(self, *, for_good: bool = False) -> None:
        """Take back the excused failures, and log those whose time is up. For any thread."""
        if not self._provisional:
            return
        with self._settling:
            while self._provisional:
                failure = self._provisional[0]
                if failure.excused:
                    self._journal.take_back(failure.points)
                elif for_good or time.monotonic() > failure.deadline:
                    self._journal.fail(failure.points, failure.reason, False)
                else:
                    return
                self._provisional.popleft()

    def expects_signal(self) -> bool:
        """Whether a signal that ended a subprocess or a worker may still get here too."""
        return bool(self._provisional) and any(
            x.was_signalled and not x.excused and time.monotonic() < x.deadline
            for x in tuple(self._provisional)
        )

    def wait_for_signal(self) -> None:
        while self.expects_signal():
            time.sleep(_POLL_SECONDS)


def _was_signalled(outcome: Outcome) -> bool:
    return isinstance(outcome, Failure) and outcome.was_signalled
