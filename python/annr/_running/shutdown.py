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
_POLL_SECONDS = 0.05


@dataclass
class _Suspect:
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
        self._suspects: deque[_Suspect] = deque()
        self._settling = threading.Lock()

    def signal_arrived(self) -> None:
        """Safe to call from a signal handler."""
        self._last_signal = now = time.monotonic()
        for suspect in tuple(self._suspects):
            suspect.excused |= now <= suspect.deadline

    def is_under_way(self) -> bool:
        return time.monotonic() - self._last_signal < _GRACE_SECONDS

    def excuses(self, task: Task, outcome: Outcome) -> bool:
        """Whether a signal that has come already explains a failure. Counts against the task."""
        if self._last_signal >= task.started or (outcome.process_ended and self.is_under_way()):
            task.interruptions += 1
            return task.interruptions <= _MOST_INTERRUPTIONS
        return False

    def fail(self, points: Array, reason: str, outcome: Outcome) -> None:
        """Record a failure; only provisionally if a signal that is still to come may explain it."""
        self._journal.fail(points, reason, outcome.process_ended)
        if outcome.process_ended:
            was_signalled = isinstance(outcome, Failure) and outcome.was_signalled
            deadline = time.monotonic() + _GRACE_SECONDS
            self._suspects.append(_Suspect(points, reason, was_signalled, deadline))

    def settle(self, *, for_good: bool = False) -> None:
        """Take back the excused failures, and log those whose time is up. For any thread."""
        if not self._suspects:
            return
        with self._settling:
            while self._suspects:
                suspect = self._suspects[0]
                if suspect.excused:
                    self._journal.take_back(suspect.points)
                elif for_good or time.monotonic() > suspect.deadline:
                    self._journal.fail(suspect.points, suspect.reason, False)
                else:
                    return
                self._suspects.popleft()

    def expects_signal(self) -> bool:
        """Whether a signal that ended a subprocess or a worker may still get here too."""
        return bool(self._suspects) and any(
            x.was_signalled and not x.excused and time.monotonic() < x.deadline
            for x in tuple(self._suspects)
        )

    def wait_for_signal(self) -> None:
        while self.expects_signal():
            time.sleep(_POLL_SECONDS)
