"""The tables of a model file."""

from __future__ import annotations

import json
import sqlite3
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from annr._domains import to_spec
from annr._ledger import Evaluations, Ledger
from annr._storage.connection import connected, explained, validated
from annr._storage.lock import supports_locks
from annr._storage.paths import sibling
from annr._storage.records import from_records, to_records

APPLICATION_ID = int.from_bytes(b"ANNR", "big")
FORMAT_VERSION = 2
_READ_WAIT_SECONDS = 60.0  # A commit of a million rows to a network disk ends within this.

_FRESH_TABLES = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE IF NOT EXISTS metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "DROP TABLE IF EXISTS evaluations",
    "CREATE TABLE evaluations (id INTEGER PRIMARY KEY, point BLOB NOT NULL, value BLOB, "
    "error TEXT, checksum INTEGER NOT NULL)",
)

Metadata = dict[str, str]


class Contents(NamedTuple):
    """A file's metadata, parsed from JSON, and its rows."""

    version: int
    domain: dict[str, Any]
    settings: dict[str, Any]
    outputs: dict[str, Any] | None
    evaluations: Evaluations


def row_count(evaluations: Evaluations) -> int:
    return len(evaluations.points) + len(evaluations.failed)


def metadata_of(ledger: Ledger) -> Metadata:
    """Take it after the rows that it describes, since new labels only ever add to it."""
    settings = ledger.settings()
    del settings["threads"]  # It belongs to a machine, not to a model.
    entries = {
        "domain": to_spec(ledger.domain),
        "settings": settings,
        "outputs": ledger.outputs.to_spec(),
    }
    return {key: json.dumps(entry) for key, entry in entries.items()}


def write(
    connection: sqlite3.Connection, evaluations: Evaluations, metadata: Metadata, after: int | None
) -> None:
    """In one commit, put rows after the first `after`, or in place of all, and set metadata."""
    sums = {key: zlib.crc32(text.encode()) for key, text in metadata.items()}
    seal = json.dumps({"rows": (after or 0) + row_count(evaluations), "metadata": sums})
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statement in _FRESH_TABLES if after is None else ():
            connection.execute(statement)
        connection.executemany(
            "REPLACE INTO metadata (key, value) VALUES (?, ?)",
            (metadata | {"checksums": seal}).items(),
        )
        connection.executemany(
            "INSERT INTO evaluations (id, point, value, error, checksum) VALUES (?, ?, ?, ?, ?)",
            to_records(evaluations, (after or 0) + 1),
        )


def read(path: Path) -> Contents:
    if path.stat().st_size == 0:
        raise ValueError(f"{path} is empty: it is truncated or not an annr file")
    with explained(path):
        _check_header(path)
    try:
        return _read(path, wait=0, locks=True)
    except OSError:  # SQLite reports a file system without locks as a file that is locked.
        return _read(path, _READ_WAIT_SECONDS, supports_locks(path))


def _check_header(path: Path) -> None:
    """Refuse a foreign or newer file before SQLite can recover, and so change, it."""
    # Closing a plain handle would drop this process's POSIX locks; SQLite's own do not.
    with connected(path, immutable=1) as probe:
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


def _read(path: Path, wait: float, locks: bool) -> Contents:
    while True:
        opened = path.stat().st_ino
        with explained(path), connected(path, wait, nolock=int(not locks)) as connection:
            connection.execute("BEGIN")
            (pages,) = connection.execute("PRAGMA page_count").fetchone()
            (page_size,) = connection.execute("PRAGMA page_size").fetchone()
            file = path.stat()
            if file.st_ino != opened:  # A writer has just put a new file in its place.
                continue
            # SQLite would pad the last page with zeros. A write-ahead log holds pages of its own.
            if file.st_size < pages * page_size and not sibling(path, "-wal").exists():
                raise ValueError(f"{path} is truncated")
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(f"{path} is damaged: {verdict}")
            with validated(path):
                return _read_tables(connection)


def _read_tables(connection: sqlite3.Connection) -> Contents:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    metadata = dict(connection.execute("SELECT key, value FROM metadata"))
    checked = version > 1
    seal = json.loads(metadata["checksums"]) if checked else {}
    for key, stored_sum in seal["metadata"].items() if checked else ():
        if zlib.crc32(metadata[key].encode()) != stored_sum:
            raise ValueError(f"the entry {key!r} fails its checksum")
    domain = json.loads(metadata["domain"])
    sums = "checksum" if checked else "0"
    rows = connection.execute(f"SELECT id, point, value, error, {sums} FROM evaluations ORDER BY 1")
    evaluations = from_records(rows, len(domain["names"]), checked)
    if checked and row_count(evaluations) != seal["rows"]:
        raise ValueError(f"it has {row_count(evaluations)} evaluations, not {seal['rows']}")
    outputs = json.loads(metadata["outputs"]) if checked else None
    return Contents(version, domain, {**json.loads(metadata["settings"])}, outputs, evaluations)
