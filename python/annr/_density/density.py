"""A normalized probability density."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count, as_numbers, as_point_grid, check_callable
from annr._axes import Axis, axis_indices, axis_values
from annr._density.draws import Draws, as_seed
from annr._density.integral import Integral, first, integrate
from annr._density.mode import climb
from annr._density.target import Target
from annr._density.weights import effective_size, log_sum, normalized
from annr._surrogate import known_data

Bins = int | Sequence[int] | Sequence[ArrayLike] | ArrayLike

_MAX_CELLS = 10**8
_FEW_DRAWS = 100
_REPEATED_MASS = 0.002
_MAX_DRAWS_PER_SAMPLE = 30


class Marginal(NamedTuple):
    """As from `numpy.histogram` for one axis, and `numpy.histogramdd` for a list of axes."""

    density: Array
    edges: Any

    @property
    def centers(self) -> Any:
        """The middles of the bins, laid out like `edges`."""
        if isinstance(self.edges, np.ndarray):
            return (self.edges[1:] + self.edges[:-1]) / 2
        return [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]


class Density:
    """A model's prediction as a probability density; made by `ANNR.density`.

    It is a snapshot: what the model learns later does not change it.
    """

    def __init__(self, draws: Draws) -> None:
        self._draws, self._target = draws, draws.target
        log_masses = self._target.log_density(draws.batch.values) + draws.batch.log_volumes
        self._log_total = float(log_sum(log_masses))
        if self._log_total == -np.inf:
            raise ValueError("the density is zero wherever the model has looked")
        weights = normalized(log_masses)
        self._points, self._weights = draws.batch.points[weights > 0], weights[weights > 0]
        if self.effective_samples < min(_FEW_DRAWS, draws.count / 20):
            warnings.warn(
                f"only {self.effective_samples:.0f} of {draws.count} draws carry this density, "
                "so its statistics are rough: evaluate f more often, or raise n_samples",
                RuntimeWarning,
                stacklevel=2,
            )

    @property
    def names(self) -> tuple[str, ...]:
        """The axes: those of the domain that are not held fixed."""
        return self._target.names

    @property
    def effective_samples(self) -> float:
        """The number of independent draws that moments and marginals are worth."""
        return effective_size(self._weights)

    def __repr__(self) -> str:
        names = self._target.model.domain.names
        given = ", ".join(f"{names[axis]}={x:g}" for axis, x in self._target.fixed.items())
        return f"<Density of {', '.join(self.names)}{given and ' given ' + given}>"

    def integrate(self) -> Integral:
        """The integral before normalizing; its logarithm for a model with `log=True`."""
        return first(integrate(self._draws))

    def logpdf(self, X: ArrayLike) -> Array:
        """The normalized log density at points of shape `(..., d)`; -inf outside the domain."""
        grid = as_point_grid(X, len(self.names))
        logs = self._target.log_density(self._target.values(grid.reshape(-1, len(self.names))))
        return (logs - self._log_total).reshape(grid.shape[:-1])[()]

    def pdf(self, X: ArrayLike) -> Array:
        """The normalized density at points of shape `(..., d)`."""
        return np.exp(self.logpdf(X))

    def sample(self, n: int, seed: int | None = None) -> Array:
        """Draw `(n, d)` points. Without a seed, each call continues the density's own stream."""
        samples = np.empty((as_count(n, "n"), len(self.names)))
        rng = self._draws.rng if seed is None else np.random.default_rng(as_seed(seed))
        filled = 0
        while filled < len(samples):
            missing = len(samples) - filled
            size = int(np.clip(1.2 * missing * self._weight_bound, 256, 2**15))
            batch = self._draws.independent(size, rng)
            logs = self._target.log_density(batch.values) + batch.log_volumes - self._log_total
            # Rejection sampling. The rare draw above the bound is repeated, which keeps it exact.
            copies = np.exp(np.minimum(logs, 0.0)) * len(logs) / self._weight_bound
            rows = np.repeat(np.arange(len(logs)), (copies + rng.random(len(logs))).astype(int))
            rows = rng.permutation(rows)[:missing]
            samples[filled : filled + len(rows)] = batch.points[rows]
            filled += len(rows)
        return rng.permutation(samples)

    @cached_property
    def _weight_bound(self) -> float:
        """A multiple of the mean weight above which hardly any mass lies."""
        weights = np.sort(self._weights)[::-1]
        mass_above = np.cumsum(weights) - weights * np.arange(1, len(weights) + 1)
        bound = weights[np.searchsorted(mass_above, _REPEATED_MASS) - 1]
        return float(min(bound * len(self._draws.batch.points), _MAX_DRAWS_PER_SAMPLE))

    def expectation(self, g: Callable[[Array], ArrayLike], *, vectorized: bool = False) -> Any:
        """The mean of `g(x)`, a number or an array. A vectorized g takes `(n, d)` points."""
        check_callable(g, "g")
        points = self._points.copy()
        results = as_numbers(g(points) if vectorized else [g(x) for x in points], "g's result")
        if results.shape[:1] != (len(points),):
            raise ValueError(
                f"a vectorized g must return a row for each of its {len(points)} points, "
                f"not shape {results.shape}"
            )
        return np.tensordot(self._weights, results, axes=1)[()]

    def mean(self) -> Array:
        """The mean, of shape `(d,)`."""
        origin = self._points[np.argmax(self._weights)]
        return np.asarray(origin + self._weights @ (self._points - origin))

    def covariance(self) -> Array:
        """The covariance, of shape `(d, d)`."""
        offsets = (self._points - self.mean()) * np.sqrt(self._weights)[:, None]
        return np.asarray(offsets.T @ offsets)

    def quantile(self, q: ArrayLike) -> Array:
        """Each axis's quantiles: shape `(d,)` for one q, and `(m, d)` for m."""
        levels = as_numbers(q, "q")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, not {levels}")
        quantiles = []
        for coordinates in self._points.T:
            order = np.argsort(coordinates)
            below = np.cumsum(self._weights[order]) - self._weights[order] / 2
            quantiles.append(np.interp(levels, below, coordinates[order]))
        return np.stack(quantiles, axis=-1)

    def mode(self) -> Array:
        """The point of the highest density, of shape `(d,)`."""
        points, values = known_data(self._target.model)
        best_known = points[np.argsort(-values[:, 0])[:256]][:, self._target.free]
        batch = self._draws.batch
        best_drawn = batch.points[np.argsort(-batch.values[:, 0])[:256]]
        starts = np.concatenate([best_known, best_drawn])
        return climb(self.logpdf, starts, np.random.default_rng(self._draws.seed))

    def marginal(
        self, axes: Axis | Iterable[Axis], bins: Bins = 50, range: ArrayLike | None = None
    ) -> Marginal:
        """The density of some axes with the others integrated out, as a histogram.

        Args:
            axes: An index or a name, or a list of them.
            bins: A number of bins or their edges; with a list of axes, also one such per axis.
            range: `(low, high)` for each axis. None: the bounds of the domain.
        """
        chosen = axis_indices(axes, self.names, "axes")
        bounds = np.column_stack([self._target.lower, self._target.upper])[chosen]
        if range is not None:
            bounds = np.atleast_2d(as_numbers(range, "range"))
            if bounds.shape != (len(chosen), 2):
                raise ValueError(f"range must hold (low, high) for each of {len(chosen)} axes")
        edges = _bin_edges(bins, bounds)
        density = np.histogramdd(self._points[:, chosen], edges, weights=self._weights)[0]
        for widths in np.ix_(*map(np.diff, edges)):
            density /= widths
        one_axis = isinstance(axes, str) or not isinstance(axes, Iterable)
        return Marginal(density, edges[0] if one_axis else edges)

    def conditional(self, given: Mapping[Axis, float]) -> Density:
        """The density of the other axes when those in `given` are held at its coordinates."""
        target = self._target
        held = axis_values(given, self.names, "given")
        if len(held) == len(self.names):
            raise ValueError("given must leave an axis free; pdf() gives the density at a point")
        for axis, x in held.items():
            if not target.lower[axis] <= x <= target.upper[axis]:
                raise ValueError(f"given: {self.names[axis]}={x} lies outside the domain")
        fixed = {**target.fixed, **{target.free[axis]: x for axis, x in held.items()}}
        sliced = Target(target.model, target.predictor, fixed)
        return Density(Draws(sliced, self._draws.count, self._draws.seed))


def _bin_edges(bins: Any, bounds: Array) -> list[Array]:
    if not isinstance(bins, Sized) or (len(bounds) == 1 and len(bins) != 1):
        bins = [bins] * len(bounds)
    if len(bins) != len(bounds):
        raise ValueError(f"bins must be a number, or have an entry for each of {len(bounds)} axes")
    edges = [
        as_numbers(entry, "bins")
        if np.iterable(entry)
        else np.linspace(low, high, as_count(entry, "bins", 1, _MAX_CELLS) + 1)
        for entry, (low, high) in zip(bins, bounds, strict=True)
    ]
    if not all(e.ndim == 1 and len(e) > 1 and (np.diff(e) > 0).all() for e in edges):
        raise ValueError("bins and range must give increasing edges, at least two for each axis")
    if math.prod(len(e) + 1 for e in edges) > _MAX_CELLS:
        raise ValueError(f"bins gives more than {_MAX_CELLS} cells: take fewer bins or axes")
    return edges
