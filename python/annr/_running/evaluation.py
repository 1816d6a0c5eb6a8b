"""One call of f, wherever it runs, and the ways in which it can end."""

from __future__ import annotations

import inspect
import logging
import pickle
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from annr._arguments import Array
from annr._noisy import Noisy

if sys.platform != "win32":
    import resource

logger = logging.getLogger("annr")

# What f raises when a program that it talks to is gone.
_LOST_PROGRAM = (subprocess.CalledProcessError, EOFError, ConnectionError, InterruptedError)
_SHUTDOWN_SIGNALS = (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM))
SHELL_SIGNAL_BASE = 128  # A shell reports death by signal n as the exit code 128 + n.


@dataclass
class Task:
    """The points of one call of f: a single row unless f is vectorized."""

    points: Array
    is_retry: bool = False  # Of a stored failure, which the budget has counted already.
    attempts: int = 0
    interruptions: int = 0
    started: float = 0.0  # By time.monotonic().


@dataclass
class Success:
    """f returned, though `result` may turn out to be NaN or no value at all."""

    result: Any
    seconds: float
    process_ended: bool = False  # Some process that f may have relied on ended meanwhile.


@dataclass
class Failure:
    error: BaseException
    seconds: float = float("inf")
    process_ended: bool = False
    was_signalled: bool = False  # That process was plainly told to shut down.

    def __reduce__(self) -> tuple[Any, ...]:
        """Cross to another process with the traceback, even if the exception cannot."""
        text = "".join(traceback.format_exception(self.error))
        facts = self.seconds, self.process_ended, self.was_signalled
        return _restore_failure, (_pickled(self.error), describe(self.error), text, facts)


Outcome = Success | Failure
Job = Callable[[Array], Outcome]


class RemoteError(Exception):
    """The traceback of an exception in a worker."""


def _pickled(error: BaseException) -> bytes:
    # A class from the user's script came by cloudpickle, and only that can send it back.
    for name in ("pickle", "cloudpickle", "joblib.externals.cloudpickle"):
        try:
            return bytes(sys.modules[name].dumps(error))
        except Exception:
            continue
    return b""


def _restore_failure(
    pickled: bytes, summary: str, text: str, facts: tuple[float, bool, bool]
) -> Failure:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(summary)
    error.__cause__ = RemoteError(f"in a worker:\n{text.rstrip()}")
    return Failure(error, *facts)


def evaluate(f: Callable[[Any], Any], vectorized: bool, points: Array) -> Outcome:
    start, children = time.perf_counter(), ended_children()
    try:
        result = f(argument(points, vectorized))
        if not isinstance(result, float) and inspect.isawaitable(result):
            result = _awaited(result)
        return Success(detached(result), time.perf_counter() - start, ended_children() != children)
    except Exception as error:
        return failure(error, time.perf_counter() - start, ended_children() != children)


def argument(points: Array, vectorized: bool) -> Array:
    """A copy, which f may keep or change."""
    return points.copy() if vectorized else points[0].copy()


def _awaited(result: Awaitable[Any]) -> Any:
    import asyncio  # It takes longer to import than annr.

    async def wait() -> Any:
        return await result

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # As in a notebook.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, wait()).result()
    return asyncio.run(wait())


def detached(result: Any) -> Any:
    """A copy in plain types, since f may reuse its buffers, and its own types may not pickle."""
    if isinstance(result, (float, int, complex, str, np.generic)):
        return result
    if isinstance(result, Noisy):
        return Noisy(detached(result.value), detached(result.std))
    if isinstance(result, Mapping):
        return {name: detached(part) for name, part in result.items()}
    if isinstance(result, (list, tuple)):
        return [detached(part) for part in result]
    if isinstance(result, np.ma.MaskedArray):
        return result.copy()
    if hasattr(result, "__array__"):
        return np.asarray(result).copy()
    return float(result) if hasattr(result, "__float__") else result


def ended_children() -> int:
    """A number that grows whenever this process has waited for a child."""
    if sys.platform == "win32":
        return 0
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt


def failure(error: BaseException, seconds: float, child_ended: bool) -> Failure:
    causes = (error, error.__cause__, error.__context__)
    codes = [x.returncode for x in causes if isinstance(x, subprocess.CalledProcessError)]
    process_ended = child_ended or any(isinstance(cause, _LOST_PROGRAM) for cause in causes)
    return Failure(error, seconds, process_ended, any(map(is_shutdown, codes)))


def is_shutdown(exit_code: int) -> bool:
    """Whether a process with this exit code was told to end, as opposed to crashing."""
    return any(exit_code in (-number, SHELL_SIGNAL_BASE + number) for number in _SHUTDOWN_SIGNALS)


def worker_death(cause: str, was_signalled: bool = False) -> Failure:
    error = RuntimeError(f"the worker died while evaluating f ({cause})")
    return Failure(error, process_ended=True, was_signalled=was_signalled)


def timed_out(seconds: float) -> Failure:
    return Failure(TimeoutError(f"f did not return within the timeout of {seconds:g} s"))


def describe(error: BaseException) -> str:
    """One line that can be stored, whatever the exception holds."""
    try:
        text = f"{type(error).__name__}: {error}"
    except Exception:
        text = type(error).__name__
    return text.encode(errors="backslashreplace").decode()
