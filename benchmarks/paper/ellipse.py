"""The ellipse after 300 queries, rotated by 0 to 45 degrees."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from ..methods import METHODS
from ..problems import SUITE, ellipse
from ..tables import markdown, with_spread
from .common import COMPARED, curves, errors, finish, picture

ANGLES = range(0, 50, 5)
TEST_SIZE = 100 * 100


def main(args: argparse.Namespace) -> int:
    problems = {a: replace(SUITE["ellipse30"], f=partial(ellipse, degrees=a)) for a in ANGLES}
    seeds = 1 if args.quick else 10
    errors_of = {
        method: [errors(method, p, p.test_set(TEST_SIZE), seeds) for p in problems.values()]
        for method in COMPARED
    }
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[2, 1])
    for axes, method in zip(left.subplots(2, 5), ("defer", "annr-paper"), strict=True):
        for ax, angle in zip(axes, ANGLES[::2], strict=True):
            problem = problems[angle]
            picture(ax, METHODS[method].run(problem, 0).predict, problem, f"{angle}°")
        axes[0].set_ylabel(method)
    ax = right.subplots()
    curves(ax, ANGLES, errors_of)
    ax.set_xlabel("rotation in degrees")
    rows = [
        [f"{angle}°", *(with_spread(errors_of[method][i]) for method in COMPARED)]
        for i, angle in enumerate(ANGLES)
    ]
    return finish(args, "ellipse", markdown(["Rotation", *COMPARED], rows), figure)
