"""Gravitational waves with bilby: the paper's score, sounder ones, and all 15 marginals."""

from __future__ import annotations

import argparse
import itertools
import json
import sys
import time
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from examples.gravitational_wave import make_log_density

from ..arguments import count
from ..methods import Stopwatch
from ..problems import TEST_SEED, Function, TestSet
from ..results import Record
from ..tables import markdown, publish, save_figure, with_spread
from .methods import METHODS, exponentiated, start
from .reference import PAIRS, Reference, marginals
from .table import LOWER, UPPER, TabulatedDensity

SYMBOLS = ("d_L", r"\theta", r"\psi", r"\phi", "a_1", "a_2")
TEST_SIZE = 100_000
CHECKED_POINTS = 500
COLUMNS = {
    "mae": "Paper's score",
    "l1": "Relative L1 error",
    "log_z": "Error of log Z",
    "marginal_error": "Error of the marginals",
    "cpu_seconds": "Own CPU seconds",
}
_run_of = itemgetter("budget", "method", "source", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--budgets", nargs="+", type=count, help="default: 5000 20000 100000")
    parser.add_argument("--seeds", type=count, help="default: 3")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--tabulated", action="store_true", help="query the fast stand-in for bilby"
    )
    parser.add_argument(
        "--merge", action="store_true", help="keep stored results that are not rerun"
    )


def main(args: argparse.Namespace) -> int:
    budgets = sorted(args.budgets or ([2000] if args.quick else [5000, 20_000, 100_000]))
    seeds = range(args.first_seed, args.first_seed + (args.seeds or (1 if args.quick else 3)))
    reference, table = Reference.load(), TabulatedDensity()
    source, log_density = ("table", table) if args.tabulated else ("bilby", _vectorized_bilby())
    test_set = _uniform_test_set(table, 5000 if args.quick else TEST_SIZE)
    path = args.out / "waves.json"
    stored = json.loads(path.read_text()) if args.merge and path.exists() else []
    records = {_run_of(record): record for record in stored}
    for method, seed in itertools.product(args.methods, seeds):
        print(f"{method}, seed {seed}", file=sys.stderr, flush=True)
        for record in _measure(method, seed, budgets, log_density, reference, test_set):
            record["source"] = source
            records[_run_of(record)] = record
            path.write_text(json.dumps(list(records.values())))
    present(list(records.values()), reference, test_set, args.out)
    return 0


def present(records: list[Record], reference: Reference, test_set: TestSet, folder: Path) -> None:
    publish(_scores(records, test_set) + _yardstick(reference), folder / "waves.md")
    save_figure(_plot_marginals(records, reference), folder / "waves.png")


def _uniform_test_set(table: TabulatedDensity, size: int) -> TestSet:
    points = np.random.default_rng(TEST_SEED).uniform(LOWER, UPPER, (size, len(LOWER)))
    return TestSet(points, exponentiated(table)(points), np.full(size, 1 / size))


def _vectorized_bilby() -> Function:
    log_density = make_log_density()
    return lambda points: np.array([log_density(point) for point in points])


def _measure(
    method: str,
    seed: int,
    budgets: list[int],
    log_density: Function,
    reference: Reference,
    test_set: TestSet,
) -> Iterator[Record]:
    watch = Stopwatch(log_density, time.process_time)
    model, own_seconds = start(method, watch, seed), 0.0
    for budget in budgets:
        before = watch.own_seconds
        model.run(budget)
        own_seconds += watch.own_seconds - before
        (log_z, log_z_noise), histograms = model.log_z(), model.marginals()
        yield {
            "method": method,
            "seed": seed,
            "budget": budget,
            "mae": test_set.mae(exponentiated(model.predict_log)),
            "l1": reference.l1_error(model.predict_log, log_z, exact=log_z_noise == 0),
            "log_z": log_z - reference.log_z,
            "log_z_noise": log_z_noise,
            "marginal_error": reference.marginal_error(histograms),
            "cpu_seconds": own_seconds,
            "marginals": histograms.round(6).tolist(),
        }


def _scores(records: list[Record], test_set: TestSet) -> str:
    rows = []
    budgets = sorted({record["budget"] for record in records})
    for row in itertools.product(budgets, METHODS, ("bilby", "table")):
        if runs := [record for record in records if _run_of(record)[:3] == row]:
            scores = [with_spread([run[column] for run in runs]) for column in COLUMNS]
            budget, method, source = row
            rows.append([budget, method if source == "bilby" else f"{method}, tabulated", *scores])
    zero = {"mae": float(test_set.values.mean()), "l1": 1}
    rows.append([None, "Predicting 0", *map(zero.get, COLUMNS)])
    noise = max(record["log_z_noise"] for record in records)
    return markdown(["N", "Method", *COLUMNS.values()], rows) + (
        f"\nThe sampling error of log Z is {noise:.2g} or less.\n"
    )


def _yardstick(reference: Reference) -> str:
    """How good the reference is: its sampling error, and its table's distance from bilby."""
    rows = slice(None, None, len(reference.points) // CHECKED_POINTS)
    gaps = _vectorized_bilby()(reference.points[rows]) - reference.log_density[rows]
    return (
        f"\nReference: log Z = {reference.log_z:.3f} ± {reference.log_z_error:.3f}. "
        f"At {len(gaps)} of its draws, bilby minus the table has a mean of {gaps.mean():.2g} "
        f"and a mean magnitude of {np.abs(gaps).mean():.2g}.\n"
    )


def _plot_marginals(records: list[Record], reference: Reference) -> Figure:
    """One row for the reference, and one for each method's first seed at its largest budget."""
    truth = marginals(reference.points, reference.weights)
    rows = {"reference": truth}
    for method in METHODS:
        runs = [record for record in records if record["method"] == method]
        if runs:
            run = max(runs, key=lambda r: (r["budget"], r["source"] == "bilby", -r["seed"]))
            rows[f"{method}\nN = {run['budget']}"] = np.array(run["marginals"])
    figure = Figure(figsize=(14, 0.4 + 0.95 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), len(PAIRS), subplot_kw={"xticks": [], "yticks": []})
    for axes, (label, histograms) in zip(grid, rows.items(), strict=True):
        axes[0].set_ylabel(label, fontsize=8)
        for ax, histogram, true in zip(axes, histograms, truth, strict=True):
            ax.imshow(histogram.T, origin="lower", cmap="Blues", vmin=0, vmax=1.2 * true.max())
    for ax, (i, j) in zip(grid[0], PAIRS, strict=True):
        ax.set_title(f"${SYMBOLS[i]}, {SYMBOLS[j]}$", fontsize=10)
    return figure
