"""Changing a model file so that it is whole at every moment."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import sqlite3
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from annr._ledger import History
from annr._storage import database
from annr._storage.connection import connected, explained
from annr._storage.paths import fingerprint, sibling

# How long a commit waits for readers. Loading a million rows takes about this long; past it, a
# new file is cheaper than idle workers.
_WAIT_SECONDS = 2.0


class Writer:
    """Writes to a file whose write lock the caller holds, if the file system `has_locks`."""

    def __init__(self, path: Path, has_locks: bool) -> None:
        self.path = path
        self.has_locks = has_locks
        self.rows: int | None = None  # In the file; None if it must be replaced, not added to.
        self._fingerprint = fingerprint(path)

    def append(self, history: History, metadata: database.Metadata) -> None:
        """Commit more rows. Raises BlockingIOError if another program is in the way."""
        rows, self.rows = self.rows, None  # After an error, nobody knows what the file holds.
        assert rows is not None
        with explained(self.path), connected(self.path, _WAIT_SECONDS) as connection:
            database.write(connection, history, metadata, after=rows)
        self.rows = rows + history.told.size

    def replace(
        self, history: History, metadata: database.Metadata, *, keep_additions: bool
    ) -> None:
        """Write a new file and rename it. Whoever has the old one open goes on reading that.

        `keep_additions` carries over the tables and metadata that others put in the old file.
        """
        self.rows = None
        draft = sibling(self.path, "-draft" if self.has_locks else f"-draft{secrets.token_hex(4)}")
        draft.unlink(missing_ok=True)
        try:
            with explained(self.path), self._connected(draft, "rwc") as connection:
                connection.execute("PRAGMA journal_mode = MEMORY")
                self._recover(copy_to=connection if keep_additions else None)
                database.write(connection, history, metadata, after=None)
            if self.path.exists():
                with suppress(OSError):  # Many CIFS and FUSE mounts fix every file's mode.
                    shutil.copymode(self.path, draft)
                self._refuse_rival()
            for suffix in ("-journal", "-wal", "-shm"):  # SQLite would apply them to the new file.
                sibling(self.path, suffix).unlink(missing_ok=True)
            try:
                draft.replace(self.path)
            except PermissionError as error:
                hint = "on Windows, close it in other programs, and in your own sqlite3 connections"
                message = f"cannot replace {self.path}: {error.strerror}; {hint}"
                raise PermissionError(errno.EACCES, message) from None
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(self.path.parent)
        self._fingerprint = fingerprint(self.path)
        # Without locks, a reader would take a commit's journal for a crash's, and undo the commit.
        if self.has_locks:
            self.rows = history.told.size

    def _connected(
        self, path: Path, mode: str = "rw"
    ) -> AbstractContextManager[sqlite3.Connection]:
        return connected(path, mode=mode, nolock=int(not self.has_locks))

    def _recover(self, copy_to: sqlite3.Connection | None) -> None:
        """Undo a killed run's last commit, or SQLite would later undo it in the new file."""
        if copy_to is None and not sibling(self.path, "-journal").exists():
            return
        self._refuse_rival()
        with suppress(sqlite3.Error), self._connected(self.path) as old:
            old.execute("BEGIN")
            old.execute("SELECT count(*) FROM metadata").fetchone()
            if copy_to is not None:
                old.backup(copy_to)
                copy_to.execute("PRAGMA journal_mode = MEMORY")
        self._fingerprint = fingerprint(self.path)

    def _refuse_rival(self) -> None:
        if not self.has_locks and fingerprint(self.path) not in (None, self._fingerprint):
            raise BlockingIOError(errno.EAGAIN, f"{self.path} is in use by another run")


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
