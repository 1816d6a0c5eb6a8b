"""What a result may have missed, and the warnings that say so."""

from __future__ import annotations

import warnings

import numpy as np

from annr._callers import callers_level
from annr._density.draws import Draws

# The mean error of the log density under itself. Runs with less have marginals right to about
# 0.05; with more, the model's own estimate of its error stops being reliable.
_CONVERGED_ERROR = 0.3
# The same error, neither capped nor kept near the known points. This much is a factor of two in Z.
_CONVERGED_DEVIATION = 0.7
_END_OF_AXIS = 0.01  # Of its length, which is a seventh of a normal score.
_NOTABLE_SHARE = 0.01  # Of the mass. Less is lost in the sampling error of most results.


class ConvergenceWarning(RuntimeWarning):
    """A result may be wrong by more than its stated error; the message says why."""


def warn(message: str, category: type[Warning]) -> None:
    warnings.warn(message, category, stacklevel=callers_level())


def _failed_share(draws: Draws) -> float:
    """The share of the target's mass that lies where f is likely to fail."""
    if not draws.target.has_failures or not len(points := np.concatenate(draws.typical_points)):
        return 0.0
    return float(np.mean(draws.target.model.feasible(points) < 0.5))


def _why_unconverged(draws: Draws) -> str | None:
    if not all(map(len, draws.typical_points)):
        return "f was zero wherever it was evaluated"
    error = draws.log_density_errors.max()
    if error >= 1:
        return (
            "too few evaluations lie near a peak to tell its shape, the latest contradict the "
            "model, or a mode or a part of the support was found so lately that there may be more"
        )
    if error > _CONVERGED_ERROR:
        return f"the log density or its support is still uncertain, by {error:.0%} of the mass"
    if (error := draws.mean_deviations.max()) > _CONVERGED_DEVIATION:
        return f"mass is predicted far from any evaluation, so log Z is uncertain by {error:.2g}"
    return None


def _axis_cut_short(draws: Draws) -> str | None:
    """A distribution axis whose tail is left out, though the target's mass reaches there."""
    points, domain = np.concatenate(draws.typical_points), draws.target.model.domain
    for name, axis, x in zip(domain.names, domain.axes, points.T, strict=True):
        if any(axis.is_cut) and len(x):
            unit = axis.to_unit(x)
            at_ends = np.column_stack([unit, 1 - unit])[:, axis.is_cut] < _END_OF_AXIS
            if at_ends.any(axis=1).mean() >= _NOTABLE_SHARE:
                return name
    return None


def warn_if_unreliable(draws: Draws) -> None:
    if draws.target.model.log and (reason := _why_unconverged(draws)):
        warn(
            f"the run has not converged: {reason}. Its results may be wrong by more than their "
            "stated errors; evaluate f more often",
            ConvergenceWarning,
        )
    if any(any(axis.is_cut) for axis in draws.target.axes) and (name := _axis_cut_short(draws)):
        warn(
            f"this result has mass where the distribution of axis {name!r} is cut off, far in its "
            "tail, and lacks what lies beyond: widen the distribution, or give the axis bounds and "
            "let f include its density",
            ConvergenceWarning,
        )
    if draws.target.failed is None and (share := _failed_share(draws)) >= _NOTABLE_SHARE:
        warn(
            f"{share:.0%} of this result comes from regions where f failed, which the model fills "
            'in from their neighbours: pass failed="zero" to count them as zero, or failed="fill" '
            "to keep them",
            RuntimeWarning,
        )
