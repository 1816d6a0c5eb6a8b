"""A normalized probability density."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count, as_numbers, as_point_grid, check_callable
from annr._axes import Axis, axis_indices, axis_values
from annr._density.diagnosis import ConvergenceWarning, warn
from annr._density.draws import Draws, as_seed
from annr._density.histogram import Bins, Marginal, histogram, wrapped
from annr._density.integral import Integral, first, integrate
from annr._density.mode import climb
from annr._density.weights import effective_size, log_sum, normalized
from annr._labelled import by_name

_FEW_DRAWS = 100  # Fewer give a mean to no better than a tenth of the density's width.
_FEW_SHARE = 0.05  # Of a small n_samples, which the user chose and needs no warning of.
_REPEATED_MASS = 0.002  # Of the samples; so few repeats show in no histogram.
_MAX_DRAWS_PER_SAMPLE = 30  # Bounds the time of `sample` where the proposal fits badly.
_SPARE_DRAWS = 1.2  # So that one batch is nearly always enough.
_BATCH_SIZES = (256, 2**15)  # Smaller ones are all overhead, and larger ones only take memory.
_MODE_STARTS = 256  # Of the known points, and of the draws: dozens for each of a few modes.


class Density:
    """A model's prediction as a probability density; made by `ANNR.density`.

    It is a snapshot: what the model learns later does not change it. It is a density in
    the axes' own units, and a probability along an Integer axis. A distribution axis is a prior,
    by whose density the prediction is multiplied.
    """

    def __init__(self, draws: Draws) -> None:
        self._draws, self._target = draws, draws.target
        log_masses = self._target.log_density(draws.batch.values) + draws.batch.log_volumes
        self._log_total = float(log_sum(log_masses))
        if self._log_total == -np.inf:
            raise ValueError("the density is zero wherever the model has looked")
        weights = normalized(log_masses)
        self._points, self._weights = draws.batch.points[weights > 0], weights[weights > 0]
        if self.effective_samples < min(_FEW_DRAWS, _FEW_SHARE * draws.count):
            warn(
                f"only {self.effective_samples:.0f} of {draws.count} draws carry this density, "
                "so its statistics are rough: evaluate f more often, or raise n_samples",
                ConvergenceWarning,
            )

    @property
    def names(self) -> tuple[str, ...]:
        """The axes: those of the domain that no `conditional` holds."""
        return self._target.names

    @property
    def effective_samples(self) -> float:
        """The number of independent draws that moments and marginals are worth.

        It is infinite on a small grid of integers, whose sums are exact.
        """
        return np.inf if self._draws.is_exact else effective_size(self._weights)

    def __repr__(self) -> str:
        names = self._target.model.domain.names
        given = ", ".join(f"{names[axis]}={x:g}" for axis, x in self._target.held.items())
        return f"<Density of {', '.join(self.names)}{given and ' given ' + given}>"

    def integrate(self) -> Integral:
        """The integral before normalizing; its logarithm for a model with `log=True`.

        Returns:
            A float that also has `.value` and `.error`, and unpacks into them.
        """
        return first(integrate(self._draws))

    def logpdf(self, X: ArrayLike) -> Array:
        """The normalized log density; -inf outside the domain.

        Args:
            X: Points of shape `(..., d)`, or a DataFrame, Series or dict that names the axes.

        Returns:
            An array of shape `(...)`.

        Raises:
            ValueError: X has the wrong shape, or lacks an axis.
        """
        if self._target.held:
            grid = as_point_grid(by_name(X, self.names), len(self.names))
        else:
            grid = self._target.model.domain.points_of(X)
        logs = self._target.log_height(grid.reshape(-1, len(self.names)))
        return (logs - self._log_total).reshape(grid.shape[:-1])[()]

    def pdf(self, X: ArrayLike) -> Array:
        """The normalized density at X, which is given as for `logpdf`.

        Returns:
            An array of shape `(...)`.

        Raises:
            ValueError: Where `logpdf` does.
        """
        return np.exp(self.logpdf(X))

    def sample(self, n: int, seed: int | None = None) -> Array:
        """Draw points. Without a seed, each call continues the density's own stream.

        Returns:
            An array of shape `(n, d)`.

        Raises:
            ValueError: n or the seed is negative.
        """
        samples = np.empty((as_count(n, "n"), len(self.names)))
        rng = self._draws.rng if seed is None else np.random.default_rng(as_seed(seed))
        filled = 0
        while filled < len(samples):
            missing = len(samples) - filled
            size = int(np.clip(_SPARE_DRAWS * missing * self._weight_bound, *_BATCH_SIZES))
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
        """The mean of `g(x)`. A vectorized g takes `(n, d)` points.

        Returns:
            A number or an array, as g gives.

        Raises:
            TypeError: g is not callable, or returns something other than numbers.
            ValueError: A vectorized g does not return a row for each point.
        """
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
        """The mean, which is circular along a Periodic axis.

        Returns:
            An array of shape `(d,)`.
        """
        origin = self._points[np.argmax(self._weights)]
        mean = np.asarray(origin + self._weights @ (self._points - origin))
        for index, axis in enumerate(self._target.axes):
            if axis.kind == "periodic":
                phases = np.exp(2j * np.pi * axis.to_unit(self._points[:, index]))
                mean[index] = axis.from_unit(np.angle(self._weights @ phases) / (2 * np.pi) % 1.0)
        return mean

    def covariance(self) -> Array:
        """The covariance. Periodic axes count the shorter way to the mean.

        Returns:
            An array of shape `(d, d)`.
        """
        offsets = (self._unwrapped_points() - self.mean()) * np.sqrt(self._weights)[:, None]
        return np.asarray(offsets.T @ offsets)

    def quantile(self, q: ArrayLike) -> Array:
        """Each axis's quantiles.

        A Periodic axis is cut opposite its mean, so the quantiles rise with q and may pass its
        ends. Those of an Integer axis are whole.

        Returns:
            An array of shape `(d,)` for one q, and `(m, d)` for m.

        Raises:
            ValueError: q is not between 0 and 1.
        """
        levels = as_numbers(q, "q")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, not {levels}")
        quantiles = []
        for axis, coordinates in zip(self._target.axes, self._unwrapped_points().T, strict=True):
            order = np.argsort(coordinates)
            below = np.cumsum(self._weights[order]) - self._weights[order] / 2
            if axis.kind == "integer":
                rows = np.searchsorted(np.cumsum(self._weights[order])[:-1], levels)
                quantiles.append(coordinates[order][rows])
            else:
                quantiles.append(np.interp(levels, below, coordinates[order]))
        return np.stack(quantiles, axis=-1)

    def _unwrapped_points(self) -> Array:
        columns = zip(self._target.axes, self._points.T, self.mean(), strict=True)
        return np.column_stack(
            [wrapped(axis, x, mean - (axis.high - axis.low) / 2) for axis, x, mean in columns]
        )

    def mode(self) -> Array:
        """The point of the highest density.

        Returns:
            An array of shape `(d,)`.
        """
        target, batch = self._target, self._draws.batch

        def highest(points: Array, values: Array) -> Array:
            heights = target.log_density(values) + target.log_prior(points)
            return points[np.argsort(-heights)[:_MODE_STARTS]]

        known, values = target.model.data()
        starts = np.concatenate(
            [highest(known[:, target.columns], values), highest(batch.points, batch.values)]
        )
        rng = np.random.default_rng(self._draws.seed)
        return climb(target, starts, rng)

    def marginal(
        self, axes: Axis | Iterable[Axis], bins: Bins = 50, range: ArrayLike | None = None
    ) -> Marginal:
        """The density of some axes with the others integrated out, as a histogram.

        Args:
            axes: An index or a name, or a list of them.
            bins: A number of bins or their edges; with a list of axes, also one such per axis.
                A Log axis gets bins of equal ratio, and an Integer axis at most one for each value.
            range: `(low, high)` for each axis. None: the bounds of the domain, and on a
                distribution axis the range that holds the bulk of it and of this density.

        Returns:
            `(density, edges)`, normalized over the whole domain.

        Raises:
            ValueError: An axis is unknown or fixed, or the edges do not increase.
        """
        chosen = axis_indices(axes, self.names, "axes")
        for index in chosen:
            if index not in self._target.varying:
                raise ValueError(f"axes: {self.names[index]} is fixed, so it has no marginal")
        kinds = [self._target.axes[index] for index in chosen]
        density, edges = histogram(self._points[:, chosen], self._weights, kinds, bins, range)
        one_axis = isinstance(axes, str) or not isinstance(axes, Iterable)
        return Marginal(density, edges[0] if one_axis else edges)

    def conditional(self, given: Mapping[Axis, float]) -> Density:
        """Hold the axes in `given` at its coordinates.

        Returns:
            The `Density` of the other axes.

        Raises:
            ValueError: An axis is unknown, a coordinate is not on its axis, no axis is left free,
                or the density is zero there.
        """
        target = self._target
        held = axis_values(given, self.names, "given")
        if held.keys() >= set(target.varying):
            raise ValueError("given must leave an axis free; pdf() gives the density at a point")
        for index, x in held.items():
            axis = target.axes[index]
            if axis.kind != "periodic" and not axis.low <= x <= axis.high:
                raise ValueError(f"given: {self.names[index]}={x} lies outside the domain")
            if axis.kind == "integer" and not x.is_integer():
                raise ValueError(f"given: {self.names[index]}={x} must be a whole number")
        held = {**target.held, **{target.columns[index]: x for index, x in held.items()}}
        return Density(Draws(replace(target, held=held), self._draws.count, self._draws.seed))
