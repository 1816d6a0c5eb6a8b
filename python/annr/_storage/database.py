"""The tables of a model file."""

from __future__ import annotations

import json
import sqlite3
import zlib
from typing import Any, NamedTuple

from annr._domains import to_spec
from annr._goals import goal_to_spec
from annr._ledger import Evaluations, History, Ledger
from annr._storage.records import from_records, to_records

APPLICATION_ID = int.from_bytes(b"ANNR", "big")
FORMAT_VERSION = 3

_TOLD, _FORGOTTEN = "evaluations", "forgotten_evaluations"
_COLUMNS = (
    "id INTEGER PRIMARY KEY, point BLOB NOT NULL, value BLOB, error TEXT, "
    "checksum INTEGER NOT NULL, noise BLOB"
)

Metadata = dict[str, str]


class Contents(NamedTuple):
    """A file's metadata, parsed from JSON, and its rows."""

    version: int
    domain: dict[str, Any]
    settings: dict[str, Any]
    outputs: dict[str, Any] | None
    history: History


def metadata_of(ledger: Ledger) -> Metadata:
    """Take it after the rows that it describes, since new labels only ever add to it."""
    settings = ledger.settings()
    del settings["threads"]  # It belongs to a machine, not to a model.
    entries = {
        "domain": to_spec(ledger.domain),
        "settings": settings | {"goal": goal_to_spec(settings["goal"])},
        "outputs": ledger.outputs.to_spec(),
    }
    return {key: json.dumps(entry) for key, entry in entries.items()}


def write(
    connection: sqlite3.Connection, history: History, metadata: Metadata, after: int | None
) -> None:
    """In one commit, put rows after the first `after`, or in place of all, and set metadata."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        if after is None:
            _create_tables(connection)
            _write_rows(connection, _FORGOTTEN, history.forgotten, 0)
        seal = {
            "rows": (after or 0) + history.told.size,
            "forgotten": connection.execute(f"SELECT count(*) FROM {_FORGOTTEN}").fetchone()[0],
            "metadata": {key: zlib.crc32(text.encode()) for key, text in metadata.items()},
        }
        connection.executemany(
            "REPLACE INTO metadata (key, value) VALUES (?, ?)",
            (metadata | {"checksums": json.dumps(seal)}).items(),
        )
        _write_rows(connection, _TOLD, history.told, after or 0)


def _create_tables(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    connection.execute(
        "CREATE TABLE IF NOT EXISTS metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)"
    )
    for table in (_TOLD, _FORGOTTEN):
        connection.execute(f"DROP TABLE IF EXISTS {table}")
        connection.execute(f"CREATE TABLE {table} ({_COLUMNS})")


def _write_rows(connection: sqlite3.Connection, table: str, rows: Evaluations, after: int) -> None:
    connection.executemany(
        f"INSERT INTO {table} (id, point, value, error, noise, checksum) VALUES (?, ?, ?, ?, ?, ?)",
        to_records(rows, after + 1),
    )


def read_tables(connection: sqlite3.Connection) -> Contents:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    metadata = dict(connection.execute("SELECT key, value FROM metadata"))
    seal: dict[str, Any] = {}
    # The header has no checksum, so a fault in it must not make the file pass for an older one.
    if version > 1 or "checksums" in metadata:
        seal = json.loads(metadata["checksums"])
        version = max(version, 3 if "forgotten" in seal else 2)
        for key, stored_sum in seal["metadata"].items():
            if zlib.crc32(metadata[key].encode()) != stored_sum:
                raise ValueError(f"the entry {key!r} fails its checksum")
    domain = json.loads(metadata["domain"])
    dimension = len(domain["names"])

    def read_rows(table: str, count: str) -> Evaluations:
        last = f"{'noise' if version > 2 else 'NULL'}, {'checksum' if version > 1 else 0}"
        query = f"SELECT id, point, value, error, {last} FROM {table} ORDER BY id"
        rows = from_records(connection.execute(query), table, dimension, version > 1)
        if version > 1 and rows.size != seal[count]:
            raise ValueError(f"it has {rows.size} {table}, not {seal[count]}")
        return rows

    told = read_rows(_TOLD, "rows")
    forgotten = read_rows(_FORGOTTEN, "forgotten") if version > 2 else Evaluations.none(dimension)
    outputs = json.loads(metadata["outputs"]) if version > 1 else None
    settings = {**json.loads(metadata["settings"])}
    return Contents(version, domain, settings, outputs, History(told, forgotten))
