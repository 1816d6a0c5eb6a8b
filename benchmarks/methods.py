"""The competing methods behind one interface, and a stopwatch that keeps f's time apart."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import adaptive
import annr
import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree
from scipy.stats import qmc

from .defer import Defer
from .problems import Function, Problem


class Stopwatch:
    """Stands in for f during a run, and splits the run's time into f's and the method's own."""

    def __init__(self, f: Function, clock: Callable[[], float] = time.perf_counter) -> None:
        self._f, self._clock, self._start = f, clock, clock()
        self.evaluations = 0
        self.f_seconds = 0.0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        start = self._clock()
        values = self._f(points)
        self.evaluations += len(points)
        self.f_seconds += self._clock() - start
        return values

    @property
    def own_seconds(self) -> float:
        return self._clock() - self._start - self.f_seconds


@dataclass(frozen=True)
class Design:
    """Evaluated points, with predictors that owe nothing to annr."""

    points: np.ndarray
    values: np.ndarray

    def predict(self, points: np.ndarray) -> np.ndarray:
        return self.values[cKDTree(self.points).query(points)[1]]

    def predict_linear(self, points: np.ndarray) -> np.ndarray:
        values = LinearNDInterpolator(self.points, self.values)(points)
        outside = np.isnan(values)
        values[outside] = self.predict(points[outside])
        return values


def run_annr(problem: Problem, seed: int, **settings: Any) -> annr.ANNR:
    model = annr.ANNR(problem.bounds, seed=seed, **settings)
    return model.run(problem.f, problem.budget, vectorized=True, progress=False)


def run_paper(problem: Problem, seed: int, **settings: Any) -> annr.ANNR:
    """The paper's rule with its authors' settings."""
    authors = {"strategy": "paper", "rescale": False, "n_initial": 10, "corners": True}
    if problem.name == "ball6":
        authors |= {"lam": 10, "n_initial": 50, "corners": False}
    return run_annr(problem, seed, **authors | settings)


def run_uniform(problem: Problem, seed: int) -> Design:
    shape = (problem.budget, problem.dimension)
    points = np.random.default_rng(seed).uniform(problem.low, problem.high, shape)
    return Design(points, problem.f(points))


def run_sobol(problem: Problem, seed: int) -> Design:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # Budgets are no powers of 2.
        unit = qmc.Sobol(problem.dimension, seed=seed).random(problem.budget)
    points = problem.low + (problem.high - problem.low) * unit
    return Design(points, problem.f(points))


def run_defer(problem: Problem, seed: int) -> Defer:
    return Defer(problem.f, problem.bounds, seed, problem.offset).run(problem.budget)


def run_adaptive(problem: Problem, seed: int) -> Design:
    learner = adaptive.LearnerND(None, problem.bounds, triangulation_backend="rust")
    while learner.npoints < problem.budget:
        (point,), _ = learner.ask(1)
        learner.tell(point, float(problem.f(np.array([point]))[0]))
    return Design(np.array(list(learner.data)), np.array(list(learner.data.values())))


def _run_nothing(problem: Problem, seed: int) -> None:
    return None


def _own_predictor(model: Any, problem: Problem) -> Function:
    return model.predict


def _smooth_predictor(design: Design, problem: Problem) -> Function:
    model = annr.ANNR(problem.bounds, strategy="uniform", predictor="smooth", seed=0)
    model.tell(design.points, design.values)
    return model.predict


@dataclass(frozen=True)
class Method:
    """How to spend the budget, and how to predict from that. Methods may share a `run`."""

    run: Callable[[Problem, int], Any]
    predictor: Callable[[Any, Problem], Function] = _own_predictor
    max_dimension: int = 64
    slow_predictor: bool = False  # It is scored on fewer points above 2-D.


METHODS = {
    "annr": Method(run_annr),
    "annr-linear": Method(partial(run_annr, predictor="linear"), slow_predictor=True),
    "annr-smooth": Method(partial(run_annr, predictor="smooth"), slow_predictor=True),
    # In 12-D the corners alone would take most of the budget.
    "annr-paper": Method(run_paper, max_dimension=8),
    "uniform": Method(run_uniform),
    "sobol": Method(run_sobol),
    "sobol-smooth": Method(run_sobol, _smooth_predictor, slow_predictor=True),
    "defer": Method(run_defer),
    # In 6-D adaptive takes 0.1 s a query by its 550th, and keeps slowing down.
    "adaptive": Method(run_adaptive, max_dimension=4),
    "adaptive-linear": Method(run_adaptive, lambda run, _: run.predict_linear, max_dimension=4),
    "zero": Method(_run_nothing, lambda *_: lambda points: np.zeros(len(points))),
}
