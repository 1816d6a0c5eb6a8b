"""A density's marginals, singly and in pairs."""

from __future__ import annotations

from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from annr._arguments import Array, as_count
from annr._density import Density
from annr._domains import Domain
from annr._plot import layout
from annr._plot.ruler import Ruler, graduate, interval_text
from annr._plot.view import as_point

_MAX_AXES = 8  # more make the panels too small to read
_TAIL = 0.001  # the mass that may lie beyond each end of an axis, before the margin
_MARGIN = 0.15
_MASSES = (0.95, 0.68)
_TRUTH_STYLE: dict[str, Any] = {"color": "0.2", "linewidth": 0.8, "linestyle": "--"}


def draw_corner(
    density: Density,
    domain: Domain,
    ax: Any,
    axes: list[int] | None,
    bins: int,
    truth: Any,
    color: Any,
) -> Any:
    bins = as_count(bins, "bins", 2, 1000)
    rulers = {axis: Ruler(domain, axis) for axis in domain.free}
    quantiles = density.quantile([_TAIL, 0.16, 0.5, 0.84, 1 - _TAIL])
    ranges = {axis: _zoom(ruler, quantiles[[0, -1], axis]) for axis, ruler in rulers.items()}
    if truth is not None:
        truth = as_point(truth, domain, "truth").copy()
        for axis, ruler in rulers.items():
            if ruler.is_periodic:  # to the turn that is shown
                truth[axis] += ruler.length * round(
                    (ranges[axis].mean() - truth[axis]) / ruler.length
                )
    if axes is None:
        widths = {i: np.ptp(r.scaled(quantiles[1:4, i])) / r.length for i, r in rulers.items()}
        axes = sorted(
            sorted(widths, key=widths.__getitem__)[: 2 if layout.is_single(ax) else _MAX_AXES]
        )

    def draw(panel: Axes, shown: list[int], most_ticks: int) -> None:
        earlier = np.array([panel.get_xlim(), panel.get_ylim()]) if panel.has_data() else None
        along = [rulers[axis] for axis in shown]
        heights, edges = density.marginal(shown, bins, [ranges[axis] for axis in shown])
        # Per unit of the picture, so that equal areas hold equal masses on a Log axis too.
        stretches = [np.diff(e) / np.diff(r.scaled(e)) for r, e in zip(along, edges, strict=True)]
        heights = heights * reduce(np.multiply.outer, stretches)
        if len(shown) == 1:
            panel.stairs(heights, edges[0], fill=True, color=color, alpha=0.25)
            panel.stairs(heights, edges[0], color=color, linewidth=1.2)
            # A second density's interval goes below the first's.
            title = f"{along[0].name} = {interval_text(*quantiles[1:4, shown[0]])}"
            panel.set_title(f"{panel.get_title()}\n{title}".strip(), fontsize="small")
        else:
            _draw_contours(panel, heights, list(edges), along, color)
        for i, axis in enumerate(shown):
            span = [*ranges[axis], *([] if earlier is None else earlier[i])]
            if truth is not None:
                (panel.axvline, panel.axhline)[i](truth[axis], **_TRUTH_STYLE)
                span.append(truth[axis])
            (panel.set_xlim, panel.set_ylim)[i](min(span), max(span))
        graduate(panel, along, most_ticks)

    names = [domain.names[axis] for axis in axes]
    if len(axes) == 1 or (len(axes) == 2 and layout.is_single(ax)):
        panel = layout.single(ax)
        draw(panel, axes, most_ticks=6)
        height = "density per decade" if rulers[axes[0]].is_log else "density"
        panel.set(xlabel=names[0], ylabel=[*names, height][1])
        return panel
    panels = layout.triangle(ax, names)
    for panel, axis in zip(panels.diagonal(), axes, strict=True):
        draw(panel, [axis], layout.FEW_TICKS)
        panel.set_yticks([])
    for j, i in combinations(range(len(axes)), 2):
        draw(panels[i, j], [axes[j], axes[i]], layout.FEW_TICKS)
    for panel, axis in zip(panels[-1], axes, strict=True):
        if rulers[axis].is_log:  # Its labels are too long to stand side by side.
            panel.tick_params(axis="x", labelrotation=45)
    return panels


def _zoom(ruler: Ruler, ends: Array) -> Array:
    """A range around these ends. On a Periodic axis it may cross the seam."""
    low, high = ruler.scaled(ends)
    margin = _MARGIN * (high - low) + 1e-9 * ruler.length  # never empty
    if ruler.is_integer:
        margin = round(margin) + 1.5  # to the edge of a cell, with an empty one at each side
    if ruler.is_periodic and high - low + 2 * margin < ruler.length:
        return np.array([low - margin, high + margin])
    if ruler.is_periodic:
        return np.array(ruler.span)
    return np.clip(ruler.unscaled(np.array([low - margin, high + margin])), *ruler.bounds)


def _draw_contours(
    ax: Axes, heights: Array, edges: list[Array], rulers: list[Ruler], color: Any
) -> None:
    across, up = rulers
    heights = (heights if across.is_integer else _blur(heights)).T
    # The outer bins are repeated at the rim, so that contours reach a wall.
    heights = np.pad(heights if up.is_integer else _blur(heights), 1, mode="edge")
    x, y = (np.concatenate([e[:1], (e[1:] + e[:-1]) / 2, e[-1:]]) for e in edges)
    descending = np.sort(heights[1:-1, 1:-1], axis=None)[::-1]
    ranks = np.searchsorted(np.cumsum(descending), np.multiply(_MASSES, descending.sum()))
    levels = np.unique(descending[ranks])
    shades = [to_rgba(color, alpha) for alpha in (0.2, 0.55)]
    ax.contourf(x, y, heights, [*levels, 2 * descending[0]], colors=shades)
    ax.contour(x, y, heights, levels, colors=[to_rgba(color)], linewidths=0.9)


def _blur(heights: Array) -> Array:
    """Along the first axis, by about half a bin: enough to calm the contours."""
    padded = np.pad(heights, [(1, 1), (0, 0)], mode="edge")
    return np.asarray(0.6 * heights + 0.2 * (padded[:-2] + padded[2:]))
