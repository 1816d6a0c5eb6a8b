"""One axis of the domain as a picture lays it out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from annr._arguments import Array
from annr._domains import Domain

_DIGITS = 3  # of a coordinate in a title: finer than a pixel
_FEWEST_STEPS = 3  # With fewer, an axis may be left with a single tick.
_PLAIN = (1e-3, 1e4)  # Between these, a tick is no wider without a power of ten.


class Ruler:
    def __init__(self, domain: Domain, index: int) -> None:
        self.name, self.axis = domain.names[index], domain.axes[index]
        self.is_log, self.is_integer = self.axis.kind == "log", self.axis.kind == "integer"
        self.is_periodic = self.axis.kind == "periodic"
        margin = 0.5 if self.is_integer else 0.0  # Each integer gets a whole cell.
        self.span = self.axis.low - margin, self.axis.high + margin
        self.length = float(np.ptp(self.scaled(self.span)))

    def scaled(self, x: ArrayLike) -> Array:
        """In the coordinates in which matplotlib draws straight lines."""
        return np.asarray(np.log10(x) if self.is_log else x, dtype=float)

    def unscaled(self, scaled: Array) -> Array:
        return 10.0**scaled if self.is_log else scaled

    def ticks(self, size: int) -> Array:
        """The middles of `size` equal steps, or all the integers if they are fewer."""
        size = min(size, int(self.length)) if self.is_integer else size
        return self.axis.from_unit((np.arange(size) + 0.5) / size)

    def edges(self, size: int) -> Array:
        """The ends of `size` equal steps."""
        return (np.geomspace if self.is_log else np.linspace)(*self.span, size + 1)

    def text(self, x: float) -> str:
        if self.is_log:
            return f"{x:.{_DIGITS}g}"
        if self.is_integer or not self.length:
            return f"{x:.15g}"
        return f"{round(x, _DIGITS - int(np.ceil(np.log10(self.length)))) + 0.0:.15g}"


class _Ticks(MaxNLocator):
    """Round numbers, fewer than `most` where a panel is too narrow for their labels."""

    def __init__(self, most: int, steps: list[float], integer: bool) -> None:
        super().__init__(most, steps=steps, integer=integer)
        self._most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        self.set_params(nbins=min(self._most, max(self.axis.get_tick_space(), _FEWEST_STEPS)))
        return super().__call__()


def _tick_text(x: float, _position: float) -> str:
    """Short numbers as they are, and others as multiples of a power of ten."""
    if _PLAIN[0] <= x < _PLAIN[1]:
        return f"{x:g}"
    digits, power = f"{x:e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"


def graduate(ax: Axes, rulers: Sequence[Ruler], most_ticks: int) -> None:
    """Give the horizontal axis, and with a second ruler the vertical one, its scale and ticks."""
    for ruler, side, set_scale in zip(
        rulers, (ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), strict=False
    ):
        if ruler.is_log:
            set_scale("log")
            if np.ptp(ruler.scaled(sorted(side.get_view_interval()))) > 2:
                side.set_major_locator(LogLocator(numticks=most_ticks + 1))
                side.set_minor_formatter(NullFormatter())
            else:  # Too few powers of ten to read the axis by.
                side.set_major_locator(LogLocator(subs=(1, 3) if most_ticks < 5 else (1, 2, 5)))
                side.set_major_formatter(_tick_text)
                side.set_minor_formatter(NullFormatter())
        else:
            steps = [1.0, 2, 5, 10] if ruler.is_integer else [1, 2, 2.5, 5, 10]
            side.set_major_locator(_Ticks(most_ticks, steps, ruler.is_integer))
