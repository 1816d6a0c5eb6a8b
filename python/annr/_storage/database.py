"""The tables of a model file."""

from __future__ import annotations

import json
import sqlite3
import zlib
from typing import Any, NamedTuple

from annr._domains import to_spec
from annr._ledger import Evaluations, Ledger
from annr._storage.records import from_records, to_records

APPLICATION_ID = int.from_bytes(b"ANNR", "big")
FORMAT_VERSION = 2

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


def read_tables(connection: sqlite3.Connection) -> Contents:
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
