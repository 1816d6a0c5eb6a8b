"""One call of f, wherever it runs, and the ways in which it can end."""

from __future__ import annotations

import logging
import pickle
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from annr._arguments import Array, as_values

logger = logging.getLogger("annr")


@dataclass
class Task:
    """The points of one call of f: a single row unless f is vectorized."""

    points: Array
    attempts: int = 0


@dataclass
class Success:
    values: Array
    seconds: float


@dataclass
class Failure:
    error: BaseException
    seconds: float = float("inf")

    def __reduce__(self) -> tuple[Any, ...]:
        """Cross to another process with the traceback, even if the exception cannot."""
        try:
            pickled = pickle.dumps(self.error)
        except Exception:
            pickled = b""
        text = "".join(traceback.format_exception(self.error))
        return _restore_failure, (pickled, describe(self.error), text, self.seconds)


Outcome = Success | Failure
Job = Callable[[Array], Outcome]


class RemoteError(Exception):
    """The traceback of an exception in a worker."""


def _restore_failure(pickled: bytes, summary: str, text: str, seconds: float) -> Failure:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(summary)
    error.__cause__ = RemoteError(f"in a worker:\n{text.rstrip()}")
    return Failure(error, seconds)


def evaluate(f: Callable[[Any], Any], vectorized: bool, points: Array) -> Outcome:
    start = time.perf_counter()
    try:
        result = f(points.copy() if vectorized else points[0].copy())
    except Exception as error:
        return Failure(error, time.perf_counter() - start)
    return interpret(result, len(points), time.perf_counter() - start)


def interpret(result: Any, count: int, seconds: float) -> Outcome:
    try:
        # A copy, since f may reuse its buffer.
        return Success(as_values(result, count, "the result of f").copy(), seconds)
    except Exception as error:
        return Failure(error, seconds)


def describe(error: BaseException) -> str:
    """One line that can be stored, whatever the exception holds."""
    try:
        text = f"{type(error).__name__}: {error}"
    except Exception:
        text = type(error).__name__
    return text.encode(errors="backslashreplace").decode()


def add_note(error: BaseException, note: str) -> None:
    if sys.version_info >= (3, 11):
        error.add_note(note)
    else:
        error.__dict__.setdefault("__notes__", []).append(note)
        logger.error(note)  # Tracebacks do not show notes yet.
