"""Waits that a user notices: the slowest call, as well as the mean."""

from __future__ import annotations

import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import annr
import numpy as np

from ..simulators import flame_species
from .timing import Row, Setup, cpu_seconds, holding, positive_wave, uniform

TICK = 0.01  # Seconds between the signals that stand for Ctrl-C.
LONGEST_CALL = 4.0  # A call is interrupted for good after so many seconds.


def _slowest(work: str, seconds: list[float]) -> Row:
    return Row(f"{work}, slowest", "s", max(seconds), "The mean", float(np.mean(seconds)))


def one_output(setup: Setup) -> Iterator[Row]:
    points = np.random.default_rng(0).random((max(60, 600 // setup.shrink), 4))
    values = flame_species(points)

    def first_prediction(columns: Any, **output: int) -> float:
        model = annr.ANNR([(0, 1)] * 4, predictor="smooth", seed=0, threads=1)
        model.tell(points, values[:, columns])
        with tempfile.TemporaryDirectory() as folder:
            model.save(Path(folder) / "flame.annr")
            loaded = annr.ANNR.load(Path(folder) / "flame.annr", threads=1)
        return cpu_seconds(loaded.predict, points / 2, **output)

    outputs = range(3, 53, 10)
    among = [first_prediction(slice(None), output=output) for output in outputs]
    alone = [first_prediction(output) for output in outputs]
    work = f"First prediction of one of 53 outputs, {len(points)} points"
    for which, summary in (("mean", np.mean), ("slowest", np.max)):
        yield Row(f"{work}, {which}", "s", summary(among), "That output alone", summary(alone))


def asks(setup: Setup) -> Iterator[Row]:
    """Each stretch is long enough for the model to be fitted anew."""
    for first, last, dimension in ((2000, 2700, 8), (15_000, 19_500, 4)):
        first, last = first // setup.shrink, last // setup.shrink
        model, seconds = holding(uniform(first, dimension, 0), predictor="smooth"), []
        for _ in range(first, last + 1):
            start = time.thread_time()
            point = model.ask()
            seconds.append(time.thread_time() - start)
            model.tell(point, positive_wave(point))
        yield _slowest(f"`ask` from {first:,} to {last:,} points, {dimension}-D", seconds[1:])


def deaf_spells(call: Callable[[], object]) -> list[float]:
    """The CPU seconds, of all threads, between the moments at which it would notice Ctrl-C."""
    moments = [time.process_time()]

    def notice(*_: object) -> None:
        moments.append(time.process_time())
        if moments[-1] - moments[0] > LONGEST_CALL:
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGPROF, notice)
    try:
        signal.setitimer(signal.ITIMER_PROF, TICK, TICK)
        call()
    except KeyboardInterrupt:
        if moments[-1] - moments[0] <= LONGEST_CALL:
            raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    return list(np.diff([*moments, time.process_time()]))


def long_calls(shrink: int) -> Iterator[tuple[str, Callable[[], object]]]:
    def told(count: int, dimension: int, f: Any = positive_wave, **settings: Any) -> annr.ANNR:
        settings = {"predictor": "smooth", "seed": 0, "threads": 2} | settings
        model = annr.ANNR([(-1, 1)] * dimension, **settings)
        points = uniform(max(20 * dimension, count // shrink), dimension, 0)
        model.tell(points, f(points))
        return model

    def predicting(model: annr.ANNR) -> Callable[[], object]:
        return lambda: model.predict(uniform(2000, model.domain.dimension, 1))

    def stepped(x: np.ndarray) -> np.ndarray:
        return positive_wave(x) + 3 * (x.sum(axis=1) > 0)

    def spectrum(x: np.ndarray) -> np.ndarray:
        return np.sin(x[:, :1] * np.linspace(0, 30, 5000) + x[:, 1:])

    def banana(x: np.ndarray) -> np.ndarray:
        return -8 * np.sum(x**2, axis=1) - 20 * (x[:, 1] - np.sin(3 * x[:, 0])) ** 2

    def several(x: np.ndarray) -> np.ndarray:
        return np.column_stack([stepped(x), banana(x), positive_wave(x[:, ::-1])])

    def classes(x: np.ndarray) -> np.ndarray:
        return np.floor(4 * stepped(x))

    for count, dimension in ((2500, 60), (1_000_000, 4), (50_000, 20)):
        work = f"First prediction, {count:,} points, {dimension}-D"
        yield work, predicting(told(count, dimension, stepped))
    yield "The same for 3 outputs, 2,500 points, 12-D", predicting(told(2500, 12, several))
    yield "The same for 5,000 outputs, 3,000 points", predicting(told(3000, 2, spectrum))
    yield "The same for labels, 1,400 points", predicting(told(1400, 5, classes, labels=True))
    yield "The same for a density, 3,000 points", predicting(told(3000, 12, banana, log=True))
    yield "The same with noise, 20,000 points", predicting(told(20_000, 6, noise="auto"))
    yield "The same, linear, 20-D", predicting(told(20_000, 20, predictor="linear"))
    yield "The same, nearest, 2,000,000 points", predicting(told(2_000_000, 4, predictor="nearest"))
    model = told(6000, 12, stepped)
    yield "`ask(500)`, 6,000 points, 12-D", lambda: model.ask(500)
    model = told(1500, 10, banana, log=True)
    yield "`ask(100)` for a density, 1,500 points", lambda: model.ask(100)
    yield "`integrate` of that density", model.integrate
    model = told(1000, 8)
    yield "`sensitivity`, 1,000 points, 8-D", model.sensitivity
    yield "`validate`, the same", model.validate
    yield "`probability`, the same", lambda: model.probability(below=1.2)
    with tempfile.TemporaryDirectory() as folder:
        yield "`export`, the same", lambda: model.export(Path(folder) / "table.c")


def interrupts(setup: Setup) -> Iterator[Row]:
    for work, call in long_calls(setup.shrink):
        spells = np.array(deaf_spells(call))
        # Ctrl-C at a random moment falls into a spell by its length, and waits for half of it.
        mean = float(spells @ spells / 2 / spells.sum())
        yield Row(f"{work}, slowest", "s", float(spells.max()), "The mean", mean)
