"""Rows of the speed tables, clocks, and the models that are timed."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import annr
import numpy as np

from ..problems import wave

REPEAT_SECONDS = 1.0  # Short measurements are repeated for this long, and the best is kept.
PER_QUERY = "µs a query"


@dataclass(frozen=True)
class Setup:
    shrink: int  # Sizes are divided by this.
    build: Path | None  # Another build of annr, to compare with.
    build_name: str
    library: Path  # This build's C++ library.


@dataclass(frozen=True)
class Row:
    """A measurement, beside what it is compared with."""

    work: str
    unit: str
    ours: float
    against: str | None = None
    theirs: float | None = None

    def cells(self) -> list[object]:
        ratio = f"{self.ours / self.theirs:.2g}" if self.theirs else None
        return [self.work, self.unit, self.ours, self.against, self.theirs, ratio]


def best(measure: Callable[[], float]) -> float:
    deadline, times = time.perf_counter() + REPEAT_SECONDS, []
    while not times or time.perf_counter() < deadline:
        times.append(measure())
    return min(times)


def cpu_seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def peak_bytes() -> float:
    if sys.platform == "linux":  # There, getrusage carries the parent's peak over an exec.
        with open("/proc/self/status") as status:
            return next(1024.0 * int(line.split()[1]) for line in status if "VmHWM" in line)
    import resource

    return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def uniform(n: int, dimension: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-1, 1, (n, dimension))


def positive_wave(points: np.ndarray) -> np.ndarray:
    return 2 + wave(points)


def holding(points: np.ndarray, threads: int = 1, **settings: Any) -> annr.ANNR:
    """A model that has been told `positive_wave` at the points."""
    model = annr.ANNR([(-1, 1)] * points.shape[1], seed=0, threads=threads, **settings)
    model.tell(points, positive_wave(points))
    return model
