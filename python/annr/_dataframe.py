"""Tables of evaluations."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from annr._arguments import Array, as_flag, as_numbers
from annr._optional import needs_extra
from annr._state import ModelState

if TYPE_CHECKING:
    import pandas


class DataFrameMethods(ModelState):
    def to_dataframe(self, *, failed: bool = True) -> pandas.DataFrame:
        """The evaluations as a table that `tell` takes back.

        There is a column for each axis, then "value", or "value0", "value1", ... for k outputs.

        Args:
            failed: End with the failed points, whose values are NaN.
        """
        with needs_extra("pandas"):
            import pandas

        points, values = self.points, self.values
        rows = np.column_stack([points, values[: len(points)] if len(points) else []])
        outputs = rows.shape[1] - self.domain.dimension
        if as_flag(failed, "failed"):
            blanks = np.pad(self.failed, [(0, 0), (0, outputs)], constant_values=np.nan)
            rows = np.concatenate([rows, blanks])
        stem = _value_stem(self.domain.names)
        labels = [stem] if outputs == 1 else [f"{stem}{output}" for output in range(outputs)]
        return pandas.DataFrame(rows, columns=[*self.domain.names, *labels])

    def _by_name(self, X: Any) -> Any:
        """A DataFrame's points; anything else as it is."""
        return _frame_points(X, self.domain.names) if hasattr(X, "columns") else X


def _frame_points(frame: Any, names: Sequence[str]) -> Array:
    """The columns that are named after the axes. Unnamed columns count in their order."""
    labels = list(frame.columns)
    return _columns(frame, labels if labels == list(range(len(names))) else names, "X")


def split_frame(frame: Any, names: Sequence[str], y: Any) -> tuple[Array, Any]:
    """The points, and the values: `y` itself, the columns that it names, or the obvious ones."""
    points = _frame_points(frame, names)
    if y is None:
        y = _value_labels(list(frame.columns), names)
    elif isinstance(y, str):
        y = [y]
    if isinstance(y, (list, tuple)) and y and all(isinstance(label, str) for label in y):
        return points, _columns(frame, y, "y")
    return points, y


def _value_stem(names: Sequence[str]) -> str:
    stem = "value"
    while any(name.rstrip("0123456789") == stem for name in names):
        stem += "_"
    return stem


def _value_labels(labels: list[Any], names: Sequence[str]) -> list[str]:
    stem = _value_stem(names)
    if stem in labels:
        return [stem]
    numbered = list(takewhile(labels.__contains__, (f"{stem}{output}" for output in count())))
    others = [label for label in labels if label not in names]
    if not numbered and (len(others) != 1 or not isinstance(others[0], str)):
        raise ValueError(f"y must name the columns that hold the values; X has {labels}")
    return numbered or others


def _columns(frame: Any, wanted: Sequence[Any], argument: str) -> Array:
    labels = list(frame.columns)
    columns = []
    for label in wanted:
        if labels.count(label) != 1:
            raise ValueError(f"{argument} needs one column named {label!r}, but X has {labels}")
        column = frame[label]
        if hasattr(column, "isna") and column.hasnans:
            column = column.to_numpy(dtype=object, na_value=np.nan)
        columns.append(as_numbers(column, f"column {label!r}"))
    return np.column_stack(columns)
