"""The tables of a model file, and what SQLite's errors mean for a user."""

from __future__ import annotations

import errno
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from annr._domains import Domain, from_spec, to_spec
from annr._ledger import Evaluations, Ledger
from annr._storage.records import Record, from_records

APPLICATION_ID = int.from_bytes(b"ANNR", "big")
FORMAT_VERSION = 1
_BUSY_SECONDS = 60.0  # A commit waits this long for readers, and they for it.

_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE evaluations "
    "(id INTEGER PRIMARY KEY, point BLOB NOT NULL, value BLOB, error TEXT)",
)


class Contents(NamedTuple):
    domain: Domain
    settings: dict[str, Any]
    evaluations: Evaluations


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
            raise BlockingIOError(errno.EAGAIN, f"{path} is in use by another run") from None
        if "is full" in message:
            raise OSError(errno.ENOSPC, f"cannot write {path}: the disk is full") from None
        if "readonly" in message or "unable to open" in message:
            raise PermissionError(errno.EACCES, f"cannot use {path}: {message}") from None
        if "disk I/O" in message:
            hint = "the disk may be full, over its quota, or without support for locks"
            raise OSError(errno.EIO, f"cannot use {path}: {message}; {hint}") from None
        raise ValueError(f"{path} is truncated or damaged: {message}") from None


@contextmanager
def validated(path: Path) -> Iterator[None]:
    """Blame the file for whatever goes wrong in making sense of its contents."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None


def connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(
        path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )


def check_header(path: Path) -> None:
    """Refuse a foreign or newer file before SQLite can recover, and so change, it."""
    # Closing a plain handle would drop this process's POSIX locks; SQLite's own do not.
    location = quote(os.fsencode(path.as_posix().removeprefix("/")))
    probe = sqlite3.connect(f"file:///{location}?immutable=1", uri=True)
    try:
        probe.execute("PRAGMA writable_schema = ON")  # Reads the header even amid a commit.
        (application,) = probe.execute("PRAGMA application_id").fetchone()
        (version,) = probe.execute("PRAGMA user_version").fetchone()
    finally:
        probe.close()
    if application != APPLICATION_ID:
        raise ValueError(f"{path} is not an annr file")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {FORMAT_VERSION} "
            "that this annr reads: upgrade annr"
        )


def read(connection: sqlite3.Connection, path: Path) -> Contents:
    with connection:
        connection.execute("BEGIN")
        _check_whole(connection, path)
        metadata = dict(connection.execute("SELECT key, value FROM metadata"))
        query = "SELECT point, value, error FROM evaluations ORDER BY id"
        with validated(path):
            domain = from_spec(json.loads(metadata["domain"]))
            evaluations = from_records(connection.execute(query), domain.dimension)
            return Contents(domain, {**json.loads(metadata["settings"])}, evaluations)


def _check_whole(connection: sqlite3.Connection, path: Path) -> None:
    (pages,) = connection.execute("PRAGMA page_count").fetchone()
    (page_size,) = connection.execute("PRAGMA page_size").fetchone()
    if os.path.getsize(path) < pages * page_size:  # SQLite would pad the last page with zeros.
        raise ValueError(f"{path} is truncated")
    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise ValueError(f"{path} is damaged: {verdict}")


def metadata_of(ledger: Ledger) -> dict[str, str]:
    settings = ledger.settings()
    del settings["threads"]  # It belongs to a machine, not to a model.
    return {"domain": json.dumps(to_spec(ledger.domain)), "settings": json.dumps(settings)}


def commit(
    connection: sqlite3.Connection,
    records: Iterable[Record],
    metadata: dict[str, str],
    *,
    create: bool = False,
) -> None:
    """Append records and replace metadata, all or nothing."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statement in _SCHEMA if create else ():
            connection.execute(statement)
        connection.executemany("REPLACE INTO metadata (key, value) VALUES (?, ?)", metadata.items())
        connection.executemany(
            "INSERT INTO evaluations (point, value, error) VALUES (?, ?, ?)", records
        )
