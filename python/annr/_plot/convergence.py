"""How the result changed as the points came in."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from annr._arguments import Array, as_points, as_values
from annr._plot import layout
from annr._state import ModelState, Predictor
from annr._surrogate import known_data, refit

_MAX_LEGEND = 10


def draw_convergence(
    model: ModelState, ax: Any, predictor: Predictor | None, test: Any, label: str | None
) -> Axes:
    points, values = known_data(model)
    shows_integral = model.log and test is None
    fewest = min(len(points), max(4 * (points.shape[1] + 1), len(points) // 64))
    sizes = np.geomspace(fewest, len(points), 7 if shows_integral else 13)
    sizes = np.unique(sizes.round().astype(int))
    stages = (refit(model, points[:size], values[:size]) for size in sizes)
    if shows_integral:
        results = [stage.integrate(predictor=predictor, n_samples=2**13) for stage in stages]
        curves = np.column_stack([result.value for result in results])
        errors = np.column_stack([result.error for result in results])
    elif test is None:
        curves = np.reshape([s.estimate_error(predictor) for s in stages], (len(sizes), -1)).T
    else:
        X, y = _test_set(test, points.shape[1], values.shape[1])
        misses = (_distance(stage.predict(X, predictor).reshape(y.shape), y) for stage in stages)
        curves = np.transpose([miss.mean(axis=0) for miss in misses])

    panel = layout.single(ax)
    for output, curve in enumerate(curves):
        name = f"{label or 'f'}[{output}]" if len(curves) > 1 else label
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
        panel.set_ylabel(f"{'estimated ' if test is None else ''}mean absolute error")
        if ((curves > 0) & np.isfinite(curves)).any():
            panel.set_yscale("log", nonpositive="mask")
    panel.grid(alpha=0.3)
    if 0 < len(panel.get_legend_handles_labels()[0]) <= _MAX_LEGEND:
        panel.legend()
    return panel


def _test_set(test: Any, dimension: int, outputs: int) -> tuple[Array, Array]:
    if not isinstance(test, (tuple, list)) or len(test) != 2:
        raise TypeError("test must be a pair (X, y) of points and their true values")
    points = as_points(test[0], dimension)
    values = as_values(test[1], len(points), "test's y")
    if values.shape[1] != outputs or not len(points):
        raise ValueError(f"test must hold points with {outputs} value(s) each")
    return points, values


def _distance(a: Array, b: Array) -> Array:
    """Zero between two equal infinities."""
    return np.asarray(np.abs(np.subtract(a, b, out=np.zeros_like(a), where=a != b)))


def _frame_the_end(ax: Axes, curves: Array, errors: Array) -> None:
    """Early estimates of log Z can be off by thousands, which would flatten the later ones."""
    late = slice(curves.shape[1] // 2, None)
    ends = np.concatenate([(curves - errors)[:, late], (curves + errors)[:, late]], axis=None)
    ends = ends[np.isfinite(ends)]
    if len(ends) and np.ptp(ends) > 0:
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, ends.min() - np.ptp(ends)), min(high, ends.max() + np.ptp(ends)))
