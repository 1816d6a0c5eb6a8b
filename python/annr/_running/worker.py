"""The programs of a local pool's processes: the workers, and the warden that ends them."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from annr._running.evaluation import SHELL_SIGNAL_BASE, Failure, Job, describe
from annr._running.process_tree import kill_trees, reap_adopted

EXIT_SECONDS = 1.0  # The time that a worker gets to end its subprocesses and remove its files.
READY = "ready"
_POLL_SECONDS = 0.1  # Short beside that time, and too long to load an idle warden.

Preparations = Sequence[Callable[[], object]]


def serve(pipe: Any, preparations: Preparations, job: Job) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Unwinding lets f end its subprocesses and remove its files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(SHELL_SIGNAL_BASE + number))
    try:
        for prepare in preparations:
            prepare()
        with suppress(EOFError, ConnectionError):
            pipe.send(READY)
            while True:
                _send(pipe, job(pipe.recv()))
    except KeyboardInterrupt:
        sys.exit(SHELL_SIGNAL_BASE + signal.SIGINT)
    finally:
        reap_adopted()


def _send(pipe: Any, outcome: object) -> None:
    try:
        pipe.send(outcome)
    except ConnectionError:
        raise
    except Exception as error:
        pipe.send(Failure(TypeError(f"the result of f cannot be pickled: {describe(error)}")))


def watch(pipe: Any, preparations: Preparations) -> None:
    """End the workers if their parent is killed; one that hangs in C code would never notice.

    The parent sends the list of workers whenever it changes.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    for prepare in preparations:
        prepare()
    workers: list[int] = []
    first_parent = os.getppid()  # Another fork of the parent may keep the pipe open.
    with suppress(EOFError, OSError):
        while os.getppid() == first_parent or pipe.poll():
            if pipe.poll(_POLL_SECONDS):
                workers = pipe.recv()
    if workers and sys.platform != "win32":
        workers = _signalled(workers, signal.SIGTERM)
        deadline = time.monotonic() + EXIT_SECONDS
        while (workers := _signalled(workers, 0)) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
    kill_trees(workers)


def _signalled(processes: list[int], number: int) -> list[int]:
    """Those that were still there to get the signal."""
    reached = []
    for process in processes:
        with suppress(OSError):
            os.kill(process, number)
            reached.append(process)
    return reached
