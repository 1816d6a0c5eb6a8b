"""The suite of ten functions, their test sets, and what other programs reach on them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]
"""Vectorized: maps points of shape (n, d) to values of shape (n,)."""

TEST_SEED = 20220717  # Far from the seeds of runs, so that no method samples the test points.


@dataclass(frozen=True)
class TestSet:
    """Points with their true values, and weights that make a sum over them a domain average."""

    points: np.ndarray
    values: np.ndarray
    weights: np.ndarray

    def mae(self, predict: Function) -> float:
        return float(self.weights @ np.abs(predict(self.points) - self.values))

    @property
    def spread(self) -> float:
        """f's mean distance from its median: the error of the best constant."""
        order = np.argsort(self.values)
        median = self.values[order[np.searchsorted(np.cumsum(self.weights[order]), 0.5)]]
        return float(self.weights @ np.abs(self.values - median))

    def errors(self, predict: Function) -> tuple[float, float]:
        """The mean and the largest absolute error, both over the spread."""
        errors = np.abs(predict(self.points) - self.values) / self.spread
        return float(self.weights @ errors), float(errors.max())


@dataclass(frozen=True)
class Problem:
    """A function on the cube [low, high]^dimension, and how many evaluations a method gets."""

    name: str
    f: Function
    dimension: int
    low: float
    high: float
    budget: int
    smooth: bool
    offset: float = 0.0  # Added to f for DEFER, which needs f >= 0.
    test_size: int = 200_000
    focus: float | None = None  # Radius of a small ball at the origin that holds most of the error.
    smaller_budgets: tuple[int, ...] = ()  # A run is scored at these too, on its way.
    noise: float = 0.0  # The standard deviation of what is added to f's values, over f's spread.

    @property
    def budgets(self) -> tuple[int, ...]:
        return (*self.smaller_budgets, self.budget)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(self.low, self.high)] * self.dimension

    def values_at(self, points: np.ndarray) -> np.ndarray:
        """f at points that are used again and again. A costly problem may remember them."""
        return self.f(points)

    def test_set(self, max_size: int | None = None) -> TestSet:
        """A grid in 1-D, one of at most 300 x 300 points in 2-D, and random points above."""
        size = min(self.test_size, max_size or self.test_size)
        rng = np.random.default_rng(TEST_SEED)
        if self.dimension == 1:
            points = np.linspace(self.low, self.high, size)[:, None]
        elif self.dimension == 2:
            points = grid(self.low, self.high, min(300, math.isqrt(size)))
        else:
            points = rng.uniform(self.low, self.high, (size, self.dimension))
        weights = np.full(len(points), 1 / len(points))
        if self.focus is not None:
            points, weights = self._stratify(points, self.focus, rng)
        return TestSet(points, self.f(points), weights)

    def _stratify(
        self, uniform: np.ndarray, radius: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move half the points into a ball: the same mean as uniform points, with less noise."""
        d, half = self.dimension, len(uniform) // 2
        share = (radius * math.sqrt(math.pi) / (self.high - self.low)) ** d / math.gamma(d / 2 + 1)
        inner = radius * on_sphere(half, d, rng) * rng.random((half, 1)) ** (1 / d)
        outer = uniform[np.linalg.norm(uniform, axis=1) > radius][:half]
        weights = np.repeat([share / half, (1 - share) / len(outer)], [half, len(outer)])
        return np.vstack([inner, outer]), weights


def grid(low: float, high: float, side: int) -> np.ndarray:
    """The points of a square grid, row by row from the bottom."""
    axis = np.linspace(low, high, side)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def on_sphere(n: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    directions = rng.standard_normal((n, dimension))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _squared_norm(x: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, x)


def gauss(x: np.ndarray) -> np.ndarray:
    return np.exp(-_squared_norm(x) / 0.2) / math.sqrt(0.2 * math.pi)


def ring(x: np.ndarray) -> np.ndarray:
    return x[:, 0] + np.exp(-((_squared_norm(x) - 0.75**2) ** 2) / 0.2**4)


def wave(x: np.ndarray) -> np.ndarray:
    return np.tanh(8 * (x.sum(axis=1) / math.sqrt(x.shape[1]) + 0.3 * np.sin(3 * x[:, 0])))


def ellipse(x: np.ndarray, degrees: float = 30) -> np.ndarray:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    u, v = cos * x[:, 0] + sin * x[:, 1], cos * x[:, 1] - sin * x[:, 0]
    return (u**2 + 4 * v**2 <= 1).astype(float)


def spiral(x: np.ndarray) -> np.ndarray:
    radius = np.hypot(x[:, 0], x[:, 1])
    turns = radius / 0.3 - np.arctan2(x[:, 1], x[:, 0]) / (2 * math.pi)
    return ((radius < 0.9) & (turns % 1 < 0.35)).astype(float)


def ball(x: np.ndarray) -> np.ndarray:
    return (_squared_norm(x) <= 1).astype(float)


SUITE = {
    problem.name: problem
    for problem in [
        Problem("gauss2", gauss, 2, -1, 1, budget=500, smooth=True),
        Problem("ring2", ring, 2, -1, 1, budget=1000, smooth=True, offset=2),
        Problem("ellipse30", ellipse, 2, -1.5, 1.5, budget=300, smooth=False),
        Problem("spiral", spiral, 2, -1, 1, budget=400, smooth=False),
        Problem("gauss3", gauss, 3, -1, 1, budget=3000, smooth=True),
        Problem("ball3", ball, 3, -2, 2, budget=3000, smooth=False),
        Problem("wave4", wave, 4, -1, 1, budget=5000, smooth=True, offset=2),
        Problem("gauss6", gauss, 6, -1, 1, budget=10_000, smooth=True),
        Problem("wave6", wave, 6, -1, 1, budget=10_000, smooth=True, offset=2),
        Problem("ball6", ball, 6, -2, 2, budget=10_000, smooth=False, focus=1.6),
    ]
}

# Mean absolute errors at the suite's budgets, measured outside this repository with the paper's
# own C++ code ("authors"), the released DEFER, and adaptive 1.5.2. None: not measured, too slow.
# adaptive's figure for ellipse30 is that of its mirror image, turned by -30°.
_PEERS = ("uniform", "defer", "authors", "adaptive", "adaptive-linear")
PEER_ERRORS = {
    name: {peer: error for peer, error in zip(_PEERS, errors, strict=True) if error is not None}
    for name, errors in {
        "gauss2": (0.0225, 0.0158, 0.0148, 0.0152, 0.00197),
        "ring2": (0.0582, 0.0485, 0.0438, 0.0421, 0.0142),
        "ellipse30": (0.0281, 0.0381, 0.00645, 0.00520, 0.00783),
        "spiral": (0.148, 0.118, 0.0887, 0.0814, 0.118),
        "gauss3": (0.0149, 0.0106, 0.0111, 0.0119, 0.00214),
        "ball3": (0.0146, 0.00851, 0.00503, 0.00507, 0.00615),
        "wave4": (0.0811, 0.0779, 0.0703, 0.0717, None),
        "gauss6": (0.00361, 0.00299, 0.00486, None, None),
        "wave6": (0.144, 0.149, 0.154, None, None),
        "ball6": (0.00153, 0.00084, 0.00077, None, None),
    }.items()
}
