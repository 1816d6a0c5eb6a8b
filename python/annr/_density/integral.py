"""Integrals, with the error of the Monte Carlo sum and that of the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from annr._arguments import Array
from annr._density.draws import COPIES, Draws
from annr._density.target import Target
from annr._density.weights import finite_max, log_abs
from annr._surrogate import known_data, refit

_CHECKED_COPIES = 2


class Integral(float):
    """A float with an error estimate. It unpacks as `value, error`.

    Attributes:
        model_error: The part of the error that more evaluations of f would reduce.
        sampling_error: The part that a larger `n_samples` would reduce.
    """

    model_error: float
    sampling_error: float

    def __new__(
        cls, value: float, model_error: float = 0.0, sampling_error: float = 0.0
    ) -> Integral:
        integral = super().__new__(cls, value)
        integral.model_error, integral.sampling_error = float(model_error), float(sampling_error)
        return integral

    @property
    def value(self) -> float:
        return float(self)

    @property
    def error(self) -> float:
        return float(np.hypot(self.model_error, self.sampling_error))

    def __iter__(self) -> Iterator[float]:
        return iter((self.value, self.error))

    def __repr__(self) -> str:
        return f"Integral(value={self.value:.10g}, error={self.error:.2g})"

    def __str__(self) -> str:
        if not (0 < self.error < np.inf and 0 < abs(self) < np.inf):
            return f"{self.value:.6g} ± {self.error:.2g}"
        digits = np.floor(np.log10(abs(self))) - np.floor(np.log10(self.error)) + 2
        return f"{self.value:#.{int(np.clip(digits, 2, 16))}g} ± {self.error:.2g}"


@dataclass(frozen=True, eq=False)
class Integrals:
    """An `Integral` for k outputs: its attributes are arrays, and numpy sees `value`."""

    value: Array
    model_error: Array
    sampling_error: Array

    @property
    def error(self) -> Array:
        return np.asarray(np.hypot(self.model_error, self.sampling_error))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, self.error))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype)

    def __repr__(self) -> str:
        return f"Integrals(value={self.value}, error={self.error})"


def integrate(draws: Draws) -> Integrals:
    target, batch = draws.target, draws.batch
    # Sums are taken in units of the largest term, since they may be far outside a float's range.
    log_unit = finite_max(target.log_magnitude(batch.values) + batch.log_volumes[:, None])[0]
    terms = _terms(target, batch.values, batch.log_volumes, log_unit)
    estimates = COPIES * terms.reshape(COPIES, -1, target.outputs).sum(axis=1)
    total = estimates.mean(axis=0)
    sampling_error = estimates.std(axis=0, ddof=1) / np.sqrt(COPIES)
    model_error = _model_error(draws, log_unit)
    if not target.model.log:
        unit = np.exp(log_unit)
        return Integrals(total * unit, model_error * unit, sampling_error * unit)
    divisor = np.where(total > 0, total, 1.0)
    model_error = np.where(total > 0, model_error, np.inf)
    return Integrals(log_abs(total) + log_unit, model_error, sampling_error / divisor)


def first(integrals: Integrals) -> Integral:
    return Integral(integrals.value[0], integrals.model_error[0], integrals.sampling_error[0])


def _terms(target: Target, values: Array, log_volumes: Array, log_unit: Array) -> Array:
    logs = target.log_magnitude(values) + log_volumes[:, None] - log_unit
    return np.asarray(np.exp(np.minimum(logs, 300.0)) * (target.model.log or np.sign(values)))


def _model_error(draws: Draws, log_unit: Array) -> Array:
    """How far the result moves with half of the known points, or with a better predictor."""
    target, batch = draws.target, draws.batch
    points, values = known_data(target.model)
    if len(points) < 2 * (points.shape[1] + 1):
        return np.full(target.outputs, np.inf)
    rows = slice(len(batch.points) // COPIES * _CHECKED_COPIES)

    def result(predictions: Array) -> Array:
        terms = _terms(target, predictions, batch.log_volumes[rows], log_unit)
        total = terms.sum(axis=0) * COPIES / _CHECKED_COPIES
        return np.log(np.maximum(total, 1e-300)) if target.model.log else np.asarray(total)

    own = smooth = result(batch.values[rows])
    if target.predictor != "smooth":
        smooth = result(Target(target.model, "smooth", target.fixed).values(batch.points[rows]))
    shifts = []
    for half in np.array_split(np.random.default_rng(draws.seed).permutation(len(points)), 2):
        coarse = Target(refit(target.model, points[half], values[half]), "smooth", target.fixed)
        shifts.append(result(coarse.values(batch.points[rows])) - smooth)
    return np.asarray(np.abs(own - smooth) + np.hypot(*shifts) / np.sqrt(2))
