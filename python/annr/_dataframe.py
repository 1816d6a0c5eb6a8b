"""Tables of evaluations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array
from annr._cells import as_cells, is_struct, unnested
from annr._labelled import Table, as_table
from annr._layout import Layout, layout_from_names
from annr._noisy import Deviations
from annr._optional import needs_extra
from annr._outputs import Outputs
from annr._surrogate import Surrogate

if TYPE_CHECKING:
    import pandas

# Under this key a DataFrame carries the form of the values, which its headings may not show.
_FORM = "annr_outputs"
STD_SUFFIX = ".std"  # Follows a value's heading in that of its own noise.


def to_frame(surrogate: Surrogate, with_failed: bool) -> pandas.DataFrame:
    with needs_extra("pandas"):
        import pandas

    names, outputs = surrogate.domain.names, surrogate.outputs
    fitted = surrogate.fitted
    points, rows, deviations = fitted.points(), fitted.values(), fitted.deviations()
    headings = _headings(outputs.layout, names)
    if outputs.labels:
        values = pandas.DataFrame({headings[0]: outputs.decode(rows)})
    else:
        values = pandas.DataFrame(rows.reshape(len(points), len(headings)), columns=headings)
    for column in np.flatnonzero(~np.isnan(deviations).all(axis=0)):
        values[headings[column] + STD_SUFFIX] = deviations[:, column]
    if with_failed and len(failed := fitted.failed()):
        points = np.concatenate([points, failed])
        values = (values.convert_dtypes() if outputs.labels else values).reindex(range(len(points)))
    frame = pandas.concat([pandas.DataFrame(points, columns=list(names)), values], axis=1)
    if not outputs.labels and (spec := outputs.to_spec()):
        frame.attrs[_FORM] = spec
    return frame


def values_in(table: Table, source: Any, names: Sequence[str], y: Any, outputs: Outputs) -> Any:
    """The values that go with a table: `y` itself, the columns that it names, or the obvious."""
    if (nested := _nested_values(table, names, y)) is not None:
        return nested
    if y is None:
        form = _form_in(table, source, names, outputs)
        if form is not None:
            return _values_of(table, names, form)
        wanted = _value_labels(table, names)
    else:
        wanted = [y] if isinstance(y, str) else y
        if not _are_headings(wanted, table, outputs):
            return y if table.kept is None else without_empty_rows(y, table.kept)
        if outputs.layout[0].name is not None:  # The columns of a dict count by name.
            return _values_of(
                Table(list(wanted), [table.column(x) for x in wanted]), names, outputs
            )
    return table.column(wanted[0], names) if len(wanted) == 1 else table.numbers(wanted)


def deviations_in(table: Table, names: Sequence[str], y: Any, std: Any, outputs: Outputs) -> Any:
    """The noise that goes with a table: `std` itself, or the columns that it names.

    A table with no word on where its values are has their noise where `to_frame` puts it.
    """
    if std is None:
        headings = [heading + STD_SUFFIX for heading in _headings(outputs.layout, names)]
        if y is not None or all(table.find(heading) is None for heading in headings):
            return None
        columns = Table(table.labels, [np.ravel(column) for column in table.columns])
        return Deviations(columns.numbers(headings, dict.fromkeys(headings, np.nan)))
    if outputs.layout[0].name is not None and _are_headings(std, table, outputs):
        keys = list(y) if isinstance(y, Mapping) or _are_headings(y, table, outputs) else []
        std = dict(zip(keys, std, strict=True)) if len(keys) == len(std) else std
    if isinstance(std, Mapping):
        return {key: _noise_columns(table, part, outputs) for key, part in std.items()}
    return _noise_columns(table, std, outputs)


def _noise_columns(table: Table, std: Any, outputs: Outputs) -> Any:
    wanted = [std] if isinstance(std, str) else std
    if not _are_headings(wanted, table, outputs):
        return std if table.kept is None else without_empty_rows(std, table.kept)
    for heading in wanted:
        if table.find(heading) is None:
            raise ValueError(f"noise: X has no column named {heading!r}, but {table.labels}")
    return table.column(wanted[0]) if len(wanted) == 1 else table.numbers(wanted)


def without_noise(table: Table, y: Any, std: Any) -> Table:
    """Where the values must be found by themselves, the column of their noise is no candidate."""
    place = table.find(std) if y is None and isinstance(std, str) else None
    others = [index for index in range(len(table.labels)) if index != place]
    return Table([table.labels[i] for i in others], [table.columns[i] for i in others], table.kept)


def _nested_values(table: Table, names: Sequence[str], y: Any) -> list[Any] | None:
    """The cells of the column that y names, or of the only other one, if they are whole values."""
    if isinstance(y, str):
        places = {table.find(y, names)}
    elif y is None:
        places = {*range(len(table.labels))} - {table.find(name, names) for name in names}
    else:
        return None
    if len(places) != 1 or (place := places.pop()) is None:
        return None
    cells = unnested(table.columns[place])
    return None if cells is table.columns[place] else list(cells)


def _values_of(table: Table, names: Sequence[str], outputs: Outputs) -> Any:
    """The values in a table that has a column for each of the outputs' numbers."""
    return outputs.decode(table.numbers(_headings(outputs.layout, names)))


def values_by_name(y: Any, names: Sequence[str], outputs: Outputs) -> Any:
    """Read a table of values, or a row, by its labels if f's values are dicts."""
    if outputs.layout[0].name is None or not (hasattr(y, "columns") or hasattr(y, "iloc")):
        return y
    table = as_table(y, _headings(outputs.layout, names))
    return y if table is None else _values_of(table, names, outputs)


def _are_headings(y: Any, table: Table, outputs: Outputs) -> bool:
    if not isinstance(y, list | tuple) or not y or not all(isinstance(x, str) for x in y):
        return False
    # Strings may be the labels themselves.
    return not outputs.labels or (len(y) == 1 and table.find(y[0]) is not None)


def without_empty_rows(y: Any, kept: NDArray[np.bool_]) -> Any:
    if hasattr(y, "iloc"):
        return y.iloc[kept] if len(y) == len(kept) else y
    if isinstance(y, dict):
        return {key: without_empty_rows(column, kept) for key, column in y.items()}
    if is_struct(y):
        y = as_cells(y)
    array = np.asanyarray(y, dtype=object if isinstance(y, list) and str in map(type, y) else None)
    return array[kept] if array.shape[:1] == kept.shape else y


def _form_in(table: Table, source: Any, names: Sequence[str], own: Outputs) -> Outputs | None:
    """The form of values that span several columns, unless they are a plain vector."""
    if own.labels or own.is_plain:
        return None
    if own.is_fixed:
        return own
    form = Outputs()
    form.adopt(getattr(source, "attrs", {}).get(_FORM), 0)
    if form.is_fixed and all(table.find(x) is not None for x in _headings(form.layout, names)):
        return form
    layout = layout_from_names(table.labels, _value_stem(names))
    return None if layout is None else Outputs.with_layout(layout)


def _headings(layout: Layout, names: Sequence[str]) -> list[str]:
    """Those of the values' columns, none of which is an axis's."""
    headings = [heading for field in layout for heading in field.names(_value_stem(names))]
    for index, heading in enumerate(headings):
        while heading in names or heading in headings[:index]:
            heading = headings[index] = heading + "_"
    return headings


def _value_stem(names: Sequence[str]) -> str:
    stem = "value"
    while any(name.rstrip("0123456789") == stem for name in names):
        stem += "_"
    return stem


def _value_labels(table: Table, names: Sequence[str]) -> list[str]:
    def has(label: str) -> bool:
        return table.find(label, names) is not None

    stem = _value_stem(names)
    if has(stem):
        return [stem]
    if numbered := list(takewhile(has, (f"{stem}{output}" for output in count()))):
        return numbered
    axes = {table.find(name, names) for name in names}
    others = [label for index, label in enumerate(table.labels) if index not in axes]
    if len(others) > 1 and "index" in others and _counts_rows(table.column("index")):
        others.remove("index")
    if len(others) != 1 or not isinstance(others[0], str):
        raise ValueError(
            "y must name the columns that hold the values, or be a dict of them if f returns one; "
            f"X has {table.labels}"
        )
    return others


def _counts_rows(column: Any) -> bool:
    """Whether it is what `reset_index` leaves, and not, say, an index of refraction."""
    numbers: Array = np.asarray(column)
    return numbers.dtype.kind in "iu" and len(np.unique(numbers)) == numbers.size
