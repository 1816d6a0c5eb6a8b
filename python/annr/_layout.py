"""How a number, an array or a dict of these lies in a flat row of reals."""

from __future__ import annotations

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array, as_numbers, culprit_in, spells_a_number
from annr._cells import unnested

_PARTS = (".real", ".imag")


class Field(NamedTuple):
    """An array in C order, with the two parts of each complex number side by side."""

    name: str | None  # None unless f returns a dict.
    shape: tuple[int, ...]
    complex: bool

    @property
    def width(self) -> int:
        return math.prod(self.shape) * (2 if self.complex else 1)

    @property
    def is_plain(self) -> bool:
        return self.name is None and not self.complex and len(self.shape) <= 1

    def names(self, stem: str) -> list[str]:
        if self.is_plain and self.shape:
            return [f"{stem}{output}" for output in range(self.width)]
        stem = stem if self.name is None else self.name
        indices = [f"[{','.join(map(str, i))}]" if i else "" for i in np.ndindex(self.shape)]
        return [stem + i + part for i in indices for part in (_PARTS if self.complex else [""])]

    def takes(self, array: NDArray[Any]) -> bool:
        """Whether the values of some points fit. A leading 1 may be a lone point's axis."""
        shape = array.shape[1:]
        same_shape = self.shape in (shape, (1, *shape)) or shape == (1, *self.shape)
        return same_shape and (self.complex or not np.iscomplexobj(array) or not array.imag.any())

    def flatten(self, array: NDArray[Any]) -> Array:
        reals = np.stack([array.real, array.imag], axis=-1) if self.complex else array.real
        return reals.reshape(len(array), self.width)

    def __str__(self) -> str:
        kind = "complex" if self.complex else "real"
        form = f"{kind} shape {self.shape}" if self.shape else f"a {kind} number"
        return form if self.name is None else f"{self.name!r}: {form}"


Layout = tuple[Field, ...]
Arrays = dict[str | None, NDArray[Any]]


def plain(width: int) -> Layout:
    return (Field(None, (width,) if width > 1 else (), False),)


def layout_of(arrays: Arrays) -> Layout:
    return tuple(Field(key, x.shape[1:], np.iscomplexobj(x)) for key, x in arrays.items())


def spans(layout: Layout) -> Iterator[tuple[Field, slice]]:
    """Each field with its place in a row."""
    start = 0
    for field in layout:
        yield field, slice(start, start + field.width)
        start += field.width


def column_names(layout: Layout) -> list[str]:
    return [name for field in layout for name in field.names("value")]


def columns_named(layout: Layout, name: str, argument: str) -> list[int]:
    """The columns of a dict's key, or the one column of that name."""
    for field, span in spans(layout):
        if field.name == name and name is not None:
            return list(range(span.start, span.stop))
    if name not in (names := column_names(layout)):
        raise ValueError(f"{argument}: f has no output named {name!r}, but {reprlib.repr(names)}")
    return [names.index(name)]


def flatten(layout: Layout, arrays: Arrays) -> Array:
    return np.concatenate([field.flatten(arrays[field.name]) for field in layout], axis=1)


def read_arrays(result: Any, count: int, name: str, batched: bool | None) -> Arrays:
    """The arrays in the result for `count` points, each with the points' axis in front.

    Args:
        result: A number, an array or a dict of these.
        count: The number of points.
        name: What errors call the result.
        batched: Whether it has an axis for the points. None: if it looks so.
    """
    if isinstance(result, np.ndarray | np.void) and result.dtype.names:
        result = {key: result[key] for key in result.dtype.names}
    if not isinstance(result, Mapping):
        return {None: _bare(_as_array(result, name), count, name, batched)}
    if not result or not all(isinstance(key, str) for key in result):
        raise TypeError(f"{name} must have strings as its keys, not {list(result)}")
    arrays = {key: _as_array(unnested(x), f"{name}[{key!r}]") for key, x in result.items()}
    if batched is None:
        batched = count != 1 or all(x.shape[:1] == (1,) for x in arrays.values())
    for key, array in arrays.items():
        if not batched or (count == 1 and not array.ndim):
            arrays[key] = array = array[np.newaxis]
        if array.shape[:1] != (count,) or 0 in array.shape[1:]:
            raise ValueError(
                f"{name}[{key!r}] must hold numbers for each of {count} point(s), "
                f"but has shape {np.shape(result[key])}"
            )
    return arrays


def _as_array(data: Any, name: str) -> NDArray[Any]:
    try:
        return as_numbers(data, name)
    except TypeError:
        entries = np.asarray(data, dtype=object).ravel()
        if not np.iscomplexobj(data) and not _are_complex(entries):
            is_text = all(isinstance(x, str) and not spells_a_number(x) for x in entries)
            raise TypeError(
                f"{name} must consist of numbers, not {culprit_in(data)}"
                + ("; for classes, pass labels=True" if is_text else "")
            ) from None
    masked: Any = np.ma  # It has no types before NumPy 2.4.
    return np.asarray(masked.filled(masked.asarray(data, dtype=np.complex128), np.nan))


def _are_complex(entries: NDArray[Any]) -> bool:
    """Whether objects, as in a table's row, are all real or complex numbers."""
    return all(isinstance(x, numbers.Complex) for x in entries)


def _bare(array: NDArray[Any], count: int, name: str, batched: bool | None) -> NDArray[Any]:
    """A result that is no dict. One point's vector may be a row, and one output a vector."""
    shape = array.shape
    has_points = shape[:1] == (count,) and (batched is not False or len(shape) <= 2)
    if not has_points and count == 1 and (not batched or len(shape) < 2):
        array = array[np.newaxis]
    if array.shape[:1] != (count,) or 0 in array.shape[1:]:
        raise ValueError(
            f"{name} must have shape ({count},) or ({count}, ...) for {count} point(s), "
            f"but has shape {shape}"
        )
    return array[:, 0] if array.shape[1:] == (1,) else array


def layout_from_names(labels: Iterable[Any], stem: str) -> Layout | None:
    """That of the array whose columns are among `labels`, as `Field.names` writes them."""
    pattern = re.compile(re.escape(stem) + r"(?:\[(\d+(?:,\d+)*)\])?(\.real|\.imag)?")
    matches = [m for label in labels if (m := pattern.fullmatch(str(label).strip().lower()))]
    if not matches or any(match[0] == stem for match in matches):
        return None
    last = max(tuple(map(int, match[1].split(","))) if match[1] else () for match in matches)
    field = Field(None, tuple(index + 1 for index in last), matches[0][2] is not None)
    return (field,) if field.width == len(matches) else None
