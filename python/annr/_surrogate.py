"""What densities, plots and metrics know of a model: flat real arrays, in the user's units."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._domains import Domain
from annr._outputs import Outputs
from annr._settings import from_options, to_option, to_options

Predictor = Literal["nearest", "linear", "smooth"]

# The settings that predictions depend on.
_INHERITED = ("predictor", "rescale", "log", "noise", "labels", "relative", "seed", "threads")


class Surrogate:
    """A learner's data and predictions. Points are `(n, d)` and values `(n, k)`."""

    def __init__(self, learner: _core.Learner, domain: Domain, outputs: Outputs) -> None:
        self.learner, self.domain, self.outputs = learner, domain, outputs
        settings = from_options(learner.options())
        self._settings = {name: settings[name] for name in _INHERITED}
        self.predictor: Predictor = settings["predictor"]
        self.rescale: bool = settings["rescale"]
        self.log: bool = settings["log"]
        self.labels: bool = settings["labels"]
        self.relative: bool = settings["relative"]
        self.noisy = bool(settings["noise"])
        self.seed: int = settings["seed"]
        self.threads: int | None = settings["threads"]
        self._has_data = False

    @property
    def failed(self) -> Array:
        return self.learner.failed()

    @property
    def revision(self) -> int:
        """Changes whenever the values or the failures do."""
        return self.learner.revision()

    def data(self) -> tuple[Array, Array]:
        """The known points and values, even while another thread tells.

        Logarithms that stand for "impossible" are minus infinity.
        """
        self._need_data()
        points = self.learner.points()
        values = self.learner.values()[: len(points)]
        if self.log:
            values[values <= _core.IMPOSSIBLE_LOG] = -np.inf
        return points, values

    def predict(self, points: Array, predictor: Predictor | None = None) -> Array:
        return self.learner.predict(points, self._chosen(predictor))

    def predict_with_std(
        self, points: Array, predictor: Predictor | None = None
    ) -> tuple[Array, Array]:
        return self.learner.predict_with_deviations(points, self._chosen(predictor))

    def gradient(self, points: Array, predictor: Predictor | None = None) -> Array:
        """Of shape `(n, k, d)`."""
        rows = self.learner.gradient(points, self._chosen(predictor))
        return rows.reshape(len(points), self.learner.outputs(), self.domain.dimension)

    def feasible(self, points: Array) -> Array:
        """Of shape `(n,)`."""
        return self.learner.feasible(points)

    def estimate_error(self, predictor: Predictor | None = None) -> Array:
        return np.array(self.learner.estimate_error(self._chosen(predictor)))

    def snapshot(
        self, columns: Sequence[int] | None = None, count: int | None = None, rows: Any = None
    ) -> Surrogate:
        """A copy that later evaluations do not change.

        Args:
            columns: The outputs to keep. None: all.
            count: Keep the first so many points.
            rows: Keep these points, by index or by mask.
        """
        points, values = self.data()
        kept = np.arange(len(points))[:count] if rows is None else np.arange(len(points))[rows]
        if self.noisy:  # A mean that is told as often as it was measured keeps its weight.
            kept = np.repeat(kept, np.array(self.learner.repeats())[kept])
        copy = self.refit(
            points[kept], values[kept][:, slice(None) if columns is None else columns]
        )
        copy.learner.tell_failed(self.failed)
        return copy

    def refit(self, points: Array, values: Array) -> Surrogate:
        """One that predicts as this would from other data, and spends nothing on a search."""
        options = to_options(self._settings | {"strategy": "uniform"})
        learner = _core.Learner(self.domain._native, options)
        learner.tell(points, values)
        outputs = self.outputs
        if values.shape[1] != self.learner.outputs():
            outputs = Outputs.for_settings(self._settings)
            outputs.adopt(None, values.shape[1])
        return Surrogate(learner, self.domain, outputs)

    def _chosen(self, predictor: Predictor | None) -> _core.Predictor | None:
        chosen = None if predictor is None else to_option("predictor", predictor)
        self._need_data()
        return chosen

    def _need_data(self) -> None:
        self._has_data = self._has_data or self.learner.known_count() > 0
        if not self._has_data:
            culprits = ", ".join(self.outputs.never_finite())
            cause = f"{culprits} was never finite" if culprits else "call run() or tell() first"
            raise ValueError(f"there is no data, as the model has no values yet: {cause}")


class HasSurrogate(abc.ABC):
    """The base of the classes that give the model its density and plot methods."""

    @property
    @abc.abstractmethod
    def _surrogate(self) -> Surrogate: ...
