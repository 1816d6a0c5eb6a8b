"""The spiral after 200 and 400 queries, and its error against the number of queries."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from ..methods import METHODS
from ..problems import SUITE, Function, grid
from ..tables import markdown, with_spread
from .common import COMPARED, curves, errors, finish, picture

PROBLEM = SUITE["spiral"]
SPECK_PIXELS = 20


def pieces(f: Function) -> int:
    """The number of connected parts of the set where f is 1, specks of the grid aside."""
    labels, _ = ndimage.label(f(grid(-1, 1, 300)).reshape(300, 300) > 0.5, np.ones((3, 3)))
    return int(np.sum(np.bincount(labels.ravel())[1:] > SPECK_PIXELS))


def main(args: argparse.Namespace) -> int:
    budgets = (200, 400) if args.quick else (50, 100, 200, 300, 400, 600, 800, 1000)
    seeds, test_set = 1 if args.quick else 10, PROBLEM.test_set()
    errors_of = {
        method: [errors(method, replace(PROBLEM, budget=n), test_set, seeds) for n in budgets]
        for method in COMPARED
    }
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    axes = figure.subplot_mosaic("abTC;cdTC", width_ratios=[1, 1, 1, 2])
    shown = [(method, n) for n in (200, 400) for method in ("defer", "annr-paper")]
    for key, (method, n) in zip("abcd", shown, strict=True):
        model = METHODS[method].run(replace(PROBLEM, budget=n), 0)
        picture(axes[key], model.predict, PROBLEM, f"{method}, N = {n}")
    picture(axes["T"], PROBLEM.f, PROBLEM, "truth")
    curves(axes["C"], budgets, errors_of)
    axes["C"].set_xlabel("queries")
    rows = [
        [
            method,
            *(with_spread(errors_of[method][budgets.index(n)]) for n in (200, 400)),
            with_spread([pieces(METHODS[method].run(PROBLEM, s).predict) for s in range(seeds)]),
        ]
        for method in COMPARED
    ]
    header = ["Method", "N = 200", "N = 400", f"Pieces at N = 400 (truth: {pieces(PROBLEM.f)})"]
    return finish(args, "spiral", markdown(header, rows), figure)
