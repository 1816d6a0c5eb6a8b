"""Reading the rows of a user's data, before there is a domain to say what they mean."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array, as_numbers, spells_a_number
from annr._cells import as_cells, blanks, is_struct
from annr._dataframe import STD_SUFFIX, without_empty_rows
from annr._domains import Domain
from annr._labelled import Table, read_table, trimmed
from annr._noisy import Deviations

# What pandas, polars and Arrow call the numbers of the rows when they make a column of them.
_SAVED_INDICES = ("index", "level_0", "row_nr", "__index_level_0__")


class Dataset:
    """The arguments of `fit`, without their empty rows.

    Attributes:
        names: The axes.
        points: The inputs, `(n, d)`.
        rows: Where each stood among the user's rows.
        y: The values, for `tell`.
        value_columns: The same as arrays with the rows in front.
        deviations: The noise that goes by value, for `tell`.
        levels: The noise that does not, for `ANNR`.
    """

    def __init__(self, X: Any, y: Any, noise: Any, domain: Domain | None, *, labels: bool) -> None:
        self._table = table = _as_table(X, domain)
        self._headings = _headings(y, table, labels)
        values = [table.column(heading) for heading in self._headings] or _parts(y)
        stds = [heading + STD_SUFFIX for heading in self._headings]  # As `to_dataframe` writes.
        has_stds = any(table.find(heading) is not None for heading in stds)
        taken = [*(self._headings or _own_columns(y, table)), *stds, *_noise_columns(noise, table)]
        self.names = domain.names if domain else _inputs(table, taken)
        inputs = _columns(table, self.names, domain)
        self._kept = kept = _filled_rows(inputs, values)
        self.rows = np.flatnonzero(kept)
        self.points = np.column_stack([_coordinates(inputs[x], x, self.rows) for x in self.names])
        self.value_columns = [part[kept] for part in values]
        if not self._headings:
            self.y = y if kept.all() else without_empty_rows(y, kept)
        else:
            self.y = self.value_columns[0] if labels else self._numbers(self._headings)
        self.levels, self.deviations = self._split_noise(noise)
        if has_stds and self.deviations is None:
            self.deviations = Deviations(self._numbers(stds).reshape(len(self.rows), -1))

    def _numbers(self, headings: Sequence[str]) -> Any:
        """Those columns, with NaN for one that is missing. A lone one may hold arrays or dicts."""
        columns = [
            np.full(len(self._kept), np.nan)
            if heading.endswith(STD_SUFFIX) and self._table.find(heading) is None
            else _without_text(self._table.column(heading))
            for heading in headings
        ]
        part = Table(list(headings), [column[self._kept] for column in columns])
        return part.columns[0] if len(headings) == 1 else part.numbers(headings)

    def _split_noise(self, noise: Any) -> tuple[Any, Any]:
        """What is for the model, and what for each value."""
        if isinstance(noise, Mapping):
            parts = {key: self._split_noise(part) for key, part in noise.items()}
            levels = {key: level for key, (level, own) in parts.items() if own is None}
            deviations = {key: own for key, (_, own) in parts.items() if own is not None}
            return levels or None, deviations or None
        if headings := _noise_headings(noise):
            return None, self._numbers(headings)
        cells = _as_column(noise)
        if cells.shape[:1] == self._kept.shape and "auto" not in map(str, cells.ravel()):
            return None, _without_text(cells)[self._kept]
        return noise, None


def _noise_headings(noise: Any) -> list[str]:
    entries = noise if isinstance(noise, list | tuple) else [noise]
    return list(entries) if all(isinstance(x, str) and x != "auto" for x in entries) else []


def _noise_columns(noise: Any, table: Table) -> list[str]:
    """Those that `noise` names, or was taken from."""
    if isinstance(noise, Mapping):
        return [name for part in noise.values() for name in _noise_columns(part, table)]
    for heading in (headings := _noise_headings(noise)):
        if table.find(heading) is None:
            raise ValueError(
                f'noise must be None, "auto", standard deviations or a column of X, not {heading!r}'
            )
    return headings or _own_columns(noise, table)


def _without_text(column: NDArray[Any]) -> NDArray[Any]:
    """As numbers, if each cell is blank or spells one, as those of Python's `csv` do."""
    if column.ndim == 1 and column.dtype.kind in "OU":
        cells = [np.nan if blank else x for x, blank in zip(column, blanks(column), strict=True)]
        if all(map(spells_a_number, cells)):
            return np.array([float(cell) for cell in cells])
    return column


def _as_table(X: Any, domain: Domain | None) -> Table:
    """Columns as arrays. Those without labels get the names of the axes."""
    if is_struct(X):
        X = X.struct.unnest()
    if hasattr(X, "to_frame") and getattr(X, "ndim", 1) == 1:  # A lone column, not a row.
        X = X.to_frame() if X.name and not domain else np.asarray(X)
    table = read_table(X, domain.names if domain else _input_levels(X))
    if table is None:
        array = X if isinstance(X, np.ndarray) else np.asarray(X, dtype=object)
        if array.ndim not in (1, 2) or not array.size:
            raise ValueError(f"X must be a table or have shape (n, d), not {array.shape}")
        columns = list(array.reshape(len(array), -1).T)
        table = Table(list(range(len(columns))), columns)
    width = len(table.labels)
    labels = [str(trimmed(label)) for label in table.labels]
    if table.is_numbered(width) and not (domain and set(labels) == set(domain.names)):
        if domain and width != domain.dimension:
            raise ValueError(f"X has {width} column(s), but the domain {domain.dimension} axes")
        labels = list(domain.names) if domain else [f"x{axis}" for axis in range(width)]
    return Table(labels, [_as_column(column) for column in table.columns])


def _as_column(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(data.mask, np.nan, data.data.astype(object))
    return np.asarray(data, dtype=object) if isinstance(data, list | tuple) else as_cells(data)


def _input_levels(X: Any) -> list[str]:
    """The levels of a pandas index that hold inputs, as after `set_index("T")`."""
    names = getattr(getattr(X, "index", None), "names", ())
    levels = {name: np.asarray(X.index.get_level_values(name)) for name in names if name}
    return [
        name
        for name, level in levels.items()
        if level.dtype.kind in "iuf"
        and not (level.min(initial=1) in (0, 1) and (np.diff(np.sort(level)) == 1).all())
    ]


def _headings(y: Any, table: Table, labels: bool) -> list[str]:
    """The columns that y names; none if it holds the values itself."""
    if isinstance(y, str):
        return [y]
    if not isinstance(y, list | tuple) or not all(isinstance(entry, str) for entry in y):
        return []
    return [] if labels and (len(y) != 1 or table.find(y[0]) is None) else list(y)


def _parts(y: Any) -> list[NDArray[Any]]:
    return [_as_column(part) for part in (y.values() if isinstance(y, Mapping) else [y])]


def _own_columns(y: Any, table: Table) -> list[str]:
    """Those that y was taken from, as in `fit(frame, frame["value"])`."""
    labels = y if isinstance(y, Mapping) else getattr(y, "columns", [getattr(y, "name", None)])
    return [name for name in map(trimmed, labels) if name in table.labels]


def _inputs(table: Table, others: Sequence[str]) -> list[str]:
    taken = {table.find(name) for name in others}
    names = [
        label
        for index, (label, column) in enumerate(zip(table.labels, table.columns, strict=True))
        if index not in taken and not (label in _SAVED_INDICES and _numbers_rows(column))
    ]
    if not names:
        raise ValueError(f"X has no column for the inputs, only {table.labels}")
    return names


def _numbers_rows(column: NDArray[Any]) -> bool:
    """Whether its entries are whole and all differ, unlike, say, an index of refraction."""
    entries = column[~blanks(column)]
    if not all(map(spells_a_number, entries)):
        return True
    numbers = entries.astype(float)
    return bool((numbers % 1 == 0).all()) and len(np.unique(numbers)) == len(numbers)


def _columns(table: Table, names: Sequence[str], domain: Domain | None) -> dict[str, NDArray[Any]]:
    """A column for each axis. A fixed one may be left out, or be given as one number."""
    fixed = domain._fixed if domain else {}
    columns = {
        name: np.asarray(fixed[name])
        if name in fixed and table.find(name, names) is None
        else table.column(name, names)
        for name in names
    }
    shapes = {name: column.shape for name, column in columns.items() if column.ndim}
    if len(set(shapes.values())) != 1 or len(shape := next(iter(shapes.values()))) != 1:
        raise ValueError(f"X's columns must be vectors of one length, but have shapes {shapes}")
    return {name: np.broadcast_to(column, shape) for name, column in columns.items()}


def _filled_rows(
    inputs: Mapping[str, NDArray[Any]], values: Sequence[NDArray[Any]]
) -> NDArray[np.bool_]:
    columns = [column for column in inputs.values() if any(column.strides)] or [*inputs.values()]
    count = len(columns[0])
    if not count:
        raise ValueError("X has no rows")
    for part in values:
        if part.shape[:1] != (count,):
            raise ValueError(f"X has {count} row(s), but y has shape {part.shape}")
    empty = [blanks(part.ravel()).reshape(count, -1) for part in [*columns, *values]]
    kept = np.asarray(~np.hstack(empty).all(axis=1))
    if not kept.any():
        raise ValueError("X has only empty rows")
    return kept


def _coordinates(column: NDArray[Any], name: str, rows: NDArray[np.intp]) -> Array:
    entries = column[rows]
    if (blank := blanks(entries)).any():
        others = f", nor in {blank.sum() - 1} more" if blank.sum() > 1 else ""
        raise ValueError(f"X has no {name!r} in row {rows[blank][0]}{others}: fill it or drop it")
    if entries.dtype.kind in "OU":
        for row, entry in zip(rows, entries.tolist(), strict=True):
            if not spells_a_number(entry) and not isinstance(entry, bool | np.bool_):
                raise TypeError(
                    f"X has {entry!r:.60} for {name!r} in row {row}, which is no number; "
                    "if that column is no input, drop it or name the inputs in domain"
                )
        entries = np.array([float(entry) for entry in entries])
    numbers = as_numbers(entries, f"column {name!r}")
    if np.isinf(numbers).any() or np.isnan(numbers).any():
        place = np.flatnonzero(~np.isfinite(numbers))[0]
        raise ValueError(f"X has {numbers[place]} for {name!r} in row {rows[place]}")
    return numbers
