"""What a model holds: its read-only attributes, and how it is shown and copied."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._by_output import Relative
from annr._domains import Domain
from annr._goals import Threshold
from annr._ledger import Evaluations, History, Ledger
from annr._surrogate import HasSurrogate, Surrogate
from annr._surrogate import Predictor as Predictor


class ModelState(HasSurrogate):
    def _attach(self, ledger: Ledger, stop_reason: str | None = None) -> None:
        self._ledger = ledger
        self._dimension = ledger.domain.dimension
        self._stop_reason = stop_reason
        self._one_run_at_a_time = threading.RLock()

    @property
    def _learner(self) -> _core.Learner:
        return self._ledger.learner

    @property
    def _surrogate(self) -> Surrogate:
        return self._ledger.surrogate

    @property
    def n_points(self) -> int:
        """The number of known points. Unlike `len(points)`, it copies nothing."""
        return self._learner.known_count()

    @property
    def points(self) -> Array:
        """A copy of the known points, `(n, d)`, in the order told."""
        return self._learner.points()

    @property
    def values(self) -> Any:
        """A copy of their values in the form that f gives them, with an axis of n in front.

        With noise, each is the weighted mean of those told for its point.
        """
        return self._ledger.outputs.decode(self._learner.values())

    @property
    def noise(self) -> Any:
        """The standard deviation of each output's noise: as given, or as estimated with "auto".

        It is relative with `relative`, and does not speak of values that came with their own. None
        for exact values, and before there is an estimate.
        """
        setting = self._ledger.settings()["noise"]
        if setting is None or isinstance(setting, float):
            return setting
        if self.n_points:
            return self._per_output(np.array(self._learner.noise()))
        return None if setting == "auto" else setting

    def _per_output(self, errors: Array) -> Any:
        """In the form of f's values, with a plain float for a number."""
        form = self._ledger.outputs.decode_spread(errors)
        if isinstance(form, dict):
            return {name: x if x.ndim else float(x) for name, x in form.items()}
        return form if form.ndim else float(form)

    @property
    def failed(self) -> Array:
        """The points at which f gave no value, `(m, d)`."""
        return self._learner.failed()

    @property
    def failure_reasons(self) -> list[str]:
        """Why each row of `failed` failed."""
        return self._ledger.journal.failure_reasons()

    @property
    def pending(self) -> Array:
        """The points that were asked for, and neither told nor withdrawn."""
        return self._learner.pending()

    @property
    def max_score(self) -> float:
        """The best candidate's score; infinite in the initial design and for "uniform"."""
        return self._learner.max_score()

    @property
    def lam(self) -> float | None:
        """The lifting coefficient in force; None until the heuristic has seen two values."""
        return self._learner.lam()

    @property
    def stop_reason(self) -> str | None:
        """Why the last run ended; None before and during one.

        - "budget", "target_error", "tol", "max_time" or "callback": that argument of `run`.
        - "rounding": `target_error` is below what the few digits of f's values allow.
        - "all_failed": f gave no value at all, or none for a long time.
        - "exhausted": no new point was left, as on a used-up grid of `Integer` axes.
        - "error" or "interrupted": an exception, or Ctrl-C.
        """
        return self._stop_reason

    @property
    def domain(self) -> Domain:
        """Where f is learnt, `where` included."""
        return self._ledger.domain

    @property
    def strategy(self) -> str:
        """How points are chosen."""
        return self._learner.options().strategy.name

    @property
    def predictor(self) -> Predictor:
        """How values are predicted unless a call says otherwise."""
        return self._surrogate.predictor

    @property
    def rescale(self) -> bool:
        """Whether the model works in the bounding box scaled to the unit cube."""
        return self._learner.options().rescale

    @property
    def log(self) -> bool:
        """Whether values are logarithms of a density."""
        return self._ledger.log

    @property
    def labels(self) -> bool:
        """Whether values are classes."""
        return self._surrogate.labels

    @property
    def relative(self) -> Relative:
        """Whether it is the relative error that is reduced; by output, if it was given so."""
        setting: Relative = self._ledger.settings()["relative"]
        return setting

    @property
    def goal(self) -> Threshold | None:
        """What the points are spent on; None for f everywhere."""
        setting: Threshold | None = self._ledger.settings()["goal"]
        return setting

    @property
    def seed(self) -> int | None:
        """The seed that was given, or else drawn."""
        return self._learner.options().seed

    @property
    def threads(self) -> int | None:
        """The limit on the core's threads; None for the cores this process may use."""
        return self._learner.options().threads

    def __repr__(self) -> str:
        learner = self._learner
        parts = [f"{learner.known_count()} points"]
        if learner.outputs() > 1:
            parts.append(f"{learner.outputs()} outputs")
        counts = {"failed": learner.failed_count(), "pending": learner.pending_count()}
        parts += [f"{count} {state}" for state, count in counts.items() if count]
        parts += [f"strategy={self.strategy!r}", f"predictor={self.predictor!r}"]
        settings = self._ledger.settings()
        shown = ("log", "labels", "relative", "noise", "goal")
        parts += [f"{name}={settings[name]!r}" for name in shown if settings[name]]
        if self.stop_reason is not None:
            parts.append(f"stop_reason={self.stop_reason!r}")
        return f"<{type(self).__name__} on {self.domain!r}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        history = self._ledger.standing()
        return {
            "domain": self.domain,
            "settings": self._ledger.settings(),
            "pending": self.pending,
            "settled": self._ledger.journal.settled(),
            "evaluations": tuple(history.told),
            "forgotten": tuple(history.forgotten),
            "outputs": self._ledger.outputs.to_spec(),
            "stop_reason": self._stop_reason,
            "attributes": {name: x for name, x in vars(self).items() if name not in _REBUILT},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        ledger = Ledger(state["domain"], state["settings"])
        forgotten = state.get("forgotten", Evaluations.none(ledger.domain.dimension))
        history = History(Evaluations(*state["evaluations"]), Evaluations(*forgotten))
        ledger.merge(history, state.get("outputs"), has_repeats=True)
        ledger.learner.reserve(state["pending"])
        ledger.journal.settle(state.get("settled", []))
        self._attach(ledger, state["stop_reason"])
        vars(self).update(state["attributes"])


_REBUILT = (
    "_ledger",
    "_dimension",
    "_stop_reason",
    "_one_run_at_a_time",
    "_latest_draws",
)
