"""A warning for functions that return a penalty, such as -999, where they have no value."""

from __future__ import annotations

import warnings

import numpy as np

from annr import _core
from annr._arguments import Array

# Fewer points are mostly the initial design, which no penalty can attract.
_FIRST_LOOK = 30
# Looks at counts that grow by this factor cost five passes over the values in all.
_GROWTH = 1.25
# As many points again lie on the good side of the edge, so this is a quarter of the budget.
_WASTED_SHARE = 0.125
# Beside a jump this many times the size or range of the other values, the search sees them as flat.
_OUTLIER_FACTOR = 10


class PenaltyWatch:
    """Warns once when one extreme value has taken much of the budget."""

    def __init__(self, learner: _core.Learner) -> None:
        options = learner.options()
        self._learner, self._log = learner, options.log
        self._done = options.labels or options.strategy == _core.Strategy.uniform
        self._next_look = float(_FIRST_LOOK)

    def check(self) -> None:
        if self._done or self._learner.known_count() < self._next_look:
            return
        values = self._learner.values()
        self._next_look = len(values) * _GROWTH
        for column in values.T:
            penalty = _penalty_in(column[column > _core.IMPOSSIBLE_LOG] if self._log else column)
            count = np.count_nonzero(column == penalty)
            if count >= _WASTED_SHARE * len(column):
                self._done = True
                warnings.warn(
                    f"f is {penalty:g} at {count} of {len(column)} points, far from its other "
                    "values, and the search is spending the budget on the edge of that region. "
                    f"If that is a penalty, return {'-inf' if self._log else 'NaN'} instead, or "
                    "leave the region out with where=",
                    RuntimeWarning,
                    stacklevel=3,
                )
                return


def _penalty_in(values: Array) -> float:
    """The largest value in size if it lies far from the others, else NaN. A plain step has none."""
    distinct = np.unique(values)
    if len(distinct) <= 2:
        return np.nan
    place = np.argmax(np.abs(distinct))
    extreme, others = float(distinct[place]), np.delete(distinct, place)
    low, high = float(others[0]), float(others[-1])
    gap = min(abs(extreme - low), abs(extreme - high))
    scale = min(high - low, max(abs(low), abs(high)))
    return extreme if gap > _OUTLIER_FACTOR * scale else np.nan
