"""What densities, plots and metrics know of a model: flat real arrays, in the user's units."""

from __future__ import annotations

import abc
import copy
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._design import DesignWatch
from annr._domains import Domain
from annr._outputs import Outputs
from annr._settings import from_options, to_option

Predictor = Literal["nearest", "linear", "smooth"]


class Surrogate:
    """A learner's data and predictions. Points are `(n, d)` and values `(n, k)`."""

    def __init__(self, learner: _core.Learner, domain: Domain, outputs: Outputs) -> None:
        self.learner, self.domain, self.outputs = learner, domain, outputs
        self._settings = settings = from_options(learner.options())
        self.predictor: Predictor = settings["predictor"]
        self.rescale: bool = settings["rescale"]
        self.log: bool = settings["log"]
        self.labels: bool = settings["labels"]
        self.seed: int = settings["seed"]
        self.threads: int | None = settings["threads"]
        self._frozen: _core.Fitted | None = None
        self._design: DesignWatch | None = None if self.log else DesignWatch(domain)

    @property
    def fitted(self) -> _core.Fitted:
        """The core's models. Whoever keeps them makes a learner that is told more fit anew."""
        return self._frozen or self.learner.fitted()

    @property
    def relative(self) -> bool:
        """Whether all the outputs are. `fitted.relative()` says it of each."""
        flags = self.fitted.relative()
        return all(flags) if flags else self.learner.options().relative

    @property
    def noisy(self) -> bool:
        """Whether any of the values is."""
        return self.fitted.is_noisy()

    @property
    def failed(self) -> Array:
        return (self._frozen or self.learner).failed()

    @property
    def revision(self) -> int:
        """Changes whenever the values or the failures do."""
        return 0 if self._frozen else self.learner.revision()

    def data(self) -> tuple[Array, Array]:
        """The known points and values, even while another thread tells.

        Logarithms that stand for "impossible" are minus infinity.
        """
        fitted = self._with_data()
        points, values = fitted.points(), fitted.values()
        if self.log:
            values[values <= _core.IMPOSSIBLE_LOG] = -np.inf
        return points, values

    def predict(self, points: Array, predictor: Predictor | None = None) -> Array:
        return self._with_data().predict(points, _chosen(predictor))

    def predict_with_std(
        self, points: Array, predictor: Predictor | None = None
    ) -> tuple[Array, Array]:
        return self._for_errors().predict_with_deviations(points, _chosen(predictor))

    def gradient(self, points: Array, predictor: Predictor | None = None) -> Array:
        """Of shape `(n, k, d)`."""
        return self._with_data().gradient(points, _chosen(predictor))

    def feasible(self, points: Array) -> Array:
        """Of shape `(n,)`."""
        return self.fitted.feasible(points)

    def estimate_error(self, predictor: Predictor | None = None) -> Array:
        return np.array(self._for_errors().estimate_error(_chosen(predictor)))

    def snapshot(
        self, columns: Sequence[int] | None = None, count: int | None = None, rows: Any = None
    ) -> Surrogate:
        """A copy that later evaluations do not change. With all the rows, it shares the fit.

        Args:
            columns: The outputs to keep; no other is fitted for it. None: all.
            count: Keep the first so many points.
            rows: Keep these points, by index or by mask.
        """
        fitted, frozen = self._with_data(), copy.copy(self)
        known = np.arange(fitted.known_count())
        kept = known[:count] if rows is None else known[rows]
        if not np.array_equal(kept, known):
            fitted, frozen._design = fitted.subset(kept.tolist()), None
        if columns is not None:
            if len(columns) != fitted.outputs():
                frozen.outputs = Outputs.for_settings(self._settings)
                frozen.outputs.adopt(None, len(columns))
            fitted = fitted.select(list(columns))
        frozen._frozen = fitted
        return frozen

    def _for_errors(self) -> _core.Fitted:
        fitted = self._with_data()
        if self._design is not None and self._design.is_due(fitted.known_count()):
            self._design.check(fitted.points())
        return fitted

    def _with_data(self) -> _core.Fitted:
        fitted = self.fitted
        if not fitted.known_count():
            culprits = ", ".join(self.outputs.never_finite())
            cause = f"{culprits} was never finite" if culprits else "call run() or tell() first"
            raise ValueError(f"there is no data, as the model has no values yet: {cause}")
        return fitted


def _chosen(predictor: Predictor | None) -> _core.Predictor | None:
    return None if predictor is None else to_option("predictor", predictor)


class HasSurrogate(abc.ABC):
    """The base of the classes that give the model its density and plot methods."""

    @property
    @abc.abstractmethod
    def _surrogate(self) -> Surrogate: ...
