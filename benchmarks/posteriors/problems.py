"""Log densities on the unit cube, each with a way to draw from about the same distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special, stats

LogDensity = Callable[[np.ndarray], np.ndarray]
Proposal = Callable[[int, np.random.Generator], tuple[np.ndarray, np.ndarray]]
"""Gives n points and the logarithm of their own, normalized density."""

MAX_SHIFT = 0.05  # Of a turned copy along each axis, which keeps nearly all its mass in the cube.


@dataclass(frozen=True)
class Posterior:
    dimension: int
    log_density: LogDensity
    proposal: Proposal
    noise: float = 0.0
    """The standard deviation of what is added to each evaluation."""

    def measured(self, seed: int) -> LogDensity:
        """The log density as a method sees it."""
        rng = np.random.default_rng(seed)
        return lambda u: self.log_density(u) + self.noise * rng.normal(size=len(u))

    def turned(self, seed: int) -> Posterior:
        """A copy that is rotated about the cube's centre and shifted, at random."""
        rng = np.random.default_rng([seed, self.dimension])
        rotation = stats.special_ortho_group.rvs(self.dimension, random_state=rng)
        centre = 0.5 + rng.uniform(-MAX_SHIFT, MAX_SHIFT, self.dimension)

        def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
            points, logs = self.proposal(count, rng)
            return centre + (points - 0.5) @ rotation.T, logs

        def log_density(u: np.ndarray) -> np.ndarray:
            return self.log_density(0.5 + (u - centre) @ rotation)

        return replace(self, log_density=log_density, proposal=proposal)


def student_mixture(centres: list[np.ndarray], shapes: list[np.ndarray]) -> Proposal:
    parts = [stats.multivariate_t(c, shape, df=5) for c, shape in zip(centres, shapes, strict=True)]

    def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        points = np.concatenate([part.rvs(count // len(parts), rng) for part in parts])
        logs = special.logsumexp([part.logpdf(points) for part in parts], axis=0)
        return points, logs - np.log(len(parts))

    return proposal


def modes3() -> Posterior:
    centres = np.array([[0.25, 0.3, 0.6], [0.7, 0.72, 0.35]])
    widths = np.array([[0.03, 0.05, 0.02], [0.05, 0.02, 0.04]])

    def log_density(u: np.ndarray) -> np.ndarray:
        first, second = -0.5 * (((u[:, None] - centres) / widths) ** 2).sum(axis=2).T
        return np.logaddexp(first, second - 0.7)

    return Posterior(3, log_density, student_mixture([*centres], [np.diag(w**2) for w in widths]))


def banana4() -> Posterior:
    widths, side = np.array([1, 0.4, 0.5, 0.3]), 12

    def log_density(u: np.ndarray) -> np.ndarray:
        a, b, c, d = side * (u.T - 0.5)
        offsets = np.column_stack([a, b + 2 - 0.6 * a**2, c - 0.5 * b, d - np.sin(c)])
        return -0.5 * ((offsets / widths) ** 2).sum(axis=1)

    def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x = widths * rng.normal(size=(count, 4))
        x[:, 1] += 0.6 * x[:, 0] ** 2 - 2
        x[:, 2] += 0.5 * x[:, 1]
        x[:, 3] += np.sin(x[:, 2])
        u = 0.5 + x / side
        return u, log_density(u) - np.log(np.sqrt(2 * np.pi) * widths / side).sum()

    return Posterior(4, log_density, proposal)


def student5() -> Posterior:
    centre = np.array([0.4, 0.55, 0.62, 0.37, 0.5])
    whiten = (np.eye(5) - 0.7 * np.roll(np.eye(5), 1, axis=1)) / 0.015
    return Posterior(
        5,
        lambda u: -5 * np.log1p((((u - centre) @ whiten) ** 2).sum(axis=1) / 5),
        student_mixture([centre], [np.linalg.inv(whiten @ whiten.T)]),
    )


def gaussian(dimension: int) -> Posterior:
    rng = np.random.default_rng(dimension)
    centre = 0.5 + rng.uniform(-0.12, 0.12, dimension)
    rotation = stats.special_ortho_group.rvs(dimension, random_state=rng)
    whiten = rotation / np.geomspace(0.01, 0.06, dimension)
    return Posterior(
        dimension,
        lambda u: -0.5 * (((u - centre) @ whiten) ** 2).sum(axis=1),
        student_mixture([centre], [np.linalg.inv(whiten @ whiten.T)]),
    )


def wall3() -> Posterior:
    """A Gaussian, half of which its code calls impossible."""
    width = 0.05
    return Posterior(
        3,
        lambda u: np.where(
            u[:, 0] < u[:, 1], -0.5 * (((u - 0.5) / width) ** 2).sum(axis=1), -1e300
        ),
        student_mixture([np.full(3, 0.5)], [width**2 * np.eye(3)]),
    )


def ring2() -> Posterior:
    radius, width = 0.3, 0.02

    def proposal(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        radii, angles = rng.normal(radius, width, count), rng.uniform(0, 2 * np.pi, count)
        points = 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return points, stats.norm.logpdf(radii, radius, width) - np.log(2 * np.pi * radii)

    return Posterior(
        2, lambda u: -0.5 * ((np.linalg.norm(u - 0.5, axis=1) - radius) / width) ** 2, proposal
    )


def tumours6() -> Posterior:
    """A logistic regression of the diagnosis on five measures of 569 breast tumours.

    The data are Wolberg, Street and Mangasarian's, as scikit-learn ships them. The measures are
    standardized, and each coefficient has a flat prior on [-10, 10].
    """
    from sklearn.datasets import load_breast_cancer

    data = load_breast_cancer()
    names = ["radius", "texture", "smoothness", "concavity", "symmetry"]
    measures = data.data[:, [list(data.feature_names).index(f"mean {name}") for name in names]]
    design = np.column_stack([np.ones(len(measures)), stats.zscore(measures)])
    signed = 20 * design * (2 * data.target - 1)[:, None]

    def log_density(u: np.ndarray) -> np.ndarray:
        return special.log_expit((u - 0.5) @ signed.T).sum(axis=1)

    peak = optimize.minimize(lambda u: -log_density(u[None])[0], np.full(6, 0.5)).x
    chances = special.expit(signed @ (peak - 0.5))
    curvature = signed.T * (chances * (1 - chances)) @ signed
    return Posterior(6, log_density, student_mixture([peak], [np.linalg.inv(curvature)]))


# Each with the number of evaluations at which its accuracy is reported.
PROBLEMS: dict[str, tuple[Callable[[], Posterior], int]] = {
    "modes3": (modes3, 150),
    "banana4": (banana4, 120),
    "gauss8": (lambda: gaussian(8), 120),
    "student5": (student5, 1000),
    "gauss16": (lambda: gaussian(16), 500),
    "wall3": (wall3, 150),
    "ring2": (ring2, 150),
    "tumours6": (tumours6, 200),
}
