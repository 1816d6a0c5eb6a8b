"""The methods that say what a model has learnt, in the form of f's values."""

from __future__ import annotations

import warnings
from typing import Any

from annr._arguments import Array, as_flag
from annr._callers import callers_level
from annr._labelled import points_by_keyword
from annr._state import ModelState
from annr._surrogate import Predictor


class PredictionMethods(ModelState):
    def predict(
        self,
        X: Any,
        predictor: Predictor | None = None,
        *,
        return_std: bool = False,
        output: int | str | None = None,
    ) -> Any:
        """Predict f, inside the domain or beyond it.

        Args:
            X: Points of shape `(..., d)`.
            predictor: None: the model's own.
            return_std: Also give the standard deviation of each prediction's error. Two of them to
                either side should hold the true value 95 times in 100.
            output: Only this one, at the cost of one: a dict's key, or the name or number of a
                column of `to_dataframe`'s values. None: all.

        Returns:
            Values in the form that f gives them, with the axes `...` in front. With `return_std`,
            these and their deviations, which are real.

        Raises:
            ValueError: If there is no data, a point has another value on a fixed axis or is not
                positive on a `Log` axis, or `return_std` is asked of labels.

        Warns:
            UserWarning: Once for each axis, if a point lies outside it by a quarter of its length.
            DesignWarning: With `return_std`, as `estimate_error` does.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: x[0] ** 2, [(0, 1)], 30, predictor="smooth")
            >>> mean, std = model.predict([[0.3], [0.5]], return_std=True)
            >>> mean.round(2).tolist(), bool((std < 0.01).all())
            ([0.09, 0.25], True)
        """
        ledger = self._ledger
        try:
            if predictor is None and return_std is False and output is None:
                row = ledger.learner.predict_if_one(X)  # What solvers call in a loop.
                if row is not None:
                    return ledger.outputs.decode(row)
            return self._predict_any(X, predictor, as_flag(return_std, "return_std"), output)
        except ValueError as error:
            raise ledger.named(error) from None

    def _predict_any(
        self, X: Any, predictor: Predictor | None, return_std: bool, output: int | str | None
    ) -> Any:
        points, shape = self._grid(X)
        model, form = self._surrogate, self._ledger.outputs
        if output is not None:
            model = model.snapshot()  # First, for its error if there is no value yet.
            model, form = model.snapshot(form.columns(output)), form.part(output)
        if return_std:
            mean, std = model.predict_with_std(points, predictor)
            result = form.decode(_shaped(mean, shape)), form.decode_spread(_shaped(std, shape))
        else:
            result = form.decode(_shaped(model.predict(points, predictor), shape))
        self._warn_if_far(points)
        return result

    def __call__(
        self,
        /,
        X: Any = None,
        predictor: Predictor | None = None,
        *,
        return_std: bool = False,
        **coordinates: Any,
    ) -> Any:
        """`predict`, which also takes the axes by name, as in `model(T=400, p=[1e5, 1e6])`.

        Coordinates are broadcast together, and fixed axes may be left out.

        Returns:
            What `predict` returns.

        Raises:
            TypeError: If a name is not an axis's, an axis is missing, or there are both points and
                names.
        """
        if isinstance(predictor, float | int):
            raise TypeError("give a point as one list or array, or its axes by name")
        options: dict[str, Any] = {} if return_std is False else {"return_std": return_std}
        if "output" in coordinates and "output" not in self.domain.names:
            options["output"] = coordinates.pop("output")
        if coordinates or X is None:
            X = points_by_keyword(X, coordinates, self.domain.names, self.domain._fixed)
        return self.predict(X, predictor, **options)  # A subclass's need not know of unused ones.

    def gradient(self, X: Any, predictor: Predictor | None = None) -> Any:
        """The gradient of the prediction, in your own units.

        It is 0 along a fixed axis. An `Integer` axis is taken as continuous.

        Args:
            X: Points of shape `(..., d)`.
            predictor: "smooth" or "linear". None: the model's own.

        Returns:
            The form of `predict`'s result, with a last axis of d: `(..., d)` or `(..., k, d)`.

        Raises:
            ValueError: For the nearest predictor, for labels, and where `predict` would raise.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: x[0] ** 2 * x[1], [(0, 2), (0, 2)], 60, seed=0)
            >>> model.gradient([1.0, 1.5], "smooth").round(1).tolist()
            [3.0, 1.0]
        """
        points, shape = self._grid(X)
        try:
            rows = self._surrogate.gradient(points, predictor)
        except ValueError as error:
            raise self._ledger.named(error) from None
        self._warn_if_far(points)
        return self._ledger.outputs.decode_gradient(_shaped(rows, shape))

    def feasible(self, X: Any) -> Any:
        """The chance that f gives a value, judged by where it has and where it has failed.

        It is 0 outside the domain, `where` included, and 1 inside until a point has failed.

        Args:
            X: Points of shape `(..., d)`.

        Returns:
            Numbers from 0 to 1, of shape `(...)`.

        Raises:
            ValueError: If nothing has been evaluated, or a coordinate is not finite.

        Examples:
            >>> import annr, math
            >>> def f(x):
            ...     return x[0] if x[0] + x[1] < 1 else math.nan
            >>> model = annr.approximate(f, [(0, 1), (0, 1)], 100, seed=0)
            >>> (model.feasible([[0.2, 0.3], [0.8, 0.9]]) > 0.5).tolist()
            [True, False]
        """
        points, shape = self._grid(X)
        try:
            return self._surrogate.feasible(points).reshape(shape)[()]
        except ValueError as error:
            raise self._ledger.named(error) from None

    def _warn_if_far(self, points: Array) -> None:
        domain, warned = self.domain, self._ledger.far_axes
        far = self._learner.far_outside(points)
        if new := [axis for axis in far if axis not in warned]:
            warned.update(new)
            axis, others = new[0], ", ".join(domain.names[other] for other in new[1:])
            warnings.warn(
                f"{domain.names[axis]} = {far[axis]:g} is far outside that axis, which runs from "
                f"{domain.lower[axis]:g} to {domain.upper[axis]:g}"
                + (f" (and likewise {others})" if others else "")
                + ", so the prediction is a guess. Are the units and the order of the axes right?",
                stacklevel=callers_level(),
            )

    def _grid(self, X: Any) -> tuple[Array, tuple[int, ...]]:
        """The points as rows, and the shape that they came in."""
        grid = self.domain.points_of(X, strict=True)
        return grid.reshape(-1, self._dimension), grid.shape[:-1]

    def estimate_error(self, predictor: Predictor | None = None) -> Any:
        """Estimate the mean absolute error over the domain, without calling f.

        With `relative` it is the mean relative error, with `labels` the share that is wrong, and
        with `log` about the density's relative L1 error. It cannot know of a feature that no point
        has touched. It allows for the gaps of a grid or a cluster, and for rounded values.

        Args:
            predictor: None: the model's own.

        Returns:
            A float, or one for each output in the form of f's values.

        Raises:
            ValueError: If there is no data.

        Warns:
            DesignWarning: Once, if the points leave out so much that the estimate is a guess, as
                when an axis has only two levels.

        Examples:
            >>> import annr
            >>> model = annr.approximate(sum, [(0, 1), (0, 1)], 200, seed=0)
            >>> 0.5 < model.estimate_error() / annr.metrics.mae(model, sum) < 2
            True
        """
        return self._per_output(self._surrogate.estimate_error(predictor))


def _shaped(rows: Array, shape: tuple[int, ...]) -> Array:
    return rows.reshape(shape + rows.shape[1:])
