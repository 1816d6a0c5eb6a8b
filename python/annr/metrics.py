"""The error of an approximation, measured against the true function on a test set.

Each metric evaluates `f` on the whole test set, so pass a small `n` or your own `points` when `f`
is costly, or use `ANNR.estimate_error`, which needs no evaluation.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count, as_flag, as_points, as_values, check_callable
from annr._domains import DomainLike, as_domain

__all__ = ["mae", "max_error", "rmse", "test_points"]

_Function = Callable[[Array], Any]


def test_points(domain: DomainLike, n: int | None = None, seed: int | None = 0) -> Array:
    """The paper's test set: a grid in one and two dimensions, and uniform points above.

    `n` is 300² for a grid and 200,000 otherwise. A grid spans the bounding box with at most `n`
    points and keeps those in the domain; where that is under a tenth, uniform points replace it.
    """
    region = as_domain(domain)
    dimension = region.dimension
    size = (300**2 if dimension <= 2 else 200_000) if n is None else as_count(n, "n", 1)
    if dimension <= 2:
        side = size if dimension == 1 else math.isqrt(size)
        axes = np.linspace(region.lower, region.upper, side).T
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimension)
        inside: Array = grid[region.contains(grid)]
        if 10 * len(inside) >= size:
            return inside
    return region.sample(size, seed)


test_points.__test__ = False  # type: ignore[attr-defined]  # Users import it into their tests.


def mae(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
) -> float:
    """The mean absolute error of `model` against `f`, over all test points and outputs.

    The test set is `points`, or else `test_points(model.domain, n, seed)`. Given `points`, `model`
    may be any function of an `(n, d)` array, such as `lambda X: model.predict(X, "linear")`.
    Points at which `f` is not finite are left out, with a warning.
    """
    return float(np.mean(_errors(model, f, points, n, seed, vectorized)))


def rmse(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
) -> float:
    """The root-mean-square error. The arguments are those of `mae`."""
    errors = _errors(model, f, points, n, seed, vectorized)
    return float(np.hypot.reduce(errors / math.sqrt(len(errors))))  # Squares could overflow.


def max_error(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
) -> float:
    """The largest absolute error. The arguments are those of `mae`."""
    return float(np.max(_errors(model, f, points, n, seed, vectorized)))


def _test_set(model: _Function, points: ArrayLike | None, n: int | None, seed: int | None) -> Array:
    domain = getattr(model, "domain", None)
    if points is None:
        if domain is None:
            raise TypeError("points is required for a model that has no domain")
        return test_points(domain, n, seed)
    if n is not None:
        raise ValueError("give points or n, not both")
    if domain is None and np.ndim(points) != 2:
        raise ValueError(f"points must have shape (n, d), not {np.shape(points)}")
    rows = as_points(points, np.shape(points)[1] if domain is None else domain.dimension)
    if not len(rows):
        raise ValueError("points is empty")
    return rows


def _errors(
    model: _Function,
    f: _Function,
    points: ArrayLike | None,
    n: int | None,
    seed: int | None,
    vectorized: bool,
) -> Array:
    check_callable(model, "model")
    check_callable(f, "f")
    vectorized = as_flag(vectorized, "vectorized")
    rows = _test_set(model, points, n, seed)
    predicted = as_values(model(rows), len(rows), "the model's prediction")
    rows = rows.copy()  # f may write to its argument.
    truth = as_values(f(rows) if vectorized else [f(x) for x in rows], len(rows), "f's result")
    if truth.shape != predicted.shape:
        raise ValueError(f"f has {truth.shape[1]} output(s), but the model {predicted.shape[1]}")

    valid = np.isfinite(truth).all(axis=1)
    if not valid.any():
        raise ValueError("f is not finite at any test point")
    if not valid.all():
        message = f"left out {np.sum(~valid)} of {len(rows)} test points, where f is not finite"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    errors: Array = np.abs(predicted[valid] - truth[valid]).ravel()
    return errors
