"""How values become heights and colours: as numbers, by their logarithm, or as labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from annr._arguments import Array

_LOG_DEPTH = 25.0  # further below its peak, a log density holds no mass to speak of
_ROUND_OFF = 1e-10  # A fit's relative round-off: values that differ by less are drawn as constant.
_MARGIN = 0.07  # of a curve's range, above and below it: room for the marks of failed points
_LEGEND_ROWS = 16  # as many as fit beside a panel


class Scale:
    """Numbers from `low` to `high`, evenly spaced."""

    def __init__(self, low: float, high: float, colormap: str | None = None) -> None:
        self.low, self.high, self._colormap = low, high, colormap

    def heights(self, values: Array) -> Array:
        """With a floor out of sight, because matplotlib would leave minus infinity blank."""
        return np.asarray(np.maximum(values, 2 * self.low - self.high))

    def colors(self) -> dict[str, Any]:
        return {"norm": Normalize(self.low, self.high), "cmap": self._colormap}

    def frame(self, ax: Axes) -> None:
        """Set up the vertical axis of a curve."""
        margin = _MARGIN * (self.high - self.low)
        _widen(ax, self.low - margin, self.high + margin)

    def explain(self, image: ScalarMappable, ax: Axes, label: str, *, within: bool = False) -> None:
        """Add the key to a map's colours: beside `ax`, or within it if it is empty."""
        place = {"cax": ax.inset_axes((0.35, 0.0, 0.1, 1.0))} if within else {"ax": ax}
        ax.figure.colorbar(image, label=label, **place)  # type: ignore[arg-type]


class LogScale(Scale):
    """Positive numbers, spaced by their logarithms."""

    def heights(self, values: Array) -> Array:
        return values

    def colors(self) -> dict[str, Any]:
        return {"norm": LogNorm(self.low, self.high), "cmap": self._colormap}

    def frame(self, ax: Axes) -> None:
        margin = np.exp(_MARGIN * (np.log(self.high) - np.log(self.low)))
        ax.set_yscale("log")
        _widen(ax, self.low / margin, self.high * margin)


class LabelScale(Scale):
    """A row or a colour for each label, in the labels' own order, whichever came first."""

    def __init__(self, codes: Array, labels: Sequence[Any]) -> None:
        super().__init__(-0.5, len(codes) - 0.5)
        order = np.argsort(labels)
        self._codes, self._ranks = codes, np.argsort(order)
        self._names = [str(labels[i]) for i in order]
        self._palette = _palette(len(codes))

    def heights(self, values: Array) -> Array:
        places = np.searchsorted(self._codes, values).clip(max=len(self._codes) - 1)
        return np.where(self._codes[places] == values, self._ranks[places], np.nan)

    def colors(self) -> dict[str, Any]:
        return super().colors() | {"cmap": ListedColormap(self._palette)}

    def frame(self, ax: Axes) -> None:
        ax.set_yticks(range(len(self._names)), self._names)
        ax.set_ylim(self.low, self.high)

    def explain(self, image: ScalarMappable, ax: Axes, label: str, *, within: bool = False) -> None:
        patches = [Patch(color=c, label=n) for c, n in zip(self._palette, self._names, strict=True)]
        marks = ax.get_legend_handles_labels()[0]
        ax.legend(
            [*patches, *marks],
            [*self._names, *(str(mark.get_label()) for mark in marks)],
            loc="upper left",
            bbox_to_anchor=(0, 1) if within else (1, 1),
            ncols=-(-len(patches) // _LEGEND_ROWS),
            fontsize="small",
            frameon=False,
        )


def value_range(shown: Sequence[Array], *, log_density: bool) -> tuple[float, float]:
    """The range that a picture of these arrays should span."""
    values = np.concatenate([array[np.isfinite(array)] for array in shown])
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    if log_density:
        has_zeros = any(np.isneginf(array).any() for array in shown)
        low = high - _LOG_DEPTH if has_zeros else max(low, high - _LOG_DEPTH)
    if high - low <= _ROUND_OFF * abs(high):
        return low - (0.1 * abs(low) or 1.0), high + (0.1 * abs(high) or 1.0)
    return low, high


def _palette(count: int) -> Any:
    for name in ("tab10", "tab20"):
        if count <= mpl.colormaps[name].N:
            return mpl.colormaps[name](np.arange(count))
    return mpl.colormaps["turbo"](np.linspace(0, 1, count))


def _widen(ax: Axes, low: float, high: float) -> None:
    if not ax.get_autoscaley_on():  # keep an earlier model's curve in view
        low, high = min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
    ax.set_ylim(low, high)
