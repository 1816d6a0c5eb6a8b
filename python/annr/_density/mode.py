"""A local search for a maximum that needs no gradient and predicts in batches."""

from __future__ import annotations

import numpy as np

from annr._arguments import Array
from annr._density.histogram import wrapped
from annr._density.target import Target

_ROUNDS = 40  # Each about halves the spread of the points.


def climb(target: Target, starts: Array, rng: np.random.Generator) -> Array:
    """Differential evolution around the best point. Of equal points the earliest start wins."""
    points, heights = starts.copy(), target.log_height(starts)
    integers = [index for index, axis in enumerate(target.axes) if axis.kind == "integer"]
    best = int(np.argmax(heights))
    for _ in range(_ROUNDS):
        one, other = rng.integers(len(points), size=(2, len(points)))
        steps = (points[one] - points[other]) * rng.random((len(points), 1)) ** 2
        trials = points[best] + steps
        trials[:, integers] = trials[:, integers].round()
        trial_heights = target.log_height(trials)
        better = trial_heights > heights
        points[better], heights[better] = trials[better], trial_heights[better]
        if heights.max() > heights[best]:
            best = int(np.argmax(heights))
    coordinates = zip(target.axes, points[best], strict=True)
    return np.array([wrapped(axis, x, axis.low) for axis, x in coordinates])
