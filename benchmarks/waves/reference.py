"""The reference posterior, and how far a model's density is from it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ..problems import TEST_SEED, Function
from .table import CACHE, CLOSED_FORM, LOWER, TABULATED, UPPER, TabulatedDensity

PAIRS = list(itertools.combinations(range(len(LOWER)), 2))
BINS = 20
BLOCKS = 200
BLOCK_SHAPE = (2048, 2048)  # Sobol points for the tabulated and for the closed-form parameters.
DRAWS_PER_BLOCK = 500
L1_POINTS = 20_000
PEAK = -8030.0  # Roughly the largest log density; subtracted before exponentiating.


@dataclass(frozen=True)
class Reference:
    """A sample of the posterior, with weights that sum to 1, and the log of its integral."""

    points: np.ndarray
    weights: np.ndarray
    log_density: np.ndarray
    log_z: float
    log_z_error: float

    @staticmethod
    def load(max_size: int = BLOCKS * DRAWS_PER_BLOCK) -> Reference:
        """From the cache, which the first call takes a few minutes to fill."""
        path = CACHE / "waves-reference.npz"
        if not path.exists():
            np.savez(path, **_compute(TabulatedDensity()))
        with np.load(path) as stored:
            step = max(1, BLOCKS * DRAWS_PER_BLOCK // max_size)
            weights = stored["weights"][::step]
            return Reference(
                stored["points"][::step],
                weights / weights.sum(),
                stored["log_density"][::step],
                float(stored["log_z"]),
                float(stored["log_z_error"]),
            )

    def l1_error(self, predict_log: Function, log_z: float, exact: bool = True) -> float:
        """The L1 error over the true integral, for a model whose own integral is exp(log_z).

        Predicting 0 scores 1. As |g - f| = g + f - 2 min(g, f), only the minimum is sampled: mass
        that a model puts far from the posterior counts in full, where test points would miss it.
        A log_z that is not `exact` must not flatter the model by coming out low, so it counts as
        at least the mass that the posterior's draws find.
        """
        rows = slice(None, None, max(1, len(self.points) // L1_POINTS))
        with np.errstate(over="ignore"):
            ratios = np.exp(predict_log(self.points[rows]) - self.log_density[rows])
            mass = np.exp(log_z - self.log_z)
        if not exact:
            mass = max(mass, np.average(ratios, weights=self.weights[rows]))
        return float(mass + 1 - 2 * np.average(ratios.clip(max=1), weights=self.weights[rows]))

    def marginal_error(self, histograms: np.ndarray) -> float:
        """The total-variation distance from the true marginals, averaged over PAIRS."""
        return float(
            np.abs(histograms - marginals(self.points, self.weights)).sum() / 2 / len(PAIRS)
        )


def marginals(points: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The normalized histograms of a sample over each of PAIRS."""
    unit = (points - LOWER) / (UPPER - LOWER)
    counts = np.array(
        [np.histogram2d(*unit[:, pair].T, BINS, [(0, 1)] * 2, weights=weights)[0] for pair in PAIRS]
    )
    return counts / counts[0].sum()


def _compute(density: TabulatedDensity) -> dict[str, np.ndarray]:
    """Integrate over independent blocks of crossed Sobol sets, and draw samples from each."""
    rng = np.random.default_rng(TEST_SEED)
    volume = np.prod(UPPER - LOWER)
    integrals, points, values = [], [], []
    for _ in range(BLOCKS):
        rows, columns = (
            _sobol(BLOCK_SHAPE[0], TABULATED, rng),
            _sobol(BLOCK_SHAPE[1], CLOSED_FORM, rng),
        )
        block = density.crossed(rows, columns).ravel()
        densities = np.exp((block - PEAK).clip(-100))  # Clipped, since underflow is slow.
        drawn = rng.choice(len(block), DRAWS_PER_BLOCK, p=densities / densities.sum())
        row, column = np.unravel_index(drawn, BLOCK_SHAPE)
        integrals.append(volume * densities.mean())
        points.append(rows[row] + columns[column])
        values.append(block[drawn])
    return {
        "points": np.concatenate(points),
        "weights": np.repeat(integrals, DRAWS_PER_BLOCK),
        "log_density": np.concatenate(values),
        "log_z": PEAK + np.log(np.mean(integrals)),
        "log_z_error": np.std(integrals, ddof=1) / np.mean(integrals) / np.sqrt(BLOCKS),
    }


def _sobol(n: int, axes: list[int], rng: np.random.Generator) -> np.ndarray:
    """Points that fill some axes of the domain, and are 0 along the others."""
    points = np.zeros((n, len(LOWER)))
    points[:, axes] = qmc.scale(qmc.Sobol(len(axes), seed=rng).random(n), LOWER[axes], UPPER[axes])
    return points
