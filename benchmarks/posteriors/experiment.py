"""Posteriors with known answers: log Z, the marginals, and whether the stated errors hold.

Odd seeds run on a randomly turned and shifted copy of each posterior. The rivals, pyvbmc and
nautilus, run only when named, and need the packages pyvbmc and nautilus-sampler.

With --random it runs on random posteriors instead, and fails if they have become worse than the
stored ones. --quick does that on a few, unless posteriors are named.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Iterator

import numpy as np

from .. import store
from ..arguments import count
from ..results import Record
from ..tables import publish
from . import honesty, report
from .awkward import AWKWARD
from .methods import METHODS
from .problems import PROBLEMS
from .reference import Reference

STORED = store.STORED / "posteriors"
POSTERIORS = PROBLEMS | AWKWARD
FIRST_BUDGET, BUDGET_GROWTH = 30, 1.5  # Of the early scores.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", choices=POSTERIORS)
    parser.add_argument("--random", action="store_true")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["annr"])
    parser.add_argument("--seeds", type=count, help="default: 10, and 2 with --quick")
    parser.add_argument(
        "--early",
        type=count,
        default=0,
        metavar="SEEDS",
        help="also score so many of the seeds at 30, 45, 68, ... evaluations",
    )
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    if args.random or (args.quick and not args.problems):
        return honesty.main(args)
    problems = args.problems or list(POSTERIORS)
    records: list[Record] = []
    for problem, method in itertools.product(problems, args.methods):
        print(problem, method, file=sys.stderr, flush=True)
        new: list[Record] = []
        for seed in range(args.seeds or (2 if args.quick else 10)):
            new += measure(problem, method, seed, early=seed < args.early)
        folder = STORED if args.store else args.out / "posteriors"
        store.write(folder, method, new, [METHODS[method][1]])
        records += new
    publish(f"{report.accuracy(records)}\n{report.honesty(records)}", args.out / "posteriors.md")
    return 0


def _early_budgets(last: int) -> Iterator[int]:
    budgets = (round(FIRST_BUDGET * BUDGET_GROWTH**step) for step in itertools.count())
    return itertools.takewhile(lambda budget: budget * np.sqrt(BUDGET_GROWTH) < last, budgets)


def measure(problem: str, method: str, seed: int, early: bool = False) -> Iterator[Record]:
    make, last = POSTERIORS[problem]
    posterior = make().turned(seed) if seed % 2 else make()
    reference = Reference(posterior)
    budgets = [*_early_budgets(last), last] if early else [last]
    for estimate in METHODS[method][0](posterior, seed, budgets):
        yield {
            "problem": problem,
            "method": method,
            "seed": seed,
            "budget": estimate.evaluations,
            "log_z": float(estimate.log_z - reference.log_z),
            "stated_error": float(np.hypot(estimate.stated_error, reference.log_z_error)),
            "marginals": reference.marginal_error(estimate.points, estimate.weights),
            "warned": int(estimate.warned),
            "cpu_seconds": estimate.cpu_seconds,
        }
