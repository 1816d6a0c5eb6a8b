"""A warning for data that cannot show what f does in some direction, whatever the model."""

from __future__ import annotations

import warnings

import numpy as np

from annr._arguments import Array
from annr._callers import callers_level
from annr._domains import Domain

# Fewer points than this for each axis are a run that has just begun, not a design.
_POINTS_PER_AXIS = 2
_FEWEST_LEVELS = 3  # Two cannot show a bend.
_LEAST_SHARE = 0.1  # Of an axis.
_FLAT = 1e-6  # A direction's extent over the widest one's.
_MOST_POINTS = 20_000


class DesignWarning(UserWarning):
    """The points leave out so much of the domain that no error can be stated for the rest."""


class DesignWatch:
    """Warns once of each cause."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._checked = 0
        self._said: set[str] = set()

    def is_due(self, count: int) -> bool:
        """More points mostly mend a design, so it is looked at whenever they double or shrink."""
        return not self._checked <= count < 2 * self._checked

    def check(self, points: Array) -> None:
        self._checked = len(points)
        cause = blind_spot(self._domain, points[:: 1 + len(points) // _MOST_POINTS])
        if cause is not None and cause not in self._said:
            self._said.add(cause)
            warnings.warn(
                f"{cause}, so the data cannot show what f does elsewhere, and the stated errors "
                "are a guess there. Add points with run() or ask(), or narrow the domain",
                DesignWarning,
                stacklevel=callers_level(),
            )


def blind_spot(domain: Domain, points: Array) -> str | None:
    """What the points leave out, in words."""
    free = domain.free
    if len(points) < _POINTS_PER_AXIS * (len(free) + 1):
        return None
    causes = []
    units = np.column_stack([domain.axes[axis].to_unit(points[:, axis]) for axis in free])
    for axis, unit in zip(free, units.T, strict=True):
        interval, name = domain.axes[axis], domain.names[axis]
        possible = interval.high - interval.low + 1 if interval.kind == "integer" else np.inf
        if (levels := len(np.unique(unit))) < min(_FEWEST_LEVELS, possible):
            causes.append(f"axis {name} has only {levels} level{'s' * (levels > 1)}")
        elif np.ptp(unit) < _LEAST_SHARE:
            causes.append(f"the points cover only {np.ptp(unit):.0%} of axis {name}")
    if causes:
        return ", and ".join(causes[:3]) + (", and so on" if len(causes) > 3 else "")
    rank = min(_rank(units), _rank(points[:, free]))
    if rank < len(free):
        return (
            "the points lie on a line" if rank == 1 else f"the points span only {rank} directions"
        )
    return None


def _rank(points: Array) -> int:
    scaled = points / np.abs(points).max(axis=0)
    scaled -= scaled.mean(axis=0)
    extents = np.linalg.svd(scaled / np.abs(scaled).max(axis=0), compute_uv=False)
    return int(np.count_nonzero(extents > _FLAT * extents[0]))
