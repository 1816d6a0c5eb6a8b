"""Learners that the runners of the `adaptive` package can drive.

Replace `adaptive.Learner1D`, `Learner2D` or `LearnerND` by the class of the same name here.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any, ClassVar, TypeVar

import numpy as np

from annr._arguments import Array, as_count, as_points, as_values, check_callable
from annr._domains import Polytope
from annr._model import ANNR
from annr._optional import needs_extra

with needs_extra("adaptive"):
    import adaptive
    from adaptive.utils import cache_latest
    from scipy.spatial import ConvexHull

__all__ = ["Learner1D", "Learner2D", "LearnerND"]

Self = TypeVar("Self", bound="_Learner")

# These only read the data, so adaptive's own learner can serve them.
_VIEWS = frozenset(
    {"plot", "plot_slice", "plot_3D", "plot_isoline", "plot_isosurface"}
    | {"interpolator", "interpolated_on_grid", "tri", "points", "values"}
)
# The error is estimated anew once the points have grown by this factor. All estimates together
# then cost about twenty times the last one, and a goal is passed by at most 5%.
_REFRESH_GROWTH = 1.05
_PIXELS = 201  # what adaptive's slices of one dimension take
_MOST_AXES_WITH_CORNERS = 4  # Beyond it, the 2^d corners would take much of a usual budget.


class _Learner(adaptive.BaseLearner):  # type: ignore[misc]
    """What the learners share. `model` is the `ANNR` inside."""

    _counterpart: ClassVar[Any]
    _outside: frozenset[Any] = frozenset()  # the keys of `data` beyond the bounds

    def __init__(self, function: Any, bounds: Any, loss: Any, options: dict[str, Any]) -> None:
        check_callable(function, "function")
        if loss is not None:
            warnings.warn("annr ignores the loss function: it has its own scores", stacklevel=3)
        self.function, self.bounds, self._options = function, bounds, options
        domain = self._domain()
        # Scripts for adaptive interpolate the data linearly, and expect the corners among them.
        defaults: dict[str, Any] = {"predictor": "linear"}
        if isinstance(domain, (list, tuple, np.ndarray)):
            defaults["corners"] = len(domain) <= _MOST_AXES_WITH_CORNERS or None
        self.model = ANNR(domain, **{**defaults, **options})
        self.ndim = self.model.domain.dimension
        self.data: dict[Any, Any] = {}
        self.pending_points: set[Any] = set()
        self._offered: list[Any] = []
        self._error = (0, math.inf)

    def _domain(self) -> Any:
        if isinstance(self.bounds, ConvexHull):
            return Polytope(self.bounds.equations[:, :-1], -self.bounds.equations[:, -1])
        return self.bounds

    def _keys(self, points: Array) -> list[Any]:
        return list(map(tuple, points.tolist()))

    def new(self: Self) -> Self:
        """An empty learner with the same function, bounds and options."""
        return type(self)(self.function, self.bounds, **self._options)

    @property
    def npoints(self) -> int:
        """The number of evaluations in `data`."""
        return len(self.data)

    @property
    def vdim(self) -> int:
        """The number of outputs."""
        return int(np.size(next(iter(self.data.values()), 0.0)))

    def ask(self, n: int, tell_pending: bool = True) -> tuple[list[Any], list[float]]:
        """New points, and how much each is expected to reduce the loss."""
        n = as_count(n, "n")
        # Points that were only looked at stay on offer, so that the next call gives them again.
        if n > len(self._offered):
            self._offered += self._keys(self.model.ask(n - len(self._offered)))
        points = self._offered[:n]
        taken = self._evaluated + len(self.pending_points)
        improvements = [self._loss(taken + i) / (taken + i + 1) for i in range(n)]
        if tell_pending:
            del self._offered[:n]
            self.pending_points.update(points)
        return points, improvements

    def tell_many(self, xs: Iterable[Any], ys: Iterable[Any]) -> None:
        """Record values. Raises ValueError or TypeError, and records none, if one is malformed."""
        points, values = as_points(list(xs), self.ndim), list(ys)
        if not len(points):
            return
        rows = as_values(values, len(points), "ys")
        inside = self._inside(points)
        if inside.any():
            self.model.tell(points[inside], rows[inside])
        keys = self._keys(points)
        self.data.update(zip(keys, values, strict=True))
        self._outside = self._outside.union(compress(keys, ~inside))
        self.pending_points.difference_update(keys)
        self._offered = [key for key in self._offered if key not in self.data]

    def _inside(self, points: Array) -> Any:
        """As in adaptive, points beyond the bounds stay in `data` and play no other part."""
        if not np.isfinite(points).all():
            raise ValueError("points must have finite coordinates")
        return self.model.domain.contains(points)

    def tell_pending(self, x: Any) -> None:
        """Keep later points away from `x`, which is being evaluated."""
        point = as_points(x, self.ndim)
        if not self._inside(point).all():
            return
        self.model.reserve(point)
        (key,) = self._keys(point)
        if key not in self.data:
            self.pending_points.add(key)
        if key in self._offered:
            self._offered.remove(key)

    def remove_unfinished(self) -> None:
        """Take back all pending points."""
        self.model.withdraw(self.model.pending)
        self.pending_points.clear()
        self._offered.clear()

    @cache_latest  # type: ignore[untyped-decorator]
    def loss(self, real: bool = True) -> float:
        """One over the number of points, plus the estimated error over the range of f."""
        return self._loss(self._evaluated + (0 if real else len(self.pending_points)))

    @property
    def _evaluated(self) -> int:
        return len(self.data) - len(self._outside)

    def _loss(self, count: int) -> float:
        evaluated = self._evaluated
        # Runners ask after every point, and an estimate costs far more than a point.
        if evaluated > _REFRESH_GROWTH * self._error[0]:
            self._error = (evaluated, self._relative_error())
        return 1 / count + self._error[1] * evaluated / count if evaluated else math.inf

    def _relative_error(self) -> float:
        values, enough = self.model.values, 2 * (self.ndim + 1)  # a plane, and as many to test it
        if self._evaluated < enough:
            return math.inf
        if len(values) < enough:
            # f mostly fails. Nothing is known of it where it does not, but that part is small.
            return len(values) / self._evaluated
        finite = values[np.isfinite(values)]
        span = np.ptp(finite) if len(finite) else 0.0
        return float(np.max(self.model.estimate_error()) / span) if span else 0.0

    def to_numpy(self) -> Any:
        """The data as an array with a row for each point: its coordinates, then its values."""
        return self._counterpart.to_numpy(self)

    def to_dataframe(self, *args: Any, **kwargs: Any) -> Any:
        """The data as a DataFrame; the arguments are adaptive's."""
        return self._counterpart.to_dataframe(self, *args, **kwargs)

    def load_dataframe(self, *args: Any, **kwargs: Any) -> None:
        """Record the rows of a DataFrame from `to_dataframe`; the arguments are adaptive's."""
        self._counterpart.load_dataframe(self, *args, **kwargs)

    def _get_data(self) -> dict[Any, Any]:
        return dict(self.data)

    def _set_data(self, data: dict[Any, Any]) -> None:
        data = data.get("data", data)  # adaptive's LearnerND saves all its attributes
        self.tell_many(data.keys(), data.values())

    def __getattr__(self, name: str) -> Any:
        if name not in _VIEWS or not hasattr(self._counterpart, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._twin(), name)

    def _twin(self) -> Any:
        """adaptive's own learner, with the same data."""
        twin = self._counterpart(self.function, self.bounds)
        twin.tell_many(list(self.data), list(self.data.values()))
        return twin


class Learner1D(_Learner):
    """In place of `adaptive.Learner1D`: points are floats. `options` are those of `ANNR`."""

    _counterpart = adaptive.Learner1D

    def __init__(
        self,
        function: Callable[[float], Any],
        bounds: tuple[float, float],
        loss_per_interval: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(function, bounds, loss_per_interval, options)

    def _domain(self) -> Any:
        return [self.bounds]

    def _keys(self, points: Array) -> list[Any]:
        return list(points[:, 0].tolist())


class Learner2D(_Learner):
    """In place of `adaptive.Learner2D`: points are pairs. `options` are those of `ANNR`."""

    _counterpart = adaptive.Learner2D

    def __init__(
        self,
        function: Callable[[tuple[float, float]], Any],
        bounds: Any,
        loss_per_triangle: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(function, bounds, loss_per_triangle, options)
        if self.ndim != 2:
            raise ValueError(f"bounds must have two axes, not {self.ndim}")


class LearnerND(_Learner):
    """In place of `adaptive.LearnerND`: points are tuples. `options` are those of `ANNR`.

    `bounds` may also be a `scipy.spatial.ConvexHull` or any annr domain.
    """

    _counterpart = adaptive.LearnerND

    def __init__(
        self,
        func: Callable[[tuple[float, ...]], Any],
        bounds: Any,
        loss_per_simplex: Any = None,
        *,
        anisotropic: bool = False,
        triangulation_backend: Any = "auto",
        **options: Any,
    ) -> None:
        del anisotropic, triangulation_backend  # they tune a triangulation that annr does not have
        super().__init__(func, bounds, loss_per_simplex, options)

    def _twin(self) -> Any:
        # Told one by one, points on a common sphere or face break adaptive's triangulation.
        # Found in `data`, they are triangulated all at once by Qhull, and only if that is needed.
        bounds = self.bounds
        if not isinstance(bounds, ConvexHull):
            bounds = list(zip(self.model.domain.lower, self.model.domain.upper, strict=True))
        twin = self._counterpart(self.function, bounds)
        twin.data.update(self.data)
        return twin

    # adaptive would size the grid by the smallest simplex, which may have no volume.
    def plot(self, n: int | None = None, tri_alpha: float = 0) -> Any:
        """adaptive's HoloViews picture of a 2-D learner, with `n` pixels along each axis."""
        return self._twin().plot(n or _PIXELS, tri_alpha)

    def plot_slice(self, cut_mapping: dict[int, float], n: int | None = None) -> Any:
        """adaptive's HoloViews picture of the slice on which `cut_mapping` fixes some axes."""
        return self._twin().plot_slice(cut_mapping, n or _PIXELS)
