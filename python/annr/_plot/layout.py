"""Makes matplotlib axes, or checks those that the user gave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

MAX_LEGEND = 10  # entries: as many as matplotlib has colours
FEW_TICKS = 3  # as many as fit on a panel of a triangle


def is_single(ax: Any) -> bool:
    return isinstance(ax, Axes)


def single(ax: Any) -> Axes:
    panel: Axes = row(ax, 1, (5.6, 4.4))[0]
    return panel


def row(ax: Any, count: int, size: tuple[float, float]) -> Any:
    """A flat array of panels; a long row wraps."""
    if ax is not None:
        return _checked(ax, count).ravel()
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="compressed")
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def triangle(ax: Any, names: Sequence[str]) -> Any:
    """A square array of panels, of which the lower triangle shows, labelled along its rim."""
    count = len(names)
    if ax is None:
        side = min(1.0 + 1.7 * count, 12.0)
        panels = plt.subplots(count, count, figsize=(side, side), layout="constrained")[1]
    else:
        panels = _checked(ax, count * count).reshape(count, count)
    for (i, j), panel in np.ndenumerate(panels):
        panel.set_visible(j <= i)
        panel.tick_params(
            which="both", labelbottom=i == count - 1, labelleft=j == 0, labelsize="small"
        )
        panel.xaxis.set_major_locator(MaxNLocator(FEW_TICKS))
        panel.yaxis.set_major_locator(MaxNLocator(FEW_TICKS))
        panel.xaxis.offsetText.set(visible=i == count - 1, fontsize="x-small")
        panel.yaxis.offsetText.set(visible=j == 0, fontsize="x-small")
    for i, name in enumerate(names):
        panels[-1, i].set_xlabel(name)
        panels[i, 0].set_ylabel(name if i else "")
    return panels


def _checked(ax: Any, count: int) -> Any:
    panels = np.asarray(ax, dtype=object)
    if not all(map(is_single, panels.flat)):
        raise TypeError(f"ax must be matplotlib axes or an array of them, not {ax!r}")
    if panels.size != count:
        raise ValueError(f"this plot has {count} panel(s), but ax has {panels.size}")
    return panels
