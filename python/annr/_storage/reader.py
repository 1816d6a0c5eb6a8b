"""Reading a file that a run may be writing, without ever writing to it.

Where locks do not reach from host to host, as on NFS with `nolock`, SQLite would take the journal
of a commit in progress for a crash's, and undo that commit.
"""

from __future__ import annotations

import shutil
import tempfile
import time
from pathlib import Path

from annr._storage.connection import connected, explained, validated
from annr._storage.database import APPLICATION_ID, FORMAT_VERSION, Contents, read_tables
from annr._storage.lock import supports_locks
from annr._storage.paths import fingerprint, sibling

_WAIT_SECONDS = 60.0  # A commit of a million rows to a network disk ends within this.


def read(path: Path) -> Contents:
    """The last complete commit.

    The checksums show a reading that a commit has torn. So a fault is the file's own only if it
    comes twice while the file stays the same; once could be within a tick of the file's clock.
    """
    files, deadline = (path, sibling(path, "-journal")), time.monotonic() + _WAIT_SECONDS
    before_last_fault = None
    while True:
        before = list(map(fingerprint, files))
        try:
            return _read_once(path)
        except (OSError, ValueError):
            if before_last_fault == list(map(fingerprint, files)) or time.monotonic() > deadline:
                raise
            before_last_fault = before


def _read_once(path: Path) -> Contents:
    _check_header(path)
    try:
        return _read_whole(path, path, 0, mode="ro")
    except OSError:  # SQLite reports a file system without locks as a file that is locked.
        nolock = int(not supports_locks(path))
    try:
        return _read_whole(path, path, _WAIT_SECONDS, mode="ro", nolock=nolock)
    except PermissionError:
        if not sibling(path, "-journal").exists():
            raise
    with tempfile.TemporaryDirectory() as folder:  # The half-made commit is undone in a copy.
        copy = Path(folder, "copy")
        for suffix in ("-journal", ""):
            shutil.copyfile(sibling(path, suffix), sibling(copy, suffix))
        return _read_whole(copy, path, 0, nolock=1)


def _check_header(path: Path) -> None:
    if path.stat().st_size == 0:
        raise ValueError(f"{path} is empty: it is truncated or not an annr file")
    # Closing a plain handle would drop this process's POSIX locks; SQLite's own do not.
    with explained(path), connected(path, mode="ro", immutable=1) as probe:
        probe.execute("PRAGMA writable_schema = ON")  # Reads the header even amid a commit.
        (application,) = probe.execute("PRAGMA application_id").fetchone()
        (version,) = probe.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID or version < 1:
        raise ValueError(f"{path} is not an annr file")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {FORMAT_VERSION} "
            "that this annr reads: upgrade annr"
        )


def _read_whole(file: Path, path: Path, wait: float, **options: object) -> Contents:
    """`file` is `path`, which errors name, or a copy of it."""
    with explained(path), connected(file, wait, **options) as connection:
        connection.execute("BEGIN")
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        (page_size,) = connection.execute("PRAGMA page_size").fetchone()
        # SQLite would pad the last page with zeros. A write-ahead log holds pages of its own.
        if file.stat().st_size < pages * page_size and not sibling(file, "-wal").exists():
            raise ValueError(f"{path} is truncated")
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise ValueError(f"{path} is damaged: {verdict}")
        with validated(path):
            return read_tables(connection)
