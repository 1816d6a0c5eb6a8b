"""The runtime table: CPU time on one thread for a whole run, with f's time apart."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ..methods import Stopwatch, run_annr, run_defer, run_paper
from ..tables import STYLES, markdown
from ..waves.methods import start
from ..waves.table import TabulatedDensity
from .common import finish
from .decoder import LATENT

PAPER_SECONDS = {
    "Gravitational waves": {"annr-paper": 1347, "defer": 186},
    "Latent space": {"annr-paper": 0.22, "defer": 0.09},
}
METHODS = ("annr-paper", "annr", "defer")


def _waves(method: str, quick: bool) -> float:
    # The stand-in for bilby saves time, and f's time is not counted.
    watch = Stopwatch(TabulatedDensity(), time.process_time)
    start(method, watch, seed=0, threads=1).run(2000 if quick else 100_000)
    return watch.own_seconds


def _latent(method: str, quick: bool) -> float:
    run = {"annr-paper": run_paper, "annr": run_annr, "defer": run_defer}[method]
    seconds = []
    for seed in range(1 if quick else 10):
        watch = Stopwatch(LATENT.f, time.process_time)
        run(replace(LATENT, f=watch), seed, **({} if method == "defer" else {"threads": 1}))
        seconds.append(watch.own_seconds)
    return float(np.mean(seconds))


def main(args: argparse.Namespace) -> int:
    figure = Figure(figsize=(8, 2.2), layout="constrained")
    rows = []
    experiments = zip(PAPER_SECONDS.items(), (_waves, _latent), figure.subplots(1, 2), strict=True)
    for (name, paper), measure, ax in experiments:
        seconds = [measure(method, args.quick) for method in METHODS]
        rows.append([name, *seconds, *paper.values()])
        ax.barh(METHODS, seconds, color=[STYLES[method]["color"] for method in METHODS])
        ax.set(title=name, xlabel="CPU seconds, without f")
    header = ["Seconds", *METHODS, "Paper: ANNR", "Paper: DEFER"]
    return finish(args, "runtime", markdown(header, rows), figure)
