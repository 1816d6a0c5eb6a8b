"""Results that are kept: a CSV file for each method, and the versions that they were made with."""

from __future__ import annotations

import csv
import json
import platform
from collections.abc import Iterable, Sequence
from importlib import import_module, metadata
from pathlib import Path

from .results import Record

STORED = Path(__file__).parent / "stored"
KEY = ("problem", "seed", "budget")


def read(folder: Path) -> list[Record]:
    records = []
    for path in sorted(folder.glob("*.csv")):
        records += ({"method": path.stem} | record for record in _read_file(path))
    return records


def _read_file(path: Path) -> list[Record]:
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    kinds = {"problem": str, "seed": int, "budget": int}
    return [{k: kinds.get(k, float)(text) for k, text in row.items() if text} for row in rows]


def write(
    folder: Path,
    method: str,
    records: Sequence[Record],
    packages: Iterable[str],
    extend: bool = False,
) -> None:
    """Keep a method's records in place of all that it has for their problems.

    So a mean over seeds never mixes two builds. With `extend`, other seeds and budgets stay.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{method}.csv"
    stale = set() if extend else {record["problem"] for record in records}
    kept = [r for r in _read_file(path) if r["problem"] not in stale] if path.exists() else []
    rows = {tuple(record[field] for field in KEY): record for record in (*kept, *records)}
    fields = dict.fromkeys([*KEY, *(f for row in rows.values() for f in row if f != "method")])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(fields)
        writer.writerows([_text(rows[key].get(field)) for field in fields] for key in sorted(rows))

    index = folder / "versions.json"
    known = versions(folder)
    current = {name: _version(name) for name in ("numpy", *packages)}
    known[method] = known.get(method, {}) | current | {"Python": platform.python_version()}
    index.write_text(json.dumps(known, indent=1, sort_keys=True) + "\n")


def versions(folder: Path) -> dict[str, dict[str, str]]:
    index = folder / "versions.json"
    return json.loads(index.read_text()) if index.exists() else {}


def _text(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value


def _version(package: str) -> str:
    return import_module("annr").__version__ if package == "annr" else metadata.version(package)
