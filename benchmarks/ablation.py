"""What each part of the smooth model is worth: the error without it, over the error with it.

The library switches off the parts that the environment variable ANNR_WITHOUT names.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from . import builds, store
from .comparison import catalog
from .comparison.command import add_selection, run
from .comparison.report import SMOOTH, mean_and_worst
from .comparison.scores import Scores
from .results import Record
from .tables import publish, sparse_markdown

PARTS = {
    "global": "The Gaussian process over the whole domain",
    "warps": "Its warps of the axes",
    "power": "Its power transform of the values",
    "patches": "The local fits",
    "metric": "Their scale for each axis",
    "steering": "Their stretching along ridges",
    "splits": "Their splitting at jumps",
    "trend": "Their search for a jump under a trend",
    "levels": "Their coarser levels",
    "planner": "The choice of points by the model's own variance",
}
PROBLEMS = ("water", "flame", "piston", "wing_weight", "welch20", "*-jump5", "resonances")
BUDGET = 300
WHOLE = "whole"
STORED = store.STORED / "ablation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser)
    parser.set_defaults(problems=PROBLEMS, max_budget=BUDGET)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    names, records = catalog.select(args.problems), []
    for part in (WHOLE, *args.parts):
        print(part, file=sys.stderr, flush=True)
        new = builds.in_new_process(_without, part, names, range(args.seeds), args.max_budget)
        store.write(STORED if args.store else args.out / "ablation", part, new, ["annr"])
        records += new
    publish(table(Scores(records)), args.out / "ablation.md")
    return 0


def _without(part: str, names: list[str], seeds: Sequence[int], max_budget: int) -> list[Record]:
    os.environ["ANNR_WITHOUT"] = "" if part == WHOLE else part
    records = (record for name in names for record in run(name, SMOOTH, seeds, max_budget))
    fields = (*store.KEY, "mean", "largest", "seconds")
    return [{field: record[field] for field in fields} | {"method": part} for record in records]


def table(scores: Scores) -> str:
    """For each part and group of problems, the geometric mean of the ratios and the largest."""
    groups = {
        group.capitalize(): scores.rows(names, WHOLE) for group, names in catalog.GROUPS.items()
    }
    rows = [
        [
            f"`{part}`",
            meaning,
            *(mean_and_worst(scores.ratio(r, part, WHOLE) for r in rs) for rs in groups.values()),
        ]
        for part, meaning in PARTS.items()
    ]
    return sparse_markdown(["Without", "Which is", *groups], rows, labels=2)
