"""The function that is integrated: a model's prediction, with some axes held fixed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from annr._arguments import Array
from annr._density.weights import log_abs
from annr._state import Predictor
from annr._surrogate import known_data

if TYPE_CHECKING:
    from annr._model import ANNR

_LANDMARKS = 4096


class Target:
    """Zero outside the domain. Its points have the free axes only."""

    def __init__(self, model: ANNR, predictor: Predictor, fixed: Mapping[int, float]) -> None:
        self.model, self.predictor, self.fixed = model, predictor, fixed
        domain = model.domain
        self.free = [axis for axis in range(domain.dimension) if axis not in fixed]
        self.names = tuple(domain.names[axis] for axis in self.free)
        self.lower, self.upper = domain.lower[self.free], domain.upper[self.free]
        self.outputs = known_data(model)[1].shape[1]

    def from_unit(self, unit: Array) -> Array:
        return np.clip(self.lower + unit * (self.upper - self.lower), self.lower, self.upper)

    def values(self, points: Array) -> Array:
        """The (n, k) predictions."""
        whole = np.empty((len(points), self.model.domain.dimension))
        whole[:, self.free] = points
        whole[:, list(self.fixed)] = list(self.fixed.values())
        inside = self.model.domain.contains(whole)
        values = np.full((len(points), self.outputs), -np.inf if self.model.log else 0.0)
        values[inside] = self.model.predict(whole[inside], self.predictor).reshape(-1, self.outputs)
        return values

    def log_magnitude(self, values: Array) -> Array:
        return values if self.model.log else log_abs(values)

    def log_density(self, values: Array) -> Array:
        """Of the only output. A predictor's dip below zero counts as zero."""
        return values[:, 0] if self.model.log else log_abs(np.maximum(values[:, 0], 0.0))

    def landmarks(self, rng: np.random.Generator) -> Array:
        """Points of the unit cube that show where the mass may be."""
        points, values = known_data(self.model)
        rows = [rng.permutation(len(points))[:_LANDMARKS]]
        for heights in self.log_magnitude(values).T:
            rows.append(np.argsort(-heights)[: _LANDMARKS // self.outputs + 1])
        spread = self.model.domain.sample(512, seed=int(rng.integers(2**63)))
        chosen = np.concatenate([points[np.unique(np.concatenate(rows))], spread])
        return np.asarray((chosen[:, self.free] - self.lower) / (self.upper - self.lower))
