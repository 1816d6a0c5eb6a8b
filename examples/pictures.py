"""Draws the pictures of the README, docs/plots.md and the gallery, or those that are named.

Usage: python examples/pictures.py [folder [name...]]

It needs the extras gallery and sklearn.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import annr
import matplotlib.pyplot as plt
import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

SQUARE = {"x": (-1, 1), "y": (-1, 1)}
SMOOTH = {"predictor": "smooth", "seed": 0}
GALLERY = {
    "phase-diagram": "phase_diagram.py",
    "ignition": "ignition.py",
    "plate": "plate.py",
    "sunspots": "sunspots.py",
    "water-table": "water_table/train.py",
}


def water(unit):
    """The density at points of the unit square: 300 to 900 K across, 0.1 to 100 MPa upwards."""
    return PropsSI("D", "T", 300 + 600 * unit[:, 0], "P", 10 ** (5 + 3 * unit[:, 1]), "Water")


def hero(budget=128, side=240):
    sobol = qmc.Sobol(2, seed=0).random(budget)
    kernel = kernels.ConstantKernel() * kernels.Matern([0.2, 0.2], nu=2.5)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(sobol, water(sobol))
    model = annr.approximate(water, [(0, 1)] * 2, budget, vectorized=True, **SMOOTH)

    ticks = (np.arange(side) + 0.5) / side
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    truth = water(grid)
    maps = {
        "Water's density, by CoolProp": (truth, None),
        f"Gaussian process, {budget} Sobol points": (process.predict(grid), sobol),
        f'annr, "smooth", {budget} points': (model.predict(grid), model.points),
    }
    figure, panels = plt.subplots(1, 3, figsize=(10.4, 3.7), sharey=True, layout="compressed")
    for panel, (title, (values, points)) in zip(panels, maps.items(), strict=True):
        image = panel.imshow(
            values.reshape(side, side), origin="lower", extent=(0, 1, 0, 1), vmin=0, vmax=1050
        )
        if points is not None:
            panel.scatter(*points.T, s=9, facecolor="white", edgecolor="black", linewidths=0.4)
            title += f"\nmean error {np.abs(values - truth).mean():.1f} kg/m³"
        panel.set(xlim=(0, 1), ylim=(0, 1), xlabel="temperature / K")
        panel.set_title(title, fontsize="medium")
        panel.set_xticks(np.array([1, 3, 5]) / 6, [400, 600, 800])
    panels[0].set_yticks(np.linspace(0, 1, 4), [0.1, 1, 10, 100])
    panels[0].set_ylabel("pressure / MPa")
    figure.colorbar(image, ax=panels, label="kg/m³", pad=0.02)
    return figure


def flower(point):
    """A wave, with a plateau in the shape of a flower."""
    x, y = point
    inside = np.hypot(x, y) < 0.58 + 0.2 * np.cos(5 * np.arctan2(x, y))
    return 1.0 if inside else 0.2 * np.sin(2 * x + y)


def phase(point):
    x, y = point
    return max((-2 * x, "solid"), (y - x**2 + 0.2, "liquid"), (x - y, "gas"))[1]


def log_banana(point):
    a, b, c = point
    return -0.5 * (a**2 + 4 * (b - 0.5 * a**2) ** 2 + 4 * (c - 0.6 * a) ** 2)


def kinds_of_plots():
    figure = plt.figure(figsize=(10, 12), layout="constrained")
    parts = figure.subfigures(3, 2, height_ratios=(3.4, 4, 5)).ravel()
    titles = ["1-D", "labels=True", "2-D", "plot(std=True)", "3-D", "3-D, log=True"]
    for part, title in zip(parts, titles, strict=True):
        part.suptitle(title)

    chirp = annr.approximate(lambda x: np.sin(9 * x[0] ** 2), {"x": (0, 1)}, 9, **SMOOTH)
    chirp.plot(parts[0].subplots())
    annr.approximate(phase, SQUARE, 80, labels=True, **SMOOTH).plot(parts[1].subplots())

    lens = annr.Ball([0, -0.2], 1, names=["x", "y"]) & annr.Ball([0, 0.2], 1)
    plateau = annr.approximate(flower, lens, 200, **SMOOTH)
    plateau.plot(parts[2].subplots())
    plateau.plot(parts[3].subplots(), std=True, points=False)

    cube = {**SQUARE, "z": (-1, 1)}
    wave = annr.approximate(lambda x: np.sin(3 * x[0] * x[1]) + x[2] ** 2, cube, 40, **SMOOTH)
    wave.plot(parts[4].subplots(3, 3), at=[0.5, 0.5, 0])

    box = dict.fromkeys("abc", (-10, 10))
    annr.approximate(log_banana, box, 300, log=True, **SMOOTH).plot(parts[5].subplots(3, 3))
    return figure


def draw(name, file):
    if name == "hero":
        hero().savefig(file, dpi=100)
    elif name == "plots":
        kinds_of_plots().savefig(file, dpi=90)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            example = Path(__file__).resolve().parent / GALLERY[name]
            subprocess.run([sys.executable, example], cwd=scratch, check=True)
            shutil.copy(Path(scratch) / file.name, file)


def main(folder=".", *names):
    for name in names or ("hero", "plots", *GALLERY):
        draw(name, Path(folder) / f"{name}.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
