"""annr's entries. It is imported on use, so that another build can take its place."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from .trial import Contender, Trial


def _model(trial: Trial, **settings: Any) -> Any:
    import annr

    return annr.ANNR(trial.bounds, seed=trial.seed, threads=1, **settings)


def _active(trial: Trial, **settings: Any) -> Iterator[list[Any]]:
    model = _model(trial, **settings)
    for budget in trial.budgets:
        yield [model.run(trial.f, budget, vectorized=True, progress=False)]


def _smooth(trial: Trial) -> Iterator[list[Any]]:
    return _active(trial, predictor="smooth", noise="auto" if trial.noisy else None)


def _on_sobol(trial: Trial) -> Iterator[list[Any]]:
    for points, values in trial.sobol():
        model = _model(trial, predictor="smooth", strategy="uniform")
        model.tell(points, values)
        yield [model]


def _with_error_bars(run: Any) -> Contender:
    return Contender(run, ("annr",), error_bars=True, estimates=True)


OURS = {
    "annr-smooth": _with_error_bars(_smooth),
    "annr-linear": _with_error_bars(partial(_active, predictor="linear")),
    "annr": _with_error_bars(_active),
    "sobol-smooth": Contender(_on_sobol, ("annr",)),
    "annr-noise-auto": Contender(partial(_active, predictor="smooth", noise="auto"), ("annr",)),
    # It is told of no noise and asked for no error bars, so that every release can run it.
    "annr-plain": Contender(partial(_active, predictor="smooth"), ("annr",)),
}
