"""The function that is integrated: a model's prediction, with some axes held."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from annr._arguments import Array
from annr._axis_kinds import Interval
from annr._density.weights import log_abs
from annr._surrogate import Predictor, Surrogate

Failed = Literal["fill", "zero"]

_LANDMARKS = 4096  # As many as a round of the proposal draws, so that they cost no more.
_SPREAD_LANDMARKS = 512  # Uniform ones, which find a domain that fills little of its box.


@dataclass(frozen=True)
class Target:
    """Zero outside the domain. Its points lack the held axes; its unit cube, the fixed ones too."""

    model: Surrogate
    predictor: Predictor
    failed: Failed | None
    held: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def columns(self) -> list[int]:
        """The domain's axes that a point has."""
        return [axis for axis in range(self.model.domain.dimension) if axis not in self.held]

    @cached_property
    def axes(self) -> list[Interval]:
        return [self.model.domain.axes[column] for column in self.columns]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.model.domain.names[column] for column in self.columns)

    @cached_property
    def varying(self) -> list[int]:
        """The coordinates of a point that the unit cube has."""
        return [index for index, axis in enumerate(self.axes) if axis.kind != "fixed"]

    @cached_property
    def outputs(self) -> int:
        return len(self.model.outputs.names)

    @cached_property
    def has_failures(self) -> bool:
        return len(self.model.failed) > 0

    def from_unit(self, unit: Array) -> Array:
        points = np.tile([float(axis.low) for axis in self.axes], (len(unit), 1))
        for index, shares in zip(self.varying, unit.T, strict=True):
            points[:, index] = self.axes[index].from_unit(shares)
        return points

    def to_unit(self, points: Array) -> Array:
        return np.column_stack([self.axes[i].to_unit(points[:, i]) for i in self.varying])

    def grid(self, limit: int) -> Array | None:
        """All the points, if the axes are integers that have no more than `limit`."""
        if any(self.axes[i].kind != "integer" for i in self.varying):
            return None
        if math.prod(axis.high - axis.low + 1 for axis in self.axes) > limit:
            return None
        steps = (axis.low + np.arange(axis.high - axis.low + 1.0) for axis in self.axes)
        return np.array(list(itertools.product(*steps)))

    def log_jacobian(self, points: Array) -> Array:
        """The user's volume for each unit of the cube's, times the prior."""
        axes = self.model.domain.axes
        held = sum(axes[column].log_density(x) for column, x in self.held.items())
        free = np.sum([self.axes[i].log_jacobian(points[:, i]) for i in self.varying], 0)
        return np.asarray(free + held)

    def log_prior(self, points: Array) -> Array:
        """The density of the distribution axes, held ones included."""
        columns = zip(self.model.domain.axes, self.whole(points).T, strict=True)
        return np.asarray(np.sum([axis.log_density(x) for axis, x in columns], axis=0))

    def log_height(self, points: Array) -> Array:
        """The density in the user's units, before normalizing."""
        logs = self.log_density(self.values(points))
        inside = logs > -np.inf
        logs[inside] += self.log_prior(points[inside])
        return logs

    def whole(self, points: Array) -> Array:
        """With the held axes put back."""
        whole = np.empty((len(points), self.model.domain.dimension))
        whole[:, self.columns] = points
        whole[:, list(self.held)] = list(self.held.values())
        return whole

    def values(self, points: Array) -> Array:
        """The (n, k) predictions."""
        whole = self.whole(points)
        counted = self.model.domain.contains(whole)
        if self.failed == "zero" and self.has_failures:
            counted[counted] = self.model.feasible(whole[counted]) >= 0.5
        values = np.full((len(points), self.outputs), -np.inf if self.model.log else 0.0)
        values[counted] = self.model.predict(whole[counted], self.predictor)
        return values

    def log_magnitude(self, values: Array) -> Array:
        return values if self.model.log else log_abs(values)

    def log_density(self, values: Array) -> Array:
        """Of the only output. A predictor's dip below zero counts as zero."""
        return values[:, 0] if self.model.log else log_abs(np.maximum(values[:, 0], 0.0))

    def landmarks(self, rng: np.random.Generator) -> Array:
        """Points of the unit cube that show where the mass may be."""
        points, values = self.model.data()
        rows = [rng.permutation(len(points))[:_LANDMARKS]]
        log_prior = self.log_prior(points[:, self.columns])
        for heights in self.log_magnitude(values).T + log_prior:
            rows.append(np.argsort(-heights)[: _LANDMARKS // values.shape[1] + 1])
        spread = self.model.domain.sample(_SPREAD_LANDMARKS, seed=int(rng.integers(2**63)))
        chosen = np.concatenate([points[np.unique(np.concatenate(rows))], spread])
        return self.to_unit(chosen[:, self.columns])
