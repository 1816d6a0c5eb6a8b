"""annr beside Gaussian processes, sparse grids and others, whose slow results are stored.

Errors, error bars and the error estimate come from the same runs. The command fails if annr's
errors or interval scores have risen above the stored ones.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import builds, limits, store
from ..arguments import count
from ..problems import Problem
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
QUICK_BUDGETS = (300, 100, 100)  # For each seed.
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
    parser.add_argument("--missing", action="store_true", help="skip the runs that are stored")


def main(args: argparse.Namespace) -> int:
    if args.name and len(args.methods) > 1:
        sys.exit("--name takes one method")
    if args.build and args.store and not args.name:
        sys.exit("another build's results need a --name to be stored under")
    builds.use(args.build)
    folder, records = STORED if args.store else args.out / "comparison", []
    problems = args.problems or (QUICK_PROBLEMS if args.quick else list(catalog.GROUPS))
    most = QUICK_BUDGETS if args.quick else (args.max_budget,) * args.seeds
    names, before = catalog.select(problems), Scores(store.read(STORED))
    for seed, name, method in itertools.product(range(len(most)), names, args.methods):
        max_budget = min(args.max_budget, most[seed])
        label, budgets = args.name or method, _budgets(catalog.problem(name, seed), max_budget)
        if args.missing and all(seed in before.by_seed((name, n), label) for n in budgets):
            continue
        if new := list(run(name, method, [seed], max_budget)):
            packages = [*CONTENDERS[method].packages, *catalog.packages(name)]
            store.write(folder, label, new, packages, extend=args.missing or seed > 0)
            records += (record | {"method": label} for record in new)
            errors = " ".join(f"{record['mean']:.3g}" for record in new)
            print(f"{name}, {label}, seed {seed}: {errors}", file=sys.stderr, flush=True)
    stored = store.read(STORED)
    publish(report.report(Scores(stored).overlaid(Scores(records)), names), args.out / "compare.md")
    found = (limits.regressions(records, stored, field, catalog.group) for field in GUARDED)
    return limits.status([line for lines in found for line in lines])


def run(name: str, method: str, seeds: Sequence[int], max_budget: int) -> Iterator[Record]:
    for seed in seeds:
        problem = catalog.problem(name, seed)
        if not (budgets := _budgets(problem, max_budget)):
            return
        problem = replace(problem, budget=budgets[-1], smaller_budgets=(*budgets[:-1],))
        if CONTENDERS[method].takes(problem):
            records = measure(CONTENDERS[method], problem, seed, catalog.unit_test_set(problem))
            yield from ({"problem": name, "method": method} | record for record in records)


def _budgets(problem: Problem, max_budget: int) -> list[int]:
    return [budget for budget in problem.budgets if budget <= max_budget]
