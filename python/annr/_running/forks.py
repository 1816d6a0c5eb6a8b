"""What goes wrong in a forked worker, which has its parent's memory and none of its threads."""

from __future__ import annotations

import ctypes
import os
import platform
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

# Libraries whose thread pools, once started, make a forked child wait for ever.
_POOLED_LIBRARIES = ("polars", "jax", "tensorflow", "duckdb", "numba")

_FUTEX_CALLS = {"x86_64": 202, "aarch64": 98, "riscv64": 98, "ppc64le": 221, "s390x": 238}
_FUTEX_PRIVATE_FLAG = 128  # Only a thread of the same process can end the wait.


def repair_after_fork(parents_pipes: Sequence[Any], openmp_libraries: Sequence[Any]) -> None:
    for pipe in parents_pipes:  # Or no worker would see the parent die.
        pipe.close()
    signal.set_wakeup_fd(-1)  # Or the parent's event loop would get this worker's signals.
    if random := sys.modules.get("numpy.random"):
        random.seed()  # Or all workers would draw the same numbers.
    if sys.version_info < (3, 13):
        # Or a fork of a pool's thread would join itself, and exit with 1.
        getattr(sys.modules.get("concurrent.futures.thread"), "_threads_queues", {}).clear()
    for library in openmp_libraries:  # It would wait for ever for the parent's threads.
        library.omp_set_num_threads(1)


def loaded_gnu_openmp() -> list[ctypes.CDLL]:
    try:
        maps = Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines()
        paths = {line.split(maxsplit=5)[-1] for line in maps if "/libgomp" in line}
        return [ctypes.CDLL(path) for path in paths]
    except OSError:
        return []


def numba_ends_forks() -> bool:
    """Whether numba has started OpenMP here; it then terminates a child that runs in parallel."""
    with suppress(KeyError, AttributeError, ValueError):
        return bool(sys.modules["numba"].threading_layer() == "omp")
    return False


def libraries_with_threads() -> list[str]:
    """Those that may have threads running in this process, beside Python's."""
    with suppress(OSError):
        if len(os.listdir("/proc/self/task")) > threading.active_count():
            return [name for name in _POOLED_LIBRARIES if name in sys.modules]
    return []


def waits_for_itself(process: int) -> bool:
    """Whether all its threads wait, without a time limit, for another of its threads."""
    try:
        calls = [x.read_text().split() for x in Path(f"/proc/{process}/task").glob("*/syscall")]
    except OSError:
        return False
    return bool(calls) and all(map(_is_endless_wait, calls))


def _is_endless_wait(call: list[str]) -> bool:
    match call:
        case [number, _, operation, _, time_limit, *_]:
            is_futex = int(number) == _FUTEX_CALLS.get(platform.machine())
            is_private = bool(int(operation, 16) & _FUTEX_PRIVATE_FLAG)
            return is_futex and is_private and int(time_limit, 16) == 0
    return False
