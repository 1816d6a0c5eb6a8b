"""Values that come with their own standard deviations."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from annr._arguments import Array, as_numbers
from annr._cells import unnested
from annr._labelled import read_table
from annr._layout import Field, Layout, column_names, columns_named, spans

# Among deviations NaN means that a value has none, so a NaN that the user gave waits as this.
_GIVEN_NAN = -np.finfo(float).max


@dataclass(frozen=True)
class Noisy:
    """A value with its own standard deviation, for f to return.

    It may be f's whole result, or an entry of a dict or a list. The deviation replaces the model's
    `noise` for this value, and weighs it against others at the same point.

    Args:
        value: What f would return otherwise.
        std: In the value's own units, even with `relative`. One number, or one for each in the
            form of `value`. A key that is left out has the model's `noise`.

    Examples:
        >>> import annr, numpy as np
        >>> rng = np.random.default_rng(0)
        >>> def monte_carlo(x):
        ...     draws = rng.exponential(1 + x[0], 400)
        ...     return annr.Noisy(draws.mean(), draws.std() / 20)
        >>> model = annr.emulate(monte_carlo, [(0, 1)], 40, seed=0)
        >>> bool(abs(model(0.5) - 1.5) < 0.1)
        True
    """

    value: Any
    std: Any


@dataclass
class Deviations:
    """Rows as the core has them, in which NaN means that a value has none."""

    rows: Array


@dataclass
class _Entries:
    """The deviations of a list's entries; None for one that has none."""

    stds: list[Any]


def split(result: Any) -> tuple[Any, Any]:
    """The result without any Noisy, and their deviations; None if there are none."""
    if isinstance(result, Noisy):
        return result.value, result.std
    if isinstance(result, Mapping):
        parts = {key: split(part) for key, part in result.items()}
        if stds := {key: std for key, (_, std) in parts.items() if std is not None}:
            return {key: value for key, (value, _) in parts.items()}, stds
    elif isinstance(result, list | tuple) and not {Noisy, dict}.isdisjoint(map(type, result)):
        values, own = zip(*map(split, result), strict=True)
        if any(std is not None for std in own):
            return list(values), _Entries(list(own))
    return result, None


def deviation_rows(std: Any, layout: Layout, valid: Sequence[bool], name: str) -> Array:
    """Rows like those of the values, with NaN where a value has no deviation of its own.

    Args:
        std: What `split` gave, or the user's argument.
        layout: That of the values.
        valid: Which points have a value. The others' deviations may be anything.
        name: What errors call `std`.
    """
    is_flat = isinstance(std, Deviations)
    rows = np.array(std.rows) if is_flat else _rows(std, layout, len(valid), name)
    rows[~np.array(valid, dtype=bool)] = np.nan
    for row, column in np.argwhere((rows < 0) | np.isinf(rows))[:1]:
        names, number = column_names(layout), rows[row, column]
        raise ValueError(
            f"{name} must be finite and not negative, but is "
            f"{math.nan if number == _GIVEN_NAN else number}"
            + (f" for {names[column]!r}" if len(names) > 1 else "")
            + (f" in row {row}" if len(rows) > 1 else "")
        )
    for field, span in spans(layout):  # A complex number's parts share its variance.
        rows[:, span] /= math.sqrt(2) if field.complex and not is_flat else 1
    return rows


def _rows(std: Any, layout: Layout, count: int, name: str) -> Array:
    rows = np.full((count, sum(field.width for field in layout)), np.nan)
    std = _by_name(unnested(std), layout)
    if isinstance(std, list | tuple) and any(isinstance(entry, Mapping) for entry in std):
        std = _Entries(list(std))
    if isinstance(std, _Entries) and len(std.stds) == count:
        return np.concatenate([_rows(entry, layout, 1, name) for entry in std.stds])
    if isinstance(std, Mapping):
        fields = {field.name: field for field in layout}
        for key, part in std.items():
            columns = columns_named(layout, key, name)
            field = fields.get(key, Field(None, (), False))._replace(name=None)
            rows[:, columns] = _rows(part, (field,), count, f"{name}[{key!r}]")
    elif std is not None:
        whole = Field(None, (rows.shape[1],), False) if len(layout) > 1 else layout[0]
        numbers = _spread(_numbers(std, name), (count, *whole.shape), name).reshape(count, -1)
        rows[:] = np.repeat(numbers, 2 if whole.complex else 1, axis=1)
    return rows


def _by_name(std: Any, layout: Layout) -> Any:
    """A table, or a row of one, as a dict if f's values are dicts."""
    is_table = not isinstance(std, list | tuple | Mapping) and layout[0].name is not None
    table = read_table(std, ()) if is_table else None
    if table is None:
        return std
    if hasattr(std, "iloc") and std.ndim == 1 and not {*table.labels} & {*column_names(layout)}:
        return std  # A column, whose labels are the points'.
    return dict(zip(table.labels, table.columns, strict=True))


def _numbers(std: Any, name: str) -> Array:
    if isinstance(std, _Entries):
        entries = [np.float64(np.nan) if x is None else _numbers(x, name) for x in std.stds]
        return as_numbers(entries, name)
    if isinstance(std, str | bool):
        raise TypeError(
            f"{name} must hold standard deviations, or name a column of a table X, not {std!r}"
            + ('; to have one estimated, give ANNR noise="auto"' if std in ("auto", True) else "")
        )
    numbers = as_numbers(std, name)
    return np.where(np.isnan(numbers), _GIVEN_NAN, numbers)


def _spread(numbers: Array, shape: tuple[int, ...], name: str) -> Array:
    """One number, or one for each point, each output or both, as one for both."""
    by_point, by_output = numbers.shape == shape[:1], numbers.shape == shape[1:]
    if by_point and by_output and np.ptp(numbers) > 0:
        raise ValueError(
            f"{name} of shape {numbers.shape} could go by point or by output: give it the shape "
            f"{shape} of the values"
        )
    if by_point or numbers.shape == (shape[0], 1):
        numbers = numbers.reshape(shape[:1] + (1,) * len(shape[1:]))
    elif numbers.ndim and not by_output and numbers.shape != shape:
        shapes = dict.fromkeys(filter(None, [shape[:1], shape[1:], shape]))
        raise ValueError(
            f"{name} must be one number or have shape {' or '.join(map(str, shapes))}, "
            f"but has shape {numbers.shape}: {reprlib.repr(numbers.tolist())}"
        )
    return np.broadcast_to(numbers, shape)
