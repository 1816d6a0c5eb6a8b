"""A posterior's true evidence and marginals, by importance sampling."""

from __future__ import annotations

import numpy as np
from scipy import special

from .problems import LogDensity, Posterior

DRAWS = 100_000  # They give log Z to about 0.003.
BINS = 10
TYPICAL = 500  # Draws at which a log density is checked.
BLOCKS = 20  # Bound the memory of a likelihood with many data.


class Reference:
    def __init__(self, posterior: Posterior, draws: int = DRAWS) -> None:
        points, log_proposal = posterior.proposal(draws, np.random.default_rng(0))
        inside = ((points >= 0) & (points <= 1)).all(axis=1)
        logs = np.concatenate([*map(posterior.log_density, np.array_split(points[inside], BLOCKS))])
        log_weights = logs - log_proposal[inside]
        self.log_z = float(special.logsumexp(log_weights) - np.log(len(points)))
        levels = np.arange(1, BINS) / BINS
        weights = special.softmax(log_weights)
        self.log_z_error = float(np.sqrt(max(weights @ weights - 1 / len(points), 0)))
        rows = np.random.default_rng(0).choice(len(weights), TYPICAL, p=weights)
        self._typical, self._typical_logs = points[inside][rows], logs[rows]
        self._edges = np.quantile(
            points[inside], levels, axis=0, weights=weights, method="inverted_cdf"
        )

    def density_error(self, predict: LogDensity) -> float:
        """A log density's mean absolute error under the posterior, capped at 1 at each point."""
        return float(np.abs(predict(self._typical) - self._typical_logs).clip(max=1).mean())

    def marginal_error(self, points: np.ndarray, weights: np.ndarray | None = None) -> float:
        """The total variation of the 1-D marginals on equally likely bins, as a mean over axes."""
        masses = np.array(
            [
                np.bincount(np.searchsorted(edges, coordinates), weights, BINS)
                for edges, coordinates in zip(self._edges.T, points.T, strict=True)
            ]
        )
        return float(np.abs(masses / masses[0].sum() - 1 / BINS).sum(axis=1).mean() / 2)
