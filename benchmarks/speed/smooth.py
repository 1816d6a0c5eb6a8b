"""The cost of the smooth model: its sampling, its predictions and its memory."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import annr
import numpy as np
from scipy.interpolate import RBFInterpolator

from ..builds import in_new_process
from ..comparison.ours import OURS
from ..comparison.rivals import RIVALS
from ..comparison.trial import Contender, Trial
from ..simulators import SIMULATORS
from .search import long_run
from .timing import (
    PER_QUERY,
    Row,
    Setup,
    best,
    cpu_seconds,
    holding,
    peak_bytes,
    positive_wave,
    uniform,
)

DIMENSION = 4
SIZES = (10_000, 100_000)
QUERIES = 20_000
NEIGHBOURS = 64  # Of scipy's interpolant.
PLACES = 100  # Predicted after each tell.
STEPS = 200


def _beside_other_build(
    setup: Setup, work: str, ours: float, measure: Callable[[], float]
) -> Iterator[Row]:
    if setup.build:
        yield Row(work, "s", ours, setup.build_name, in_new_process(measure, build=setup.build))


def _first_predictions(n: int, count: int) -> float:
    points, queries = uniform(n, DIMENSION, 0), uniform(count, DIMENSION, 1)
    return best(lambda: cpu_seconds(holding(points, predictor="smooth").predict, queries))


def first_predictions(setup: Setup) -> Iterator[Row]:
    count = QUERIES // setup.shrink
    for n in (size // setup.shrink for size in SIZES):
        points, measure = uniform(n, DIMENSION, 0), partial(_first_predictions, n, count)
        work, ours = f"First {count:,} predictions from {n:,} points, {DIMENSION}-D", measure()
        interpolant = RBFInterpolator(points, positive_wave(points), neighbors=NEIGHBOURS)
        theirs = cpu_seconds(interpolant, uniform(count, DIMENSION, 1))
        yield Row(work, "s", ours, f"RBFInterpolator, {NEIGHBOURS} neighbours", theirs)
        yield from _beside_other_build(setup, work, ours, measure)


def _integral(n: int) -> float:
    return best(
        lambda: cpu_seconds(holding(uniform(n, DIMENSION, 0), predictor="smooth").integrate)
    )


def integrals(setup: Setup) -> Iterator[Row]:
    for n in (size // setup.shrink for size in SIZES):
        work, ours = f"`integrate()` from {n:,} points, {DIMENSION}-D", _integral(n)
        beside = list(_beside_other_build(setup, work, ours, partial(_integral, n)))
        yield from beside or [Row(work, "s", ours)]


def after_a_tell(setup: Setup) -> Iterator[Row]:
    places, steps = uniform(PLACES, DIMENSION, 1), STEPS // setup.shrink

    def loop(model: annr.ANNR, steps: int, telling: bool) -> None:
        for _ in range(steps):
            if telling:
                point = model.ask()
                model.tell(point, positive_wave(point))
            model.predict(places)

    for n in (2000, 20_000):
        model = holding(uniform(n // setup.shrink, DIMENSION, 0), predictor="smooth")
        loop(model, 1, telling=True)
        changing, unchanged = (
            1e3 * cpu_seconds(loop, model, steps, telling) / steps for telling in (True, False)
        )
        work = f"Ask, tell and {PLACES} predictions, from {n // setup.shrink:,} points"
        yield Row(f"{work}, {DIMENSION}-D", "ms", changing, "The predictions alone", unchanged)


def whole_runs(setup: Setup) -> Iterator[Row]:
    budget, count = max(50, 1000 // setup.shrink), QUERIES // setup.shrink

    def seconds(contender: Contender, name: str) -> float:
        problem = replace(SIMULATORS[name], budget=budget, smaller_budgets=())
        queries = np.random.default_rng(1).random((count, problem.dimension))
        problem.f(queries[:1])  # Imports the simulator.
        trial, start = Trial(problem, 0, spread=1), time.process_time()
        next(contender.run(trial))[0].predict(queries)
        return time.process_time() - start - trial.f_seconds

    for name in ("water", "borehole", "robot_arm"):
        ours, theirs = seconds(OURS["annr-smooth"], name), seconds(RIVALS["gp-active"], name)
        work = f"A run on {name}, N = {budget:,}, and {count:,} predictions"
        yield Row(work, "s", ours, "Active Gaussian process", theirs)


def sampling(setup: Setup) -> Iterator[Row]:
    budgets = tuple(n // setup.shrink for n in (1000, 10_000, 100_000))
    (first, *later), _ = long_run("wave4", budgets, "smooth")
    for budget, each in zip(budgets[1:], later, strict=True):
        work = f"Choosing a point on wave4, N = {budget:,}"
        yield Row(work, PER_QUERY, each, f"N = {budgets[0]:,}", first)


def many_outputs(setup: Setup) -> Iterator[Row]:
    points, queries = uniform(300, 2, 0), uniform(2000 // setup.shrink, 2, 1)

    def seconds(outputs: int) -> float:
        times = np.linspace(0, 3, outputs)
        decays = np.exp(-(1.5 + points[:, :1]) * times) * np.cos((3 + points[:, 1:]) * times)
        model = annr.ANNR([(-1, 1)] * 2, predictor="smooth", seed=0, threads=1)
        model.tell(points, decays)
        return cpu_seconds(model.predict, queries)

    few = seconds(10)
    for outputs in (2500 // setup.shrink, 20_000 // setup.shrink):
        work = f"First {len(queries):,} predictions of {outputs:,} outputs from 300 points"
        yield Row(work, "s", seconds(outputs), "10 outputs", few)


def _peaks(n: int, count: int) -> tuple[float, float]:
    points, queries = uniform(n, DIMENSION, 0), uniform(count, DIMENSION, 1)
    before, model = peak_bytes(), holding(points, predictor="smooth")
    model.predict(queries, "nearest")
    nearest = peak_bytes() - before
    model.predict(queries)
    return (peak_bytes() - before) / 1e6, nearest / 1e6


def memory(setup: Setup) -> Iterator[Row]:
    n, count = 1_000_000 // setup.shrink, 100_000 // setup.shrink
    ours, nearest = in_new_process(_peaks, n, count)
    work = f"Peak memory, {count:,} predictions from {n:,} points, {DIMENSION}-D"
    yield Row(work, "MB", ours, "Nearest predictor", nearest)
