"""Between arrays of evaluations and the rows of a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from annr._arguments import Array
from annr._ledger import Evaluations

# The point, its value unless it failed, and why it failed.
Record = tuple[bytes, bytes | None, str | None]

_FLOAT = np.dtype("<f8")


def to_records(evaluations: Evaluations) -> Iterator[Record]:
    for point, value in zip(_pack(evaluations.points), _pack(evaluations.values), strict=True):
        yield point, value, None
    for point, reason in zip(_pack(evaluations.failed), evaluations.reasons, strict=True):
        yield point, None, reason


def from_records(records: Iterable[Record], dimension: int) -> Evaluations:
    points, values, failed, reasons = bytearray(), bytearray(), bytearray(), []
    point_size, value_size = dimension * _FLOAT.itemsize, 0
    for point, value, reason in records:
        if len(point) != point_size:
            raise ValueError(f"a point has {len(point)} bytes, not {point_size}")
        if value is None:
            failed += point
            reasons.append(str(reason or "unknown"))
            continue
        value_size = value_size or len(value)
        if len(value) != value_size or not value or value_size % _FLOAT.itemsize:
            raise ValueError(f"a value has the wrong length, {len(value)} bytes")
        points += point
        values += value
    outputs = value_size // _FLOAT.itemsize or 1
    return Evaluations(
        _unpack(points, dimension), _unpack(values, outputs), _unpack(failed, dimension), reasons
    )


def _pack(rows: Array) -> Iterator[bytes]:
    data, size = rows.astype(_FLOAT, copy=False).tobytes(), rows.shape[1] * _FLOAT.itemsize
    return (data[start : start + size] for start in range(0, len(data), size))


def _unpack(data: bytearray, width: int) -> Array:
    return np.frombuffer(data, dtype=_FLOAT).reshape(-1, width)
