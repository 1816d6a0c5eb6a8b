"""annr beside Gaussian processes, sparse grids and others, whose slow results are stored.

Errors, error bars and the error estimate come from the same runs. The command fails if annr's
errors or interval scores have risen above the stored ones.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import builds, limits, store
from ..arguments import count
from ..results import Record
from ..tables import publish
from . import catalog, report
from .ours import OURS
from .rivals import RIVALS
from .scores import Scores
from .trial import measure

CONTENDERS = OURS | RIVALS
STORED = store.STORED / "comparison"
QUICK_PROBLEMS = ("simulators", "*-jump5", "sum12", "product5", "idle12", "modes", "piston+*")
QUICK_BUDGET = 300
GUARDED = ("mean", "interval")


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--problems",
        nargs="+",
        metavar="PATTERN",
        help=f"names, wildcards or groups: {', '.join(catalog.GROUPS)}",
    )
    parser.add_argument("--seeds", type=count, default=1, help="default: %(default)s")
    parser.add_argument("--max-budget", type=count, default=sys.maxsize, metavar="N")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser)
    parser.add_argument("--methods", nargs="+", choices=CONTENDERS, default=["annr-smooth"])
    parser.add_argument("--build", type=builds.folder, metavar="FOLDER", help=builds.HELP)
    parser.add_argument("--name", help="keep the one method's results under this name")
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    if args.name and len(args.methods) > 1:
        sys.exit("--name takes one method")
    if args.build and args.store and not args.name:
        sys.exit("another build's results need a --name to be stored under")
    builds.use(args.build)
    folder, records = STORED if args.store else args.out / "comparison", []
    problems = args.problems or (QUICK_PROBLEMS if args.quick else list(catalog.GROUPS))
    max_budget = min(args.max_budget, QUICK_BUDGET) if args.quick else args.max_budget
    for name in catalog.select(problems):
        for method in args.methods:
            label = args.name or method
            if new := list(run(name, method, range(args.seeds), max_budget)):
                packages = [*CONTENDERS[method].packages, *catalog.packages(name)]
                store.write(folder, label, new, packages)
                records += (record | {"method": label} for record in new)
                errors = " ".join(f"{record['mean']:.3g}" for record in new)
                print(name, label, errors, file=sys.stderr, flush=True)
    stored, names = store.read(STORED), {record["problem"] for record in records}
    publish(report.report(Scores(stored).overlaid(Scores(records)), names), args.out / "compare.md")
    found = (limits.regressions(records, stored, field, catalog.group) for field in GUARDED)
    return limits.status([line for lines in found for line in lines])


def run(name: str, method: str, seeds: Sequence[int], max_budget: int) -> Iterator[Record]:
    for seed in seeds:
        problem = catalog.problem(name, seed)
        budgets = [budget for budget in problem.budgets if budget <= max_budget]
        if not budgets:
            return
        problem = replace(problem, budget=budgets[-1], smaller_budgets=(*budgets[:-1],))
        if CONTENDERS[method].takes(problem):
            records = measure(CONTENDERS[method], problem, seed, catalog.unit_test_set(problem))
            yield from ({"problem": name, "method": method} | record for record in records)
