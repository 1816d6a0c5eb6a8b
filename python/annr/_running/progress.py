"""The progress bar."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

from annr._ledger import Ledger

_SLOW_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class Progress:
    """Shows a bar at once (True), never (False), or to a person once the run is slow (None)."""

    def __init__(self, ledger: Ledger, budget: int | None, wanted: bool | None) -> None:
        self._ledger = ledger
        self._budget = budget
        self._bar: Any = None
        self._due = time.monotonic()
        if wanted is None and _someone_watches():
            self._due += _SLOW_SECONDS
        elif not wanted:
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
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # A notebook without widgets gets a text bar.
                from tqdm.auto import tqdm
            self._bar = tqdm(total=self._budget, initial=done, unit="eval", miniters=0)
        if failed := self._ledger.learner.failed_count():
            self._bar.set_postfix_str(f"{failed} failed", refresh=False)
        self._bar.update(done - self._bar.n)


def _someone_watches() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", None)
    return "ipykernel" in sys.modules or bool(is_terminal and is_terminal())
