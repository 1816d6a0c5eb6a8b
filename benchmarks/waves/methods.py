"""The methods on the gravitational-wave problem, each seen as an unnormalized density."""

from __future__ import annotations

import annr
import numpy as np

from examples.gravitational_wave import FREE

from ..defer import Defer
from ..problems import Function
from .reference import BINS, PAIRS, marginals

# The paper's 8000 suits the noise it drew. Here 8040 gives its scale: a mean density of 0.6.
OFFSET = 8040.0
DEFER_DRAWS = 100_000
SETTINGS = {
    "annr-smooth": {"log": True, "predictor": "smooth"},
    "annr": {"log": True},
    "annr-paper": {
        "strategy": "paper",
        "lam": 150,
        "max_angle": 89,
        "corners": True,
        "n_initial": 30,
    },
    "uniform": {"strategy": "uniform", "log": True},
}
METHODS = [*SETTINGS, "defer"]


def exponentiated(log_density: Function) -> Function:
    return lambda points: np.exp(log_density(points) + OFFSET)


def _logarithm(density: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(density) - OFFSET


class AnnrDensity:
    def __init__(self, method: str, log_density: Function, seed: int, threads: int | None) -> None:
        self._model = annr.ANNR(FREE, seed=seed, threads=threads, **SETTINGS[method])
        self._f = log_density if self._model.log else exponentiated(log_density)

    def run(self, budget: int) -> None:
        self._model.run(self._f, budget, vectorized=True, progress=False)

    def predict_log(self, points: np.ndarray) -> np.ndarray:
        values = self._model.predict(points)
        return values if self._model.log else _logarithm(values)

    def log_z(self) -> tuple[float, float]:
        """The logarithm of the model's integral, and its sampling error."""
        integral = self._model.integrate(predictor=self._model.predictor)
        if self._model.log:
            return integral.value, integral.sampling_error
        return float(_logarithm(integral.value)), integral.sampling_error / integral.value

    def marginals(self) -> np.ndarray:
        density = self._model.density(predictor=self._model.predictor)
        heights = np.array([density.marginal(pair, BINS).density for pair in PAIRS])
        return heights / heights.sum(axis=(1, 2), keepdims=True)


class DeferDensity:
    def __init__(self, log_density: Function, seed: int) -> None:
        self._model = Defer(exponentiated(log_density), list(FREE.values()), seed)

    def run(self, budget: int) -> None:
        self._model.run(budget)

    def predict_log(self, points: np.ndarray) -> np.ndarray:
        return _logarithm(self._model.predict(points))

    def log_z(self) -> tuple[float, float]:
        _, sides, values = self._model.leaves()
        return float(_logarithm(values @ sides.prod(axis=1))), 0.0

    def marginals(self) -> np.ndarray:
        centres, sides, values = self._model.leaves()
        masses, rng = values * sides.prod(axis=1), np.random.default_rng(0)
        boxes = rng.choice(len(masses), DEFER_DRAWS, p=masses / masses.sum())
        offsets = rng.uniform(-0.5, 0.5, (DEFER_DRAWS, len(FREE)))
        return marginals(centres[boxes] + sides[boxes] * offsets)


def start(
    method: str, log_density: Function, seed: int, threads: int | None = None
) -> AnnrDensity | DeferDensity:
    if method == "defer":
        return DeferDensity(log_density, seed)
    return AnnrDensity(method, log_density, seed, threads)
