"""Two threads against one, by the wall clock: use an otherwise idle machine."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial

import annr

from ..methods import Stopwatch
from ..problems import SUITE
from .timing import Row, Setup, best, holding, uniform

BATCH = 64


def two_threads(setup: Setup) -> Iterator[Row]:
    budget = 20_000 // setup.shrink

    def batched(name: str, threads: int) -> float:
        watch = Stopwatch(SUITE[name].f)
        model = annr.ANNR(SUITE[name].bounds, seed=0, threads=threads)
        for _ in range(budget // BATCH):
            points = model.ask(BATCH)
            model.tell(points, watch(points))
        return watch.own_seconds

    def predicting(predictor: str, n: int, threads: int) -> float:
        model, queries = holding(uniform(budget, 6, 0), threads), uniform(n, 6, 1)
        start = time.perf_counter()
        model.predict(queries, predictor)
        return time.perf_counter() - start

    works = {
        f"Asks and tells of {BATCH}, {name}, N = {budget:,}": partial(batched, name)
        for name in ("wave6", "ball6")
    }
    for predictor, n in (("nearest", 500_000), ("linear", 20_000), ("smooth", 20_000)):
        work = f"{n // setup.shrink:,} {predictor} predictions from {budget:,} points, 6-D"
        works[work] = partial(predicting, predictor, n // setup.shrink)
    for work, measure in works.items():
        one, two = (best(partial(measure, threads)) for threads in (1, 2))
        yield Row(f"{work}, 2 threads", "s", two, "1 thread", one)
