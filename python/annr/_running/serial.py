"""Evaluating f in the calling thread."""

from __future__ import annotations

import time
from contextlib import suppress

from annr import _core
from annr._running.evaluation import Failure, Task, evaluate, interpret
from annr._running.run import Run

_SLICE_SECONDS = 0.1  # The native loop returns this often, for the progress bar.


def run_serially(run: Run) -> None:
    plan = run.plan
    needs_python = plan.callback or run.checkpoint or (plan.batch_size > 1 and not plan.vectorized)
    while task := run.next_task():
        try:
            outcome = run.interrupts.allowing(evaluate, plan.f, plan.vectorized, task.points)
        except BaseException:
            run.put_back(task)
            raise
        run.receive([(task, outcome)])
        if needs_python:
            continue
        with suppress(_core.DomainExhausted):  # The next task takes what is left.
            while run.is_going_well() and run.stop_reason() is None:
                _run_natively(run)


def _run_natively(run: Run) -> None:
    """Let the binding loop for a while, and deal with the odd result that it hands back."""
    plan = run.plan
    seconds = min(_SLICE_SECONDS, run.deadline - time.monotonic())
    loop = run.ledger.learner.run_while_plain
    batch_size = plan.batch_size if plan.vectorized else None
    odd = run.interrupts.allowing(loop, plan.f, batch_size, run.room(), plan.tol, seconds)
    if odd is None:
        run.progress.update()
        return
    points, result, error = odd
    task = Task(points.reshape(-1, run.ledger.domain.dimension))
    run.adopt(task.points)
    outcome = interpret(result, len(task.points), 0.0) if error is None else Failure(error)
    run.receive([(task, outcome)])
