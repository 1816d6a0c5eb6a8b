"""The proposal for importance sampling: a mixture of Gaussians and uniform points.

The Gaussians live in a stretched space in which the unit cube has no walls and the uniform
distribution is almost a standard normal. Flat axes and mass against a wall then waste no draws.
But it bends a thin ridge that runs askew, so they may also live in the cube itself.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from annr._arguments import Array
from annr._density.lattice import shifted_lattices
from annr._density.weights import log_sum

UNIFORM_SHARE = 0.08  # It bounds every weight, wherever the Gaussians miss.
_WALL_GAP = 1e-15  # A few roundings, which keeps stretched coordinates finite.
_BLOCK = 8192  # Points at a time, which bounds the memory.


def stretch(unit: Array) -> Array:
    """Pólya's approximation of the normal quantile; numpy can invert it exactly."""
    centered = np.clip(2.0 * unit - 1.0, _WALL_GAP - 1.0, 1.0 - _WALL_GAP)
    return np.asarray(np.sign(centered) * np.sqrt(-np.pi / 2 * np.log1p(-(centered**2))))


def unstretch(stretched: Array) -> Array:
    centered = np.sign(stretched) * np.sqrt(-np.expm1(-2 / np.pi * stretched**2))
    return np.asarray(0.5 + 0.5 * centered)


def log_uniform(stretched: Array) -> Array:
    """The log density of uniform points after stretching."""
    square = np.maximum(2 / np.pi * stretched**2, 1e-300)
    return np.asarray((0.5 * np.log(square / -np.expm1(-square) / (2 * np.pi)) - square).sum(1))


class Gaussian:
    def __init__(self, mean: Array, covariance: Array) -> None:
        self.mean, self.covariance = mean, covariance
        variances, directions = np.linalg.eigh(covariance)
        widths = np.sqrt(np.maximum(variances, max(1e-15 * variances[-1], 1e-28)))
        self._spread = (directions * widths).T
        self._whiten = (directions / widths).T
        self._log_peak = -np.log(widths * np.sqrt(2 * np.pi)).sum()

    def log_density(self, stretched: Array) -> Array:
        white = self._whiten @ stretched.T  # With the points along the rows, loops are long.
        white -= (self._whiten @ self.mean)[:, None]
        return np.asarray(self._log_peak - 0.5 * np.einsum("ij,ij->j", white, white))

    def draw(self, size: int, copies: int, rng: np.random.Generator) -> Array:
        dimension = len(self.mean)
        even = shifted_lattices(size, dimension + dimension % 2, copies, rng)
        radius = np.sqrt(-2.0 * np.log(np.maximum(even[..., ::2], 1e-300)))
        angle = 2 * np.pi * even[..., 1::2]
        normal = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
        return np.asarray(self.mean + normal[..., :dimension] @ self._spread)


@dataclass(frozen=True)
class Mixture:
    """Uniform points make up the share that the Gaussians leave."""

    dimension: int
    gaussians: list[Gaussian]
    shares: Array
    stretched: bool = True

    def from_unit(self, unit: Array) -> Array:
        return stretch(unit) if self.stretched else unit

    def to_unit(self, points: Array) -> Array:
        """A draw beyond a wall is moved onto it, and has no weight."""
        return unstretch(points) if self.stretched else points.clip(0.0, 1.0)

    def log_uniform(self, points: Array) -> Array:
        return log_uniform(points) if self.stretched else np.zeros(len(points))

    def log_parts(self, points: Array) -> Array:
        """Each Gaussian's share of the density in the Gaussians' space."""
        parts = np.array([gaussian.log_density(points) for gaussian in self.gaussians])
        return np.asarray(parts + np.log(self.shares)[:, None])

    def log_gaussians(self, points: Array) -> Array:
        """The sum of those shares."""
        if not self.gaussians:
            return np.full(len(points), -np.inf)
        blocks = np.array_split(points, len(points) // _BLOCK + 1)
        return np.concatenate([log_sum(self.log_parts(x)) for x in blocks])

    def log_density(self, points: Array) -> Array:
        """The density in the unit cube, at points of the Gaussians' space; infinite beyond it."""
        log_gaussians = self.log_gaussians(points) - self.log_uniform(points)
        logs = np.logaddexp(log_gaussians, np.log(1.0 - self.shares.sum()))
        return np.where(self.stretched or (np.abs(points - 0.5) <= 0.5).all(axis=1), logs, np.inf)

    def draw(self, size: int, copies: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent sets of about `size` points, end to end, and their log density."""
        counts = np.ceil(self.shares * size).astype(int)
        uniform_count = int(np.ceil((1.0 - self.shares.sum()) * size))
        parts = [g.draw(n, copies, rng) for g, n in zip(self.gaussians, counts, strict=True)]
        parts.append(self.from_unit(shifted_lattices(uniform_count, self.dimension, copies, rng)))
        points = np.concatenate(parts, axis=1).reshape(-1, self.dimension)
        rounded = replace(self, shares=counts / (counts.sum() + uniform_count))
        return points, rounded.log_density(points)

    def draw_independently(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """`count` points that lie on no lattice, and their log density."""
        *counts, uniform_count = rng.multinomial(count, [*self.shares, 1.0 - self.shares.sum()])
        parts = [g.draw(1, n, rng)[:, 0] for g, n in zip(self.gaussians, counts, strict=True)]
        uniform = rng.random((uniform_count, self.dimension))
        points = np.concatenate([*parts, self.from_unit(uniform)])
        return points, self.log_density(points)
