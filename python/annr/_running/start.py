"""Setting a run up and winding it down."""

from __future__ import annotations

import inspect
import reprlib
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from annr._callers import callers_level
from annr._ledger import Ledger
from annr._running.dask import DaskPool, is_dask
from annr._running.evaluation import evaluate
from annr._running.executors import ExecutorPool
from annr._running.keywords import on_points
from annr._running.parallel import Pool, run_in_parallel
from annr._running.plan import Plan
from annr._running.processes import ProcessPool, default_recipe
from annr._running.run import Run
from annr._running.serial import run_serially
from annr._storage import Checkpoint, as_path, checkpoints_of


def execute(ledger: Ledger, plan: Plan) -> str:
    """Run to the end, and return why it came."""
    f = on_points(plan.f, ledger.domain, plan.keywords)
    checkpoint = _new_checkpoint(ledger, plan)
    with ExitStack() as stack:
        if checkpoint is not None:
            stack.enter_context(checkpoint.opened())
        run = Run(ledger, plan)
        stack.enter_context(run.interrupts.held())
        if checkpoint is not None:  # Entered second, so that no signal cuts its last commit short.
            stack.enter_context(checkpoint.following(run.shutdown.settle))
        stack.callback(run.progress.close)
        stack.callback(run.shutdown.settle, for_good=True)
        stack.callback(run.withdraw_waiting)
        run.progress.update()
        _drive(run, f)
        if run.error is not None:
            raise run.error
        run.withdraw_waiting()
        # Another thread's tell may have raised the score or the estimate again.
        reason = run.stop_reason() or run.last_limit or "budget"
    if run.stopping.all_failed():
        warnings.warn(_why_all_failed(run), RuntimeWarning, stacklevel=3)
        return "all_failed"
    if floor := run.stopping.unreachable_error():
        warnings.warn(
            f"f's values are rounded, which alone causes an error of {floor:.2g}, and target_error "
            "lies below that. Have f give more digits, or raise the target",
            RuntimeWarning,
            stacklevel=callers_level(),
        )
    return reason


def _why_all_failed(run: Run) -> str:
    culprits = run.ledger.outputs.never_finite()
    return (
        f"the last {run.stopping.failures_in_a_row()} evaluations of f all failed; "
        f"the last one because of this: {run.last_failure}"
        + (f". These outputs were never finite: {reprlib.repr(culprits)}" if culprits else "")
    )


def _new_checkpoint(ledger: Ledger, plan: Plan) -> Checkpoint | None:
    """None also if an outer run keeps that file up to date already."""
    if plan.checkpoint is None:
        return None
    path = as_path(plan.checkpoint, "checkpoint")
    if any(outer.path == path for outer in checkpoints_of(ledger)):
        return None
    return Checkpoint(ledger, path)


def _drive(run: Run, f: Callable[[Any], Any]) -> None:
    plan = run.plan
    job = partial(evaluate, f, plan.vectorized)
    pool: Pool
    if plan.executor is not None:
        pool = (DaskPool if is_dask(plan.executor) else ExecutorPool)(run, job, plan.executor)
    elif any(map(inspect.iscoroutinefunction, (plan.f, type(plan.f).__call__))):
        from annr._running.coroutines import CoroutinePool  # asyncio is slow to import.

        pool = CoroutinePool(run, f)
    elif plan.workers is not None or plan.timeout is not None:  # Only a process can be killed.
        pool = ProcessPool(run, job, plan.workers or 1, default_recipe())
    else:
        run_serially(run, f)
        return
    run_in_parallel(run, pool)
    while pool.breakage is not None and run.error is None and not run.is_over():
        pool = pool.replacement()
        run_in_parallel(run, pool)
