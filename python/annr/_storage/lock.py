"""One writer to a file, while anyone may read it."""

from __future__ import annotations

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from annr._storage.database import explained

_WAIT_SECONDS = 1.0  # Enough for a process that was just killed to be gone.


def sibling(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


@contextmanager
def write_lock(path: Path) -> Iterator[None]:
    """Hold an exclusive transaction on an empty database beside `path`.

    SQLite's lock works wherever the model file does, tells threads apart, is not inherited by
    forked workers, and ends with its process.
    """
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"cannot write {path}: its folder does not exist")
    lock_path = sibling(path, "-lock")
    with ExitStack() as stack:
        with explained(path):
            while True:
                holder = sqlite3.connect(lock_path, timeout=_WAIT_SECONDS, isolation_level=None)
                stack.enter_context(closing(holder))
                opened = _identity(lock_path)
                holder.execute("PRAGMA journal_mode = OFF")
                holder.execute("BEGIN EXCLUSIVE")
                if opened is not None and opened == _identity(lock_path):
                    break
                holder.close()  # The last holder removed the file for which we waited.
        try:
            yield
        finally:
            if os.name == "nt":  # An open file cannot be removed there, nor taken from another.
                holder.close()
            with suppress(OSError):
                lock_path.unlink()


def _identity(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
