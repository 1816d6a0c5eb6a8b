"""Keeping a pool of workers busy."""

from __future__ import annotations

import time
from typing import Protocol

from annr._running.evaluation import Outcome, Task, describe, logger
from annr._running.run import Run

_POLL_SECONDS = 0.1  # How soon the loop notices a deadline, new workers, or Ctrl-C on Windows.
_FILL_SECONDS = 0.05  # Half a poll: choosing points holds up results for no longer.
_QUIET_SECONDS = 1.0  # How long an error may wait for running evaluations unannounced.

# Without an outcome, the task was cancelled or lost through no fault of its own.
Finished = list[tuple[Task, Outcome | None]]


class Pool(Protocol):
    breakage: BaseException | None  # Why it takes no more tasks, through no fault of f.

    def running(self) -> list[Task]:
        """The tasks submitted and not yet collected."""

    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def wait(self, seconds: float) -> None:
        """Return once a task has finished, or after `seconds`. Safe to interrupt."""

    def collect(self) -> Finished: ...

    def cancel_unstarted(self) -> None: ...

    def close(self) -> None:
        """Abandon whatever still runs."""

    def replacement(self) -> Pool:
        """Workers to go on with after a breakage. Raises that if there are none."""


def run_in_parallel(run: Run, pool: Pool) -> None:
    """However the run ends, wait for the running evaluations; only an interrupt does not."""
    try:
        while run.error is None:
            filled = _fill(run, pool)
            if not pool.running() and (pool.breakage is not None or run.is_over()):
                break
            _collect(run, pool, _POLL_SECONDS if filled else 0)
        _finish_after_error(run, pool)
    finally:
        _salvage(run, pool)


def _fill(run: Run, pool: Pool) -> bool:
    """Give free workers tasks. False if that took so long that results must be seen to first."""
    pause = time.monotonic() + _FILL_SECONDS
    try:
        while pool.has_room() and (task := run.next_task()):
            try:
                pool.submit(task)
            except BaseException:
                run.put_back(task)
                raise
            if time.monotonic() > pause:
                return False
    except Exception as error:
        run.abort(error)
    return True


def _collect(run: Run, pool: Pool, seconds: float) -> None:
    if run.is_cut_short():
        pool.cancel_unstarted()
    run.interrupts.allowing(pool.wait, seconds)
    run.receive(_sift(run, pool.collect()), len(pool.running()))


def _sift(run: Run, finished: Finished) -> list[tuple[Task, Outcome]]:
    """The outcomes to record; the other tasks go back in line."""
    results = []
    for task, outcome in finished:
        if outcome is None:
            run.put_back_lost(task)
        else:
            results.append((task, outcome))
    return results


def _finish_after_error(run: Run, pool: Pool) -> None:
    quiet_until = time.monotonic() + _QUIET_SECONDS
    while run.error is not None and (running := pool.running()):
        if time.monotonic() > quiet_until:
            quiet_until = float("inf")
            logger.warning(
                "annr stops for %s\nIt waits for %d running evaluation(s); Ctrl-C abandons them.",
                describe(run.error),
                len(running),
            )
        _collect(run, pool, _POLL_SECONDS)


def _salvage(run: Run, pool: Pool) -> None:
    """Keep the values that are already in, and abandon the rest."""
    try:
        for task, outcome in _sift(run, pool.collect()):
            run.record(task, outcome, values_only=True)
    finally:
        for task in pool.running():
            run.put_back(task)
        pool.close()
