"""A model of data that exist already."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array
from annr._cells import blanks
from annr._dataset import Dataset
from annr._domains import as_domain
from annr._model import ANNR
from annr._noisy import Noisy
from annr._surrogate import Predictor

if TYPE_CHECKING:
    from annr._domains import DomainLike

_ROUNDING = 4 * np.finfo(float).eps  # A column that varies by less, relatively, is constant.


def fit(
    X: Any,
    y: Any,
    domain: DomainLike | None = None,
    *,
    predictor: Predictor = "smooth",
    noise: Any = None,
    **settings: Any,
) -> ANNR:
    """Learn from evaluations that you have already. The model can go on with `run` or `ask`.

    Empty rows and a saved index are ignored. A row that has inputs but no value is a failed point.

    Args:
        X: The points: `(n, d)`, `(n,)` in 1-D, or a table, whose columns then name the axes.
        y: Their values, in any form that `ANNR.tell` takes. With a table it may name the column,
            or list the columns, that hold them. A list gives a vector; for outputs by name, give a
            dict of columns.
        domain: As for `ANNR`; of a table it takes only the columns that it names. None: the box
            around the points, in which a constant column is a fixed axis.
        predictor: As for `ANNR`.
        noise: As for `ANNR`; or each value's own standard deviation, as for `ANNR.tell`: an array
            with a row for each point, or the name of a column.
        **settings: The other arguments of `ANNR`.

    Returns:
        The model.

    Raises:
        ValueError: If an input is missing or infinite, a point is outside `domain`, or there are
            no values. Messages count the rows from 0.
        TypeError: If a column holds something else than numbers.

    Warns:
        UserWarning: If a point has several different values and there is no `noise`.

    Examples:
        >>> import annr
        >>> table = {"T": [300, 320, 340, 360, 380], "p": [1] * 5, "U": [30, 32, 34, 36, 38]}
        >>> model = annr.fit(table, "U")
        >>> model.domain
        {'T': (300.0, 380.0), 'p': 1.0}
        >>> round(float(model(T=350)), 1)
        35.0
    """
    if is_noisy := isinstance(y, Noisy):
        if noise is not None:
            raise TypeError("give the noise either in y, as Noisy, or as noise=, not both")
        y, noise = y.value, y.std
    given = None if domain is None else as_domain(domain)
    data = Dataset(X, y, noise, given, labels=bool(settings.get("labels")))
    box = given or _box(data.points, data.names)
    if is_noisy and data.deviations is None:  # One number for all, but still in the values' units.
        data.levels, data.deviations = None, data.levels
    model = ANNR(box, predictor=predictor, noise=data.levels, **settings)
    model.tell(data.points, data.y, noise=data.deviations)
    if not model.n_points:
        raise ValueError("y has no values: every row's is missing or infinite")
    if not model._surrogate.noisy:
        _warn_of_repeats(data.points, data.value_columns, data.rows)
    return model


def _box(points: Array, names: Sequence[str]) -> dict[str, Any]:
    """Also evens out the columns that are constant but for rounding."""
    low, high = points.min(axis=0), points.max(axis=0)
    constant = high - low <= _ROUNDING * np.abs(high)
    if constant.all():
        raise ValueError("X has only one point, which spans no box: give a domain")
    points[:, constant] = points[0, constant]
    return {
        name: float(points[0, i]) if constant[i] else (low[i], high[i])
        for i, name in enumerate(names)
    }


def _warn_of_repeats(points: Array, values: Sequence[NDArray[Any]], rows: NDArray[np.intp]) -> None:
    _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    for later in np.flatnonzero((firsts := first[group.ravel()]) != np.arange(len(points))):
        pairs = [part[[firsts[later], later]] for part in values]
        failed = any(blanks(pair.ravel()).any() for pair in pairs)
        if not failed and not all(np.array_equal(pair[0], pair[1]) for pair in pairs):
            warnings.warn(
                f"rows {rows[firsts[later]]} and {rows[later]} are one point with different "
                'values, of which only the last counts: pass noise="auto" to average them',
                stacklevel=3,
            )
            return
