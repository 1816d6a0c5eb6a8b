"""What a picture shows of a model: its outputs on lines and planes through one point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from annr._arguments import Array, as_numbers
from annr._axes import axis_values, output_index
from annr._state import Predictor
from annr._surrogate import known_data

if TYPE_CHECKING:
    from annr._model import ANNR

_LOG_DEPTH = 25.0  # further below its peak, a log density holds no mass to speak of


class View:
    def __init__(
        self,
        model: ANNR,
        predictor: Predictor | None,
        output: int | None,
        at: Any,
        marks_points: bool,
        triangulation: bool,
        limits: tuple[float, float] | None,
    ) -> None:
        self.model, self.domain = model, model.domain
        self.predictor = model.predictor if predictor is None else predictor
        self.points, self.values = known_data(model)
        count = self.values.shape[1]
        self.outputs = list(range(count)) if output is None else [output_index(output, count)]
        self.marks_points, self.triangulation = marks_points, triangulation
        if triangulation and self.domain.dimension != 2:
            raise ValueError("triangulation can be drawn for a 2-D domain only")
        self._limits = None if limits is None else as_numbers(limits, "limits")
        if self._limits is not None and not (
            self._limits.shape == (2,) and 0 < np.diff(self._limits)[0] < np.inf
        ):
            raise ValueError(f"limits must be (low, high), not {limits}")
        self.fixed = axis_values(at, self.domain.names, "at") if isinstance(at, Mapping) else {}
        self._at = None if at is None or self.fixed else as_point(at, self.domain.dimension, "at")

    @cached_property
    def center(self) -> Array:
        """The point that slices go through: by default, where f stands out."""
        if self._at is not None:
            return self._at
        values = self.values[:, self.outputs[0]]
        if self.model.log:
            choices = self.points[[np.argmax(values)]]
        else:
            prominence = np.abs(values - np.median(values))
            weights = (prominence / (prominence.max() or 1.0)) ** 2 + 1e-12
            middle = np.average(self.points, axis=0, weights=weights)
            choices = np.array([middle, self.points[np.argmax(prominence)]])
        choices[:, list(self.fixed)] = list(self.fixed.values())
        # The middle of two peaks may show neither.
        dull = self.variation(choices[0]).sum() < 0.25 * self.variation(choices[-1]).sum()
        return np.asarray(choices[-1] if dull else choices[0])

    def variation(self, through: Array) -> Array:
        """The range of the first output along each axis."""
        cuts = [self.grid([axis], 32, through)[:, self.outputs[0]] for axis in range(len(through))]
        finite = [cut[np.isfinite(cut)] for cut in cuts]
        return np.array([np.ptp(cut) if len(cut) else 0.0 for cut in finite])

    def ticks(self, axis: int, size: int) -> Array:
        """The middles of `size` equal steps along an axis."""
        low, high = self.domain.lower[axis], self.domain.upper[axis]
        return np.asarray(low + (high - low) * (np.arange(size) + 0.5) / size)

    def grid(self, axes: Sequence[int], size: int, through: Array | None = None) -> Array:
        """All outputs on a grid along some axes, in their order; NaN outside the domain."""
        points = np.empty((size,) * len(axes) + (self.domain.dimension,))
        if len(axes) < self.domain.dimension:
            points[...] = self.center if through is None else through
        for axis, ticks in zip(axes, np.ix_(*(self.ticks(a, size) for a in axes)), strict=True):
            points[..., axis] = ticks
        values = self.predict(points.reshape(-1, self.domain.dimension))
        return values.reshape(*points.shape[:-1], -1)

    def predict(self, points: Array) -> Array:
        inside = self.domain.contains(points)
        values = np.full((len(points), self.values.shape[1]), np.nan)
        predictions = self.model.predict(points[inside], self.predictor)
        values[inside] = predictions.reshape(-1, values.shape[1])
        return values

    def limits(self, *shown: Array) -> tuple[float, float]:
        """The range of values to show."""
        if self._limits is not None:
            return self._limits[0], self._limits[1]
        values = np.concatenate([array[np.isfinite(array)] for array in shown])
        if all(np.isnan(array).all() for array in shown):
            raise ValueError("at: the slice misses the domain")
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        if self.model.log:
            has_zeros = any(np.isneginf(array).any() for array in shown)
            low = high - _LOG_DEPTH if has_zeros else max(low, high - _LOG_DEPTH)
        if high - low <= 1e-12 * abs(high):
            return low - (0.1 * abs(low) or 1.0), high + (0.1 * abs(high) or 1.0)
        return low, high

    def label(self, output: int | None) -> str:
        name = "f" if output is None or self.values.shape[1] == 1 else f"f[{output}]"
        return f"log density {name[1:]}".strip() if self.model.log else name


def as_point(data: Any, dimension: int, name: str) -> Array:
    point = np.atleast_1d(as_numbers(data, name))
    if point.shape != (dimension,) or not np.isfinite(point).all():
        raise ValueError(f"{name} must be a point with {dimension} finite coordinates, not {data}")
    return point
