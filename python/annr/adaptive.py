"""Learners that the runners of the `adaptive` package can drive.

Replace `adaptive.Learner1D`, `Learner2D` or `LearnerND` by the class of the same name here.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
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
_REFRESH_GROWTH = 1.05


class _Learner(adaptive.BaseLearner):  # type: ignore[misc]
    """What the learners share. `model` is the `ANNR` inside."""

    _counterpart: ClassVar[Any]

    def __init__(self, function: Any, bounds: Any, loss: Any, options: dict[str, Any]) -> None:
        check_callable(function, "function")
        if loss is not None:
            warnings.warn("annr ignores the loss function: it has its own scores", stacklevel=3)
        self.function, self.bounds, self._options = function, bounds, options
        domain = self._domain()
        # Scripts for adaptive interpolate the data linearly, and expect the corners among them.
        defaults: dict[str, Any] = {"predictor": "linear"}
        if isinstance(domain, (list, tuple, np.ndarray)):
            defaults["corners"] = len(domain) <= 4 or None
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
        return len(self.data)

    @property
    def vdim(self) -> int:
        return int(np.size(next(iter(self.data.values()), 0.0)))

    def ask(self, n: int, tell_pending: bool = True) -> tuple[list[Any], list[float]]:
        """New points, and how much each is expected to reduce the loss."""
        n = as_count(n, "n")
        # Points that were only looked at stay on offer, so that the next call gives them again.
        if n > len(self._offered):
            self._offered += self._keys(self.model.ask(n - len(self._offered)))
        points = self._offered[:n]
        taken = self.npoints + len(self.pending_points)
        improvements = [self._loss(taken + i) / (taken + i + 1) for i in range(n)]
        if tell_pending:
            del self._offered[:n]
            self.pending_points.update(points)
        return points, improvements

    def tell_many(self, xs: Iterable[Any], ys: Iterable[Any]) -> None:
        points, values = as_points(list(xs), self.ndim), list(ys)
        if not len(points):
            return
        self.model.tell(points, as_values(values, len(points), "ys"))
        keys = self._keys(points)
        self.data.update(zip(keys, values, strict=True))
        self.pending_points.difference_update(keys)
        self._offered = [key for key in self._offered if key not in self.data]

    def tell_pending(self, x: Any) -> None:
        point = as_points(x, self.ndim)
        self.model.reserve(point)
        (key,) = self._keys(point)
        if key not in self.data:
            self.pending_points.add(key)
        if key in self._offered:
            self._offered.remove(key)

    def remove_unfinished(self) -> None:
        self.model.withdraw(self.model.pending)
        self.pending_points.clear()
        self._offered.clear()

    @cache_latest  # type: ignore[untyped-decorator]
    def loss(self, real: bool = True) -> float:
        """One over the number of points, plus the estimated error over the range of f."""
        return self._loss(self.npoints + (0 if real else len(self.pending_points)))

    def _loss(self, count: int) -> float:
        # Runners ask after every point, and an estimate costs far more than a point.
        if self.npoints > _REFRESH_GROWTH * self._error[0]:
            self._error = (self.npoints, self._relative_error())
        return 1 / count + self._error[1] * self.npoints / count if self.npoints else math.inf

    def _relative_error(self) -> float:
        values = self.model.values
        if len(values) < 2 * (self.ndim + 1):
            return math.inf
        finite = values[np.isfinite(values)]
        span = np.ptp(finite) if len(finite) else 0.0
        return float(np.max(self.model.estimate_error()) / span) if span else 0.0

    def to_numpy(self) -> Any:
        return self._counterpart.to_numpy(self)

    def to_dataframe(self, *args: Any, **kwargs: Any) -> Any:
        return self._counterpart.to_dataframe(self, *args, **kwargs)

    def load_dataframe(self, *args: Any, **kwargs: Any) -> None:
        self._counterpart.load_dataframe(self, *args, **kwargs)

    def _get_data(self) -> dict[Any, Any]:
        return dict(self.data)

    def _set_data(self, data: dict[Any, Any]) -> None:
        data = data.get("data", data)  # adaptive's LearnerND saves all its attributes
        self.tell_many(data.keys(), data.values())

    def __getattr__(self, name: str) -> Any:
        if name not in _VIEWS or not hasattr(self._counterpart, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        twin = self._counterpart(self.function, self.bounds)
        twin.tell_many(list(self.data), list(self.data.values()))
        return getattr(twin, name)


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
