"""The share misclassified in phase diagrams, with `labels=True` and on Sobol points.

The command fails if annr's shares have risen above the stored ones.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from . import limits, store
from .arguments import count
from .comparison.scores import Scores
from .comparison.trial import sobol_points
from .methods import Design
from .phase_diagrams import DIAGRAMS
from .problems import Problem
from .results import Record
from .tables import figure, publish, sparse_markdown

STORED = store.STORED / "phases"
QUICK_PROBLEMS, QUICK_METHODS, QUICK_BUDGET = ("al-zn", "stability5"), ("annr-smooth", "annr"), 300
# The support vector machine gets the best of these pairs, judged on the test points.
PENALTIES, SHARPNESSES = (1e2, 1e4), (0.3, 1, 3, 10, 30)


def _annr(predictor: str, problem: Problem, seed: int) -> Iterator[Sequence[Any]]:
    import annr

    model = annr.ANNR(problem.bounds, labels=True, predictor=predictor, seed=seed, threads=1)
    for budget in problem.budgets:
        yield [model.run(problem.f, budget, vectorized=True, progress=False)]


def _sobol(problem: Problem, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    points = sobol_points(problem.budget, problem.dimension, seed)
    labels = problem.values_at(points)
    return ((points[:budget], labels[:budget]) for budget in problem.budgets)


def _nearest(problem: Problem, seed: int) -> Iterator[Sequence[Any]]:
    return ([Design(*design)] for design in _sobol(problem, seed))


def _machines(problem: Problem, seed: int) -> Iterator[Sequence[Any]]:
    from sklearn.svm import SVC

    for design in _sobol(problem, seed):
        settings = itertools.product(PENALTIES, SHARPNESSES)
        yield [SVC(C=penalty, gamma=gamma).fit(*design) for penalty, gamma in settings]


METHODS = {
    "annr-smooth": ("annr, smooth", partial(_annr, "smooth"), "annr"),
    "annr": ("annr, nearest", partial(_annr, "nearest"), "annr"),
    "sobol-svm": ("Sobol, SVM", _machines, "scikit-learn"),
    "sobol": ("Sobol, nearest", _nearest, "scipy"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", choices=DIAGRAMS)
    parser.add_argument("--methods", nargs="+", choices=METHODS)
    parser.add_argument("--seeds", type=count, help="default: 5, and 3 with --quick")
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    if args.quick and args.store:
        sys.exit("only full sizes are stored")
    records, seeds = [], range(args.seeds or (limits.SEEDS if args.quick else 5))
    names = args.problems or (QUICK_PROBLEMS if args.quick else DIAGRAMS)
    methods = args.methods or (QUICK_METHODS if args.quick else METHODS)
    for name, method in itertools.product(names, methods):
        print(name, method, file=sys.stderr, flush=True)
        problem = DIAGRAMS[name]
        if args.quick:
            *smaller, budget = (n for n in problem.budgets if n <= QUICK_BUDGET)
            problem = replace(problem, budget=budget, smaller_budgets=(*smaller,))
        new = [record for seed in seeds for record in measure(problem, method, seed)]
        folder = STORED if args.store else args.out / "phases"
        store.write(folder, method, new, [METHODS[method][2], "pycalphad"])
        records += new
    stored = store.read(STORED)
    publish(table(Scores(stored).overlaid(Scores(records))), args.out / "phases.md")
    return limits.status(limits.regressions(records, stored, "mean", lambda _: "the diagrams"))


def measure(problem: Problem, method: str, seed: int) -> Iterator[Record]:
    test_set, (_, run, package) = problem.test_set(), METHODS[method]
    for budget, variants in zip(problem.budgets, run(problem, seed), strict=True):
        wrong = min(np.mean(v.predict(test_set.points) != test_set.values) for v in variants)
        record = {"problem": problem.name, "method": method, "seed": seed, "budget": budget}
        record["mean"] = float(wrong)
        if package == "annr":
            record["estimate"] = float(variants[0].estimate_error())
        yield record


def table(scores: Scores) -> str:
    rows = [
        [
            *row,
            len(scores.by_seed(row, "annr-smooth")) or None,
            *(figure(scores.mean(row, method)) for method in METHODS),
            figure(scores.mean(row, "annr-smooth", "estimate")),
        ]
        for problem in DIAGRAMS.values()
        for row in itertools.product([problem.name], problem.budgets)
    ]
    titles = [title for title, _, _ in METHODS.values()]
    return sparse_markdown(["Problem", "N", "Seeds", *titles, "Smooth's own estimate"], rows, 2)
