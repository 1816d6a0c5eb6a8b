"""Error against budget on the suite, and against dimension on the Genz families."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .genz import BUDGETS, FAMILIES, GENZ
from .problems import SUITE
from .results import Results
from .tables import STYLES, save_figure


def save_all(results: Results, folder: Path) -> None:
    if any(len(results.budgets(name, method)) > 1 for name in SUITE for method in STYLES):
        save_figure(_suite(results), folder / "suite.png")
    if any(results.runs(name, "uniform") for name in GENZ):
        save_figure(_genz(results), folder / "genz.png")


def _suite(results: Results) -> Figure:
    figure = Figure(figsize=(13, 6), layout="constrained")
    for ax, (name, problem) in zip(figure.subplots(2, 5).flat, SUITE.items(), strict=True):
        for method, style in STYLES.items():
            budgets = results.budgets(name, method)
            errors = [[r["mae"] for r in results.runs(name, method, b).values()] for b in budgets]
            if errors:
                ax.loglog(budgets, list(map(np.mean, errors)), label=method, **style)
                low, high = list(map(min, errors)), list(map(max, errors))
                ax.fill_between(budgets, low, high, color=style["color"], alpha=0.15, linewidth=0)
        _finish(ax, name, [problem.budget // 2**i for i in range(4)])
    return _labelled(figure, "evaluations", "mean absolute error")


def _genz(results: Results) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    for ax, family in zip(figure.subplots(2, 3).flat, FAMILIES, strict=True):
        for method, style in STYLES.items():
            ratios = [results.ratio(f"genz-{family}{d}", method, "uniform") for d in BUDGETS]
            known = [(d, ratio) for d, ratio in zip(BUDGETS, ratios, strict=True) if ratio]
            if known:
                ax.loglog(*zip(*known, strict=True), label=method, **style)
        _finish(ax, family, list(BUDGETS))
    return _labelled(figure, "dimension", "error over that of uniform points")


def _finish(ax: Axes, title: str, ticks: list[int]) -> None:
    ax.set_title(title)
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_xticks([], minor=True)
    ax.tick_params(which="both", labelsize=8)


def _labelled(figure: Figure, x_label: str, y_label: str) -> Figure:
    lines = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside right center")
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    return figure
