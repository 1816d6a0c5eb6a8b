"""What lies over the map of a 2-D model: cells, triangles, points and the domain's outline."""

from __future__ import annotations

from itertools import product
from typing import Any

import contourpy
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.tri import Triangulation

from annr._arguments import Array
from annr._domains import Domain
from annr._plot.view import View

FAILED_STYLE: dict[str, Any] = {"marker": "x", "color": "#e8384f", "s": 20, "label": "failed"}

_MAX_CELLS = 5000  # more edges than this would hide the colours
_OUTLINE_PIXELS = 800  # along a side; finer than the figure


def draw_overlay(view: View, ax: Axes, axes: list[int]) -> None:
    rulers = [view.rulers[axis] for axis in axes]
    # Shapes are in scaled coordinates, where a line is straight on a Log axis too.
    scaled = ax.transLimits + ax.transAxes if any(r.is_log for r in rulers) else ax.transData
    outline = PathPatch(_outline(view, axes), fill=False, linewidth=0.8, transform=scaled)
    ax.add_artist(outline)

    # Neighbours are those of the working coordinates.
    origin = np.array([ruler.scaled(ruler.span[0]) for ruler in rulers])
    lengths = np.array([ruler.length for ruler in rulers])
    sides = np.ones(2)
    if not view.model.rescale:
        sides = lengths * [np.log(10) if ruler.is_log else 1 for ruler in rulers]
        sides /= sides.max()
    places = [ruler.scaled(view.points[:, i]) for ruler, i in zip(rulers, axes, strict=True)]
    unit = (np.column_stack(places) - origin) / lengths
    turns = product(*([0, -1, 1] if ruler.is_periodic else [0] for ruler in rulers))
    working = np.concatenate([unit + turn for turn in turns]) * sides
    fineness = float(np.clip(20 / np.sqrt(len(unit)), 0.1, 1.3))

    def draw_lines(segments: Array, **style: Any) -> None:
        lines = LineCollection(list(origin + segments / sides * lengths), transform=scaled, **style)
        ax.add_collection(lines, autolim=False).set_clip_path(outline)

    is_straight = not any(ruler.is_integer or ruler.is_distribution for ruler in rulers)
    if view.predictor == "nearest" and is_straight and len(unit) <= _MAX_CELLS:
        edges = _voronoi_edges(working)
        draw_lines(edges, color="white", alpha=0.35, linewidth=0.5 * fineness, gid="cells")
    if view.style.triangulation:
        edges = _delaunay_edges(working)
        draw_lines(edges, color="#ff9d42", linewidth=0.6 * fineness, gid="triangulation")
    if view.style.points:
        dots: dict[str, Any] = {"s": 9 * fineness**2, "linewidths": 0.4 * fineness, "zorder": 3}
        x, y = view.points[:, axes].T
        ax.scatter(x, y, facecolor="white", edgecolor="black", gid="points", **dots)
        failed = view.model.failed
        if len(failed):
            marks = ax.scatter(*failed[:, axes].T, linewidths=1.0, zorder=3, **FAILED_STYLE)
            ax.legend(handles=[marks], loc="upper right", fontsize="small", handletextpad=0.1)


def _outline(view: View, axes: list[int]) -> Path:
    domain = view.domain
    if not domain.has_where and all(axis.kind == "linear" for axis in domain.axes):
        corners = _convex_outline(domain)[:, axes]
        return Path(np.concatenate([corners, corners[:1]]), closed=True)
    # Any other shape is traced on a grid, with a ring of points outside it.
    steps = (np.arange(-1, _OUTLINE_PIXELS + 1) + 0.5) / _OUTLINE_PIXELS
    points = np.tile(view.points[0], (_OUTLINE_PIXELS, _OUTLINE_PIXELS, 1))
    for axis, unit in zip(axes, np.meshgrid(steps[1:-1], steps[1:-1]), strict=True):
        points[..., axis] = view.rulers[axis].at(unit)
    inside = domain.contains(points.reshape(-1, domain.dimension)).reshape(points.shape[:2])
    x, y = (
        view.rulers[i].scaled(view.rulers[i].span[0]) + steps * view.rulers[i].length for i in axes
    )
    tracer = contourpy.contour_generator(x, y, np.pad(inside, 1) * 1.0, line_type="Separate")
    rings = [Path(np.asarray(ring), closed=True) for ring in tracer.lines(0.5)]
    return Path.make_compound_path(*rings)


def _convex_outline(domain: Domain) -> Array:
    """Where rays from the middle leave the domain, found by bisection."""
    inner = domain.sample(256, seed=0)
    angles = np.linspace(0, 2 * np.pi, 1440, endpoint=False)
    middle, widths = inner.mean(axis=0), domain.upper - domain.lower
    # Rays are spread like the domain itself, so that a sliver keeps its tips.
    _, spreads, directions = np.linalg.svd((inner - middle) / widths, full_matrices=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) * spreads @ directions * widths
    lengths = np.zeros((len(rays), 1))
    for step in 0.5 ** np.arange(20):
        lengths[domain.contains(middle + (lengths + step) * rays)] += step
    return np.asarray(middle + lengths * rays)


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
