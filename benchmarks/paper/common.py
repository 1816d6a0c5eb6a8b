"""What the paper's experiments share: its three methods, and pictures of the plane."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

from ..methods import METHODS
from ..problems import Function, Problem, TestSet, grid
from ..tables import STYLES, publish, save_figure

# The paper's ANNR, DEFER and nANNR, then this library's default.
COMPARED = ("annr-paper", "defer", "uniform", "annr")


def errors(method: str, problem: Problem, test_set: TestSet, seeds: int) -> list[float]:
    return [test_set.mae(METHODS[method].run(problem, seed).predict) for seed in range(seeds)]


def picture(ax: Axes, f: Function, problem: Problem, title: str, **options: Any) -> None:
    """Draw a function on a problem's square, on the colour scale of the problem's own f."""
    side, truth = 300, problem.f(grid(problem.low, problem.high, 100))
    values = f(grid(problem.low, problem.high, side)).reshape(side, side)
    style = {"vmin": truth.min(), "vmax": truth.max(), "interpolation": "nearest"}
    extent = (problem.low, problem.high) * 2
    ax.imshow(values, origin="lower", extent=extent, cmap="Blues", **style | options)
    ax.set(title=title, xticks=[], yticks=[])


def triangulation(ax: Axes, points: np.ndarray) -> None:
    ax.triplot(*points.T, Delaunay(points).simplices, color="black", linewidth=0.3)


def curves(ax: Axes, x: Sequence[float], errors_of: dict[str, list[list[float]]]) -> None:
    """Each method's mean over seeds, in a band of one standard deviation."""
    for method, values in errors_of.items():
        mean, spread = np.mean(values, axis=1), np.std(values, axis=1)
        ax.plot(x, mean, label=method, **STYLES[method])
        color = STYLES[method]["color"]
        ax.fill_between(x, mean - spread, mean + spread, color=color, alpha=0.15, linewidth=0)
    ax.set(ylabel="mean absolute error", ylim=(0, 1.15 * ax.get_ylim()[1]))
    ax.legend(fontsize=8, ncols=2, loc="upper right")


def finish(args: argparse.Namespace, name: str, table: str, figure: Figure) -> int:
    publish(table, args.out / f"{name}.md")
    save_figure(figure, args.out / f"{name}.png")
    return 0
