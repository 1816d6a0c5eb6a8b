"""The one map between what f returns and the flat rows of reals that the core and files hold."""

from __future__ import annotations

import math
import reprlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array
from annr._axes import output_index
from annr._cells import unnested
from annr._labels import KINDS, Coding, encode_labels
from annr._layout import (
    Arrays,
    Field,
    Layout,
    column_names,
    columns_named,
    flatten,
    layout_of,
    plain,
    read_arrays,
    spans,
)

_NUMBER = plain(1)


class Outputs:
    """The form of f's values, which the first valid one fixes."""

    def __init__(
        self,
        *,
        labels: bool = False,
        log: bool = False,
        before_fixing: Callable[[Layout], None] = lambda _: None,
    ) -> None:
        """`before_fixing` hears of the form first, and may refuse it by raising."""
        self.labels, self._log, self._before_fixing = labels, log, before_fixing
        self._layout: Layout | None = None
        self._coding: Coding | None = None
        self._finite: dict[str, bool] = {}  # Which outputs ever were, since the last valid value.
        self._lock = threading.RLock()

    @classmethod
    def for_settings(cls, settings: Mapping[str, Any]) -> Outputs:
        return cls(labels=settings["labels"], log=settings["log"])

    @classmethod
    def with_layout(cls, layout: Layout) -> Outputs:
        outputs = cls()
        outputs._layout = layout
        return outputs

    @property
    def layout(self) -> Layout:
        return self._layout or _NUMBER

    @property
    def is_fixed(self) -> bool:
        return self._layout is not None or self._coding is not None

    @property
    def is_plain(self) -> bool:
        """Whether values are known to be real numbers or vectors, which need no map."""
        return self._layout is not None and self._layout[0].is_plain

    @property
    def names(self) -> list[str]:
        """One for each column of a row."""
        return column_names(self.layout)

    @property
    def real_parts(self) -> list[int]:
        """The columns at which complex numbers begin."""
        pairs = [span for field, span in spans(self.layout) if field.complex]
        return [column for span in pairs for column in range(span.start, span.stop, 2)]

    @property
    def label_names(self) -> dict[int, str]:
        """The string behind each code; empty for other labels, which are their own codes."""
        return dict(enumerate(self._coding.names if self._coding else ()))

    def columns(self, output: int | str) -> list[int]:
        """The columns of a dict's key, or the one column of that name or index."""
        if isinstance(output, str):
            return columns_named(self.layout, output, "output")
        return [output_index(output, len(self.names))]

    def part(self, output: int | str) -> Outputs:
        """The form of what `columns` picks: that of a key's entry, or a number."""
        if self.labels:
            return self
        fields = {field.name: field._replace(name=None) for field in self.layout}
        return Outputs.with_layout(
            (fields[output],) if isinstance(output, str) and output in fields else _NUMBER
        )

    def never_finite(self) -> list[str]:
        """The outputs that alone have made every result fail, since the last valid one."""
        finite = self._finite
        return [name for name in finite if not finite[name]] if any(finite.values()) else []

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """Forget what the block has encoded if it raises."""
        with self._lock:
            before = self._layout, self._coding
            try:
                yield
            except Exception:
                self._layout, self._coding = before
                raise

    def encode(self, result: Any, count: int, name: str, *, batched: bool | None = None) -> Array:
        """New `(count, k)` rows. A failure may have any form, such as a bare NaN.

        Args:
            result: What f returned, or the user told.
            count: The number of points.
            name: What errors call the result.
            batched: Whether it has an axis for the points. None: if it looks so.
        """
        if count == 1 and self._layout == _NUMBER and isinstance(result, float):
            return np.array([[result]])  # The common case, in a twentieth of the time.
        with self._lock:
            if self.labels:
                self._coding, codes = encode_labels(self._coding, result, count, name)
                return codes
            result = unnested(result)
            if isinstance(result, list | tuple) and _must_be_read_singly(result, count):
                return self._encode_each(result, count, name)
            arrays = read_arrays(result, count, name, batched)
            own = layout_of(arrays)
            rows = flatten(own, arrays)
            finite = rows < np.inf if self._log else np.isfinite(rows)
            if not finite.all(axis=1).any():
                self._note_failures(own, finite)
                return rows
            if self._layout is None:
                self._check_kind(own, name)
                self._before_fixing(own)
                self._layout = own
            self._finite = {}
            return rows if own == self._layout else _fitted(self._layout, arrays, name)

    def _encode_each(self, results: Any, count: int, name: str) -> Array:
        if len(results) != count:
            raise ValueError(f"{name} holds {len(results)} results for {count} point(s)")
        with self.tentatively():
            rows = [self.encode(result, 1, name, batched=False)[0] for result in results]
        width = len(self.names)
        return np.array([row if len(row) == width else np.full(width, np.nan) for row in rows])

    def _note_failures(self, layout: Layout, finite: NDArray[np.bool_]) -> None:
        if finite.any():
            news = zip(column_names(layout), map(bool, finite.sum(axis=0)), strict=True)
            self._finite = {name: now or self._finite.get(name, False) for name, now in news}

    def _check_kind(self, layout: Layout, name: str) -> None:
        if self._log and any(field.complex for field in layout):
            raise TypeError(f"with log=True, {name} must be real, not complex")
        if len(set(names := column_names(layout))) < len(names):
            raise ValueError(f"{name} has outputs of the same name: {reprlib.repr(names)}")

    def decode(self, rows: Array) -> Any:
        """Rows of shape `(..., k)` in the form of f's values, with those axes in front."""
        if self._coding is not None:
            return self._coding.decode(rows[..., 0])[()]
        return rows[..., 0][()] if self._layout == _NUMBER else self._unflatten(rows)

    def decode_spread(self, rows: Array) -> Any:
        """The same for errors, which are real: those of a complex number add in quadrature."""
        return self._unflatten(rows, spread=True)

    def decode_gradient(self, rows: Array) -> Any:
        """The same for `(..., k, d)`, whose last axis stays last."""
        parts = self._unflatten(np.moveaxis(rows, -1, 0))
        if isinstance(parts, dict):
            return {name: np.moveaxis(part, 0, -1) for name, part in parts.items()}
        return np.moveaxis(parts, 0, -1)

    def _unflatten(self, rows: Array, *, spread: bool = False) -> Any:
        parts = {}
        for field, span in spans(self._layout or plain(rows.shape[-1])):
            part: NDArray[Any] = rows[..., span]
            if part.shape[-1] != field.width:  # A learner without values knows no width.
                part = np.empty((*rows.shape[:-1], field.width))
            if field.complex:
                part = np.ascontiguousarray(part).view(np.complex128)
                part = np.abs(part) if spread else part
            parts[field.name] = part.reshape(rows.shape[:-1] + field.shape)[()]
        return parts.get(None, parts)

    def to_spec(self) -> dict[str, Any] | None:
        """The form in JSON's types, unless it is plain. Stored files hold this."""
        if coding := self._coding:
            return {"labels": coding.kind, "names": list(coding.names)}
        if self._layout is None or self.is_plain:
            return None
        return {
            "fields": [field._asdict() | {"shape": list(field.shape)} for field in self._layout]
        }

    def adopt(self, spec: Any, width: int) -> None:
        """Take on the form of stored rows that have `width` columns; 0 if there are none."""
        if spec is None and not width:
            return
        with self._lock:
            if self.labels:
                self._coding = _joined(self._coding, _coding_from_spec(spec))
                return
            layout = plain(width) if spec is None else _layout_from_spec(spec, width)
            if self._layout not in (None, layout):
                raise ValueError(
                    f"the stored outputs are {_described(layout)}, "
                    f"but the model has {_described(self.layout)}"
                )
            if self._layout is None:
                self._before_fixing(layout)
            self._layout = layout


def _must_be_read_singly(results: Sequence[Any], count: int) -> bool:
    """Whether a list holds dicts, or a bare NaN for a failure beside the arrays of other points."""
    kinds = set(map(type, results))
    if any(issubclass(kind, Mapping) for kind in kinds):
        return True
    has_arrays = any(issubclass(kind, list | tuple | np.ndarray) for kind in kinds)
    is_mixed = has_arrays and len(kinds) > 1 and len(results) == count
    return is_mixed and any(isinstance(x, float) and not math.isfinite(x) for x in results)


def _described(layout: Layout) -> str:
    if layout[0].is_plain:
        return f"{layout[0].width} values" if layout[0].shape else "1 value"
    return str(layout[0]) if layout[0].name is None else f"{{{', '.join(map(str, layout))}}}"


def _fitted(layout: Layout, arrays: Arrays, name: str) -> Array:
    """The rows of values whose form is not quite that of the earlier ones."""
    own = {field.name: field for field in layout_of(arrays)}
    keys = [field.name for field in layout]
    if set(own) != set(keys):
        missing, new = [x for x in keys if x not in own], [x for x in own if x not in keys]
        faults = [f"lacks {x!r}" for x in missing] + [f"has the new key {x!r}" for x in new]
        raise ValueError(
            f"{name} has {_described(layout_of(arrays))} for a point, "
            f"but earlier points have {_described(layout)}"
            if None in missing + new
            else f"{name} {' and '.join(faults)}; earlier points have {reprlib.repr(keys)}"
        )
    for field in layout:
        if field.takes(arrays[field.name]):
            continue
        part = name if field.name is None else f"{name}[{field.name!r}]"
        if own[field.name].complex and not field.complex:
            raise TypeError(
                f"{part} must be real, as the earlier values are; "
                "make f complex everywhere or nowhere"
            )
        now, before = (_described((x._replace(name=None),)) for x in (own[field.name], field))
        raise ValueError(f"{part} has {now} for a point, but earlier points have {before}")
    return flatten(layout, arrays)


def _layout_from_spec(spec: Any, width: int) -> Layout:
    match spec:
        case {"fields": [_, *_] as fields}:
            layout = tuple(map(_field_from_spec, fields))
            names = {field.name for field in layout}
            well_named = len(names) == len(layout) and (None not in names or len(names) == 1)
            if well_named and width in (0, sum(field.width for field in layout)):
                return layout
    raise ValueError(f"not the description of {width} outputs: {reprlib.repr(spec)}")


def _field_from_spec(spec: Any) -> Field:
    match spec:
        case {"name": str() | None as name, "shape": [*shape], "complex": bool(is_complex)}:
            if all(isinstance(n, int) and n > 0 for n in shape):
                return Field(name, tuple(shape), is_complex)
    raise ValueError(f"not the description of an output: {reprlib.repr(spec)}")


def _coding_from_spec(spec: Any) -> Coding:
    match spec:
        case None:
            return Coding("integer")
        case {"labels": kind, "names": [*names]} if kind in KINDS:
            return Coding(kind, tuple(map(str, names)))
    raise ValueError(f"not the description of labels: {reprlib.repr(spec)}")


def _joined(own: Coding | None, stored: Coding) -> Coding:
    shorter, longer = sorted([own or stored, stored], key=lambda coding: len(coding.names))
    if shorter != (longer.kind, longer.names[: len(shorter.names)]):
        raise ValueError(
            "the model and the stored run have numbered their labels differently: "
            "load the stored run, and tell it the model's points and values"
        )
    return longer
