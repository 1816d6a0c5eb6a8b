"""Posteriors with known answers: log Z, the marginals, and whether the stated errors hold.

Odd seeds run on a randomly turned and shifted copy of each posterior. The rivals, pyvbmc and
nautilus, run only when named, and need the packages pyvbmc and nautilus-sampler.
"""

from __future__ import annotations

import argparse
import itertools
import json
import sys
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from ..arguments import count
from ..results import Record
from ..tables import markdown, publish
from .methods import METHODS
from .problems import PROBLEMS
from .reference import Reference

GOOD_LOG_Z, GOOD_MARGINALS = 0.15, 0.05
STATED_ERRORS = 3
FIRST_BUDGET = 30  # With --early, budgets double from here.
QUICK_PROBLEMS = ["modes3", "banana4", "gauss8"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["annr"])
    parser.add_argument("--seeds", type=count, help="default: 10")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every budget")
    parser.add_argument("--early", action="store_true", help="also score 30, 60, ... evaluations")


def main(args: argparse.Namespace) -> int:
    problems = args.problems or (QUICK_PROBLEMS if args.quick else list(PROBLEMS))
    seeds = range(args.first_seed, args.first_seed + (args.seeds or (2 if args.quick else 10)))
    records: list[Record] = []
    for problem, method, seed in itertools.product(problems, args.methods, seeds):
        print(f"{problem}, {method}, seed {seed}", file=sys.stderr, flush=True)
        budgets = _budgets(round(args.scale * PROBLEMS[problem][1]), args.early)
        records += _measure(problem, method, seed, budgets)
        (args.out / "posteriors.json").write_text(json.dumps(records))
    publish(_table(records), args.out / "posteriors.md")
    return 0


def _budgets(last: int, early: bool) -> list[int]:
    doubling = (FIRST_BUDGET * 2**step for step in range(last.bit_length() if early else 0))
    return [*(budget for budget in doubling if budget < last), last]


def _measure(problem: str, method: str, seed: int, budgets: list[int]) -> Iterator[Record]:
    posterior = PROBLEMS[problem][0]()
    if seed % 2:
        posterior = posterior.turned(seed)
    reference = Reference(posterior)
    for budget, estimate in zip(budgets, METHODS[method](posterior, seed, budgets), strict=False):
        yield {
            "problem": problem,
            "method": method,
            "seed": seed,
            "budget": budget,
            "evaluations": estimate.evaluations,
            "log_z": float(estimate.log_z - reference.log_z),
            "stated_error": float(np.hypot(estimate.stated_error, reference.log_z_error)),
            "marginals": reference.marginal_error(estimate.points, estimate.weights),
            "warned": estimate.warned,
            "cpu_seconds": estimate.cpu_seconds,
        }


def is_good(run: Record) -> bool:
    return bool(abs(run["log_z"]) <= GOOD_LOG_Z and run["marginals"] <= GOOD_MARGINALS)


def is_honest(run: Record) -> bool:
    return bool(run["warned"] or abs(run["log_z"]) <= STATED_ERRORS * run["stated_error"])


def _table(records: list[Record]) -> str:
    rows = []
    row_of = itemgetter("problem", "method", "budget")
    for key in dict.fromkeys(map(row_of, records)):
        runs = [record for record in records if row_of(record) == key]
        rows.append(
            [
                *key[:2],
                round(np.median([run["evaluations"] for run in runs])),
                f"{sum(map(is_good, runs))} of {len(runs)}",
                _median_and_worst([abs(run["log_z"]) for run in runs]),
                _median_and_worst([run["marginals"] for run in runs]),
                sum(run["warned"] for run in runs),
                sum(not is_honest(run) for run in runs),
                float(np.median([run["cpu_seconds"] for run in runs])),
            ]
        )
    header = ["Posterior", "Method", "Evaluations", "Good runs", "Error of log Z"]
    header += ["Error of the marginals", "Warned", "Silently wrong", "CPU seconds"]
    good = [record for record in records if is_good(record)]
    return markdown(header, rows) + (
        f"\nErrors are the median and the worst. A good run has log Z within {GOOD_LOG_Z} and the "
        f"marginals within {GOOD_MARGINALS}. Of {len(records)} results, "
        f"{sum(map(is_honest, records))} warned or were within {STATED_ERRORS} stated errors. "
        f"Of the {len(good)} good ones, {sum(run['warned'] for run in good)} warned.\n"
    )


def _median_and_worst(errors: list[float]) -> str:
    return f"{np.median(errors):.2g} / {max(errors):.2g}"
