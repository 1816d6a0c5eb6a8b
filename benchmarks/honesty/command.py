"""Whether error bars hold on grids, sweeps, clusters and other data that annr did not choose.

Each case is a random function on a random design, beside scikit-learn's Gaussian process, whose
results are stored. The model was tuned on seeds below 100 and from 1000 on. The command then checks
posteriors likewise.
"""

from __future__ import annotations

import argparse
import itertools
import sys

import numpy as np

from .. import builds, limits, store
from ..arguments import count
from ..results import Record, geometric_mean
from ..tables import figure, markdown, publish
from . import cases, scoring

STORED = store.STORED / "honesty"
METHODS = {"annr": (scoring.ours, ["annr"]), "process": (scoring.process, ["scikit-learn"])}
SEEDS, QUICK_SEEDS = 12, 4

# The quick form fails above these: shares of the structured cases, and a ratio over all designs.
MOST_UNDER = {0.5: 0.1, 0.8: 0.25}
MOST_INTERVAL = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=count, default=SEEDS, help="default: %(default)s")
    parser.add_argument("--first-seed", type=int, default=100, metavar="N")
    parser.add_argument("--build", type=builds.folder, metavar="FOLDER", help=builds.HELP)
    parser.add_argument("--store", action="store_true", help="replace the stored results")
    parser.add_argument("--values-only", action="store_true", help="leave out the posteriors")


def main(args: argparse.Namespace) -> int:
    builds.use(args.build)
    seeds = range(args.first_seed, args.first_seed + (QUICK_SEEDS if args.quick else args.seeds))
    runs = list(itertools.product(cases.DESIGNS, seeds))
    kept = {(r["problem"], r["seed"]): r for r in store.read(STORED) if r["method"] == "process"}
    results = {
        "annr": [measure("annr", *run) for run in runs],
        "process": [kept.get(run) or measure("process", *run) for run in runs],
    }
    for method, records in results.items():
        store.write(
            STORED if args.store else args.out / "honesty", method, records, METHODS[method][1]
        )
    publish(report(results["annr"], results["process"]), args.out / "honesty.md")
    status = limits.status(faults(results["annr"], results["process"]))
    if args.values_only:
        return status
    from ..posteriors import honesty

    return max(status, honesty.main(args))


def measure(method: str, design: str, seed: int) -> Record:
    case = cases.draw(design, seed)
    prediction = METHODS[method][0](case, design, seed)
    scores = scoring.scores(prediction, case.f(case.test_points)[:, 0])
    print(f"{method}, {design}, {case.name}: {scores['coverage']:.2f}", file=sys.stderr, flush=True)
    return {"problem": design, "seed": seed, "budget": len(case.points)} | scores


def _structured(records: list[Record]) -> list[Record]:
    return [r for r in records if r["problem"] not in (cases.SCATTERED, cases.CHOSEN)]


def _under(records: list[Record], coverage: float) -> int:
    return sum(not record["coverage"] >= coverage for record in records)


def _ratio(ours: list[Record], theirs: list[Record], field: str) -> float:
    floor = scoring.NEGLIGIBLE
    pairs = zip(ours, theirs, strict=True)
    return geometric_mean((a[field] + floor) / (b[field] + floor) for a, b in pairs) or np.nan


def faults(ours: list[Record], theirs: list[Record]) -> list[str]:
    ours, theirs = _structured(ours), _structured(theirs)
    lines = [
        f"coverage is under {coverage} in {_under(ours, coverage)} of {len(ours)} cases"
        for coverage, share in MOST_UNDER.items()
        if _under(ours, coverage) > share * len(ours)
    ]
    if not (ratio := _ratio(ours, theirs, "interval")) <= MOST_INTERVAL:
        lines.append(f"the interval score is {ratio:.2f} times the Gaussian process's")
    return lines


def report(ours: list[Record], theirs: list[Record]) -> str:
    """Pairs of counts are annr's and the process's; ratios are annr's over the process's."""
    header = ["Design", "Cases", "Coverage under 0.5", "Under 0.8", "Confident misses"]
    header += ["Interval score", "Error", "Estimate over error"]
    groups = {
        design: [[r for r in records if r["problem"] == design] for records in (ours, theirs)]
        for design in cases.DESIGNS
    }
    groups["**all structured**"] = [_structured(ours), _structured(theirs)]
    return markdown(header, (_row(name, *pair) for name, pair in groups.items()))


def stored_report() -> str:
    records = store.read(STORED)
    return report(*([r for r in records if r["method"] == method] for method in METHODS))


def _row(name: str, ours: list[Record], theirs: list[Record]) -> list[object]:
    misses = (np.mean([r["misses"] for r in records]) for records in (ours, theirs))
    estimates = [record["estimate"] for record in ours]
    return [
        name,
        len(ours),
        *(f"{_under(ours, coverage)} / {_under(theirs, coverage)}" for coverage in MOST_UNDER),
        " / ".join(f"{share:.1%}" for share in misses),
        figure(_ratio(ours, theirs, "interval")),
        figure(_ratio(ours, theirs, "mean")),
        f"{figure(float(np.median(estimates)))} (least {figure(min(estimates))})",
    ]
