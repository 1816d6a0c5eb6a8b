"""Marginals: histograms whose bins suit each kind of axis."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count, as_numbers
from annr._axis_kinds import Interval

Bins = int | Sequence[int] | Sequence[ArrayLike] | ArrayLike

_MAX_CELLS = 10**8  # 800 MB
_LEFT_OUT = 0.005  # Of the mass, at either end of a distribution axis.


class Marginal(NamedTuple):
    """As from `numpy.histogram` for one axis, and `numpy.histogramdd` for a list of axes.

    Attributes:
        density: The mass in each bin over its size, in the axes' own units.
        edges: An array for one axis, and a list of arrays for a list of axes.
    """

    density: Array
    edges: Any

    @property
    def centers(self) -> Any:
        """The middles of the bins, laid out like `edges`."""
        if isinstance(self.edges, np.ndarray):
            return (self.edges[1:] + self.edges[:-1]) / 2
        return [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]


def histogram(
    points: Array, weights: Array, axes: list[Interval], bins: Any, ranges: ArrayLike | None
) -> Marginal:
    """The density of weighted points, which have a column for each of `axes`."""
    bounds = np.array([_range(axis, x, weights) for axis, x in zip(axes, points.T, strict=True)])
    if ranges is not None:
        bounds = np.atleast_2d(as_numbers(ranges, "range"))
        if bounds.shape != (len(axes), 2):
            raise ValueError(f"range must hold (low, high) for each of {len(axes)} axes")
    if not isinstance(bins, Sized) or (len(axes) == 1 and len(bins) != 1):
        bins = [bins] * len(axes)
    if len(bins) != len(axes):
        raise ValueError(f"bins must be a number, or have an entry for each of {len(axes)} axes")
    edges = [_edges(*each) for each in zip(axes, bins, bounds, strict=True)]
    if not all(e.ndim == 1 and len(e) > 1 and (np.diff(e) > 0).all() for e in edges):
        raise ValueError("bins and range must give increasing edges, at least two for each axis")
    if math.prod(len(e) + 1 for e in edges) > _MAX_CELLS:
        raise ValueError(f"bins gives more than {_MAX_CELLS} cells: take fewer bins or axes")
    columns = [wrapped(axis, x, e[0]) for axis, x, e in zip(axes, points.T, edges, strict=True)]
    density = np.histogramdd(np.column_stack(columns), edges, weights=weights)[0]
    for widths in np.ix_(*map(np.diff, edges)):
        density /= widths
    return Marginal(density, edges)


def wrapped(axis: Interval, coordinates: Array, start: float) -> Array:
    """On a periodic axis, the same places within one period from `start`."""
    if axis.kind != "periodic":
        return coordinates
    return np.asarray(start + (coordinates - start) % (axis.high - axis.low))


def _range(axis: Interval, coordinates: Array, weights: Array) -> tuple[float, float]:
    """A posterior may lie far in its prior's tail."""
    if axis.kind != "distribution":
        return axis.low, axis.high
    order = np.argsort(coordinates)
    ends = np.interp([_LEFT_OUT, 1 - _LEFT_OUT], np.cumsum(weights[order]), coordinates[order])
    return min(axis.bulk[0], ends[0]), max(axis.bulk[1], ends[1])


def _edges(axis: Interval, bins: Any, bounds: Array) -> Array:
    if np.iterable(bins):
        return as_numbers(bins, "bins")
    count = as_count(bins, "bins", 1, _MAX_CELLS)
    low, high = bounds
    if not np.isfinite(bounds).all():
        raise ValueError(f"range must be finite, not ({low}, {high})")
    if axis.kind == "integer":
        # Edges between the integers, or the bins would hold unequal numbers of them by chance.
        integers = math.floor(high) - math.ceil(low) + 1
        steps = np.linspace(0, integers, min(count, max(integers, 0)) + 1).round()
        return np.asarray(math.ceil(low) - 0.5 + steps)
    if axis.kind == "log" and min(low, high) > 0:
        return np.geomspace(low, high, count + 1)
    return np.linspace(low, high, count + 1)
