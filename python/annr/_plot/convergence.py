"""How the result changed as the points came in."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from annr._arguments import Array, as_points
from annr._density import ConvergenceWarning
from annr._outputs import Outputs
from annr._plot import layout
from annr._plot.view import Densities, output_name
from annr._surrogate import Predictor, Surrogate

_DRAWS = 2**13  # for each log Z: their noise is thinner than the line


def draw_convergence(
    model: Surrogate, ax: Any, predictor: Predictor | None, test: Any, label: str | None
) -> Axes:
    points, values = model.data()
    shows_integral = model.log and test is None
    # From a few points for each axis, or else over the last six doublings.
    fewest = min(len(points), max(4 * (points.shape[1] + 1), len(points) // 64))
    sizes = np.geomspace(fewest, len(points), 7 if shows_integral else 13)
    sizes = np.unique(sizes.round().astype(int))
    stages = (model.snapshot(count=size) for size in sizes)
    if shows_integral:
        outputs = range(values.shape[1])
        results = [[_log_z(stage, predictor, output) for output in outputs] for stage in stages]
        curves, errors = np.transpose(results)
    elif test is None:
        curves = np.transpose([stage.estimate_error(predictor) for stage in stages])
    else:
        X, y = _test_set(test, model)
        misses = (_distance(model, stage.predict(X, predictor), y) for stage in stages)
        curves = np.transpose([miss.mean(axis=0) for miss in misses])

    panel = layout.single(ax)
    for output, curve in enumerate(curves):
        name = output_name(model, output, label or "f") if len(curves) > 1 else label
        if label and len(curves) > 1 and model.outputs.layout[0].name is not None:
            name = f"{label}: {name}"
        (line,) = panel.plot(sizes, curve, "o-", markersize=4, label=name)
        if shows_integral:
            band = np.where(np.isfinite(errors[output]), errors[output], np.nan)
            color = line.get_color()
            panel.fill_between(sizes, curve - band, curve + band, color=color, alpha=0.2, lw=0)
    panel.set(xscale="log", xlabel="known points")
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(NullFormatter())
    if shows_integral:
        panel.set_ylabel("log Z")
        panel.ticklabel_format(axis="y", useOffset=False)
        _frame_the_end(panel, curves, errors)
    else:
        error = f"mean {'relative' if model.relative else 'absolute'} error"
        error = "share misclassified" if model.labels else error
        panel.set_ylabel(f"estimated {error}" if test is None else error)
        if ((curves > 0) & np.isfinite(curves)).any():
            panel.set_yscale("log", nonpositive="mask")
    panel.grid(alpha=0.3)
    if 0 < len(panel.get_legend_handles_labels()[0]) <= layout.MAX_LEGEND:
        panel.legend()
    return panel


def _log_z(stage: Surrogate, predictor: Predictor | None, output: int) -> tuple[Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The picture is there to show that.
        result = Densities(stage).integrate(predictor=predictor, output=output, n_samples=_DRAWS)
    return result.value, result.error


def _test_set(test: Any, model: Surrogate) -> tuple[Array, Array]:
    if not isinstance(test, (tuple, list)) or len(test) != 2:
        raise TypeError("test must be a pair (X, y) of points and their true values")
    points = as_points(model.domain.points_of(test[0]), model.domain.dimension)
    if not len(points):
        raise ValueError("test must hold at least one point")
    outputs = Outputs(labels=model.labels, log=model.log)  # A copy: a new label must not stick.
    outputs.adopt(model.outputs.to_spec(), model.learner.outputs())
    return points, outputs.encode(test[1], len(points), "test's y")


def _distance(model: Surrogate, predicted: Array, true: Array) -> Array:
    """In the measure of `estimate_error`. It is zero between two equal infinities."""
    differs = predicted != true
    if model.labels:
        return np.asarray(differs, dtype=float)
    distance = np.abs(np.subtract(predicted, true, out=np.zeros_like(true), where=differs))
    return np.asarray(distance / np.abs(true) if model.relative else distance)


def _frame_the_end(ax: Axes, curves: Array, errors: Array) -> None:
    """Early estimates of log Z can be off by thousands, which would flatten the later ones."""
    late = slice(curves.shape[1] // 2, None)
    ends = np.concatenate([(curves - errors)[:, late], (curves + errors)[:, late]], axis=None)
    ends = ends[np.isfinite(ends)]
    if len(ends) and np.ptp(ends) > 0:
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, ends.min() - np.ptp(ends)), min(high, ends.max() + np.ptp(ends)))
