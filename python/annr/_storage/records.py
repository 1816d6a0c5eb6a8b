"""Between arrays of evaluations and the rows of a file."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from annr._arguments import Array
from annr._ledger import Evaluations

# The id, the point, its value unless it failed, why it failed, the value's own deviations if it
# has any, and the checksum of these.
Record = tuple[int, bytes, bytes | None, str | None, bytes | None, int]

_FLOAT = np.dtype("<f8")


def checksum(
    number: int, point: bytes, value: bytes | None, reason: str | None, noise: bytes | None
) -> int:
    text = reason.encode() if reason else b""
    return zlib.crc32(point + (value or b"") + text + (noise or b""), number)


def to_records(evaluations: Evaluations, first: int) -> Iterator[Record]:
    """Rows whose ids count up from `first`."""
    points, values, failed, reasons, deviations = evaluations
    noises: list[bytes | None] = [None] * len(points)
    if deviations is not None:
        own = np.ravel(~np.isnan(deviations).all(axis=1))
        noises = [row if has else None for row, has in zip(_pack(deviations), own, strict=True)]
    known = zip(_pack(points), _pack(values), noises, strict=True)
    for number, (point, value, noise) in enumerate(known, first):
        yield number, point, value, None, noise, checksum(number, point, value, None, noise)
    failures = zip(_pack(failed), reasons, strict=True)
    for number, (point, reason) in enumerate(failures, first + len(points)):
        yield number, point, None, reason, None, checksum(number, point, None, reason, None)


def from_records(
    records: Iterable[Record], table: str, dimension: int, checked: bool
) -> Evaluations:
    points, values, failed, reasons = bytearray(), bytearray(), bytearray(), []
    noises: dict[int, bytes] = {}
    point_size, value_size = dimension * _FLOAT.itemsize, 0
    for number, (_, point, value, reason, noise, stored_sum) in enumerate(records, 1):
        if checked and stored_sum != checksum(number, point, value, reason, noise):
            raise ValueError(f"row {number} of the {table} is missing or fails its checksum")
        if len(point) != point_size:
            raise ValueError(f"a point has {len(point)} bytes, not {point_size}")
        if value is None:
            failed += point
            reasons.append(str(reason or "unknown"))
            continue
        value_size = value_size or len(value)
        for numbers in (value,) if noise is None else (value, noise):
            if len(numbers) != value_size or not numbers or value_size % _FLOAT.itemsize:
                raise ValueError(f"a value has the wrong length, {len(numbers)} bytes")
        if noise is not None:
            noises[len(values) // value_size] = noise
        points += point
        values += value
    rows = _unpack(values, value_size // _FLOAT.itemsize or 1)
    deviations = None
    if noises:
        deviations = np.full(rows.shape, np.nan)
        deviations[list(noises)] = _unpack(bytearray().join(noises.values()), rows.shape[1])
    return Evaluations(
        _unpack(points, dimension), rows, _unpack(failed, dimension), reasons, deviations
    )


def _pack(rows: Array) -> Iterator[bytes]:
    data, size = rows.astype(_FLOAT, copy=False).tobytes(), rows.shape[1] * _FLOAT.itemsize
    return (data[start : start + size] for start in range(0, len(data), size))


def _unpack(data: bytearray, width: int) -> Array:
    return np.frombuffer(data, dtype=_FLOAT).reshape(-1, width)
