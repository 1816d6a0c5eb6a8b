"""What a model holds: its read-only attributes, and how it is shown and copied."""

from __future__ import annotations

import threading
from typing import Any, Literal

from annr import _core
from annr._arguments import Array
from annr._domains import Domain
from annr._ledger import Ledger

Predictor = Literal["nearest", "linear", "smooth"]


class ModelState:
    def _attach(self, ledger: Ledger, stop_reason: str | None = None) -> None:
        self._ledger = ledger
        self._dimension = ledger.domain.dimension
        self._stop_reason = stop_reason
        self._one_run_at_a_time = threading.RLock()

    @property
    def _learner(self) -> _core.Learner:
        return self._ledger.learner

    @property
    def points(self) -> Array:
        """A copy of the known points, `(n, d)`, in the order told."""
        return self._learner.points()

    @property
    def values(self) -> Array:
        """A copy of their values: `(n,)` for one output, else `(n, k)`."""
        return squeezed(self._learner.values())

    @property
    def failed(self) -> Array:
        """The points at which f gave no value."""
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
        """Why the last run ended; None before and during one."""
        return self._stop_reason

    @property
    def domain(self) -> Domain:
        return self._ledger.domain

    @property
    def strategy(self) -> str:
        return self._learner.options().strategy.name

    @property
    def predictor(self) -> Predictor:
        name: Predictor = self._ledger.settings()["predictor"]
        return name

    @property
    def rescale(self) -> bool:
        return self._learner.options().rescale

    @property
    def log(self) -> bool:
        return self._ledger.log

    @property
    def seed(self) -> int | None:
        """The seed that was given, or else drawn."""
        return self._learner.options().seed

    @property
    def threads(self) -> int | None:
        return self._learner.options().threads

    def __repr__(self) -> str:
        learner = self._learner
        parts = [f"{learner.known_count()} points"]
        if learner.outputs() > 1:
            parts.append(f"{learner.outputs()} outputs")
        counts = {"failed": learner.failed_count(), "pending": learner.pending_count()}
        parts += [f"{count} {state}" for state, count in counts.items() if count]
        parts += [f"strategy={self.strategy!r}", f"predictor={self.predictor!r}"]
        if self.log:
            parts.append("log=True")
        if self.stop_reason is not None:
            parts.append(f"stop_reason={self.stop_reason!r}")
        return f"<{type(self).__name__} on {self.domain!r}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "domain": self.domain,
            "settings": self._ledger.settings(),
            "pending": self.pending,
            "evaluations": tuple(self._ledger.evaluations()),
            "stop_reason": self._stop_reason,
            "attributes": {name: x for name, x in vars(self).items() if name not in _REBUILT},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        ledger = Ledger(state["domain"], state["settings"])
        ledger.restore(*state["evaluations"])
        ledger.learner.reserve(state["pending"])
        self._attach(ledger, state["stop_reason"])
        vars(self).update(state["attributes"])


_REBUILT = (
    "_ledger",
    "_dimension",
    "_stop_reason",
    "_one_run_at_a_time",
    "_latest_draws",
)


def squeezed(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values
