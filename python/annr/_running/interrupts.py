"""Keeps signals from landing between a result's arrival and its being recorded."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_INSIST_SECONDS = 1.0  # A signal held for this long no longer holds back the next.
# Ctrl-C, and what schedulers send at or before a job's time limit.
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]


class Interrupts:
    """Holds back Python's handlers of the signals that end a job, except within `allowing`."""

    def __init__(self, on_arrival: Callable[[], None]) -> None:
        self._on_arrival = on_arrival
        self._handlers: dict[int, Callable[[int, FrameType | None], Any]] = {}
        self._held: list[tuple[int, float]] = []
        self._allowed = False
        self._process = os.getpid()

    @contextmanager
    def held(self) -> Iterator[None]:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                handler = signal.getsignal(number)
                if callable(handler):
                    self._handlers[number] = handler
                    signal.signal(number, self._receive)
        try:
            yield
        finally:
            for installed, original in self._handlers.items():
                if signal.getsignal(installed) == self._receive:
                    signal.signal(installed, original)
            self._deliver()

    def allowing(self, call: Callable[..., T], *arguments: Any) -> T:
        """Make a call that may be long, and is safe to interrupt."""
        try:
            self._allowed = True
            self._deliver()
            return call(*arguments)
        finally:
            self._allowed = False

    def _deliver(self) -> None:
        while self._held:
            number, _ = self._held.pop(0)
            self._handlers[number](number, None)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self._on_arrival()
        now = time.monotonic()
        insisted = self._held and now - self._held[0][1] > _INSIST_SECONDS
        in_forked_worker = os.getpid() != self._process
        if self._allowed or insisted or in_forked_worker:
            self._held.clear()
            self._handlers[number](number, frame)
        elif all(number != held for held, _ in self._held):
            self._held.append((number, now))
