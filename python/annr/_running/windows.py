"""What a pool of processes must do differently on Windows. Elsewhere it adds nothing."""

from __future__ import annotations

import ctypes
import sys
import time
from collections.abc import Sequence
from ctypes import c_int64, c_size_t, c_uint32, c_uint64, c_void_p
from multiprocessing.connection import wait
from typing import Any

_MOST_PIPES = 60  # One wait takes 64 handles, some of which Python keeps for itself.
_POLL_SECONDS = 0.01  # About a tick of Windows' clock.

# From winnt.h.
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_PROCESS_SET_QUOTA_AND_TERMINATE = 0x0101


def readable(pipes: Sequence[Any], seconds: float) -> list[Any]:
    """Those that have a message or are closed, as soon as there are any."""
    if sys.platform == "win32" and not 0 < len(pipes) <= _MOST_PIPES:
        groups = [pipes[start : start + _MOST_PIPES] for start in range(0, len(pipes), _MOST_PIPES)]
        deadline = time.monotonic() + seconds
        while not (ready := [pipe for group in groups for pipe in wait(group, 0)]):
            if time.monotonic() >= deadline:
                break
            time.sleep(_POLL_SECONDS)
        return ready
    return wait(pipes, seconds)


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose first part ends on a multiple of 8 bytes."""

    _fields_ = (
        ("time_limits", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set_sizes", c_size_t * 2),
        ("active_processes", c_uint32),
        ("affinity", c_size_t),
        ("priority_and_scheduling", c_uint32 * 2),
        ("io_counters", c_uint64 * 6),
        ("memory_limits", c_size_t * 4),
    )


class JobObject:
    """Ties a process, and all that it starts from now on, to the life of this one.

    Windows keeps no tree of processes: a simulator whose parent has ended cannot be found. But
    it ends a job's processes when the last handle to the job closes, however the holder ends.
    """

    def __init__(self, process_id: int) -> None:
        self._kernel: Any = None
        self._handle: c_void_p | None = None
        if sys.platform == "win32":
            kernel = self._kernel = ctypes.WinDLL("kernel32")
            kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = c_void_p
            self._handle = c_void_p(kernel.CreateJobObjectW(None, None))
            process = c_void_p(kernel.OpenProcess(_PROCESS_SET_QUOTA_AND_TERMINATE, 0, process_id))
            # Where one of these is refused the job stays empty, and kill_trees does what it can.
            self._set_flags(_KILL_ON_JOB_CLOSE)
            kernel.AssignProcessToJobObject(self._handle, process)
            kernel.CloseHandle(process)

    def close(self, *, kill: bool) -> None:
        """End the processes that are left, or let them go."""
        if self._handle is not None:
            if not kill:
                self._set_flags(0)
            self._kernel.CloseHandle(self._handle)
            self._handle = None

    def _set_flags(self, flags: int) -> None:
        limits = _Limits(flags=flags)
        self._kernel.SetInformationJobObject(
            self._handle, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
