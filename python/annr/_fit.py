"""A model of data that exist already."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array, as_numbers, spells_a_number
from annr._cells import as_cells, blanks, is_struct
from annr._dataframe import without_empty_rows
from annr._domains import Domain, as_domain
from annr._labelled import Table, read_table, trimmed
from annr._model import ANNR
from annr._surrogate import Predictor

if TYPE_CHECKING:
    from annr._domains import DomainLike

# What pandas, polars and Arrow call the numbers of the rows when they make a column of them.
_SAVED_INDICES = ("index", "level_0", "row_nr", "__index_level_0__")
_ROUNDING = 4 * np.finfo(float).eps  # A column that varies by less, relatively, is constant.


def fit(
    X: Any,
    y: Any,
    domain: DomainLike | None = None,
    *,
    predictor: Predictor = "smooth",
    noise: Any = None,
    **settings: Any,
) -> ANNR:
    """Learn from evaluations that you have already. The model can go on with `run` or `ask`.

    Empty rows and a saved index are ignored. A row that has inputs but no value is a failed point.

    Args:
        X: The points: `(n, d)`, `(n,)` in 1-D, or a table, whose columns then name the axes.
        y: Their values, in any form that `ANNR.tell` takes. With a table it may name the column,
            or list the columns, that hold them.
        domain: As for `ANNR`; of a table it takes only the columns that it names. None: the box
            around the points, in which a constant column is a fixed axis.
        predictor: As for `ANNR`.
        noise: As for `ANNR`.
        **settings: The other arguments of `ANNR`.

    Returns:
        The model.

    Raises:
        ValueError: If an input is missing or infinite, a point is outside `domain`, or there are
            no values. Messages count the rows from 0.
        TypeError: If a column holds something else than numbers.

    Warns:
        UserWarning: If a point has several different values and there is no `noise`.

    Examples:
        >>> import annr
        >>> table = {"T": [300, 320, 340, 360, 380], "p": [1] * 5, "U": [30, 32, 34, 36, 38]}
        >>> model = annr.fit(table, "U")
        >>> model.domain
        {'T': (300.0, 380.0), 'p': 1.0}
        >>> round(float(model(T=350)), 1)
        35.0
    """
    given = None if domain is None else as_domain(domain)
    table = _as_table(X, given)
    headings = _headings(y, table, bool(settings.get("labels")))
    values = [table.column(heading) for heading in headings] or _parts(y)
    names = given.names if given else _inputs(table, headings or _own_columns(y, table))
    inputs = _columns(table, names, given)
    kept = _filled_rows(inputs, values)
    rows = np.flatnonzero(kept)
    points = np.column_stack([_coordinates(inputs[name], name, rows) for name in names])
    if headings:
        columns = Table(headings, [column[kept] for column in values])
        y = columns.columns[0] if len(headings) == 1 else columns.numbers(headings)
    elif not kept.all():
        y = without_empty_rows(y, kept)

    model = ANNR(given or _box(points, names), predictor=predictor, noise=noise, **settings)
    model.tell(points, y)
    if not model.n_points:
        raise ValueError("y has no values: every row's is missing or infinite")
    if not noise:
        _warn_of_repeats(points, [part[kept] for part in values], rows)
    return model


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
        return np.where(np.ma.getmaskarray(data), np.nan, data.data.astype(object))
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


def _box(points: Array, names: Sequence[str]) -> dict[str, Any]:
    """Also evens out the columns that are constant but for rounding."""
    low, high = points.min(axis=0), points.max(axis=0)
    constant = high - low <= _ROUNDING * np.abs(high)
    if constant.all():
        raise ValueError("X has only one point, which spans no box: give a domain")
    points[:, constant] = points[0, constant]
    return {
        name: float(points[0, i]) if constant[i] else (low[i], high[i])
        for i, name in enumerate(names)
    }


def _warn_of_repeats(points: Array, values: Sequence[NDArray[Any]], rows: NDArray[np.intp]) -> None:
    _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    for later in np.flatnonzero((firsts := first[group.ravel()]) != np.arange(len(points))):
        pairs = [part[[firsts[later], later]] for part in values]
        failed = any(blanks(pair.ravel()).any() for pair in pairs)
        if not failed and not all(np.array_equal(pair[0], pair[1]) for pair in pairs):
            warnings.warn(
                f"rows {rows[firsts[later]]} and {rows[later]} are one point with different "
                'values, of which only the last counts: pass noise="auto" to average them',
                stacklevel=3,
            )
            return
