"""The one way by which evaluations enter a learner, so that a checkpoint sees them all."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annr import _core
from annr._arguments import Array
from annr._domains import Domain
from annr._settings import from_options, to_options

NOT_FINITE = "the value is NaN or infinite"


class Evaluations(NamedTuple):
    points: Array
    values: Array
    failed: Array
    reasons: list[str]


class Ledger:
    """A core learner, with the reasons for its failures and an optional journal of changes."""

    def __init__(self, domain: Domain, settings: Mapping[str, Any]) -> None:
        options = to_options(settings)
        self.domain = domain
        self.log = options.log
        self.learner = _core.Learner(domain._native, options)
        self.journal: Callable[[Evaluations], None] | None = None
        self._reasons: dict[bytes, str] = {}
        self._journal_order = threading.RLock()

    def settings(self) -> dict[str, Any]:
        return from_options(self.learner.options())

    def fix_lam(self, lam: Any) -> None:
        """Go on in a learner with the given coefficient, since a learner's options are final."""
        with self._journal_order:
            twin = Ledger(self.domain, self.settings() | {"lam": lam})
            twin.restore(*self.evaluations())
            twin.learner.reserve(self.learner.pending())
            self.learner = twin.learner

    def evaluated(self) -> int:
        return self.learner.known_count() + self.learner.failed_count()

    def any_valid(self, values: Array) -> bool:
        return _is_finite_number(values) or bool(self._valid_rows(values).any())

    def _valid_rows(self, values: Array) -> NDArray[np.bool_]:
        return np.asarray((values < np.inf if self.log else np.isfinite(values)).all(axis=1))

    def tell(self, points: Array, values: Array) -> None:
        with self._journal_order:
            self.learner.tell(points, values)
            if self.journal is None:
                return
            if _is_finite_number(values):
                self.journal(Evaluations(points, values, points[:0], []))
            else:
                valid = self._valid_rows(values)
                failed = points[~valid]
                reasons = [NOT_FINITE] * len(failed)
                self.journal(Evaluations(points[valid], values[valid], failed, reasons))

    def tell_if_plain(self, X: object, y: object) -> bool:
        """A shortcut for arrays and floats of fitting shapes; False leaves them to `tell`."""
        with self._journal_order:
            return self.journal is None and self.learner.tell_if_plain(X, y)

    def fail(self, points: Array, reason: str) -> None:
        with self._journal_order:
            self.learner.tell_failed(points)
            self._reasons.update(zip(_keys(points), repeat(reason)))
            if self.journal is not None:
                reasons = [reason] * len(points)
                self.journal(Evaluations(points[:0], np.empty((0, 1)), points, reasons))

    def reasons(self, failed: Array) -> list[str]:
        return [self._reasons.get(key, NOT_FINITE) for key in _keys(failed)]

    def evaluations(self) -> Evaluations:
        """Sound while another thread tells, since known points are only ever added."""
        failed, points = self.learner.failed(), self.learner.points()
        values = self.learner.values()[: len(points)]
        return Evaluations(points, values, failed, self.reasons(failed))

    def restore(self, points: Array, values: Array, failed: Array, reasons: list[str]) -> None:
        """Take in all of these evaluations or none, without journalling them."""
        if not self.domain.contains(failed).all():
            raise ValueError("a failed point is outside the domain")
        self.learner.tell(points, values)
        self.learner.tell_failed(failed)
        self._reasons.update(zip(_keys(failed), reasons, strict=True))


def _is_finite_number(values: Array) -> bool:
    """The common case, in a tenth of numpy's time."""
    return values.size == 1 and math.isfinite(values.item())


def _keys(points: Array) -> list[bytes]:
    return [point.tobytes() for point in points]
