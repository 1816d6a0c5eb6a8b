"""annr's predictors as a scikit-learn regressor."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array
from annr._model import ANNR
from annr._optional import needs_extra
from annr._surrogate import Predictor

with needs_extra("sklearn"):
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["ANNRRegressor"]

_RESOLUTION = 1e-12  # A feature that varies by less, relative to its size, counts as constant.


class ANNRRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a predictor to data in up to 64 features. Targets of equal rows are averaged.

    Args:
        predictor: "nearest", "linear" or "smooth".
        rescale: Scale each feature to the range 0 to 1.
        threads: None: the cores this process may use.
        noise: None: interpolate the targets. Otherwise regress: their noise has this standard
            deviation, or with "auto" one that is estimated.

    Attributes:
        model_: The fitted `ANNR`, on the bounding box of the features that vary.
        noise_: The noise's standard deviation, as given or as estimated for each target.

    Examples:
        >>> from annr.sklearn import ANNRRegressor
        >>> X = [[x / 10] for x in range(11)]
        >>> regressor = ANNRRegressor().fit(X, [x**2 for (x,) in X])
        >>> mean, std = regressor.predict([[0.55]], return_std=True)
        >>> mean.round(2).tolist(), std.shape
        ([0.3], (1,))
    """

    noise: float | Literal["auto"] | None = None  # for pickles that predate the argument

    def __init__(
        self,
        predictor: Predictor = "smooth",
        *,
        rescale: bool = True,
        threads: int | None = None,
        noise: float | Literal["auto"] | None = None,
    ) -> None:
        self.predictor = predictor
        self.rescale = rescale
        self.threads = threads
        self.noise = noise

    def fit(self, X: ArrayLike, y: ArrayLike) -> ANNRRegressor:
        """Fit to the rows of `X` and their targets, `(n,)` or `(n, k)`.

        Returns:
            The regressor.

        Raises:
            ValueError: If the data are not finite, or a parameter is invalid.
        """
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
            noise=self.noise,
            seed=0,
            threads=self.threads,
        )
        data = points[:, varies], np.asarray(targets, dtype=np.float64).reshape(len(points), -1)
        model.tell(*(data if self.noise else _average_repeats(*data)))  # With noise, it averages.
        self.noise_ = model.noise
        self.model_, self._varies, self._target_shape = model, varies, targets.shape[1:]
        return self

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the targets of the rows of `X`.

        Returns:
            The predictions; with `return_std`, these and the standard deviations of their errors,
            which leave out the noise of a new measurement.

        Raises:
            ValueError: If the regressor is not fitted, or `X` has other features than in `fit`.
        """
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)[:, self._varies]
        shape = (-1, *self._target_shape)
        if not return_std:
            return np.reshape(self.model_.predict(points), shape)
        mean, std = self.model_.predict(points, return_std=True)
        return mean.reshape(shape), std.reshape(shape)


def _average_repeats(points: Array, targets: Array) -> tuple[Array, Array]:
    distinct, groups, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(groups.ravel(), column) for column in targets.T])
    return distinct, sums / counts[:, None]
