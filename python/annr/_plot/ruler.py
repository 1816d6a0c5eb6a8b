"""One axis of the domain as a picture lays it out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from annr._arguments import Array
from annr._domains import Domain

_DIGITS = 3  # of a coordinate in a title: finer than a pixel
_FEWEST_STEPS = 3  # With fewer, an axis may be left with a single tick.
_TAIL_REACH = 0.25  # How far, in bulks, a picture follows points into a distribution's tail.
_MOST_LONG_TICKS = 4  # Within a decade each may be as wide as "2.05×10⁵".
_PLAIN = (1e-3, 1e4)  # Between these, a tick is no wider without a power of ten.


class Ruler:
    def __init__(self, domain: Domain, index: int, known: Array | None = None) -> None:
        """`known` has the coordinates of the points, some of which may lie in a far tail."""
        self.name, self.axis = domain.names[index], domain.axes[index]
        self.is_log, self.is_integer = self.axis.kind == "log", self.axis.kind == "integer"
        self.is_periodic = self.axis.kind == "periodic"
        self.is_distribution = self.axis.kind == "distribution"
        margin = 0.5 if self.is_integer else 0.0  # Each integer gets a whole cell.
        self.bounds = self.axis.low - margin, self.axis.high + margin
        self.span = self.axis.bulk if self.is_distribution else self.bounds
        if self.is_distribution and known is not None:
            low, high = self.span
            near = known[np.abs(known - (low + high) / 2) < (0.5 + _TAIL_REACH) * (high - low)]
            self.span = float(near.min(initial=low)), float(near.max(initial=high))
        self.length = float(np.ptp(self.scaled(self.span)))

    def scaled(self, x: ArrayLike) -> Array:
        """In the coordinates in which matplotlib draws straight lines."""
        return np.asarray(np.log10(x) if self.is_log else x, dtype=float)

    def unscaled(self, scaled: Array) -> Array:
        return 10.0**scaled if self.is_log else scaled

    def ticks(self, size: int) -> Array:
        """The middles of `size` equal steps, or all the integers if they are fewer."""
        size = min(size, int(self.length)) if self.is_integer else size
        return self.at((np.arange(size) + 0.5) / size)

    def at(self, share: Array) -> Array:
        """The coordinates at those shares of the picture's side."""
        if self.is_distribution:
            return self.span[0] + share * self.length
        return self.axis.from_unit(share)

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
    if _PLAIN[0] <= x < _PLAIN[1] or x <= 0:
        return f"{x:.12g}"
    digits, power = f"{x:.11e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):.12g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"


def interval_text(low: float, middle: float, high: float) -> str:
    """A value with its distances to either end, the smaller of which gets two digits."""
    reaches = [reach for reach in (high - middle, middle - low) if reach > 0]
    if not reaches:
        return f"{middle:g}"
    size = max(abs(middle), *reaches)
    power = 0 if _PLAIN[0] <= size < _PLAIN[1] else int(np.floor(np.log10(size)))
    value, below, above = np.array([middle, middle - low, high - middle]) / 10.0**power
    places = int(np.clip(1 - np.floor(np.log10(min(reaches))) + power, 0, 15))
    places = 0 if low % 1 == middle % 1 == high % 1 == power == 0 else places
    text = (
        f"{round(value, places) + 0.0:.{places}f}^{{+{above:.{places}f}}}_{{-{below:.{places}f}}}"
    )
    return rf"${text}{{\times}}10^{{{power}}}$" if power else f"${text}$"


def graduate(ax: Axes, rulers: Sequence[Ruler], most_ticks: int) -> None:
    """Give the horizontal axis, and with a second ruler the vertical one, its scale and ticks."""
    for ruler, side, set_scale in zip(
        rulers, (ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), strict=False
    ):
        if ruler.is_log:
            set_scale("log")
            _graduate_logarithmically(side, most_ticks)
        else:
            steps = [1.0, 2, 5, 10] if ruler.is_integer else [1, 2, 2.5, 5, 10]
            side.set_major_locator(_Ticks(most_ticks, steps, ruler.is_integer))


def _graduate_logarithmically(side: Axis, most_ticks: int) -> None:
    low, high = sorted(side.get_view_interval())
    side.set_minor_formatter(NullFormatter())
    if high > 100 * low:
        side.set_major_locator(LogLocator(numticks=most_ticks + 1))
        return
    side.set_major_formatter(_tick_text)  # Too few powers of ten to read the axis by.
    for multiples in [(1, 3), (1, 2, 5)][most_ticks >= 5 :]:
        ticks = np.outer(10 ** (np.floor(np.log10(low)) + np.arange(4)), multiples)
        if np.count_nonzero((low <= ticks) & (ticks <= high)) >= 2:
            side.set_major_locator(LogLocator(subs=multiples))
            return
    side.set_major_locator(_Ticks(min(most_ticks, _MOST_LONG_TICKS), [1, 2, 5, 10], integer=False))
    side.set_minor_locator(NullLocator())
