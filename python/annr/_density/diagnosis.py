"""What a result may have missed, and the warnings that say so."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

import numpy as np

from annr._density.draws import Draws

# The mean error of the log density under itself. Runs with less have marginals right to about
# 0.05; with more, the model's own estimate of its error stops being reliable.
_CONVERGED_ERROR = 0.3
# The same error, neither capped nor kept near the known points. This much is a factor of two in Z.
_CONVERGED_DEVIATION = 0.7
_PACKAGE = str(Path(__file__).parents[1])
_NOTABLE_SHARE = 0.01  # Of the mass. Less is lost in the sampling error of most results.


class ConvergenceWarning(RuntimeWarning):
    """A density's results may be wrong by more than their stated errors; the message says why."""


def warn(message: str, category: type[Warning]) -> None:
    """Blame the user's line, since Python shows a warning only once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _failed_share(draws: Draws) -> float:
    """The share of the target's mass that lies where f is likely to fail."""
    if not draws.target.has_failures or not len(points := np.concatenate(draws.typical_points)):
        return 0.0
    return float(np.mean(draws.target.model.feasible(points) < 0.5))


def _why_unconverged(draws: Draws) -> str | None:
    if not all(map(len, draws.typical_points)):
        return "f was zero wherever it was evaluated"
    error = draws.log_density_error
    if error >= 1:
        return (
            "too few evaluations lie near a peak to tell its shape, or a mode was found so lately "
            "that there may be more"
        )
    if error > _CONVERGED_ERROR:
        return f"where the mass is, the log density is still uncertain by {error:.2g} or more"
    if (error := draws.mean_deviations.max()) > _CONVERGED_DEVIATION:
        return f"mass is predicted far from any evaluation, so log Z is uncertain by {error:.2g}"
    return None


def warn_if_unreliable(draws: Draws) -> None:
    if draws.target.model.log and (reason := _why_unconverged(draws)):
        warn(
            f"the run has not converged: {reason}. Its results may be wrong by more than their "
            "stated errors; evaluate f more often",
            ConvergenceWarning,
        )
    if draws.target.failed is None and (share := _failed_share(draws)) >= _NOTABLE_SHARE:
        warn(
            f"{share:.0%} of this result comes from regions where f failed, which the model fills "
            'in from their neighbours: pass failed="zero" to count them as zero, or failed="fill" '
            "to keep them",
            RuntimeWarning,
        )
