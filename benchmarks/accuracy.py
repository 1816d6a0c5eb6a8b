"""Errors of all methods on the suite and the Genz families. A quick run fails on a regression."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache

from . import accuracy_plots, accuracy_report, limits, store
from .arguments import count
from .genz import GENZ, genz
from .methods import METHODS, Stopwatch
from .problems import SUITE, Problem
from .results import Record, Results
from .tables import publish

PROBLEMS = [*SUITE, *GENZ]
QUICK_PROBLEMS = [*SUITE, *(name for name, (_, d) in GENZ.items() if d in (2, 6, 12))]
QUICK_METHODS = [*limits.LIMITS, "uniform"]
# The highest dimension in which a costly method takes part in a quick run, unless it is named.
# The comparison's quick run guards the smooth model above these, at smaller budgets.
QUICK_DIMENSIONS_ON_SUITE = {"annr-smooth": 2, "annr-linear": 4}
QUICK_DIMENSIONS_ON_GENZ = {"annr-smooth": 2, "annr-linear": 2, "annr-paper": 2, "annr": 6}
CURVE_DIVISORS = (2, 4, 8)
CURVE_SEEDS = 3
SMALL_TEST_SIZE, SMALL_GENZ_TEST_SIZE = 20_000, 2000
STORED = store.STORED / "accuracy"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", metavar="PATTERN", help="such as ball6 or 'genz*'")
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, help="default: all, and with --quick annr's"
    )
    parser.add_argument("--seeds", type=count, help="default: 10, and 3 where runs are slow")
    parser.add_argument("--test-size", type=count, help="at most this many test points")
    parser.add_argument("--no-curves", action="store_true", help="skip the smaller budgets")
    parser.add_argument(
        "--merge", action="store_true", help="keep the results in DIR that are not rerun"
    )
    parser.add_argument("--store", action="store_true", help="replace the stored quick results")


def main(args: argparse.Namespace) -> int:
    comparable = args.quick and not args.test_size
    if args.store and not comparable:
        sys.exit("only quick runs with their own test sizes are stored")
    names = QUICK_PROBLEMS if args.quick else PROBLEMS
    if args.problems:
        names = [name for name in PROBLEMS if any(fnmatch(name, p) for p in args.problems)]
    if not names:
        sys.exit(f"--problems matches none of: {' '.join(PROBLEMS)}")
    path = args.out / "details.json"
    results = Results(json.loads(path.read_text()) if args.merge and path.exists() else [])
    fresh = []
    for name in names:
        print(name, file=sys.stderr, flush=True)
        records = list(_run_problem(name, args))
        fresh += records
        results.update(records)
        results.save(args.out)
        if args.store:
            _store(records)
    publish(accuracy_report.report(results), args.out / "results.md")
    accuracy_plots.save_all(results, args.out)
    stored = store.read(STORED) if comparable else []
    return limits.status(limits.regressions(fresh, stored, "mae", group))


def group(name: str) -> str:
    return "the suite" if name in SUITE else f"the Genz families in {GENZ[name][1]}-D"


def _store(records: list[Record]) -> None:
    for method in {record["method"] for record in records}:
        own = [{f: r[f] for f in (*store.KEY, "mae")} for r in records if r["method"] == method]
        packages = [name for name in ("annr", "adaptive") if method.startswith(name)]
        store.write(STORED, method, own, [*packages, "scipy"])


def _run_problem(name: str, args: argparse.Namespace) -> Iterator[Record]:
    for seed in range(args.seeds or 10):
        problem = SUITE[name] if name in SUITE else genz(*GENZ[name], seed)
        methods = [m for m in _methods(problem, args) if _takes_part(m, problem, seed, args)]
        sizes = {method: _test_size(method, problem, args) for method in methods}
        yield from measure(problem, sizes, seed)
        if name in SUITE and seed < CURVE_SEEDS and not (args.quick or args.no_curves):
            sizes = {
                method: min(math.ceil(size / 4), SMALL_TEST_SIZE) for method, size in sizes.items()
            }
            for divisor in CURVE_DIVISORS:
                yield from measure(replace(problem, budget=problem.budget // divisor), sizes, seed)


def _test_size(method: str, problem: Problem, args: argparse.Namespace) -> int:
    if args.test_size:
        return args.test_size
    if args.quick:
        return SMALL_TEST_SIZE if problem.name in SUITE else SMALL_GENZ_TEST_SIZE
    if METHODS[method].slow_predictor and problem.dimension > 2:
        limit = 50_000 if problem.dimension <= 4 else 10_000 if problem.name in SUITE else 2000
        return min(problem.test_size, limit)
    return problem.test_size


def _methods(problem: Problem, args: argparse.Namespace) -> list[str]:
    if args.methods or not args.quick:
        return args.methods or list(METHODS)
    highest = QUICK_DIMENSIONS_ON_SUITE if problem.name in SUITE else QUICK_DIMENSIONS_ON_GENZ
    return [name for name in QUICK_METHODS if problem.dimension <= highest.get(name, math.inf)]


def _takes_part(method: str, problem: Problem, seed: int, args: argparse.Namespace) -> bool:
    in_suite, adaptive = problem.name in SUITE, method.startswith("adaptive")
    if problem.dimension > METHODS[method].max_dimension:
        return False
    if adaptive and in_suite and seed > 0:  # It is deterministic.
        return False
    if args.quick:
        cheap = in_suite and problem.dimension == 2 and not method.endswith("smooth")
        return seed < (args.seeds or (3 if cheap else 1))
    slow = problem.dimension > 6 or (adaptive and problem.dimension > 3)
    return seed < (args.seeds or (3 if slow else 10))


def measure(problem: Problem, test_sizes: dict[str, int], seed: int) -> Iterator[Record]:
    """A record for each method in `test_sizes`, scored on that many points."""
    runs, test_set = {}, cache(problem.test_set)
    for name, test_size in test_sizes.items():
        method = METHODS[name]
        if method.run not in runs:
            watch = Stopwatch(problem.f)
            model = method.run(replace(problem, f=watch), seed)
            runs[method.run] = model, watch, watch.own_seconds
        model, watch, seconds = runs[method.run]
        estimates = name in accuracy_report.ESTIMATING and problem.name in SUITE
        yield {
            "problem": problem.name,
            "method": name,
            "seed": seed,
            "budget": problem.budget,
            "mae": test_set(test_size).mae(method.predictor(model, problem)),
            "seconds": seconds,
            "f_seconds": watch.f_seconds,
            "evaluations": watch.evaluations,
            "estimate": float(model.estimate_error()) if estimates else None,
        }
