"""A core learner, with what Python keeps beside it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from annr import _core
from annr._arguments import Array
from annr._domains import Domain
from annr._outputs import Outputs
from annr._penalty import PenaltyWatch
from annr._settings import from_options, to_options
from annr._surrogate import Surrogate


class Evaluations(NamedTuple):
    """Flat rows as they were told. A point may come several times."""

    points: Array
    values: Array
    failed: Array
    reasons: list[str]


class Ledger:
    """The core logs every evaluation, so a checkpoint sees whatever is told to `learner`."""

    def __init__(self, domain: Domain, settings: Mapping[str, Any]) -> None:
        options = to_options(settings)
        self.domain = domain
        self.log = options.log
        self.learner = _core.Learner(domain._native, options)
        self.outputs = Outputs.for_settings(settings)
        self.surrogate = Surrogate(self.learner, domain, self.outputs)
        self.penalty_watch = PenaltyWatch(self.learner)
        self.journal = _core.Journal(self.learner)

    def settings(self) -> dict[str, Any]:
        return from_options(self.learner.options())

    def evaluated(self) -> int:
        return self.learner.known_count() + self.learner.failed_count()

    def evaluations(self) -> Evaluations:
        """What rebuilds the learner, every repeat of a noisy value included."""
        return Evaluations(*self.journal.standing()[0])

    def restore(self, points: Array, values: Array, failed: Array, reasons: list[str]) -> None:
        """Take in what `evaluations` gave, all or nothing."""
        self.journal.merge(points, values, failed, reasons, True)
