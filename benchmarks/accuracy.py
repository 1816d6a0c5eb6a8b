"""Errors of all methods on the suite and the Genz families. Fails if annr's have regressed."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch

import annr

from . import accuracy_plots, accuracy_report
from .arguments import count
from .genz import GENZ, genz
from .methods import METHODS, Stopwatch
from .problems import SUITE, Problem, TestSet
from .results import Record, Results
from .tables import publish

PROBLEMS = [*SUITE, *GENZ]
QUICK_PROBLEMS = [*SUITE, *(name for name, (_, d) in GENZ.items() if d in (2, 6, 12))]
QUICK_METHODS_ON_GENZ = ("annr", "annr-smooth", "uniform", "sobol", "defer", "zero")
CURVE_DIVISORS = (2, 4, 8)
CURVE_SEEDS = 3
SMALL_TEST_SIZE = 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", metavar="PATTERN", help="such as ball6 or 'genz*'")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seeds", type=count, help="default: 10, and 3 where runs are slow")
    parser.add_argument("--test-size", type=count, help="at most this many test points")
    parser.add_argument("--no-curves", action="store_true", help="skip the smaller budgets")
    parser.add_argument(
        "--merge", action="store_true", help="keep stored results that are not rerun"
    )


def main(args: argparse.Namespace) -> int:
    names = QUICK_PROBLEMS if args.quick else PROBLEMS
    if args.problems:
        names = [name for name in PROBLEMS if any(fnmatch(name, p) for p in args.problems)]
    if not names:
        sys.exit(f"--problems matches none of: {' '.join(PROBLEMS)}")
    path = args.out / "details.json"
    results = Results(json.loads(path.read_text()) if args.merge and path.exists() else [])
    for name in names:
        print(name, file=sys.stderr, flush=True)
        results.update(_run_problem(name, args))
        results.save(args.out)
    publish(accuracy_report.report(results), args.out / "results.md")
    accuracy_plots.save_all(results, args.out)
    regressions = accuracy_report.regressions(results)
    for regression in regressions:
        print(f"Accuracy regressed: {regression}", file=sys.stderr)
    return int(bool(regressions))


def _run_problem(name: str, args: argparse.Namespace) -> Iterator[Record]:
    for seed in range(args.seeds or 10):
        problem = SUITE[name] if name in SUITE else genz(*GENZ[name], seed)
        methods = [method for method in args.methods if _takes_part(method, problem, seed, args)]
        if not methods:
            continue
        quick_size = SMALL_TEST_SIZE if name in SUITE else 2000
        test_set = problem.test_set(args.test_size or (quick_size if args.quick else None))
        yield from measure(problem, methods, seed, test_set)
        if name in SUITE and seed < CURVE_SEEDS and not (args.quick or args.no_curves):
            test_set = problem.test_set(min(SMALL_TEST_SIZE, len(test_set.points)))
            for divisor in CURVE_DIVISORS:
                smaller = replace(problem, budget=problem.budget // divisor)
                yield from measure(smaller, methods, seed, test_set)


def _takes_part(method: str, problem: Problem, seed: int, args: argparse.Namespace) -> bool:
    in_suite, adaptive = problem.name in SUITE, method.startswith("adaptive")
    if problem.dimension > METHODS[method].max_dimension:
        return False
    if adaptive and in_suite and seed > 0:  # It is deterministic.
        return False
    if args.quick:
        if (adaptive and problem.dimension > 3) or not (
            in_suite or method in QUICK_METHODS_ON_GENZ
        ):
            return False
        return seed < (args.seeds or (3 if problem.dimension == 2 else 1))
    slow = problem.dimension > 6 or (adaptive and problem.dimension > 3)
    return seed < (args.seeds or (3 if slow else 10))


def measure(problem: Problem, methods: list[str], seed: int, test_set: TestSet) -> Iterator[Record]:
    runs = {}
    for name in methods:
        method = METHODS[name]
        if method.run not in runs:
            watch = Stopwatch(problem.f)
            model = method.run(replace(problem, f=watch), seed)
            runs[method.run] = model, watch, watch.own_seconds
        model, watch, seconds = runs[method.run]
        estimates = isinstance(model, annr.ANNR) and model.strategy == "auto"
        yield {
            "problem": problem.name,
            "method": name,
            "seed": seed,
            "budget": problem.budget,
            "mae": test_set.mae(method.predictor(model, problem)),
            "seconds": seconds,
            "f_seconds": watch.f_seconds,
            "evaluations": watch.evaluations,
            "estimate": float(model.estimate_error()) if estimates else None,
        }
