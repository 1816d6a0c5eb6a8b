"""Posteriors far from a Gaussian, which check that a run knows when it is wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from .problems import Posterior, banana4, gaussian, student_mixture


def _independent(parts: list[stats.rv_continuous]) -> Posterior:
    def log_density(u: np.ndarray) -> np.ndarray:
        return sum(part.logpdf(x) for part, x in zip(parts, u.T, strict=True))

    def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        points = np.column_stack([part.rvs(count, random_state=rng) for part in parts])
        return points, log_density(points)

    return Posterior(len(parts), log_density, proposal)


def _mixture(centres: np.ndarray, widths: np.ndarray, shares: np.ndarray) -> Posterior:
    dimension = centres.shape[1]

    def log_density(u: np.ndarray) -> np.ndarray:
        squares = ((u[:, None] - centres) ** 2).sum(axis=2) / widths**2
        return special.logsumexp(np.log(shares / widths**dimension) - squares / 2, axis=1)

    shapes = [width**2 * np.eye(dimension) for width in widths]
    return Posterior(dimension, log_density, student_mixture([*centres], shapes))


def skewed5() -> Posterior:
    """Gumbel distributions: the logarithm is straight on one side and plunges on the other."""
    return _independent([stats.gumbel_r(0.45, scale) for scale in np.geomspace(0.02, 0.05, 5)])


def kinked4() -> Posterior:
    """Laplace distributions."""
    return _independent([stats.laplace(0.52, scale) for scale in (0.01, 0.02, 0.03, 0.04)])


def flat4() -> Posterior:
    """A flat top with steep sides."""
    return _independent([stats.gennorm(6, 0.48, scale) for scale in (0.08, 0.1, 0.15, 0.2)])


def edge4() -> Posterior:
    """The peak is on two walls of the cube."""
    places = ((0, 0.1), (1, 0.15), (0.45, 0.05), (0.5, 0.2))
    return _independent([stats.norm(*place) for place in places])


def positive3() -> Posterior:
    """Gamma distributions, which are impossible below their origins."""
    return _independent([stats.gamma(shape, 0.35, 0.04) for shape in (1, 2, 4)])


def funnel3() -> Posterior:
    """The first axis is the logarithm of the others' variance (Neal, 2003)."""
    side = 16

    def log_density(u: np.ndarray) -> np.ndarray:
        x = side * (u - 0.5)
        squares = x[:, 0] ** 2 + (x[:, 1:] ** 2).sum(axis=1) * np.exp(-x[:, 0])
        return 3 * np.log(side / np.sqrt(2 * np.pi)) - squares / 2 - x[:, 0]

    def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x = rng.normal(size=(count, 3))
        x[:, 1:] *= np.exp(x[:, :1] / 2)
        return 0.5 + x / side, log_density(0.5 + x / side)

    return Posterior(3, log_density, proposal)


def modes4() -> Posterior:
    """Four modes of unequal widths and masses."""
    centres = 0.5 + 0.25 * np.array(
        [[1, 0, 0, 0], [-1, 0.3, 0, 0], [0, -1, 0.5, 0], [0, 0, -0.5, 1]]
    )
    return _mixture(centres, np.array([0.03, 0.04, 0.035, 0.05]), np.array([0.4, 0.3, 0.2, 0.1]))


def shoulder3() -> Posterior:
    """A narrow peak on the flank of a wide one, with half the mass each."""
    centres = np.array([[0.5, 0.5, 0.5], [0.56, 0.45, 0.53]])
    return _mixture(centres, np.array([0.08, 0.025]), np.array([0.5, 0.5]))


AWKWARD: dict[str, tuple[Callable[[], Posterior], int]] = {
    "skewed5": (skewed5, 480),
    "kinked4": (kinked4, 480),
    "flat4": (flat4, 480),
    "edge4": (edge4, 120),
    "positive3": (positive3, 480),
    "funnel3": (funnel3, 480),
    "modes4": (modes4, 480),
    "shoulder3": (shoulder3, 240),
    "noisy-gauss4": (lambda: replace(gaussian(4), noise=1.0), 480),
    "noisy-banana4": (lambda: replace(banana4(), noise=0.3), 480),
}
