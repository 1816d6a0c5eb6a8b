"""Running an `async def` f."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from annr._arguments import Array
from annr._running.evaluation import (
    Outcome,
    Success,
    argument,
    detached,
    ended_children,
    evaluate,
    failure,
    worker_death,
)
from annr._running.executors import ExecutorPool, Result
from annr._running.run import Run

_EXIT_SECONDS = 1.0  # The time that cancelled calls get to clean up, as for worker processes.


class CoroutinePool(ExecutorPool):
    """One event loop for the whole run, in a thread of its own, since a notebook's is busy."""

    def __init__(self, run: Run, f: Callable[[Any], Any]) -> None:
        super().__init__(run, partial(evaluate, f, run.plan.vectorized), executor=None)
        self._f = f
        self._size = run.plan.workers or 1
        self._knows_what_runs = True
        self._calls: dict[Result, Future[None]] = {}
        self._loop = asyncio.new_event_loop()
        self._closed = asyncio.Event()
        self._thread = threading.Thread(target=self._serve, name="annr-loop", daemon=True)
        self._thread.start()

    def _submit(self, points: Array, deadline: float) -> Result:
        """Unlike asyncio's future, this one shows whether f has started and has really ended."""
        future: Result = Future()

        async def call() -> None:
            if future.set_running_or_notify_cancel():
                future.set_result(await self._evaluate(points))

        self._calls[future] = asyncio.run_coroutine_threadsafe(call(), self._loop)
        future.add_done_callback(self._calls.pop)
        return future

    def _interrupt(self, future: Result) -> None:
        if call := self._calls.get(future):
            call.cancel()

    def close(self) -> None:
        super().close()
        self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join(_EXIT_SECONDS)

    async def _evaluate(self, points: Array) -> Outcome | None:
        start, children = time.perf_counter(), ended_children()
        try:
            result = detached(await self._f(argument(points, self._run.plan.vectorized)))
        except (Exception, asyncio.CancelledError) as error:  # f may await what was cancelled.
            return failure(error, time.perf_counter() - start, ended_children() != children)
        except BaseException as error:  # It would stop the loop.
            return worker_death(repr(error))
        return Success(result, time.perf_counter() - start, ended_children() != children)

    def _serve(self) -> None:
        loop = self._loop
        loop.run_until_complete(self._closed.wait())
        if tasks := asyncio.all_tasks(loop):
            for task in tasks:
                task.cancel()
            loop.run_until_complete(asyncio.wait(tasks))
        loop.run_until_complete(loop.shutdown_asyncgens())
        loop.close()
