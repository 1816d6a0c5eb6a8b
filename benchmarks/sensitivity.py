"""Sobol indices: the evaluations that bring all of them within 0.01 of their closed forms, and
whether annr's errors hold on the way.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import store
from .arguments import count
from .comparison.trial import sobol_points
from .effort import median_and_worst, overlaid, runs_of
from .results import Record
from .tables import markdown, publish

STORED = store.STORED / "sensitivity"
TOLERANCE = 0.01
# A method has got there when so many of its budgets in a row are within the tolerance.
IN_A_ROW = 2
BUDGETS = [round(16 * 2 ** (step / 2)) for step in range(11)]
MOST_SALTELLI = 2**17  # base points
QUICK_PROBLEMS = ("ishigami",)


class Problem(NamedTuple):
    """On the unit cube. `indices` are the first-order ones, and the total ones."""

    f: Callable[[np.ndarray], np.ndarray]
    indices: np.ndarray

    @property
    def dimension(self) -> int:
        return self.indices.shape[1]


def _ishigami(_: np.random.Generator) -> Problem:
    def f(unit: np.ndarray) -> np.ndarray:
        x = np.pi * (2 * unit.T - 1)
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    first, second, both = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    parts = np.array([[first, second, 0], [first + both, second, both]])
    return Problem(f, parts / (first + second + both))


def _product(factors: Callable[[np.ndarray], np.ndarray], dimension: int) -> Problem:
    """Of one factor for each axis, whose moments give the indices."""
    along = factors(np.tile((np.arange(20_000)[:, np.newaxis] + 0.5) / 20_000, dimension))
    shares = along.var(axis=0) / along.mean(axis=0) ** 2
    growth = np.prod(1 + shares)
    parts = np.array([shares, shares * growth / (1 + shares)])
    return Problem(lambda x: factors(x).prod(axis=1), parts / (growth - 1))


def _sobol_g(_: np.random.Generator) -> Problem:
    damping = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return _product(lambda x: (np.abs(4 * x - 2) + damping) / (1 + damping), 8)


def _peak(rng: np.random.Generator) -> Problem:
    centres, sharpness = rng.uniform(0.2, 0.8, 5), rng.uniform(0.5, 3, 5)
    return _product(lambda x: 1 / (1 + (sharpness * (x - centres)) ** 2), 5)


def _powers(rng: np.random.Generator) -> Problem:
    """Like an engineering formula: a few inputs matter much, and many a little."""
    powers = 2.5 * 0.75 ** rng.permutation(15) * rng.choice([-1, 1], 15)
    return _product(lambda x: (1 + x) ** powers, 15)


def _pairs(rng: np.random.Generator) -> Problem:
    """A sparse polynomial, which is what chaos is made for."""
    order, alone, paired = rng.permutation(12), rng.normal(size=12) / 2, rng.normal(size=6)

    def f(unit: np.ndarray) -> np.ndarray:
        x = np.sqrt(3) * (2 * unit[:, order] - 1)
        return x @ alone + (x[:, :6] * x[:, 6:]) @ paired

    parts = np.array([alone**2, alone**2 + np.tile(paired**2, 2)])
    return Problem(f, parts[:, np.argsort(order)] / (alone @ alone + paired @ paired))


# The last three are another function for each seed.
PROBLEMS = {
    "ishigami": _ishigami,
    "sobol-g": _sobol_g,
    "peak": _peak,
    "powers": _powers,
    "pairs": _pairs,
}

# The evaluations, the indices, and their stated errors if there are any.
Estimates = Iterator[tuple[int, Any, Any]]


def _annr(problem: Problem, seed: int) -> Estimates:
    import annr

    model = annr.ANNR([(0, 1)] * problem.dimension, predictor="smooth", seed=seed, threads=1)
    for budget in BUDGETS:
        model.run(problem.f, budget, vectorized=True, progress=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", annr.ConvergenceWarning)
            found = model.sensitivity()
        yield budget, [found.first, found.total], [found.first_error, found.total_error]


def _chaos(problem: Problem, seed: int) -> Estimates:
    import openturns as ot

    from .comparison.chaos import best_chaos

    points = sobol_points(BUDGETS[-1], problem.dimension, seed)
    for budget in BUDGETS:
        chaos = best_chaos(points[:budget], problem.f(points[:budget]))
        found = ot.FunctionalChaosSobolIndices(chaos)
        parts = found.getSobolIndex, found.getSobolTotalIndex
        yield budget, [[part(axis) for axis in range(problem.dimension)] for part in parts], None


def _saltelli(problem: Problem, seed: int) -> Estimates:
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as design

    d = problem.dimension
    cube = {"num_vars": d, "names": list(map(str, range(d))), "bounds": [[0, 1]] * d}
    for power in range(5, MOST_SALTELLI.bit_length()):
        values = problem.f(design.sample(cube, 2**power, calc_second_order=False, seed=seed))
        found = analysis.analyze(cube, values, calc_second_order=False, num_resamples=2, seed=1)
        yield len(values), [found["S1"], found["ST"]], None


METHODS = {"annr": (_annr, "annr"), "chaos": (_chaos, "openturns"), "salib": (_saltelli, "SALib")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=METHODS)
    parser.add_argument("--seeds", type=count, help="default: 10, and 1 with --quick")
    parser.add_argument("--max-budget", type=count, help="chaos takes minutes from about 100")
    parser.add_argument("--store", action="store_true", help="replace the stored results")


def main(args: argparse.Namespace) -> int:
    names = args.problems or (QUICK_PROBLEMS if args.quick else PROBLEMS)
    seeds, records = range(args.seeds or (1 if args.quick else 10)), []
    for name, method in itertools.product(names, args.methods or METHODS):
        print(name, method, file=sys.stderr, flush=True)
        new = [record for seed in seeds for record in measure(name, method, seed, args.max_budget)]
        folder = STORED if args.store else args.out / "sensitivity"
        store.write(folder, method, new, [METHODS[method][1]])
        records += new
    publish(table(overlaid(store.read(STORED), records)), args.out / "sensitivity.md")
    return 0


def measure(name: str, method: str, seed: int, most: int | None) -> Iterator[Record]:
    problem, within = PROBLEMS[name](np.random.default_rng(seed)), 0
    for budget, indices, errors in METHODS[method][0](problem, seed):
        misses = np.abs(np.nan_to_num(indices) - problem.indices)
        record = {"problem": name, "method": method, "seed": seed, "budget": budget}
        record |= {"dimension": problem.dimension, "worst": float(misses.max())}
        if errors is not None:
            record["held"] = float(np.mean(misses <= 2 * np.array(errors)))
        yield record
        within = within + 1 if misses.max() <= TOLERANCE else 0
        if within == IN_A_ROW or (most is not None and budget >= most):
            return


def table(records: Sequence[Record]) -> str:
    rows = []
    for name in PROBLEMS:
        runs = {method: runs_of(records, name, method) for method in METHODS}
        if ours := runs["annr"]:
            needs = (
                median_and_worst(own, lambda r: r["worst"] <= TOLERANCE) for own in runs.values()
            )
            held = np.mean([record["held"] for run in ours for record in run])
            rows.append([name, int(ours[0][0]["dimension"]), len(ours), *needs, f"{held:.0%}"])
    header = ["Problem", "d", "Seeds", "annr", "Chaos", "SALib", "annr's within two errors"]
    return markdown(header, rows)
