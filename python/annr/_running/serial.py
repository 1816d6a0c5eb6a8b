"""Evaluating f in the calling thread."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from annr import _core
from annr._running.evaluation import Outcome, Success, Task, ended_children, evaluate, failure
from annr._running.run import Run
from annr._storage import checkpoints_of

_SLICE_SECONDS = 0.1  # The native loop returns this often, for the progress bar.


def run_serially(run: Run, f: Callable[[Any], Any]) -> None:
    plan = run.plan
    needs_python = plan.callback or (plan.batch_size > 1 and not plan.vectorized)
    while task := run.next_task():
        run.receive([(task, _evaluate(run, task, f))])
        if needs_python or not run.ledger.outputs.is_plain:
            continue
        with suppress(_core.DomainExhausted):  # The next task takes what is left.
            while run.is_going_well() and run.stop_reason() is None:
                _run_natively(run, f)


def _run_natively(run: Run, f: Callable[[Any], Any]) -> None:
    """Let the binding loop for a while, and deal with the odd result that it hands back."""
    batch_size = run.plan.batch_size if run.plan.vectorized else None
    dear = min((file.commit_seconds for file in checkpoints_of(run.ledger)), default=math.inf)
    children = ended_children()
    arguments = run.ledger.learner, run.stopping, f, batch_size, _SLICE_SECONDS, dear
    odd = run.interrupts.allowing(_core.run_while_plain, *arguments)
    if odd is None:
        run.receive([])
        return
    points, result, error, seconds = odd
    task = Task(points.reshape(-1, run.ledger.domain.dimension))
    task.started = time.monotonic() - seconds
    run.adopt(task.points)
    child_ended = ended_children() != children
    outcome: Outcome
    if error is not None:
        outcome = failure(error, seconds, child_ended)
    elif inspect.isawaitable(result):
        outcome = _evaluate(run, task, lambda _: result)
    else:
        outcome = Success(result, seconds, child_ended)
    run.receive([(task, outcome)])


def _evaluate(run: Run, task: Task, f: Callable[[Any], Any]) -> Outcome:
    try:
        return run.interrupts.allowing(evaluate, f, run.plan.vectorized, task.points)
    except BaseException:
        run.put_back(task)
        raise
