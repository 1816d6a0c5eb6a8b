"""Between arrays of evaluations and the rows of a file."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from annr._arguments import Array
from annr._ledger import Evaluations

# The id, the point, its value unless it failed, why it failed, and the checksum of these.
Record = tuple[int, bytes, bytes | None, str | None, int]

_FLOAT = np.dtype("<f8")


def checksum(number: int, point: bytes, value: bytes | None, reason: str | None) -> int:
    return zlib.crc32(point + (value or b"") + (reason.encode() if reason else b""), number)


def to_records(evaluations: Evaluations, first: int) -> Iterator[Record]:
    """Rows whose ids count up from `first`."""
    known = zip(_pack(evaluations.points), _pack(evaluations.values), strict=True)
    for number, (point, value) in enumerate(known, first):
        yield number, point, value, None, checksum(number, point, value, None)
    failed = zip(_pack(evaluations.failed), evaluations.reasons, strict=True)
    for number, (point, reason) in enumerate(failed, first + len(evaluations.points)):
        yield number, point, None, reason, checksum(number, point, None, reason)


def from_records(records: Iterable[Record], dimension: int, checked: bool) -> Evaluations:
    points, values, failed, reasons = bytearray(), bytearray(), bytearray(), []
    point_size, value_size = dimension * _FLOAT.itemsize, 0
    for number, (_, point, value, reason, stored_sum) in enumerate(records, 1):
        if checked and stored_sum != checksum(number, point, value, reason):
            raise ValueError(f"row {number} of the evaluations is missing or fails its checksum")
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
