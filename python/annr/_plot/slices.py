"""Maps of the prediction, alone or with curves in a triangle of slices."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from annr._arguments import Array
from annr._plot import curves, layout
from annr._plot.overlay import draw_overlay
from annr._plot.ruler import graduate
from annr._plot.scales import Scale
from annr._plot.view import View

_MAX_AXES = 6  # more make the panels too small to read
_MAX_MAPS = 16
_MAP_PIXELS = 300  # along a side; about every other pixel of the figure
_SLICE_PIXELS = 64
_SLICE_SAMPLES = 200
_MAX_ASPECT = 2  # a domain that is more oblong has axes of different units, most likely


def draw_slices(view: View, ax: Any, axes: list[int] | None) -> Any:
    if axes is None:
        axes = _telling_axes(view, 2 if layout.is_single(ax) else _MAX_AXES)
    if len(axes) == 1:
        return curves.draw_curves(view, layout.single(ax), axes[0])
    if len(axes) == 2:
        return _draw_maps(view, ax, axes)
    return _draw_triangle(view, ax, axes)


def _telling_axes(view: View, most: int) -> list[int]:
    free = [axis for axis in view.domain.free if axis not in view.held]
    if not free:
        raise ValueError(
            "at fixes every axis: leave one free, name those to show in axes, or draw an array "
            "against its index with plot_output"
        )
    if len(free) > most:
        order = np.argsort(-view.variation(view.center)[free], kind="stable")
        free = sorted(free[i] for i in order[:most])
    return free


def _is_piecewise_constant(view: View) -> bool:
    return view.model.labels or (view.predictor == "nearest" and not view.style.std)


def _pixels(view: View, usual: int) -> int:
    """Sharp edges need a finer grid, since they cannot be interpolated."""
    return 2 * usual if _is_piecewise_constant(view) else usual


def _draw_maps(view: View, ax: Any, axes: list[int]) -> Any:
    outputs = view.outputs[: 1 if layout.is_single(ax) else _MAX_MAPS]
    maps = np.moveaxis(view.shown(view.grid(axes, _pixels(view, _MAP_PIXELS)), outputs), -1, 0)
    scales = [view.scale(values) for values in maps]
    panels = layout.row(ax, len(outputs), (5.6, 4.6) if len(outputs) == 1 else (4.2, 3.4))
    across, up = rulers = [view.rulers[axis] for axis in axes]
    for panel, output, values, scale in zip(panels, outputs, maps, scales, strict=True):
        image = _draw_image(view, panel, axes, values, scale, most_ticks=5)
        if view.is_whole(axes):
            draw_overlay(view, panel, axes)
        similar = 1 / _MAX_ASPECT <= across.length / up.length <= _MAX_ASPECT
        if similar and all(ruler.axis.kind == "linear" for ruler in rulers):
            panel.set_aspect("equal")
        panel.set(xlabel=across.name, ylabel=up.name)
        panel.set_title(view.held_text(axes), fontsize="small")
        if view.style.colorbar:
            scale.explain(image, panel, view.label(output))
    return panels[0] if len(panels) == 1 else panels


def _draw_triangle(view: View, ax: Any, axes: list[int]) -> Any:
    first, size = view.outputs[:1], _pixels(view, _SLICE_PIXELS)
    cuts = [curves.cut_through(view, view.grid([a], _SLICE_SAMPLES), a, first) for a in axes]
    pairs = list(combinations(range(len(axes)), 2))
    maps = [view.shown(view.grid([axes[j], axes[i]], size), first)[..., 0] for j, i in pairs]
    colors = view.scale(*(cut.values for cut in cuts), *maps)
    heights = curves.scale_with_band(view, cuts, *maps)
    panels = layout.triangle(ax, [view.domain.names[axis] for axis in axes])
    for panel, axis, cut in zip(panels.diagonal(), axes, cuts, strict=True):
        color = curves.draw_line(view, panel, axis, cut.x, heights.heights(cut.values[:, 0]), None)
        ruler, middle = view.rulers[axis], view.center[axis]
        panel.axvline(middle, color="0.6", linewidth=0.8, linestyle=":")
        panel.set_title(f"{ruler.name} = {ruler.text(middle)}", fontsize="small")
        curves.frame_curve(view, panel, axis, heights, layout.FEW_TICKS)
        curves.draw_bands(view, panel, cut, [color], ruler.is_integer)
    panels[0, 0].set_ylabel(view.label(first[0]))
    for (j, i), values in zip(pairs, maps, strict=True):
        pair = [axes[j], axes[i]]
        image = _draw_image(view, panels[i, j], pair, values, colors, layout.FEW_TICKS)
        panels[i, j].plot(*view.center[pair], "+", color="white", markersize=6)
    if view.style.colorbar:
        spare = panels[0, -1]
        spare.set_visible(True)
        spare.set_axis_off()
        colors.explain(image, spare, view.label(first[0]), within=True)
    return panels


def _draw_image(
    view: View, ax: Axes, axes: Sequence[int], values: Array, scale: Scale, most_ticks: int
) -> ScalarMappable:
    across, up = rulers = [view.rulers[axis] for axis in axes]
    pixels = scale.heights(values).T
    image: ScalarMappable
    if across.is_log or up.is_log:  # An image's pixels are even in the axes' own units.
        edges = across.edges(len(values)), up.edges(len(pixels))
        image = ax.pcolormesh(*edges, pixels, rasterized=True, **scale.colors())
    else:
        sharp = _is_piecewise_constant(view) or across.is_integer or up.is_integer
        image = ax.imshow(
            pixels,
            origin="lower",
            extent=(*across.span, *up.span),
            aspect="auto",
            interpolation="nearest" if sharp else "bilinear",
            **scale.colors(),
        )
    ax.set(xlim=across.span, ylim=up.span)
    graduate(ax, rulers, most_ticks)
    return image
