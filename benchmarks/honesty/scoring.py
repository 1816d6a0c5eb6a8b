"""annr and a plain Gaussian process on one case, and how their error bars are scored."""

from __future__ import annotations

import warnings

import numpy as np

from ..comparison.trial import BAR, MISS_RATE
from ..results import Record
from .cases import CHOSEN, Case

FITTED_POINTS = 250  # The process's lengths are fitted to so many; it predicts from all.
CONFIDENT_MISS = 10  # In deviations.
NEGLIGIBLE = 1e-6  # Of the spread.

Prediction = tuple[np.ndarray, np.ndarray, float]
"""Of the first output: means and deviations at the test points, and the estimated mean error."""


def ours(case: Case, design: str, seed: int) -> Prediction:
    import annr

    units = np.maximum(case.levels - 1, 1)
    domain = [annr.Integer(0, int(n) - 1) if n else (0.0, 1.0) for n in case.levels]
    model = annr.ANNR(domain, predictor="smooth", seed=seed, threads=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A warning does not excuse an error bar here.
        if design == CHOSEN:
            model.run(case.f, len(case.points), vectorized=True, progress=False)
        else:
            model.tell(case.points * units, case.f(case.points))
        found = model.predict(case.test_points * units, return_std=True)
        means, deviations = np.reshape(found, (2, len(case.test_points), -1))[:, :, 0]
        return means, deviations, float(np.ravel(model.estimate_error())[0])


def process(case: Case, design: str, seed: int) -> Prediction:
    """scikit-learn's, Matérn 5/2 with a length for each axis. It never chooses its points."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern

    points, values = case.points, case.f(case.points)[:, 0]
    kernel = ConstantKernel() * Matern(np.full(points.shape[1], 0.5), (1e-2, 1e2), nu=2.5)
    rows = np.random.default_rng(seed).permutation(len(points))[:FITTED_POINTS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
        fit.set_params(kernel=fit.fit(points[rows], values[rows]).kernel_, optimizer=None)
        means, deviations = fit.fit(points, values).predict(case.test_points, return_std=True)
    return means, deviations, float(np.sqrt(2 / np.pi) * deviations.mean())


def scores(prediction: Prediction, truth: np.ndarray) -> Record:
    """Errors and the interval score (Gneiting and Raftery, 2007) are over f's spread."""
    means, deviations, estimate = prediction
    spread = np.abs(truth - np.median(truth)).mean() or 1.0
    errors = np.abs(means - truth)
    bars = BAR * deviations + NEGLIGIBLE * spread
    return {
        "mean": errors.mean() / spread,
        "coverage": np.mean(errors <= bars),
        "interval": np.mean(2 * bars + 2 / MISS_RATE * (errors - bars).clip(0)) / spread,
        "estimate": (estimate + NEGLIGIBLE * spread) / (errors.mean() + NEGLIGIBLE * spread),
        "misses": np.mean(errors > CONFIDENT_MISS / BAR * bars),
    }
