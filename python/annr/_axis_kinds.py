"""The kinds of axes. Their arithmetic is the core's."""

from __future__ import annotations

import functools
import numbers
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from annr import _core
from annr._arguments import Array, as_numbers
from annr._distributions import is_distribution, name_of, tabulate

_FORMS = (
    "(low, high), annr.Log(low, high), annr.Periodic(low, high), annr.Integer(low, high), "
    "a continuous distribution or one fixed number"
)

# Pictures leave out so much of each tail, four deviations of a normal one, and all that lies more
# than so many interquartile ranges from the quartiles.
_SHOWN_TAIL = 3e-5
_SHOWN_REACH = 6


@dataclass(frozen=True, repr=False)
class Interval:
    """One input of f: its bounds, and how points are spaced between them."""

    kind: ClassVar[str] = "linear"
    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            bound = as_numbers(getattr(self, name), name)
            if bound.ndim:
                raise ValueError(f"{name} must be one number, not {bound}")
            object.__setattr__(self, name, float(bound))
        self._native.check()

    @property
    def _native(self) -> _core.Axis:
        return _core.Axis(_core.AxisKind.__members__[self.kind], self.low, self.high)

    @property
    def _is_whole(self) -> bool:
        """Whether f takes it as an int."""
        return False

    def from_unit(self, unit: ArrayLike) -> Array:
        """Map numbers in [0, 1] evenly onto the axis. Each integer takes an equal cell."""
        return np.asarray(self._native.from_unit(as_numbers(unit, "unit")))

    def to_unit(self, x: ArrayLike) -> Array:
        """The inverse of `from_unit`. An integer goes to the middle of its cell."""
        return np.asarray(self._native.to_unit(as_numbers(x, "x")))

    def log_jacobian(self, x: ArrayLike) -> Array:
        """The logarithm of the slope of `from_unit` where it gives `x`, plus `log_density`."""
        return np.asarray(self._native.log_jacobian(as_numbers(x, "x")))

    def log_density(self, x: ArrayLike) -> Array:
        """The logarithm of what integrals weigh by: a distribution's density, and otherwise 1."""
        return np.asarray(self._native.log_density(as_numbers(x, "x")))

    def quantile(self, probability: ArrayLike) -> Array:
        """The value below which the input lies with this probability."""
        return np.asarray(self._native.quantile(as_numbers(probability, "probability")))

    @property
    def is_cut(self) -> tuple[bool, bool]:
        """Whether a distribution goes on below `low`, and above `high`."""
        below, above = self._native.cut_tails()
        return below > 0, above > 0

    @property
    def bulk(self) -> tuple[float, float]:
        """The range that pictures show: the bounds, less a distribution's far tails."""
        return self.low, self.high

    def _spec(self) -> dict[str, Any]:
        return {"kind": self.kind, "lower": self.low, "upper": self.high}

    def __repr__(self) -> str:
        bounds = (int(self.low), int(self.high)) if self._is_whole else (self.low, self.high)
        return f"{'' if self.kind == 'linear' else type(self).__name__}{bounds}"


class Log(Interval):
    """An axis that is spaced by its logarithm. Points stay in your own units.

    Raises:
        ValueError: Unless `0 < low < high`.

    Examples:
        >>> import annr
        >>> annr.ANNR({"T": (300, 900), "p": annr.Log(1e5, 1e8)}).domain.upper.tolist()
        [900.0, 100000000.0]
    """

    kind = "log"


class Periodic(Interval):
    """An axis whose ends meet, such as an angle. Coordinates are wrapped into `[low, high)`.

    Raises:
        ValueError: Unless `low < high`.
    """

    kind = "periodic"


class Integer(Interval):
    """An axis of the whole numbers from `low` to `high`, both included.

    Raises:
        ValueError: Unless the bounds are whole and in order.
    """

    kind = "integer"

    @property
    def _is_whole(self) -> bool:
        return True


@dataclass(frozen=True, repr=False)
class Fixed(Interval):
    """One value, which every point carries."""

    kind = "fixed"
    integer: bool = False

    @property
    def _is_whole(self) -> bool:
        return self.integer

    def _spec(self) -> dict[str, Any]:
        return super()._spec() | ({"integer": True} if self.integer else {})

    def __repr__(self) -> str:
        return repr(int(self.low) if self.integer else self.low)


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Interval):
    """An uncertain input, held as its quantiles at some normal scores."""

    kind = "distribution"
    scores: tuple[float, ...]
    quantiles: tuple[float, ...]
    name: str = "distribution"

    @functools.cached_property
    def _native(self) -> _core.Axis:
        return _core.Axis.from_table(self.low, self.high, list(self.scores), list(self.quantiles))

    @functools.cached_property
    def bulk(self) -> tuple[float, float]:
        """The range that pictures show: the bounds, less the far tails."""
        low, first, third, high = self.quantile([_SHOWN_TAIL, 0.25, 0.75, 1 - _SHOWN_TAIL])
        spread = third - first
        low, high = (
            max(low, first - _SHOWN_REACH * spread),
            min(high, third + _SHOWN_REACH * spread),
        )
        near = spread / 4
        return (
            self.low if low - self.low < near else float(low),
            self.high if self.high - high < near else float(high),
        )

    def _spec(self) -> dict[str, Any]:
        table = {"scores": list(self.scores), "quantiles": list(self.quantiles)}
        return super()._spec() | table | {"name": self.name}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._native.is_same(other._native)

    def __hash__(self) -> int:
        return hash(self.kind)

    def __reduce__(self) -> tuple[Any, ...]:
        return axis_from_spec, (self._spec(),)

    def __repr__(self) -> str:
        if self.name != "distribution":
            return self.name
        quartiles = ", ".join(f"{x:.6g}" for x in self.quantile([0.25, 0.5, 0.75]))
        return f"<distribution with quartiles {quartiles}>"


def as_axis(entry: Any, name: str) -> Interval:
    """An axis from an entry of the user's list or dict."""
    if isinstance(entry, Interval):
        return entry
    if is_distribution(entry):
        low, high, scores, quantiles = tabulate(entry, name).to_table()
        return Distribution(low, high, tuple(scores), tuple(quantiles), name_of(entry))
    advice = f"axis {name!r} must be {_FORMS}, not {reprlib.repr(entry)}"
    misshapen = ValueError(f"domain is not a regular array of bounds: {advice}")
    if isinstance(entry, tuple | list) and len(entry) != 2:
        raise misshapen
    try:
        bounds = as_numbers(entry, name)
    except TypeError:
        raise TypeError(f"domain must consist of real numbers: {advice}") from None
    except ValueError:
        raise misshapen from None
    if bounds.shape not in ((), (2,)):
        raise misshapen
    try:
        if bounds.ndim:
            return Interval(*bounds)
        return Fixed(float(bounds), float(bounds), isinstance(entry, numbers.Integral))
    except ValueError as error:
        raise ValueError(f"axis {name!r} of the domain: {error}") from None


def axis_from_spec(spec: Mapping[str, Any]) -> Interval:
    match spec:
        case {"kind": "distribution", "lower": low, "upper": high}:
            table = (as_numbers(spec.get(key), key).tolist() for key in ("scores", "quantiles"))
            scores, quantiles = map(tuple, table)
            return Distribution(low, high, scores, quantiles, spec.get("name") or "distribution")
        case {"kind": "fixed", "lower": low, "upper": high}:
            return Fixed(low, high, bool(spec.get("integer")))
        case {"kind": kind, "lower": low, "upper": high}:
            for axis in (Interval, Log, Periodic, Integer):
                if axis.kind == kind:
                    return axis(low, high)
    raise ValueError(f"not the description of an axis: {reprlib.repr(spec)}")
