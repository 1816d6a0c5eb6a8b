"""The 6-D ball after 10^5 queries: error by radius, and the distribution of the queries' norms."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ..methods import METHODS
from ..problems import SUITE, TEST_SEED, on_sphere
from ..tables import STYLES, markdown
from .common import COMPARED, finish

RADII = np.arange(0.525, 1.5, 0.05)


def main(args: argparse.Namespace) -> int:
    problem = replace(SUITE["ball6"], budget=3000 if args.quick else 100_000)
    test_set = problem.test_set(20_000 if args.quick else None)
    directions = on_sphere(1000 if args.quick else 20_000, 6, np.random.default_rng(TEST_SEED))
    spheres = (RADII[:, None, None] * directions).reshape(-1, 6)
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    by_radius, by_norm = figure.subplots(1, 2)
    rows = []
    for method in COMPARED:
        model = METHODS[method].run(problem, 0)
        errors = np.abs(model.predict(spheres) - problem.f(spheres)).reshape(len(RADII), -1)
        by_radius.plot(RADII, errors.mean(axis=1), label=method, **STYLES[method])
        norms = np.linalg.norm(model.leaves()[0] if method == "defer" else model.points, axis=1)
        by_norm.stairs(*np.histogram(norms, 98, (0, 4.9)), color=STYLES[method]["color"])
        wrong = test_set.weights * np.abs(model.predict(test_set.points) - test_set.values)
        inside = test_set.values == 1
        near = f"{np.mean(np.abs(norms - 1) < 0.25):.0%}"
        rows.append([method, wrong.sum(), wrong[inside].sum(), wrong[~inside].sum(), near])
    by_radius.set(xlabel="norm of the test points", ylabel="mean absolute error")
    by_radius.legend()
    by_norm.set(xlabel="norm of the queries", ylabel="queries", yscale="log")
    header = ["Method", "Error", "from inside", "from outside", "Queries within 0.25 of the sphere"]
    return finish(args, "ball", markdown(header, rows), figure)
