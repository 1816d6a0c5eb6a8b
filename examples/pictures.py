"""Draws the pictures of the README and of docs/plots.md.

Usage: python examples/pictures.py [folder]
"""

import sys
from pathlib import Path

import annr
import matplotlib.pyplot as plt
import numpy as np

SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def flower(point):
    """A wave, with a plateau in the shape of a flower."""
    x, y = point
    inside = np.hypot(x, y) < 0.58 + 0.2 * np.cos(5 * np.arctan2(x, y))
    return 1.0 if inside else 0.2 * np.sin(2 * x + y)


def log_banana(point):
    a, b, c = point
    return -0.5 * (a**2 + 4 * (b - 0.5 * a**2) ** 2 + 4 * (c - 0.6 * a) ** 2)


def hero():
    uniform = annr.approximate(flower, SQUARE, budget=500, strategy="uniform", seed=0)
    active = annr.approximate(flower, SQUARE, budget=500, seed=0)
    figure, panels = plt.subplots(1, 3, figsize=(9.6, 3.5), layout="compressed")
    style = {"limits": (-0.35, 1.05), "colorbar": False}
    uniform.plot(panels[0], **style).set_title("500 random points")
    active.plot(panels[1], **style).set_title("500 points chosen by annr")
    active.plot(panels[2], predictor="smooth", points=False, **style)
    panels[2].set_title("The smooth prediction from them")
    for panel in panels:
        panel.set_axis_off()
    return figure


def gallery():
    figure = plt.figure(figsize=(10, 9), layout="constrained")
    parts = figure.subfigures(2, 2, height_ratios=(4, 5))
    titles = ["plot() in 2-D", "plot_convergence()", "plot() in 3-D", "plot() with log=True"]
    for part, title in zip(parts.flat, titles, strict=True):
        part.suptitle(title)

    lens = annr.Ball([0, -0.2], 1, names=["x", "y"]) & annr.Ball([0, 0.2], 1)
    annr.approximate(flower, lens, budget=300, seed=0).plot(parts[0, 0].subplots())

    wave = annr.approximate(
        lambda x: np.sin(3 * x[0] * x[1]) + x[2] ** 2,
        {**SQUARE, "z": (-1, 1)},
        budget=600,
        predictor="smooth",
        seed=0,
    )
    ax = parts[0, 1].subplots()
    for predictor in ("nearest", "linear", "smooth"):
        wave.plot_convergence(ax, predictor=predictor, label=predictor)
    wave.plot(parts[1, 0].subplots(3, 3), at=[0.5, 0.5, 0])

    box = dict.fromkeys("abc", (-10, 10))
    posterior = annr.approximate(log_banana, box, budget=1000, log=True, seed=0)
    posterior.plot(parts[1, 1].subplots(3, 3))
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    hero().savefig(folder / "hero.png", dpi=100)
    gallery().savefig(folder / "plots.png", dpi=100)
