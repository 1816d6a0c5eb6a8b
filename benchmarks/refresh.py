"""Measures annr again, stores the results, and writes them into the manual.

The stored results are also CI's limits. The rivals' results are not measured again.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys

from . import pages
from .arguments import count
from .posteriors.awkward import AWKWARD
from .posteriors.problems import PROBLEMS

# The steps that hold CI's limits, and that run by default. Each is a list of commands.
GUARDED = {
    "simulators": ["compare --problems simulators --seeds {seeds}"],
    "families": [
        "compare --problems families sparse noisy --max-budget 300 --seeds {seeds}",
        "compare --problems resonances --seeds 3",
    ],
    "seeds": ["compare --quick --missing"],
    "phases": ["phases --problems al-zn stability5 --methods annr-smooth annr --seeds 3"],
    "accuracy": ["accuracy --quick"],
}
STEPS = GUARDED | {
    "sobol": [
        "compare --problems simulators --methods sobol-smooth --seeds {seeds}",
        "compare --problems families resonances --max-budget 300 --methods sobol-smooth",
    ],
    "suite": ["compare --problems suite --methods annr-smooth sobol-smooth"],
    "search": [
        "accuracy --quick --methods annr --problems genz*12",
        "accuracy --quick --methods annr-linear --problems gauss6 wave6 ball6",
        "accuracy --quick --methods annr-paper --problems genz*6",
    ],
    "noise-auto": ["compare --problems simulators --methods annr-noise-auto --max-budget 300"],
    "predictors": ["compare --problems simulators --methods annr annr-linear"],
    "posteriors": [
        f"posteriors --problems {' '.join(PROBLEMS)} --methods annr annr-8 --early 3",
        f"posteriors --problems {' '.join(AWKWARD)} --seeds 4 --early 2",
        "posteriors --random",
    ],
    "reliability": ["reliability --methods annr --seeds 3"],
    "sensitivity": ["sensitivity --methods annr --seeds 3"],
    "honesty": ["honesty --values-only"],
    "ablation": ["ablation"],
    "smooth-speed": ["speed --rows runs first integrate tell outputs lookup sampling memory"],
    "search-speed": ["speed --rows adaptive defer dimensions nearest linear cholesky"],
    "export": ["speed --rows export"],
    "waits": ["speed --rows output asks interrupts"],
    "growth": ["speed --rows growth"],
    "threads": ["speed --rows threads"],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--steps",
        nargs="+",
        choices=[*STEPS, "all"],
        default=list(GUARDED),
        help=f"default: {' '.join(GUARDED)}, which hold CI's limits",
    )
    parser.add_argument("--seeds", type=count, default=1, help="default: %(default)s")


def main(args: argparse.Namespace) -> int:
    if args.quick:
        sys.exit("only full sizes are stored: choose fewer --steps")
    for step in STEPS if "all" in args.steps else args.steps:
        before = os.times()
        for command in STEPS[step]:
            words = [*command.format(seeds=args.seeds).split(), "--store", "--out", str(args.out)]
            program = [sys.executable, "-m", __package__, *words]
            if status := subprocess.run(program, stdout=subprocess.DEVNULL).returncode:
                return status
        pages.main(args)
        seconds = os.times().children_user - before.children_user
        print(f"{step}: {seconds:.0f} CPU seconds", flush=True)
    return 0
