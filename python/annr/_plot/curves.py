"""The prediction along one axis, with its error band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from annr._arguments import Array
from annr._plot.layout import MAX_LEGEND
from annr._plot.overlay import FAILED_STYLE
from annr._plot.ruler import graduate
from annr._plot.scales import Scale
from annr._plot.view import View, output_name

_SAMPLES = 2000  # along a curve that has a figure to itself: more than its pixels
_BAND_DEVIATIONS = 2  # to either side, which should hold f 95 times in 100


class Cut(NamedTuple):
    """Values `(n, outputs)` at `x`, and their band `(2, n, outputs)`, which may be empty."""

    x: Array
    values: Array
    band: Array


def cut_through(view: View, points: Array, axis: int, outputs: list[int]) -> Cut:
    return cut_at(view, points, points[:, axis], outputs, len(outputs) <= MAX_LEGEND)


def cut_at(view: View, points: Array, x: Array, outputs: list[int], has_room: bool) -> Cut:
    if not (has_room and view.style.band) or view.style.std or view.model.labels:
        return Cut(x, view.shown(points, outputs), np.empty((0, len(x), len(outputs))))
    values, deviations = view.predict(points, outputs, with_std=True)
    offsets = np.multiply.outer([-_BAND_DEVIATIONS, _BAND_DEVIATIONS], deviations)
    with np.errstate(over="ignore", invalid="ignore"):  # Deviations are infinite at first.
        band = values * np.exp(offsets / values) if view.relative else values + offsets
    return Cut(x, values, band)


def scale_with_band(view: View, cuts: list[Cut], *others: Array) -> Scale:
    """It spans the bands too, unless they would squeeze the curves to under a third of it."""
    scale = view.scale(*(cut.values for cut in cuts), *others)
    if view.model.log or view.style.limits is not None or view.model.labels or view.style.std:
        return scale
    low, high = scale.low, scale.high
    ends = (
        (low * (low / high), high * (high / low))
        if view.relative
        else (2 * low - high, 2 * high - low)
    )
    return view.scale(np.array([low, high]), *(np.clip(cut.band, *ends) for cut in cuts))


def draw_curves(view: View, ax: Axes, axis: int) -> Axes:
    outputs, whole = view.outputs, view.is_whole([axis])
    points = view.grid([axis], _SAMPLES)
    if whole:  # so that a peak between two samples still shows
        points = np.unique(np.concatenate([points, view.points]), axis=0)
    cut = cut_through(view, points, axis, outputs)
    marks_points = whole and view.style.points and not view.style.std
    known = [view.values[:, outputs]] if marks_points else []
    scale = scale_with_band(view, [cut], *known)

    colors = []
    for column, output in enumerate(outputs):
        named = len(outputs) > 1 and not view.model.log
        label = output_name(view.model, output) if named else view.label(output)
        colors.append(draw_line(view, ax, axis, cut.x, scale.heights(cut.values[:, column]), label))
        if marks_points:
            size = np.clip(50 / np.sqrt(len(view.points)), 1.0, 4.0)
            heights = view.values[:, output]
            heights = scale.heights(heights) if view.model.labels else heights
            ax.plot(view.points[:, axis], heights, "o", ms=size, color=colors[-1])
    failed = view.model.failed[:, axis] if whole and view.style.points else ()
    if len(failed):
        near_bottom = np.full(len(failed), 0.02)
        ax.scatter(failed, near_bottom, transform=ax.get_xaxis_transform(), **FAILED_STYLE)
    if (len(failed) or len(outputs) > 1) and len(outputs) <= MAX_LEGEND:
        ax.legend()
    frame_curve(view, ax, axis, scale, most_ticks=8)
    draw_bands(view, ax, cut, colors, view.rulers[axis].is_integer)
    ax.set_xlabel(view.domain.names[axis])
    ax.set_ylabel(view.label(outputs[0] if len(outputs) == 1 else None))
    ax.set_title(view.held_text([axis]), fontsize="small")
    return ax


def draw_line(view: View, ax: Axes, axis: int, x: Array, y: Array, label: str | None) -> object:
    """Returns its colour."""
    in_steps = view.rulers[axis].is_integer or view.model.labels
    (line,) = ax.plot(x, y, label=label, drawstyle="steps-mid" if in_steps else "default")
    return line.get_color()


def draw_bands(view: View, ax: Axes, cut: Cut, colors: list[object], in_steps: bool) -> None:
    """After the frame is set: matplotlib would leave out an infinite band, so it is cut there."""
    if not len(cut.band):
        return
    low, high = ax.get_ylim()
    beyond = (low / 2, 2 * high) if view.relative else (2 * low - high, 2 * high - low)
    step = "mid" if in_steps else None
    for (lower, upper), color in zip(
        np.clip(cut.band, *beyond).transpose(2, 0, 1), colors, strict=True
    ):
        ax.fill_between(cut.x, lower, upper, step=step, color=color, alpha=0.25, lw=0, gid="band")  # type: ignore[arg-type]


def frame_curve(view: View, ax: Axes, axis: int, scale: Scale, most_ticks: int) -> None:
    ax.set_xlim(view.rulers[axis].span)
    graduate(ax, [view.rulers[axis]], most_ticks)
    scale.frame(ax)
