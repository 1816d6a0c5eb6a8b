"""Setting a run up and winding it down."""

from __future__ import annotations

import warnings
from contextlib import ExitStack
from functools import partial

from annr._ledger import Ledger
from annr._running.evaluation import evaluate
from annr._running.executors import as_pool
from annr._running.parallel import run_in_parallel
from annr._running.plan import Plan
from annr._running.processes import ProcessPool, default_context
from annr._running.run import Run
from annr._running.serial import run_serially
from annr._storage import Checkpoint


def execute(ledger: Ledger, plan: Plan, checkpoint: Checkpoint | None) -> str:
    """Run to the end, and return why it came."""
    run = Run(ledger, plan, checkpoint)
    with ExitStack() as stack:
        if checkpoint is not None:
            stack.enter_context(checkpoint.opened())
        stack.enter_context(run.interrupts.held())
        if checkpoint is not None:  # Entered second, so that no signal cuts its last commit short.
            stack.enter_context(checkpoint.following())
        stack.callback(run.progress.close)
        stack.callback(run.withdraw_waiting)
        run.progress.update()
        _drive(run)
        if run.error is not None:
            raise run.error
        run.withdraw_waiting()
        reason = run.stop_reason() or "tol"  # Only the score can rise again, by another thread.
    if run.halted == "all_failed" or (run.failures_in_a_row and not ledger.learner.known_count()):
        warnings.warn(
            f"the last {run.failures_in_a_row} evaluations of f all failed; "
            f"the last one because of this: {run.last_failure}",
            RuntimeWarning,
            stacklevel=3,
        )
        return "all_failed"
    return reason


def _drive(run: Run) -> None:
    plan = run.plan
    job = partial(evaluate, plan.f, plan.vectorized)
    if plan.executor is not None:
        pool = as_pool(job, plan.executor, plan.workers, run.abort)
        run_in_parallel(run, pool)
        if pool.breakage is not None and run.error is None:
            replacement = pool.replacement()
            if replacement is None:
                raise pool.breakage
            run_in_parallel(run, replacement)
    elif plan.workers is not None:
        run_in_parallel(run, ProcessPool(job, plan.workers, default_context()))
    else:
        run_serially(run)
