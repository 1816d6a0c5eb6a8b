"""Curves and maps of the prediction, alone or as a triangle of slices."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from annr._arguments import Array
from annr._plot import layout
from annr._plot.overlay import FAILED_STYLE, draw_overlay
from annr._plot.view import View

_MAX_AXES = 6
_MAX_MAPS = 16
_MAX_LEGEND = 10


def draw_slices(view: View, ax: Any, axes: list[int] | None, colorbar: bool) -> Any:
    if axes is None:
        axes = _telling_axes(view, 2 if layout.is_single(ax) else _MAX_AXES)
    if len(axes) == 1:
        return _draw_curves(view, layout.single(ax), axes[0])
    if len(axes) == 2:
        return _draw_maps(view, ax, axes, colorbar)
    return _draw_triangle(view, ax, axes, colorbar)


def _telling_axes(view: View, most: int) -> list[int]:
    free = [axis for axis in range(view.domain.dimension) if axis not in view.fixed]
    if not free:
        raise ValueError("at fixes every axis: leave one free, or name those to show in axes")
    if len(free) > most:
        order = np.argsort(-view.variation(view.center)[free], kind="stable")
        free = sorted(free[i] for i in order[:most])
    return free


def _draw_curves(view: View, ax: Axes, axis: int) -> Axes:
    whole = view.domain.dimension == 1
    ticks, values = view.ticks(axis, 2000), view.grid([axis], 2000)
    if whole:  # so that a peak between two ticks still shows
        ticks = np.concatenate([ticks, view.points[:, 0]])
        order = np.argsort(ticks)
        ticks, values = ticks[order], np.concatenate([values, view.values])[order]
    limits = view.limits(values[:, view.outputs])
    for output in view.outputs:
        (line,) = ax.plot(ticks, _above(values[:, output], limits), label=view.label(output))
        if whole and view.marks_points:
            size = np.clip(50 / np.sqrt(len(view.points)), 1.0, 4.0)
            ax.plot(view.points, view.values[:, output], "o", ms=size, color=line.get_color())
    marks_failed = whole and view.marks_points and len(view.model.failed) > 0
    if marks_failed:
        failed = view.model.failed[:, 0]
        heights = np.full(len(failed), 0.02)
        ax.scatter(failed, heights, transform=ax.get_xaxis_transform(), **FAILED_STYLE)
    if (marks_failed or len(view.outputs) > 1) and len(view.outputs) <= _MAX_LEGEND:
        ax.legend()
    _frame_curve(view, ax, axis, limits)
    ax.set_xlabel(view.domain.names[axis])
    ax.set_ylabel(view.label(view.outputs[0] if len(view.outputs) == 1 else None))
    ax.set_title(_held_text(view, [axis]), fontsize="small")
    return ax


def _draw_maps(view: View, ax: Any, axes: list[int], colorbar: bool) -> Any:
    outputs = view.outputs[: 1 if layout.is_single(ax) else _MAX_MAPS]
    values = view.grid(axes, 600 if view.predictor == "nearest" else 300)
    limits = [view.limits(values[..., output]) for output in outputs]
    panels = layout.row(ax, len(outputs), (5.6, 4.6) if len(outputs) == 1 else (4.2, 3.4))
    width, height = (view.domain.upper - view.domain.lower)[axes]
    for panel, output, span in zip(panels, outputs, limits, strict=True):
        image = _draw_image(view, panel, axes, values[..., output], span)
        if view.domain.dimension == 2:
            draw_overlay(view, panel, axes)
        if 0.5 <= width / height <= 2:
            panel.set_aspect("equal")
        panel.locator_params(nbins=5)
        panel.set(xlabel=view.domain.names[axes[0]], ylabel=view.domain.names[axes[1]])
        panel.set_title(_held_text(view, axes), fontsize="small")
        if colorbar:
            panel.figure.colorbar(image, ax=panel, label=view.label(output))
    return panels[0] if len(panels) == 1 else panels


def _draw_triangle(view: View, ax: Any, axes: list[int], colorbar: bool) -> Any:
    output = view.outputs[0]
    size = 160 if view.predictor == "nearest" else 64
    cuts = [view.grid([axis], 200)[:, output] for axis in axes]
    pairs = list(combinations(range(len(axes)), 2))
    maps = [view.grid([axes[j], axes[i]], size)[..., output] for j, i in pairs]
    limits = view.limits(*cuts, *maps)
    panels = layout.triangle(ax, [view.domain.names[axis] for axis in axes])
    for panel, axis, cut in zip(panels.diagonal(), axes, cuts, strict=True):
        panel.plot(view.ticks(axis, len(cut)), _above(cut, limits))
        panel.axvline(view.center[axis], color="0.6", linewidth=0.8, linestyle=":")
        panel.set_title(f"{view.domain.names[axis]} = {_coordinate(view, axis)}", fontsize="small")
        _frame_curve(view, panel, axis, limits)
    panels[0, 0].set_ylabel(view.label(output))
    for (j, i), values in zip(pairs, maps, strict=True):
        image = _draw_image(view, panels[i, j], [axes[j], axes[i]], values, limits)
        panels[i, j].plot(*view.center[[axes[j], axes[i]]], "+", color="white", markersize=6)
    if colorbar:
        spare = panels[0, -1]
        spare.set_visible(True)
        spare.set_axis_off()
        bar = spare.inset_axes((0.35, 0.0, 0.1, 1.0))
        spare.figure.colorbar(image, cax=bar, label=view.label(output))
    return panels


def _draw_image(
    view: View, ax: Axes, axes: Sequence[int], values: Array, limits: tuple[float, float]
) -> AxesImage:
    (left, bottom), (right, top) = view.domain.lower[axes], view.domain.upper[axes]
    return ax.imshow(
        _above(values, limits).T,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="auto",
        interpolation="nearest" if view.predictor == "nearest" else "bilinear",
        vmin=limits[0],
        vmax=limits[1],
    )


def _frame_curve(view: View, ax: Axes, axis: int, limits: tuple[float, float]) -> None:
    margin = 0.07 * (limits[1] - limits[0])
    low, high = limits[0] - margin, limits[1] + margin
    if not ax.get_autoscaley_on():  # keep an earlier model's curve in view
        low, high = min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
    ax.set(xlim=(view.domain.lower[axis], view.domain.upper[axis]), ylim=(low, high))


def _above(values: Array, limits: tuple[float, float]) -> Array:
    """With a floor out of sight, because matplotlib would leave minus infinity blank."""
    return np.asarray(np.maximum(values, 2 * limits[0] - limits[1]))


def _coordinate(view: View, axis: int) -> str:
    """The centre's coordinate, to a thousandth of the domain's width."""
    width = view.domain.upper[axis] - view.domain.lower[axis]
    return f"{round(view.center[axis], 3 - int(np.ceil(np.log10(width)))) + 0.0:.15g}"


def _held_text(view: View, shown: Sequence[int]) -> str:
    names = view.domain.names
    held = [f"{names[i]}={_coordinate(view, i)}" for i in range(len(names)) if i not in shown]
    return textwrap.fill(", ".join(held), 60, max_lines=2, placeholder=" …")
