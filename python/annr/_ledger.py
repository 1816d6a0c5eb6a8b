"""A core learner, with what Python keeps beside it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._by_output import ByOutput
from annr._domains import Domain
from annr._layout import Layout
from annr._noisy import deviation_rows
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
    deviations: Array | None = None  # Those that the values came with, or NaN.

    @classmethod
    def none(cls, dimension: int) -> Evaluations:
        return cls(np.empty((0, dimension)), np.empty((0, 1)), np.empty((0, dimension)), [])

    @property
    def size(self) -> int:
        return len(self.points) + len(self.failed)


class History(NamedTuple):
    """What a file holds of a run, or what it lacks."""

    told: Evaluations
    forgotten: Evaluations  # Kept, so that a copy of the run cannot bring them again.
    position: int = 0  # The length of the log when this was read from it.
    starts_over: bool = False  # It stands in place of what was read before, not after that.


class Ledger:
    """The core logs every evaluation, so a checkpoint sees whatever is told to `learner`."""

    def __init__(self, domain: Domain, settings: Mapping[str, Any]) -> None:
        options, self._by_output = to_options(settings), ByOutput(settings)
        self._by_output.fill(options)
        self.domain = domain
        self.log = options.log
        self.learner = _core.Learner(domain._native, options)
        self.journal = _core.Journal(self.learner)
        resolve = partial(_resolve, self._by_output, self.journal)
        self.outputs = Outputs(labels=options.labels, log=options.log, before_fixing=resolve)
        self.surrogate = Surrogate(self.learner, domain, self.outputs)
        self.penalty_watch = PenaltyWatch(self.learner)
        self.far_axes: set[int] = set()  # Those that a prediction has been warned about.

    def settings(self) -> dict[str, Any]:
        return from_options(self.learner.options()) | self._by_output.settings()

    def evaluated(self) -> int:
        return self.learner.known_count() + self.learner.failed_count()

    def deviations(self, std: Any, values: Array, name: str) -> Array | None:
        """The rows that go with those of `values`; None if `std` is, or all of them failed."""
        if std is not None and self.outputs.labels:
            raise ValueError("labels have no size, so they cannot have noise")
        if std is None or not any(valid := self.journal.valid_rows(values)):
            return None
        return deviation_rows(std, self.outputs.layout, valid, name)

    def tell(self, points: Array, values: Array, deviations: Array | None) -> None:
        try:
            self.journal.tell(points, values, deviations)
        except ValueError as error:
            raise self.named(error) from None

    def since(self, position: int) -> History:
        return _history(*self.journal.since(position))

    def standing(self) -> History:
        """What rebuilds the learner, every repeat of a noisy value included."""
        return _history(*self.journal.standing())

    def merge(self, history: History, form: Any, has_repeats: bool) -> int | None:
        """The journal's `merge`, for values of the form that `Outputs.to_spec` gave."""
        widths = [x.values.shape[1] for x in (history.told, history.forgotten) if len(x.values)]
        with self.outputs.tentatively():
            self.outputs.adopt(form, max(widths, default=0))
            return self.journal.merge(history.told, history.forgotten, has_repeats)

    def named(self, error: ValueError) -> ValueError:
        """The core numbers the axes and outputs in its messages; this adds the user's name."""
        match = re.search(r"\b(axis|(?<=for )output) (\d+)\b", str(error))
        if match and type(error) is ValueError:
            names = self.domain.names if match[1] == "axis" else self.outputs.names
            name = dict(enumerate(names)).get(int(match[2]))
            if name not in (None, f"x{match[2]}", f"value{match[2]}"):
                error.args = (f"{error} ({match[0]} is {name!r})",)
        return error


def _resolve(by_output: ByOutput, journal: _core.Journal, layout: Layout) -> None:
    journal.set_outputs(*by_output.resolve(layout))


def _history(told: Any, forgotten: Any, position: int, starts_over: bool) -> History:
    return History(Evaluations(*told), Evaluations(*forgotten), position, starts_over)
