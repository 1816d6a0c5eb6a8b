"""Integrals, with the error of the Monte Carlo sum and that of the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from annr._arguments import Array
from annr._density.draws import COPIES, Draws
from annr._density.target import Target
from annr._density.weights import finite_max, log_abs

_STUDENT = 1.2  # With it, three errors from the spread of 16 sets cover as three normal ones do.
_CHECKED_COPIES = 2  # The same draws serve both sides of a difference, so few are enough.
# With more points, fitting both halves takes seconds, and the error bars bound the error instead:
# by then they are near the sampling error for a smooth f, and near the bias at a jump.
_MOST_HALVED = 4000
_LARGEST_LOG = 300.0  # Terms are capped here, where their squares still fit a float.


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
        """The integral as a plain float."""
        return float(self)

    @property
    def error(self) -> float:
        """The two parts of the error, added in quadrature."""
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
    """An `Integral` for several outputs. Its attributes have the form of f's values.

    numpy and `complex` see `value`. An index or a key gives the integral of that part. The error
    of a complex number is real.
    """

    value: Any
    model_error: Any
    sampling_error: Any

    @property
    def error(self) -> Any:
        """Both errors, added in quadrature."""
        if isinstance(self.value, Mapping):
            return {key: self[key].error for key in self.value}
        return np.hypot(self.model_error, self.sampling_error)

    def __getitem__(self, key: Any) -> Integral | Integrals:
        return _simplest(self.value[key], self.model_error[key], self.sampling_error[key])

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.error))

    def __complex__(self) -> complex:
        return complex(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype)

    def __repr__(self) -> str:
        return f"Integrals(value={self.value}, error={self.error})"


def _simplest(value: Any, *errors: Any) -> Integral | Integrals:
    return Integral(value, *errors) if isinstance(value, float) else Integrals(value, *errors)


def in_form(
    flat: Integrals, decode: Callable[[Array], Any], decode_error: Callable[[Array], Any]
) -> Integral | Integrals:
    errors = decode_error(flat.model_error), decode_error(flat.sampling_error)
    return _simplest(decode(flat.value), *errors)


def integrate(draws: Draws) -> Integrals:
    target, batch = draws.target, draws.batch
    # Sums are taken in units of the largest term, since they may be far outside a float's range.
    log_unit = finite_max(target.log_magnitude(batch.values) + batch.log_volumes[:, None])[0]
    terms = _terms(target, batch.values, batch.log_volumes, log_unit)
    estimates = COPIES * terms.reshape(COPIES, -1, target.outputs).sum(axis=1)
    total = estimates.mean(axis=0)
    sampling_error = _STUDENT * estimates.std(axis=0, ddof=1) / np.sqrt(COPIES)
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
    return np.asarray(
        np.exp(np.minimum(logs, _LARGEST_LOG)) * (target.model.log or np.sign(values))
    )


def _model_error(draws: Draws, log_unit: Array) -> Array:
    """The smooth predictor's error, plus how far the result is from the smooth predictor's."""
    target, batch = draws.target, draws.batch
    count, dimension = target.model.data()[0].shape
    if count < 2 * (dimension + 1) and not draws.is_exact:
        return np.full(target.outputs, np.inf)
    rows = slice(len(batch.points) // COPIES * _CHECKED_COPIES)

    def terms_of(other: Target) -> Array:
        values = batch.values[rows] if other == target else other.values(batch.points[rows])
        return _terms(target, values, batch.log_volumes[rows], log_unit) * COPIES / _CHECKED_COPIES

    smooth = replace(target, predictor="smooth")
    own_terms, smooth_terms = terms_of(target), terms_of(smooth)
    if target.model.log:
        own, other = (np.maximum(terms.sum(axis=0), 1e-300) for terms in (own_terms, smooth_terms))
        # Deviations know only the mass that is predicted; the estimate also what is missing.
        error = np.maximum(draws.mean_deviations, draws.log_density_errors)
        return np.asarray(np.abs(np.log(own / other)) + error)
    error = _integrated_deviation(draws, log_unit)
    if not draws.is_exact and count <= _MOST_HALVED:
        halves = np.array_split(np.random.default_rng(draws.seed).permutation(count), 2)
        coarse = [replace(smooth, model=target.model.snapshot(rows=half)) for half in halves]
        changes = np.array([terms_of(half) - smooth_terms for half in coarse])
        # Errors that halving shows mostly cancel. It cannot show those between the levels of a grid
        # or the lines of a sweep, which both halves have; all of that rest may have one sign.
        unseen = np.maximum(error - np.abs(changes).sum(axis=1).mean(axis=0), 0.0)
        error = np.hypot(np.hypot(*changes.sum(axis=1)) / np.sqrt(2), unseen)
    return np.asarray(np.abs((own_terms - smooth_terms).sum(axis=0)) + error)


def _integrated_deviation(draws: Draws, log_unit: Array) -> Array:
    """The error if the smooth predictor errs the same way everywhere."""
    target, batch = draws.target, draws.batch
    rows = slice(len(batch.points) // COPIES)
    points = target.whole(batch.points[rows])
    inside = target.model.domain.contains(points)
    deviations = target.model.predict_with_std(points[inside], "smooth")[1]
    terms = _terms(target, deviations, batch.log_volumes[rows][inside], log_unit)
    return np.asarray(COPIES * terms.sum(axis=0))
