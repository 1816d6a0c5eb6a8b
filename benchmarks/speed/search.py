"""The cost of choosing points by the Voronoi search, with the nearest predictor."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import annr
import numpy as np

from ..builds import in_new_process
from ..methods import Stopwatch, run_adaptive, run_annr, run_defer
from ..problems import SUITE, Problem
from .timing import PER_QUERY, Row, Setup, best, peak_bytes

TEST_SIZE = 50_000
ADAPTIVE_BUDGETS = (300, 2000)  # The least that means much, and the most that it does in a minute.


def _per_query(run: Callable[[Problem, int], object], problem: Problem, budget: int) -> float:
    def measure() -> float:
        watch = Stopwatch(problem.f, time.process_time)
        run(replace(problem, f=watch, budget=budget), 0)
        return 1e6 * watch.own_seconds / watch.evaluations

    return best(measure)


def _ours(name: str, budget: int, dimension: int | None = None, **settings: str) -> float:
    problem = replace(SUITE[name], dimension=dimension or SUITE[name].dimension)
    return _per_query(partial(run_annr, threads=1, **settings), problem, budget)


def against_other_build(setup: Setup) -> Iterator[Row]:
    if not setup.build:
        return
    budget = 5000 // setup.shrink
    for key, value in (("predictor", "nearest"), ("predictor", "linear"), ("strategy", "paper")):
        measure = partial(_ours, "wave4", budget, **{key: value})
        work, theirs = f"wave4, N = {budget:,}, {value}", in_new_process(measure, build=setup.build)
        yield Row(work, PER_QUERY, measure(), setup.build_name, theirs)


def against_adaptive(setup: Setup) -> Iterator[Row]:
    least, most = ADAPTIVE_BUDGETS
    for name in ("gauss2", "ellipse30", "ball3", "wave4"):
        budget = min(max(least, SUITE[name].budget // setup.shrink), most)
        theirs = _per_query(run_adaptive, SUITE[name], budget)
        yield Row(f"{name}, N = {budget:,}", PER_QUERY, _ours(name, budget), "adaptive", theirs)


def _to_reach_defer(problem: Problem) -> tuple[int, float]:
    """The evaluations and the seconds, in steps of a twentieth of the budget."""
    test = problem.test_set(TEST_SIZE)

    def error(predicted: np.ndarray) -> float:
        return float(np.abs(predicted - test.values) @ test.weights)

    to_beat = error(run_defer(problem, 0).predict(test.points))
    watch = Stopwatch(problem.f, time.process_time)
    model, seconds = annr.ANNR(problem.bounds, seed=0, threads=1), 0.0
    while model.n_points == 0 or error(model.predict(test.points)) > to_beat:
        before = watch.own_seconds
        model.run(watch, model.n_points + problem.budget // 20, vectorized=True, progress=False)
        seconds += watch.own_seconds - before
    return model.n_points, seconds


def against_defer(setup: Setup) -> Iterator[Row]:
    budget = 100_000 // setup.shrink
    row = partial(Row, f"ball6, N = {budget:,}", PER_QUERY, _ours("ball6", budget))
    theirs = _per_query(run_defer, SUITE["ball6"], budget)
    yield row("DEFER port", theirs)
    reached, seconds = _to_reach_defer(replace(SUITE["ball6"], budget=budget))
    work = f"ball6, to the error that the port has at N = {budget:,}: N = {reached:,}"
    yield Row(work, "s", seconds, "DEFER port", 1e-6 * theirs * budget)
    if setup.build:
        yield row(setup.build_name, in_new_process(_ours, "ball6", budget, build=setup.build))


def growth(setup: Setup) -> Iterator[Row]:
    small, large = 100_000 // setup.shrink, 1_000_000 // setup.shrink
    for name in ("ring2", "ball6"):
        (early, late), peak = in_new_process(long_run, name, (small, large), "nearest")
        work = f"{name}, N = {large:,}"
        yield Row(work, PER_QUERY, late, f"N = {small:,}", early)
        yield Row(f"{work}, peak memory", "bytes a point", peak / large)


def long_run(name: str, budgets: tuple[int, ...], predictor: str) -> tuple[list[float], float]:
    """Microseconds a query over the last fifth before each budget, and the rise in peak bytes."""
    problem, bytes_before, times = SUITE[name], peak_bytes(), []
    watch = Stopwatch(problem.f, time.process_time)
    model = annr.ANNR(problem.bounds, predictor=predictor, seed=0, threads=1)
    for budget in budgets:
        last = budget // 5
        model.run(watch, budget - last, vectorized=True, progress=False)
        before = watch.own_seconds
        model.run(watch, budget, vectorized=True, progress=False)
        times.append(1e6 * (watch.own_seconds - before) / last)
    return times, peak_bytes() - bytes_before


def dimensions(setup: Setup) -> Iterator[Row]:
    budget = 10_000 // setup.shrink
    in_six = _ours("wave6", budget)
    for d in (10, 20):
        work = f"wave in {d}-D, N = {budget:,}"
        yield Row(work, PER_QUERY, _ours("wave6", budget, d), "6-D", in_six)
