"""The arguments of a run, checked."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from annr._arguments import as_choice, as_count, as_flag, as_nonnegative, check_callable


@dataclass
class Plan:
    f: Callable[[Any], Any]
    budget: int | None
    tol: float | None
    max_time: float | None
    vectorized: bool
    batch_size: int
    executor: Any
    workers: int | None
    on_error: str
    retries: int
    progress: bool | None
    callback: Callable[[], object] | None

    def __post_init__(self) -> None:
        check_callable(self.f, "f")
        if self.budget is not None:
            self.budget = as_count(self.budget, "budget")
        if self.tol is not None:
            self.tol = as_nonnegative(self.tol, "tol")
        if self.max_time is not None:
            self.max_time = as_nonnegative(self.max_time, "max_time")
        if self.workers is not None:
            self.workers = as_count(self.workers, "workers", minimum=1)
        if self.progress is not None:
            self.progress = as_flag(self.progress, "progress")
        self.vectorized = as_flag(self.vectorized, "vectorized")
        self.batch_size = as_count(self.batch_size, "batch_size", minimum=1)
        self.on_error = as_choice(self.on_error, "on_error", ("raise", "skip"))
        self.retries = as_count(self.retries, "retries")
        if self.executor is not None and (
            isinstance(self.executor, type) or not hasattr(self.executor, "submit")
        ):
            raise TypeError(
                "executor must be a concurrent.futures.Executor or a Dask Client, "
                f"not {self.executor!r}"
            )

    def check_ends(self, strategy: str) -> None:
        if self.budget is None and self.max_time in (None, math.inf) and self.callback is None:
            if not self.tol:
                raise ValueError("a run needs a budget, a positive tol, a max_time or a callback")
            if strategy == "uniform":
                raise ValueError('tol cannot end a run with strategy="uniform": give a budget')
