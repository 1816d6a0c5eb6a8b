"""The progress bar."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

from annr import _core
from annr._ledger import Ledger
from annr._running.plan import Plan

_SLOW_SECONDS = 1.0  # A shorter run is over before anyone wonders.
_REFRESH_SECONDS = 0.1  # As tqdm's own default.


class Progress:
    """Shows a bar at once (True), never (False), or to a person once the run is slow (None)."""

    def __init__(self, ledger: Ledger, plan: Plan, stopping: _core.Stopping) -> None:
        self._ledger = ledger
        self._plan = plan
        self._stopping = stopping
        self._bar: Any = None
        self._due = time.monotonic()
        if plan.progress is None and _someone_watches():
            self._due += _SLOW_SECONDS
        elif not plan.progress:
            self._due = float("inf")

    def update(self) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + _REFRESH_SECONDS
            self._draw()

    def close(self) -> None:
        if self._bar is not None:
            self._draw()
            self._bar.close()

    def _draw(self) -> None:
        done = self._ledger.evaluated()
        if self._bar is None:
            self._bar = _new_bar(self._plan.budget, done)
        remarks = []
        if (estimate := self._stopping.estimate()) is not None:
            remarks.append(f"error {estimate:.2g}, target {self._plan.target_error:.2g}")
        if failed := self._ledger.learner.failed_count():
            remarks.append(f"{failed} failed")
        self._bar.set_postfix_str(", ".join(remarks), refresh=False)
        self._bar.update(done - self._bar.n)


def _new_bar(total: int | None, done: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A notebook without widgets gets a text bar.
        from tqdm.auto import tqdm
    # Without tqdm's monitoring thread, since workers may be forked later.
    bar = type("Bar", (tqdm,), {"monitor_interval": 0})
    return bar(total=total, initial=done, unit="eval", miniters=0)


def _someone_watches() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", None)
    return "ipykernel" in sys.modules or bool(is_terminal and is_terminal())
