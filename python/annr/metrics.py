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
from annr._axis_kinds import Interval
from annr._domains import Domain, DomainLike, Keywords, as_domain
from annr._outputs import Outputs

__all__ = ["mae", "max_error", "rmse", "test_points"]

_Function = Callable[..., Any]

_GRID_SIZE, _SAMPLE_SIZE = 300**2, 200_000  # the paper's


def test_points(domain: DomainLike, n: int | None = None, seed: int | None = 0) -> Array:
    """The paper's test set: a grid in one and two dimensions, and uniform points above.

    A grid spans the bounding box and keeps the points in the domain; where those are under a
    tenth, uniform points replace it. Both are even in the logarithm of a `Log` axis, and in the
    probability of a distribution.

    Args:
        domain: As for `ANNR`. Fixed axes do not count as dimensions here.
        n: The number of points; a grid may have fewer. None: 300² for a grid, else 200,000.
        seed: Of the uniform points.

    Returns:
        An array with a row for each point.

    Raises:
        ValueError: If `n` is below 1, or the domain is malformed.
    """
    region = as_domain(domain)
    free = len(region.free)
    size = (_GRID_SIZE if free <= 2 else _SAMPLE_SIZE) if n is None else as_count(n, "n", 1)
    if free <= 2:
        side = size if free == 1 else math.isqrt(size)
        ticks = [_ticks(axis, side) for axis in region.axes]
        grid = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, region.dimension)
        inside: Array = grid[region.contains(grid)]
        has_integers = any(axis.kind == "integer" for axis in region.axes)
        if 10 * len(inside) >= (len(grid) if has_integers else size):
            return inside
    return region.sample(size, seed)


def _ticks(axis: Interval, count: int) -> Array:
    if axis.kind == "distribution":
        return axis.quantile((np.arange(count) + 0.5) / count)
    if axis.kind == "log":
        return np.geomspace(axis.low, axis.high, count)
    ticks = np.linspace(axis.low, axis.high, count, endpoint=axis.kind != "periodic")
    return np.unique(ticks.round() if axis.kind == "integer" else ticks)


test_points.__test__ = False  # type: ignore[attr-defined]  # Users import it into their tests.


def mae(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
    keywords: bool = False,
    relative: bool = False,
) -> float:
    """The mean absolute error of `model` against `f`, over all test points and outputs.

    The error of a complex number is the modulus of the difference. For labels, the result is the
    share that is wrong. Points at which `f` is not finite are left out, with a warning.

    Args:
        model: An `ANNR`. Given `points`, it may be any function of an `(n, d)` array, such as
            `lambda X: model.predict(X, "linear")`.
        f: The true function.
        points: The test set: an array, or a table whose columns name the axes.
            None: `test_points(model.domain, n, seed)`.
        n: The size of that test set.
        seed: Its seed.
        vectorized: f takes all the points at once.
        keywords: f takes the axes by name.
        relative: Divide each error by the magnitude of f.

    Returns:
        The error, as one number.

    Raises:
        ValueError: If f's values have another form than the model's, none is finite, or one is
            zero with `relative`.

    Examples:
        >>> import annr
        >>> model = annr.ANNR([(0, 1)])
        >>> model.tell([0, 1], [0, 1])
        >>> round(annr.metrics.mae(model, lambda x: x[0], n=1000), 2)
        0.25
    """
    rows = _test_set(model, points, n, seed)
    return float(np.mean(_errors(model, f, rows, vectorized, keywords, relative, counts=True)))


def rmse(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
    keywords: bool = False,
    relative: bool = False,
) -> float:
    """The root-mean-square error. The arguments are those of `mae`.

    Returns:
        The error, as one number.

    Raises:
        ValueError: Where `mae` does, and for labels.
    """
    errors = _errors(model, f, _test_set(model, points, n, seed), vectorized, keywords, relative)
    return float(np.hypot.reduce(errors / math.sqrt(len(errors))))  # Squares could overflow.


def max_error(
    model: _Function,
    f: _Function,
    points: ArrayLike | None = None,
    *,
    n: int | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
    keywords: bool = False,
    relative: bool = False,
) -> float:
    """The largest absolute error. The arguments are those of `mae`.

    Returns:
        The error, as one number.

    Raises:
        ValueError: Where `mae` does, and for labels.
    """
    rows = _test_set(model, points, n, seed)
    return float(np.max(_errors(model, f, rows, vectorized, keywords, relative)))


def _test_set(model: _Function, points: ArrayLike | None, n: int | None, seed: int | None) -> Array:
    check_callable(model, "model")
    domain = getattr(model, "domain", None)
    if points is None:
        if domain is None:
            raise TypeError("points is required for a model that has no domain")
        return test_points(domain, n, seed)
    if n is not None:
        raise ValueError("give points or n, not both")
    if domain is None and np.ndim(points) != 2:
        raise ValueError(f"points must have shape (n, d), not {np.shape(points)}")
    if isinstance(domain, Domain):
        points = domain.points_of(points)
    rows = as_points(points, np.shape(points)[1] if domain is None else domain.dimension)
    if not len(rows):
        raise ValueError("points is empty")
    return rows


def _errors(
    model: _Function,
    f: _Function,
    rows: Array,
    vectorized: bool,
    keywords: bool,
    relative: bool,
    *,
    counts: bool = False,
) -> Array:
    """One for each point and output. `counts` admits labels, whose errors are 0 or 1."""
    evaluate, relative = _evaluator(model, f, vectorized, keywords), as_flag(relative, "relative")
    prediction = model(rows)
    are_strings = isinstance(prediction, np.ndarray) and prediction.dtype.kind == "U"
    outputs = Outputs(labels=are_strings or getattr(model, "labels", False) is True)
    if outputs.labels and (relative or not counts):
        raise ValueError("labels have no magnitude; mae gives the share of them that is wrong")
    predicted = outputs.encode(prediction, len(rows), "the model's prediction")
    results = evaluate(rows.copy())  # f may write to its argument.
    truth = (as_values if outputs.is_plain else outputs.encode)(results, len(rows), "f's result")
    valid = np.isfinite(truth).all(axis=1)
    if not valid.any():
        raise ValueError("f is not finite at any test point")
    if truth.shape != predicted.shape:
        raise ValueError(f"f has {truth.shape[1]} output(s), but the model {predicted.shape[1]}")
    if not valid.all():
        message = f"left out {np.sum(~valid)} of {len(rows)} test points, where f is not finite"
        warnings.warn(message, RuntimeWarning, stacklevel=3)

    predicted, truth = predicted[valid], truth[valid]
    if outputs.labels:
        return np.asarray(predicted != truth, dtype=float).ravel()
    errors = _moduli(outputs, predicted - truth)
    if relative and not (magnitudes := _moduli(outputs, truth)).all():
        raise ValueError("f is zero at a test point, where a relative error has no meaning")
    return errors / magnitudes if relative else errors


def _evaluator(
    model: _Function, f: _Function, vectorized: bool, keywords: bool
) -> Callable[[Array], Any]:
    """f as a function of many points."""
    check_callable(f, "f")
    call = f
    if as_flag(keywords, "keywords"):
        if not isinstance(domain := getattr(model, "domain", None), Domain):
            raise TypeError("keywords needs a model that has a domain, for the names of the axes")
        named = Keywords(domain)

        def call(x: Array) -> Any:
            return f(**named(x))

    return call if as_flag(vectorized, "vectorized") else lambda rows: [call(x) for x in rows]


def _moduli(outputs: Outputs, rows: Array) -> Array:
    parts = outputs.decode(rows)
    arrays = parts.values() if isinstance(parts, dict) else [parts]
    return np.concatenate([np.abs(array).ravel() for array in arrays])
