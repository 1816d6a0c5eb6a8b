"""Whether log Z is within its stated error, or warned of, on random posteriors.

Each run is scored at three budgets, so that many results are from runs that stopped too soon.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from statistics import geometric_mean

import annr
import numpy as np

from .. import store
from ..results import Record
from ..tables import figure, markdown, publish
from .families import SHAPES, SUPPORTS, RandomPosterior, random_posterior
from .reference import Reference
from .report import GOOD_LOG_Z, is_silently_wrong

STORED = store.STORED / "random_posteriors"
SEEDS = range(2000, 2126)  # The model was developed on seeds below 2,000.
QUICK_SEEDS = SEEDS[:45]
DRAWS = 2**12
LEAST_ERROR = 0.003  # Of a log density. Less changes no result, and must not sway a mean.

# The gate. Runs of the same code with other seeds differ by about a tenth.
MOST_LOSS = 1.4
MOST_NEWLY_WRONG = 2


def main(args: argparse.Namespace) -> int:
    records = measure_all(QUICK_SEEDS if args.quick else SEEDS)
    if getattr(args, "store", False):
        store.write(STORED, "annr", records, ["annr"], extend=True)
    publish(table(records), args.out / "posterior_honesty.md")
    faults = regressions(records, store.read(STORED))
    print(*faults, sep="\n", file=sys.stderr)
    return int(bool(faults))


def measure_all(seeds: Iterable[int]) -> list[Record]:
    return [record for seed in seeds for record in measure(seed)]


def budgets(dimension: int) -> list[int]:
    return [15 * (dimension + 1) * times for times in (1, 2, 4)]


def measure(seed: int, model_seed: int = 0) -> Iterator[Record]:
    problem = random_posterior(seed)
    posterior = problem.posterior
    reference = Reference(posterior)
    cube = [(0, 1)] * posterior.dimension
    model = annr.ANNR(cube, log=True, predictor="smooth", seed=seed + model_seed, threads=1)
    for budget in budgets(posterior.dimension):
        start = time.process_time()
        model.run(lambda u: posterior.log_density(u[None])[0], budget)
        yield {
            "problem": f"{problem.shape} {problem.support}",
            "seed": seed,
            "budget": budget,
            **score(model, problem, reference),
            "cpu_seconds": time.process_time() - start,
        }


def score(model: annr.ANNR, problem: RandomPosterior, reference: Reference) -> Record:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        log_z, error = model.integrate(n_samples=DRAWS)
    shown = np.unique(problem.leading_mode(model.points[np.isfinite(model.values)]))
    return {
        "log_z": float(log_z - reference.log_z),
        "stated_error": float(np.hypot(error, reference.log_z_error)),
        "warned": int(any(w.category is annr.ConvergenceWarning for w in caught)),
        "hidden_mode": int(0 < len(shown) < problem.modes),
        "density_error": reference.density_error(model.predict),
    }


def is_confidently_wrong(result: Record) -> bool:
    """A mode is hidden if it is the greatest part of no value."""
    return is_silently_wrong(result) and not result["hidden_mode"]


def is_usable(result: Record) -> bool:
    return bool(not result["warned"] and abs(result["log_z"]) <= GOOD_LOG_Z)


def mean_error(records: Sequence[Record]) -> float:
    return geometric_mean(max(record["density_error"], LEAST_ERROR) for record in records)


def regressions(records: Sequence[Record], stored: Sequence[Record]) -> list[str]:
    """What is worse than in the stored results of the same posteriors."""
    seeds = {record["seed"] for record in records}
    before = [record for record in stored if record["seed"] in seeds]
    if len(before) != len(records):
        return ["the stored results are of other posteriors"]
    faults = []
    if (loss := mean_error(records) / mean_error(before)) > MOST_LOSS:
        faults.append(f"the log densities err {loss:.2f} times as much as the stored ones")
    wrong, were_wrong = (sum(map(is_confidently_wrong, rs)) for rs in (records, before))
    if wrong > were_wrong + MOST_NEWLY_WRONG:
        faults.append(f"{wrong} results are confidently wrong, against {were_wrong} stored")
    usable, were_usable = (sum(map(is_usable, rs)) for rs in (records, before))
    if usable * MOST_LOSS < were_usable:
        faults.append(f"{usable} results are right with no warning, against {were_usable} stored")
    return faults


def table(records: Sequence[Record]) -> str:
    rows = []
    for group in (*SHAPES, *dict.fromkeys(SUPPORTS), "All"):
        if results := [r for r in records if group in (*r["problem"].split(), "All")]:
            rows.append(
                [
                    group,
                    len(results),
                    sum(map(is_usable, results)),
                    sum(bool(result["warned"]) for result in results),
                    sum(map(is_confidently_wrong, results)),
                    sum(is_silently_wrong(r) and bool(r["hidden_mode"]) for r in results),
                    figure(mean_error(results)),
                ]
            )
    counts = ["Results", "Right, no warning", "Warned", "Confidently wrong", "Hidden mode"]
    return markdown(["Shape or support", *counts, "Error of the log density"], rows)
