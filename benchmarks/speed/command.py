"""Time and memory, each as a ratio in one side-by-side run. Times never fail the command."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from threadpoolctl import threadpool_limits

from .. import builds, store
from ..tables import line, publish, sparse_markdown
from . import cholesky, lookup, prediction, search, smooth, tables, threads, waits
from .timing import Row, Setup

QUICK_SHRINK = 20
STORED = store.STORED / "speed.json"
GROUPS = {
    "runs": smooth.whole_runs,
    "sampling": smooth.sampling,
    "first": smooth.first_predictions,
    "integrate": smooth.integrals,
    "tell": smooth.after_a_tell,
    "outputs": smooth.many_outputs,
    "memory": smooth.memory,
    "lookup": lookup.look_ups,
    "export": tables.exported,
    "output": waits.one_output,
    "asks": waits.asks,
    "interrupts": waits.interrupts,
    "cholesky": cholesky.against_eigen,
    "release": search.against_other_build,
    "adaptive": search.against_adaptive,
    "defer": search.against_defer,
    "growth": search.growth,
    "dimensions": search.dimensions,
    "nearest": prediction.nearest,
    "linear": prediction.linear,
    "threads": threads.two_threads,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--build", type=builds.folder, metavar="FOLDER", help=builds.HELP)
    parser.add_argument("--name", default="The other build", help="what the tables call it")
    parser.add_argument(
        "--library",
        type=Path,
        default=Path("build/python/libannr.a"),
        help="this build's static library, for the look-ups; default: %(default)s",
    )
    parser.add_argument("--store", action="store_true", help="replace the stored rows")


def main(args: argparse.Namespace) -> int:
    if args.store and args.quick:
        sys.exit("only full sizes are stored")
    setup = Setup(QUICK_SHRINK if args.quick else 1, args.build, args.name, args.library)
    groups: dict[str, list[Row]] = {}
    for name in args.rows:
        groups[name] = []
        with threadpool_limits(1):
            for row in GROUPS[name](setup):
                print(line(row.cells()), end="", file=sys.stderr, flush=True)
                groups[name].append(row)
        _write(groups, args.out / "speed.json")
        if args.store:
            _write(stored() | {name: groups[name]}, STORED)
    publish(table(row for rows in groups.values() for row in rows), args.out / "speed.md")
    return 0


def table(rows: Iterable[Row]) -> str:
    header = ["Work", "Unit", "annr", "Against", "Its figure", "annr / it"]
    return sparse_markdown(header, [row.cells() for row in rows])


def stored() -> dict[str, list[Row]]:
    groups = json.loads(STORED.read_text(encoding="utf-8")) if STORED.exists() else {}
    return {name: [Row(**row) for row in rows] for name, rows in groups.items()}


def _write(groups: dict[str, list[Row]], path: Path) -> None:
    plain = {name: list(map(asdict, rows)) for name, rows in groups.items()}
    path.write_text(json.dumps(plain, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
