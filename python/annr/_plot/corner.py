"""A density's marginals, singly and in pairs."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from annr._arguments import Array, as_count
from annr._density import Density
from annr._domains import Domain
from annr._plot import layout
from annr._plot.view import as_point

_MAX_AXES = 8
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
    truth = None if truth is None else as_point(truth, domain.dimension, "truth")
    low, high = density.quantile([0.001, 0.999])
    margin = 0.15 * (high - low) + 1e-9 * (domain.upper - domain.lower)
    low, high = np.maximum(low - margin, domain.lower), np.minimum(high + margin, domain.upper)
    ranges = np.column_stack([low, high])
    if axes is None:
        spreads = np.sqrt(np.diag(density.covariance())) / (domain.upper - domain.lower)
        axes = sorted(np.argsort(spreads)[: 2 if layout.is_single(ax) else _MAX_AXES].tolist())

    def draw(panel: Axes, shown: list[int]) -> None:
        earlier = np.array([panel.get_xlim(), panel.get_ylim()]) if panel.has_data() else None
        marginal = density.marginal(shown, bins, ranges[shown])
        if len(shown) == 1:
            panel.stairs(marginal.density, marginal.edges[0], fill=True, color=color, alpha=0.25)
            panel.stairs(marginal.density, marginal.edges[0], color=color, linewidth=1.2)
        else:
            _draw_contours(panel, marginal.density, marginal.edges, color)
        for i, axis in enumerate(shown):
            span = [*ranges[axis], *([] if earlier is None else earlier[i])]
            if truth is not None:
                (panel.axvline, panel.axhline)[i](truth[axis], **_TRUTH_STYLE)
                span.append(truth[axis])
            (panel.set_xlim, panel.set_ylim)[i](min(span), max(span))

    names = [domain.names[axis] for axis in axes]
    if len(axes) == 1 or (len(axes) == 2 and layout.is_single(ax)):
        panel = layout.single(ax)
        draw(panel, axes)
        panel.set(xlabel=names[0], ylabel=[*names, "density"][1])
        return panel
    panels = layout.triangle(ax, names)
    for panel, axis in zip(panels.diagonal(), axes, strict=True):
        draw(panel, [axis])
        panel.set_yticks([])
    for j, i in combinations(range(len(axes)), 2):
        draw(panels[i, j], [axes[j], axes[i]])
    return panels


def _draw_contours(ax: Axes, heights: Array, edges: list[Array], color: Any) -> None:
    # The outer bins are repeated at the rim, so that contours reach a wall.
    heights = np.pad(_blur(_blur(heights).T), 1, mode="edge")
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
