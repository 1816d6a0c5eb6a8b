"""A Gaussian process with a length for each axis, fitted by maximum likelihood.

The signal's variance is solved for in closed form. The lengths and a nugget are found by L-BFGS
with analytic gradients, for a Gaussian and a Matérn 5/2 kernel, and the likelier kernel is kept.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

LENGTHS = (1e-3, 1e4)  # On the unit cube; the longest makes an axis idle.
NUGGETS = (1e-13, 1.0)  # Over the signal's variance; below 1e-13 the factorisation fails.
FIRST_NUGGET = 1e-4
FIRST_LENGTHS = (0.1, 0.5, 2.0)  # Times the square root of the dimension.
RESTART_POINTS = 150  # Up to here fresh starts are cheap. Later fits start from the last optimum.
LIKELIHOOD_POINTS = 1000  # The most points that the lengths are fitted to.
MAX_EVALUATIONS = 40  # Of the likelihood, from one start.
BLOCK = 2000  # Predictions at a time, to bound the memory.

Kernel = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Maps squared distances to correlations, and to -2 times their derivatives."""


def gaussian(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    correlations = np.exp(-0.5 * np.minimum(squares, 200))  # Subnormal numbers are very slow.
    return correlations, correlations


def matern(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    r = np.minimum(np.sqrt(5 * squares), 100)
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, slope * (5 / 3)


def _factor(correlations: np.ndarray, nugget: float) -> np.ndarray:
    """The lower Cholesky factor, with the nugget raised until rounding allows one."""
    while nugget <= NUGGETS[1] * 10:
        matrix = correlations.copy()
        matrix.flat[:: len(matrix) + 1] += nugget
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            return factor
        nugget *= 10
    raise ValueError("the correlations are not finite")


def negative_log_likelihood(
    logs: np.ndarray, kernel: Kernel, points: np.ndarray, values: np.ndarray
) -> tuple[float, np.ndarray]:
    """Per point, with its gradient in `logs`: the logarithms of the lengths and of the nugget."""
    n, scaled, nugget = len(values), (points - 0.5) / np.exp(logs[:-1]), np.exp(logs[-1])
    correlations, slopes = kernel(cdist(scaled, scaled, "sqeuclidean"))
    factor = _factor(correlations, nugget)
    weights = lapack.dpotrs(factor, values, lower=True)[0]
    variance = values @ weights / n
    cost = 0.5 * np.log(variance) + np.log(factor.diagonal()).mean()

    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    by_nugget = 0.5 * nugget * (lower.trace() - weights @ weights / variance)
    pairs = (lower + lower.T - np.outer(weights, weights / variance)) * slopes
    np.fill_diagonal(pairs, 0)
    by_length = pairs.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pairs @ scaled)
    return cost, np.append(by_length, by_nugget) / n


class GaussianProcess:
    """On the unit cube. If `noisy`, the nugget is noise; otherwise it is part of f's error bar."""

    def __init__(self, noisy: bool = False) -> None:
        self._noisy = noisy
        self._optima: dict[Kernel, np.ndarray] = {}

    def fit(self, points: np.ndarray, values: np.ndarray) -> GaussianProcess:
        self._mean, self._scale = values.mean(), values.std() or 1.0
        values = (values - self._mean) / self._scale
        if not values.any():
            values = np.full(len(values), np.finfo(float).eps)  # Keeps the likelihood finite.
        subset = points[:LIKELIHOOD_POINTS], values[:LIKELIHOOD_POINTS]
        self._kernel = min((gaussian, matern), key=lambda kernel: self._optimise(kernel, *subset))
        *lengths, self._nugget = np.exp(self._optima[self._kernel])
        self._lengths, self._points = np.array(lengths), points
        self._lower = _factor(self._correlations(points, points), self._nugget)
        self._weights = lapack.dpotrs(self._lower, values, lower=True)[0]
        self._variance = values @ self._weights / len(values)
        return self

    def predict(
        self, points: np.ndarray, return_std: bool = False
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        means, shares = [], []
        for start in range(0, len(points), BLOCK):
            correlations = self._correlations(points[start : start + BLOCK], self._points)
            means.append(self._mean + self._scale * (correlations @ self._weights))
            if return_std:
                shares.append(1 - (self._whitened(correlations) ** 2).sum(axis=0))
        if not return_std:
            return np.concatenate(means)
        share = np.concatenate(shares).clip(0) + (0 if self._noisy else self._nugget)
        return np.concatenate(means), self._scale * np.sqrt(self._variance * share)

    def most_uncertain(self, candidates: np.ndarray, count: int) -> np.ndarray:
        """Candidates of the largest variance, each given those before it, by rank-one updates."""
        known = len(self._points)
        rows = np.empty((known + count, len(candidates)))
        rows[:known] = self._whitened(self._correlations(candidates, self._points))
        variances, chosen = 1 - (rows[:known] ** 2).sum(axis=0), []
        for row in range(known, known + count):
            chosen.append(best := int(variances.argmax()))
            covariances = self._correlations(candidates[[best]], candidates)[0]
            covariances -= rows[:row, best] @ rows[:row]
            rows[row] = covariances / np.sqrt(max(variances[best], 0) + self._nugget)
            variances -= rows[row] ** 2
            variances[best] = -np.inf
        return candidates[chosen]

    def _optimise(self, kernel: Kernel, points: np.ndarray, values: np.ndarray) -> float:
        n, d = points.shape
        if kernel not in self._optima and n > RESTART_POINTS:
            self._optimise(kernel, points[:RESTART_POINTS], values[:RESTART_POINTS])
        starts = list(self._optima.values()) if n <= RESTART_POINTS else [self._optima[kernel]]
        if n <= RESTART_POINTS or n <= LIKELIHOOD_POINTS / 2:
            fresh = FIRST_LENGTHS if n <= RESTART_POINTS else FIRST_LENGTHS[1:2]
            starts += [np.log([length * d**0.5] * d + [FIRST_NUGGET]) for length in fresh]
        results = [
            minimize(
                negative_log_likelihood,
                start,
                (kernel, points, values),
                method="L-BFGS-B",
                jac=True,
                bounds=np.log([LENGTHS] * d + [NUGGETS]),
                options={"maxfun": MAX_EVALUATIONS, "ftol": 1e-5, "maxls": 6},
            )
            for start in starts
        ]
        best = min(results, key=lambda result: result.fun)
        self._optima[kernel] = best.x
        return best.fun

    def _correlations(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._kernel(cdist(a / self._lengths, b / self._lengths, "sqeuclidean"))[0]

    def _whitened(self, correlations: np.ndarray) -> np.ndarray:
        return solve_triangular(self._lower, correlations.T, lower=True, check_finite=False)
