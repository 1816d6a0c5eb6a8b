"""Columns whose cells hold more than a number: arrays, dicts, or polars' structs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import is_missing

_NESTED = (Mapping, list, tuple, np.ndarray)


def is_struct(column: Any) -> bool:
    """Whether it is a polars column of structs, whose names NumPy would drop."""
    return hasattr(column, "to_list") and bool(getattr(getattr(column, "dtype", 0), "fields", 0))


def as_cells(column: Any) -> NDArray[Any]:
    """An array with the rows along its first axis, and a dict for each struct."""
    return np.array(column.to_list(), dtype=object) if is_struct(column) else np.asarray(column)


def unnested(column: Any) -> Any:
    """A column of arrays or dicts as a list of them, with NaN for what is missing."""
    if not is_struct(column) and not (hasattr(column, "__array__") and np.ndim(column) == 1):
        return column
    cells = as_cells(column)
    if cells.dtype.kind == "O" and any(isinstance(cell, _NESTED) for cell in cells):
        return [_filled(cell) for cell in cells]
    return column


def _filled(cell: Any) -> Any:
    if isinstance(cell, Mapping):
        return {key: _filled(part) for key, part in cell.items()}
    if isinstance(cell, list):
        return [_filled(part) for part in cell]
    return math.nan if is_missing(cell) else cell


def blanks(cells: NDArray[Any]) -> NDArray[np.bool_]:
    """Which rows of a column hold nothing."""
    if cells.dtype.kind in "OU":
        return np.array([_is_blank(cell) for cell in cells], dtype=bool)
    return np.asarray((cells != cells).all(axis=tuple(range(1, cells.ndim))))


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, _NESTED):
        return all(map(_is_blank, cell.values() if isinstance(cell, Mapping) else np.ravel(cell)))
    return not cell.lstrip("\ufeff").strip() if isinstance(cell, str) else is_missing(cell)
