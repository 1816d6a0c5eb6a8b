"""Ending a process together with all that it started."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36  # From linux/prctl.h.
_DYING_SECONDS = 2.0  # Enough to free a large memory; one stuck on a disk may never die.


def adopt_orphans() -> None:
    """Keep what f's subprocesses leave behind in this process's tree."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def kill_trees(roots: Iterable[int]) -> list[int]:
    """Returns their descendants, parents first.

    Workers share the job's process group, so that its signals reach them: hence the search.
    """
    if sys.platform == "win32":
        for root in roots:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(root)], capture_output=True)
        return []
    descendants: list[int] = []
    doomed: set[int] = set()
    found = set(roots)
    while found:
        _send(found, signal.SIGSTOP)  # So that none starts another behind the search.
        doomed |= found
        found = {child for child, parent in _parents().items() if parent in doomed} - doomed
        descendants += found
    _send(doomed, signal.SIGKILL)
    return descendants


def reap(killed: Iterable[int]) -> None:
    """Orphans fall to a container's first process, and stay zombies until it waits for them."""
    if sys.platform != "win32":
        deadline = time.monotonic() + _DYING_SECONDS
        for process in killed:
            with suppress(ChildProcessError):  # It has fallen to another.
                while not os.waitpid(process, os.WNOHANG)[0] and time.monotonic() < deadline:
                    time.sleep(_DYING_SECONDS / 1000)


def reap_adopted() -> None:
    """For a worker that ends: its zombies would fall to the first process too."""
    if sys.platform != "win32":
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _send(processes: Iterable[int], number: int) -> None:
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(process, number)


def _parents() -> dict[int, int]:
    if sys.platform != "linux":
        listing = subprocess.run(["ps", "-Ao", "pid=,ppid="], capture_output=True, text=True).stdout
        return {int(child): int(parent) for child, parent in map(str.split, listing.splitlines())}
    parents = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError):
            after_command = Path("/proc", name, "stat").read_bytes().rpartition(b")")[2]
            parents[int(name)] = int(after_command.split()[1])
    return parents
