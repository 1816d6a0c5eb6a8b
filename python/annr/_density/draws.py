"""Weighted draws from a target. Every integral is a sum over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from annr._arguments import Array, as_count
from annr._density.mixture import unstretch
from annr._density.proposal import fit_proposal
from annr._density.target import Target

COPIES = 16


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
        self.batch = self._weigh(*self._proposal.draw(count // COPIES, COPIES, self.rng))

    def independent(self, count: int, rng: np.random.Generator) -> Batch:
        return self._weigh(*self._proposal.draw_independently(count, rng))

    def _weigh(self, stretched: Array, log_proposal: Array) -> Batch:
        points = self.target.from_unit(unstretch(stretched))
        log_box = np.log(self.target.upper - self.target.lower).sum()
        log_volumes = log_box - log_proposal - np.log(len(points))
        return Batch(points, self.target.values(points), log_volumes)

    def _log_target(self, unit: Array) -> Array:
        return self.target.log_magnitude(self.target.values(self.target.from_unit(unit)))


def as_seed(seed: int | None) -> int:
    return as_count(seed, "seed", maximum=2**64 - 1)
