"""The distance from the origin, on the lens between two circles."""

from __future__ import annotations

import argparse

import annr
import numpy as np
from matplotlib.figure import Figure

from ..defer import Defer
from ..methods import METHODS
from ..problems import Function, Problem, TestSet
from ..tables import markdown, with_spread
from .common import finish, picture

LENS = annr.Ball([-3, -3], 5) & annr.Ball([4, 4], 5)
TIPS = np.array([[0.0, 1.0], [1.0, 0.0]])
BUDGET = 100


def distance(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points, axis=1)


# A method that knows only boxes gets the lens's bounding square, with 0 outside the lens.
IN_BOX = Problem("lens", lambda x: distance(x) * LENS.contains(x), 2, 0, 1, BUDGET, smooth=False)


def _run(method: str, seed: int) -> annr.ANNR | Defer:
    if method == "defer":
        return METHODS[method].run(IN_BOX, seed)
    settings = {
        "annr-paper": {"strategy": "paper", "rescale": False, "n_initial": 10},
        "uniform": {"strategy": "uniform"},
        "annr": {},
    }[method]
    model = annr.ANNR(LENS, seed=seed, **settings)
    if method == "annr-paper":  # The rule sees only the hull of its points, as with box corners.
        model.tell(TIPS, distance(TIPS))
    return model.run(distance, BUDGET, vectorized=True)


def _in_lens(f: Function) -> Function:
    return lambda points: np.where(LENS.contains(points), f(points), np.nan)


def main(args: argparse.Namespace) -> int:
    points = LENS.sample(20_000, seed=2**31)
    test_set = TestSet(points, distance(points), np.full(len(points), 1 / len(points)))
    figure = Figure(figsize=(12, 3.3), layout="constrained")
    truth, *axes = figure.subplots(1, 4)
    scale = {"vmin": 0.5, "vmax": 1}
    picture(truth, _in_lens(distance), IN_BOX, "truth", **scale)
    rows, shown = [], dict(zip(("annr-paper", "defer", "annr"), axes, strict=True))
    for method in ("annr-paper", "defer", "uniform", "annr"):
        models = [_run(method, seed) for seed in range(1 if args.quick else 10)]
        queries = models[0].leaves()[0] if method == "defer" else models[0].points
        errors = [test_set.mae(model.predict) for model in models]
        rows.append([method, with_spread(errors), f"{LENS.contains(queries).mean():.0%}"])
        if method in shown:
            picture(shown[method], _in_lens(models[0].predict), IN_BOX, method, **scale)
            shown[method].plot(*queries.T, ".", color="tab:red", markersize=2)
    table = markdown(["Method", f"Error in the lens, N = {BUDGET}", "Queries in the lens"], rows)
    return finish(args, "lens", table, figure)
