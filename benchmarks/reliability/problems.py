"""Limit states, which fail below 0: those of UQTestFuns, and random ones with known answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, stats

LimitState = Callable[[np.ndarray], np.ndarray]

# With the most evaluations that a method gets.
PUBLISHED = {
    "RSCircularBar": 40,
    "RSCircularPipeCrack": 40,
    "RSQuadratic": 40,
    "CantileverBeam2D": 40,
    "ConvexFailDomain": 40,
    "GaytonHat": 40,
    "HyperSphere": 40,
    "FourBranch": 130,
    "RSSpeedReducerShaft": 70,
    "UndampedOscillator": 70,
    "RSDampedOscillator": 230,
}
# The family, the dimension, the probability and the most evaluations.
RANDOM = {
    "curved2": ("curved", 2, 1e-7, 70),
    "curved8": ("curved", 8, 1e-5, 160),
    "curved20": ("curved", 20, 1e-3, 230),
    "regions2": ("regions", 2, 1e-6, 130),
    "regions6": ("regions", 6, 1e-3, 230),
    "jump2": ("jump", 2, 1e-4, 130),
    "jump4": ("jump", 4, 1e-2, 160),
}
NAMES = [*PUBLISHED, *RANDOM]


@dataclass(frozen=True)
class Problem:
    name: str
    inputs: list[Any]
    f: LimitState
    truth: float
    budget: int

    @property
    def dimension(self) -> int:
        return len(self.inputs)

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        return self.f(from_scores(self.inputs, scores))


def from_scores(inputs: list[Any], scores: np.ndarray) -> np.ndarray:
    tails = stats.norm.sf(np.minimum(np.abs(scores), 7))
    columns = zip(inputs, scores.T, tails.T, strict=True)
    return np.column_stack([np.where(z < 0, law.ppf(p), law.isf(p)) for law, z, p in columns])


def wide_scores(count: int, dimension: int, spread: float, seed: int) -> tuple[Any, Any]:
    """Sobol points of a wider normal distribution, and the probability that each stands for."""
    unit = stats.qmc.Sobol(dimension, seed=seed).random(count)
    scores = spread * stats.norm.ppf(unit.clip(1e-12, 1 - 1e-12))
    squares = (scores**2).sum(axis=1)
    return scores, spread**dimension * np.exp(squares / 2 * (spread**-2 - 1)) / count


def load(name: str, seed: int) -> Problem:
    """A random problem is another for each seed."""
    if name in PUBLISHED:
        return _published(name)
    family, dimension, truth, budget = RANDOM[name]
    rng = np.random.default_rng([seed, dimension])
    limit = {"curved": _curved, "regions": _regions, "jump": _jump}[family](dimension, truth, rng)
    rotation = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    bend, wave = rng.uniform(-0.3, 0.3), 0.5 * rotation @ _direction(dimension, rng)

    def f(points: np.ndarray) -> np.ndarray:
        # Neither factor moves the edge, but they keep f from being a polynomial.
        margin = limit(points @ rotation)
        return np.expm1(bend * np.arcsinh(margin / 3)) / bend * (3 + np.sin(points @ wave))

    return Problem(name, [stats.norm()] * dimension, f, truth, budget)


@cache
def _published(name: str) -> Problem:
    import uqtestfuns

    f = getattr(uqtestfuns, name)()
    laws = {
        "normal": stats.norm,
        "gumbel": stats.gumbel_r,
        "lognormal": lambda mean, deviation: stats.lognorm(deviation, scale=np.exp(mean)),
        "uniform": lambda low, high: stats.uniform(low, high - low),
    }
    inputs = [laws[axis.distribution](*axis.parameters) for axis in f.prob_input.marginals]
    # Good to 0.5%.
    count, spread = (2**17, 2.5) if len(inputs) == 2 else (2**19, 1.4)
    scores, weights = wide_scores(count, len(inputs), spread, 0)
    truth = weights @ (f(from_scores(inputs, scores)) < 0)
    return Problem(name, inputs, f, float(truth), PUBLISHED[name])


def _direction(dimension: int, rng: np.random.Generator) -> np.ndarray:
    vector = rng.normal(size=dimension)
    return vector / np.linalg.norm(vector)


def _distance_for(probability: Callable[[float], float], truth: float) -> float:
    return optimize.brentq(lambda distance: np.log(probability(distance) / truth), 0, 12)


def _curved(dimension: int, truth: float, rng: np.random.Generator) -> LimitState:
    """A paraboloid that bends either way in up to three directions."""
    bent = min(dimension - 1, 3)
    curvature = rng.uniform(-0.06, 0.2)
    radii = np.linspace(0, 12, 2401)
    shares = stats.chi(bent).pdf(radii) * np.r_[0.5, np.ones(2400)]

    def probability(distance: float) -> float:
        return float(np.average(stats.norm.sf(distance + curvature * radii**2), weights=shares))

    distance = _distance_for(probability, truth)
    return lambda u: distance + curvature * (u[:, 1 : 1 + bent] ** 2).sum(axis=1) - u[:, 0]


def _regions(dimension: int, truth: float, rng: np.random.Generator) -> LimitState:
    """Three modes of failure in series, two of them opposite, in units that differ."""
    offsets, units = rng.uniform(-0.15, 0.15, 3), np.exp(rng.uniform(-0.5, 0.5, 3))

    def probability(distance: float) -> float:
        one, opposite, across = stats.norm.sf(distance + offsets)
        return float(one + opposite + across - (one + opposite) * across)

    distances = _distance_for(probability, truth) + offsets
    return lambda u: (units * (distances - u[:, [0, 0, 1]] * [1, -1, 1])).min(axis=1)


def _jump(dimension: int, truth: float, rng: np.random.Generator) -> LimitState:
    """A margin that drops where another variable passes a level."""
    level, drop = rng.uniform(0.3, 1.5), rng.uniform(0.7, 1.5)
    weakened = stats.norm.sf(level)

    def probability(distance: float) -> float:
        return float(stats.norm.sf([distance, distance - drop]) @ [1 - weakened, weakened])

    distance = _distance_for(probability, truth)
    return lambda u: distance - drop * (u[:, 1] > level) - u[:, 0]
