"""Predicted against observed values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array
from annr._optional import needs_extra
from annr._uncertainty import held_out
from annr._uncertainty.subject import Subject, plain
from annr._uncertainty.text import MOST_OUTPUTS, table, with_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_ROWS = 3
_ENOUGH_COVERED = 0.7  # Random points cover about 0.95.
_ROUNDING = 1e-12  # of a value, which is no miss
_MOST_SUSPECTS_SHOWN = 10


class Validation:
    """How well the model predicts values that it was not given.

    Values and scores have the form of f's values. What does not apply is None.

    Attributes:
        observed: The values, a row for each point.
        predicted: The model's, made without that row.
        std: The standard deviation that it expected of each difference, noise included.
        q2: 1 less the squared errors over the values' variance. 1 is perfect; the mean scores 0.
        coverage: The share of the errors within two `std`, which should be about 0.95.
        suspects: The numbers of the rows that disagree with their neighbours.
        covered: The share of the inputs' probability that the rows speak for.
        labels: With labels, the classes.
        confusion: With labels, the count of each observed class (row) and predicted one (column).
        accuracy: With labels, the share that is right.
        notes: What the call warned of.
    """

    def __init__(self, subject: Subject, given: tuple[Array, Array] | None) -> None:
        model, self._names, self._is_held_out = subject.model, subject.names, given is None
        points, observed = model.data() if given is None else given
        folds = None
        if given is not None:
            found = held_out.predicted(subject, points)
        elif len(points) < _FEWEST_ROWS:
            raise ValueError(f"validate needs {_FEWEST_ROWS} values or more, not {len(points)}")
        else:
            found, folds = held_out.cross_validated(subject, points)
        self._observed, self._predicted = observed, found[0]
        self._is_relative: list[bool] = model.fitted.relative()
        self.observed: Any = subject.form.decode(observed)
        self.predicted: Any = subject.form.decode(found[0])
        self.std: Any = None
        self.q2: Any = None
        self.coverage: Any = None
        self.labels: Any = None
        self.confusion: Any = None
        self.accuracy: float | None = None
        self.suspects: NDArray[np.intp]
        if model.labels:
            self._score_labels(subject)
        else:
            noise = _noise(subject, found[0], is_known=given is None)
            self._std = np.hypot(found[1], noise)
            self._score_values(subject)
            self.suspects = (
                held_out.suspects(subject, points, observed, found, noise)
                if given is None
                else held_out.are_suspect(observed, found[0], self._std)
            )
        self.covered = held_out.covered_share(subject, points, folds)
        self.notes = tuple(self._caveats(subject, points))

    def _score_labels(self, subject: Subject) -> None:
        observed, predicted = self._observed[:, 0], self._predicted[:, 0]
        valid = ~np.isnan(observed)
        codes = np.union1d(observed[valid], predicted)
        self.labels = subject.form.decode(codes[:, np.newaxis])
        self.confusion = np.zeros((len(codes), len(codes)), dtype=int)
        cells = np.searchsorted(codes, observed[valid]), np.searchsorted(codes, predicted[valid])
        np.add.at(self.confusion, cells, 1)
        self.accuracy = float(np.trace(self.confusion) / self.confusion.sum())
        self.suspects = np.flatnonzero(valid & (observed != predicted))

    def _score_values(self, subject: Subject) -> None:
        valid = np.isfinite(self._observed)
        count = np.maximum(valid.sum(axis=0), 1)
        observed = np.where(valid, self._observed, 0)
        misses = np.abs(observed - np.where(valid, self._predicted, 0))
        misses[misses <= _ROUNDING * np.abs(observed)] = 0
        unit = np.maximum(np.abs(observed).max(axis=0), 1e-300)
        for first in subject.form.real_parts:
            unit[first : first + 2] = unit[first : first + 2].max()
        centred = valid * (observed / unit - (observed / unit).sum(axis=0) / count)
        sums = np.array([((misses / unit) ** 2).sum(axis=0), (centred**2).sum(axis=0)])
        self._error = unit * np.sqrt(sums[0] / count)
        self._coverage = (valid & (misses <= 2 * self._std)).sum(axis=0) / count
        for first in subject.form.real_parts:  # A complex number gets one score.
            sums[:, first : first + 2] = sums[:, first : first + 2].sum(axis=1, keepdims=True)
            self._coverage[first : first + 2] = self._coverage[first : first + 2].mean()
        with np.errstate(divide="ignore", invalid="ignore"):
            self._q2 = np.where(sums[0] == 0, 1, 1 - sums[0] / sums[1])
        self.std = subject.form.decode_spread(self._std)
        self.q2, self.coverage = (_real(subject.form.decode(x)) for x in (self._q2, self._coverage))

    def _caveats(self, subject: Subject, points: Array) -> list[str]:
        notes = []
        if self.covered < _ENOUGH_COVERED:
            score = "the accuracy" if subject.model.labels else "Q²"
            notes.append(
                f"these points cover only {self.covered:.0%} of the domain, so {score} does not "
                "speak for the rest: validate on points from domain.sample(n)"
            )
        if not self._is_held_out:
            known = set(map(bytes, subject.model.data()[0]))
            if count := sum(bytes(point) in known for point in np.ascontiguousarray(points)):
                notes.append(
                    f"the model was told {count} of these points, so they test nothing: give "
                    "others, or call validate() without data to hold points out"
                )
        return notes

    def plot(self, ax: Any = None) -> Axes | Any:
        """Draw predicted against observed values, for up to nine outputs; or the confusion matrix.

        Returns:
            The matplotlib axes, or an array of them.

        Raises:
            ImportError: Without matplotlib.
        """
        with needs_extra("plot"):
            from annr._uncertainty.plots import draw_confusion, draw_parity

        if self.confusion is not None:
            return draw_confusion(ax, [str(label) for label in self.labels], self.confusion)
        titles = [
            f"Q² = {_q2_text(q2)}, {coverage:.0%} within two deviations"
            for q2, coverage in zip(self._q2, self._coverage, strict=True)
        ]
        columns = np.stack([self._observed, self._predicted, self._std])
        return draw_parity(ax, self._names, titles, columns, self.suspects, self._is_relative)

    def __repr__(self) -> str:
        kind = "held-out" if self._is_held_out else "given"
        lines = [f"{len(self._observed)} {kind} points"]
        if self.confusion is not None:
            rows = [["observed \\ predicted", *map(str, self.labels)]]
            for label, counts in zip(self.labels, self.confusion, strict=True):
                rows.append([str(label), *map(str, counts)])
            return with_notes(f"{lines[0]}, {self.accuracy:.1%} right\n{table(rows)}", self.notes)
        rows = [["", "Q²", "rms error", "coverage"]]
        for k, name in enumerate(self._names[:MOST_OUTPUTS]):
            scores = _q2_text(self._q2[k]), f"{self._error[k]:.3g}", f"{self._coverage[k]:.0%}"
            rows.append([name, *scores])
        lines.append(table(rows))
        if len(self.suspects):
            shown = ", ".join(map(str, self.suspects[:_MOST_SUSPECTS_SHOWN]))
            more = ", ..." if len(self.suspects) > _MOST_SUSPECTS_SHOWN else ""
            lines.append(f"Rows that disagree with their neighbours: {shown}{more}")
        return with_notes("\n".join(lines), self.notes, len(self._names))


def _noise(subject: Subject, values: Array, *, is_known: bool) -> Array:
    """The deviation of each observed value's noise."""
    fitted = subject.model.fitted
    if not fitted.is_noisy():
        return np.zeros_like(values)
    noise = np.array(fitted.noise()) * np.where(fitted.relative(), values, 1)
    if not is_known:
        return np.asarray(noise)
    repeats = np.array(fitted.repeats())[:, np.newaxis]
    own = fitted.deviations()
    return np.where(np.isnan(own), noise / np.sqrt(repeats), own)


def _q2_text(q2: float) -> str:
    """With two digits after the nines."""
    return (
        f"{q2:.{int(np.clip(2 - np.log10(max(1 - q2, 1e-9)), 3, 9))}f}" if q2 > -10 else f"{q2:.3g}"
    )


def _real(form: Any) -> Any:
    return plain(
        {name: x.real for name, x in form.items()} if isinstance(form, dict) else form.real
    )
