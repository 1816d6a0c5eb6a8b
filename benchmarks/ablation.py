"""What each part of the smooth model is worth: the error without it, over the error with it.

A build with the CMake option ANNR_ABLATION switches off the parts that the environment variable
ANNR_WITHOUT names. This command makes such a build in build/ablation, unless it is given one.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from . import builds, store
from .comparison import catalog
from .comparison.command import add_selection, run
from .comparison.report import SMOOTH
from .comparison.scores import Scores
from .results import Record, geometric_mean
from .tables import figure, publish, sparse_markdown

PARTS = {
    "global": "The Gaussian process over the whole domain",
    "warps": "Its warps of the axes",
    "power": "Its power transform of the values",
    "patches": "The local fits",
    "metric": "Their scale for each axis",
    "steering": "Their stretching along ridges",
    "splits": "Their splitting at jumps",
    "trend": "Their search for a jump under a trend",
    "inner": "Their retreat to the nearest points",
    "levels": "Their coarser levels",
    "curve": "Polynomials and rational functions on a line",
    "planner": "The choice of points by the model's own variance",
    "polynomial": "The sparse polynomial under the Gaussian process",
    "gaps": "The model of a design's gaps, which these runs hardly have",
}
PROBLEMS = ("water", "carbon_dioxide", "borehole", "sum-jump5", "interactions6", "fano")
BUDGET = 300
WHOLE = "whole"
STORED = store.STORED / "ablation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser)
    parser.set_defaults(problems=PROBLEMS, max_budget=BUDGET)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--build",
        type=builds.folder,
        metavar="FOLDER",
        help=f"{builds.HELP}, with ANNR_ABLATION=ON",
    )
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    names, records = catalog.select(args.problems), []
    build = args.build or builds.compiled("ablation", "ANNR_ABLATION")
    for part in (WHOLE, *args.parts):
        print(part, file=sys.stderr, flush=True)
        work = _without, part, names, range(args.seeds), args.max_budget
        new = builds.in_new_process(*work, build=build)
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
    """For each part and problem, the geometric mean of the ratios at its budgets."""
    names = catalog.select(list(catalog.GROUPS))

    def cell(part: str, name: str) -> str | None:
        ratios = (scores.ratio(row, part, WHOLE) for row in scores.rows([name], WHOLE))
        return figure(geometric_mean(ratio for ratio in ratios if ratio is not None))

    rows = [
        [f"`{part}`", meaning, *(cell(part, name) for name in names)]
        for part, meaning in PARTS.items()
    ]
    return sparse_markdown(["Without", "Which is", *names], rows, labels=2)
