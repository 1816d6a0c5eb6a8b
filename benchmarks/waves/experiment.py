"""Gravitational waves with bilby: the paper's score, sounder ones, and all 15 marginals."""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from examples.gravitational_wave import make_log_density

from ..methods import Stopwatch
from ..problems import TEST_SEED, Function, TestSet
from ..tables import markdown, publish, save_figure, with_spread
from .methods import METHODS, exponentiated, start
from .reference import PAIRS, Reference, marginals
from .table import LOWER, UPPER, TabulatedDensity

SYMBOLS = ("d_L", r"\theta", r"\psi", r"\phi", "a_1", "a_2")
SAMPLES = 100_000
COLUMNS = {
    "mae": "Paper's score",
    "l1": "Relative L1 error",
    "log_z": "Error of log Z",
    "marginal_error": "Error of the marginals",
    "cpu_seconds": "Own CPU seconds",
    "f_seconds": "CPU seconds in f",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--budgets", nargs="+", type=int, help="default: 20000 100000")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--tabulated", action="store_true", help="query the fast stand-in for bilby"
    )
    parser.add_argument("--merge", action="store_true", help="keep other methods' stored results")


def main(args: argparse.Namespace) -> int:
    budgets = sorted(args.budgets or ([2000] if args.quick else [20_000, 100_000]))
    reference, table = Reference.load(max_size=50_000), TabulatedDensity()
    log_density = table if args.tabulated else _vectorized_bilby()
    points = np.random.default_rng(TEST_SEED).uniform(LOWER, UPPER, (SAMPLES, len(LOWER)))
    test_set = TestSet(points, exponentiated(table)(points), np.full(SAMPLES, 1 / SAMPLES))
    path = args.out / "waves.json"
    stored = json.loads(path.read_text()) if args.merge and path.exists() else []
    records = [record for record in stored if record["method"] not in args.methods]
    for method in args.methods:
        for seed in range(args.seeds):
            for record in _measure(method, seed, budgets, log_density, reference, test_set):
                records.append(record)
                path.write_text(json.dumps(records))
    publish(_report(records, reference, test_set), args.out / "waves.md")
    save_figure(_plot_marginals(records, reference), args.out / "waves.png")
    return 0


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
) -> Iterator[dict[str, Any]]:
    watch = Stopwatch(log_density, time.process_time)
    model, own_seconds = start(method, watch, seed), 0.0
    for budget in budgets:
        before = watch.own_seconds
        model.run(budget)
        own_seconds += watch.own_seconds - before
        log_z, histograms = model.log_z(), marginals(model.sample(SAMPLES))
        yield {
            "method": method,
            "seed": seed,
            "budget": budget,
            "mae": test_set.mae(exponentiated(model.predict_log)),
            "l1": reference.l1_error(model.predict_log, log_z),
            "log_z": log_z - reference.log_z,
            "marginal_error": reference.marginal_error(histograms),
            "cpu_seconds": own_seconds,
            "f_seconds": watch.f_seconds,
            "marginals": histograms.round(6).tolist(),
        }


def _report(records: list[dict[str, Any]], reference: Reference, test_set: TestSet) -> str:
    rows = []
    for budget in sorted({record["budget"] for record in records}):
        for method in METHODS:
            runs = [r for r in records if (r["method"], r["budget"]) == (method, budget)]
            if runs:
                scores = [with_spread([run[column] for run in runs]) for column in COLUMNS]
                rows.append([budget, method, len(runs), *scores])
    rows.append([None, "zero", None, float(test_set.values.mean()), 1, *[None] * 4])
    return (
        markdown(["N", "Method", "Seeds", *COLUMNS.values()], rows)
        + f"\nReference: log Z = {reference.log_z:.3f} ± {reference.log_z_error:.3f}\n"
    )


def _plot_marginals(records: list[dict[str, Any]], reference: Reference) -> Figure:
    """One row for the reference, and one for each method's first seed at its largest budget."""
    truth = marginals(reference.points, reference.weights)
    rows = {"reference": truth}
    for method in METHODS:
        runs = [record for record in records if record["method"] == method]
        if runs:
            run = max(runs, key=lambda record: record["budget"])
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
