"""A local search for a maximum that needs no gradient and predicts in batches."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from annr._arguments import Array

_ROUNDS = 40


def climb(height: Callable[[Array], Array], starts: Array, rng: np.random.Generator) -> Array:
    """Differential evolution around the best point. Of equal points the earliest start wins."""
    points, heights = starts.copy(), height(starts)
    best = int(np.argmax(heights))
    for _ in range(_ROUNDS):
        one, other = rng.integers(len(points), size=(2, len(points)))
        steps = (points[one] - points[other]) * rng.random((len(points), 1)) ** 2
        trials = points[best] + steps
        trial_heights = height(trials)
        better = trial_heights > heights
        points[better], heights[better] = trials[better], trial_heights[better]
        if heights.max() > heights[best]:
            best = int(np.argmax(heights))
    return np.array(points[best])
