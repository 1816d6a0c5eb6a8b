"""Weighted draws from a target. Every integral is a sum over them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from annr._arguments import Array, as_count
from annr._density.proposal import fit_proposal
from annr._density.target import Target
from annr._density.weights import normalized

COPIES = 16  # Their spread gives the sampling error to a fifth; more would shorten each lattice.
_TYPICAL = 1024  # Draws that stand for the mass; they give a share of 1% to a third of itself.


@dataclass(frozen=True)
class Batch:
    points: Array
    values: Array
    log_volumes: Array
    """The part of the domain that each point stands for."""


class Draws:
    """`batch` is made of COPIES independent sets, whose spread is the Monte Carlo error."""

    def __init__(self, target: Target, count: int, seed: int) -> None:
        self.target, self.count, self.seed = target, count, seed
        self.rng = np.random.default_rng(seed)
        self._proposal = fit_proposal(self._log_target, target.landmarks(self.rng), self.rng)
        grid = target.grid(count // COPIES)
        self.is_exact = grid is not None
        """Whether each set is all of a domain of integers, so that the sums have no error."""
        if grid is None:
            self.batch = self._weigh(*self._proposal.draw(count // COPIES, COPIES, self.rng))
        else:
            points, values = (np.tile(rows, (COPIES, 1)) for rows in (grid, target.values(grid)))
            self.batch = Batch(points, values, np.full(len(points), -np.log(COPIES)))

    def independent(self, count: int, rng: np.random.Generator) -> Batch:
        return self._weigh(*self._proposal.draw_independently(count, rng))

    @cached_property
    def typical_points(self) -> list[Array]:
        """For each output, whole points in proportion to its magnitude; none if that is zero."""
        rng, typical = np.random.default_rng(self.seed), []
        for logs in self.target.log_magnitude(self.batch.values).T:
            below = np.cumsum(normalized(logs + self.batch.log_volumes))
            count = max(_TYPICAL // self.target.outputs, 1) if below[-1] else 0
            rows = np.searchsorted(below, below[-1] * rng.random(count), side="right")
            typical.append(self.target.whole(self.batch.points[rows]))
        return typical

    @cached_property
    def log_density_errors(self) -> Array:
        """With log=True, the smooth predictor's own estimate for each output."""
        return self.target.model.estimate_error("smooth")

    @cached_property
    def mean_deviations(self) -> Array:
        """With log=True, each log Z's error if the model errs one way wherever the mass is."""
        model, errors = self.target.model, np.full(self.target.outputs, np.inf)
        for output, points in enumerate(self.typical_points):
            if len(points):
                errors[output] = model.predict_with_std(points, "smooth")[1][:, output].mean()
        return errors

    def _weigh(self, drawn: Array, log_proposal: Array) -> Batch:
        points = self.target.from_unit(self._proposal.to_unit(drawn))
        log_volumes = self.target.log_jacobian(points) - log_proposal - np.log(len(points))
        return Batch(points, self.target.values(points), log_volumes)

    def _log_target(self, unit: Array) -> Array:
        points = self.target.from_unit(unit)
        logs = self.target.log_magnitude(self.target.values(points))
        return logs + self.target.log_jacobian(points)[:, None]


def as_seed(seed: int | None) -> int:
    return as_count(seed, "seed", maximum=2**64 - 1)
