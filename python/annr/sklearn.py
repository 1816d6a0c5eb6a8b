"""annr's predictors as a scikit-learn regressor."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array
from annr._model import ANNR
from annr._optional import needs_extra
from annr._state import Predictor

with needs_extra("sklearn"):
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["ANNRRegressor"]

_RESOLUTION = 1e-12  # A feature that varies by less, relative to its size, counts as constant.


class ANNRRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Interpolates noise-free data in up to 64 features. Targets of equal rows are averaged.

    Args:
        predictor: "nearest", "linear" or "smooth".
        rescale: Scale each feature to the range 0 to 1.
        threads: None: the cores this process may use.

    Attributes:
        model_: The fitted `ANNR`, on the bounding box of the features that vary.
    """

    def __init__(
        self, predictor: Predictor = "smooth", *, rescale: bool = True, threads: int | None = None
    ) -> None:
        self.predictor = predictor
        self.rescale = rescale
        self.threads = threads

    def fit(self, X: ArrayLike, y: ArrayLike) -> ANNRRegressor:
        points, targets = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True
        )
        lower, upper = points.min(axis=0), points.max(axis=0)
        varies = upper - lower > _RESOLUTION * np.maximum(np.abs(lower), np.abs(upper))
        if not varies.any():  # a model needs an axis, even for a single point
            varies[0] = True
            lower[0], upper[0] = lower[0] - abs(lower[0]) - 1, upper[0] + abs(upper[0]) + 1
        model = ANNR(
            np.column_stack([lower, upper])[varies],
            strategy="uniform",
            predictor=self.predictor,
            rescale=self.rescale,
            seed=0,
            threads=self.threads,
        )
        model.tell(*_average_repeats(points[:, varies], targets))
        self.model_, self._varies, self._target_shape = model, varies, targets.shape[1:]
        return self

    def predict(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return self.model_.predict(points[:, self._varies]).reshape(-1, *self._target_shape)


def _average_repeats(points: Array, targets: Any) -> tuple[Array, Array]:
    distinct, groups, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    columns = np.asarray(targets, dtype=np.float64).reshape(len(points), -1).T
    sums = np.column_stack([np.bincount(groups.ravel(), column) for column in columns])
    return distinct, sums / counts[:, None]
