"""Checks and conversions of what users pass in. Every error names the argument."""

from __future__ import annotations

import math
import numbers
import operator
import reprlib
import sys
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _is_pandas_na(item: Any) -> bool:
    return type(item).__name__ == "NAType"


def is_missing(item: Any) -> bool:
    """Whether a cell holds None, NaN or pandas's NA."""
    return item is None or _is_pandas_na(item) or (isinstance(item, numbers.Real) and item != item)


def _is_real(item: Any) -> bool:
    """NumPy's complex numbers convert to floats too, by dropping the imaginary part."""
    return hasattr(item, "__float__") and not isinstance(item, np.complexfloating)


def as_numbers(data: Any, name: str) -> Array:
    """Convert to float64, refusing what numpy would quietly turn into a wrong number."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(data.mask, np.nan, as_numbers(data.data, name))
    try:
        array = np.asarray(data)
        kind = array.dtype.kind
        if kind == "O":  # Outside a table, None is more likely a forgotten return.
            missing = is_missing if hasattr(data, "isna") else _is_pandas_na
            array = np.where(np.vectorize(missing, otypes=[bool])(array), np.nan, array)
        if kind in "fiub" or (kind == "O" and all(map(_is_real, array.flat))):
            return array.astype(np.float64, copy=False)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not a regular array of numbers: {error}") from None
    raise TypeError(f"{name} must consist of real numbers, not {culprit_in(data)}")


def culprit_in(data: Any) -> str:
    """The first entry that is no number, with its row. One such cell makes a CSV's column text."""
    entries = np.asarray(data, dtype=object)
    for row, entry in enumerate(entries if entries.ndim == 1 else ()):
        if not (_is_pandas_na(entry) or _is_real(entry) or spells_a_number(entry)):
            return f"{reprlib.repr(entry)} in row {row}"
    return reprlib.repr(data)


def spells_a_number(entry: Any) -> bool:
    try:
        float(str(entry))
    except ValueError:
        return False
    return True


def as_point_grid(data: Any, dimension: int) -> Array:
    """Points in an array of shape (..., dimension). In 1-D the last axis may be left out."""
    points = as_numbers(data, "X")
    if dimension == 1 and points.ndim < 2:
        return points[..., np.newaxis]
    if points.shape == (0,):
        return points.reshape(0, dimension)
    if points.shape[-1:] != (dimension,):
        raise ValueError(
            f"X must have shape ({dimension},) or (n, {dimension}), not {points.shape}"
        )
    return points


def as_points(data: Any, dimension: int) -> Array:
    """One point or many, as an array of shape (n, dimension)."""
    points = as_point_grid(data, dimension)
    if points.ndim > 2:
        raise ValueError(f"X must have shape (n, {dimension}), not {points.shape}")
    return points if points.ndim == 2 else points[np.newaxis]


def as_values(data: Any, count: int, name: str) -> Array:
    """The values of `count` points, as an array of shape (count, outputs)."""
    values = as_numbers(data, name)
    if values.ndim == 2:
        if len(values) == count and values.shape[1]:
            return values
    elif values.ndim < 2:
        if values.size == count:
            return values.reshape(count, 1)
        if count == 1 and values.size:
            return values.reshape(1, -1)
    expected = "be a number or a vector" if count == 1 else f"have shape ({count},) or ({count}, k)"
    raise ValueError(f"{name} must {expected} for {count} point(s), but has shape {values.shape}")


def as_count(value: Any, name: str, minimum: int = 0, maximum: int = sys.maxsize) -> int:
    """A whole number. Floats such as 1e5 count."""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        value = int(value)
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    count = operator.index(value)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}")
    if count > maximum:
        raise ValueError(f"{name} must be at most {maximum}, not {count}")
    return count


def as_nonnegative(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if math.isnan(number) or number < 0:
        raise ValueError(f"{name} must be zero or more, not {number}")
    return number


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, (numbers.Integral, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_callable(value: Any, name: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {reprlib.repr(value)}")
