"""The volume density in the latent space of a VAE trained on MNIST, and the decoded queries."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ..methods import run_paper
from ..tables import markdown, with_spread
from .common import COMPARED, errors, finish, picture
from .decoder import LATENT, decode

PAPER_ERRORS = {"annr-paper": 47.0509, "defer": 50.5073, "uniform": 54.6290}
WINDOWS = (500, 1000)  # The ten queries up to each are decoded.


def _window(last: int) -> str:
    return f"queries {last - 9} to {last}"


def _images(queries: np.ndarray, last: int) -> np.ndarray:
    return decode(queries[last - 10 : last])[0]


def _variety(queries: np.ndarray, last: int) -> float:
    return float(np.linalg.norm(np.diff(_images(queries, last), axis=0), axis=1).mean())


def main(args: argparse.Namespace) -> int:
    test_set = LATENT.test_set(2500 if args.quick else None)
    seeds = 1 if args.quick else 10
    errors_of = {m: errors(m, LATENT, test_set, seeds) for m in (*COMPARED, "annr-smooth")}
    rows = [
        [
            method,
            with_spread(values),
            np.mean(values) / np.mean(errors_of["uniform"]),
            PAPER_ERRORS[method] / PAPER_ERRORS["uniform"] if method in PAPER_ERRORS else None,
        ]
        for method, values in errors_of.items()
    ]
    table = markdown(["Method", "Error", "Over uniform", "The same in the paper"], rows)
    runs = [run_paper(LATENT, seed).points for seed in range(seeds)]
    steps = [[_window(last), with_spread([_variety(p, last) for p in runs])] for last in WINDOWS]
    table += "\n" + markdown(["Decoded", "Distance between successive images"], steps)

    figure = Figure(figsize=(10, 5.4), layout="constrained")
    axes = figure.subplot_mosaic("abcT;EEEE;LLLL", height_ratios=[2.4, 1, 1])
    for key, budget in zip("abc", (100, 500, 1000), strict=True):
        model = run_paper(replace(LATENT, budget=budget), 0)
        picture(axes[key], model.predict, LATENT, f"N = {budget}")
    picture(axes["T"], LATENT.f, LATENT, "truth")
    for key, last in zip("EL", WINDOWS, strict=True):
        images = _images(model.points, last).reshape(-1, 28, 28)
        axes[key].imshow(np.hstack(images), cmap="gray_r", vmin=0, vmax=1)
        axes[key].set(title=f"{_window(last)}, decoded", xticks=[], yticks=[])
    return finish(args, "latent", table, figure)
