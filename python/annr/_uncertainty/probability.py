"""The probability that f is beyond a level. The core computes it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence

from annr import _core
from annr._settings import to_option
from annr._uncertainty.subject import Subject
from annr._uncertainty.text import table, with_error, with_notes


class Probability(float):
    """A float that knows how wrong it may be.

    Attributes:
        interval: `(low, high)`, which should hold the truth 95 times in 100.
        model_error: The part of `error` that more evaluations of f would reduce.
        sampling_error: The part that comes from sampling the model.
        unknown: The probability of the region in which f gives no value.
        notes: What the call warned of.
    """

    interval: tuple[float, float] = (0.0, 1.0)
    model_error = sampling_error = unknown = 0.0
    notes: Sequence[str] = ()
    _condition = ""

    @property
    def value(self) -> float:
        """The probability as a plain float."""
        return float(self)

    @property
    def error(self) -> float:
        """One standard deviation: the model's and the sampling error in quadrature."""
        return math.hypot(self.model_error, self.sampling_error)

    def __repr__(self) -> str:
        low, high = self.interval
        digits = 2 + min(int(math.log10(high / (high - low))), 14) if high > low else 3
        rows = [
            [f"P({self._condition})", with_error(self.value, self.error)],
            [
                "95% interval",
                " to ".join(f"{end:#.{digits}g}" if end else "0" for end in self.interval),
            ],
        ]
        if self.unknown:
            rows.append(["P(no value)", f"{self.unknown:.2g}"])
        return with_notes(table(rows), self.notes)


def probability(subject: Subject, below: float | None, above: float | None) -> Probability:
    if len(subject.names) > 1:
        raise ValueError(
            f"f has {len(subject.names)} outputs: choose one, as in output={subject.names[0]!r}"
        )
    below, above = _as_level(below, "below"), _as_level(above, "above")
    value, model_error, sampling_error, low, high, unknown, notes = _core.probability(
        subject.model.fitted, below, above, to_option("predictor", subject.predictor)
    )
    found = Probability(value)
    found.interval, found.unknown, found.notes = (low, high), unknown, tuple(notes)
    found.model_error, found.sampling_error = model_error, sampling_error
    name = subject.names[0]
    if above is None:
        found._condition = f"{name} < {below:.12g}"
    elif below is None:
        found._condition = f"{name} > {above:.12g}"
    else:
        found._condition = f"{above:.12g} < {name} < {below:.12g}"
    return found


def _as_level(level: object, name: str) -> float | None:
    if level is None:
        return None
    if isinstance(level, bool) or not isinstance(level, numbers.Real):
        raise TypeError(f"{name} must be one number, not {level!r}")
    return float(level)
