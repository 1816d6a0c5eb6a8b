"""Time and memory, each as a ratio in one side-by-side run. Use an otherwise idle machine."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import annr
import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from .methods import Stopwatch, run_adaptive, run_annr, run_defer
from .problems import SUITE, Problem, wave
from .tables import cell, line, markdown, publish, verdict

QUICK_SHRINK = 20
REPEAT_SECONDS = 1.0  # Short measurements are repeated for this long, and the best is kept.
PER_QUERY = "µs a query"


@dataclass(frozen=True)
class Row:
    """A measurement beside what it is compared with, and a bound on their ratio."""

    work: str
    unit: str
    ours: float
    against: str
    theirs: float
    factor: float = 1.0
    faster: bool = (
        True  # At least `factor` times less than theirs; otherwise at most that times it.
    )

    def cells(self) -> list[object]:
        ratio = self.theirs / self.ours if self.faster else self.ours / self.theirs
        met = ratio >= self.factor if self.faster else ratio <= self.factor
        wording, sign = ("× faster", "≥") if self.faster else ("× as much", "≤")
        return [
            f"{self.work} ({self.unit})",
            *(self.ours, self.against, self.theirs),
            f"{cell(ratio)}{wording}",
            f"{sign} {self.factor:g}",
            verdict(met),
        ]


def _best(measure: Callable[[], float]) -> float:
    deadline, times = time.perf_counter() + REPEAT_SECONDS, []
    while not times or time.perf_counter() < deadline:
        times.append(measure())
    return min(times)


def _seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def _per_query(run: Callable[[Problem, int], object], problem: Problem, budget: int) -> float:
    def measure() -> float:
        watch = Stopwatch(problem.f)
        run(replace(problem, f=watch, budget=budget), 0)
        return 1e6 * watch.own_seconds / watch.evaluations

    return _best(measure)


def _uniform(n: int, dimension: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-1, 1, (n, dimension))


def _holding(points: np.ndarray, **settings: Any) -> annr.ANNR:
    model = annr.ANNR([(-1, 1)] * points.shape[1], seed=0, **settings)
    model.tell(points, wave(points))
    return model


def against_adaptive(shrink: int) -> Iterator[Row]:
    for name in ("gauss2", "ring2", "ellipse30", "spiral", "gauss3", "ball3", "wave4"):
        problem = SUITE[name]
        budget = max(300, problem.budget // shrink)
        ours, theirs = (_per_query(run, problem, budget) for run in (run_annr, run_adaptive))
        yield Row(f"{name}, N = {budget}", PER_QUERY, ours, "adaptive", theirs, 50)


def against_defer(shrink: int) -> Iterator[Row]:
    budget = 100_000 // shrink
    (stage,) = _in_new_process("ball6", (budget,))
    work = f"ball6, N = {budget}"
    theirs = _per_query(run_defer, SUITE["ball6"], budget)
    yield Row(work, PER_QUERY, stage["per_query"], "DEFER port", theirs)
    yield Row(f"{work}, with f", "s", stage["seconds"], "the limit", 60, faster=False)
    yield Row(f"{work}, peak memory", "MB", stage["bytes"] / 1e6, "the limit", 1000, faster=False)


def growth(shrink: int) -> Iterator[Row]:
    budgets = (100_000 // shrink, 1_000_000 // shrink)
    for name in ("ring2", "ball6"):
        small, large = _in_new_process(name, budgets)
        work = f"{name}, N = {budgets[1]}"
        against = f"N = {budgets[0]}"
        yield Row(work, PER_QUERY, large["recent"], against, small["recent"], 2, faster=False)
    per_point = (large["bytes"] - large["bytes_before"]) / budgets[1]
    yield Row(f"{work}, peak memory", "bytes a point", per_point, "the limit", 1000, faster=False)


def _in_new_process(name: str, budgets: tuple[int, ...]) -> list[dict[str, float]]:
    """A process of its own, so that the peak memory is this run's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_long_run, name, budgets).result()


def _long_run(name: str, budgets: tuple[int, ...]) -> list[dict[str, float]]:
    """Figures at each budget of one run. "recent" is over the last fifth of the queries."""
    problem, bytes_before, stages = SUITE[name], _peak_bytes(), []
    watch = Stopwatch(problem.f)
    model = annr.ANNR(problem.bounds, seed=0)
    for budget in budgets:
        last = budget // 5
        model.run(watch, budget - last, vectorized=True, progress=False)
        before = watch.own_seconds
        model.run(watch, budget, vectorized=True, progress=False)
        own = watch.own_seconds
        stages.append(
            {
                "per_query": 1e6 * own / budget,
                "recent": 1e6 * (own - before) / last,
                "seconds": own + watch.f_seconds,
                "bytes": _peak_bytes(),
                "bytes_before": bytes_before,
            }
        )
    return stages


def _peak_bytes() -> float:
    if sys.platform == "linux":  # There, getrusage carries the parent's peak over an exec.
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if "VmHWM" in line)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def dimensions(shrink: int) -> Iterator[Row]:
    budget = 10_000 // shrink
    times = {
        d: _per_query(run_annr, replace(SUITE["wave6"], dimension=d), budget) for d in (6, 10, 20)
    }
    for d, factor in ((10, 5), (20, 25)):
        work = f"wave in {d}-D, N = {budget}"
        yield Row(work, PER_QUERY, times[d], "6-D", times[6], factor, faster=False)


def nearest(shrink: int) -> Iterator[Row]:
    for d in (2, 6):
        points, queries = _uniform(100_000 // shrink, d, 0), _uniform(1_000_000 // shrink, d, 1)
        tree = cKDTree(points)
        for threads in (1, 2):
            model = _holding(points, threads=threads)
            model.predict(queries[:1])
            ours = _best(partial(_seconds, model.predict, queries))
            theirs = _best(partial(_seconds, tree.query, queries, workers=threads))
            work = (
                f"{len(queries)} nearest predictions from {len(points)}, {d}-D, threads={threads}"
            )
            yield Row(work, "s", ours, "cKDTree", theirs, 2)


def linear(shrink: int) -> Iterator[Row]:
    def ours(points: np.ndarray, queries: np.ndarray) -> float:
        return _best(partial(_seconds, lambda: _holding(points).predict(queries, "linear")))

    def scipy(points: np.ndarray, queries: np.ndarray) -> None:
        LinearNDInterpolator(points, wave(points))(queries)

    for d, n in ((3, 10_000), (4, 10_000), (5, 3000), (6, 1000)):
        # Queries keep to the middle: outside the hull, scipy falls back on a very slow search.
        points, queries = _uniform(n // shrink, d, 0), 0.5 * _uniform(10_000 // shrink, d, 1)
        theirs = _best(partial(_seconds, scipy, points, queries))
        work = f"{len(queries)} linear predictions from {len(points)}, {d}-D, with construction"
        yield Row(work, "s", ours(points, queries), "LinearNDInterpolator", theirs)
    points, queries = _uniform(10_000 // shrink, 10, 0), _uniform(2000 // shrink, 10, 1)
    each = 1e3 * ours(points, queries) / len(queries)
    work = f"Linear prediction from {len(points)}, 10-D"
    yield Row(work, "ms a point", each, "the limit", 1.0, faster=False)


def threads(shrink: int) -> Iterator[Row]:
    problem, budget, batch = SUITE["wave6"], 20_000 // shrink, 64

    def batched(count: int) -> float:
        watch, model = Stopwatch(problem.f), annr.ANNR(problem.bounds, seed=0, threads=count)
        for _ in range(budget // batch):
            points = model.ask(batch)
            model.tell(points, watch(points))
        return watch.own_seconds

    def predicting(predictor: str, n: int, count: int) -> float:
        model = _holding(_uniform(budget, 6, 0), threads=count)
        queries = _uniform(n, 6, 1)
        model.predict(queries[:100], predictor)
        return _seconds(model.predict, queries, predictor)

    works = {f"Asks and tells of {batch}, wave6, N = {budget}": (batched, 1.6)}
    for predictor, n in (("nearest", 500_000), ("linear", 20_000), ("smooth", 20_000)):
        work = f"{n // shrink} {predictor} predictions from {budget}, 6-D"
        works[work] = partial(predicting, predictor, n // shrink), 1.8
    for work, (measure, factor) in works.items():
        one, two = (_best(partial(measure, count)) for count in (1, 2))
        yield Row(f"{work}, threads=2", "s", two, "threads=1", one, factor)


ROWS = {
    "adaptive": against_adaptive,
    "defer": against_defer,
    "growth": growth,
    "dimensions": dimensions,
    "nearest": nearest,
    "linear": linear,
    "threads": threads,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))


def main(args: argparse.Namespace) -> int:
    """Times depend on the machine and its load, so a missed target is only reported."""
    rows = []
    for name in args.rows:
        for row in ROWS[name](QUICK_SHRINK if args.quick else 1):
            print(line(row.cells()), end="", file=sys.stderr, flush=True)
            rows.append(row)
    header = ["Work", "annr", "Against", "Its figure", "Ratio", "Target", "Result"]
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    table = markdown(header, [row.cells() for row in rows])
    publish(f"{table}\n{machine}\n", args.out / "speed.md")
    (args.out / "speed.json").write_text(json.dumps(list(map(asdict, rows)), indent=1))
    return 0
