"""What a picture shows of a model: its outputs on lines and planes through one point."""

from __future__ import annotations

import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from annr._arguments import Array, as_numbers
from annr._axes import axis_values
from annr._density import ConvergenceWarning, DensityMethods
from annr._domains import Domain
from annr._labelled import by_name
from annr._plot.ruler import Ruler
from annr._plot.scales import LabelScale, LogScale, Scale, value_range
from annr._surrogate import Predictor, Surrogate

_PROBES = 32  # along an axis, to tell how much f varies there
_DULL = 0.05  # slices that show less of the variation at the most prominent point are not used
_DEPTH_BY_AXIS = 1.0  # of a log density below its peak: twice that of a Gaussian's typical point
_DRAWS = 2**12  # for a density's median
_NUMBERS_AT_ONCE = 2**22  # 32 MB of predictions, however many outputs f has
_DEVIATION_COLORS = "magma"  # so that a map of deviations is never taken for one of f


@dataclass
class Style:
    """The arguments of `plot` that say how to draw."""

    points: bool
    triangulation: bool
    colorbar: bool
    band: bool
    std: bool
    limits: Any


class Densities(DensityMethods):
    """The density methods of a surrogate."""

    def __init__(self, model: Surrogate) -> None:
        self._model = model

    @property
    def _surrogate(self) -> Surrogate:
        return self._model


class View:
    def __init__(
        self,
        model: Surrogate,
        predictor: Predictor | None,
        outputs: list[int] | None,
        at: Any,
        style: Style,
    ) -> None:
        self.model, self.domain, self.style = model, model.domain, style
        self.predictor = model.predictor if predictor is None else predictor
        self.points, self.values = model.data()
        self.rulers = [Ruler(self.domain, index, x) for index, x in enumerate(self.points.T)]
        self.outputs = list(range(self.values.shape[1])) if outputs is None else outputs
        self.relative = model.snapshot(self.outputs).relative
        if style.triangulation and len(self.domain.free) != 2:
            raise ValueError("triangulation can be drawn for a 2-D domain only")
        if model.labels and (style.std or style.limits is not None):
            raise ValueError("labels have no magnitude, so std and limits do not apply to them")
        self._is_logarithmic = self.relative and not style.std
        self._limits = None if style.limits is None else self._checked_limits(style.limits)
        self.held = axis_values(at, self.domain.names, "at") if isinstance(at, Mapping) else {}
        self._at = None if at is None or self.held else as_point(at, self.domain, "at")

    def _checked_limits(self, limits: Any) -> tuple[float, float]:
        ends = as_numbers(limits, "limits")
        if ends.shape != (2,) or not 0 < np.diff(ends)[0] < np.inf:
            raise ValueError(f"limits must be (low, high), not {limits}")
        if self._is_logarithmic and ends[0] <= 0:
            raise ValueError(f"with relative=True, limits must be positive, not {limits}")
        return ends[0], ends[1]

    @cached_property
    def center(self) -> Array:
        """The point that slices go through: by default, the data's or the density's centre."""
        if self._at is not None:
            return self._at
        values = self._magnitudes(self.values[:, self.outputs[0]])
        if self.model.labels:  # The rarer a label, the more it stands out.
            _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
            prominence = 1 / counts[kinds]
        else:
            prominence = values if self.model.log else np.abs(values - np.median(values))
        middle = self._median_of_density() if self.model.log else self._mean_of_points()
        choices = np.array([middle, self.points[np.argmax(prominence)]])
        choices[:, list(self.held)] = list(self.held.values())
        # The middle of two peaks may show neither, and that of a ring lies outside it.
        if self.model.log:
            at_middle, at_peak = self.predict(choices, self.outputs[:1]).ravel()
            dull = at_middle < at_peak - _DEPTH_BY_AXIS * len(self.domain.free)
        else:
            dull = self.variation(choices[0]).sum() < _DULL * self.variation(choices[1]).sum()
        outside = not self.domain.contains(choices[0]) and self.domain.contains(choices[1])
        return np.asarray(choices[1] if dull or outside else choices[0])

    def _mean_of_points(self) -> Array:
        middle: Array = self.points[0].copy()
        for index in self.domain.free:
            axis = self.domain.axes[index]
            unit = axis.to_unit(self.points[:, index])
            if axis.kind == "periodic":
                phase = np.exp(2j * np.pi * unit).mean()
                middle[index] = axis.from_unit(np.angle(phase) / (2 * np.pi) % 1)
            else:
                middle[index] = axis.from_unit(unit.mean())
        return middle

    def _median_of_density(self) -> Array:
        options: Any = {"predictor": self.predictor, "output": self.outputs[0], "n_samples": _DRAWS}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # A rough centre will do.
            try:
                return Densities(self.model).density(**options).quantile(0.5)
            except ValueError:  # The density is zero wherever it is known.
                return self._mean_of_points()

    def _magnitudes(self, values: Array) -> Array:
        return np.asarray(np.log(values)) if self.relative else values

    def variation(self, through: Array) -> Array:
        """How much the first output changes along each axis."""
        changes = np.zeros(len(through))
        for axis in self.domain.free:
            points = self.grid([axis], _PROBES, through)
            cut = self._magnitudes(self.predict(points, self.outputs[:1])[0])
            if len(cut := cut[np.isfinite(cut)]):
                changes[axis] = np.count_nonzero(np.diff(cut)) if self.model.labels else np.ptp(cut)
        return changes

    def grid(self, axes: Sequence[int], size: int, through: Array | None = None) -> Array:
        """Points on a grid along some axes, in their order."""
        ticks = np.ix_(*(self.rulers[axis].ticks(size) for axis in axes))
        points = np.empty((*(along.size for along in ticks), self.domain.dimension))
        if through is None:
            through = self.points[0] if self.is_whole(axes) and not self.held else self.center
        points[...] = through
        for axis, along in zip(axes, ticks, strict=True):
            points[..., axis] = along
        return points

    def is_whole(self, axes: Sequence[int]) -> bool:
        """Whether a picture along these axes shows all of the domain, and not a slice."""
        return len(axes) == len(self.domain.free)

    def predict(self, points: Array, outputs: list[int], *, with_std: bool = False) -> Array:
        """The values, and then the deviations, stacked; NaN outside the domain."""
        rows = points.reshape(-1, self.domain.dimension)
        inside = np.flatnonzero(self.domain.contains(rows))
        results = np.full((1 + with_std, len(rows), len(outputs)), np.nan)
        model = self.model.snapshot(outputs)  # No other output is fitted or predicted.
        step = max(1, _NUMBERS_AT_ONCE // len(outputs))
        for start in range(0, len(inside), step):
            chunk = inside[start : start + step]
            predict = model.predict_with_std if with_std else model.predict
            results[:, chunk] = predict(rows[chunk], self.predictor)
        return results.reshape(len(results), *points.shape[:-1], len(outputs))

    def shown(self, points: Array, outputs: list[int]) -> Array:
        """What the picture is of: the prediction, or its deviation."""
        if not self.style.std:
            return np.asarray(self.predict(points, outputs)[0])
        values, deviations = self.predict(points, outputs, with_std=True)
        return np.asarray(deviations / values if self.relative else deviations)

    def scale(self, *shown: Array) -> Scale:
        """The scale for a picture of these arrays."""
        if self._limits is None and all(np.isnan(array).all() for array in shown):
            raise ValueError("at: the slice misses the domain")
        if self.model.labels:
            codes = np.unique(self.values)
            return LabelScale(codes, self.model.outputs.decode(codes[:, np.newaxis]).tolist())
        if self.style.std:
            high = max(array[np.isfinite(array)].max(initial=0) for array in shown)
            low, high = self._limits or (0, high or 1)
            return Scale(low, high, _DEVIATION_COLORS)
        limits = self._limits or value_range(shown, log_density=self.model.log)
        return LogScale(*limits) if self._is_logarithmic else Scale(*limits)

    def label(self, output: int | None) -> str:
        """The title of a vertical axis or a colour bar. None: for several outputs."""
        name = "f" if output is None else output_name(self.model, output)
        if self.model.log:
            name = f"log density {name[1:]}".strip() if re.fullmatch(r"f(\[.*)?", name) else name
        if self.style.std:
            return f"{'relative ' if self.relative else ''}standard deviation of {name}"
        return name

    def held_text(self, shown: Sequence[int]) -> str:
        """Where the slice lies on the free axes that it does not show."""
        held = [axis for axis in self.domain.free if axis not in shown]
        return self.text_of(self.center, held) if held else ""

    def text_of(self, point: Array, axes: Sequence[int]) -> str:
        text = ", ".join(f"{self.rulers[i].name}={self.rulers[i].text(point[i])}" for i in axes)
        return textwrap.fill(text, 60, max_lines=2, placeholder=" …")


def output_name(model: Surrogate, output: int, stem: str = "f") -> str:
    """A dict's key, or else `stem`, with any index and part: "f[2]", "E.real"."""
    field = model.outputs.layout[0]
    if field.name is not None:
        return model.outputs.names[output]
    return f"{stem}[{output}]" if field.is_plain and field.shape else field.names(stem)[output]


def as_point(data: Any, domain: Domain, name: str) -> Array:
    fixed = {n: a.low for n, a in zip(domain.names, domain.axes, strict=True) if a.kind == "fixed"}
    point = np.atleast_1d(as_numbers(by_name(data, domain.names, fixed), name))
    if (
        point.shape not in ((domain.dimension,), (1, domain.dimension))
        or not np.isfinite(point).all()
    ):
        raise ValueError(
            f"{name} must be a point with {domain.dimension} finite coordinates, not {data}"
        )
    return point.ravel()
