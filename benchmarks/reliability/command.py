"""Failure probabilities: the evaluations that bring each method within 10% for good, and whether
annr's interval holds the truth on the way.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Sequence

import numpy as np

from .. import store
from ..arguments import count
from ..effort import Run, median_and_worst, overlaid, runs_of
from ..results import Record
from ..tables import figure, markdown, publish
from . import problems
from .methods import METHODS

STORED = store.STORED / "reliability"
TOLERANCE = 0.1
QUICK_PROBLEMS = ("CantileverBeam2D", "RSSpeedReducerShaft", "curved2")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", choices=problems.NAMES)
    parser.add_argument("--methods", nargs="+", choices=METHODS)
    parser.add_argument("--seeds", type=count, help="default: 10, and 1 with --quick")
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    names = args.problems or (QUICK_PROBLEMS if args.quick else problems.NAMES)
    seeds, records = range(args.seeds or (1 if args.quick else 10)), []
    for name, method in itertools.product(names, args.methods or METHODS):
        print(name, method, file=sys.stderr, flush=True)
        run, package = METHODS[method]
        new = [
            {"problem": name, "method": method, "seed": seed} | estimate
            for seed in seeds
            for estimate in run(problems.load(name, seed), seed)
        ]
        folder = STORED if args.store else args.out / "reliability"
        store.write(folder, method, new, [package, "uqtestfuns"])
        records += new
    records = overlaid(store.read(STORED), records)
    publish(f"{table(records)}\n{honesty(records)}", args.out / "reliability.md")
    return 0


def is_within(record: Record) -> bool:
    return abs(record["ratio"] - 1) <= TOLERANCE


def _ratio_at_cost(runs: Sequence[Run]) -> str | None:
    if not runs:
        return None
    ratios, costs = np.array([[run[0]["ratio"], run[0]["budget"]] for run in runs]).T
    return f"{figure(np.median(ratios))} from {np.median(costs):.0f}"


def table(records: Sequence[Record]) -> str:
    rows = []
    for name in problems.NAMES:
        if ours := runs_of(records, name, "annr"):
            rows.append(
                [
                    name,
                    int(ours[0][0]["dimension"]),
                    f"{ours[0][0]['truth']:.0e}".replace("e-0", "e-"),
                    len(ours),
                    *(
                        median_and_worst(runs_of(records, name, m), is_within)
                        for m in ("annr", "ak-mcs")
                    ),
                    *(_ratio_at_cost(runs_of(records, name, m)) for m in ("form", "subset")),
                ]
            )
    return markdown(["Problem", "d", "P", "Seeds", "annr", "AK-MCS", "FORM", "Subset"], rows)


def honesty(records: Sequence[Record]) -> str:
    """The reference values of the published problems are good to 0.5%, which is allowed for."""
    rows = []
    for least, most in ((1, 15), (16, 30), (31, 60), (61, 300)):
        own = [r for r in records if r["method"] == "annr" and least <= r["budget"] <= most]
        if quiet := [r for r in own if not r["warned"]]:
            held = np.mean([r["low"] <= 1.005 and r["high"] >= 0.995 for r in quiet])
            width = np.median([r["high"] / r["low"] for r in quiet])
            warned = 1 - len(quiet) / len(own)
            rows.append(
                [f"{least} to {most}", len(own), f"{warned:.0%}", f"{held:.0%}", f"{width:.2f}"]
            )
    header = ["Evaluations", "Calls", "Warned", "Held, of the rest", "Median high / low"]
    return markdown(header, rows)
