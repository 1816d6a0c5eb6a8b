"""Evaluating f in the calling thread."""

from __future__ import annotations

import time

import numpy as np

from annr import _core
from annr._running.evaluation import Failure, Task, evaluate, interpret
from annr._running.run import Run

_SLICE_SECONDS = 0.1  # The native loop returns this often, for the progress bar.


def run_serially(run: Run) -> None:
    plan = run.plan
    needs_python = plan.vectorized or plan.batch_size > 1 or plan.callback or run.checkpoint
    while task := run.next_task():
        try:
            outcome = run.interrupts.allowing(evaluate, plan.f, plan.vectorized, task.points)
        except BaseException:
            run.put_back(task)
            raise
        run.receive([(task, outcome)])
        while not needs_python and run.is_going_well() and run.stop_reason() is None:
            _run_natively(run)


def _run_natively(run: Run) -> None:
    """Let the binding loop for a while, and deal with the odd result that it hands back."""
    seconds = min(_SLICE_SECONDS, run.deadline - time.monotonic())
    loop = run.ledger.learner.run_while_plain
    try:
        odd = run.interrupts.allowing(loop, run.plan.f, run.room(), run.plan.tol, seconds)
    except _core.DomainExhausted:
        run.halted = "exhausted"
        return
    if odd is None:
        run.progress.update()
        return
    point, result, error = odd
    task = Task(point[np.newaxis])
    run.adopt(task.points)
    run.receive([(task, interpret(result, 1, 0.0) if error is None else Failure(error))])
