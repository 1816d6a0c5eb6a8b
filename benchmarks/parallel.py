"""What running 32 evaluations at a time costs in accuracy, and how busy it keeps the workers."""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import annr
import numpy as np

from benchmarks.problems import SUITE, Problem

IN_FLIGHT = 32
MAX_ERROR_RATIO = 1.15
SLEEP_SECONDS = (0.02, 0.2)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--part", choices=["accuracy", "utilisation"], help="default: both")
    parser.add_argument("--predictor", choices=["nearest", "linear", "smooth"], default="nearest")


def run_in_flight(problem: Problem, in_flight: int, predictor: str, seed: int) -> annr.ANNR:
    """Replay the runner's schedule on a simulated clock, so that a seed fixes the result."""
    model = annr.ANNR(problem.bounds, predictor=predictor, seed=seed)
    rng = np.random.default_rng(seed)
    points = model.ask(in_flight)
    finish_times = rng.uniform(*SLEEP_SECONDS, in_flight)
    for asked in range(in_flight, problem.budget + in_flight):
        worker = finish_times.argmin()
        model.tell(points[worker], problem.f(points[worker : worker + 1]))
        if asked < problem.budget:
            points[worker] = model.ask()[0]
            finish_times[worker] += rng.uniform(*SLEEP_SECONDS)
        else:
            finish_times[worker] = np.inf
    return model


def accuracy(predictor: str, quick: bool) -> list[dict[str, Any]]:
    print(f"| Problem | Serial | {IN_FLIGHT} in flight | Ratio |\n|---|---|---|---|")
    rows = []
    for name, problem in SUITE.items():
        if quick and problem.dimension > 3:
            continue
        test_set = problem.test_set(max_size=20_000 if quick else None)
        seeds = range(10 if problem.dimension == 2 else 3)
        serial, parallel = (
            np.mean([test_set.mae(run_in_flight(problem, n, predictor, seed)) for seed in seeds])
            for n in (1, IN_FLIGHT)
        )
        print(f"| {name} | {serial:.3g} | {parallel:.3g} | {parallel / serial:.2f} |", flush=True)
        rows.append({"problem": name, "serial": serial, "parallel": parallel})
    return rows


def nap(_: np.ndarray) -> float:
    """Sleep for a random time, and return how long that took."""
    start = time.perf_counter()
    time.sleep(np.random.default_rng().uniform(*SLEEP_SECONDS))
    return time.perf_counter() - start


def busy_share(budget: int, **options: Any) -> float:
    """Time spent in f over the workers' time, from the call of `run` to its return."""
    model = annr.ANNR([(0, 1)] * 3, seed=0)
    start = time.perf_counter()
    model.run(nap, budget, progress=False, **options)
    return float(model.values.sum() / (IN_FLIGHT * (time.perf_counter() - start)))


def utilisation(quick: bool) -> dict[str, float]:
    budget = 2000 if quick else 6000
    with ThreadPoolExecutor(IN_FLIGHT) as threads, tempfile.TemporaryDirectory() as folder:
        setups = {
            "threads": {"executor": threads},
            "processes": {"workers": IN_FLIGHT},
            "processes, checkpoint": {"workers": IN_FLIGHT, "checkpoint": Path(folder) / "run"},
        }
        shares = {name: busy_share(budget, **options) for name, options in setups.items()}
    print(f"\n| {IN_FLIGHT} workers | Busy |\n|---|---|")
    for name, share in shares.items():
        print(f"| {name} | {share:.1%} |")
    return shares


def main(args: argparse.Namespace) -> int:
    """Fails on lost accuracy. Utilisation depends on the machine's load, and is only reported."""
    errors = accuracy(args.predictor, args.quick) if args.part != "utilisation" else []
    shares = utilisation(args.quick) if args.part != "accuracy" else {}
    results = {"accuracy": errors, "utilisation": shares}
    (args.out / "parallel.json").write_text(json.dumps(results, indent=1))
    return int(any(row["parallel"] > MAX_ERROR_RATIO * row["serial"] for row in errors))
