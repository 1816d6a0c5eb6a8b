"""The arguments of a run, checked."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from annr._arguments import as_choice, as_count, as_flag, as_nonnegative, check_callable
from annr._storage import FilePath


@dataclass
class Plan:
    f: Callable[..., Any]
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
    checkpoint: FilePath | None
    target_error: float | None
    timeout: float | None
    keywords: bool
    retry_failed: bool

    def __post_init__(self) -> None:
        check_callable(self.f, "f")
        if self.budget is not None:
            self.budget = as_count(self.budget, "budget")
        if self.tol is not None:
            self.tol = as_nonnegative(self.tol, "tol")
        if self.max_time is not None:
            self.max_time = as_nonnegative(self.max_time, "max_time")
        if self.target_error is not None:
            self.target_error = _as_positive(self.target_error, "target_error")
        if self.timeout is not None:
            self.timeout = _as_positive(self.timeout, "timeout")
        if self.workers is not None:
            self.workers = as_count(self.workers, "workers", minimum=1)
        if self.progress is not None:
            self.progress = as_flag(self.progress, "progress")
        self.vectorized = as_flag(self.vectorized, "vectorized")
        self.keywords = as_flag(self.keywords, "keywords")
        self.retry_failed = as_flag(self.retry_failed, "retry_failed")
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
        has_deadline = self.max_time not in (None, math.inf)
        if has_deadline or any(
            x is not None for x in (self.budget, self.target_error, self.callback)
        ):
            return
        if not self.tol:
            raise ValueError(
                "a run needs a budget, a target_error, a positive tol, a max_time or a callback"
            )
        if strategy == "uniform":
            raise ValueError('tol cannot end a run with strategy="uniform": give a budget')


def _as_positive(value: Any, name: str) -> float:
    number = as_nonnegative(value, name)
    if number == 0:
        raise ValueError(f"{name} must be more than zero")
    return number
