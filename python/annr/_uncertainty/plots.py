"""The pictures of statistics, Sobol indices and validations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from annr._arguments import Array
from annr._plot import layout

_MOST_PANELS = 9
_BINS = 60
_MOST_INPUTS = 24  # More bars are too thin to label.
_MOST_LABELLED = 8  # suspects
_SUSPECT_COLOR = "#d62728"


def _panels(ax: Any, count: int, size: tuple[float, float]) -> Any:
    """One given panel shows the first output."""
    count = 1 if layout.is_single(ax) else min(count, _MOST_PANELS)
    return layout.row(ax, count, size if count == 1 else (0.8 * size[0], 0.8 * size[1]))


def _one_or_all(panels: Any) -> Any:
    return panels[0] if len(panels) == 1 else panels


def draw_histograms(
    ax: Any, names: Sequence[str], values: Array, weights: Array, means: Array, marks: Array
) -> Any:
    """`marks` are the quantiles of 0.1%, 5%, 95% and 99.9%."""
    if len(names) > _MOST_PANELS:
        panel, outputs = layout.single(ax), np.arange(len(names))
        panel.fill_between(outputs, marks[1], marks[2], alpha=0.25, lw=0, label="5% to 95%")
        panel.plot(outputs, means, label="mean")
        panel.set(xlabel="output", ylabel="f")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.legend()
        return panel
    panels = _panels(ax, len(names), (5.6, 4.0))
    for k, panel in enumerate(panels):
        least, low, high, most = marks[:, k]
        reach = high - low  # A heavy tail would squeeze the rest into one bin.
        least, most = max(least, low - reach), min(most, high + reach)
        margin = 0.05 * (most - least) or 0.05 * abs(most) or 0.5
        edges = np.linspace(least - margin, most + margin, _BINS + 1)
        density = np.histogram(values[:, k], edges, weights=weights)[0] / (edges[1] - edges[0])
        panel.stairs(density, edges, fill=True, alpha=0.3, color="C0")
        panel.stairs(density, edges, color="C0")
        panel.axvline(means[k], color="0.15", linewidth=1.2, label="mean")
        panel.axvline(low, color="0.15", linewidth=0.9, linestyle="--", label="5% and 95%")
        panel.axvline(high, color="0.15", linewidth=0.9, linestyle="--")
        panel.set(xlabel=names[k], ylabel="probability density", ylim=(0, 1.25 * density.max()))
    panels[0].legend(fontsize="small", loc="upper right", framealpha=1)
    return _one_or_all(panels)


def draw_indices(ax: Any, outputs: Sequence[str], inputs: Sequence[str], indices: Array) -> Any:
    """`indices` are first, total and their errors, `(4, outputs, inputs)`."""
    order = np.argsort(-indices[1].mean(axis=0), kind="stable")[:_MOST_INPUTS]
    if len(outputs) > _MOST_PANELS:
        panel = layout.single(ax)
        for axis in order[: layout.MAX_LEGEND]:
            panel.plot(indices[1, :, axis], label=inputs[axis])
        panel.set(xlabel="output", ylabel="total Sobol index", ylim=(0, None))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.legend()
        return panel
    panels = _panels(ax, len(outputs), (5.6, max(3.0, 1.4 + 0.4 * len(order))))
    places = np.arange(len(order))
    for k, panel in enumerate(panels):
        for which, (label, shift) in enumerate([("first order", -0.19), ("total", 0.19)]):
            widths, errors = indices[which, k, order], 2 * indices[which + 2, k, order]
            ends = np.minimum(errors, [widths, 1 - widths])
            style = {"elinewidth": 1, "capsize": 2}
            panel.barh(places + shift, widths, 0.38, xerr=ends, label=label, error_kw=style)
        panel.set_yticks(places, [inputs[axis] for axis in order])
        panel.set(xlabel=f"share of the variance of {outputs[k]}", ylim=(len(order) - 0.5, -0.5))
        panel.set_xlim(0, None if indices[1, k].any() else 1)
    panels[0].legend(loc="lower right", fontsize="small")
    return _one_or_all(panels)


def draw_parity(
    ax: Any,
    names: Sequence[str],
    titles: Sequence[str],
    columns: Array,
    suspects: Any,
    is_relative: Sequence[bool],
) -> Any:
    """`columns` are the observed values, the predicted ones and their deviations."""
    panels = _panels(ax, len(names), (5.0, 4.8))
    for k, panel in enumerate(panels):
        observed, predicted, std = np.where(np.isfinite(columns[..., k]), columns[..., k], np.nan)
        if is_relative[k]:
            panel.set(xscale="log", yscale="log")
        panel.plot(observed, predicted, "o", ms=np.clip(40 / np.sqrt(len(std)), 1.5, 4.5), zorder=3)
        ends = min(panel.get_xlim() + panel.get_ylim()), max(panel.get_xlim() + panel.get_ylim())
        panel.vlines(observed, predicted - 2 * std, predicted + 2 * std, alpha=0.35, linewidth=0.8)
        panel.plot(ends, ends, color="0.4", linewidth=0.8, zorder=1)
        _mark_suspects(panel, observed, predicted, suspects)
        panel.set(
            xlim=ends, ylim=ends, xlabel=f"observed {names[k]}", ylabel=f"predicted {names[k]}"
        )
        panel.set_box_aspect(1)
        panel.set_title(titles[k], fontsize="medium")
    return _one_or_all(panels)


def _mark_suspects(panel: Axes, observed: Array, predicted: Array, rows: Any) -> None:
    if not len(rows):
        return
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": _SUSPECT_COLOR, "zorder": 4}
    panel.scatter(observed[rows], predicted[rows], 70, label="suspect row", **style)
    for row in rows if len(rows) <= _MOST_LABELLED else ():
        place = observed[row], predicted[row]
        panel.annotate(str(row), place, (6, 4), textcoords="offset points", color=_SUSPECT_COLOR)
    panel.legend(loc="upper left", fontsize="small")


def draw_confusion(ax: Any, labels: Sequence[str], counts: Any) -> Axes:
    panel = layout.single(ax)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    panel.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        color = "white" if shares[row, column] > 0.55 else "black"
        panel.text(column, row, str(count), ha="center", va="center", color=color)
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if len("".join(labels)) > 30 else {}
    panel.set_xticks(range(len(labels)), labels, **slant)
    panel.set_yticks(range(len(labels)), labels)
    panel.set(xlabel="predicted", ylabel="observed")
    panel.set_title(f"{np.trace(counts) / counts.sum():.1%} right", fontsize="medium")
    return panel
