"""Genz's six families of test functions on the unit cube, with random parameters.

Each function has a vector `a` of sharpness along the axes, and a vector `u` that places its
feature. Every seed draws new ones, so there is no fixed function to tune to.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .problems import Problem


def _oscillatory(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * u[0] + x @ a)


def _product_peak(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return 1 / np.prod(1 + (a * (x - u)) ** 2, axis=1)


def _corner_peak(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return (1 + np.where(u < 0.5, x, 1 - x) @ a) ** -(len(a) + 1.0)


def _gaussian(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.exp(-((x - u) ** 2) @ a**2)


def _continuous(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.exp(-np.abs(x - u) @ a)


def _discontinuous(x: np.ndarray, a: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.where((x[:, :2] <= u[:2]).all(axis=1), np.exp((x - 1) @ a), 0.0)


# Each family's formula, and its difficulty: the sum of `a`.
FAMILIES = {
    "oscillatory": (_oscillatory, 9.0),
    "product-peak": (_product_peak, 7.25),
    "corner-peak": (_corner_peak, 1.85),
    "gaussian": (_gaussian, 7.03),
    "continuous": (_continuous, 20.4),
    "discontinuous": (_discontinuous, 4.3),
}
BUDGETS = {2: 500, 3: 1000, 4: 2000, 6: 3000, 8: 4000, 12: 5000}
GENZ = {f"genz-{family}{d}": (family, d) for d in BUDGETS for family in FAMILIES}


def genz(family: str, dimension: int, seed: int) -> Problem:
    """The member of a family that `seed` draws, in one of the dimensions of BUDGETS."""
    formula, difficulty = FAMILIES[family]
    rng = np.random.default_rng([seed, dimension, list(FAMILIES).index(family)])
    a = rng.random(dimension)
    u = rng.uniform(0.1, 0.9, dimension)
    return Problem(
        f"genz-{family}{dimension}",
        partial(formula, a=a * difficulty / a.sum(), u=u),
        dimension,
        low=0,
        high=1,
        budget=BUDGETS[dimension],
        smooth=family not in ("continuous", "discontinuous"),
        offset=2 if family == "oscillatory" else 0,
        test_size=20_000 if dimension <= 4 else 5000,
    )
