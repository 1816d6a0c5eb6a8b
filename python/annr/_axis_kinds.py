"""The kinds of axes. Their arithmetic is the core's."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from annr import _core
from annr._arguments import Array, as_numbers

_FORMS = (
    "(low, high), annr.Log(low, high), annr.Periodic(low, high), annr.Integer(low, high) "
    "or one fixed number"
)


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
        """The logarithm of the slope of `from_unit`, where it gives `x`."""
        return np.asarray(self._native.log_jacobian(as_numbers(x, "x")))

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


def as_axis(entry: Any, name: str) -> Interval:
    """An axis from an entry of the user's list or dict."""
    if isinstance(entry, Interval):
        return entry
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
        case {"kind": "fixed", "lower": low, "upper": high}:
            return Fixed(low, high, bool(spec.get("integer")))
        case {"kind": kind, "lower": low, "upper": high}:
            for axis in (Interval, Log, Periodic, Integer):
                if axis.kind == kind:
                    return axis(low, high)
    raise ValueError(f"not the description of an axis: {reprlib.repr(spec)}")
