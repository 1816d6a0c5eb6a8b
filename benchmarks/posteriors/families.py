"""Random posteriors: a shape, stretched, turned and placed in the unit cube, within a support."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from .problems import LogDensity, Posterior

Generator = np.random.Generator

WIDTHS = (1e-6, 0.3)
MOST_ELONGATION = 300.0
DIMENSIONS = (1, 2, 2, 2, 3, 3, 3, 4, 4, 5)
LEAST_SUPPORT = 0.01  # Of the cube. A smaller one is rarely found at all.


@dataclass(frozen=True)
class Shape:
    """A normalized density about the origin, about 1 wide: the sum of its modes."""

    modes: list[LogDensity]
    draw: Callable[[int, Generator], np.ndarray]

    def log_density(self, z: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce([mode(z) for mode in self.modes])


def _log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _log_normal(z: np.ndarray) -> np.ndarray:
    return -(z**2 + np.log(2 * np.pi)).sum(axis=1) / 2


def _normal(d: int, rng: Generator) -> Shape:
    return Shape([_log_normal], lambda n, rng: rng.normal(size=(n, d)))


def _student(d: int, rng: Generator) -> Shape:
    t = stats.multivariate_t(np.zeros(d), df=_log_uniform(rng, 1.5, 15))
    return Shape([lambda z: np.atleast_1d(t.logpdf(z))], lambda n, rng: t.rvs(n, rng).reshape(n, d))


def _skewed(d: int, rng: Generator) -> Shape:
    """The sinh-arcsinh family (Jones and Pewsey, 2009), with each axis's own skew and tails."""
    skews, powers = rng.uniform(-0.8, 0.8, d), _log_uniform(rng, 0.6, 1.6, d)

    def log_density(z: np.ndarray) -> np.ndarray:
        inner = powers * np.arcsinh(z) - skews
        slopes = powers * np.cosh(inner) / np.hypot(1, z)
        return _log_normal(np.sinh(inner)) + np.log(slopes).sum(axis=1)

    return Shape(
        [log_density],
        lambda n, rng: np.sinh((np.arcsinh(rng.normal(size=(n, d))) + skews) / powers),
    )


def _powered(d: int, rng: Generator) -> Shape:
    """From Laplace's kink to a flat top."""
    powers = _log_uniform(rng, 1, 5, d)
    log_norm = (np.log(2) + special.gammaln(1 + 1 / powers)).sum()
    return Shape(
        [lambda z: -(np.abs(z) ** powers).sum(axis=1) - log_norm],
        lambda n, rng: stats.gennorm.rvs(powers, size=(n, d), random_state=rng),
    )


def _bent(d: int, rng: Generator) -> Shape:
    """Each axis is shifted by a hyperbola or a wave of the first."""
    bends, waves = rng.normal(0, 2, d), rng.random(d) < 0.3
    bends[0] = 0

    def shifts(z: np.ndarray) -> np.ndarray:
        return bends * np.where(waves, np.sin(z[:, :1]), np.hypot(1, z[:, :1]) - 1)

    def draw(n: int, rng: Generator) -> np.ndarray:
        z = rng.normal(size=(n, d))
        return z + shifts(z)

    return Shape([lambda z: _log_normal(z - shifts(z))], draw)


def _funnel(d: int, rng: Generator) -> Shape:
    """The other axes widen along the first, up to a bound."""
    rates = rng.uniform(0.5, 2, d)
    rates[0] = 0

    def log_widths(z: np.ndarray) -> np.ndarray:
        return rates * np.tanh(z[:, :1] / 3)

    def draw(n: int, rng: Generator) -> np.ndarray:
        z = rng.normal(size=(n, d))
        return z * np.exp(log_widths(z))

    return Shape([lambda z: _log_normal(z / np.exp(log_widths(z))) - log_widths(z).sum(1)], draw)


def _ring(d: int, rng: Generator) -> Shape:
    """A ridge that closes on itself in the first two axes, and is higher on one side."""
    if d == 1:
        return _normal(d, rng)
    thickness, slant = _log_uniform(rng, 0.04, 0.25), _log_uniform(rng, 0.3, 4)

    def log_density(z: np.ndarray) -> np.ndarray:
        radii = np.hypot(z[:, 0], z[:, 1])
        across = np.logaddexp(*(stats.norm.logpdf(radii, r, thickness) for r in (1, -1))) - np.log(
            radii
        )
        along = slant * z[:, 0] / radii - np.log(2 * np.pi * special.i0(slant))
        return across + along + _log_normal(z[:, 2:])

    def draw(n: int, rng: Generator) -> np.ndarray:
        radii, angles = np.abs(rng.normal(1, thickness, n)), rng.vonmises(0, slant, n)
        circle = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.hstack([circle, rng.normal(size=(n, d - 2))])

    return Shape([log_density], draw)


def _mixture(centres: np.ndarray, widths: np.ndarray, rng: Generator) -> Shape:
    shares = rng.dirichlet(np.full(len(centres), 4.0))

    def mode(i: int) -> LogDensity:
        return lambda z: (
            _log_normal((z - centres[i]) / widths[i]) + np.log(shares[i] / widths[i].prod())
        )

    def draw(n: int, rng: Generator) -> np.ndarray:
        chosen = rng.choice(len(centres), n, p=shares)
        return centres[chosen] + widths[chosen] * rng.normal(size=(n, centres.shape[1]))

    return Shape([mode(i) for i in range(len(centres))], draw)


def _modes(d: int, rng: Generator) -> Shape:
    count = rng.integers(2, 4)
    centres = rng.normal(size=(count, d)) * _log_uniform(rng, 2, 8) / np.sqrt(d)
    return _mixture(centres - centres[0], _log_uniform(rng, 0.6, 1.4, (count, d)), rng)


def _spike(d: int, rng: Generator) -> Shape:
    """A narrow peak on a wide one."""
    centres = np.array([np.zeros(d), rng.normal(0, 0.5, d)])
    return _mixture(centres, np.outer([1, _log_uniform(rng, 0.1, 0.5)], np.ones(d)), rng)


SHAPES = {
    "normal": _normal,
    "student": _student,
    "skewed": _skewed,
    "powered": _powered,
    "bent": _bent,
    "funnel": _funnel,
    "modes": _modes,
    "spike": _spike,
    "ring": _ring,
}
SUPPORTS = ("whole", "whole", "whole", "whole", "half", "ball", "shell")


def _support(
    kind: str, centre: np.ndarray, stretch: np.ndarray, rng: Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """The test of a region whose border passes within about a width of the centre."""
    d = len(centre)
    normal = rng.normal(size=d)
    normal /= np.linalg.norm(normal)
    near = centre + rng.uniform(-0.5, 1.5) * np.linalg.norm(stretch @ normal) * normal
    radius = rng.uniform(0.15, 0.4)
    if kind == "half":
        return lambda u: (u - near) @ normal < 0
    thickness = _log_uniform(rng, 0.01, 0.1) if kind == "shell" else radius

    def inside(u: np.ndarray) -> np.ndarray:
        depth = radius - np.linalg.norm(u - near + radius * normal, axis=1)
        return (depth > 0) & (depth <= thickness)

    return inside if kind != "whole" else lambda u: np.ones(len(u), bool)


@dataclass(frozen=True)
class RandomPosterior:
    shape: str
    support: str
    width: float
    posterior: Posterior
    leading_mode: Callable[[np.ndarray], np.ndarray]
    """The number of the mode that adds most to the density at each point."""
    modes: int


def random_posterior(seed: int, name: str | None = None) -> RandomPosterior:
    """Consecutive seeds go through the supports and, unless one is named, the shapes."""
    rng = np.random.default_rng([seed, 20])
    name, kind = name or list(SHAPES)[seed % len(SHAPES)], SUPPORTS[seed % len(SUPPORTS)]
    while True:
        d = int(rng.choice(DIMENSIONS))
        shape = SHAPES[name](d, rng)
        # Half are wide enough to feel the walls and the shape of the support.
        width = float(_log_uniform(rng, WIDTHS[0] if rng.random() < 0.5 else 0.02, WIDTHS[1]))
        widths = width * _log_uniform(rng, 1, MOST_ELONGATION) ** -np.linspace(0, rng.random(), d)
        widths = np.maximum(rng.permutation(widths), WIDTHS[0])
        turned = d > 1 and rng.random() < 0.7
        rotation = stats.special_ortho_group.rvs(d, random_state=rng) if turned else np.eye(d)
        centre, stretch = rng.uniform(0.2, 0.8, d), widths[:, None] * rotation
        inside = _support(kind, centre, stretch, rng)
        held = centre + shape.draw(1000, rng) @ stretch
        held = held[inside(held) & (np.abs(held - 0.5) < 0.5).all(axis=1)]
        if len(held) > 20 and inside(rng.random((2000, d))).mean() > LEAST_SUPPORT:
            break
    offset = rng.normal(0, 100)
    penalty = np.inf if rng.random() < 0.75 else _log_uniform(rng, 1e3, 1e9)

    def standard(u: np.ndarray) -> np.ndarray:
        return (u - centre) @ rotation.T / widths

    def log_density(u: np.ndarray) -> np.ndarray:
        return shape.log_density(standard(u)) + offset - np.where(inside(u), 0, penalty)

    def proposal(count: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        z = shape.draw(count, rng)
        return centre + z @ stretch, shape.log_density(z) - np.log(widths).sum()

    def leading_mode(u: np.ndarray) -> np.ndarray:
        return np.argmax([mode(standard(u)) for mode in shape.modes], axis=0)

    posterior = Posterior(d, log_density, proposal)
    return RandomPosterior(name, kind, width, posterior, leading_mode, len(shape.modes))
