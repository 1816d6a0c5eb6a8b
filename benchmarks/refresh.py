"""Measures annr again, stores the results, and writes them into the manual.

The stored results are also CI's limits. The rivals' results are not measured again.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys

from . import builds, pages
from .arguments import count

# Each step's commands. The suite and the families are slow, so they have one seed.
STEPS = {
    "simulators": ["compare --problems simulators resonances noisy --seeds {seeds}"],
    "families": ["compare --problems families"],
    "suite": [
        "compare --problems suite",
        "accuracy --quick --methods annr annr-linear annr-smooth annr-paper",
    ],
    "sobol": ["compare --problems simulators resonances families suite --methods sobol-smooth"],
    "settings": [
        "compare --problems simulators --methods annr-noise-auto --max-budget 300",
        "compare --problems simulators suite --methods annr annr-linear",
    ],
    "phases": ["phases --problems al-zn stability5 --methods annr-smooth annr"],
    "ablation": ["ablation"],
    "smooth-speed": ["speed --rows runs first integrate tell outputs lookup sampling memory"],
    "search-speed": ["speed --rows release adaptive defer dimensions nearest linear cholesky"],
    "growth": ["speed --rows growth"],
    "threads": ["speed --rows threads"],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--seeds", type=count, default=3, help="on the simulators; default: 3")
    parser.add_argument(
        "--release",
        type=builds.folder,
        metavar="FOLDER",
        help=f"the first release, to time side by side: {builds.HELP}",
    )


def main(args: argparse.Namespace) -> int:
    if args.quick:
        sys.exit("only full sizes are stored: choose fewer --steps or --seeds")
    for step in args.steps:
        before = os.times()
        for command in STEPS[step]:
            words = [*command.format(seeds=args.seeds).split(), "--store", "--out", str(args.out)]
            if args.release and words[0] == "speed":
                words += ["--build", str(args.release), "--name", "First release"]
            program = [sys.executable, "-m", __package__, *words]
            if status := subprocess.run(program, stdout=subprocess.DEVNULL).returncode:
                return status
        pages.main(args)
        seconds = os.times().children_user - before.children_user
        print(f"{step}: {seconds:.0f} CPU seconds", flush=True)
    return 0
