"""What lies over the map of a 2-D model: cells, triangles, points and the domain's outline."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon
from matplotlib.tri import Triangulation

from annr._arguments import Array
from annr._domains import Domain
from annr._plot.view import View

FAILED_STYLE: dict[str, Any] = {"marker": "x", "color": "#e8384f", "s": 20, "label": "failed"}

_MAX_CELLS = 5000  # more edges than this would hide the colours


def draw_overlay(view: View, ax: Axes, axes: list[int]) -> None:
    domain, points = view.domain, view.points
    outline = Polygon(_outline(domain)[:, axes], fill=False, linewidth=0.8)
    ax.add_artist(outline)
    # Neighbours are those of the working coordinates.
    widths = domain.upper - domain.lower
    scale = widths if view.model.rescale else widths.max()
    working = (points - domain.lower) / scale
    fineness = float(np.clip(20 / np.sqrt(len(points)), 0.1, 1.3))

    def draw_lines(segments: Array, **style: Any) -> None:
        lines = LineCollection(list((domain.lower + segments * scale)[..., axes]), **style)
        ax.add_collection(lines, autolim=False).set_clip_path(outline)

    if view.predictor == "nearest" and len(points) <= _MAX_CELLS:
        edges = _voronoi_edges(working)
        draw_lines(edges, color="white", alpha=0.35, linewidth=0.5 * fineness, gid="cells")
    if view.triangulation:
        edges = _delaunay_edges(working)
        draw_lines(edges, color="#ff9d42", linewidth=0.6 * fineness, gid="triangulation")
    if view.marks_points:
        dots: dict[str, Any] = {"s": 9 * fineness**2, "linewidths": 0.4 * fineness, "zorder": 3}
        ax.scatter(*points[:, axes].T, facecolor="white", edgecolor="black", gid="points", **dots)
        failed = view.model.failed
        if len(failed):
            marks = ax.scatter(*failed[:, axes].T, linewidths=1.0, zorder=3, **FAILED_STYLE)
            ax.legend(handles=[marks], loc="upper right", fontsize="small", handletextpad=0.1)


def _outline(domain: Domain) -> Array:
    """Where rays from the middle leave the domain, found by bisection."""
    inner = domain.sample(256, seed=0)
    angles = np.linspace(0, 2 * np.pi, 1440, endpoint=False)
    middle, widths = inner.mean(axis=0), domain.upper - domain.lower
    # Rays are spread like the domain itself, so that a sliver keeps its tips.
    _, spreads, directions = np.linalg.svd((inner - middle) / widths, full_matrices=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) * spreads @ directions * widths
    reach = np.zeros((len(rays), 1))
    for step in 0.5 ** np.arange(20):
        reach[domain.contains(middle + (reach + step) * rays)] += step
    return np.asarray(middle + reach * rays)


def _voronoi_edges(points: Array) -> Array:
    # Four distant points close every cell, and make collinear points harmless.
    points = np.concatenate([points, [[-9.0, -9.0], [-9.0, 10.0], [10.0, -9.0], [10.0, 10.0]]])
    mesh = Triangulation(*points.T)
    corners = points[mesh.triangles] @ [1, 1j]
    a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        centers = corners[:, 0] + a * b * (a - b).conj() / (a.conj() * b - a * b.conj())
    triangle, side = np.nonzero(mesh.neighbors > np.arange(len(centers))[:, None])
    ends = np.column_stack([centers[triangle], centers[mesh.neighbors[triangle, side]]])
    return np.stack([ends.real, ends.imag], axis=-1)


def _delaunay_edges(points: Array) -> Array:
    if np.linalg.matrix_rank(points - points[0], tol=1e-12) < 2:
        return np.empty((0, 2, 2))
    return np.asarray(points[Triangulation(*points.T).edges])
