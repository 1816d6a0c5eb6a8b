"""The one way by which evaluations enter a learner, so that a checkpoint sees them all."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._domains import Domain
from annr._settings import from_options, to_options

# An evaluation as it is stored: the point, the value unless it failed, and why it failed.
Record = tuple[bytes, bytes | None, str | None]

NOT_FINITE = "the value is NaN or infinite"
_STORED_FLOAT = np.dtype("<f8")


class Ledger:
    """A core learner, with the reasons for its failures and an optional journal of changes."""

    def __init__(self, domain: Domain, settings: Mapping[str, Any]) -> None:
        options = to_options(settings)
        self.domain = domain
        self.log = options.log
        self.learner = _core.Learner(domain._native, options)
        self.journal: Callable[[Iterable[Record]], None] | None = None
        self._reasons: dict[bytes, str] = {}
        self._journal_order = threading.RLock()

    def settings(self) -> dict[str, Any]:
        return from_options(self.learner.options())

    def evaluated(self) -> int:
        return self.learner.known_count() + self.learner.failed_count()

    def is_valid(self, values: Array) -> Any:
        """Whether each row is a value rather than a failure."""
        return (values < np.inf if self.log else np.isfinite(values)).all(axis=1)

    def tell(self, points: Array, values: Array) -> None:
        with self._journal_order:
            self.learner.tell(points, values)
            if self.journal is not None:
                rows = zip(_pack(points), _pack(values), self.is_valid(values), strict=True)
                self.journal((x, y, None) if ok else (x, None, NOT_FINITE) for x, y, ok in rows)

    def fail(self, points: Array, reason: str) -> None:
        with self._journal_order:
            self.learner.tell_failed(points)
            packed = _pack(points)
            self._reasons.update(zip(packed, repeat(reason)))
            if self.journal is not None:
                self.journal(zip(packed, repeat(None), repeat(reason)))

    def reasons(self, failed: Array) -> list[str]:
        return [self._reasons.get(point, NOT_FINITE) for point in _pack(failed)]

    def records(self) -> list[Record]:
        """Every evaluation. Sound while another thread tells, as known points are only added."""
        failed = self.learner.failed()
        points, values = self.learner.points(), self.learner.values()
        return [
            *zip(_pack(points), _pack(values), repeat(None)),
            *zip(_pack(failed), repeat(None), self.reasons(failed)),
        ]

    def replay(self, records: Sequence[Record]) -> None:
        """Take in stored evaluations, without journalling them."""
        dimension = self.domain.dimension
        values = [value for _, value, _ in records if value is not None]
        reasons = {x: reason or NOT_FINITE for x, value, reason in records if value is None}
        failed = _unpack(list(reasons), dimension)
        if not self.domain.contains(failed).all():  # Found before anything changes.
            raise ValueError("a stored point is outside the domain")
        if values:
            points = [point for point, value, _ in records if value is not None]
            outputs = len(values[0]) // _STORED_FLOAT.itemsize
            self.learner.tell(_unpack(points, dimension), _unpack(values, outputs))
        self.learner.tell_failed(failed)
        self._reasons.update(reasons)


def _pack(rows: Array) -> list[bytes]:
    stored = np.ascontiguousarray(rows, dtype=_STORED_FLOAT)
    packed: list[bytes] = stored.view(f"V{stored.shape[1] * stored.itemsize}").ravel().tolist()
    return packed


def _unpack(rows: Sequence[bytes], width: int) -> Array:
    if rows and set(map(len, rows)) != {width * _STORED_FLOAT.itemsize}:
        raise ValueError("the stored points or values differ in length")
    return np.frombuffer(b"".join(rows), dtype=_STORED_FLOAT).reshape(len(rows), width)
