"""Opening a file with SQLite, and what SQLite's errors mean for a user."""

from __future__ import annotations

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

_NONSENSE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


@contextmanager
def connected(path: Path, wait: float = 0, **options: object) -> Iterator[sqlite3.Connection]:
    """A connection that waits `wait` seconds for others' locks; `options` are SQLite's."""
    location = quote(os.fsencode(path.as_posix().removeprefix("/")))
    query = "&".join(f"{name}={value}" for name, value in ({"mode": "rw"} | options).items())
    uri = f"file:///{location}?{query}"
    with closing(sqlite3.connect(uri, timeout=wait, isolation_level=None, uri=True)) as connection:
        yield connection


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into OSError for the disk's faults and ValueError for the file's."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:  # A message may quote damaged bytes.
        message = str(error)  # Python 3.10 gives no error codes.
        if "not a database" in message:
            raise ValueError(f"{path} is not an annr file") from None
        if "is locked" in message:
            raise BlockingIOError(errno.EAGAIN, f"another program has locked {path}") from None
        if "is full" in message:
            raise OSError(errno.ENOSPC, f"cannot write {path}: the disk is full") from None
        if "readonly" in message or "unable to open" in message:
            raise PermissionError(errno.EACCES, f"cannot use {path}: {message}") from None
        if "disk I/O" in message:
            hint = "the disk may be full or over its quota"
            raise OSError(errno.EIO, f"cannot use {path}: {message}; {hint}") from None
        raise ValueError(f"{path} is truncated or damaged: {message}") from None


@contextmanager
def validated(path: Path) -> Iterator[None]:
    """Blame the file for whatever goes wrong in making sense of its contents."""
    try:
        yield
    except _NONSENSE as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None
