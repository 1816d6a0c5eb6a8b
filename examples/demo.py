"""Approximate a spiral from 1000 evaluations, beside uniform sampling, and save a picture.

Usage: python examples/demo.py [picture.png]
"""

import sys

import annr
import numpy as np
from matplotlib.figure import Figure

BUDGET = 1000


def spiral(points: np.ndarray) -> np.ndarray:
    """1 on the arm of a spiral and 0 beside it."""
    x, y = points.T
    radius = np.hypot(x, y)
    turns = radius / 0.3 - np.arctan2(y, x) / (2 * np.pi)
    return 1.0 * ((radius < 0.9) & (turns % 1 < 0.35))


def main(picture: str = "demo.png") -> None:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    strategies = {"ANNR": "auto", "uniform": "uniform"}
    print(f"Mean absolute error on a spiral after {BUDGET} evaluations:")
    for axes, (name, strategy) in zip(figure.subplots(1, 2), strategies.items(), strict=True):
        model = annr.approximate(
            spiral, {"x": (-1, 1), "y": (-1, 1)}, budget=BUDGET, strategy=strategy, seed=0
        )
        error = annr.metrics.mae(model, spiral, vectorized=True)
        print(f"  {name:8} {error:.4f}")
        model.plot(ax=axes)
        axes.set_title(f"{name}: error {error:.4f}")
    figure.savefig(picture, dpi=130)
    print(f"Saved {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
