"""Ending a process together with all that it started."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36  # From linux/prctl.h.


def adopt_orphans() -> None:
    """Keep what f's subprocesses leave behind in this process's tree."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def kill_trees(roots: Iterable[int]) -> None:
    """Workers share the job's process group, so that its signals reach them: hence the search."""
    if sys.platform == "win32":
        for root in roots:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(root)], capture_output=True)
        return
    doomed: set[int] = set()
    found = set(roots)
    while found:
        _send(found, signal.SIGSTOP)  # So that none starts another behind the search.
        doomed |= found
        found = {child for child, parent in _parents().items() if parent in doomed} - doomed
    _send(doomed, signal.SIGKILL)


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
