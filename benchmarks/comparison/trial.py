"""One method's run on one problem, and how it is scored."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import norm, qmc, spearmanr

from ..problems import TEST_SEED, Function, Problem, TestSet
from ..results import Record

BAR = 2.0  # An error bar, in standard deviations.
MISS_RATE = 2 * norm.sf(BAR)
LINES, STEPS = 8, 64  # The segments on which slopes are scored, and the steps along each.


class Trial:
    """A problem as a method sees it: on the unit cube, with its noise, and f's time set apart."""

    def __init__(self, problem: Problem, seed: int, spread: float) -> None:
        self._problem, self._deviation = problem, problem.noise * spread
        self._rng = np.random.default_rng([seed, 1])
        self.seed, self.dimension, self.budgets = seed, problem.dimension, problem.budgets
        self.bounds = [(0.0, 1.0)] * problem.dimension
        self.noisy = problem.noise > 0
        self.f_seconds = 0.0

    def f(self, points: np.ndarray) -> np.ndarray:
        return self._evaluate(self._problem.f, points)

    def sobol(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The first points of one scrambled Sobol sequence, with their values, for each budget."""
        points = sobol_points(self.budgets[-1], self.dimension, self.seed)
        values = self._evaluate(self._problem.values_at, points)
        return ((points[:budget], values[:budget]) for budget in self.budgets)

    def _evaluate(self, f: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
        start, low, high = time.process_time(), self._problem.low, self._problem.high
        values = f(low + (high - low) * points)
        self.f_seconds += time.process_time() - start
        return values + self._deviation * self._rng.standard_normal(len(points))


def sobol_points(count: int, dimension: int, seed: int | np.random.Generator) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # Counts are no powers of 2.
        return qmc.Sobol(dimension, seed=seed).random(count)


@dataclass(frozen=True)
class Contender:
    """A method. For each budget in turn, `run` yields its variants, of which the best counts.

    A variant has `predict`. With `error_bars` that takes `return_std`, and with `estimates` there
    is `estimate_error` too.
    """

    run: Callable[[Trial], Iterator[Sequence[Any]]]
    packages: tuple[str, ...]
    dimensions: range = range(1, 65)
    max_budget: float = math.inf
    error_bars: bool = False
    estimates: bool = False

    def takes(self, problem: Problem) -> bool:
        return problem.dimension in self.dimensions and problem.budget <= self.max_budget


@dataclass(frozen=True)
class Lines:
    """Even steps along straight segments of the unit cube, with f's values, a row for each."""

    points: np.ndarray
    values: np.ndarray

    @staticmethod
    def across(problem: Problem) -> Lines:
        start, end = np.random.default_rng(TEST_SEED).random((2, LINES, 1, problem.dimension))
        points = start + (end - start) * np.linspace(0, 1, STEPS + 1)[:, None]
        points = points.reshape(-1, problem.dimension)
        values = problem.values_at(problem.low + (problem.high - problem.low) * points)
        return Lines(points, values.reshape(LINES, -1))

    def scores(self, predict: Function) -> Record:
        """The slopes' mean error over their mean size, and a segment's extrema beyond f's own.

        Slopes are differences, so that every method has them and a jump counts by its height.
        """
        rises = np.diff(self.values)
        predicted = np.diff(np.reshape(predict(self.points), self.values.shape))
        total = np.abs(rises).sum()
        if total == 0:
            return {}
        least = 1e-6 * total / rises.size  # Rounding on a plateau makes no extremum.

        def extrema(line: np.ndarray) -> int:
            return np.count_nonzero(np.diff(np.sign(line[np.abs(line) > least])))

        pairs = zip(predicted, rises, strict=True)
        return {
            "slopes": float(np.abs(predicted - rises).sum() / total),
            "extrema": float(np.mean([max(extrema(a) - extrema(b), 0) for a, b in pairs])),
        }


def measure(
    contender: Contender, problem: Problem, seed: int, test_set: TestSet
) -> Iterator[Record]:
    """A record for each budget. Its `seconds` cover the run so far and one scoring, without f."""
    trial, running = Trial(problem, seed, test_set.spread), 0.0
    stages = contender.run(trial)
    lines = Lines.across(problem)
    for budget in problem.budgets:
        start = time.process_time()
        variants = next(stages)
        ran = time.process_time()
        running += ran - start
        errors = [test_set.errors(variant.predict) for variant in variants]
        mean, largest = min(errors)
        seconds = running - trial.f_seconds + time.process_time() - ran
        record = {"seed": seed, "budget": budget, "mean": mean, "largest": largest}
        record["seconds"] = seconds
        record |= lines.scores(variants[errors.index((mean, largest))].predict)
        if contender.error_bars:
            predictions = variants[0].predict(test_set.points, return_std=True)
            record |= error_bar_scores(*predictions, test_set)
        if contender.estimates:
            record["estimate"] = float(variants[0].estimate_error()) / test_set.spread
        yield record


def error_bar_scores(means: np.ndarray, deviations: np.ndarray, test_set: TestSet) -> Record:
    """Coverage, Spearman's correlation with the errors, and the interval score over the spread.

    The interval score (Gneiting and Raftery, 2007) is the width plus a penalty for each miss.
    """
    errors, bars = np.abs(means - test_set.values), BAR * deviations
    scores = 2 * bars + 2 / MISS_RATE * (errors - bars).clip(0)
    ranked = np.ptp(errors) > 0 and np.ptp(bars) > 0
    return {
        "coverage": float(test_set.weights @ (errors <= bars)),
        "correlation": float(spearmanr(errors, bars).statistic) if ranked else 0.0,
        "interval": float(test_set.weights @ scores) / test_set.spread,
    }
