"""The Gaussian at three values of lambda, with the Delaunay triangulation of the queries."""

from __future__ import annotations

import argparse

import numpy as np
from matplotlib.figure import Figure

from ..methods import run_paper
from ..problems import SUITE
from ..tables import markdown, with_spread
from .common import finish, picture, triangulation


def main(args: argparse.Namespace) -> int:
    problem = SUITE["gauss2"]
    test_set = problem.test_set()
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    rows = []
    for ax, lam in zip(figure.subplots(1, 3), (0.1, 1, 10), strict=True):
        models = [run_paper(problem, seed, lam=lam) for seed in range(1 if args.quick else 10)]
        picture(ax, models[0].predict, problem, f"λ = {lam}")
        triangulation(ax, models[0].points)
        on_slope = np.mean([np.linalg.norm(model.points, axis=1) < 0.7 for model in models])
        errors = [test_set.mae(model.predict) for model in models]
        rows.append([lam, with_spread(errors), f"{on_slope:.0%}"])
    table = markdown(["λ", "Error", "Queries with r < 0.7 (38% of the area)"], rows)
    return finish(args, "gaussian", table, figure)
