"""Input whose labels name the axes: tables, their rows, dicts and structured arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array, as_numbers
from annr._cells import as_cells, blanks, is_struct

# What pandas and polars call a column without a heading: a saved index, or a trailing comma's.
_NO_HEADING = re.compile(r"(Unnamed: \d+|_duplicated_\d+)?")

_UNLABELLED = (float, int)
_ARRAYS = (np.ndarray, np.void)


@dataclass
class Table:
    """Labelled columns. Those of a single row are scalars."""

    labels: list[Any]
    columns: list[Any]
    kept: NDArray[np.bool_] | None = None  # Which of the source's rows, if any was empty.

    def find(self, name: Any, rivals: Sequence[Any] = ()) -> int | None:
        """The one column that `places_named` finds, if there is any."""
        found = places_named(name, self.labels, rivals)
        if len(found) > 1:
            raise ValueError(f"X needs one column named {name!r}, but has {self.labels}")
        return found[0] if found else None

    def column(self, name: Any, rivals: Sequence[Any] = ()) -> Any:
        index = self.find(name, rivals)
        if index is None:
            unsplit = len(self.labels) == 1 and re.search("[;,\t]", str(self.labels[0]))
            advice = f"; read the file with {unsplit[0]!r} as its separator" if unsplit else ""
            raise ValueError(f"X needs one column named {name!r}, but has {self.labels}{advice}")
        return self.columns[index]

    def numbers(self, names: Sequence[Any], defaults: Mapping[str, float] | None = None) -> Array:
        """Those columns, broadcast together and stacked along a last axis."""
        columns = [
            np.asarray(defaults[name])
            if defaults and name in defaults and self.find(name, names) is None
            else as_numbers(self.column(name, names), f"column {name!r}")
            for name in names
        ]
        try:
            return np.stack(np.broadcast_arrays(*columns), axis=-1)
        except ValueError:
            shapes = {name: column.shape for name, column in zip(names, columns, strict=True)}
            raise ValueError(f"these shapes do not broadcast together: {shapes}") from None

    def is_numbered(self, count: int) -> bool:
        """Whether the labels are only 0, 1, ..., as in a table that was made from an array."""
        return [str(label) for label in self.labels] == [str(i) for i in range(count)]

    def points(self, names: Sequence[str], fixed: Mapping[str, float] | None = None) -> Array:
        numbered = self.is_numbered(len(names)) and set(self.labels) != set(names)
        return self.numbers(self.labels) if numbered else self.numbers(names, fixed)


def places_named(name: Any, labels: Sequence[Any], rivals: Sequence[Any] = ()) -> list[int]:
    """Where the labels hold that name, or else one that differs only in case or spaces.

    `rivals` are the other names that are wanted, which must not have a claim on it.
    """
    found = [i for i, label in enumerate(labels) if label == name]
    for fold in (trimmed, _folded):
        if not found and not any(fold(x) == fold(name) and x != name for x in rivals):
            found = [i for i, label in enumerate(labels) if fold(label) == fold(name)]
    return found


def by_name(
    X: Any, names: Sequence[str], fixed: Mapping[str, float] | None = None, *, strict: bool = False
) -> Any:
    """The points of labelled input, of shape `(..., d)`; anything else as it is.

    Args:
        X: The user's argument.
        names: The axes.
        fixed: The coordinates of the axes that may be left out.
        strict: Refuse a table none of whose labels is an axis, rather than read it in order.
    """
    table = as_table(X, names, strict=strict)
    return X if table is None else table.points(names, fixed)


def points_by_keyword(
    X: Any, coordinates: Mapping[str, Any], names: Sequence[str], fixed: Mapping[str, float]
) -> Any:
    """The points of a call by name. `X` is its positional argument, or an axis named so."""
    given = {**fixed, **coordinates}
    if X is not None and coordinates and "X" in names:
        given["X"] = X
    elif X is not None or not coordinates:
        raise TypeError(f"give either points, or the axes {', '.join(names)} by name")
    if unknown := [name for name in given if name not in names]:
        raise TypeError(f"no axis is named {unknown[0]!r}; the axes are {', '.join(names)}")
    if len(given) < len(names):
        raise TypeError(f"the call lacks {', '.join(x for x in names if x not in given)}")
    if not all(isinstance(x, _UNLABELLED) for x in given.values()):
        return given
    point = [float(given[name]) for name in names]
    return point if len(point) > 1 else point[0]


def as_table(X: Any, names: Sequence[str], *, strict: bool = False) -> Table | None:
    """None for input that is to be read by position."""
    if is_struct(X):
        X = X.struct.unnest()
    table = read_table(X, names)
    if table is None:
        return None
    axes = {_folded(name) for name in names}
    needs_names = isinstance(X, Mapping) or (strict and hasattr(X, "columns"))
    if not needs_names and not any(_folded(label) in axes for label in table.labels):
        return None
    if hasattr(X, "columns"):
        _drop_empty_rows(table, names)
    return table


def read_table(X: Any, names: Sequence[str]) -> Table | None:
    if type(X) in _UNLABELLED:
        return None
    if isinstance(X, _ARRAYS):
        fields = X.dtype.names
        return None if fields is None else _headed([(field, X[field]) for field in fields], names)
    if type(X) in (list, tuple):
        first = read_table(X[0], names) if X else None
        return None if first is None else _stacked(X, first.labels, names)
    if isinstance(X, Mapping):
        return _headed(list(X.items()), names)
    if hasattr(X, "column_names"):  # Arrow
        return _headed(list(zip(X.column_names, X.columns, strict=True)), names)
    if hasattr(X, "columns") and hasattr(X, "index"):  # pandas
        levels = [name for name in X.index.names if name in names and name not in X.columns]
        return _headed([*X.items(), *((x, X.index.get_level_values(x)) for x in levels)], names)
    if hasattr(X, "columns"):
        return _headed([x for label in X.columns for x in _opened(label, X[label], names)], names)
    if hasattr(X, "iloc") and X.index.dtype.kind not in "iuf":  # A row of a pandas table.
        return _headed(list(X.items()), names)
    if hasattr(X, "_asdict"):
        return _headed(list(X._asdict().items()), names)
    return None


def _opened(label: Any, column: Any, names: Sequence[str]) -> list[tuple[Any, Any]]:
    """A column, or the fields of a struct that holds axes."""
    if is_struct(column) and any(places_named(name, column.struct.fields) for name in names):
        return [(field, column.struct.field(field)) for field in column.struct.fields]
    return [(label, column)]


def _stacked(rows: Sequence[Any], labels: list[Any], names: Sequence[str]) -> Table:
    tables = [read_table(row, names) or Table([], []) for row in rows]
    return Table(labels, [[table.column(label) for table in tables] for label in labels])


def _headed(items: list[tuple[Any, Any]], names: Sequence[str]) -> Table:
    items = [x for x in items if x[0] in names or not _NO_HEADING.fullmatch(str(trimmed(x[0])))]
    return Table([label for label, _ in items], [column for _, column in items])


def _drop_empty_rows(table: Table, names: Sequence[str]) -> None:
    """Such as spreadsheets leave. An index that was saved with them does not fill them."""
    columns = [
        as_cells(column)
        for label, column in zip(table.labels, table.columns, strict=True)
        if label != "index" or label in names
    ]
    kept = np.zeros(len(columns[0]) if columns else 0, dtype=bool)
    for column in columns:
        if kept.all():
            return
        kept |= ~blanks(column)
    if not kept.all():
        table.kept = kept
        table.columns = [as_cells(column)[kept] for column in table.columns]


def trimmed(label: Any) -> Any:
    """Also without the byte-order mark that a spreadsheet puts before the first heading."""
    return label.lstrip("\ufeff").strip() if isinstance(label, str) else label


def _folded(label: Any) -> Any:
    return trimmed(label).casefold() if isinstance(label, str) else label
