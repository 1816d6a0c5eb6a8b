"""Saving and loading whole models."""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from annr._ledger import Ledger
from annr._settings import SETTINGS
from annr._storage import database
from annr._storage.lock import sibling, write_lock
from annr._storage.records import Record, to_records

FilePath = str | os.PathLike[str]


def as_path(path: FilePath, name: str) -> Path:
    """The file itself, whatever links lead to it and wherever f moves the working directory."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{name} must be a path, not {path!r}")
    resolved = Path(os.path.realpath(os.path.expanduser(path)))
    if resolved.is_dir():
        raise IsADirectoryError(errno.EISDIR, f"{name} must be a file, but {resolved} is a folder")
    if resolved.exists() and not resolved.is_file():
        raise ValueError(f"{name} must be a regular file, which {resolved} is not")
    return resolved


def read_file(path: Path) -> database.Contents:
    if path.stat().st_size == 0:
        raise ValueError(f"{path} is empty: it is truncated or not an annr file")
    with database.explained(path):
        database.check_header(path)
        with closing(database.connect(path)) as connection:
            return database.read(connection, path)


def load(path: FilePath, threads: int | None) -> Ledger:
    source = as_path(path, "path")
    contents = read_file(source)
    with database.validated(source):
        settings = {name: x for name, x in contents.settings.items() if name in SETTINGS}
        ledger = Ledger(contents.domain, settings | {"threads": threads})
        ledger.restore(*contents.evaluations)
    return ledger


def save(ledger: Ledger, path: FilePath) -> None:
    target = as_path(path, "path")
    with write_lock(target):
        replace_file(target, to_records(ledger.evaluations()), database.metadata_of(ledger))


def replace_file(path: Path, records: Iterable[Record], metadata: dict[str, str]) -> None:
    """Write a new file beside `path` and rename it. The caller holds the write lock."""
    draft = sibling(path, "-draft")
    draft.unlink(missing_ok=True)
    try:
        with database.explained(path), closing(database.connect(draft)) as connection:
            connection.execute("PRAGMA journal_mode = MEMORY")
            database.commit(connection, records, metadata, create=True)
        if path.exists():
            shutil.copymode(path, draft)
        _settle_journal(path)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _settle_journal(path: Path) -> None:
    """Undo a killed run's last commit, or SQLite would later undo it in the new file."""
    journal = sibling(path, "-journal")
    if journal.exists() and path.exists():
        with suppress(sqlite3.Error), closing(database.connect(path)) as connection:
            connection.execute("PRAGMA schema_version")
    journal.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
